"""Solves the problem in the azimuthal equidistant plane of one place.

Distances and directions from that place are true there. So the plane has F's value, slopes and
kinks at its centre, but not F's curvature.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gwfast._arrays import Floats
from gwfast._problem import solve
from gwfast._result import Result
from gwfast.geo._ellipsoid import Place, wrap
from gwfast.geo._objective import Survey


class Step(NamedTuple):
    """The way from the centre of a plane to a minimum in it."""

    offset: Floats
    target: Place
    promised_level: float
    is_minimum: bool  # verified, and not merely at the edge of the trusted square

    @property
    def length(self) -> float:
        return math.hypot(*self.offset)


def solve_in_plane(survey: Survey, trust: float, **options: Any) -> Result:
    """Solve within `trust` of the centre, starting from it."""
    objective = survey.objective
    return solve(
        (survey.headings * survey.distances).T,
        objective.radii,
        objective.weights,
        loss=objective.loss,
        a=objective.model["a"],
        b=objective.model["b"],
        bounds=[(-trust, trust)] * 2,
        x0=np.zeros(2),
        workers=objective.workers,
        **options,
    )


def step_in_plane(survey: Survey, trust: float, **options: Any) -> Step:
    result = solve_in_plane(survey, trust, **options)
    is_minimum = result.success and bool(np.abs(result.x).max() < 0.999 * trust)
    return Step(result.x, _place_of(survey, result.x), result.log_fun, is_minimum)


def _place_of(survey: Survey, offset: Floats) -> Place:
    """A minimum on a data point gets that point's own coordinates, to the last digit."""
    objective = survey.objective
    misses = np.abs(survey.headings * survey.distances - offset[:, None]).max(axis=0)
    nearest = np.argmin(misses)
    if misses[nearest] <= objective.earth.error / 4:
        return Place(float(objective.lat[nearest]), wrap(objective.lon[nearest]))
    return objective.earth.move(survey.place, offset)
