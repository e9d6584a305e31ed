"""What a second thread gains, and what ten times the points cost in time and memory."""

import re
from functools import partial
from pathlib import Path

import gwfast
from benchmarks.peers.variants import in_new_process
from benchmarks.report import (
    DOCS,
    format_ratio,
    format_time,
    is_trial,
    markdown_table,
    publish,
    times_in_turns,
)
from benchmarks.suite.family import ROWS, Row
from gwcore.kernels import dispatch

CHOSEN = ROWS[::3]  # at this size, all rows would take minutes


def _resident_bytes(field: str) -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", status)[0])


def measure(row: Row, n: int) -> list[str]:
    """Run this in a new process, where no freed memory can hide a rise."""
    large = row.data(10 * n)
    solve_large = partial(gwfast.solve, *large, **row.model, workers=1)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _resident_bytes("VmRSS")
    certified = solve_large().certified
    copies = (_resident_bytes("VmHWM") - before) / sum(part.nbytes for part in large)

    solve = partial(gwfast.solve, *row.data(n), **row.model)
    calls = [partial(solve, method=m, workers=k) for m in ("auto", "newton") for k in (1, 2)]
    if calls[0]() != calls[1]() or calls[2]() != calls[3]():
        raise RuntimeError(f"a second thread changed the result of {row.name}")
    one, two, newton_one, newton_two = times_in_turns(*calls, seconds=n * 1e-6)
    (tenfold,) = times_in_turns(solve_large, seconds=0)
    return [
        row.name + ("" if certified else " (not certified)"),
        *(format_ratio(one / two), format_ratio(newton_one / newton_two)),
        *(format_time(tenfold), f"{tenfold / one:.1f}×", f"{copies:.2f}"),
    ]


def main() -> None:
    trial = is_trial(__doc__)
    n = 100 if trial else 1_000_000
    lines = [in_new_process(dispatch.variant, measure, row, n) for row in CHOSEN]
    header = ["row", "second thread: default", "`newton`", "n = 1e7", "over n = 1e6"]
    publish(DOCS / "performance.md", trial, growth=markdown_table([*header, "extra memory"], lines))


if __name__ == "__main__":
    main()
