"""What python-calamine shows as empty: errors, formulas without a value, and merges in ods."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from io import BytesIO, StringIO
from itertools import product
from typing import IO, NamedTuple
from xml.etree import ElementTree

# The first and the last cell, each as a row and a column from 0.
Span = tuple[tuple[int, int], tuple[int, int]]

_SUM_OF_COLUMN = re.compile(r"(SUM|SUBTOTAL|AVERAGE)\((\d+,)?\$?([A-Z]+)\$?\d+:\$?\3\$?\d+\)")


class Unseen(NamedTuple):
    cells: dict[tuple[int, int], str]
    merged: list[Span]


def unseen_cells(archive: zipfile.ZipFile | None, stream: IO[bytes]) -> dict[str, Unseen] | None:
    """By sheet, or None for a format whose errors cannot be seen."""
    if archive is None:
        return _of_xls(stream)
    if "xl/workbook.xml" in archive.namelist():
        return _of_xlsx(archive)
    return dict(_of_ods(archive)) if "content.xml" in archive.namelist() else None


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _elements(source: IO[bytes], *tags: str) -> Iterator[ElementTree.Element]:
    """Each element with one of these tags, with the namespaces dropped from all that it holds."""
    for _, element in ElementTree.iterparse(source):
        element.tag = _local(element.tag)
        if element.tag in tags:
            yield element
            element.clear()


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.attrib.items()}


def _of_xlsx(archive: zipfile.ZipFile) -> dict[str, Unseen]:
    links = _elements(archive.open("xl/_rels/workbook.xml.rels"), "Relationship")
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    book = archive.read("xl/workbook.xml")
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
    found = {}
    for sheet in map(_attributes, _elements(BytesIO(book), "sheet")):
        path = posixpath.normpath(paths.get(sheet.get("id"), ""))[1:]
        data = archive.read(path) if path in archive.namelist() else b""
        if re.search(rb"""t=["']e["']|[<:]f[ >/]""", data):
            found[sheet["name"]] = Unseen(_xlsx_cells(data, stale), [])
    return found


def _xlsx_cells(data: bytes, stale: bool) -> dict[tuple[int, int], str]:
    cells, zeros, calculated, row = {}, {}, False, 0
    for element in _elements(BytesIO(data), "row"):
        row, column = int(element.get("r", row + 1)), 0
        for cell in element.iter("c"):
            letters = cell.get("r", "").rstrip("0123456789")[::-1]
            column = sum((ord(c) - 64) * 26**k for k, c in enumerate(letters)) or column + 1
            place, value, formula = (row - 1, column - 1), cell.findtext("v"), cell.findtext("f")
            text = "" if _SUM_OF_COLUMN.fullmatch(formula or "") else f"={formula or '...'}"
            if cell.get("t") == "e":
                cells[place] = value or "#VALUE!"
            elif formula is None or cell.find("is") is not None:
                continue
            elif value is None or (not value and cell.get("t") != "str"):
                cells[place] = text
            elif value == "0":
                zeros[place] = text
            else:
                calculated = True
    # A library that cannot calculate saves 0 for every formula, and asks for a recalculation.
    return cells | zeros if stale and not calculated else cells


def _of_ods(archive: zipfile.ZipFile) -> Iterator[tuple[str, Unseen]]:
    unseen, row = Unseen({}, []), 0
    for element in _elements(archive.open("content.xml"), "table", "table-row"):
        if element.tag == "table":
            yield _attributes(element).get("name", ""), unseen
            unseen, row = Unseen({}, []), 0
            continue
        rows, column = int(_attributes(element).get("number-rows-repeated", 1)), 0
        for cell in element:
            facts = _attributes(cell)
            columns = int(facts.get("number-columns-repeated", 1))
            kinds = [value for key, value in cell.attrib.items() if key.endswith("}value-type")]
            shown = "".join(cell.itertext()).strip()
            if "error" in kinds or ("formula" in facts and not kinds and cell.find("p") is None):
                text = shown or "=" + facts.get("formula", "").partition("=")[2]
                places = product(range(rows)[:1000], range(columns)[:1000])
                unseen.cells.update({(row + i, column + j): text for i, j in places})
            if (spanned := int(facts.get("number-rows-spanned", 1))) > 1:
                unseen.merged.append(((row, column), (row + spanned - 1, column)))
            column += columns
        row += rows


def _of_xls(stream: IO[bytes]) -> dict[str, Unseen] | None:
    stream.seek(0)
    try:
        import xlrd

        book = xlrd.open_workbook(file_contents=stream.read(), logfile=StringIO())
    except Exception:  # calamine has read the values; a note then says what is not known.
        return None
    found = {}
    for sheet in book.sheets():
        cells = {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        found[sheet.name] = Unseen(cells, [])
    return found
