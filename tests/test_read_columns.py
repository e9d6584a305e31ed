"""Which column holds what, in which unit, and the Table that results."""

import dataclasses
import io
import pickle
import re

import numpy as np
import pytest

import gwfast
from test_read_text import CLEAN, ROWS, notes_of, read, rows_of


def test_the_first_note_gives_the_columns_and_the_defaults():
    table = read("Town,Easting,Northing,Demand,Area\nA,1,2,3,4\n")
    assert table.columns == (("Easting", "Northing"), "Demand", None, None)
    assert table.notes == (
        "read 1 point: coordinates 'Easting', 'Northing'; weight 'Demand'; radius 0 (default)",
        "columns of numbers that are not used: 'Area'",
    )


@pytest.mark.parametrize(
    ("header", "flag", "choices", "row"),
    [
        ("x,y,demand,population", "--weight", {"weight": "POPULATION"}, [1, 2, 4, 0]),
        ("x,y,demand,population", "--weight none", {"weight": "none"}, [1, 2, 1, 0]),
        ("x,y,range (m),distance", "--radius", {"radius": "range"}, [1, 2, 1, 3]),
        ("x,y,range,distance", "--radius NUMBER", {"radius": 2.5}, [1, 2, 1, 2.5]),
        ("x,y,lat,lon", "--coords", {"coords": "y, x"}, [2, 1, 1, 0]),
        ("x,y,lat,lon", "--coords", {"geographic": True}, [3, 4, 1, 0]),
        ("x,y,lat,lon", "--coords", {"geographic": False}, [1, 2, 1, 0]),
        ("from_lat,from_lon,to_lat,to_lon", "--coords", {"coords": "3,4"}, [3, 4, 1, 0]),
        ("a,b,c,d", "--coords", {"coords": ["c", "a"], "weight": "col2"}, [3, 1, 2, 0]),
        ("", "--coords 1,2", {"coords": "1,2", "weight": "3", "radius": "col4"}, [1, 2, 3, 4]),
    ],
)
def test_ambiguous_columns_name_the_flag_that_settles_them(header, flag, choices, row):
    with pytest.raises(ValueError, match=flag):
        read(header + "\n1,2,3,4\n")
    assert rows_of(read(header + "\n1,2,3,4\n", **choices)) == [row]


def test_three_unnamed_columns_are_ambiguous():
    with pytest.raises(ValueError, match=r"--coords 1,2,3.*--weight col3"):
        read("1 2 3\n4 5 6\n")
    with pytest.raises(ValueError, match=r"--radius col3 or --radius 3\.0"):
        read("1 2 3\n4 5 6\n", coords="1,2", radius="3")


@pytest.mark.parametrize(
    ("header", "choices", "point"),
    [
        ("x,y,z,t", {}, [1, 2, 3]),
        ("x1,x2,x3,x4", {}, [1, 2, 3, 4]),
        ("x,y,height,t", {}, [1, 2]),
        ("x,y,z,t", {"coords": "t"}, [4]),
    ],
)
def test_dimensions(header, choices, point):
    assert read(header + "\n1,2,3,4\n", **choices).points.tolist() == [point]


def test_a_colour_is_not_a_radius():
    assert read("x,y,r,g,b\n1,2,255,0,0\n").columns.radius is None


@pytest.mark.parametrize(
    ("choices", "error", "message"),
    [
        ({"weight": "mass"}, ValueError, "--weight: there is no column 'mass'; the columns are"),
        ({"coords": "x,x"}, ValueError, "'x' is chosen for two roles"),
        ({"weight": "1"}, ValueError, "--weight none"),
        ({"radius": np.inf}, ValueError, "radius must be finite"),
        ({"unit": "furlong"}, ValueError, "unit must be one of"),
        ({"decimal": "dot"}, ValueError, "decimal must be"),
        ({"encoding": "klingon"}, ValueError, "not a known text encoding"),
        ({"sheet": "Towns"}, ValueError, "not a workbook"),
        ({"coords": [0, 1]}, TypeError, "coords must be names"),
        ({"weight": 3}, TypeError, "weight must be a string"),
        ({"radius": [1]}, TypeError, "radius must be"),
    ],
)
def test_bad_choices(choices, error, message):
    with pytest.raises(error, match=message):
        read(CLEAN, **choices)


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("lat,lon\n48.5,-2.25", {}),
        ("LNG,Latitude\n-2.25,48.5", {}),
        ("lon,lat\n-2.25,48.5", {"coords": "lon,lat"}),
        ("store_lng,store_lat\n-2.25,48.5", {}),
        ("pickupLatitude,pickupLongitude\n48.5,-2.25", {}),
        ("Breite;Länge\n48,500;-2,250", {}),
        ("x (deg),y (deg)\n-2.25,48.5", {}),
        ("lat,lon\n48°30'N,2°15'W", {}),
        ("lat,lon\n48.5 N,W2.25", {}),
        ("X,Y\n-2.25,48.5", {"geographic": True}),
        ("48.5,-2.25", {"geographic": True}),
    ],
)
def test_degrees_come_back_latitude_first(text, choices):
    table = read(text, **choices)
    assert (table.points.tolist(), table.geographic, table.unit) == ([[48.5, -2.25]], True, "km")


def test_degrees_are_planar_only_when_asked():
    assert not read("lat,lon\n48.5,-2.25", geographic=False).geographic
    assert "look like degrees" in notes_of(read("X,Y\n-122.41942,37.77493\n-118.24368,34.05223"))
    assert "degrees" not in notes_of(read(CLEAN))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n-80,25\n-122,48", r"line 3, column 1 \('lat'\): -122 is beyond 90.*swapped"),
        ("lat,lon\n5400000,600000", "--planar"),
        ("lat,lon\n40,400", "beyond 360 degrees of longitude"),
        ("lat,lon\n48°75'N,2", "is not a finite number"),
        ("lat (rad),lon (rad)\n0.8,0.1", "radians"),
        ("lat,ns,lon,ew\n48,N,2,W", "south and west negative"),
    ],
)
def test_impossible_degrees(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "asked", "unit", "row"),
    [
        ("x (m),y (m),Radius (km)", None, "m", [1, 2, 1, 3000]),
        ("x (km),y (m),radius", "m", "m", [1000, 2, 1, 3]),
        ("x,y,range_mm", "m", "m", [1, 2, 1, 0.003]),
        ("x,y,Radius (km)", None, "km", [1, 2, 1, 3]),
        ("x,y,radius", None, None, [1, 2, 1, 3]),
        ("lat,lon,Range [miles]", None, "mi", [1, 2, 1, 3]),
        ("lat,lon,Range [nmi]", "km", "km", [1, 2, 1, 5.556]),
        ("lat,lon,range (ft)", None, "m", [1, 2, 1, 0.9144]),
    ],
)
def test_units(header, asked, unit, row):
    table = read(header + "\n1,2,3\n", unit=asked)
    assert (table.unit, rows_of(table)) == (unit, [pytest.approx(row, rel=1e-15)])


@pytest.mark.parametrize("header", ["lat,lon,range (nm)", "x (m),y (m),range_dm"])
def test_an_unknown_unit_is_not_taken_for_the_default(header):
    with pytest.raises(ValueError, match="--unit"):
        read(header + "\n1,2,3\n")


def test_missing_radii_and_group_labels():
    text = "fix,x,y,range\n007,1,2,\n007,3,4,NaN\n1e3,5,6,7\n"
    table = read(text, group_by="fix", allow_missing=True)
    np.testing.assert_array_equal(table.radii, [np.nan, np.nan, 7])
    assert table.groups.tolist() == ["007", "007", "1e3"]
    assert "no radius in 2 of the rows: line 2, 3" in table.notes
    with pytest.raises(ValueError, match=re.escape("line 4, column 1 ('fix'): the cell is empty")):
        read(text.replace("1e3", ""), group_by="fix", allow_missing=True)


def test_sources(tmp_path):
    path = tmp_path / "towns.anything"
    path.write_text(CLEAN, encoding="utf-8")
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (path, str(path), binary, text, io.StringIO(CLEAN)):
            assert rows_of(gwfast.read(source)) == ROWS
        assert not binary.closed
    with pytest.raises(ValueError, match=re.escape(f"{path}: --weight")):
        gwfast.read(path, weight="mass")
    with pytest.raises(FileNotFoundError):
        gwfast.read(tmp_path / "absent.csv")
    with pytest.raises(TypeError, match="a path or an open file"):
        gwfast.read(3)


def test_a_table_is_immutable_and_pickles():
    pickled = pickle.dumps(read(CLEAN, group_by="name"))
    assert b"_files" not in pickled
    table = pickle.loads(pickled)
    assert isinstance(table, gwfast.Table)
    assert (rows_of(table), table.columns.group_by) == (ROWS, "name")
    assert "3 planar points" in repr(table)
    with pytest.raises(dataclasses.FrozenInstanceError):
        table.unit = "m"
    for array in (table.points, table.radii, table.weights, table.groups):
        assert not array.flags.writeable
