"""Finding the header, and where the data begins, among the first rows of a table."""

import re
from collections import Counter
from dataclasses import dataclass, field

from .headings import coordinate_sets, folded, is_unit, without_unit
from .numerals import is_angle, is_missing, is_number
from .sheet import Choices, Count, Row, listed, shown

_COMMENT = re.compile(r"\s*(#+|//+|%+)\s*((columns|fields)\s*:\s*)?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|N/?V|NAME\?|[A-Z/0]+!)")
_RULE = re.compile(r"[-=_+|:*\s]*[-=_*]{3}[-=_+|:*\s]*")


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text)) and not _SPREADSHEET_ERROR.match(text)


def is_blank(cells: list[str]) -> bool:
    """Whether a row is empty, or only a line drawn across the table."""
    return all(not cell or (len(cell) < 500 and _RULE.fullmatch(cell)) for cell in cells)


def count_numbers(cells: list[str]) -> int:
    return sum(is_number(cell) or is_angle(cell) for cell in cells)


@dataclass(kw_only=True)
class Layout:
    header: list[str] | None = None
    # Whether the header names the coordinates, rather than merely standing above numbers.
    recognised: bool = False
    width: int = 0
    titles: list[Row] = field(default_factory=list)
    unit_row: Row | None = None
    body: list[Row] = field(default_factory=list)
    # The rows of the body that hold numbers.
    data: list[Row] = field(default_factory=list)
    stated_count: Count | None = None

    def sample(self) -> list[list[str]]:
        """The rows to judge the columns by."""
        return [row.cells for row in self.data if self.header or len(row.cells) == self.width]

    def check(self, row_word: str) -> list[str]:
        """Refuse a table that cannot be read, and return the notes on one that can."""
        if not self.body:
            raise ValueError(
                "the file has a header but no rows"
                if self.header
                else "no row holds two numbers; each coordinate needs a column of its own, "
                "and a single coordinate needs --coords"
            )
        model = _numeric_pattern(self.data[0]) if self.data else None
        for row in self.titles:
            if _numeric_pattern(row) == model:
                raise ValueError(
                    f"{row_word} {row.number} looks like data, but stands above the header; "
                    "keep one table in a file, with its header on top"
                )
        titles = [
            f"{row_word} {row.number} ({shown(' '.join(filter(None, row.cells)))})"
            for row in self.titles
        ]
        notes = [f"skipped above the table: {listed(titles)}"] if titles else []
        if self.stated_count is not None:
            notes.append(f"{row_word} {self.stated_count.number} is read as the number of rows")
        if self.unit_row:
            notes.append(f"{row_word} {self.unit_row.number} is read as the units of the columns")
        return notes


def find_layout(rows: list[Row], choices: Choices, gaps_collapse: bool = False) -> Layout:
    rows = [row for row in rows if row.commented or not is_blank(row.cells)]
    needed = 1 if choices.coords and len(choices.coords) == 1 else 2
    numeric = {row.number for row in rows if count_numbers(row.cells) >= needed}
    layout = _under_known_header(rows, numeric, choices, gaps_collapse)
    layout = layout or _without_known_header(rows, numeric)
    layout.titles = [row for row in layout.titles if not row.commented]
    layout.data = [row for row in layout.body if row.number in numeric]
    layout.data = [row for row in layout.data if not row.commented] or layout.data
    return layout


def _numeric_pattern(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if is_number(cell)]


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0


def _names_coordinates(names: list[str], choices: Choices) -> bool:
    words = [name for name in names if name and not is_number(name)]
    if choices.coords:
        known = {spell(name) for name in words for spell in (folded, without_unit)}
        if all(folded(name) in known for name in choices.coords):
            return True
    return bool(coordinate_sets(words))


def _names_in(row: Row, data_width: int, gaps_collapse: bool) -> list[str]:
    """The names that a row would give the columns; none for a comment of another width."""
    names = row.cells
    if row.commented:
        names = [_COMMENT.sub("", names[0], count=1), *names[1:]]
        if gaps_collapse and len(names) > data_width:
            names = [name for name in names if name and not name.endswith(":")]
    if gaps_collapse:
        # Spaces split "Radius (km)" in two.
        joined: list[str] = []
        for name in names:
            if joined and name.startswith(("(", "[")):
                joined[-1] += " " + name
            else:
                joined.append(name)
        names = joined
    return names if not row.commented or len(names) == data_width else []


def _under_known_header(
    rows: list[Row], numeric: set[int], choices: Choices, gaps_collapse: bool
) -> Layout | None:
    data = [row for row in rows if row.number in numeric]
    data = [row for row in data if not row.commented] or data
    data_width = _usual_width(data)
    found: tuple[int, list[str]] | None = None
    for index, row in enumerate(rows):
        names = _names_in(row, data_width, gaps_collapse)
        if _names_coordinates(names, choices):
            above_data = not data or row.number <= data[0].number
            if not row.commented or (above_data and (not found or rows[found[0]].commented)):
                found = index, names
        elif found and not row.commented and count_numbers(row.cells):
            break
    if not found:
        return None
    index, names = found
    titles, body = rows[:index], rows[index + 1 :]
    if titles and not gaps_collapse and _is_upper_tier(titles[-1], rows[index]):
        names = [name or upper for name, upper in zip(names, titles.pop().cells, strict=True)]
    unit_row = None
    if body and not body[0].commented and _is_unit_row(body[0].cells, len(names)):
        unit_row = body.pop(0)
        units = [cell.strip("()[]-") for cell in unit_row.cells]
        names = [f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=True)]
    return Layout(
        header=names,
        recognised=True,
        width=len(names),
        titles=titles,
        unit_row=unit_row,
        body=body,
    )


def _is_upper_tier(row: Row, header: Row) -> bool:
    """Whether a row groups some of a header's columns and names the rest, as merged cells do."""
    if row.commented or header.commented or row.number + 1 != header.number:
        return False
    if len(row.cells) != len(header.cells) or count_numbers(row.cells):
        return False
    above_gaps = [upper for upper, name in zip(row.cells, header.cells, strict=True) if not name]
    return all(above_gaps) and 0 < len(above_gaps) < sum(map(bool, row.cells))


def _is_unit_row(cells: list[str], width: int) -> bool:
    if len(cells) != width or count_numbers(cells):
        return False
    return any(map(is_unit, cells)) or all(cell.strip("()[]") in ("-", "") for cell in cells)


def _without_known_header(rows: list[Row], numeric: set[int]) -> Layout:
    data = [row for row in rows if row.number in numeric and not row.commented]
    if not data:
        return Layout()
    width = _usual_width(data)
    start = rows.index(data[0])
    stated_count = None
    # A row with a spoilt cell is data, to be reported, and not a title, to be skipped.
    for index, row in enumerate(rows[:start]):
        filled = [cell for cell in row.cells if cell]
        if row.commented:
            continue
        if len(filled) == 1 and re.fullmatch("[0-9]{1,9}", filled[0]) and stated_count is None:
            stated_count = Count(row.number, int(filled[0]))
        elif all(map(is_missing, filled)) or count_numbers(
            row.cells if len(row.cells) == width else filled[:1]
        ):
            start = index
            break
    titles = [row for row in rows[:start] if not row.commented]
    header = None
    if titles and len(titles[-1].cells) == width and sum(map(bool, titles[-1].cells)) > 1:
        header = titles.pop().cells
    # Comments just above the data may be rows of it, such as "#1 depot,3,4".
    while start and rows[start - 1].commented:
        start -= 1
    if header:
        stated_count = None
    elif stated_count:
        titles = [row for row in titles if row.number != stated_count.number]
    return Layout(
        header=header, width=width, titles=titles, body=rows[start:], stated_count=stated_count
    )
