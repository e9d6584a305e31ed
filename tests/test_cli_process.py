"""What only a process of its own shows: pipes, signals and missing extras."""

import json
import signal
import subprocess
import sys
import time
from subprocess import PIPE

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes and signals")


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "gwfast", "solve", "-", "--loss", "linex", *arguments],
        stdin=PIPE,
        stdout=PIPE,
        stderr=PIPE,
        text=True,
        # A test run in the background hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def test_a_closed_pipe_ends_quietly():
    with start("--json") as process:
        process.stdout.close()
        process.stdin.write("x,y\n1,2\n")
        process.stdin.close()
        assert [line[:5] for line in process.stderr] == ["note:"]
        assert process.wait(60) == 141


def test_ctrl_c_stops_a_solve():
    points = np.random.default_rng(0).uniform(0, 50, (50_000, 2))
    with start("--method", "ica", "-p", "1.7", "--workers", "1") as process:
        np.savetxt(process.stdin, points, "%.2f", ",", header="x,y", comments="")
        process.stdin.close()
        assert process.stderr.readline().startswith("note: read 50,000 points")
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 130
        assert (process.stdout.read(), process.stderr.read()) == ("", "error: interrupted\n")


def test_without_extras(run_python, tmp_path):
    (tmp_path / "plane.csv").write_text("x,y\n0,0\n2,4\n")
    (tmp_path / "globe.csv").write_text("lat,lon\n0,0\n2,4\n")
    (tmp_path / "map.kml").write_text("<kml></kml>")
    code = """
import sys
for name in ("pyproj", "pyogrio", "matplotlib", "python_calamine", "pyarrow", "pandas", "scipy"):
    sys.modules[name] = None
from gwfast._cli import main
sys.stderr = sys.stdout
for arguments in ("plane.csv --json", "globe.csv --json", "map.kml", "plane.csv --plot out.png"):
    print(main(["solve", "--loss", "linex", *arguments.split()]))
"""
    lines = [line for line in run_python(code, cwd=tmp_path).splitlines() if line[:5] != "note:"]
    assert json.loads(lines[0])["x"] == pytest.approx([1, 2])
    assert lines[1::2] == ["0", "0", "2", "2"]
    assert lines[4].endswith('pip install ".[gis]"')
    assert lines[6].endswith('pip install ".[plot]"')
