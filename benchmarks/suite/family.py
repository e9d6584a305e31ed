"""The everyday family: ordinary layouts, goals, losses and norms, none chosen to be quick."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from .instances import Floats


def _uniform(d: int, rng: Generator, n: int) -> tuple[Floats, Floats]:
    return rng.uniform(0, 100, (n, d)), rng.uniform(1, 3, n)


def _towns(rng: Generator, n: int, count: int = 12) -> tuple[Floats, Floats]:
    homes = rng.choice(count, n, p=rng.dirichlet(np.ones(count)))
    widths, centres = rng.uniform(1, 8, (count, 1)), rng.uniform(0, 100, (count, 2))
    return rng.normal(centres[homes], widths[homes]), rng.lognormal(size=n)


def _arc(rng: Generator, n: int) -> tuple[Floats, Floats]:
    turns = np.exp(1j * rng.uniform(0, 2, n)) * rng.normal(40, 0.5, n)
    return np.column_stack([turns.real, turns.imag]), np.ones(n)


_LAYOUTS: dict[str, Callable[[Generator, int], tuple[Floats, Floats]]] = {
    "square": partial(_uniform, 2),
    "cube": partial(_uniform, 3),
    "towns": _towns,
    "arc": _arc,
}
_RADII = {"none": (0, 0), "small": (1, 3), "near": (5, 20), "far": (30, 90), "equal": (40, 40)}


def _radii(kind: str, rng: Generator, points: Floats) -> Floats:
    n, d = points.shape
    if kind != "ranges":
        return rng.uniform(*_RADII[kind], n)
    delays = np.where(rng.random(n) < 0.1, rng.exponential(20, n), 0)
    return rng.normal(np.linalg.norm(points - rng.uniform(10, 90, d), axis=1), 0.5) + delays


class Row(NamedTuple):
    layout: str
    radii: str
    loss: str
    a: float = 1.0
    p: float = 2.0

    @property
    def name(self) -> str:
        words = [self.layout, "median" if self.radii == "none" else f"{self.radii}, {self.loss}"]
        words += [f"a = {self.a:g}"] * (self.loss == "linex") + [f"p = {self.p:g}"] * (self.p != 2)
        return ", ".join(words)

    @property
    def model(self) -> dict[str, Any]:
        return {"loss": self.loss, "a": self.a, "p": self.p}

    def data(self, n: int) -> tuple[Floats, Floats, Floats]:
        """Return the points, radii and weights."""
        rng = np.random.default_rng([1, (ROWS + HARD_ROWS).index(self), n])
        points, weights = _LAYOUTS[self.layout](rng, n)
        return points, _radii(self.radii, rng, points), weights


ROWS = (
    *(Row("square", "small", "linex", p=p) for p in (2.0, 1.5)),
    *(Row("square", "near", "linex", a) for a in (0.05, -0.1)),
    Row("square", "far", "linex", 0.05),
    *(Row("square", radii, "squared") for radii in ("near", "far")),
    *(Row("square", radii, "absolute") for radii in ("near", "ranges", "none")),
    Row("towns", "none", "absolute", p=1.0),
    *(Row("towns", "near", "linex", a) for a in (0.05, -0.1)),
    *(Row("towns", "far", loss) for loss in ("squared", "absolute")),
    *(Row("towns", "near", "squared", p=p) for p in (1.0, 3.0)),
    Row("towns", "near", "linex", 0.05, np.inf),
    Row("arc", "equal", "squared"),
    Row("cube", "near", "linex", 0.05),
    Row("cube", "ranges", "squared"),
)
# The slowest kinds that a sweep over layouts, radii, losses and norms has shown.
HARD_ROWS = (
    *(Row("square", "far", "squared", p=p) for p in (1.0, 1.5)),
    Row("square", "far", "absolute"),
    Row("square", "far", "linex", 0.05, np.inf),
    Row("cube", "ranges", "squared", p=1.0),
    *(Row("cube", "far", loss) for loss in ("squared", "absolute")),
    Row("cube", "far", "linex", 0.05, np.inf),
)
BY_NAME = {row.name: row for row in ROWS}


class Site(NamedTuple):
    """Anchors, and the box in which the tags move."""

    anchors: Floats
    low: tuple[float, ...]
    high: tuple[float, ...]

    def ranges(self, count: int) -> Floats:
        rng = np.random.default_rng([1, *self.anchors.shape])
        tags = rng.uniform(self.low, self.high, (count, 1, len(self.low)))
        return rng.normal(np.linalg.norm(tags - self.anchors, axis=2), 0.05)


_ROOM = np.column_stack([(0, 9, 9, 0, 4, 5), (0, 0, 6, 6, 0, 6), (2.5, 0.4, 2.6, 0.5, 2.9, 1.4)])
_MAST = np.column_stack([(0, 1.6, 0.3, 0.7), (0, 0.2, 1.5, 0.6), (0, 0.1, 0.4, 1.7)])
SITES = {
    "floor, 4 anchors": Site(_ROOM[:4, :2], (0, 0), (9, 6)),
    "room, 6 anchors": Site(_ROOM, (0, 0, 0), (9, 6, 2)),
    "mast, 4 anchors": Site(_MAST, (10, -20, 0), (50, 20, 2)),
    "mast, 3 anchors": Site(_MAST[:3], (10, -20, 0), (50, 20, 2)),
}
FIX_LOSSES = ("squared", "linex", "absolute")


def long_vectors(n: int, d: int, tainted: bool) -> Floats:
    """Return noisy copies of one vector. If `tainted`, a quarter of them are far off together."""
    rng = np.random.default_rng([n, d])
    points = rng.normal(rng.normal(size=d), 0.1, (n, d))
    points[: n // 4 * tainted] += rng.normal(size=d)
    return points
