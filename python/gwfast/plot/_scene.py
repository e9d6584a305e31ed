"""The one routine that draws a landscape, for any surface that can be mapped onto the page."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from gwcore.binding import Packed
from gwfast._arguments import count_workers
from gwfast._arrays import Floats
from gwfast._ellipse import outline_of
from gwfast._keywords import Settings
from gwfast._names import CRITERIA, LOSSES
from gwfast._problem import pack
from gwfast._result import Result
from gwfast.plot import _layers
from gwfast.plot._thinning import choose_rows, merge_neighbours, pick_neighbours

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NODES = 300**2


class Scene(ABC):
    """A solved problem on the page. A position is a row of the page's coordinates."""

    most_terms: int  # in the contours; above that, neighbours are merged
    grid_work: float  # terms over the whole grid
    result: Result
    settings: Settings
    radii: Floats
    weights: Floats
    points: Floats
    optima: Floats  # the result, then its alternatives
    bounds: Floats
    covariance: Floats | None  # along the page's axes, in lengths

    @abstractmethod
    def log_values(self, positions: Floats) -> Floats: ...

    @abstractmethod
    def misses(self) -> Floats:
        """Return each point's miss at the result."""

    @abstractmethod
    def goal_radii(self) -> Floats:
        """Return the radii of the goal circles on this surface; 0 where there is none."""

    @abstractmethod
    def goal_circle(self, row: int, radius: float) -> Floats: ...

    @abstractmethod
    def ring(self, radius: float) -> Floats:
        """Return the positions at that distance from the result."""

    @abstractmethod
    def displaced(self, offsets: Floats) -> Floats:
        """Return the positions that lie so far from the result along the page's axes."""

    @abstractmethod
    def frame(self, core: Floats, outlines: list[Floats]) -> Floats: ...

    @abstractmethod
    def label(self, ax: "Axes", view: Floats) -> None: ...

    def thinned(self, table: Floats) -> tuple[Floats, Floats]:
        """Return rows that stand for those of `table`, and weights relative to the heaviest."""
        if CRITERIA[self.settings["criterion"]] == "max":
            return pick_neighbours(table, self.weights, self.most_terms, self.result.deciding)
        return merge_neighbours(table, self.weights, self.most_terms)

    def pack(self, points: Floats, radii: Floats, weights: Floats) -> Packed:
        """Leave out the bounds, since the contours go on beyond them."""
        return pack(points, radii, weights, {**self.settings, "bounds": None})

    def levels_of(self, thinned: Packed, places: Floats) -> Floats:
        workers = count_workers(None, thinned.n * thinned.d)
        levels: Floats = thinned.evaluate(np.ascontiguousarray(places), False, workers)[1]
        return levels + math.log(self.weights.max())

    def core(self) -> Floats:
        """Return what must be in view. A fit that ran off to infinity would hide the rest."""
        span = np.ptp(self.points, axis=0).max()
        is_lost = not self.result.success and np.abs(self.optima - self.points[0]).max() > 50 * span
        return self.points if is_lost and span > 0 else np.vstack([self.points, self.optima])


def _shape_around(scene: Scene) -> tuple[str, list[float]]:
    """Return the name and radii of the circles around the result that tell more than the goals."""
    settings, counts = scene.settings, scene.weights > 0
    if np.ptp(scene.radii[counts]) > 0:
        return "", []
    radius = scene.radii[counts][0] + scene.result.offset
    name, reach = "fitted circle" if settings["offset"][0] < settings["offset"][1] else "", [0.0]
    if LOSSES[settings["loss"]] == "hamming":
        name, reach = "covered", [-settings["scale"], settings["scale"]]
    elif CRITERIA[settings["criterion"]] == "max" and np.ptp(scene.weights[counts]) == 0:
        misses = scene.misses()[counts]
        name, reach = "worst miss", [misses.min(), misses.max()] if radius > 0 else [misses.max()]
    return name, [radius + length for length in reach if name and radius + length > 0]


def _draw_ellipse(ax: "Axes", scene: Scene, view: Floats) -> None:
    offsets = None if scene.covariance is None else outline_of(scene.covariance)
    if offsets is not None and offsets.any():
        share = np.nanmax(np.abs(scene.displaced(offsets) - scene.optima[0]).T / np.diff(view))
        factor = _layers.magnification(share, 0.03)
        _layers.draw_ellipses(ax, [scene.displaced(factor * offsets)], factor, _layers.VIOLET)


def draw_scene(ax: "Axes", scene: Scene) -> None:
    name, radii = _shape_around(scene)
    outlines, ringed = [scene.ring(radius) for radius in radii], np.arange(0)
    if not outlines:
        goals = scene.goal_radii()
        ringed = np.flatnonzero((goals > 0) & (scene.weights > 0))
        rows = ringed[choose_rows(scene.weights[ringed], _layers.MOST_CIRCLES)]
        outlines = [scene.goal_circle(row, goals[row]) for row in rows.tolist()]
    view = scene.frame(scene.core(), outlines)
    terms = min(scene.weights.size, scene.most_terms)
    side = int(math.sqrt(min(_MOST_NODES, scene.grid_work / terms)))
    xs, ys = (np.linspace(low, high, side) for low, high in view)
    grid = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    _layers.draw_contours(ax, xs, ys, scene.log_values(grid).reshape(side, side))
    _layers.draw_points(ax, scene.points, scene.weights)
    if radii:
        _layers.draw_outlines(ax, outlines, name, color=_layers.ACCENT, linewidth=1.1)
    else:
        _layers.draw_circles(ax, outlines, ringed.size)
    _layers.draw_singled_out(ax, scene.points, scene.result)
    _layers.draw_optima(ax, scene.optima, scene.result)
    _draw_ellipse(ax, scene, view)
    ax.set(xlim=view[0], ylim=view[1])
    _layers.shade_beyond_bounds(ax, scene.bounds)
    _layers.draw_key(ax)
    scene.label(ax, view)
