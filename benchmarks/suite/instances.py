"""The seeded instances and the paper's settings."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gwfast

Floats = NDArray[np.float64]

BFGS_METHODS = ("bfgs", "sbfgs", "tsbfgs", "mbfgs", "mmlsbfgs", "tmlsbfgs", "smmlsbfgs")
PAPER_METHODS = ("ica", "gauss-newton", "weiszfeld", *BFGS_METHODS)
PAPER_CASES = (1, 2, 3)
TABLE_7_SIZES = (100, 200, 500)
TABLE_7_NORMS = (1.5, 2.0, 3.0)


def paper_options(method: str, seed: int = 0) -> dict[str, Any]:
    """Return the paper's start and tolerance. Its Wolfe constants are the library's defaults."""
    # Seeding a generator takes as long as a small solve, and only ICA needs one.
    rng = seed if method == "ica" else None
    return {"method": method, "x0": (2.0, 2.0), "tol": 1e-5, "rng": rng, "workers": 1}


# asv repeats `setup` before every sample, hence the caches.
@cache
def table_7_data(n: int, draw: int = 0) -> tuple[Floats, Floats, Floats]:
    """Return points, radii and weights like those behind the paper's Tables 6 and 7."""
    return gwfast.datasets.random_instance(n, np.random.default_rng([n, draw]))


@cache
def table_7_problem(n: int, p: float, draw: int = 0) -> gwfast.Problem:
    return gwfast.Problem(*table_7_data(n, draw), p=p)


@cache
def paper_problem(case: int, p: float = 2.0) -> gwfast.Problem:
    return gwfast.Problem(*gwfast.datasets.paper30(case), p=p)


@cache
def wide_circles(n: int, draw: int = 0) -> tuple[Floats, Floats]:
    """Return points in [1, 15]² and radii in [5, 15], which give F several basins."""
    rng = np.random.default_rng([n, draw])
    return rng.uniform(1, 15, (n, 2)), rng.uniform(5, 15, n)


@cache
def ranging_fixes(count: int) -> tuple[Floats, Floats]:
    """Return four anchors, and a row of noisy ranges to them for each of `count` places."""
    rng = np.random.default_rng(count)
    anchors = np.array([[0.0, 0.0], [20.0, 0.0], [20.0, 40.0], [0.0, 40.0]])
    places = rng.uniform(anchors[0], anchors[2], (count, 1, 2))
    return anchors, np.linalg.norm(places - anchors, axis=2) + rng.normal(0, 0.1, (count, 4))
