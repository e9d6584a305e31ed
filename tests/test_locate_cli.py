"""`gwfast locate`: what it prints, writes and draws."""

import csv
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import gwfast
from gwfast._cli import main
from gwfast.plot._placement import draw_placement

SHOPS = """name,zip,lat,lon,demand,distance
=Añejo,00501,40.0,-74.0,5,far
Bee,1e5,40.10,-74.0,1,near
Cee,02134,34.0,-118.0,1,far
Dee,,34.0,-118.2,7,near
"""
LINE = "x,y\n0,0\n1,0\n2,0\n10,0\n11,0\n12,0\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("shops.csv").write_text(SHOPS, encoding="utf-8")
    Path("line.csv").write_text(LINE)
    return lambda words: (main(["locate", *words.split()]), *capsys.readouterr())


def rows_of(name):
    with open(name, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_table_names_each_facility_with_its_load_and_distances(run):
    code, out, _ = run("shops.csv -k 2 --radius none --plot map.png")
    header, *lines = [line.split() for line in out.splitlines()]
    assert code == 0
    assert header == ["facility", "lat", "lon", "points", "load", "mean_km", "max_km", "near"]
    assert sorted(line[1:] for line in lines[:2]) == [
        ["34.000000", "-118.200000", "2", "8", "2.3096", "18.477", "Dee"],
        ["40.000000", "-74.000000", "2", "6", "1.8506", "11.104", "=Añejo"],
    ]
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_the_rows_come_back_with_their_facility_and_their_text(run):
    assert run("shops.csv -k 2 --radius none -o depots.csv --assignments rows.csv")[0] == 0
    depots, rows = {row["facility"]: row for row in rows_of("depots.csv")}, rows_of("rows.csv")
    assert [row["name"] for row in rows] == ["'=Añejo", "Bee", "Cee", "Dee"]
    assert [row["zip"] for row in rows] == ["'00501", "'1e5", "'02134", ""]
    assert [row["distance"] for row in rows] == ["far", "near", "far", "near"]
    assert [float(row["lon"]) for row in rows] == [-74, -74, -118, -118.2]
    assert [float(depots[row["facility"]]["load"]) for row in rows] == [6, 6, 8, 8]
    assert float(rows[1]["distance_2"]) == pytest.approx(11.10356, abs=1e-5)


def test_json_and_geojson(run):
    printed = json.loads(
        run("shops.csv -k 2 --radius none --json -o depots.geojson --assignments rows.json")[1]
    )
    features = json.loads(Path("depots.geojson").read_text())["features"]
    assert [feature["geometry"]["coordinates"][::-1] for feature in features] == printed["x"]
    assert [feature["properties"] for feature in features] == printed["facilities"]
    rows = json.loads(Path("rows.json").read_text())
    assert (rows[0]["name"], rows[0]["zip"], rows[0]["demand"]) == ("=Añejo", "00501", 5)
    assert [row["facility"] - 1 for row in rows] == printed["labels"]


def test_a_range_of_k(run):
    code, out, _ = run("line.csv -k 1:3 --capacity 4 -o costs.csv --plot costs.svg")
    lines = [line.split() for line in out.splitlines()]
    assert (code, lines[1], lines[3][:3]) == (0, ["1", "impossible"], ["3", "3", "25.0%"])
    assert [(row["k"], round(float(row["fun"]), 9)) for row in rows_of("costs.csv")] == [
        ("2", 4),
        ("3", 3),
    ]
    assert "<svg" in Path("costs.svg").read_text()


def test_fixed_facilities_come_first(run):
    Path("old.csv").write_text("x,y\n-1,0\n")
    printed = json.loads(run("line.csv -k 1 --fixed old.csv --json")[1])
    assert printed["x"] == [[-1, 0], [11, 0]]
    assert [facility["fixed"] for facility in printed["facilities"]] == [True, False]


def test_a_broken_limit_exits_with_1(run):
    code, out, err = run("line.csv -k 2 --capacity 2,4 --max-distance 1.5 --time-limit 0.1 --json")
    assert (code, json.loads(out)["success"]) == (1, False)
    assert "found no plan within the limits" in err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("-k 3:1", "crossed"),
        ("-k two", "not a whole number"),
        ("-k 1:2 --capacity 2", "total capacity is only 4"),
        ("-k 2 --capacity 5,000", "write 5000"),
        ("-k 1:3 --assignments rows.csv", "one plan"),
        ("-k 2 -o same.csv --assignments same.csv", "the same file"),
        ("-k 2 --fixed shops.csv -o shops.csv", "overwrite the input"),
        ("-k 2 --fixed shops.csv", "not of the same kind"),
    ],
)
def test_mistakes_are_named(run, words, said):
    code, out, err = run(f"line.csv {words}")
    assert (code, out) == (2, "")
    assert said in err


def test_the_map_colours_points_by_facility_and_has_no_seam():
    places = np.array([[0, 179.0], [1, -179], [0, -178], [20, 170], [21, 170]])
    plan, ax = gwfast.geo.locate(*places.T, 2), Figure().add_subplot()
    draw_placement(ax, places, np.ones(5), plan, 0, True)
    colours = [tuple(colour) for colour in ax.collections[1].get_facecolors()]
    assert colours[0] == colours[1] == colours[2] != colours[3] == colours[4]
    assert np.ptp(ax.get_xlim()) < 40


def test_the_example_keeps_its_limits():
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "depots.py"))
    free, limited = example["free"], example["limited"]
    assert limited.success
    assert limited.loads.max() <= example["CAPACITY"] < free.loads.max()
    assert limited.distances.max() <= example["REACH"]
    assert free.fun < limited.fun
