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
    layouts, errors = {}, {}
    for delimiter in [declared] if declared else present or [","]:
        rows = []
        try:
            for row in split_rows(lines, delimiter):
                rows.append(row)
        except ValueError as unclosed:
            errors[delimiter] = unclosed
        layouts[delimiter] = find_layout(rows, choices, gaps_collapse(delimiter))
    best = _choose(layouts)
    if errors and not layouts[best].body:
        raise errors.get(best) or next(iter(errors.values()))
    return best, layouts[best]


def _choose(layouts: dict[str, Layout]) -> str:
    """Rows of the wrong length are faults to report, so they hardly count against a delimiter."""
    layouts = {d: layout for d, layout in layouts.items() if layout.recognised} or layouts
    most = max(len(layout.data) for layout in layouts.values())
    layouts = {d: layout for d, layout in layouts.items() if 2 * len(layout.data) >= most}
    for delimiter, layout in layouts.items():
        if not gaps_collapse(delimiter) and not _spaces_do_better(delimiter, layout, layouts):
            return delimiter
    return max(filter(gaps_collapse, layouts), key=lambda d: _fitting(layouts[d]))


def _fitting(layout: Layout) -> int:
    return sum(len(row.cells) == layout.width for row in layout.data)


def _spaces_do_better(delimiter: str, layout: Layout, layouts: dict[str, Layout]) -> bool:
    spaced = layouts.get(SPACES)
    if not spaced:
        return False
    if delimiter == "," and not layout.recognised:
        cells = [cell for row in spaced.data for cell in row.cells if re.search(r"\d,", cell)]
        # "1.234," spells a number too, but a comma before a space is a delimiter.
        return bool(cells) and all(is_number(cell) and cell[-1] != "," for cell in cells)
    # Tabs that only align the columns come in runs, so rows differ only in their empty cells.
    # One such row alone is more likely a fault.
    rows = [row.cells for row in layout.body if not row.commented]
    ragged = sum(len(cells) != layout.width for cells in rows)
    return (
        delimiter == "\t"
        and ragged >= (1 if "" in (layout.header or ()) else 2)
        and all(sum(map(bool, cells)) == spaced.width for cells in rows)
        and all(len(row.cells) == spaced.width for row in spaced.body if not row.commented)
    )
