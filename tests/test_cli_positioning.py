"""Logs of ranges, tracks, ellipses and the further models, from the command line."""

import json
from pathlib import Path

import numpy as np
import pytest

from test_cli import csv_rows, run  # noqa: F401

ANCHORS = "id,x,y\nk1,0,0\nk2,6,0\nk3,0,8\n"
NUMBERED = ANCHORS.replace("k", "")
WIDE = "time,k1,k2,k3\n1,5,5,5\n2,10,8,6\n"
LONG = "scan,id,rttDist\n1,k1,5\n1,k2,5\n1,k3,5\n2,k1,10\n2,k2,8\n2,k3,6\n"
MILLIMETRES = "100\t0\t5000\t5000\t5000\n200\t0\t10000\t8000\t6000\n300\t0\t5000\t5000\t5000\n"
FIXES = [[3, 4], [6, 8]]


@pytest.fixture
def solve(run):  # noqa: F811
    return lambda flags, text: run(f"solve in.csv {flags}", text)


@pytest.fixture
def locate(solve):
    def locate(log, flags="", anchors=ANCHORS):
        Path("anchors.csv").write_text(anchors)
        return solve(f"--anchors anchors.csv --loss squared --json {flags}", log)

    return locate


@pytest.mark.parametrize(
    ("log", "flags", "anchors"),
    [
        (WIDE, "", ANCHORS),
        (LONG, "", ANCHORS),
        (LONG.upper(), "", ANCHORS),
        (WIDE.replace("k", ""), "", NUMBERED),
        (LONG.replace("k", ""), "", NUMBERED),
        (WIDE.replace("k", "d"), "", NUMBERED),
        (WIDE.replace("k", "range"), "", "x,y\n0,0\n6,0\n0,8\n"),
        (WIDE.replace("k", "port"), "--ranges port1,port2,port3", ANCHORS),
        (
            "t;K3 (cm);rssi_k1;range_k1_cm;k2 (cm)\n1;500;-60;500;500\n2;600;-70;1000;800",
            "",
            ANCHORS,
        ),
        ("anchor,range\nk1,5\nk2,5\nk3,5\nk1,10\nk2,8\nk3,6\n", "", ANCHORS),
        ("t,mac,range\n.1,k1,5\n.2,k2,5\n.3,k3,5\n.4,k1,10\n.5,k2,8\n.6,k3,6\n", "", ANCHORS),
        ("tag,t,id,r\na,1,k1,5\nb,1,k1,10\na,1,k2,5\nb,1,k2,8\na,1,k3,5\nb,1,k3,6\n", "", ANCHORS),
        (LONG + "2,k9,1\n", "--allow-missing", ANCHORS),
        ("time,k1,k2,k3,k4\n1,5,5,5,\n1,10,8,6,-1\n", "--allow-missing", ANCHORS + "k4,9,9\n"),
        (MILLIMETRES, "--range-unit mm", ANCHORS),
        (MILLIMETRES, "--range-unit mm --ranges 3,4,5 --unit m", ANCHORS),
    ],
    ids=lambda value: value[:25],
)
def test_logs(locate, log, flags, anchors):
    outcome = locate(log, flags, anchors)
    assert outcome.code == 0, outcome.err
    np.testing.assert_allclose([fix["x"] for fix in outcome.json[:2]], FIXES, atol=1e-8)


@pytest.mark.parametrize(
    ("log", "flags", "message"),
    [
        (LONG + "2,k9,1\n", "", "lacks 'k9', of the column 'id'; --allow-missing"),
        ("scan,id\n1,k1\n1,k2\n", "", "choose with --ranges"),
        (MILLIMETRES, "", "give --range-unit mm"),
        (WIDE.replace("k", "port"), "", "as in --ranges col2,col3,col4"),
        (WIDE, "--ranges time,k1", "--ranges has 2 columns for 3 anchors"),
        (WIDE + "3,5,far,5\n", "", "line 4, column 3 ('k2'): 'far'"),
        ("tag,k1,k2,k3\na,5,5,5\nb,5,5,5\n", "--track", "follows one target"),
        (WIDE, "-o anchors.csv", "would overwrite the input"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_logs(locate, log, flags, message):
    code, _, err = locate(log, flags)
    assert (code, message in err) == (2, True), err


def test_doubts_about_a_log_are_warnings(locate):
    err = locate("time,k1,k2,k3,k9\n1,5,5,0,5\n").err
    assert "warning: left out, since no anchor has its name: 'k9'" in err
    assert "warning: the log has 1 range of 0" in err


@pytest.mark.parametrize("side", [1, -1])
def test_a_track_keeps_to_its_side_and_is_drawn(locate, side):
    pytest.importorskip("matplotlib")
    log = "time,k1,k2\n1,5,5\n2,,\n3,10,8\n"
    flags = f"--track --x0 3,{side} -o out.csv --plot out.svg"
    assert locate(log, flags, "id,x,y\nk1,0,0\nk2,6,0\n").code == 1
    heights = [row["y"] and round(float(row["y"]), 6) for row in csv_rows("out.csv")]
    assert heights == [4 * side, "", 8 * side]
    assert "<!-- k2 -->" in Path("out.svg").read_text(encoding="utf-8")


def test_the_ellipse(solve):
    text = "x,y,range\n0,0,15.6\n3,0.5,14.42\n6,0,15.18\n2.5,-1.5,16.54\n"
    outcome = solve("--loss squared --sigma 0.1 -o out.csv", text)
    covariance = [[0.129504, -0.009656], [-0.009656, 0.003283]]  # From SciPy's Jacobian.
    minor, major = np.sqrt(5.991465 * np.linalg.eigvalsh(covariance))
    (row,) = csv_rows("out.csv")
    written = [float(row[key]) for key in ("cov_x_x", "cov_x_y", "ellipse_major", "ellipse_minor")]
    assert written == pytest.approx([*covariance[0], major, minor], rel=1e-3)
    assert f"95% ellipse  semi-axes {major:.3g} and {minor:.3g}" in outcome.out
    assert "larger than --sigma can explain" in solve("--loss squared --sigma 1e-4", text).err


def test_a_disbelieved_range_is_named(solve, locate):
    text = "x,y,range\n9,9,\n0,0,5\n6,0,5\n0,8,5\n6,8,9\n3,0,4\n"
    flags = "--loss cauchy --scale 0.1 --allow-missing"
    assert "disbelieved  line 6\n" in solve(flags, text).out
    log = "t,k1,k2,k3,k4,k5\n1,5,5,5,5,4\n2,,5,5,9,4\n"
    fixes = locate(log, flags, ANCHORS + "k4,6,8\nk5,3,0\n").json
    assert [fix["missed_at"] for fix in fixes] == [[], ["k4"]]


def test_new_fields_come_last(run):  # noqa: F811
    first = "fun nit nfev njev success status message log_fun method certified lower_bound gap"
    first = [*first.split(), "seconds"]
    command = "compare in.csv --methods newton --sigma 1 -o out."
    run(command + "csv")
    assert [*csv_rows("out.csv")[0]][:16] == ["x", "y", *first, "alternatives"]
    answer = run(command + "geojson --json").json[0]
    assert [*answer][14:16] == ["alternatives", "seconds"]
    (feature,) = json.loads(Path("out.geojson").read_text())["features"]
    assert [*feature["properties"]][:14] == [*first, "alternative"]


def test_a_free_offset(solve):
    text = "x,y,range\n0,0,6.748\n34,2,17.23\n31,27,12.039\n-2,24,0\n15,-6,11.659\n"
    outcome = solve("--loss squared --offset free -o out.csv", text)
    (row,) = csv_rows("out.csv")
    written = [float(row[key]) for key in ("x", "y", "offset")]
    assert written == pytest.approx([8.499966, 17.250082, 12.482497], abs=1e-6)
    assert "offset       12.482497" in outcome.out
    assert solve("--loss squared --offset -5:10 --json", text).json["offset"] == pytest.approx(10)


def test_a_log_on_the_globe_within_bounds(locate):
    geod = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    lat, lon, track = [-17, -17], [179.99, -179.99], [(-17.01, 179.995), (-17.02, -179.995)]
    log = "t,k1 (m),k2 (m)\n" + "".join(
        "{},{},{}\n".format(k, *geod.inv(lon, lat, [x, x], [y, y])[2])
        for k, (y, x) in enumerate(track)
    )
    anchors = "id,lat,lon\nk1,-17,179.99\nk2,-17,-179.99\n"
    fixes = locate(log, "--bounds :-17,179:-179", anchors).json
    np.testing.assert_allclose([[fix["lat"], fix["lon"]] for fix in fixes], track, atol=1e-8)
    assert [fix["alternatives"] for fix in fixes] == [[], []]


def test_slant_ranges(solve):
    text = (
        "lat,lon,altitude (m),range (m)\n46.512,8.021,1210,2537\n46.538,8.064,1985,3416.2\n"
        "46.497,8.075,1460,4550.2\n46.529,8.012,2330,2178.4\n"
    )
    assert "for slant ranges, give --height" in solve("--loss squared", text).err
    for height in ("3400", "free"):
        answer = solve(f"--loss squared --height {height} --json", text).json
        assert answer["x"] == pytest.approx([46.52, 8.033001], abs=2e-6)
        assert answer["height"] == pytest.approx(3400, abs=0.03)
    assert "height       3400.0" in solve("--loss squared --height free", text).out


def test_the_points_that_decide_a_max(solve, run):  # noqa: F811
    text = "x,y\n0,0\n5,1\n10,0\n5,-2\n"
    flags = "--loss absolute --criterion max"
    outcome = solve(f"{flags} -o out.csv", text)
    assert "deciding     lines 2, 4\nF            5\n" in outcome.out
    assert csv_rows("out.csv")[0]["deciding_at"] == "'2; 4"
    assert "note: left out newton" in run(f"compare in.csv {flags}", text).err


def test_the_goals_that_are_missed(solve):
    answer = solve("--loss hamming --scale 1 --json", "x,y,w\n0,0,2\n9,9,3\n1,0,2\n").json
    assert (answer["fun"], answer["missed"], answer["missed_at"]) == (3, [1], [3])
