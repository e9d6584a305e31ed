"""Spreadsheets, through python-calamine."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from .._extras import require
from . import limits
from .headings import folded
from .layout import find_layout, is_comment
from .sheet import SAMPLE_ROWS, Choices, Row, Sheet, cell_text, listed, shown

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _OLD_EXCEL))


def open_workbook(stream: IO[bytes], choices: Choices) -> Sheet:
    calamine = require("python_calamine", "xlsx")
    limits.check_bytes(_unpacked_size(stream), limits.MAX_UNPACKED_WORKBOOK_BYTES, "the workbook")
    with _parsing():
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)
    names = _candidates(book.sheet_names, choices.sheet)
    with _parsing():
        grids = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}

    layouts = {
        name: find_layout(list(islice(_rows(grid), SAMPLE_ROWS)), choices)
        for name, grid in grids.items()
    }
    tables = [name for name in names if layouts[name].recognised and layouts[name].body]
    tables = tables or [name for name in names if layouts[name].body] or names[:1]
    if len(tables) != 1:
        raise ValueError(
            f"the points could be on any of the sheets {listed([*map(shown, tables)])}; "
            "choose with --sheet"
        )
    layout, grid = layouts[tables[0]], grids[tables[0]]
    notes = [f"read the sheet {shown(tables[0])}"] if len(book.sheet_names) > 1 else []
    notes += layout.check("row")
    body = islice(_rows(grid), layout.body[0].number - 1, None)
    return Sheet(
        header=layout.header,
        width=layout.width,
        sample=layout.sample(),
        fill=lambda collector: collector.add_rows(body),
        row_word="row",
        notes=notes,
        # A number kept as text is often one that the spreadsheet's locale could not read.
        point_is_decimal="unknown",
        stated_count=layout.stated_count,
    )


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


def _unpacked_size(stream: IO[bytes]) -> int:
    stream.seek(0)
    if stream.read(len(_ZIP)) != _ZIP:
        return stream.seek(0, 2)
    with _parsing(), zipfile.ZipFile(stream) as archive:
        return sum(member.file_size for member in archive.infolist())


def _candidates(names: list[str], wanted: str | None) -> list[str]:
    if wanted is None:
        return names
    matches = [name for name in names if name == wanted]
    matches = matches or [name for name in names if folded(name) == folded(wanted)]
    if not matches:
        raise ValueError(
            f"--sheet: there is no sheet {shown(wanted)}; "
            f"the sheets are {listed([*map(shown, names)], limit=12)}"
        )
    return matches


def _rows(grid: list[list[Any]]) -> Iterator[Row]:
    for number, values in enumerate(grid, 1):
        cells = [cell_text(value) for value in values]
        yield Row(number, cells, bool(cells) and is_comment(cells[0]))
