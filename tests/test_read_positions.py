"""Positions in one cell, the ways out of a refusal, and more names and spellings."""

import re
import struct

import pytest

from test_read_text import CLEAN, ROWS, notes_of, read, rows_of

PLACES = [[48.5, -2.25], [-33.75, 18.425]]


def table_of(name, *cells, **choices):
    quoted = ['"' + cell.replace('"', '""') + '"' for cell in cells]
    return read(f"site,{name},demand\n" + "".join(f"A,{cell},3\n" for cell in quoted), **choices)


@pytest.mark.parametrize(
    ("name", "template"),
    [
        ("where", "POINT ({1} {0})"),
        ("where", "point({1} {0})"),
        ("where", "SRID=4326;POINT Z ({1} {0} 12)"),
        ("where", "MULTIPOINT (({1} {0}))"),
        ("where", "{0}, {1}"),
        ("where", "{0},{1}"),
        ("where", "{0}°, {1}°"),
        ("where", "({0}, {1})"),
        ("where", "geo:{0},{1}"),
        ("where", "12 High St\nAyr\n({0}, {1})"),
        ("where", "{{'longitude': '{1}', 'latitude': '{0}', 'human_address': ''}}"),
        ("where", "lat={0}&lng={1}"),
        ("where", '{{"type": "Point", "coordinates": [{1}, {0}]}}'),
        ("lng_lat", "[{1}, {0}]"),
        ("Lon/Lat", "{1}, {0}"),
        ("latlon", "{0} {1}"),
    ],
)
def test_degrees_in_one_cell(name, template):
    table = table_of(name, *(template.format(*place) for place in PLACES))
    assert (rows_of(table), table.geographic) == ([[*place, 3, 0] for place in PLACES], True)


@pytest.mark.parametrize(
    "cell",
    [
        "48°30'N 2°15'W",
        "2°15′00″W, 48°30′00″N",
        "N48°30.0' W002°15.0'",
        "48.5N 2.25W",
        "48.5° N, 2.25° W",
        "48 30 00 N 2 15 00 W",
        "48°30' -2°15'",
        "48,5; -2,25",
        struct.pack("<BIIdd", 1, 1 | 1 << 29, 4326, -2.25, 48.5).hex().upper(),
    ],
)
def test_angles_and_binary_in_one_cell(cell):
    assert table_of("where", cell).points.tolist() == PLACES[:1]


def test_a_file_of_nothing_but_positions():
    assert read("WKT\nPOINT (-2.25 48.5)\nPOINT (18.425 -33.75)\n").points.tolist() == PLACES
    assert read("(48.5, -2.25)\n(-33.75, 18.425)\n").points.tolist() == PLACES


@pytest.mark.parametrize("cell", ["[-2.25, 48.5]", "-2.25 48.5", "-2.25,48.5,0"])
def test_an_open_order_is_asked_for(cell):
    with pytest.raises(ValueError, match="--coords lat,lon or --coords lon,lat"):
        table_of("where", cell)
    for coords in ("lon,lat", "where:lon,lat"):
        assert table_of("where", cell, coords=coords).points.tolist() == PLACES[:1]
    assert not table_of("where", cell, coords="x,y").geographic


def test_the_numbers_may_settle_the_order_or_the_kind():
    assert table_of("p", "[-122.42, 37.77]").points.tolist() == [[37.77, -122.42]]
    for cell in ("POINT (530000 180000)", "[530000, 180000]", "{'y': 180000, 'x': 530000}"):
        table = table_of("p", cell)
        assert (table.points.tolist(), table.geographic) == ([[530000, 180000]], False)
    assert table_of("p", "POINT Z (1 2 3)", geographic=False).points.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("odd", ["48.5", "POINT (-2.25 48.5)", "unknown", "48.5, -2.25, 7"])
def test_a_cell_unlike_the_others_is_placed(odd):
    with pytest.raises(
        ValueError, match=re.escape(f"line 4, column 2 ('p'): '{odd}' is not a point")
    ):
        table_of("p", "48.5, -2.25", "48.75, -2.25", odd)


def test_two_columns_of_positions_and_other_shapes():
    text = "from;to\n48.5, -2.25;-33.75, 18.425\n"
    with pytest.raises(ValueError, match="any of 'from', 'to'; choose with --coords"):
        read(text)
    assert read(text, coords="to").points.tolist() == PLACES[1:]
    with pytest.raises(ValueError, match="holds a POLYGON"):
        table_of("p", "POLYGON ((0 0, 1 0, 1 1, 0 0))")


@pytest.mark.parametrize(
    "cell", ["{'latitude': 48.5, 'longitude': -2.25}", "lat: 48.5, lon: -2.25"]
)
def test_keys_in_a_cell_are_no_header(cell):
    table = read("at\trange\tabout\n-\tm\t\n" + f"{cell}\t7\topen 9 to 5\n" * 3)
    assert (rows_of(table), table.unit) == ([[48.5, -2.25, 1, 7]] * 3, "m")


def test_columns_of_their_own_come_before_a_cell():
    assert read('x,y,p\n1,2,"48.5, -2.25"\n').points.tolist() == [[1, 2]]


def test_missing_rows_are_counted_and_still_add_up():
    text = CLEAN + "Cod,,,6,1\nDee,1,1,NA,1\nTotal,0,0,1240,0\n"
    table = read(text, allow_missing=True)
    assert rows_of(table) == ROWS
    assert "skipped 1 line with no coordinates: line 5" in table.notes
    assert "skipped 1 line with no weight: line 6" in table.notes
    cells = ("POINT EMPTY", "POINT (-2.25 48.5)", "POINT (-2.25 48.5)", "")
    assert len(table_of("p", *cells, allow_missing=True).points) == 2


@pytest.mark.parametrize(
    ("header", "coords", "weight"),
    [
        ("x,y,Order quantity,t", ("x", "y"), "Order quantity"),
        ("x,y,Tonnes,t", ("x", "y"), "Tonnes"),
        ("x,y,volume_m3,t", ("x", "y"), "volume_m3"),
        ("x,y,volume,demand", ("x", "y"), "demand"),
        ("x,y,volume,orders", ("x", "y"), None),
        ("x,y,order,t", ("x", "y"), None),
        ("lngs,lats,a,b", ("lats", "lngs"), None),
        ("lats,lngs,x,y", ("x", "y"), None),
    ],
)
def test_further_names_rank_below_the_usual_ones(header, coords, weight):
    assert read(header + "\n1,2,3,4\n").columns[:2] == (coords, weight)


def test_the_negatives_of_accountants():
    table = read('x,y\n(1),(2)\n(2.5),2.5-\n"(1,200.5)",3\n')
    assert table.points.tolist() == [[-2.5, -2.5], [-1200.5, 3]]
    assert "skipped as the columns' numbers: line 2" in table.notes


@pytest.mark.parametrize("template", ["${}", "{} €", "{}%", "CHF {}"])
def test_a_sign_that_all_weights_share(template):
    text = f"x;y;weight\n1;2;{template.format('1 200,5')}\n3;4;{template.format(7)}\n"
    assert read(text).weights.tolist() == [1200.5, 7]
    for odd in ("8", "£8"):
        with pytest.raises(ValueError, match=r"line 4.*does not bear the same sign"):
            read(f"{text}5;6;{odd}\n")


def test_skipping_rows():
    text = "1,2\n3,4\nx,y\n5,6\n"
    with pytest.raises(ValueError, match="--skip-rows 2"):
        read(text)
    assert read(text, skip_rows=2).points.tolist() == [[5, 6]]


@pytest.mark.parametrize(
    ("text", "choices", "message"),
    [
        ("a,b\n1,2", {"lat": "a"}, "--lat and --lon go together"),
        ("a,b\n1,2", {"lat": "a", "lon": "c"}, "--lon: there is no column 'c'"),
        ("a,b\n1,2", {"lat": "a", "lon": "b", "coords": "a,b"}, "cannot go with --coords"),
        ("x,y\n1,2", {"layer": "a"}, "no layers"),
        ("x,y\n48°30'N,2°15'W", {}, "give --lat and --lon"),
        ("lat,lon\n48°30'E,2°15'N", {}, "a latitude is N or S"),
        ("x,y,range\n1,2,wide", {}, "give --radius none"),
        ("lat,min,lon,min\n48,30,2,15", {}, "minutes in the next column"),
    ],
)
def test_advice_fits_its_cause(text, choices, message):
    with pytest.raises(ValueError, match=message):
        read(text, **choices)


@pytest.mark.parametrize(
    ("tiers", "radius"),
    [
        (",Position (km),,\nname,x,y,radius (m)", 0.5),
        ("Name,Position (km),,Radius\n,x,y,m", 0.5),
        (",Depot coordinates (km),,\nname,x,y,radius (m)", 0.5),
        ("name,x (km),y (km),Radius (m)\nname,x (km),y (km),goal", 0.5),
        ("Sites within 5 km,,,\nname,x,y,radius (m)", 500),
    ],
)
def test_units_in_an_upper_tier(tiers, radius):
    assert read(tiers + "\nA,1,2,500\n").radii.tolist() == [radius]


def test_comments_in_a_table_that_does_not_start_at_the_left():
    table = read(",name,x,y\n,a,1,2\n,# closed,9,9\n,b,3,4\n")
    assert table.points.tolist() == [[1, 2], [3, 4]]
    assert "skipped as comments" in notes_of(table)
    assert len(read("zone,name,x,y\nN,a,1,2\n,#2,9,9\n").points) == 2


@pytest.mark.parametrize(
    "text",
    [
        "30081,oops\n20339,0.6\n-40978,-7.9\n16613,3.8\n",
        ",0.5\n20339,0.6\n-40978,-7.9\n16613,3.8\n",
        '"";"-6.7"\n"3685.570";"6.2"\n"29396.005";"-8.2"\n',
    ],
)
def test_a_spoilt_first_row_is_not_the_heading_of_a_column_of_pairs(text):
    with pytest.raises(ValueError, match="line 1"):
        read(text + "\nSource: a census\n")
