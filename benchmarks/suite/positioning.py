"""What a free offset and Cauchy's loss cost, with their proofs."""

from typing import Any

import numpy as np

import gwfast

from .costs import SolveCosts
from .family import SITES
from .instances import Floats

ROOM = np.array([[0, 0], [11, 0], [11, 7], [0, 7]], float)
WILD_SCALE = 0.15


def circle(n: int, angle: float) -> Floats:
    """Return points on an arc of radius 10, with noise of 0.1."""
    rng = np.random.default_rng(0)
    turns = rng.uniform(0, angle, n)
    return [3, -2] + rng.normal(10, 0.1, (n, 1)) * np.c_[np.cos(turns), np.sin(turns)]


def arrival_times(fixes: int, d: int, n: int) -> tuple[Floats, Floats]:
    """Return anchors round a hall of 30 × 20 × 6, and range differences with noise of 0.1."""
    rng = np.random.default_rng(0)
    plan = [[0, 0], [30, 0], [30, 20], [0, 20], [15, 0], [15, 20], [30, 10], [0, 10]]
    anchors = np.c_[plan, [0, 6, 0, 6, 6, 0, 6, 0]][:n, :d] + rng.uniform(-0.5, 0.5, (n, d))
    tags = rng.uniform([2, 2, 0.5][:d], [28, 18, 3][:d], (fixes, 1, d))
    ranges = np.linalg.norm(tags - anchors, axis=2) + rng.normal(0, 0.1, (fixes, n))
    return anchors, ranges - ranges.min(axis=1, keepdims=True)


def wild_ranges(fixes: int) -> tuple[Floats, Floats]:
    """Return tags in the room, and ranges with noise of 0.05, of which one is 3 to 60 too long."""
    rng = np.random.default_rng(0)
    tags = rng.uniform([1, 1], [10, 6], (fixes, 2))
    ranges = np.linalg.norm(tags[:, None] - ROOM, axis=2) + rng.normal(0, 0.05, (fixes, 4))
    ranges[np.arange(fixes), rng.integers(4, size=fixes)] += rng.uniform(3, 60, fixes)
    return tags, ranges


class Positioning(SolveCosts):
    """A circle of 10,000 points, and batches of fixes."""

    params = (
        "circle",
        "arrivals-2d",
        "arrivals-3d",
        "arrivals-huber",
        "wild-ranges",
        "cauchy-mast",
    )
    param_names = ("work",)

    def setup(self, work: str) -> None:
        if not hasattr(gwfast.solve([[0.0]]), "offset"):
            raise NotImplementedError("this commit has no offset")
        self.options: dict[str, Any] = {"loss": "squared", "offset": "free"}
        if work == "circle":
            self.data = circle(10_000, 2 * np.pi), np.zeros((1, 10_000))
        elif work == "wild-ranges":
            self.data = ROOM, wild_ranges(100)[1]
            self.options = {"loss": "cauchy", "scale": WILD_SCALE}
        elif work == "cauchy-mast":
            mast = SITES["mast, 4 anchors"]
            self.data = mast.anchors, mast.ranges(10)
            self.options = {"loss": "cauchy", "scale": WILD_SCALE}
        else:
            self.data = arrival_times(100, *((3, 8) if work == "arrivals-3d" else (2, 6)))
        if work == "arrivals-huber":
            self.options.update(loss="huber", scale=0.2)

    def solve(self, work: str) -> gwfast.BatchResult:
        return gwfast.solve_batch(*self.data, **self.options, workers=1)
