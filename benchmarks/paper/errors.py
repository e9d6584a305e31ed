"""The evidence for the paper's errors, as Markdown."""

import numpy as np

import gwfast
from benchmarks.paper import plain, printed
from benchmarks.paper.cells import format_point, proved_optimum
from benchmarks.suite.instances import wide_circles


def convexity() -> str:
    draws, misses = 100, 0
    for draw in range(draws):
        points, radii = wide_circles(30, draw)
        local = plain.objective(plain.scipy_bfgs(points, radii, 1, a=-1), points, radii, 1, a=-1)
        misses += bool(local > 1.001 * proved_optimum(gwfast.Problem(points, radii, a=-1)).fun)
    return (
        f"On {draws} seeded instances of 30 points in [1, 15]², with radii in [5, 15] and a = −1, "
        f"SciPy's BFGS from (2, 2) stopped more than 0.1% above the proved minimum {misses} times."
    )


def weiszfeld() -> str:
    steps = 1000
    path = plain.printed_weiszfeld(*gwfast.datasets.paper30(1), steps)
    if not np.allclose(path[-1], path[-3]) or np.allclose(path[-1], path[-2]):
        raise RuntimeError("the printed iteration does not alternate between two points")
    return (
        f"On the 30-point example with the first radius column, after {steps} steps from (2, 2), "
        f"it alternates between {format_point(path[-2])} and {format_point(path[-1])}."
    )


def second_column() -> str:
    *x, _ = printed.OPTIMA[2]
    value = plain.objective(x, *gwfast.datasets.paper30(2))
    return f"At the paper's own point, the printed data give F = {value:.2f}."
