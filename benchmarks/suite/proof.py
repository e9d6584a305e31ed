"""What it costs to prove the global optimum."""

import numpy as np
from scipy import optimize

import gwfast

from .costs import SolveCosts
from .instances import TABLE_7_NORMS, Floats, table_7_problem, wide_circles


class AutoBesideNewton(SolveCosts):
    """Table 7's instances, packed beforehand so that shared work does not flatter the ratio."""

    params = (("auto", "newton"), (500, 1_000_000), TABLE_7_NORMS)
    param_names = ("method", "n", "p")

    def setup(self, method: str, n: int, p: float) -> None:
        self.problem = table_7_problem(n, p)

    def solve(self, method: str, n: int, p: float) -> gwfast.Result:
        return self.problem.solve(method=method, workers=1)


def solve_with_direct(points: Floats, radii: Floats) -> optimize.OptimizeResult:
    """Minimise the squared loss over the hull with SciPy's DIRECT, at its default settings."""
    xs, ys = np.ascontiguousarray(points.T)

    def objective(x: Floats) -> float:
        dx, dy = xs - x[0], ys - x[1]
        residuals = np.sqrt(dx * dx + dy * dy) - radii
        return float(residuals @ residuals)

    low, high = (points - radii[:, None]).min(axis=0), (points + radii[:, None]).max(axis=0)
    return optimize.direct(objective, optimize.Bounds(low, high))


class AutoBesideDirect(SolveCosts):
    """500 points with wide circles and squared loss, from the raw arrays."""

    params = ("auto", "scipy-direct")
    param_names = ("solver",)

    def setup(self, solver: str) -> None:
        self.data = wide_circles(500)

    def solve(self, solver: str) -> gwfast.Result | optimize.OptimizeResult:
        if solver == "auto":
            return gwfast.solve(*self.data, loss="squared", workers=1)
        return solve_with_direct(*self.data)

    def is_solved(self, result: gwfast.Result | optimize.OptimizeResult) -> bool:
        # DIRECT proves nothing, so both are judged by the proved optimum, to DIRECT's own 1e-4.
        proved = self.solve("auto")
        return bool(proved.certified and abs(result.fun - proved.fun) <= 1e-4 * proved.fun)
