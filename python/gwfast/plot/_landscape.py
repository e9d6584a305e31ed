"""The landscape of a problem: F over a plane, or along a line."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gwfast._arrays import Floats
from gwfast._problem import Problem
from gwfast._result import Result
from gwfast.plot import _layers
from gwfast.plot._arguments import check_problem, check_rows
from gwfast.plot._canvas import open_axes
from gwfast.plot._scene import Scene, draw_scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_SAMPLES = 1500


def landscape(
    problem: Problem, result: Result | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw the contours of log F, the points, their goal circles, and the optimum.

    A result with a covariance gets its 95% ellipse, and deciding and missed points are marked.

    Above two dimensions, this is the section through the optimum along the first two free
    coordinates. In one dimension, or for a section with one free coordinate, it is a curve. Above
    10,000 points, close neighbours are merged for the contours.

    Parameters
    ----------
    problem : Problem
    result : Result, optional
        The answer to mark, with its alternatives; by default ``problem.solve()``.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gwfast
    >>> ax = gwfast.plot.landscape(gwfast.Problem([[0, 0], [6, 0]], 5, loss="squared"))
    >>> ax.get_legend_handles_labels()[1]
    ['points', 'goal circles', 'optimum', 'alternatives']
    """
    check_problem(problem)
    if result is not None:
        _check_result(result, problem._packed.n, problem._packed.d)
    ax = open_axes(ax)
    section = _Section(problem, problem.solve() if result is None else result)
    if len(section.axes) == 2:
        draw_scene(ax, section)
    else:
        _draw_line(ax, section)
    return ax


def _check_result(result: Any, n: int, d: int) -> None:
    if type(result) is not Result:  # a GeoResult is in degrees
        raise TypeError(f"result must be a gwfast.Result or None, not {type(result).__name__}")
    if result.x.size != d:
        raise ValueError(f"result has {result.x.size} coordinates, but the problem has {d}")
    check_rows(result, n)


class _Section(Scene):
    """The problem along one or two axes through the result."""

    most_terms, grid_work = 10_000, 1e8

    def __init__(self, problem: Problem, result: Result) -> None:
        arguments, self._whole = problem._arguments(), problem
        points, self.radii, self.weights = (arguments[k] for k in ("points", "radii", "weights"))
        self.result, self.settings = result, problem._settings
        self.p, self.d, bounds = arguments["p"], result.x.size, arguments["bounds"]
        bounds = np.tile([-np.inf, np.inf], (self.d, 1)) if bounds is None else bounds
        is_free = bounds[:, 0] < bounds[:, 1]
        in_data = is_free & (np.ptp(np.vstack([points, result.x]), axis=0) > 0)
        free = np.flatnonzero(in_data if in_data.sum() >= 2 else is_free)
        self.axes = (free if free.size and self.d > 2 else np.arange(self.d))[:2]
        self.bounds, self.points = bounds[self.axes], points[:, self.axes]
        self.optima = np.vstack([result.x, result.alternatives])[:, self.axes]
        known = result.covariance
        self.covariance = None if known is None else known[np.ix_(self.axes, self.axes)]
        # However many coordinates are hidden, only their norm matters.
        self._heights = _norms(np.delete(points - result.x, self.axes, axis=1), self.p)
        table, weights = self.thinned(np.column_stack([self.points, self._heights, self.radii]))
        columns = len(self.axes) + bool(self._heights.any())
        self._packed = self.pack(table[:, :columns], table[:, -1], weights)
        angles = np.radians(np.arange(0, 361, 1.5))  # with the corners of p = 1 and p = ∞
        self._unit_circle = np.column_stack([np.cos(angles), np.sin(angles)])
        self._unit_circle /= _norms(self._unit_circle, self.p)[:, None]

    def log_values(self, positions: Floats) -> Floats:
        padded = np.pad(positions, [(0, 0), (0, self._packed.d - len(self.axes))])
        return self.levels_of(self._packed, padded)

    def misses(self) -> Floats:
        return self._whole.residuals(self.result.x)

    def goal_radii(self) -> Floats:
        return _radii_of_sections(self.radii + self.result.offset, self._heights, self.p)

    def goal_circle(self, row: int, radius: float) -> Floats:
        circle: Floats = self.points[row] + radius * self._unit_circle
        return circle

    def ring(self, radius: float) -> Floats:
        return self.displaced(radius * self._unit_circle)

    def displaced(self, offsets: Floats) -> Floats:
        positions: Floats = self.optima[0] + offsets
        return positions

    def frame(self, core: Floats, outlines: list[Floats]) -> Floats:
        return _layers.frame(core, outlines, 1e-13 * np.abs(core).max())

    def label(self, ax: "Axes", view: Floats) -> None:
        ax.set(aspect="equal", xlabel=self.x_label(), ylabel=self.name(self.axes[1]))

    def name(self, axis: int) -> str:
        return "xyz"[axis] if self.d <= 3 else f"x[{axis}]"

    def x_label(self) -> str:
        hidden = np.delete(np.arange(self.d), self.axes)
        where = ", ".join(f"{self.name(k)} = {self.result.x[k]:.6g}" for k in hidden.tolist())
        note = f"at {where}" if hidden.size <= 2 else "through the result"
        return self.name(self.axes[0]) + (f"   (section {note})" if hidden.size else "")


def _norms(rows: Floats, p: float) -> Floats:
    largest: Floats = np.abs(rows).max(axis=1, initial=0)
    if rows.shape[1] <= 1:
        return largest
    norms: Floats = np.linalg.norm(rows / np.where(largest > 0, largest, 1)[:, None], p, axis=1)
    return largest * norms


def _radii_of_sections(radii: Floats, heights: Floats, p: float) -> Floats:
    """Return (rᵖ − hᵖ)^(1/p), or 0 for a ball that the section misses."""
    sections, cut = np.zeros(radii.size), radii > heights
    sections[cut] = radii[cut] * (1 - (heights[cut] / radii[cut]) ** p) ** (1 / p)
    return sections


def _draw_line(ax: "Axes", section: _Section) -> None:
    goals = [section.points + side * section.goal_radii()[:, None] for side in (-1, 1)]
    (view,) = section.frame(section.core(), goals)
    optima = section.optima[:, 0]
    xs = np.linspace(view[0], view[1], _CURVE_SAMPLES)
    heights = section.log_values(xs[:, None]) / math.log(10)
    # An exact fit is a well with no bottom. It is cut where the samples end.
    bottom = np.min(heights, where=np.isfinite(heights), initial=heights.max())
    ax.plot(xs, np.maximum(heights, bottom), color="C0")
    depths = np.full(optima.size, max(section.result.log_fun / math.log(10), bottom))
    baseline = np.full(len(section.points), bottom - 0.08 * (heights.max() - bottom))
    points = np.column_stack([section.points, baseline])
    _layers.draw_points(ax, points, section.weights)
    _layers.draw_singled_out(ax, points, section.result)
    _layers.draw_optima(ax, np.column_stack([optima, depths]), section.result)
    ax.set(xlim=view, xlabel=section.x_label(), ylabel=_layers.LEVEL_LABEL)
    _layers.shade_beyond_bounds(ax, section.bounds)
    _layers.draw_key(ax)
