"""What the proof, a large size and the import cost."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gwfast
from benchmarks.peers.variants import in_new_process
from benchmarks.report import best_of_turns, best_time, format_ratio, format_time, markdown_table
from benchmarks.suite.instances import TABLE_7_NORMS, table_7_data, table_7_problem, wide_circles
from benchmarks.suite.proof import solve_with_direct
from gwcore.kernels import dispatch


def _time_in_turns(*calls: Callable[[], object]) -> list[float]:
    measures = {str(index): partial(best_time, call) for index, call in enumerate(calls)}
    return list(best_of_turns(measures).values())


def proof_beside_newton() -> str:
    lines = []
    for n in (500, 1_000_000):
        for p in TABLE_7_NORMS:
            solve = partial(table_7_problem(n, p).solve, workers=1)
            if not solve().certified:
                raise RuntimeError(f"no certificate for n = {n}, p = {p}")
            newton, auto = _time_in_turns(partial(solve, method="newton"), solve)
            times = map(format_time, (newton, auto))
            lines.append([f"{n:,}", f"{p:g}", *times, format_ratio(auto / newton)])
    return markdown_table(["n", "p", "`newton`", "`auto`", "ratio"], lines)


def proof_beside_direct() -> str:
    data = wide_circles(500)
    ours, theirs = _time_in_turns(
        partial(gwfast.solve, *data, loss="squared", workers=1), partial(solve_with_direct, *data)
    )
    cells = [format_time(theirs), format_time(ours), format_ratio(theirs / ours)]
    return markdown_table(["`direct`", "`auto`", "ratio"], [cells])


def _resident_bytes(field: str) -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", status)[0])


def _extra_memory(n: int) -> list[float]:
    """Return the rise in peak memory from `solve` and from a Problem, over the input's size."""
    data, rises = table_7_data(n), []
    for solve in (gwfast.solve, lambda *data: gwfast.Problem(*data).solve()):
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = _resident_bytes("VmRSS")
        solve(*data)
        rises.append((_resident_bytes("VmHWM") - before) / sum(part.nbytes for part in data))
    return rises


def growth() -> str:
    lines = []
    for n in (1_000_000, 3_000_000, 10_000_000):
        solve = partial(gwfast.solve, *table_7_data(n), workers=2)
        seconds, passes = best_time(solve, seconds=5), solve().nfev
        rises = in_new_process(dispatch.variant, _extra_memory, n)
        times = [format_time(seconds), format_time(seconds / n)]
        lines.append([f"{n:,}", *times, passes, *(f"{rise:.2f}" for rise in rises)])
    header = ["n", "time", "a point", "passes", "extra memory: `solve`", "with a `Problem`"]
    return markdown_table(header, lines)


def import_time() -> str:
    code = (
        "import numpy, time; t = time.perf_counter(); import gwfast; print(time.perf_counter()-t)"
    )
    with tempfile.TemporaryDirectory() as cache:  # bytecode is cached, as in any installed package
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        run = partial(subprocess.check_output, [sys.executable, "-c", code], env=environment)
        seconds = min(float(run()) for _ in range(30))
    return f"`import gwfast` adds {format_time(seconds)} to NumPy's own import."
