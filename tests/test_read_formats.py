"""GeoJSON, TSPLIB, workbooks and Parquet."""

import ast
import datetime
import decimal
import graphlib
import io
import json
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from gwfast._files import limits
from test_read_text import ROWS, notes_of, read, rows_of

NAMES = ["x", "y", "weight", "radius"]
TSPLIB = """NAME : three
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 10.30 -2.45
2 3.0e+01 4
3 5 6
EOF
"""


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def workbook(**sheets):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet(**columns):
    table = pytest.importorskip("pyarrow").table(columns)
    pytest.importorskip("pyarrow.parquet").write_table(table, stream := io.BytesIO())
    return stream.getvalue()


def test_geojson_is_longitude_first():
    table = read(
        collection(
            feature([-122.5, 48.125, 30], Population=1200, radius_mi=2, name="A"),
            feature([[1, 2], [3, 4]], "MultiPoint", radius_mi=1.234, Population="7"),
        )
    )
    assert rows_of(table) == [[48.125, -122.5, 1200, 2], [2, 1, 7, 1.234], [4, 3, 7, 1.234]]
    assert (table.geographic, table.unit) == (True, "mi")
    assert "heights are not used" in table.notes


def test_projected_geojson_is_planar():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    table = read(collection(feature([530000, 180000]), crs=crs))
    assert (table.points.tolist(), table.geographic) == ([[530000, 180000]], False)
    with pytest.raises(ValueError, match="--geographic or --planar"):
        read(collection(feature([2, 48]), crs=crs))


def test_tsplib():
    assert rows_of(read(TSPLIB)) == [[10.3, -2.45, 1, 0], [30, 4, 1, 0], [5, 6, 1, 0]]
    demands = "DEMAND_SECTION\n3 30\n1 0\n2 20\nDEPOT_SECTION\n1\n-1\nEOF"
    assert read(TSPLIB.replace("EOF", demands)).weights.tolist() == [0, 20, 30]
    assert "-p 1" in notes_of(read(TSPLIB.replace("EUC", "MAN")))


def test_tsplib_geo_is_degrees_and_minutes():
    table = read(TSPLIB.replace("EUC_2D", "GEO"))
    assert table.geographic
    assert table.points[0].tolist() == pytest.approx([10.5, -2.75], abs=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (collection(feature([1, 2]), feature([], "Polygon")), "feature 2 is a 'Polygon'"),
        (collection({"type": "Feature", "geometry": None}), "feature 1 has no geometry"),
        (collection(feature([1])), "feature 1: '[1]' is not a position"),
        (collection(feature([1, 2], w=1), feature([3, 4])), "feature 2, column 3 ('w')"),
        (collection(feature([48, -122])), "swapped"),
        (collection(), "holds no points"),
        (collection(feature([1, 2]))[:-3], "the JSON is not valid"),
        ('{"x": 1}', "the JSON holds no points"),
        (TSPLIB.replace("3 5 6\n", ""), "DIMENSION is '3', but there are 2 nodes"),
        (TSPLIB.replace("3 5 6", "3 5"), "line 7: '3 5' is not a node's number"),
        (TSPLIB.replace("3 5 6", "3 5 six"), "line 7, column 3 ('y'): 'six'"),
        (TSPLIB + "4 7 8\n", "line 9: '4 7 8' stands outside any section"),
        (TSPLIB.replace("EOF", "DEMAND_SECTION\n1 5\n1 6"), "line 10: node '1'"),
        (TSPLIB.replace("EOF", "DEMAND_SECTION\n1 5\n2 6"), "line 7, column 4 ('demand')"),
        (TSPLIB.replace("NODE_COORD", "EDGE_WEIGHT"), "no coordinates"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_documents(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_a_workbook_with_a_cover_a_title_and_totals():
    body = [[None, 7, *row] for row in ROWS]
    rows = [["Depots"], [], [None, "zone", *NAMES], *body, [None, "Total", None, None, 1234]]
    table = read(workbook(Cover=[["Read me"]], Towns=rows), group_by="zone")
    assert (rows_of(table), table.groups.tolist()) == (ROWS, ["7"] * 3)
    assert {"read the sheet 'Towns'", "skipped as totals: row 7"} <= set(table.notes)


def test_several_sheets_of_points_need_a_choice():
    data = workbook(Old=[NAMES, ROWS[0]], New=[NAMES, *ROWS])
    with pytest.raises(ValueError, match="'Old', 'New'; choose with --sheet"):
        read(data)
    with pytest.raises(ValueError, match="no sheet 'Next'"):
        read(data, sheet="Next")
    assert rows_of(read(data, sheet="new")) == ROWS


def test_only_text_in_a_workbook_can_be_ambiguous():
    assert read(workbook(A=[["x", "y"], [1.234, "2,5"]])).points.tolist() == [[1.234, 2.5]]
    with pytest.raises(ValueError, match="--decimal"):
        read(workbook(A=[["x", "y"], ["1.234", 2]]))


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), True, None, "#DIV/0!"])
def test_a_bad_cell_of_a_workbook_is_placed(cell):
    with pytest.raises(ValueError, match=re.escape("row 3, column 3 ('weight')")):
        read(workbook(A=[NAMES, ROWS[0], [1, 2, cell, 4]]))


@pytest.mark.parametrize("kind", [float, np.float32, str, decimal.Decimal])
def test_parquet(kind):
    columns = {name: [kind(row[index]) for row in ROWS] for index, name in enumerate(NAMES)}
    table = read(parquet(fix=[1, 1, 2], **columns), group_by="fix")
    assert (rows_of(table), table.groups.tolist()) == (ROWS, ["1", "1", "2"])


def test_a_null_in_parquet_is_placed():
    data = parquet(x=[1, 2], y=[3, 4], range=[5.0, None])
    with pytest.raises(ValueError, match=re.escape("row 2, column 3 ('range'): the cell is empty")):
        read(data)
    np.testing.assert_array_equal(read(data, allow_missing=True).radii, [5, np.nan])


def test_damaged_files():
    with pytest.raises(ValueError, match="damaged"):
        read(workbook(A=[NAMES, *ROWS])[:200])
    with pytest.raises(ValueError, match="Parquet file cannot be read"):
        read(parquet(x=[1], y=[2])[:60])


@pytest.mark.parametrize(
    ("start", "module", "extra"),
    [(b"\xd0\xcf\x11\xe0", "python_calamine", "xlsx"), (b"PAR1\x15", "pyarrow.parquet", "parquet")],
)
def test_a_missing_extra_says_how_to_install_it(monkeypatch, start, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=re.escape(f'pip install ".[{extra}]"')):
        read(start)


@pytest.mark.parametrize(
    ("limit", "make"),
    [
        ("MAX_DOCUMENT_BYTES", lambda: TSPLIB),
        ("MAX_DOCUMENT_BYTES", lambda: collection(feature([1, 2]))),
        ("MAX_UNPACKED_BYTES", lambda: workbook(A=[NAMES, *ROWS])),
        ("MAX_ROWS", lambda: parquet(x=[1, 2, 3], y=[4, 5, 6])),
        ("MAX_ROWS", lambda: "x,y\n1,2\nnever,reached\n3,4\n"),
        ("MAX_FILE_BYTES", lambda: "x,y\n1,2\n"),
        ("MAX_LINE_CHARACTERS", lambda: "x,y\n1,2\n"),
    ],
)
def test_limits(monkeypatch, limit, make):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(ValueError, match="than the limit of"):
        read(make())


def test_an_extra_that_fails_to_import_is_not_called_missing(monkeypatch, tmp_path):
    (tmp_path / "python_calamine.py").write_text("raise ImportError('built for NumPy 1')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "python_calamine", raising=False)
    with pytest.raises(ImportError, match="is installed, but fails to import: built for NumPy 1"):
        read(b"\xd0\xcf\x11\xe0")


def test_the_scale_of_att_is_noted():
    assert "divided by √10" in notes_of(read(TSPLIB.replace("EUC_2D", "ATT")))


def test_formulas_without_a_saved_value():
    with pytest.raises(ValueError, match=r"cell A3: '=A2\+1'.* no saved value"):
        read(workbook(A=[["x", "y"], [1, 2], ["=A2+1", "=B2+1"]]))
    totals = ["=SUM(A2:A3)", "=SUM(B2:B3)"]
    assert read(workbook(A=[["x", "y"], [1, 2], [3, 5], totals])).points.tolist() == [
        [1, 2],
        [3, 5],
    ]


def test_a_row_of_errors_in_xls():
    pytest.importorskip("python_calamine")
    pytest.importorskip("xlrd")
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("A")
    for column, name in enumerate("xy"):
        sheet.write(0, column, name)
        sheet.row(1).set_cell_error(column, "#REF!")
        sheet.write(2, column, 1)
    book.save(stream := io.BytesIO())
    with pytest.raises(ValueError, match="cell A2: '#REF!'"):
        read(stream.getvalue())


def ods(*rows):
    pytest.importorskip("python_calamine")

    def cell(value):
        if isinstance(value, int):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        return value if value[0] == "<" else text + "</table:table-cell>"

    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="A">{body}</table:table>'
        archive.writestr("content.xml", f"<office:document {spaces}>{table}</office:document>")
    return stream.getvalue()


def test_errors_and_merges_in_ods():
    error = (
        '<table:table-cell table:number-columns-repeated="2" office:value-type="string" '
        'office:string-value="" calcext:value-type="error"><text:p>#N/A</text:p></table:table-cell>'
    )
    with pytest.raises(ValueError, match="cell A3: '#N/A'"):
        read(ods(["x", "y"], [1, 2], [error], [3, 4]))
    merged = (
        '<table:table-cell table:number-rows-spanned="2" office:value-type="float" '
        'office:value="7"/>'
    )
    rows = [1, 2, merged], [3, 4, "<table:covered-table-cell/>"]
    assert read(ods(["x", "y", "tag"], *rows), group_by="tag").groups.tolist() == ["7", "7"]
    with pytest.raises(ValueError, match="cell C3: the cell is merged with the one above"):
        read(ods(["x", "y", "weight"], *rows), allow_missing=True)


def test_imports_run_one_way():
    root, needs = Path(limits.__file__).parent, {}
    for path in root.rglob("*.py"):
        needs[path] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for name in [base] if node.module else [base / a.name for a in node.names]:
                    needs[path].add(
                        name / "__init__.py" if name.is_dir() else name.with_suffix(".py")
                    )
    order = [*graphlib.TopologicalSorter(needs).static_order()]
    assert order.index(root / "formats" / "__init__.py") < order.index(root / "reader.py")
