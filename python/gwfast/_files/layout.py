"""Finding the header, and where the data begins, among the first rows of a table."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .grid import COMMENT, Grid, Row, first_filled
from .headings import heading, is_unit, roles_in
from .numerals import count_numbers, is_missing, is_number
from .pairs import is_pair, pair_columns
from .sheet import Count, Sheet
from .wording import listed, quoted, shown

_RULE = re.compile(r"[-=_+|:*\s]*[-=_*]{3}[-=_+|:*\s]*")


class Sought(NamedTuple):
    """What marks out the table that is wanted."""

    is_header: Callable[[list[str]], bool]
    # How many numbers a row of data has at least, and whether the user gave columns by position.
    numbers: int = 2
    by_position: bool = False


def is_blank(cells: list[str]) -> bool:
    """Whether a row is empty, or only a line drawn across the table."""
    return all(not cell or (len(cell) < 500 and _RULE.fullmatch(cell)) for cell in cells)


@dataclass(kw_only=True)
class Layout:
    header: list[str] | None = None
    # Whether the header names the coordinates, rather than merely standing above numbers.
    recognised: bool = False
    # Whether a column holds whole positions, which is weaker evidence.
    paired: bool = False
    width: int = 0
    titles: list[Row] = field(default_factory=list)
    unit_row: Row | None = None
    body: list[Row] = field(default_factory=list)
    # The rows of the body that hold numbers.
    data: list[Row] = field(default_factory=list)
    stated_count: Count | None = None

    def sheet(self, grid: Grid) -> Sheet:
        if not self.body:
            if self.header:
                raise ValueError("the file has a header but no rows")
            first = next((row.cells for row in grid.head if any(row.cells)), [])
            raise ValueError(
                f"no row holds two numbers, or a position in one cell; the first has "
                f"{quoted(filter(None, first)) or 'nothing'}. A single coordinate needs --coords"
            )
        sample = [row.cells for row in self.data if self.header or len(row.cells) == self.width]
        return Sheet(
            grid=grid,
            header=self.header,
            width=self.width,
            sample=sample,
            notes=grid.notes + self._check(grid.row_word),
            first_number=self.body[0].number,
            left=min(map(first_filled, [*sample, *filter(None, [self.header])]), default=0),
            stated_count=self.stated_count,
        )

    def _check(self, row_word: str) -> list[str]:
        """Refuse a table that cannot be read, and return the notes on one that can."""
        model = _numeric_pattern(self.data[0]) if self.data else None
        for row in self.titles:
            if model and _numeric_pattern(row) == model:
                raise ValueError(
                    f"{row_word} {row.number} looks like data, but stands above the header; "
                    f"if it is no part of the table, give --skip-rows {self.titles[-1].number}"
                )
        titles = [
            f"{row_word} {row.number} ({shown(' '.join(filter(None, row.cells)))})"
            for row in self.titles
        ]
        notes = [f"skipped above the table: {listed(titles)}"] if titles else []
        if self.unit_row:
            notes.append(f"{row_word} {self.unit_row.number} is read as the units of the columns")
        return notes


def find_layout(grid: Grid, sought: Sought) -> Layout:
    rows = [row for row in grid.head if row.commented or not is_blank(row.cells)]
    numeric = {row.number for row in rows if count_numbers(row.cells) >= sought.numbers}
    layout = _under_known_header(rows, numeric, sought, grid.gaps_collapse)
    if not (layout and numeric):
        paired = {row.number for row in rows if any(map(is_pair, row.cells))}
        is_paired = 2 * len(paired) > len(numeric)
        numeric |= paired if is_paired else set()
        layout = layout or _without_known_header(rows, numeric, sought, grid.gaps_collapse)
        sample = [row.cells for row in layout.body if not row.commented]
        layout.paired = is_paired and bool(pair_columns(sample, layout.width))
    _take_unit_row(layout)
    layout.titles = [row for row in layout.titles if not row.commented]
    layout.data = [row for row in layout.body if row.number in numeric]
    layout.data = [row for row in layout.data if not row.commented] or layout.data
    return layout


def _numeric_pattern(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if is_number(cell)]


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0


def _names_in(row: Row, data_width: int, gaps_collapse: bool) -> list[str]:
    """The names that a row would give the columns; none for a comment of another width."""
    names = row.cells
    if row.commented:
        names, first = [*names], first_filled(names)
        names[first] = COMMENT.sub("", names[first], count=1)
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
    rows: list[Row], numeric: set[int], sought: Sought, gaps_collapse: bool
) -> Layout | None:
    data = [row for row in rows if row.number in numeric]
    data = [row for row in data if not row.commented] or data
    data_width = _usual_width(data)
    found: tuple[int, list[str]] | None = None
    for index, row in enumerate(rows):
        names = _names_in(row, data_width, gaps_collapse)
        if sought.is_header(names):
            above_data = not data or row.number <= data[0].number
            if not row.commented or (above_data and (not found or rows[found[0]].commented)):
                found = index, names
        elif found and not row.commented and count_numbers(row.cells):
            break
    if not found:
        return None
    index, names = found
    titles, body = rows[:index], rows[index + 1 :]
    if titles and not gaps_collapse and (joined := _two_tiers(titles[-1], rows[index])):
        names, titles = joined, titles[:-1]
    return Layout(header=names, recognised=True, width=len(names), titles=titles, body=body)


def _take_unit_row(layout: Layout) -> None:
    body, names = layout.body, layout.header
    if names and body and not body[0].commented and _is_unit_row(body[0].cells, len(names)):
        layout.unit_row = body.pop(0)
        units = [cell.strip("()[]-") for cell in layout.unit_row.cells]
        layout.header = [f"{n} ({u})" if u else n for n, u in zip(names, units, strict=True)]


def _two_tiers(row: Row, header: Row) -> list[str] | None:
    """The names, if a row groups some of a header's columns or names the rest, as merges do."""
    if row.commented or header.commented or row.number + 1 != header.number:
        return None
    if len(row.cells) != len(header.cells) or count_numbers(row.cells):
        return None
    tiers = list(zip(row.cells, header.cells, strict=True))
    several = sum(map(bool, row.cells)) > 1
    is_tier = several and any(upper and lower in ("", upper) for upper, lower in tiers)
    names, group = [], ""
    for upper, lower in tiers:
        group, own = upper or group, heading(lower)
        qualifies = is_tier or is_unit(lower) or re.fullmatch(r"\d{4}", lower)
        if several and upper and not lower:
            names.append(upper)
            group = ""
        elif several and lower and not own.role and heading(group).role and qualifies:
            names.append(f"{group} ({lower.strip('()[]')})")
        elif not own.unit and (unit := _unit_of_group(group, own.role)):
            names.append(f"{lower} ({unit})")
        else:
            names.append(lower)
    return names if names != header.cells or any(u and u == name for u, name in tiers) else None


def _unit_of_group(group: str, role: str | None) -> str:
    """The unit that a heading such as "Position (km)" gives a column below it."""
    found = heading(group)
    unit = group.strip("()[]") if is_unit(group) else found.unit
    # "Sites within 5 km" is a title, and "Distances (m)" says nothing of the coordinates.
    is_grouping = is_unit(group) or found.bare or found.role or group.endswith((")", "]"))
    if role in (None, "weight") or (role != "radius" and "radius" in roles_in(group)):
        return ""
    return unit if is_grouping and is_unit(unit) else ""


def _may_name(title: Row, data: Row) -> bool:
    return sum(map(bool, title.cells)) > (sum(map(bool, data.cells)) > 1)


def _is_spoilt_pair(row: Row, data: Row) -> bool:
    """Whether a lone cell such as "3,oops" stands above lone cells such as "4,5"."""
    if len(row.cells) != 1 or len(data.cells) != 1:
        return False
    own, usual = (re.split("[,;|]", re.sub("[\"' ]", "", each.cells[0])) for each in (row, data))
    return len(own) == len(usual) == count_numbers(usual) > 1 and count_numbers(own) > 0


def _is_unit_row(cells: list[str], width: int) -> bool:
    if len(cells) != width or count_numbers(cells) or any(map(is_pair, cells)):
        return False
    return any(map(is_unit, cells)) or all(cell.strip("()[]") in ("-", "") for cell in cells)


def _without_known_header(
    rows: list[Row], numeric: set[int], sought: Sought, gaps_collapse: bool
) -> Layout:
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
        elif (
            all(map(is_missing, filled))
            or count_numbers(row.cells if len(row.cells) == width else filled[:1])
            or _is_spoilt_pair(row, data[0])
        ):
            start = index
            break
    titles = [row for row in rows[:start] if not row.commented]
    header = None
    if len(titles) > 1 and len(titles[-2].cells) == width and _is_unit_row(titles[-1].cells, width):
        start = rows.index(titles.pop())
    if titles and len(titles[-1].cells) == width and _may_name(titles[-1], data[0]):
        header = titles.pop().cells
    elif start and not sought.by_position and len(_numeric_pattern(data[0])) > 2:
        # These columns cannot be told apart without names, so a comment's will do.
        names = _names_in(rows[start - 1], width, gaps_collapse)
        if rows[start - 1].commented and names and not count_numbers(names):
            return Layout(header=names, width=width, titles=titles, body=rows[start:])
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
