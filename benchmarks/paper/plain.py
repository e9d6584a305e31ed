"""The paper's formulas in plain NumPy, so that its errors are shown without trusting gwfast."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from benchmarks.suite.instances import Floats


def objective(
    x: ArrayLike, points: Floats, radii: ArrayLike, weights: ArrayLike, a: float = 1, p: float = 2
) -> Floats:
    """Return the paper's (3) at one point, or at each of an array of points."""
    distances = np.linalg.norm(np.asarray(x)[..., None, :] - points, ord=p, axis=-1)
    exponents = a * (distances - radii)
    return np.sum(weights * (np.expm1(exponents) - exponents), axis=-1)


def scipy_bfgs(points: Floats, radii: ArrayLike, weights: ArrayLike, a: float = 1) -> Floats:
    """Return where SciPy's BFGS on F stops, from the paper's start."""
    with np.errstate(over="ignore", invalid="ignore"):  # a first step can be huge
        return optimize.minimize(objective, (2, 2), (points, radii, weights, a), method="BFGS").x


def printed_weiszfeld(points: Floats, radii: Floats, weights: Floats, steps: int) -> Floats:
    """Return the iterates of the paper's (7) and (8) from its start, for p = 2 and a = 1."""
    smoothing = 1e-10
    path = [np.array([2.0, 2.0])]
    for _ in range(steps):
        distances = np.sqrt(np.sum((path[-1] - points) ** 2 + smoothing, axis=1))
        pulls = weights * np.expm1(distances - radii) / distances
        path.append(pulls @ points / pulls.sum())
    return np.array(path)
