"""The command line, run in this process."""

import contextlib
import csv
import io
import json
import os
import shlex
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import gwfast
from gwfast._cli import commands, main, terminal, writers
from gwfast._names import METHODS

PAPER = (Path(__file__).parents[1] / "examples" / "paper30.csv").read_text()
# Exact ranges to (3, 4) and to (6, 8), with the two fixes' rows mixed.
FIXES = "fix,x,y,range\n007,0,0,5\nb,0,0,10\n007,6,0,5\nb,6,0,8\n007,0,8,5\nb,0,8,6\n"
FIJI = """fix,lat,lon,range (km)
a,-16,178.6,230.4824774905
a,-18.5,179.4,148.3388996697
a,-17.2,-178.9,98.2101474313
"""
MIRRORED = "x,y,range\n0,0,5\n8,0,5\n"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder, with `text` in the file in.csv."""
    monkeypatch.chdir(tmp_path)

    def run(command, text=PAPER):
        Path("in.csv").write_text(text, encoding="utf-8")
        return Outcome(main(shlex.split(command)), *capsys.readouterr())

    return run


def csv_rows(name):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_papers_example(run):
    code, out, err = run("solve in.csv")
    assert code == 0
    assert out.splitlines()[:4] == [
        "x, y         8.342774, 8.084020",
        "F            45120.99",
        "certified    yes",
        "lower bound  45120.99",
    ]
    assert err == "note: read 30 points: coordinates 'x', 'y'; weight 'weight'; radius 'radius'\n"


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--loss Squared -p inf", {"loss": "squared", "p": np.inf}),
        ("-a -1e-1 -b 2 -p 1.5", {"a": -0.1, "b": 2, "p": 1.5}),
        ("--method BFGS --x0 -2,2 --tol 1e-3", {"method": "bfgs", "x0": [-2, 2], "tol": 1e-3}),
        ("--bounds -5:5,3", {"bounds": [(-5, 5), (3, 3)]}),
        ("--bounds 0:5 --x0 2", {"bounds": [(0, 5), (0, 5)], "x0": [2, 2]}),
        ("--bounds 9:,:7", {"bounds": [(9, np.inf), (-np.inf, 7)]}),
        ("-a -1 --gap 0.1 --workers 1", {"a": -1, "gap": 0.1}),
        ("-a -1 --max-boxes 2", {"a": -1, "max_boxes": 2}),
        ("--method ica", {"method": "ica", "rng": 0}),
        ("--method ica --seed 5", {"method": "ica", "rng": 5}),
        ("--weight none --radius 2.5", {"weights": 1, "radii": 2.5}),
    ],
)
def test_json_is_the_librarys_result(run, flags, keywords):
    points, radii, weights = gwfast.datasets.paper30(1)
    result = gwfast.solve(points, **{"radii": radii, "weights": weights} | keywords)
    expected = {key: np.asarray(value).tolist() for key, value in result.items()}
    assert run(f"solve in.csv --json {flags}").json == expected


def test_a_value_beyond_a_double(run):
    text = "x,y\n0,0\n2000,0\n"  # F = 2·e^1000
    answer = run("solve in.csv --json", text).json
    assert (answer["fun"], answer["log_fun"]) == (None, pytest.approx(1000 + np.log(2)))
    _, out, err = run("solve in.csv", text)
    assert "F            3.940142e+434" in out
    assert "worst miss" in err


def test_standard_input(run, monkeypatch):
    Path("piped.csv").write_bytes(PAPER.encode("utf-16"))
    with open("piped.csv") as piped:
        monkeypatch.setattr(sys, "stdin", piped)
        assert run("solve - --json").json["fun"] == pytest.approx(45120.99, abs=0.01)
        assert "would overwrite the input" in run("solve - -o piped.csv").err


def test_a_tie_is_pointed_out(run):
    code, out, err = run("solve in.csv --loss squared -o out.csv", MIRRORED)
    assert code == 0
    assert {line[13:] for line in out.splitlines()[:2]} == {
        "4.0000000, 3.0000000",
        "4.0000000, -3.0000000",
    }
    assert "warning: the answer is not unique" in err
    (row,) = csv_rows("out.csv")
    other = [float(text) for text in row["alternatives"].strip("()").split()]
    assert other == pytest.approx([4, -float(row["y"])])


def test_not_converged_exits_with_1(run):
    outcome = run("solve in.csv --method bfgs --maxiter 1 --json")
    assert (outcome.code, outcome.json["success"]) == (1, False)
    assert "warning: not solved: reached the iteration limit" in outcome.err


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("", PAPER, "required: command"),
        ("solve absent.csv", PAPER, "absent.csv: No such file"),
        ("solve in.csv", "x,y\n1,2\n3,oops\n", "in.csv: line 3, column 2 ('y'): 'oops'"),
        ("solve in.csv", "x,y,w\n1,2,0\n", "weights are all zero"),
        ("solve in.csv --allow-missing", "x,y,r\n1,2,\n", "no row has a radius"),
        ("solve in.csv --loss cubic", PAPER, "invalid choice"),
        ("solve in.csv --loss huber", PAPER, "needs --scale"),
        ("solve in.csv --scale 2", PAPER, "--scale belongs to huber"),
        ("solve in.csv --method simplex", PAPER, "'simplex' is not one of auto, newton"),
        ("solve in.csv -a 0", PAPER, "a must be"),
        ("solve in.csv -p 0.5", PAPER, "p must be at least 1"),
        ("solve in.csv --loss squared -a 2", PAPER, "mean nothing to squared"),
        ("solve in.csv --seed=-1", PAPER, "--seed must not be negative"),
        ("solve in.csv --bounds 0:1,:,:", PAPER, "write --bounds LOW:HIGH,LOW:HIGH"),
        ("solve in.csv --bounds 5:1,:", PAPER, "'5:1' is crossed"),
        ("solve in.csv --bounds a:b", PAPER, "such as 0:10,-5:5"),
        ("solve in.csv --x0 1,2,3", PAPER, "--x0 has 3 parts"),
        ("solve in.csv -p 1", FIJI, "-p needs planar coordinates"),
        ("solve in.csv --bounds 0:1", FIJI, "--bounds has 1 part,"),
        ("solve in.csv --unit ft", FIJI, "on the globe, --unit is one of"),
        ("solve in.csv -o ./in.csv", PAPER, "would overwrite the input"),
        ("solve in.csv -o out.xlsx", PAPER, "must end in one of .csv, .json, .geojson"),
        ("solve in.csv -o absent/out.csv", PAPER, "there is no folder"),
        ("solve in.csv --coords x -o out.geojson", PAPER, "GeoJSON holds 2 or 3 coordinates"),
        ("solve in.csv --plot out.txt", PAPER, "must end in one of .png"),
        ("solve in.csv --group-by fix --plot out.png", FIXES, "cannot go with --group-by"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_input_exits_with_2(run, command, text, message):
    code, out, err = run(command, text)
    assert (code, out) == (2, "")
    assert message in err
    assert os.listdir() == ["in.csv"]
    assert Path("in.csv").read_text() == text


def test_help_and_version(run):
    assert run("--version") == (0, f"gwfast {gwfast.__version__}\n", "")
    assert "--group-by" in run("solve --help").out
    assert "--methods" in run("compare --help").out


def test_groups(run):
    command = "solve in.csv --loss squared --group-by fix"
    answers = run(f"{command} --json", FIXES).json
    assert [answer["group"] for answer in answers] == ["007", "b"]
    np.testing.assert_allclose([answer["x"] for answer in answers], [[3, 4], [6, 8]])
    assert [line.split()[:3] for line in run(command, FIXES).out.splitlines()] == [
        ["group", "x", "y"],
        ["007", "3.0000000", "4.0000000"],
        ["b", "6.0000000", "8.0000000"],
    ]


def test_a_group_without_data_does_not_spoil_the_rest(run):
    text = FIXES + "b,9,9,\nc,0,0,NaN\n"
    outcome = run("solve in.csv --loss squared --group-by fix --allow-missing --json", text)
    assert outcome.code == 1
    assert outcome.json[1]["x"] == pytest.approx([6, 8])
    assert (outcome.json[2]["x"], outcome.json[2]["status"]) == ([None, None], 4)
    assert "not solved (1 of 3 groups: 'c')" in outcome.err


@pytest.mark.parametrize("flags", ["", "--unit mi"])
def test_latitude_and_longitude(run, flags):
    pytest.importorskip("pyproj")
    answer = run(f"solve in.csv --loss squared --json -o out.geojson {flags}", FIJI).json
    assert [answer["lat"], answer["lon"]] == answer["x"] == pytest.approx([-17.4, -179.8], abs=1e-7)
    (feature,) = json.loads(Path("out.geojson").read_text())["features"]
    assert feature["geometry"] == {"type": "Point", "coordinates": answer["x"][::-1]}
    np.testing.assert_allclose(gwfast.read("out.geojson").points, [answer["x"]])


def test_groups_on_the_globe(run):
    pytest.importorskip("pyproj")
    command = "solve in.csv --loss squared --group-by fix --allow-missing -o out.csv"
    assert run(command, FIJI + "b,10,20,0\nc,1,2,\n").code == 1
    first, second, third = ([row["lat"], row["lon"]] for row in csv_rows("out.csv"))
    assert [*map(float, first + second)] == pytest.approx([-17.4, -179.8, 10, 20], abs=1e-7)
    assert third == ["", ""]


def test_planar_degrees_only_when_asked(run):
    answer = run("solve in.csv --planar --loss squared --json", "lat,lon\n0,179\n2,-179\n").json
    assert answer["x"] == pytest.approx([1, 0], abs=1e-9)


def test_compare(run):
    code, out, _ = run("compare in.csv --x0 2,2")
    header, *rows = (line.split() for line in out.splitlines())
    assert code == 0
    assert header == ["method", "x", "y", "F", "iterations", "evaluations", "ms", "status"]
    assert [(row[0], row[3]) for row in rows] == [(method, "45120.99") for method in METHODS]


def test_compare_some_methods(run):
    outcome = run("compare in.csv --methods newton,weiszfeld --maxiter 1 --json")
    assert outcome.code == 1
    assert [(answer["method"], answer["nit"]) for answer in outcome.json] == [
        ("newton", 1),
        ("weiszfeld", 1),
    ]
    assert all(answer["seconds"] > 0 for answer in outcome.json)


def test_each_output_holds_the_printed_answer(run):
    answer = run("solve in.csv --json -o out.json").json
    assert json.loads(Path("out.json").read_text()) == answer
    run("solve in.csv -o out.CSV")
    (row,) = csv_rows("out.CSV")
    assert [float(row[name]) for name in ("x", "y", "fun")] == [*answer["x"], answer["fun"]]
    assert "coordinates are planar" in run("solve in.csv -o out.geojson").err
    (feature,) = json.loads(Path("out.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == answer["x"]
    assert feature["properties"]["fun"] == answer["fun"]


def test_labels_stay_text_in_a_spreadsheet(run):
    changed = ["=1+1", "@B2", "007", "1e3", "1-2", "MARCH1", "TRUE", "12345678901234567"]
    kept = ["Zürich", "12", "Lot 7"]
    text = "label,x,y\n" + "".join(f"{label},1,2\n" for label in changed + kept)
    assert run("solve in.csv --group-by label -o out.csv", text).out == ""
    assert [row["group"] for row in csv_rows("out.csv")] == ["'" + c for c in changed] + kept
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    answers = run("solve in.csv --group-by label --json", text).json
    assert [answer["group"] for answer in answers] == changed + kept


def test_a_link_to_the_input_is_not_overwritten(run):
    os.symlink("in.csv", "link.csv")
    assert "would overwrite the input" in run("solve in.csv -o link.csv").err


@pytest.mark.parametrize(
    ("error", "code"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failed_write_leaves_the_old_file(run, monkeypatch, error, code):
    def fail(answers, stream):
        stream.write("half")
        raise error

    monkeypatch.setitem(writers.WRITERS, ".csv", fail)
    Path("out.csv").write_text("old")
    outcome = run("solve in.csv -o out.csv")
    assert outcome.code == code
    assert ("45120.99" in outcome.out) == (code == 2)
    assert (sorted(os.listdir()), Path("out.csv").read_text()) == (["in.csv", "out.csv"], "old")


@pytest.mark.parametrize(
    ("command", "text", "label"),
    [
        ("solve", "Easting,Northing\n0,0\n1,0\n0,1\n", "Northing"),
        ("solve", "x,y,z\n0,0,2\n1,0,2\n0,1,2\n", "x   (section at z = 2)"),
        ("solve --loss squared", FIJI, "latitude"),
        ("compare --methods newton,bfgs", PAPER, "bfgs"),
    ],
    ids=["plane", "section", "globe", "convergence"],
)
def test_plot(run, command, text, label):
    pytest.importorskip("matplotlib")
    if text == FIJI:
        pytest.importorskip("pyproj")
    assert run(f"{command} in.csv --plot out.svg", text).code == 0
    assert f"<!-- {label}" in Path("out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_only_on_a_terminal(run, monkeypatch, is_terminal):
    stream, solve = io.StringIO(), commands.solve_whole

    def slow_solve(*arguments):
        deadline = time.monotonic() + (10 if is_terminal else 0.05)
        while "solving" not in stream.getvalue() and time.monotonic() < deadline:
            time.sleep(0.005)
        return solve(*arguments)

    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 0)
    monkeypatch.setattr(commands, "solve_whole", slow_solve)
    with contextlib.redirect_stderr(stream):
        assert run("solve in.csv").code == 0
    assert ("\rsolving, " in stream.getvalue()) == is_terminal
    assert stream.getvalue().endswith(" \r" if is_terminal else "\n")


@pytest.mark.parametrize("redirect", [contextlib.redirect_stdout, contextlib.redirect_stderr])
def test_a_closed_stream(run, redirect):
    with redirect(None):
        code, out, _ = run("solve in.csv -o out.json")
    assert (code, "note" in out) == (0, False)
    assert json.loads(Path("out.json").read_text())["certified"]
