"""The worst miss, and the goals that are missed."""

from collections.abc import Callable
from typing import Any

import numpy as np

import gwfast

from .costs import SolveCosts
from .instances import Floats

SHAPES = ("normal", "square", "disc", "sorted disc", "circle")


def cloud(shape: str, n: int) -> Floats:
    """Return points in the plane, about 1,000 across."""
    rng = np.random.default_rng(0)
    if shape == "normal":
        return rng.normal(500, 150, (n, 2))
    if shape == "square":
        return rng.uniform(0, 1000, (n, 2))
    angles = rng.uniform(0, 2 * np.pi, n)
    radii = 500 * np.sqrt(1 if shape == "circle" else rng.random(n))
    points = 500 + np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    return points[points[:, 0].argsort()] if shape == "sorted disc" else points


def wild_ranges(n: int) -> tuple[Floats, Floats]:
    """Return anchors, and ranges to one place with a noise of 2. A third are far too long."""
    rng, anchors = np.random.default_rng(1), cloud("square", n)
    ranges = np.hypot(*(anchors - (310, 640)).T) + rng.normal(0, 2, n)
    return anchors, ranges + (rng.random(n) < 1 / 3) * rng.uniform(20, 400, n)


def rough_circle(n: int) -> Floats:
    return 500 + (cloud("circle", n) - 500) * np.random.default_rng(1).uniform(0.99, 1.01, (n, 1))


MAX = {"criterion": "max", "loss": "absolute"}
JOBS: dict[str, tuple[Callable[[], tuple[Floats, ...]], dict[str, Any]]] = {
    "circle": (lambda: (cloud("disc", 100_000),), MAX),
    "ball in 30-D": (lambda: (np.random.default_rng(0).normal(size=(2000, 30)),), MAX),
    "worst range": (lambda: wild_ranges(1000), MAX),
    "minimum zone": (lambda: (rough_circle(1000),), {**MAX, "offset": "free"}),
    "covering": (lambda: (cloud("square", 10_000),), {"loss": "hamming", "scale": 100}),
    "consistent set": (lambda: wild_ranges(1000), {"loss": "hamming", "scale": 5}),
}


class WorstAndMissed(SolveCosts):
    params = tuple(JOBS)
    param_names = ("job",)

    def setup(self, job: str) -> None:
        if not hasattr(gwfast.solve([[0.0, 0.0]]), "deciding"):
            raise NotImplementedError("this release has neither model")
        self.data = JOBS[job][0]()

    def solve(self, job: str) -> gwfast.Result:
        return gwfast.solve(*self.data, **JOBS[job][1], workers=1)
