"""Keeps the best place so far, and the separate local minima that may tie with it."""

import math
from typing import NamedTuple

from gwfast._names import SOLVED, STALLED
from gwfast.geo._ellipsoid import Place
from gwfast.geo._objective import Survey

MOST_ALTERNATIVES = 16


class Minimum(NamedTuple):
    place: Place
    floor: float
    ceiling: float


class Minima:
    def __init__(self, start: Survey, gap: float) -> None:
        self.best, self.status, self.gap = start, STALLED, gap
        self._found: list[Minimum] = []

    @property
    def settled_level(self) -> float:
        """A bound from here up is within the gap, of which a tenth is kept back."""
        return self.best.floor + math.log1p(-0.9 * self.gap)

    @property
    def tie_level(self) -> float:
        return self.best.ceiling + math.log1p(self.gap)

    def add(self, survey: Survey, status: int) -> None:
        """Take note of where a descent ended."""
        is_verified = status == SOLVED and self.status != SOLVED
        if survey.level < self.best.floor or (is_verified and survey.floor <= self.best.level):
            self.best, self.status = survey, status
        if status == SOLVED and survey.floor <= self.tie_level:
            self._found = [known for known in self._found if known.floor <= self.tie_level]
            if self.find_basin(survey.place, survey.ceiling) is None:
                self._found.append(Minimum(survey.place, survey.floor, survey.ceiling))

    def find_basin(self, place: Place, level: float, near: float = 0.0) -> Minimum | None:
        """Return the nearest known minimum if it is near, or if no rise parts `place` from it."""
        if not self._found:
            return None
        objective, earth = self.best.objective, self.best.objective.earth
        nearest = min(self._found, key=lambda known: earth.distance(place, known.place))
        offset = earth.offset(place, nearest.place)
        if math.hypot(*offset) > max(near, 1e-6 * self.best.spacing):
            for share in (0.382, 0.793):  # not 1/2, where symmetric data may have a third minimum
                between = objective.survey(earth.move(place, share * offset))
                if between.floor > max(level, nearest.ceiling):
                    return None
        return nearest

    def count_ties(self) -> int:
        return sum(known.floor <= self.tie_level for known in self._found)

    def alternatives(self) -> list[Place]:
        own = self.find_basin(self.best.place, self.best.ceiling)
        ties = [known for known in self._found if known.floor <= self.tie_level]
        return [known.place for known in ties if known is not own][:MOST_ALTERNATIVES]
