"""Spreadsheets, through python-calamine."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import IO, Any

from ..._extras import require
from .. import limits
from ..grid import SAMPLE_ROWS, Grid, Merged, Row, Run, Stored, cell_text, first_filled, is_comment
from .unseen_cells import Span, Unseen, unseen_cells

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class _MergedNumber(Merged, Stored):
    __slots__ = ()


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _OLD_EXCEL))


def is_inside(archive: zipfile.ZipFile) -> bool:
    return any(
        name.lower() in ("[content_types].xml", "content.xml") for name in archive.namelist()
    )


def open_workbook(stream: IO[bytes]) -> list[Grid]:
    """A grid for each sheet of cells."""
    calamine = require("python_calamine", "xlsx")
    with _parsing():
        archive = zipfile.ZipFile(stream) if _starts_with(stream, _ZIP) else None
        size = sum(m.file_size for m in archive.infolist()) if archive else stream.seek(0, 2)
    limits.check_bytes(size, limits.MAX_UNPACKED_BYTES, "the workbook")
    grids = []
    with _parsing():
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)
        unseen = unseen_cells(archive, stream)
        for facts in book.sheets_metadata:
            if facts.typ == calamine.SheetTypeEnum.WorkSheet:
                more = None if unseen is None else unseen.get(facts.name, Unseen({}, []))
                grid = _grid(book.get_sheet_by_name(facts.name), more)
                grid.hidden = facts.visible != calamine.SheetVisibleEnum.Visible
                grids.append(grid)
    if not grids:
        raise ValueError("the workbook has no sheet of cells")
    return grids


def _starts_with(stream: IO[bytes], signature: bytes) -> bool:
    stream.seek(0)
    return stream.read(len(signature)) == signature


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in the Rust parser is not an Exception.
        raise ValueError(
            f"this is not a workbook, or it is damaged or has a password: {error}"
        ) from error


def _grid(sheet: Any, unseen: Unseen | None) -> Grid:
    values = sheet.to_python(skip_empty_area=False)
    notes = []
    if unseen is None:
        notes = _doubt_empty_rows(values)
    elif unseen.cells:
        _put_back(values, unseen.cells)
    _fill_down(values, [*(sheet.merged_cell_ranges or ()), *(unseen.merged if unseen else ())])
    return Grid(
        head=list(islice(_rows(values, 1), SAMPLE_ROWS)),
        body=lambda first: [Run(partial(_rows, values, first))],
        name=sheet.name,
        row_word="row",
        notes=notes,
        # A number kept as text is often one that the spreadsheet's locale could not read.
        point_is_decimal="unknown",
        lettered=True,
    )


def _doubt_empty_rows(values: list[list[Any]]) -> list[str]:
    first = next((i for i, row in enumerate(values) if float in map(type, row)), len(values))
    empty = [i + 1 for i in range(first, len(values)) if all(v == "" for v in values[i])]
    remark = "is skipped as empty, but in this format a row of errors such as #N/A looks the same"
    return [f"row {empty[0]} {remark}"] if empty else []


def _put_back(values: list[list[Any]], cells: dict[tuple[int, int], str]) -> None:
    height, width = (1 + max(place[axis] for place in cells) for axis in (0, 1))
    width = max(width, len(values[0]) if values else 0)
    limits.check_bytes(8 * height * width, limits.MAX_UNPACKED_BYTES, "the sheet")
    values += [[] for _ in range(height - len(values))]
    for cells_of_row in values:
        cells_of_row += [""] * (width - len(cells_of_row))
    for (row, column), text in cells.items():
        values[row][column] = text


def _fill_down(values: list[list[Any]], spans: list[Span]) -> None:
    """A merged cell speaks for each row that it spans, if that row holds anything else."""
    tall = [span for span in spans if span[0][0] < min(span[1][0], len(values))]
    used = [any(value != "" for value in row) for row in values] if tall else []
    for (top, left), (bottom, _) in tall:
        if left < len(values[top]) and (text := cell_text(values[top][left])):
            for row in range(top + 1, min(bottom + 1, len(values))):
                if used[row]:
                    values[row][left] = (_MergedNumber if type(text) is Stored else Merged)(text)


def _rows(values: list[list[Any]], first: int) -> Iterator[Row]:
    for number, row in enumerate(islice(values, first - 1, None), first):
        cells = [*map(cell_text, row)]
        yield Row(number, cells, bool(cells) and is_comment(cells[first_filled(cells)]))
