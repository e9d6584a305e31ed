"""The true objective: geodesic distances from pyproj, and losses from the core.

A level is a natural logarithm of F, which stays finite where F overflows.
"""

import math
import sys
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gwcore.binding import Packed
from gwfast._arrays import Floats
from gwfast._keywords import Settings
from gwfast._names import LOSSES
from gwfast._problem import pack
from gwfast.geo._ellipsoid import Ellipsoid, Place, from_normals, to_normals

EPSILON = sys.float_info.epsilon
ROUNDING = 128 * EPSILON  # of a pairwise sum, relative to the size of its terms
_ORIGIN = np.zeros(1)


def level_of(value: float, shift: float) -> float:
    return math.log(value) + shift if value > 0 else -math.inf


def round_down(level: float) -> float:
    return level - ROUNDING - 4 * EPSILON * abs(level)


class Objective:
    """F on the ellipsoid, for checked data whose weights are all positive."""

    def __init__(
        self,
        earth: Ellipsoid,
        lat: Floats,
        lon: Floats,
        radii: Floats,
        weights: Floats,
        model: Settings,
        workers: int,
    ) -> None:
        self.earth, self.model, self.workers = earth, model, workers
        self.lat, self.lon, self.radii, self.weights = lat, lon, radii, weights
        self.loss = LOSSES[model["loss"]]
        self.has_goal_circles = bool(radii.max() > 0)
        self.errors = earth.error + 2 * EPSILON * np.abs(radii)  # of each residual
        self.shares = weights / weights.max()
        self.shares /= self.shares.sum()
        self.passes = 0
        self._line = np.zeros((lat.size, 1))

    def survey(self, place: Place) -> "Survey":
        self.passes += 1
        return Survey(self, place, *self.earth.measure(place, self.lat, self.lon, self.workers))

    def terms(self, residuals: Floats) -> tuple[Floats, Floats, float]:
        """Return w·E and w·E′ for each residual, both times e^(−s), and s."""
        return self._with_residuals(residuals).terms(_ORIGIN)[1:]

    def total(self, residuals: Floats) -> tuple[float, float]:
        """Return Σ w·E and its level."""
        return self._with_residuals(residuals).evaluate(_ORIGIN, False, 1)[:2]

    def centroid(self) -> Place:
        """Return the place above the weighted mean of the points, taken as on a sphere."""
        mean = (to_normals(self.lat, self.lon) * self.shares).sum(axis=1)
        return Place(*from_normals(mean).tolist())

    def _with_residuals(self, residuals: Floats) -> Packed:
        """On a line, points at 0 with radii −t have the residuals t at 0."""
        return pack(self._line, -residuals, self.weights, self.model)


class Survey:
    """The points as seen from one place. `penalties` and `slopes` are times e^(−shift)."""

    def __init__(
        self, objective: Objective, place: Place, distances: Floats, azimuths: Floats
    ) -> None:
        self.objective, self.place, self.distances = objective, place, distances
        angles = np.radians(azimuths)
        self.headings = np.array([np.cos(angles), np.sin(angles)])  # unit offsets, shape (2, n)
        self.residuals = distances - objective.radii
        self.penalties, self.slopes, self.shift = objective.terms(self.residuals)
        self.level = level_of(self.penalties.sum(), self.shift)

    def least_level(self, change: Floats) -> float:
        """Return the least that the level can be if each residual changes by up to `change`."""
        sizes = np.maximum(np.abs(self.residuals) - change, 0)
        return round_down(self.objective.total(np.copysign(sizes, self.residuals))[1])

    def least_curvatures(self, change: Floats) -> Floats:
        """Return the least w·E″·e^(−shift) can be if each residual changes by up to `change`."""
        objective = self.objective
        a, b = objective.model["a"], objective.model["b"]
        if objective.loss == "absolute":
            return np.zeros(change.size)
        logs = np.log(objective.weights) - self.shift
        if objective.loss == "squared":
            logs += math.log(2)
        else:
            logs += math.log(b) + 2 * math.log(abs(a)) + a * self.residuals - abs(a) * change
        least: Floats = np.exp(np.minimum(logs, 300) - 1e-9)  # less the rounding of the logarithms
        return least

    @cached_property
    def floor(self) -> float:
        """Rounding cannot tell the levels from here to `ceiling` apart. −inf is an exact fit."""
        return round_down(round_down(self.least_level(3 * self.objective.errors)))

    @cached_property
    def ceiling(self) -> float:
        grown = self.residuals + np.copysign(3 * self.objective.errors, self.residuals)
        return -round_down(-self.objective.total(grown)[1])

    @cached_property
    def spacing(self) -> float:
        """The length that tolerances are relative to: the weighted mean distance."""
        mean = float(np.sum(self.objective.shares * self.distances))
        return max(mean, 1e4 * self.objective.earth.error)

    @cached_property
    def convex_radius(self) -> float:
        """F is convex within this distance, if it is positive."""
        if self.objective.has_goal_circles:
            return 0.0
        return self.objective.earth.convex_range - float(self.distances.max())

    @property
    def underfoot(self) -> NDArray[np.bool_]:
        """Which points are at this very place, where their distance is a cone."""
        return self.distances <= self.objective.earth.error / 4

    def gradient(self, slopes: Floats) -> Floats:
        """Return the gradient of Σ slopes·distances, as an offset."""
        gradient: Floats = -(self.headings * slopes).sum(axis=1)
        return gradient
