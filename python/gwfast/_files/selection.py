"""Choosing the grid that holds the table: a delimiter, a sheet or a layer."""

import re
from itertools import chain, islice

from .choices import Choices
from .formats import Grids
from .formats.blocks import SPACES
from .formats.delimited import WHOLE_LINES
from .grid import SAMPLE_ROWS, Grid
from .headings import coordinate_sets, folded, without_unit
from .layout import Layout, Sought, find_layout
from .numerals import is_number
from .pairs import pair_columns
from .sheet import Sheet
from .wording import quoted, shown

# The key of a position in one cell, such as {'lat': 47.2, is no column's name.
_KEY = re.compile(r"""['"]\s*:|[:=]\s*['"]?[-+]?\d+\.\d""")


def points_sought(choices: Choices) -> Sought:
    def names_coordinates(names: list[str]) -> bool:
        words = [name for name in names if name and not (is_number(name) or _KEY.search(name))]
        if choices.coords:
            known = {spell(name) for name in words for spell in (folded, without_unit)}
            if all(folded(name) in known for name in choices.coords):
                return True
        return len(words) > 1 and bool(coordinate_sets(words))

    return Sought(names_coordinates, min(len(choices.coords or "xy"), 2), bool(choices.coords))


def select(found: Grids, choices: Choices, sought: Sought) -> Sheet:
    kind, grids = found
    if choices.sheet is not None and kind != "sheet":
        raise ValueError("--sheet was given, but this is not a workbook")
    if choices.layer is not None and kind != "layer":
        raise ValueError("--layer was given, but this format has no layers")
    if choices.skip_rows and kind not in ("delimiter", "sheet"):
        raise ValueError("--skip-rows is for text tables and workbooks, and this is neither")
    if kind == "delimiter":
        return _by_delimiter(grids, sought)
    wanted = choices.sheet if kind == "sheet" else choices.layer
    candidates = _named(grids, wanted, kind)
    if kind == "sheet":
        sheet = _by_sheet(candidates, choices.skip_rows, sought)
    else:
        sheet = _by_layer(candidates, sought)
    if len({grid.name for grid in grids}) > 1:
        hidden = "hidden " * sheet.grid.hidden
        sheet.notes.insert(0, f"read the {hidden}{kind} {shown(sheet.grid.name)}")
    return sheet


def _named(grids: list[Grid], wanted: str | None, kind: str) -> list[Grid]:
    if wanted is None:
        return grids
    matches = [grid for grid in grids if grid.name == wanted]
    matches = matches or [grid for grid in grids if folded(grid.name) == folded(wanted)]
    if not matches:
        names = quoted(dict.fromkeys(grid.name for grid in grids))
        raise ValueError(f"--{kind}: there is no {kind} {shown(wanted)}; the {kind}s are {names}")
    return matches


def _refuse_several(names: list[str], kind: str) -> None:
    if len(names) > 1:
        raise ValueError(
            f"the points could be on any of the {kind}s {quoted(names)}; choose with --{kind}"
        )


def _by_sheet(grids: list[Grid], skip: int, sought: Sought) -> Sheet:
    for grid in grids if skip else ():
        rows = chain.from_iterable(run.rows() for run in grid.body(skip + 1))
        grid.head = list(islice(rows, SAMPLE_ROWS))
    tables = [(grid, find_layout(grid, sought)) for grid in grids]
    ranks = [(bool(t.body), not grid.hidden, t.recognised or t.paired) for grid, t in tables]
    best = [table for table, rank in zip(tables, ranks, strict=True) if rank == max(ranks)]
    grid, layout = best[0]
    if layout.body:
        _refuse_several([grid.name for grid, _ in best], "sheet")
    return layout.sheet(grid)


def _by_layer(grids: list[Grid], sought: Sought) -> Sheet:
    def holds_points(grid: Grid) -> bool:
        names, sample = grid.header or [], [row.cells for row in grid.head]
        return bool(grid.coords or sought.is_header(names) or pair_columns(sample, len(names)))

    filled = [grid for grid in grids if grid.head]
    tables = [grid for grid in filled if holds_points(grid)]
    # Views of one table share its name, and the first is preferred. Layers may share one too.
    layers = [grid.name for grid in tables if grid.coords]
    views = dict.fromkeys(grid.name for grid in tables if grid.name not in layers)
    if len(tables) > 1 and not tables[0].coords and tables[0].name in layers:
        tables.sort(key=lambda grid: not (grid.coords or sought.is_header(grid.header or [])))
    _refuse_several([*layers, *views], "layer")
    faulty = [grid for grid in grids if grid.fault]
    grid = (tables or faulty or sorted(filled, key=lambda grid: -len(grid.head)) or grids)[0]
    if grid.fault or not grid.head:
        raise grid.fault or ValueError("the file holds no points")
    names = grid.header or []
    return Sheet(
        grid=grid,
        header=names if any(names) else None,
        width=len(names),
        sample=[row.cells for row in grid.head],
        notes=[*grid.notes],
    )


def _by_delimiter(grids: list[Grid], sought: Sought) -> Sheet:
    """The delimiter that makes the best table of the first lines."""
    by_name = {grid.name: grid for grid in grids}
    layouts: dict[str, Layout] = {}
    for grid in grids:
        if grid.name != WHOLE_LINES or not any(layout.recognised for layout in layouts.values()):
            layouts[grid.name] = find_layout(grid, sought)
    layouts = {
        name: layout
        for name, layout in layouts.items()
        if (not _is_miscut(name, layouts) if layout.paired else name != WHOLE_LINES)
    }
    best = _choose(layouts, by_name)
    faults = [grid.fault for grid in (by_name[best], *grids) if grid.fault]
    if faults and not layouts[best].body:
        raise faults[0]
    return layouts[best].sheet(by_name[best])


def _is_miscut(delimiter: str, layouts: dict[str, Layout]) -> bool:
    """Whether the positions in one cell are only columns, which another delimiter separates."""
    paired = layouts[delimiter]
    rivals = [t for t in layouts.values() if not t.paired and 2 * len(t.data) > len(paired.data)]
    if delimiter == WHOLE_LINES or not paired.header:
        return bool(rivals)
    return any(
        _fitting(rival) > len(paired.data) * (0.5 if rival.header else 2) for rival in rivals
    )


def _choose(layouts: dict[str, Layout], grids: dict[str, Grid]) -> str:
    """Rows of the wrong length are faults to report, so they hardly count against a delimiter."""
    named = {d: layout for d, layout in layouts.items() if layout.recognised}
    if any(layout.paired for layout in layouts.values()):
        named = {d: layout for d, layout in named.items() if layout.data}
    layouts = (
        named
        or {d: layout for d, layout in layouts.items() if layout.paired and layout.header}
        or {d: layout for d, layout in layouts.items() if layout.paired}
        or {d: layout for d, layout in layouts.items() if _is_even_table(grids[d])}
        or layouts
    )
    most = max(len(layout.data) for layout in layouts.values())
    layouts = {d: layout for d, layout in layouts.items() if 2 * len(layout.data) >= most}
    for delimiter, layout in layouts.items():
        if not grids[delimiter].gaps_collapse and not _spaces_do_better(delimiter, layout, layouts):
            return delimiter
    return max((d for d in layouts if grids[d].gaps_collapse), key=lambda d: _fitting(layouts[d]))


def _is_even_table(grid: Grid) -> bool:
    """Whether words head rows of one length, whatever numbers the prose in their cells holds."""
    rows = [row.cells for row in grid.head if any(row.cells) and not row.commented]
    if grid.gaps_collapse or len(rows) < 2 or len(set(map(len, rows))) > 1:
        return False
    return len(rows[0]) > 1 and not re.search(r"\d|  ", "".join(rows[0])) and " " not in rows[0][0]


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
