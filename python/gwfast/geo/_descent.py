"""Finds a local minimum on the ellipsoid: solve in a plane, re-centre on the answer, repeat.

The true F judges every step, as in a trust-region method whose model is the plane.
"""

import math
from collections.abc import Callable

from gwfast._names import ITERATION_LIMIT, SOLVED, STALLED, STOPPED
from gwfast.geo._curvature import escape, leap
from gwfast.geo._objective import Survey
from gwfast.geo._plane import Step, step_in_plane

_MOST_PLANES = 100  # in one descent
_SLOW = 0.2  # a step longer than this share of the last is worth correcting for curvature
_MOST_IDLE = 4  # steps in a row that promise no more than rounding


class Descent:
    """Runs the descents of one solve, and counts their iterations together.

    `report` is told of each iteration, and returns whether to stop.
    """

    def __init__(
        self,
        method: str,
        tol: float,
        maxiter: float,
        seed: int,
        report: Callable[[Survey, int], bool],
    ) -> None:
        self.method, self.tol, self.maxiter, self.seed = method, tol, maxiter, seed
        self.report = report
        self.iterations = 0
        self.ending: int | None = None  # the status, once the whole solve must end

    def run(self, here: Survey) -> tuple[Survey, int]:
        """Return the best place found from `here`, and a status."""
        earth = here.objective.earth
        trust, last_length, idle, method = earth.longest, math.inf, 0, self.method
        for _ in range(_MOST_PLANES):
            if self.iterations >= self.maxiter:
                self.ending = ITERATION_LIMIT
                return here, ITERATION_LIMIT
            step = step_in_plane(here, trust, method=method, tol=self.tol, rng=self.seed)
            if method == "ica":  # it has chosen the basin, and would start afresh in each plane
                method = "newton"
            idle = idle + 1 if step.promised_level >= here.floor else 0
            shortest = max(self.tol * here.spacing, earth.error / 4)
            status = None
            if step.length <= shortest or idle >= _MOST_IDLE:
                here, status = _finish(here, step, trust)
                trust, last_length, idle = earth.longest, math.inf, 0
            elif better := _advance(here, step, trust, step.length > _SLOW * last_length):
                here, trust, last_length = better, max(trust, 2 * step.length), step.length
            else:
                trust = step.length / 4
            self.iterations += 1
            if self.report(here, self.iterations):
                self.ending = status = STOPPED
            if status is not None:
                return here, status
        return here, STALLED


def _advance(here: Survey, step: Step, trust: float, is_slow: bool) -> Survey | None:
    """Return the next centre, or None if the plane was trusted too far."""
    trial = here.objective.survey(step.target)
    # The last steps to a minimum gain less than rounding, and are still worth taking.
    is_better = trial.level < (here.ceiling if step.is_minimum else here.level)
    if step.is_minimum and (is_slow or not is_better):
        further = leap(here, step, trust, min(here.ceiling, trial.ceiling))
        if further is not None:
            return further
    return trial if is_better else None


def _finish(here: Survey, step: Step, trust: float) -> tuple[Survey, int | None]:
    """Judge a place that its own plane cannot improve. A status of None means: go on."""
    if step.is_minimum and (lower := escape(here, step, trust)):
        return lower, None
    if step.target != here.place:
        last = here.objective.survey(step.target)
        here = last if last.level <= here.ceiling else here
    return here, SOLVED if step.is_minimum or here.floor == -math.inf else STALLED
