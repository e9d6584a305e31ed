"""Time circle fits, arrival times and wild ranges beside SciPy and circle-fit."""

import time
import timeit
from collections.abc import Callable
from typing import Any

import circle_fit
import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

import gwfast
from benchmarks.report import (
    DOCS,
    best_of_turns,
    format_ratio,
    format_time,
    is_trial,
    markdown_table,
    publish,
)
from benchmarks.suite.instances import Floats
from benchmarks.suite.positioning import ROOM, WILD_SCALE, arrival_times, circle, wild_ranges

FIXES, PEER_FIXES = 2000, 40
Calls = dict[str, Callable[[], object]]


def with_offset(points: Floats, radii: Floats | float, start: Floats) -> Any:
    """Run MINPACK, which is the fastest of least_squares' methods here, on contiguous columns."""
    columns = np.ascontiguousarray(points.T)
    rows = np.full((len(start), len(points)), -1.0)

    def misses(v: Floats) -> Floats:
        z = v[:-1, None] - columns
        return np.sqrt(np.einsum("ki,ki->i", z, z)) - radii - v[-1]

    def jacobian(v: Floats) -> Floats:
        z = v[:-1, None] - columns
        np.divide(z, np.sqrt(np.einsum("ki,ki->i", z, z)), out=rows[:-1])
        return rows.T

    return least_squares(misses, start, jacobian, method="lm")


def from_centroid(points: Floats, radii: Floats | float) -> Any:
    centroid = points.mean(axis=0)
    offset = np.mean(np.sqrt(((points - centroid) ** 2).sum(axis=1)) - radii)
    return with_offset(points, radii, np.append(centroid, offset))


def with_cauchy(ranges: Floats) -> Any:
    def misses(x: Floats) -> Floats:
        return np.hypot(*(x - ROOM).T) - ranges

    def jacobian(x: Floats) -> Floats:
        return (x - ROOM) / np.hypot(*(x - ROOM).T)[:, None]

    return least_squares(misses, ROOM.mean(axis=0), jacobian, loss="cauchy", f_scale=WILD_SCALE)


def seconds_of(calls: Calls, rounds: int) -> dict[str, float]:
    def timer(call: Callable[[], object]) -> Callable[[], float]:
        return lambda: min(timeit.repeat(call, timer=time.process_time, number=1, repeat=3))

    return best_of_turns({name: timer(call) for name, call in calls.items()}, rounds)


def line(work: str, ours: float, peer: str, theirs: float, outcome: str) -> list[str]:
    return [
        work,
        format_time(ours),
        peer,
        format_time(theirs),
        format_ratio(theirs / ours),
        outcome,
    ]


def circle_lines(work: str, angle: float, rounds: int) -> list[list[str]]:
    points = circle(10_000, angle)
    xs, ys = np.ascontiguousarray(points.T)

    def after_taubin() -> Floats:
        return np.array(circle_fit.taubinSVD(points)[:3])

    def from_kasa() -> Floats:
        """The algebraic start saves least_squares more than it costs."""
        rows = np.array([xs, ys, np.ones(len(xs))])
        a, b, c = np.linalg.solve(rows @ rows.T, rows @ (xs * xs + ys * ys))
        start = np.array([a / 2, b / 2, np.sqrt(c + (a * a + b * b) / 4)])
        return with_offset(points, 0.0, start).x

    peers: dict[str, Callable[[], Any]] = {
        "`least_squares`": from_kasa,
        "circle-fit's `lm`": lambda: circle_fit.lm(points, after_taubin()),
        "circle-fit's `taubinSVD`": after_taubin,
    }

    def ours() -> gwfast.Result:
        return gwfast.solve(points, 0, loss="squared", offset="free", workers=1)

    best, seconds, lines = ours(), seconds_of({"ours": ours, **peers}, rounds), []
    if not best.certified:
        raise RuntimeError(f"gwfast did not prove {work}")
    for name, peer in peers.items():
        x, y, radius = peer()[:3]
        excess = np.sum((np.hypot(xs - x, ys - y) - radius) ** 2) / best.fun - 1
        outcome = "the same F" if excess < 1e-6 else f"its F is {excess:.0e} higher"
        lines.append(line(work, seconds["ours"], name, seconds[name], outcome))
    return lines


def arrival_line(d: int, n: int, rounds: int) -> list[str]:
    anchors, ranges = arrival_times(FIXES, d, n)

    def ours() -> gwfast.BatchResult:
        return gwfast.solve_batch(anchors, ranges, loss="squared", offset="free", workers=1)

    def peer() -> Floats:
        return np.array([2 * from_centroid(anchors, row).cost for row in ranges[:PEER_FIXES]])

    batch, seconds = ours(), seconds_of({"ours": ours, "peer": peer}, rounds)
    same = np.mean(peer() < batch.fun[:PEER_FIXES] * (1 + 1e-6))
    outcome = f"{batch.certified.mean():.1%} certified; the peer reaches {same:.0%}"
    work = f"Arrival times, {n} anchors in {d}-D"
    return line(
        work, seconds["ours"] / FIXES, "`least_squares`", seconds["peer"] / PEER_FIXES, outcome
    )


def wild_line(rounds: int) -> list[str]:
    tags, ranges = wild_ranges(FIXES)

    def ours() -> gwfast.BatchResult:
        return gwfast.solve_batch(ROOM, ranges, loss="cauchy", scale=WILD_SCALE, workers=1)

    def peer(count: int = PEER_FIXES) -> Floats:
        return np.array([with_cauchy(row).x for row in ranges[:count]])

    batch, seconds = ours(), seconds_of({"ours": ours, "peer": peer}, rounds)
    right = np.mean(batch.certified & (np.linalg.norm(batch.x - tags, axis=1) < 1))
    peer_right = np.mean(np.linalg.norm(peer(200) - tags[:200], axis=1) < 1)
    outcome = f"{right:.1%} certified and within 1 m; the peer has {peer_right:.0%} within 1 m"
    work = "One wild range of 4, `cauchy`"
    return line(
        work, seconds["ours"] / FIXES, "`least_squares`", seconds["peer"] / PEER_FIXES, outcome
    )


def main() -> None:
    trial = is_trial(__doc__)
    rounds = 1 if trial else 5
    with threadpool_limits(1):
        lines = [
            *circle_lines("A circle of 10,000 points", 2 * np.pi, rounds),
            *circle_lines("A quarter of one", np.pi / 2, rounds),
            *(arrival_line(d, n, rounds) for d, n in [(2, 4), (2, 6), (3, 8)]),
            wild_line(rounds),
        ]
    table = markdown_table(["one fit", "gwfast", "peer", "its time", "ratio", "outcome"], lines)
    publish(DOCS / "positioning.md", trial, positioning=table)


if __name__ == "__main__":
    main()
