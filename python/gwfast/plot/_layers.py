"""The layers that a landscape is made of: contours, points, goal circles and optima."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from gwfast._arrays import Floats
from gwfast._extras import require
from gwfast._result import Result
from gwfast.plot._thinning import choose_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CIRCLES = 40
LEVEL_LABEL = "log₁₀ F"
INK, ACCENT, VIOLET = "#1b2631", "#d62839", "#7b2cbf"
_MOST_POINTS = 2000
_BANDS = 14


def frame(core: Floats, outlines: Sequence[Floats], least_span: float) -> Floats:
    """Return a pair (low, high) an axis, around the rows of `core` and what fits of `outlines`."""
    low, high = core.min(axis=0), core.max(axis=0)
    span = (high - low).max()
    everything = np.vstack([core, *outlines])
    lowest, highest = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
    fits = span <= least_span or (highest - lowest).max() <= 2.5 * span
    reach = np.inf if fits else 0.3 * span
    low, high = np.maximum(lowest, low - reach), np.minimum(highest, high + reach)
    span = (high - low).max()
    if span <= least_span:
        span = max(1.0, 1e3 * least_span)
        low, high = low - span / 2, high + span / 2
    margins = np.maximum(0.06 * span, (0.55 * span - (high - low)) / 2)
    return np.column_stack([low - margins, high + margins])


def draw_contours(ax: "Axes", xs: Floats, ys: Floats, log_values: Floats) -> None:
    """Space the contours by the area below them, so that valleys show at any range of F."""
    heights = log_values / math.log(10)
    finite = heights[np.isfinite(heights)]
    if finite.size == 0 or np.ptp(finite) <= 1e-12 * max(1.0, np.abs(finite).max()):
        return
    levels = np.unique(np.quantile(finite, np.linspace(0, 1, _BANDS + 1) ** 2.2))
    heights = np.maximum(heights, levels[0])  # F is 0 at an exact fit
    colours = require("matplotlib", "plot").colormaps["YlGnBu"](
        np.linspace(0.02, 0.62, levels.size - 1)
    )
    bands = ax.contourf(xs, ys, heights, levels, colors=colours, zorder=0)
    if levels.size > 2:
        ax.contour(xs, ys, heights, levels[1:-1], colors="white", linewidths=0.5, linestyles="-")
    ticks = levels[::2] if levels.size > 2 else levels
    digits = min(max(1 - math.floor(math.log10(np.diff(ticks).min())), 0), 12)
    bar = ax.figure.colorbar(bands, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=LEVEL_LABEL)
    style = f".{digits}f" if np.abs(ticks).max() < 1e9 else ".6g"
    # Adding 0 turns −0 into 0.
    labels = [format(round(tick, digits) + 0.0, style).replace("-", "−") for tick in ticks.tolist()]
    bar.set_ticks(ticks.tolist(), labels=labels, fontsize="small")


def _counted(name: str, shown: int, total: int) -> str:
    return name if shown == total else f"{name} ({shown:,} of {total:,})"


def draw_points(ax: "Axes", positions: Floats, weights: Floats) -> None:
    """The area of a dot follows its weight. A weightless point is hollow."""
    rows = choose_rows(weights, _MOST_POINTS)
    shares = weights[rows] / weights.max()
    largest = min(70.0, 2500 / max(shares.sum(), 1.0))
    # An `alpha` for the whole collection would fill the hollow dots.
    ink = require("matplotlib.colors", "plot").to_rgba(INK, 0.9 if rows.size < 200 else 0.6)
    ax.scatter(
        positions[rows, 0],
        positions[rows, 1],
        s=np.where(shares > 0, np.maximum(largest * shares, 1.5), min(largest, 20)),
        facecolors=np.outer(shares > 0, ink),
        edgecolors=np.outer(shares == 0, ink).tolist(),
        linewidths=0.7,
        zorder=3,
        label=_counted("points", rows.size, weights.size),
    )


def draw_outlines(ax: "Axes", outlines: Sequence[Floats], label: str, **style: Any) -> None:
    if outlines:
        gap = np.full((1, 2), np.nan)
        line = np.vstack([part for outline in outlines for part in (outline, gap)])
        ax.plot(*line.T, label=label, **style)


def draw_circles(ax: "Axes", outlines: Sequence[Floats], total: int) -> None:
    label = _counted("goal circles", len(outlines), total)
    alpha = 0.65 if len(outlines) <= 12 else 0.35
    draw_outlines(ax, outlines, label, color=INK, linewidth=0.8, alpha=alpha)


def magnification(share: float, least: float) -> float:
    """Return the round factor that lifts a share of the view to `least`, if it is well below."""
    if not 1e-13 < share < 0.6 * least:
        return 1.0
    power = 10.0 ** math.floor(math.log10(least / share))
    return next(step * power for step in (1, 2, 5, 10, 20) if step * power * share >= least)


def draw_ellipses(ax: "Axes", outlines: Sequence[Floats], factor: float, colour: str) -> None:
    label = "95% ellipse" + ("s" if len(outlines) > 1 else "")
    label += "" if factor == 1 else f", enlarged {factor:,.0f}×"
    draw_outlines(ax, outlines, label, color=colour, linewidth=1.1, zorder=6)


def draw_singled_out(ax: "Axes", positions: Floats, result: Result) -> None:
    for name, marker, size in (("deciding", "o", 130), ("missed", "X", 45)):
        total = result[name].size
        rows = result[name][choose_rows(np.ones(total), _MOST_POINTS // 4)]
        if total:
            ax.scatter(
                positions[rows, 0], positions[rows, 1], s=size if total < 40 else size / 4,
                marker=marker, facecolors="none" if name == "deciding" else ACCENT,
                edgecolors=ACCENT if name == "deciding" else "none", zorder=3.5,
                label=_counted(name, rows.size, total),
            )  # fmt: skip


def shade_beyond_bounds(ax: "Axes", bounds: Floats) -> None:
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
    ax.plot(xs[5:], ys[5:], "--", color=ACCENT, linewidth=1, zorder=2.6, label="bounds")
    ax.set(xlim=view[0], ylim=view[1])


def draw_optima(ax: "Axes", positions: Floats, result: Result) -> None:
    """The first row of `positions` is the result's x, and the rest are its alternatives."""
    name = "optimum" if result.certified else "local minimum" if result.success else "best found"
    for rows, label, face, edge in (
        (positions[:1], name, ACCENT, "white"),
        (positions[1:], "alternatives", "white", ACCENT),
    ):
        if rows.size:
            ax.scatter(
                rows[:, 0], rows[:, 1], s=230, marker="*", facecolors=face, edgecolors=edge,
                linewidths=0.9, zorder=5 if label == name else 4, label=label, clip_on=False,
            )  # fmt: skip


def draw_key(ax: "Axes") -> None:
    """Number the axes, and put the legend above them, where it hides nothing."""
    with suppress(AttributeError):  # the caller's axes may have a formatter of their own
        ax.ticklabel_format(useOffset=False, scilimits=(-5, 9))  # projected coordinates in full
    ax.locator_params(axis="x", nbins=5)
    handles, labels = ax.get_legend_handles_labels()
    columns = len(labels) if sum(map(len, labels)) < 50 else 2
    # The dots of a crowd are too small to see in a legend.
    dots = require("matplotlib.legend_handler", "plot").HandlerPathCollection(sizes=[25])
    points = [h for h, label in zip(handles, labels, strict=True) if label.startswith("points")]
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, fontsize="small",
        markerscale=0.8, columnspacing=1.2, handletextpad=0.4, borderaxespad=0.1,
        handler_map=dict.fromkeys(points, dots),
    )  # fmt: skip
    # A title, whenever it is set, avoids the label of an upper axis but not a legend.
    spacer = ax.secondary_xaxis("top")
    spacer.set_ticks([])
    spacer.set_xlabel("\n".join(" " * math.ceil(len(labels) / columns)), labelpad=10)
