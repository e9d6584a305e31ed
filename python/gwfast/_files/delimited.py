"""CSV, TSV and whitespace tables."""

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from . import delimiters, limits
from .blocks import add_plain_block
from .collector import Collector
from .sheet import SAMPLE_ROWS, Choices, Sheet
from .source import count_bytes

# One odd row slows only its own block, and a block of this size stays in the cache.
BLOCK_CHARACTERS = 1 << 18
# The first rows go one by one: they show how numbers are spelt, which NumPy would not tell.
CAREFUL_ROWS = 500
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


def open_delimited(
    text: io.TextIOWrapper, choices: Choices, after_block: Callable[[], None]
) -> Sheet:
    head = _head(_Lines(text))
    declaration = _DECLARATION.fullmatch(head[0][1].strip(" \ufeff")) if head else None
    declared = declaration[1] if declaration else None
    delimiter, layout = delimiters.detect(head[bool(declared) :], choices, declared)
    notes = layout.check("line")
    return Sheet(
        header=layout.header,
        width=layout.width,
        sample=layout.sample(),
        fill=partial(_fill, text, delimiter, layout.body[0].number, after_block),
        notes=notes,
        # Semicolons are the habit of the countries that write a thousand as 1.000.
        point_is_decimal=(
            "unknown" if delimiter == ";" else "surely" if delimiter == "," else "probably"
        ),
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
    collector.add_rows(delimiters.split_rows(islice(stream, CAREFUL_ROWS), delimiter, stream))
    while True:
        number = stream.consumed + 1
        if not (block := stream.block()):
            return
        if not add_plain_block(collector, number, block, delimiter):
            lines = enumerate(block[:-1].split("\n"), number)
            collector.add_rows(delimiters.split_rows(lines, delimiter, stream))
        after_block()
