"""CSV, TSV and whitespace tables."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice

from .. import limits
from ..grid import SAMPLE_ROWS, Grid, Row, Run, is_comment, trimmed
from ..numerals import is_number
from .blocks import SPACES, WIDE_SPACES, read_block
from .source import count_bytes

# One odd row slows only its own block, and a block of this size stays in the cache.
BLOCK_CHARACTERS = 1 << 18
# The first rows go one by one: they show how numbers are spelt, which a block would not tell.
CAREFUL_ROWS = 500
# It occurs in no text, so each line is one cell.
WHOLE_LINES = "\x1f"
# In order of preference, since a comma also occurs inside numbers and a space inside names.
_CANDIDATES = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)
_GAPS = {SPACES: re.compile(r"[ \t]+"), WIDE_SPACES: re.compile(r"[ \t]{2,}|\t")}
_DECLARATION = re.compile(r'"?sep=([^"\w.+-])"?[,;\t]*', re.IGNORECASE)


class _Lines:
    """A text stream from its start, as numbered lines or as blocks of whole lines."""

    def __init__(self, text: io.TextIOWrapper) -> None:
        text.seek(0)
        self._text = text
        self.consumed = 0

    def __iter__(self) -> Iterator[tuple[int, str]]:
        while line := self._rest_of_line():
            self.consumed += 1
            yield self.consumed, line.removesuffix("\n")

    def block(self) -> str:
        block = self._text.read(BLOCK_CHARACTERS) + self._rest_of_line()
        if block and not block.endswith("\n"):
            block += "\n"
        self.consumed += count_bytes(block.encode(), b"\n")
        return block

    def _rest_of_line(self) -> str:
        line = self._text.readline(limits.MAX_LINE_CHARACTERS + 1)
        if len(line) > limits.MAX_LINE_CHARACTERS:
            raise ValueError(
                f"a line is longer than the limit of {limits.MAX_LINE_CHARACTERS:,} characters"
            )
        return line


def open_delimited(text: io.TextIOWrapper, skip: int, tick: Callable[[], None]) -> list[Grid]:
    """A grid for each delimiter that the first lines hold, named after it."""
    lines = _head(_Lines(text), skip)
    if lines and (declared := _DECLARATION.fullmatch(lines[0][1].strip(" \ufeff"))):
        return [_grid(text, lines[1:], declared[1], tick)]
    start = re.sub(r"SRID=\d+;", "", "\n".join(line for _, line in lines))
    present = [d for d in _CANDIDATES if d in start or (d == SPACES and "\t" in start)]
    return [_grid(text, lines, d, tick) for d in ([*present, WHOLE_LINES] if present else [","])]


def _grid(
    text: io.TextIOWrapper, lines: list[tuple[int, str]], delimiter: str, tick: Callable[[], None]
) -> Grid:
    grid = Grid(
        head=[],
        body=partial(_runs, text, delimiter, tick),
        name=delimiter,
        gaps_collapse=delimiter in _GAPS,
    )
    if delimiter in ",;":
        # Semicolons are the habit of the countries that write a thousand as 1.000.
        grid.point_is_decimal = "surely" if delimiter == "," else "unknown"
    try:
        grid.head.extend(split_rows(lines, delimiter))
    except ValueError as unclosed:
        grid.fault = unclosed
    return grid


def _head(lines: _Lines, skip: int) -> list[tuple[int, str]]:
    """The first lines, reaching past any long preamble of comments."""
    head: list[tuple[int, str]] = []
    rows = characters = 0
    for number, line in islice(lines, skip, skip + 100 * SAMPLE_ROWS):
        head.append((number, line))
        rows += bool(line) and not line.startswith("#")
        characters += len(line)
        if rows == SAMPLE_ROWS or characters > 2 * limits.MAX_LINE_CHARACTERS:
            break
    return head


def _runs(
    text: io.TextIOWrapper, delimiter: str, tick: Callable[[], None], first_number: int
) -> Iterator[Run]:
    stream = _Lines(text)

    def rows(number: int, block: str) -> Iterator[Row]:
        return split_rows(enumerate(block[:-1].split("\n"), number), delimiter, stream)

    for _ in islice(stream, first_number - 1):
        pass
    yield Run(lambda: split_rows(islice(stream, CAREFUL_ROWS), delimiter, stream))
    while True:
        number = stream.consumed + 1
        if not (block := stream.block()):
            return
        yield Run(partial(rows, number, block), partial(read_block, number, block, delimiter))
        tick()


def split_rows(
    lines: Iterable[tuple[int, str]], delimiter: str, more: Iterable[tuple[int, str]] = ()
) -> Iterator[Row]:
    """Split numbered lines. A quoted cell that outlasts `lines` is finished from `more`."""
    lines = iter(lines)
    for number, line in lines:
        commented = is_comment(line.lstrip(delimiter))
        if '"' not in line or delimiter == WIDE_SPACES:
            gap = _GAPS.get(delimiter)
            cells = gap.split(line.strip()) if gap else line.split(delimiter)
        else:
            following = () if is_comment(line) else (text for _, text in chain(lines, more))
            cells = _split_quoted(number, chain([line], following), delimiter)
        yield Row(number, [trimmed(cell) for cell in cells], commented)


def _split_quoted(number: int, lines: Iterator[str], delimiter: str) -> list[str]:
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    # Before Python 3.11, csv refuses a NUL; a zero-width space is trimmed in the same way.
    lines = (line.replace("\0", "\u200b") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    unclosed = f"line {number}: a quotation mark opens a cell and is not closed in that row"
    try:
        cells = next(reader)
    except csv.Error as error:
        raise ValueError(unclosed) from error
    # A cell may span lines, but one that has swallowed numbers has swallowed rows.
    for cell in cells if reader.line_num > 1 else ():
        parts = [trimmed(part) for line in cell.split("\n") for part in line.split(delimiter)]
        if "\n" in cell and sum(map(is_number, parts)) > 1:
            raise ValueError(unclosed)
    return cells
