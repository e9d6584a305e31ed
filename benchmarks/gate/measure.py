"""Run the checkout's asv suite on one wheel."""

import itertools
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from benchmarks.gate.verdict import Measurement, Measurements


def measure(repo: Path, commit: str, wheel: Path) -> Measurements:
    """Return the suite's results. If asv cannot run it, show why and return none."""
    print(f"Measuring {commit[:8]}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        python = _install(wheel, scratch / "venv")
        config = json.loads((repo / "asv.conf.json").read_text(encoding="utf-8"))
        config["repo"] = str(repo)
        config["benchmark_dir"] = str(repo / config["benchmark_dir"])
        config["results_dir"] = "results"
        (scratch / "asv.conf.json").write_text(json.dumps(config), encoding="utf-8")
        _asv(python, scratch, "machine", "--yes")
        options = ["--python=same", "--set-commit-hash", commit, "--show-stderr", "-a", "rounds=1"]
        _asv(python, scratch, "run", *options)
        return read_results(scratch / "results")


def _install(wheel: Path, folder: Path) -> Path:
    """Return a Python that imports gwfast from `wheel`, and all else from where this one does.

    PYTHONPATH would not do: an editable install outranks it, and would be measured twice.
    """
    venv.create(folder, symlinks=True)
    (site_packages,) = folder.glob("lib/*/site-packages")
    shutil.unpack_archive(wheel, site_packages, "zip")
    borrowed = "\n".join(os.path.abspath(entry) for entry in sys.path)
    (site_packages / "borrowed.pth").write_text(borrowed, encoding="utf-8")
    return folder / "bin" / "python"


def _asv(python: Path, scratch: Path, *arguments: str) -> None:
    # asv keeps its description of the machine in HOME; leave the user's alone.
    environment = {**os.environ, "HOME": str(scratch), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONPATH", None)
    finished = subprocess.run(
        [python, "-m", "asv", *arguments],
        cwd=scratch,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if finished.returncode != 0:
        print(finished.stdout, flush=True)


def read_results(folder: Path) -> Measurements:
    """Read asv's results of one commit. What failed, was skipped or never ran becomes NaN."""
    runs = [path for path in folder.glob("*/*.json") if path.name != "machine.json"]
    if not runs:
        return {}
    (run,) = (json.loads(path.read_text(encoding="utf-8")) for path in runs)
    suite = json.loads((folder / "benchmarks.json").read_text(encoding="utf-8"))
    del suite["version"]
    measurements = {}
    for name, benchmark in suite.items():
        row = dict(zip(run["result_columns"], run["results"].get(name, ()), strict=False))
        cases = itertools.product(*benchmark["params"])
        for case, value in itertools.zip_longest(cases, row.get("result") or ()):
            number = math.nan if value is None else value
            measurements[name, ", ".join(case)] = Measurement(number, benchmark["type"])
    return measurements
