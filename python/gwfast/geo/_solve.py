"""The entry point: checks the arguments, and runs a descent or the global search."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from gwfast._keywords import Callback, GeoKeywords, Keywords
from gwfast._names import METHODS, STOPPED
from gwfast._problem import as_reporter
from gwfast.geo._arguments import build_objective, check_data, check_place
from gwfast.geo._descent import Descent
from gwfast.geo._objective import Survey
from gwfast.geo._result import GeoResult, Outcome, describe
from gwfast.geo._search import Search, default_budget

if TYPE_CHECKING:
    from typing_extensions import Unpack

_SOLVE = Keywords("geo.solve", GeoKeywords, globe=True)
# A proof needs the minimum to the limit of the geodesics, however loose `tol` is.
_PROOF_TOL = 1e-12


@_SOLVE.document
def solve(
    lat: ArrayLike,
    lon: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    *,
    unit: str = "km",
    **keywords: "Unpack[GeoKeywords]",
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
    data = check_data(lat, lon, radii, weights)
    settings = _SOLVE.check(keywords, 2, 2 * data[0].size)
    objective = build_objective(data, unit, settings)
    x0, tol, maxiter, gap, seed, max_boxes = (
        settings[name] for name in ("x0", "tol", "maxiter", "gap", "rng", "max_boxes")
    )
    method, limit = METHODS[settings["method"]], math.inf if maxiter < 0 else maxiter
    report = _reporter(settings["callback"], method)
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
