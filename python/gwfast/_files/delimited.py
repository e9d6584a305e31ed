"""CSV, TSV and whitespace tables.

The body is read in blocks. NumPy parses a block of plain rows; any other block goes row by row,
which is slower but can say exactly what is wrong.
"""

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from . import delimiters, limits
from .collector import Collector
from .numerals import is_missing
from .sheet import SAMPLE_ROWS, Choices, Sheet, trimmed

# One odd row slows only its own block, and a block of this size stays in the cache.
BLOCK_CHARACTERS = 1 << 17
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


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

    def block(self) -> tuple[str, list[str]]:
        block = self._text.read(BLOCK_CHARACTERS) + self._rest_of_line()
        lines = block.removesuffix("\n").split("\n") if block else []
        self.consumed += len(lines)
        return block, lines

    def _rest_of_line(self) -> str:
        line = self._text.readline(limits.MAX_LINE_CHARACTERS + 1)
        if len(line) > limits.MAX_LINE_CHARACTERS:
            raise ValueError(
                f"a line is longer than the limit of {limits.MAX_LINE_CHARACTERS:,} characters"
            )
        return line


def open_delimited(
    text: io.TextIOWrapper, choices: Choices, after_block: Callable[[], None]
) -> Sheet:
    head = _head(_Lines(text))
    declaration = _DECLARATION.fullmatch(head[0][1].strip(" \ufeff")) if head else None
    declared = declaration[1] if declaration and declaration[1] != '"' else None
    delimiter, layout = delimiters.detect(head[bool(declared) :], choices, declared)
    notes = layout.check("line")
    return Sheet(
        header=layout.header,
        width=layout.width,
        sample=[row.cells for row in layout.data],
        fill=partial(_fill, text, delimiter, layout.body[0].number, after_block),
        notes=notes,
        # Semicolons are the habit of the countries that write a thousand as 1.000.
        point_is_decimal=delimiter != ";",
        gaps_collapse=delimiters.gaps_collapse(delimiter),
        stated_count=layout.stated_count,
    )


def _head(lines: _Lines) -> list[tuple[int, str]]:
    """The first lines, reaching past any long preamble of comments."""
    head: list[tuple[int, str]] = []
    rows = characters = 0
    for number, line in islice(lines, 100 * SAMPLE_ROWS):
        head.append((number, line))
        rows += bool(line) and not line.startswith("#")
        characters += len(line)
        if rows == SAMPLE_ROWS or characters > 2 * limits.MAX_LINE_CHARACTERS:
            break
    return head


def _fill(
    text: io.TextIOWrapper,
    delimiter: str,
    first_number: int,
    after_block: Callable[[], None],
    collector: Collector,
) -> None:
    stream = _Lines(text)
    for _ in islice(stream, first_number - 1):
        pass
    # The first rows show how the file spells its numbers, which NumPy could not tell us.
    collector.add_rows(delimiters.split_rows(islice(stream, SAMPLE_ROWS), delimiter, stream))
    while True:
        number = stream.consumed + 1
        block, lines = stream.block()
        if not lines:
            return
        if not _add_plain_block(collector, number, block, lines, delimiter):
            collector.add_rows(delimiters.split_rows(enumerate(lines, number), delimiter, stream))
        after_block()


def _add_plain_block(
    collector: Collector, number: int, block: str, lines: list[str], delimiter: str
) -> bool:
    mark = collector.marks.likely()
    unmarked = "." not in block and "," not in block
    if (mark is None and not unmarked) or not _is_plain(block, lines, delimiter):
        return False
    if mark == ",":
        lines = _swap_marks(block).removesuffix("\n").split("\n")
        delimiter = _swap_marks(delimiter)

    # Naming every column makes NumPy check each row's length, which `usecols` would not.
    kinds = ["U1"] * collector.usual_width
    for column in collector.label_columns:
        kinds[column] = "O"
    for column in collector.numeric:
        kinds[column] = "f8"
    try:
        records = np.loadtxt(
            lines,
            dtype=[(str(column), kind) for column, kind in enumerate(kinds)],
            delimiter=None if delimiter == delimiters.SPACES else delimiter,
            comments=None,
            quotechar='"',
            converters={collector.numeric[-1]: _number_or_nan}
            if collector.allows_missing
            else None,
            encoding=None,
            ndmin=1,
        )
    except ValueError:
        return False
    beyond_header = range(collector.width, collector.usual_width)
    if len(records) != len(lines) or any((records[str(c)] != "").any() for c in beyond_header):
        return False

    values = np.column_stack([records[str(column)] for column in collector.numeric])
    labels = {column: records[str(column)].tolist() for column in collector.label_columns}
    if mark == ",":
        labels = {c: _swap_marks("\n".join(texts)).split("\n") for c, texts in labels.items()}
    added = collector.add_block(number, values, labels)
    if added and mark and not unmarked:
        collector.marks.assume(mark)
    return added


def _is_plain(block: str, lines: list[str], delimiter: str) -> bool:
    """Whether NumPy would split these lines as `split_rows` does, and none is a comment."""
    if delimiter == delimiters.WIDE_SPACES or not lines[0].strip():
        return False
    if delimiter == delimiters.SPACES and ("\xa0" in block or "\u202f" in block):
        return False
    if '"' in block and (
        lines[-1].count('"') % 2 or (delimiter != delimiters.SPACES and ' "' in block)
    ):
        return False
    suspect = "#" in block or "%" in block or ("/" in block and "//" in block)
    return not suspect or not any(line.lstrip().startswith(("#", "%", "//")) for line in lines)


def _swap_marks(text: str) -> str:
    # Translating bytes is fast whatever the alphabet; translating a str is so only for ASCII.
    return text.encode().translate(_SWAP_MARKS).decode()


def _number_or_nan(text: str) -> float:
    if is_missing(trimmed(text)):
        return np.nan
    if "_" in text or "n" in text.lower() or not text.isascii():
        raise ValueError("Python's float() is more lenient than a table should be")
    return float(text)
