"""The landscape of a problem: F over a plane, or along a line."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gwfast._arrays import Floats
from gwfast._problem import Problem
from gwfast._result import Result
from gwfast.plot import _layers
from gwfast.plot._arguments import check_problem
from gwfast.plot._canvas import open_axes
from gwfast.plot._thinning import choose_rows, merge_neighbours

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TERMS = 10_000
_GRID_WORK = 1e8  # terms over the whole grid
_CURVE_SAMPLES = 1500


def landscape(
    problem: Problem, result: Result | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw the contours of log F, the points, their goal circles, and the optimum.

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
        _check_result(result, len(problem.hull))
    ax = open_axes(ax)
    section = _Section(problem._arguments(), problem.solve() if result is None else result)
    if len(section.axes) == 2:
        _draw_plane(ax, section)
    else:
        _draw_line(ax, section)
    _shade_beyond_bounds(ax, section.bounds)
    _layers.draw_key(ax)
    return ax


def _check_result(result: Any, d: int) -> None:
    if type(result) is not Result:  # a GeoResult is in degrees
        raise TypeError(f"result must be a gwfast.Result or None, not {type(result).__name__}")
    if result.x.size != d:
        raise ValueError(f"result has {result.x.size} coordinates, but the problem has {d}")


class _Section:
    """The problem along one or two axes through the result."""

    def __init__(self, arguments: dict[str, Any], result: Result) -> None:
        points, radii, self.weights = (arguments[key] for key in ("points", "radii", "weights"))
        self.result, self.p, self.d = result, arguments["p"], result.x.size
        bounds = arguments["bounds"]
        bounds = np.tile([-np.inf, np.inf], (self.d, 1)) if bounds is None else bounds
        free = np.flatnonzero(bounds[:, 0] < bounds[:, 1])
        self.axes = (free if free.size and self.d > 2 else np.arange(self.d))[:2]
        self.bounds, self.points = bounds[self.axes], points[:, self.axes]
        self.optima = np.vstack([result.x, result.alternatives])
        # However many coordinates are hidden, only their norm matters.
        heights = _norms(np.delete(points - result.x, self.axes, axis=1), self.p)
        self.radii = _radii_of_sections(radii, heights, self.p)
        table, weights = merge_neighbours(
            np.column_stack([self.points, heights, radii]), self.weights, _MOST_TERMS
        )
        self.terms, self._log_scale = weights.size, math.log(self.weights.max())
        self._columns = len(self.axes) + bool(heights.any())
        model = {key: arguments[key] for key in ("loss", "a", "b", "p")}
        self._problem = Problem(table[:, : self._columns], table[:, -1], weights, **model)

    def log_values(self, positions: Floats) -> Floats:
        padded = np.pad(positions, [(0, 0), (0, self._columns - len(self.axes))])
        levels: Floats = self._problem.log_value(padded) + self._log_scale
        return levels

    def frame(self, outlines: list[Floats]) -> Floats:
        core = np.vstack([self.points, self.optima[:, self.axes]])
        return _layers.frame(core, outlines, 1e-13 * np.abs(core).max())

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


def _draw_plane(ax: "Axes", section: _Section) -> None:
    angles = np.radians(np.arange(0, 361, 1.5))  # with the corners of p = 1 and p = ∞
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    ring /= _norms(ring, section.p)[:, None]
    ringed = np.flatnonzero((section.radii > 0) & (section.weights > 0))
    rows = ringed[choose_rows(section.weights[ringed], _layers.MOST_CIRCLES)]
    outlines = [section.points[row] + section.radii[row] * ring for row in rows]
    view = section.frame(outlines)
    side = min(300, int(math.sqrt(_GRID_WORK / section.terms)))
    xs, ys = (np.linspace(low, high, side) for low, high in view)
    grid = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    _layers.draw_contours(ax, xs, ys, section.log_values(grid).reshape(side, side))
    _layers.draw_points(ax, section.points, section.weights)
    _layers.draw_circles(ax, outlines, ringed.size)
    _layers.draw_optima(ax, section.optima[:, section.axes], section.result)
    ax.set(xlim=view[0], ylim=view[1], aspect="equal")
    ax.set(xlabel=section.x_label(), ylabel=section.name(section.axes[1]))


def _draw_line(ax: "Axes", section: _Section) -> None:
    goals = [section.points + side * section.radii[:, None] for side in (-1, 1)]
    (view,) = section.frame(goals)
    optima = section.optima[:, section.axes[0]]
    xs = np.linspace(view[0], view[1], _CURVE_SAMPLES)
    heights = section.log_values(xs[:, None]) / math.log(10)
    # An exact fit is a well with no bottom. It is cut where the samples end.
    bottom = np.min(heights, where=np.isfinite(heights), initial=heights.max())
    ax.plot(xs, np.maximum(heights, bottom), color="C0")
    depths = np.full(optima.size, max(section.result.log_fun / math.log(10), bottom))
    baseline = np.full(len(section.points), bottom - 0.08 * (heights.max() - bottom))
    _layers.draw_points(ax, np.column_stack([section.points, baseline]), section.weights)
    _layers.draw_optima(ax, np.column_stack([optima, depths]), section.result)
    ax.set(xlim=view, xlabel=section.x_label(), ylabel=_layers.LEVEL_LABEL)


def _shade_beyond_bounds(ax: "Axes", bounds: Floats) -> None:
    view = np.array([ax.get_xlim(), ax.get_ylim()])
    allowed = view.copy()
    for axis, pair in enumerate(bounds):
        allowed[axis] = np.clip(pair, *view[axis])
    if (allowed == view).all():
        return
    around, back = [0, 1, 1, 0, 0], [0, 0, 1, 1, 0]
    # The inner ring runs the other way round, which makes it a hole.
    xs, ys = np.r_[view[0, around], allowed[0, back]], np.r_[view[1, back], allowed[1, around]]
    ax.fill(xs, ys, color="white", alpha=0.6, linewidth=0, zorder=2.5)
    ax.plot(xs[5:], ys[5:], "--", color=_layers.ACCENT, linewidth=1, zorder=2.6, label="bounds")
    ax.set(xlim=view[0], ylim=view[1])
