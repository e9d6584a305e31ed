"""The smallest enclosing circle beside three libraries, and covering beside a grid in Numba."""

import time
from functools import partial

import cv2
import miniball
import numba
import numpy as np
import shapely

import gwfast
from benchmarks.report import (
    DOCS,
    describe_hardware,
    format_ratio,
    format_time,
    is_trial,
    markdown_table,
    publish,
    times_in_turns,
)
from benchmarks.suite.instances import Floats
from benchmarks.suite.worst import SHAPES, cloud, wild_ranges

GRID = 300
MINIBALL_POINTS = 2000  # it is pure Python, and would take minutes on all of them
SLOW_FOR_SHAPELY = ("circle",)  # with every point on the hull, it is far behind OpenCV


def certified(result: gwfast.Result) -> gwfast.Result:
    if not result.certified:
        raise RuntimeError(f"no certificate: {result.message}")
    return result


def once(call: partial[object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def enclose(shape: str, n: int) -> list[object]:
    points = cloud(shape, n)
    solve = partial(gwfast.solve, points, criterion="max", loss="absolute", workers=1)
    opencv = partial(cv2.minEnclosingCircle, points.astype(np.float32))
    if not abs(certified(solve()).fun / opencv()[1] - 1) < 1e-3:
        raise RuntimeError(f"OpenCV finds another circle for the {shape}")
    ours, read, *peers = times_in_turns(solve, points.max, opencv, seconds=0.5)
    cells = [format_time(peers[0]), "not run"]
    if shape not in SLOW_FOR_SHAPELY:
        peers.append(once(partial(shapely.minimum_bounding_circle, shapely.linestrings(points))))
        cells[1] = format_time(peers[1])
    some = points[:: n // MINIBALL_POINTS]
    try:
        cells.append(format_time(once(partial(miniball.get_bounding_ball, some))))
    except np.linalg.LinAlgError:
        cells.append("fails")
    return [shape, format_time(ours), format_time(read), *cells, format_ratio(min(peers) / ours)]


@numba.njit(fastmath=True)
def search_grid(xs: Floats, ys: Floats, inner: Floats, outer: Floats, ranged: bool) -> int:
    """Return the fewest goals missed on the grid. The rims come squared, so there is no root."""
    most, columns = 0, np.linspace(ys.min(), ys.max(), GRID)
    for x in np.linspace(xs.min(), xs.max(), GRID):
        across = (xs - x) ** 2
        for y in columns:
            met = 0
            if ranged:
                for i in range(len(xs)):
                    square = across[i] + (ys[i] - y) ** 2
                    met += (inner[i] <= square) & (square <= outer[i])
            else:
                for i in range(len(xs)):
                    met += across[i] + (ys[i] - y) ** 2 <= outer[0]
            most = max(most, met)
    return len(xs) - most


def cover(name: str, points: Floats, radii: Floats, scale: float) -> list[object]:
    solve = partial(gwfast.solve, points, radii, loss="hamming", scale=scale, workers=1)
    rims = np.maximum(radii - scale, 0) ** 2, (radii + scale) ** 2
    grid = partial(search_grid, *np.ascontiguousarray(points.T), *rims, bool(radii.any()))
    met = [f"{len(points) - missed:,.0f}" for missed in (certified(solve()).fun, grid())]
    ours, theirs = times_in_turns(solve, grid, seconds=0.5)
    ratio = format_ratio(theirs / ours)
    return [name, f"{scale:g}", format_time(ours), met[0], format_time(theirs), met[1], ratio]


def main() -> None:
    trial = is_trial(__doc__)
    many, few = (4000, 300) if trial else (1_000_000, 10_000)
    cv2.setNumThreads(1)
    peers = ["OpenCV", "Shapely", f"miniball, on {MINIBALL_POINTS:,}"]
    header = ["points", "gwfast", "one read", *peers, "ratio"]
    enclosing = markdown_table(header, [enclose(shape, many) for shape in SHAPES])
    lines = [
        cover(shape, cloud(shape, few), np.zeros(few), scale)
        for shape in ("square", "normal")
        for scale in (10, 100, 300)
    ]
    lines.append(cover("wild ranges", *wild_ranges(few), 5))
    header = ["points", "scale", "gwfast", "goals met", "grid", "goals met", "ratio"]
    covering = f"{markdown_table(header, lines)}\n\n{describe_hardware()}"
    publish(DOCS / "worst.md", trial, enclosing=enclosing, covering=covering)


if __name__ == "__main__":
    main()
