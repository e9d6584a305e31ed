"""Corrects the plane's steps for the curvature of the Earth.

Let G take a place to the minimum in its plane. Near a fixed point I − G′ is the true Hessian
divided by the plane's, also along a kink. Re-centring crawls where an eigenvalue of that is near
0, and swings where one is above 2. Where one is negative, the plane shows a saddle as a minimum.
"""

import math
from collections.abc import Iterator

import numpy as np

from gwfast._arrays import Floats
from gwfast.geo._objective import Survey
from gwfast.geo._plane import Step, step_in_plane

_PROBE = 1e-4  # of the spacing
_FLAT = 1e-4  # an eigenvalue that differences over a probe cannot tell from 0
_RIDGE_DIRECTIONS = 8


def leap(here: Survey, step: Step, trust: float, to_beat: float) -> Survey | None:
    """Return a place below the level `to_beat`, by Newton's method on G(x) = x if it can."""
    stiffness = _relative_stiffness(here, step, trust)
    least, direction = _softest(stiffness)
    if least <= _FLAT:
        downhill = direction * math.copysign(here.spacing, direction @ step.offset)
        return _first_below(here, _shortening(downhill, 6), trust, to_beat)
    newton = np.asarray(np.linalg.solve(stiffness, step.offset), float)
    newton *= min(1.0, here.spacing / math.hypot(*newton))
    return _first_below(here, _shortening(newton, 3), trust, to_beat)


def escape(here: Survey, step: Step, trust: float) -> Survey | None:
    """Return a lower place if `here`, a minimum in its own plane, is none on the ellipsoid."""
    if here.convex_radius > 0 or here.floor == -math.inf:
        return None
    lower = _first_below(here, _ways_off_ridges(here), trust, here.floor)
    if lower is not None:
        return lower
    least, direction = _softest(_relative_stiffness(here, step, trust))
    if least > 10 * _FLAT:
        return None
    offsets = _shortening(0.1 * here.spacing * direction, 5)
    both_ways = (side * offset for offset in offsets for side in (1, -1))
    return _first_below(here, both_ways, trust, here.floor)


def _relative_stiffness(here: Survey, step: Step, trust: float) -> Floats:
    """Return I − G′, by differences."""
    earth, probe = here.objective.earth, _PROBE * here.spacing
    columns = []
    for offset in probe * np.eye(2):
        beside = here.objective.survey(earth.move(here.place, offset))
        target = step_in_plane(beside, trust, method="newton").target
        columns.append((earth.offset(here.place, target) - step.offset) / probe)
    return np.eye(2) - np.column_stack(columns)


def _softest(stiffness: Floats) -> tuple[float, Floats]:
    values, vectors = np.linalg.eig(stiffness)
    index = np.argmin(values.real)
    return float(values[index].real), vectors[:, index].real


def _shortening(offset: Floats, count: int) -> Iterator[Floats]:
    return (offset / 4**power for power in range(count))


def _ways_off_ridges(here: Survey) -> Iterator[Floats]:
    """Opposite a point, its distance has a ridge that no plane shows. Try all round."""
    probe = _PROBE * here.spacing
    opposite = here.distances + probe > here.objective.earth.smooth_range
    if opposite.any():
        north, east = -here.gradient(np.where(opposite | here.underfoot, 0, here.slopes))
        for turn in range(_RIDGE_DIRECTIONS):
            angle = math.atan2(east, north) + math.tau * turn / _RIDGE_DIRECTIONS
            yield probe * np.array([math.cos(angle), math.sin(angle)])


def _first_below(
    here: Survey, offsets: Iterator[Floats], trust: float, level: float
) -> Survey | None:
    objective = here.objective
    for offset in offsets:
        trial = objective.survey(objective.earth.move(here.place, offset))
        if trial.level >= level:  # a straight step leaves a curved valley; the plane returns to it
            trial = objective.survey(step_in_plane(trial, trust, method="newton").target)
        if trial.level < level:
            return trial
    return None
