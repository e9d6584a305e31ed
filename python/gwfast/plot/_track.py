"""The fixes of a batch, as a track among its anchors. The command line draws it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gwfast._arrays import Floats
from gwfast._batch_result import BatchResult
from gwfast._ellipse import outline_of
from gwfast._names import METRES_IN
from gwfast.plot import _layers, _map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ELLIPSES = 25
_MOST_NAMES = 30


def draw_track(
    ax: "Axes",
    anchors: Floats,
    batch: BatchResult,
    names: Sequence[str] = (),
    geographic: bool = False,
    unit: str = "km",
) -> None:
    """On the globe, rows are (lat, lon), and `unit` is that of the solve."""
    fixes, anchors, scale = batch.x[:, :2], anchors[:, :2], np.ones(2)
    covariances = None if batch.covariance is None else batch.covariance[:, :2, :2]
    if fixes.shape[1] == 1:
        _draw_against_rows(ax, anchors[:, 0], fixes[:, 0])
        return
    if geographic:
        middle = _map.middle_longitude(np.r_[anchors[:, 1], fixes[batch.success, 1]])
        anchors, fixes = _map.to_page(anchors, middle), _map.to_page(fixes, middle)
        scale = np.array([_map.squeeze_of(anchors), 1]) * _map.METRES_A_DEGREE / METRES_IN[unit]
        covariances = None if covariances is None else covariances[:, ::-1, ::-1]
    solved = np.flatnonzero(batch.success)
    core = np.vstack([anchors, fixes[solved]])
    if geographic:
        view = _map.frame(core, [], middle)
    else:
        view = _layers.frame(core, [], 1e-13 * np.abs(core).max())

    ax.plot(*np.where(batch.success[:, None], fixes, np.nan).T, color="0.75", linewidth=0.6)
    if solved.size:
        size = min(max(3000 / solved.size, 2), 24)
        xs, ys = fixes[solved].T
        dots = ax.scatter(xs, ys, s=size, c=solved + 1, linewidths=0, zorder=3)
        bar = ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label="fix")
        bar.ax.locator_params(axis="y", integer=True)
    xs, ys = anchors.T
    ax.scatter(xs, ys, s=60, marker="^", color=_layers.INK, zorder=4, label="anchors")
    for name, place in zip(names if len(names) <= _MOST_NAMES else (), anchors, strict=False):
        ax.annotate(
            name, place, (5, 5), textcoords="offset points", fontsize="small", parse_math=False
        )
    doubts = {"misfit": batch.misfit & batch.success, "not solved": ~batch.success}
    for (label, rows), marker in zip(doubts.items(), "x+", strict=True):
        xs, ys = fixes[rows & np.isfinite(fixes[:, 0])].T
        if xs.size:
            ax.scatter(xs, ys, 24, _layers.ACCENT, marker=marker, zorder=3.5, label=label)
    if covariances is not None and solved.size:
        some = solved[:: math.ceil(solved.size / _MOST_ELLIPSES)]
        _draw_ellipses(ax, fixes[some], covariances[some], scale, view)
    ax.set(xlim=view[0], ylim=view[1], xlabel="x", ylabel="y", aspect="equal")
    ax.grid(alpha=0.25)
    _layers.draw_key(ax)
    if geographic:
        _map.label(ax, view)


def _draw_ellipses(
    ax: "Axes", centres: Floats, covariances: Floats, scale: Floats, view: Floats
) -> None:
    """`scale` holds the lengths of a step along each axis of the page."""
    drawn = [
        (centre, outline / scale)
        for centre, outline in zip(centres, map(outline_of, covariances), strict=True)
        if outline is not None and outline.any()
    ]
    if drawn:
        shares = [(np.abs(offsets).T / np.diff(view)).max() for _, offsets in drawn]
        factor = _layers.magnification(float(np.median(shares)), 0.008)
        outlines = [centre + factor * offsets for centre, offsets in drawn]
        _layers.draw_ellipses(ax, outlines, factor, _layers.INK)


def _draw_against_rows(ax: "Axes", anchors: Floats, fixes: Floats) -> None:
    rows = np.arange(1, fixes.size + 1)
    ax.plot(rows, fixes, marker=".", linewidth=0.6, label="fixes")
    ax.hlines(anchors, 1, rows[-1], _layers.INK, "dotted", label="anchors")
    ax.set(xlabel="fix", ylabel="x")
    _layers.draw_key(ax)
