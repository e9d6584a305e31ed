"""A plan as a map coloured by facility, and the cost against the number of facilities."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gwfast._arrays import Floats
from gwfast._extras import require
from gwfast._several.placement import Placement
from gwfast.plot import _layers, _map
from gwfast.plot._thinning import choose_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = np.array(
    "#1f77b4 #ff7f0e #2ca02c #d62728 #9467bd #17becf #e377c2 #8c564b #bcbd22 #5a6b7b".split()  # noqa: SIM905
)
_MOST_POINTS, _MOST_SPOKES, _MOST_NUMBERED = 20_000, 1500, 40


def _colours_for(sites: Floats) -> list[str]:
    """Give each facility the colour whose nearest use is farthest away."""
    gaps, chosen = np.full((len(_COLOURS), len(sites)), np.inf), []
    for index, site in enumerate(sites):
        chosen.append(colour := gaps[:, index].argmax())
        gaps[colour] = np.minimum(gaps[colour], np.hypot(*(sites - site).T))
    return list(_COLOURS[chosen])


def _on_page(points: Floats, sites: Floats, geographic: bool, ax: "Axes") -> list[Floats]:
    """Set up the axes, and return both in their coordinates."""
    if geographic:
        middle = _map.middle_longitude(np.concatenate([points[:, 1], sites[:, 1]]))
        page = [_map.to_page(places, middle) for places in (points, sites)]
        view = _map.frame(np.vstack(page), [], middle)
        _map.label(ax, view)
    else:
        page = [np.pad(places, ((0, 0), (0, 1)))[:, :2] for places in (points, sites)]
        view = _layers.frame(np.vstack(page), [], 1e-12 * np.abs(page[0]).max())
        ax.set_aspect("equal")
    ax.set(xlim=view[0], ylim=view[1])
    return page


def draw_placement(
    ax: "Axes", points: Floats, weights: Floats, plan: Placement, fixed: int, geographic: bool
) -> None:
    """Beyond two dimensions, this shows the first two. Facilities are numbered from 1."""
    points, sites = _on_page(points, plan.x, geographic, ax)
    colours = np.array(_colours_for(sites))
    rows = choose_rows(weights, _MOST_POINTS)
    labels, shares = plan.labels[rows], weights[rows] / weights.max()
    if len(rows) <= _MOST_SPOKES:
        spokes = np.stack([points[rows], sites[labels]], axis=1)
        if geographic:  # one that leaves by the map's edge would cross the whole page
            spokes[np.abs(spokes[:, 0, 0] - spokes[:, 1, 0]) > 180] = np.nan
        lines = require("matplotlib.collections", "plot").LineCollection
        faint = min(0.6, 5 / np.sqrt(len(rows)))
        ax.add_collection(lines(spokes, colors=colours[labels], linewidths=0.5, alpha=faint))
    typical = np.clip(8000 / len(rows), 1.5, 40)
    areas = np.clip(typical * shares / shares.mean(), 0.3 * typical, 400)
    xs, ys = points[rows].T
    ax.scatter(xs, ys, s=areas, c=colours[labels], alpha=0.75, linewidths=0, zorder=2)

    numbered = len(sites) <= _MOST_NUMBERED
    area = 190 if numbered else max(12, 4000 / len(sites))
    for part, marker, name in ((slice(fixed), "s", "fixed"), (slice(fixed, None), "o", "new")):
        if len(sites[part]):
            style: dict[str, Any] = {"marker": marker, "facecolors": "white", "zorder": 3}
            edges = colours[part].tolist() if numbered else _layers.INK
            width = 2 if numbered else 0.8
            xs, ys = sites[part].T
            ax.scatter(xs, ys, s=area, edgecolors=edges, linewidths=width, **style)
            ax.scatter([], [], s=60, edgecolors=_layers.INK, label=f"{name} facility", **style)
    for number, (x, y) in enumerate(sites if numbered else (), 1):
        ax.text(x, y, str(number), ha="center", va="center_baseline", size=8, weight="bold")
    if 0 < fixed < len(sites):
        ax.legend(fontsize="small")


def draw_costs(ax: "Axes", plans: Mapping[int, Placement]) -> None:
    """Draw F against k, or log₁₀ F if it is beyond a double."""
    ks, kept = np.array(list(plans)), np.array([plan.success for plan in plans.values()])
    costs = np.array([plan.fun for plan in plans.values()])
    if np.isfinite(costs).all():
        ax.set(ylabel="F", ylim=(0, 1.05 * costs.max() or 1))
    else:
        costs = np.array([plan.log_fun / np.log(10) for plan in plans.values()])
        ax.set_ylabel(_layers.LEVEL_LABEL)
    ax.plot(ks[kept], costs[kept], "o-", color=_COLOURS[0])
    if not kept.all():
        ax.plot(ks[~kept], costs[~kept], "x", color=_layers.ACCENT, label="breaks a limit")
        ax.legend()
    ax.set_xlabel("new facilities, k")
    ax.xaxis.set_major_locator(require("matplotlib.ticker", "plot").MaxNLocator(15, integer=True))
    ax.grid(alpha=0.3)
