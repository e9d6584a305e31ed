"""The entry point: checks the arguments, and runs a descent or the global search."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from gwfast._arguments import DEFAULT_WOLFE, check_options, check_start
from gwfast._names import METHODS, STOPPED
from gwfast._problem import Callback, as_reporter
from gwfast.geo._arguments import build_objective, check_data, check_place
from gwfast.geo._descent import Descent
from gwfast.geo._objective import Survey
from gwfast.geo._result import GeoResult, Outcome, describe
from gwfast.geo._search import Search, default_budget

# A proof needs the minimum to the limit of the geodesics, however loose `tol` is.
_PROOF_TOL = 1e-12


def solve(
    lat: ArrayLike,
    lon: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    *,
    unit: str = "km",
    loss: str = "linex",
    a: float = 1.0,
    b: float = 1.0,
    method: str = "auto",
    x0: ArrayLike | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    gap: float = 1e-6,
    rng: Any = None,
    callback: Callback | None = None,
    workers: int | None = None,
    max_boxes: int | None = None,
) -> GeoResult:
    """Minimise F(x) = Σ wᵢ·E(dᵢ(x) − rᵢ), where dᵢ is the geodesic distance on WGS84.

    Parameters
    ----------
    lat, lon : array_like, shape (n,)
        In degrees: latitudes within ±90, and longitudes within ±360.
    radii, weights : float or array_like, shape (n,)
        The ideal distances in `unit`, and weights ≥ 0.
    unit : {"km", "m", "mi", "nmi"}
        The unit of every length.
    loss, a, b
        As in `gwfast.solve`. `a` is in 1/`unit`.
    method : str
        "auto" proves the global minimum on the ellipsoid. Any other method of `gwfast.solve`
        finds a local one, by solving in a plane and re-centring that plane on the answer.
    x0 : (lat, lon), optional
        The start; by default the weighted centroid.
    tol : float, optional
        The step that ends a descent, relative to the mean distance to the points; by default
        1e-9. "auto" uses at most 1e-12.
    maxiter : int, optional
        The most re-centrings, over the whole solve.
    gap, rng, workers
        As in `gwfast.solve`.
    callback : callable, optional
        Called after each re-centring: with (lat, lon), or with a `GeoResult` if its one parameter
        is named ``intermediate_result``. Raise StopIteration or return True to stop.
    max_boxes : int, optional
        The most cells that "auto" examines. Each costs one geodesic a point.

    Returns
    -------
    GeoResult
        With ``success=False`` and the best place found if no minimum was verified.

    Examples
    --------
    >>> import gwfast
    >>> ranges = [230.4824774905, 148.3388996697, 98.2101474313]
    >>> fix = gwfast.geo.solve([-16, -18.5, -17.2], [178.6, 179.4, -178.9], ranges, loss="squared")
    >>> round(fix.lat, 7), round(fix.lon, 7), fix.certified
    (-17.4, -179.8, True)
    """
    objective = build_objective(check_data(lat, lon, radii, weights), unit, loss, a, b, workers)
    code, x0, tol, maxiter, gap, seed, *_, max_boxes = check_options(
        method, check_start(x0, 2), tol, maxiter, gap, rng, 1, DEFAULT_WOLFE, None, 80, max_boxes
    )
    method, limit = METHODS[code], math.inf if maxiter < 0 else maxiter
    report = _reporter(callback, method)
    start = objective.survey(objective.centroid() if x0 is None else check_place(x0))
    if method == "auto":
        descent = Descent("newton", min(tol, _PROOF_TOL), limit, seed, report)
        budget = max_boxes or default_budget(objective.lat.size)
        outcome = Search(start, descent, gap, budget).run()
    else:
        descent = Descent(method, tol, limit, seed, report)
        outcome = Outcome(*descent.run(start))
    return describe(outcome, method, descent.iterations, gap)


def _reporter(callback: Callback | None, method: str) -> Callable[[Survey, int], bool]:
    if callback is None:
        return lambda here, iterations: False
    tell = as_reporter(callback)

    def report(here: Survey, iterations: int) -> bool:
        so_far = describe(Outcome(here, STOPPED), method, iterations, 0.0)
        try:
            return tell(replace(so_far, message="in progress"))
        except StopIteration:
            return True

    return report
