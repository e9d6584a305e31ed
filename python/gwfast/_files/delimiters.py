"""Splitting lines into cells, and finding what separates them."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from .layout import Layout, count_numbers, find_layout, is_comment
from .numerals import is_number
from .sheet import Choices, Row, trimmed

SPACES = " "
# Aligned columns, whose cells may hold single spaces.
WIDE_SPACES = "  "
# In order of preference, since a comma also occurs inside numbers and a space inside names.
_CANDIDATES = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)
_GAPS = {SPACES: re.compile(r"[ \t]+"), WIDE_SPACES: re.compile(r"[ \t]{2,}|\t")}
_DIGITS_AND_MARKS = re.compile(r"[-+.,;|\d\s]+")


def gaps_collapse(delimiter: str) -> bool:
    return delimiter in _GAPS


def split_rows(
    lines: Iterable[tuple[int, str]], delimiter: str, more: Iterable[tuple[int, str]] = ()
) -> Iterator[Row]:
    """Split numbered lines. A quoted cell that outlasts `lines` is finished from `more`."""
    lines = iter(lines)
    for number, line in lines:
        commented = is_comment(line)
        if '"' not in line or delimiter == WIDE_SPACES:
            gap = _GAPS.get(delimiter)
            cells = gap.split(line.strip()) if gap else line.split(delimiter)
        else:
            following = () if commented else (text for _, text in chain(lines, more))
            cells = _split_quoted(number, chain([line], following), delimiter)
        yield Row(number, [trimmed(cell) for cell in cells], commented)


def _split_quoted(number: int, lines: Iterator[str], delimiter: str) -> list[str]:
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    unclosed = f"line {number}: a quotation mark opens a cell and is not closed in that row"
    try:
        cells = next(reader)
    except csv.Error as error:
        raise ValueError(unclosed) from error
    # A cell may span lines, but one that has swallowed numbers has swallowed rows.
    for cell in cells if reader.line_num > 1 else ():
        parts = [trimmed(part) for line in cell.split("\n") for part in line.split(delimiter)]
        if "\n" in cell and count_numbers(parts) > 1:
            raise ValueError(unclosed)
    return cells


def detect(
    lines: list[tuple[int, str]], choices: Choices, declared: str | None
) -> tuple[str, Layout]:
    """The delimiter that makes the best table of the first lines, and that table's layout."""
    text = "\n".join(line for _, line in lines)
    present = [delimiter for delimiter in _CANDIDATES if delimiter in text]
    if "\t" in text and SPACES not in present:
        present.append(SPACES)
    trials = []
    for delimiter in [declared] if declared else present or [","]:
        rows, error = [], None
        try:
            for row in split_rows(lines, delimiter):
                rows.append(row)
        except ValueError as unclosed:
            error = unclosed
        trials.append((delimiter, find_layout(rows, choices, gaps_collapse(delimiter)), error))
    delimiter, layout, error = max(trials, key=lambda trial: _merit(trial[0], trial[1]))
    if error and not layout.body:
        raise error
    return delimiter, layout


def _merit(delimiter: str, layout: Layout) -> tuple[int, int, int]:
    if layout.recognised and not gaps_collapse(delimiter) and not _padded(delimiter, layout):
        # The header settles it: rows that do not fit are faults, not grounds to split another way.
        return 2, bool(layout.data), 0
    fitting = sum(len(row.cells) == layout.width for row in layout.data)
    half_split = sum(
        bool(_DIGITS_AND_MARKS.fullmatch(cell)) and not is_number(cell)
        for row in layout.data
        for cell in row.cells
    )
    return layout.recognised, fitting, -half_split


def _padded(delimiter: str, layout: Layout) -> bool:
    """Whether runs of tabs align the columns, rather than mark empty cells."""
    if delimiter != "\t" or not layout.header:
        return False
    names = sum(map(bool, layout.header))
    return any(len(row.cells) != layout.width for row in layout.data) and all(
        sum(map(bool, row.cells)) == names for row in layout.data
    )
