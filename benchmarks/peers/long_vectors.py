"""The certified median of long vectors, beside Weiszfeld's iteration in NumPy."""

from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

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
from benchmarks.suite.family import long_vectors
from benchmarks.suite.instances import Floats

SHAPES = ((20, 100_000), (200, 10_000), (1000, 10_000), (10_000, 768), (100_000, 64))
SAME_F = 1e-12
Step = Callable[[Floats, Floats], Floats]


def plain_step(points: Floats, x: Floats) -> Floats:
    shares = 1 / np.linalg.norm(points - x, axis=1)
    return shares @ points / shares.sum()


def blocked_step(points: Floats, x: Floats) -> Floats:
    """The same on a few rows at a time, so that no temporary leaves the cache."""
    rows = max(1, 2**15 // len(x))
    offsets, shares = np.empty((rows, len(x))), np.empty(len(points))
    for first in range(0, len(points), rows):
        block = points[first : first + rows]
        z = np.subtract(block, x, out=offsets[: len(block)])
        shares[first : first + rows] = np.matmul(z[:, None], z[:, :, None]).ravel()
    shares **= -0.5
    return (shares / shares.sum()) @ points


def weiszfeld(step: Step, points: Floats, count: int) -> Floats:
    x = np.full(len(points), 1 / len(points)) @ points
    for _ in range(count):
        x = step(points, x)
    return x


def steps_to_reach(points: Floats, value: float) -> int:
    """Count beforehand, so that the peer pays for no test of convergence."""
    x = points.mean(axis=0)
    for count in range(1000):
        if np.linalg.norm(points - x, axis=1).sum() <= value * (1 + SAME_F):
            return count
        x = blocked_step(points, x)
    raise RuntimeError("Weiszfeld's iteration does not reach the certified F")


def measure(n: int, d: int, tainted: bool, seconds: float) -> list[object]:
    points = long_vectors(n, d, tainted)
    solve = partial(gwfast.solve, points, loss="absolute", workers=1)
    result = solve()
    if not result.certified:
        raise RuntimeError(f"no certificate for {n} points in {d} dimensions")
    count = steps_to_reach(points, result.fun)
    peers = [partial(weiszfeld, step, points, count) for step in (plain_step, blocked_step)]
    ours, *theirs = times_in_turns(solve, *peers, seconds=seconds)
    cells = [cell for time in theirs for cell in (format_time(time), format_ratio(time / ours))]
    return [f"{n:,} × {d:,}", "a quarter" if tainted else "none", format_time(ours), count, *cells]


def main() -> None:
    trial = is_trial(__doc__)
    shapes = [(20, 1000)] if trial else SHAPES
    with threadpool_limits(1):
        lines = [measure(n, d, tainted, 0.5) for n, d in shapes for tainted in (False, True)]
    header = ["n × d", "far off", "gwfast", "Weiszfeld's steps", "plain", "ratio", "in blocks"]
    publish(DOCS / "performance.md", trial, long=markdown_table([*header, "ratio"], lines))


if __name__ == "__main__":
    main()
