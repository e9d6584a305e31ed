"""The `auto` method on the ellipsoid: descend, then prove the result by branch and bound."""

import heapq
import math
from typing import NamedTuple

from gwfast import _names
from gwfast.geo._bounds import bound_bowl, bound_disc, confine
from gwfast.geo._cells import Cell
from gwfast.geo._descent import Descent
from gwfast.geo._minima import MOST_ALTERNATIVES, Minima
from gwfast.geo._objective import Survey
from gwfast.geo._plane import solve_in_plane
from gwfast.geo._result import Outcome

_PLANAR_BOXES = 2000
_BOWL_RADII = 24  # tried in turn, each 0.7 of the last


def default_budget(n: int) -> int:
    """Return as many cells as 20 million geodesics allow, within limits."""
    return max(20, min(30_000, 20_000_000 // n))


class OpenCell(NamedTuple):
    bound: float
    level: float  # at the centre
    cell: Cell


class SettledDisc(NamedTuple):
    """A disc that holds nothing better than its centre, and no separate tie."""

    centre: Survey
    radius: float
    bound: float

    def holds(self, cell: Cell) -> bool:
        earth = self.centre.objective.earth
        reach = earth.distance(self.centre.place, cell.centre) + cell.radius(earth)
        return reach + earth.error <= self.radius


class Search:
    def __init__(self, start: Survey, descent: Descent, gap: float, budget: int) -> None:
        self.objective, self.earth = start.objective, start.objective.earth
        self.descent, self.minima, self.budget = descent, Minima(start, gap), budget
        self.descents_left = max(4, min(200, budget // 20))
        self.cells = 0
        self.heap: list[OpenCell] = []
        self.closed_bound = math.inf  # the least bound of the cells that are done with
        self.disc: SettledDisc | None = None

    def run(self) -> Outcome:
        self._polish(self.minima.best)
        if self.objective.has_goal_circles and self.descent.ending is None:
            self._try_planar_optima()
        bound = -math.inf if self.descent.ending is not None else self._prove()
        proof, status = self._verdict(bound)
        minima = self.minima
        return Outcome(minima.best, status, proof, bound, minima.alternatives(), self.cells)

    def _verdict(self, bound: float) -> tuple[int, int]:
        if self.descent.ending is not None:
            return _names.NOT_SOUGHT, self.descent.ending
        if bound < self.minima.settled_level:
            return _names.OUT_OF_BOXES if self.heap else _names.OUT_OF_PRECISION, self.minima.status
        is_complete = self._seeks_ties() and not self._has_open_cells()
        return _names.PROVED if is_complete else _names.PROVED_TIES_UNLISTED, _names.SOLVED

    def _polish(self, start: Survey) -> None:
        self.descents_left -= 1
        self.minima.add(*self.descent.run(start))

    def _try_planar_optima(self) -> None:
        """The core's global search is far cheaper than one by geodesics, and usually agrees."""
        centre = self.minima.best
        planar = solve_in_plane(centre, self.earth.longest, max_boxes=_PLANAR_BOXES)
        for offset in (planar.x, *planar.alternatives):
            is_new = math.hypot(*offset) > 1e-6 * centre.spacing
            if is_new and self.descents_left > 0 and self.descent.ending is None:
                self._polish(self.objective.survey(self.earth.move(centre.place, offset)))

    def _prove(self) -> float:
        """Return a level that F is nowhere below."""
        best = self.minima.best
        reach = confine(best, self.minima.tie_level)
        self.disc = self._settle_around(best, reach)
        if self.disc is not None and self.disc.radius == reach:
            return self.disc.bound
        self._consider(Cell.around(self.earth, best.place, reach), -math.inf)
        while self._has_open_cells() and self.cells + 2 <= self.budget:
            entry = heapq.heappop(self.heap)
            if self._is_done(entry):
                self.closed_bound = min(self.closed_bound, entry.bound)
            else:
                for half in entry.cell.halves():
                    self._consider(half, entry.bound)
            if self.descent.ending is not None:
                break
        return min(self.closed_bound, self.heap[0].bound if self.heap else math.inf)

    def _settle_around(self, best: Survey, reach: float) -> SettledDisc | None:
        """Most cells would crowd around the minimum. One bound can often do for them all."""
        if best.convex_radius > 0:
            radius = min(reach, best.convex_radius)
            if (bound := bound_disc(best, radius, best)) >= self.minima.settled_level:
                return SettledDisc(best, radius, bound)
        for power in range(_BOWL_RADII):
            radius = reach * 0.7**power
            bowl = bound_bowl(best, radius, self.minima.gap)
            if bowl is not None and bowl >= self.minima.settled_level:
                return SettledDisc(best, radius, bowl)
        return None

    def _seeks_ties(self) -> bool:
        return self.descents_left > 0 and self.minima.count_ties() <= MOST_ALTERNATIVES

    def _matters(self, bound: float) -> bool:
        if bound < self.minima.settled_level:
            return True
        return bound <= self.minima.tie_level and self._seeks_ties()

    def _has_open_cells(self) -> bool:
        return bool(self.heap) and self._matters(self.heap[0].bound)

    def _consider(self, cell: Cell, inherited: float) -> None:
        if self.disc is not None and self.disc.holds(cell):
            self.closed_bound = min(self.closed_bound, self.disc.bound)
            return
        self.cells += 1
        centre, minima = self.objective.survey(cell.centre), self.minima
        # A gain within a twentieth of the gap is not worth a descent.
        if centre.level < minima.best.floor - minima.gap / 20:
            minima.add(centre, _names.STALLED)
            if self.descents_left > 0 and self.descent.ending is None:
                self._polish(centre)
        radius = cell.radius(self.earth)
        bound = max(inherited, bound_disc(centre, radius, minima.best, minima.tie_level))
        if bound > minima.tie_level:
            self.closed_bound = min(self.closed_bound, bound)
        else:
            heapq.heappush(self.heap, OpenCell(bound, centre.level, cell))

    def _is_done(self, entry: OpenCell) -> bool:
        """Return whether a cell needs no splitting; search it for a tie if it may hold one."""
        radius, minima = entry.cell.radius(self.earth), self.minima
        if radius <= self.earth.error / 4:
            return True
        # Where the centre itself ties, F is flat, and a coarser cell will do.
        finest = minima.best.spacing / (32 if entry.level <= minima.tie_level else 1024)
        if entry.bound < minima.settled_level or radius > finest:
            return False
        if minima.find_basin(entry.cell.centre, entry.level, 3 * radius) is None:
            self._polish(self.objective.survey(entry.cell.centre))
        return True
