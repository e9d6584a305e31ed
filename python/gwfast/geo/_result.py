"""The result of a solve on the ellipsoid."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gwfast import _names
from gwfast._arrays import Floats
from gwfast._messages import explain
from gwfast._result import Result
from gwfast.geo._ellipsoid import Place
from gwfast.geo._objective import Survey, round_down


@dataclass(frozen=True, eq=False, repr=False)
class GeoResult(Result):
    """A `gwfast.Result` on the ellipsoid.

    Attributes
    ----------
    lat, lon : float
        The best place found, in degrees, with `lon` within ±180.
    x, alternatives : ndarray, shapes (2,) and (k, 2)
        That place and those that tie with it, as (lat, lon).
    fun : float
        F, from geodesic distances in the solve's `unit`.
    jac : ndarray, shape (2,)
        The change of F per degree of latitude and of longitude.
    nit, nfev, njev : int
        Re-centrings, and passes of geodesics over the points; each pass gives a gradient.
    """

    lat: float
    lon: float
    height: float = field(default=0.0, kw_only=True)


class Outcome(NamedTuple):
    best: Survey
    status: int
    proof: int = _names.NOT_SOUGHT
    bound: float = -math.inf  # a level
    alternatives: Sequence[Place] = ()
    cells: int = 0


def describe(outcome: Outcome, method: str, iterations: int, gap_sought: float) -> GeoResult:
    best, objective = outcome.best, outcome.best.objective
    fun, log_fun = objective.total(best.residuals)
    bound = min(outcome.bound, log_fun)
    certified = outcome.proof in (_names.PROVED, _names.PROVED_TIES_UNLISTED)
    gap = 0.0 if best.floor == -math.inf else abs(math.expm1(bound - log_fun))
    if certified:
        gap = min(gap, gap_sought)  # the rest is rounding
    lower_bound = math.exp(round_down(min(bound, math.log(sys.float_info.max))))
    return GeoResult(
        x=np.array(best.place),
        fun=fun,
        jac=_gradient_per_degree(best),
        nit=iterations,
        nfev=objective.passes,
        njev=objective.passes,
        success=outcome.status == _names.SOLVED,
        status=outcome.status,
        message=_message(outcome, gap),
        log_fun=log_fun,
        method=method,
        certified=certified,
        lower_bound=lower_bound if lower_bound >= sys.float_info.min else 0.0,
        gap=gap,
        alternatives=np.reshape(outcome.alternatives, (-1, 2)),
        lat=best.place.lat,
        lon=best.place.lon,
    )


def _message(outcome: Outcome, gap: float) -> str:
    if outcome.proof == _names.PROVED_TIES_UNLISTED:
        return "proved a global minimum; the search for alternatives ended at its budget"
    if outcome.proof == _names.OUT_OF_BOXES:
        return (
            f"{_message(outcome._replace(proof=_names.NOT_SOUGHT), gap)}; not proved global: "
            f"the budget of cells ran out after {outcome.cells}, at a gap of {gap:.2g}, as it does "
            "when there are very many points or F is nearly flat (see max_boxes)"
        )
    return explain(outcome.status, outcome.proof, gap, outcome.cells, -1.0, 0, 0.0)


def _gradient_per_degree(survey: Survey) -> Floats:
    """On a data point, return the least subgradient: its cone cancels what it can."""
    gradient = survey.gradient(np.where(survey.underfoot, 0, survey.slopes))
    cone, size = survey.slopes[survey.underfoot].sum(), math.hypot(*gradient)
    if cone > 0:
        gradient *= 1 - cone / max(size, cone)
    gradient *= survey.objective.earth.degree_lengths(survey.place.lat)
    with np.errstate(divide="ignore", over="ignore"):
        unshifted: Floats = np.sign(gradient) * np.exp(np.log(np.abs(gradient)) + survey.shift)
    return unshifted
