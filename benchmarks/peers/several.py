"""Run `locate` beside its peers at equal time, and rewrite the figures of docs/several.md."""

import argparse
import time
from collections.abc import Callable
from functools import partial

import bkmeans
import kmedoids
import numba
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree, distance
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

import gwfast
from benchmarks.report import DOCS, describe_hardware, format_time, markdown_table, replace_section
from benchmarks.suite.instances import Floats
from benchmarks.suite.several import towns

# One run of a peer: from a seed to the facilities.
Run = Callable[[int], Floats]


@numba.njit(fastmath=True)
def _allocate(xs: Floats, ys: Floats, sites: Floats, squares: Floats, labels: NDArray) -> None:
    squares[:] = 1e300
    for j in range(len(sites)):
        x, y = sites[j]
        for i in range(len(xs)):
            square = (xs[i] - x) ** 2 + (ys[i] - y) ** 2
            labels[i] = j if square < squares[i] else labels[i]
            squares[i] = min(square, squares[i])


@numba.njit(fastmath=True)
def cooper(xs: Floats, ys: Floats, sites: Floats, tolerance: float) -> Floats:
    """Alternate allocation with three of Weiszfeld's steps, as Vardi and Zhang mend them."""
    squares, labels, last = np.empty(len(xs)), np.zeros(len(xs), np.int64), 1e300
    while True:
        _allocate(xs, ys, sites, squares, labels)
        total = np.sqrt(squares).sum()
        if total > last * (1 - tolerance):
            return sites
        last = total
        for _ in range(3):
            sums = np.zeros((len(sites), 4))  # the pull, its weight, and the points at the site
            for i, j in enumerate(labels):
                dx, dy = xs[i] - sites[j, 0], ys[i] - sites[j, 1]
                far = np.sqrt(dx * dx + dy * dy)
                if far > 1e-9:
                    sums[j, 0] += dx / far
                    sums[j, 1] += dy / far
                    sums[j, 2] += 1 / far
                else:
                    sums[j, 3] += 1
            for j in range(len(sites)):
                pull = np.hypot(sums[j, 0], sums[j, 1])
                if pull > sums[j, 3]:
                    sites[j] += (1 - sums[j, 3] / pull) / sums[j, 2] * sums[j, :2]


@numba.njit(fastmath=True)
def _spread_out(xs: Floats, ys: Floats, k: int, seed: int) -> Floats:
    """Seed as k-means++ does, by distance."""
    np.random.seed(seed)  # noqa: NPY002
    sites, far = np.empty((k, 2)), np.full(len(xs), 1e150)
    for j in range(k):
        sums = np.cumsum(far)
        i = np.searchsorted(sums, np.random.random() * sums[-1])  # noqa: NPY002
        sites[j] = xs[i], ys[i]
        far = np.minimum(far, np.sqrt((xs - xs[i]) ** 2 + (ys - ys[i]) ** 2))
    return sites


def median_peers(points: Floats, k: int) -> dict[str, Run]:
    xs, ys = np.ascontiguousarray(points.T)
    matrix = distance.cdist(points, points).astype(np.float32)  # not charged to FasterPAM

    def pam(seed: int) -> Floats:
        medoids = kmedoids.fasterpam(matrix, k, random_state=seed, n_cpu=1).medoids
        return cooper(xs, ys, points[medoids], 1e-8)

    return {
        "Cooper's method in Numba": lambda seed: cooper(xs, ys, _spread_out(xs, ys, k, seed), 1e-6),
        "FasterPAM, polished": pam,
    }


def one_kmeans(points: Floats, k: int, seed: int) -> Floats:
    return KMeans(k, n_init=1, random_state=seed).fit(points).cluster_centers_


def mean_peers(points: Floats, k: int) -> dict[str, Run]:
    def breathing(seed: int) -> Floats:
        return bkmeans.BKMeans(n_clusters=k, random_state=seed).fit(points).cluster_centers_

    return {"`KMeans`": partial(one_kmeans, points, k), "`bkmeans`": breathing}


def cost(points: Floats, sites: Floats, loss: str) -> float:
    return float((KDTree(sites).query(points)[0] ** (2 if loss == "squared" else 1)).sum())


def timed(call: Callable[[], Floats]) -> tuple[Floats, float]:
    began = time.process_time()
    return call(), time.process_time() - began


def best_within(run: Run, seconds: float, judge: Callable[[Floats], float]) -> tuple[float, int]:
    """Return the least F of as many runs as start within the time, and their number."""
    costs: list[float] = []
    while seconds > 0:
        sites, spent = timed(partial(run, len(costs)))
        costs.append(judge(sites))
        seconds -= spent
    return min(costs), len(costs)


def place(points: Floats, k: int, loss: str, time_limit: float | None) -> tuple[float, float]:
    call = partial(gwfast.locate, points, k, loss=loss, time_limit=time_limit, workers=1)
    sites, seconds = timed(lambda: call().x)
    return cost(points, sites, loss), seconds


def at_equal_time() -> str:
    uniform, clumped, rows = np.random.default_rng(0).uniform(0, 100, (1000, 2)), towns(3000)[0], []
    for loss, peers_for in (("absolute", median_peers), ("squared", mean_peers)):
        for run in peers_for(uniform, 5).values():
            run(0)  # compile
        for name, points, k, limit in (
            ("1,000 uniform", uniform, 50, 0.2),
            ("3,000 in clumps", clumped, 100, None),
        ):
            ours, seconds = place(points, k, loss, limit)
            for peer, run in peers_for(points, k).items():
                theirs, runs = best_within(run, seconds, partial(cost, points, loss=loss))
                time_taken = format_time(seconds) + ", limited" * bool(limit)
                rows.append([loss, name, k, time_taken, peer, runs, f"{theirs / ours - 1:+.3%}"])
    header = ["loss", "points", "k", "time", "peer", "its runs", "its best F over gwfast's"]
    return markdown_table(header, rows)


def at_scale() -> str:
    points = towns(1_000_000)[0]
    sites, seconds = timed(partial(one_kmeans, points, 100, 0))
    ours, spent = place(points, 100, "squared", None)
    rows = [
        ["one run of `KMeans`", format_time(seconds), ""],
        ["`locate`", format_time(spent), f"{ours / cost(points, sites, 'squared') - 1:+.2%}"],
    ]
    return markdown_table(["n = 1e6 in clumps, k = 100", "time", "F over that of `KMeans`"], rows)


def main() -> None:
    argparse.ArgumentParser("python -m benchmarks.peers.several", description=__doc__).parse_args()
    with threadpool_limits(1):
        text = "\n\n".join([at_equal_time(), at_scale(), describe_hardware()])
    print(text)
    replace_section(DOCS / "several.md", "peers", text)


if __name__ == "__main__":
    main()
