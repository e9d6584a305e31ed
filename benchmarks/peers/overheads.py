"""The proof beside a global search that gives none, and the cost of the import."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import gwfast
from benchmarks.report import (
    DOCS,
    format_ratio,
    format_time,
    is_trial,
    markdown_table,
    publish,
    times_in_turns,
)
from benchmarks.suite.instances import wide_circles
from benchmarks.suite.proof import solve_with_direct


def proof_beside_direct(seconds: float) -> str:
    data = wide_circles(500)
    ours, theirs = times_in_turns(
        partial(gwfast.solve, *data, loss="squared", workers=1),
        partial(solve_with_direct, *data),
        seconds=seconds,
    )
    cells = [format_time(theirs), format_time(ours), format_ratio(theirs / ours)]
    return markdown_table(["`direct`", "`auto`", "ratio"], [cells])


def import_time(count: int) -> str:
    code = (
        "import numpy, time; t = time.perf_counter(); import gwfast; print(time.perf_counter()-t)"
    )
    with tempfile.TemporaryDirectory() as cache:  # bytecode is cached, as in any installed package
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        run = partial(subprocess.check_output, [sys.executable, "-c", code], env=environment)
        seconds = min(float(run()) for _ in range(count))
    return f"`import gwfast` adds {format_time(seconds)} to NumPy's own import."


def main() -> None:
    trial = is_trial(__doc__)
    direct, start = proof_beside_direct(0 if trial else 2), import_time(2 if trial else 20)
    publish(DOCS / "performance.md", trial, direct=direct, start=start)


if __name__ == "__main__":
    main()
