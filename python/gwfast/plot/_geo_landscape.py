"""The landscape of a problem on the ellipsoid, over longitude and latitude."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gwfast._arrays import Floats
from gwfast._extras import require
from gwfast.geo._arguments import build_objective, check_data
from gwfast.geo._ellipsoid import Ellipsoid, Place, from_normals, to_normals, wrap
from gwfast.geo._objective import Objective
from gwfast.geo._result import GeoResult
from gwfast.geo._solve import _SOLVE, solve
from gwfast.plot import _layers
from gwfast.plot._canvas import open_axes
from gwfast.plot._thinning import choose_rows, merge_neighbours

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TERMS = 500
_GRID_WORK = 1.2e6  # geodesics over the whole grid
_LEAST_SQUEEZE = 0.1  # of a degree of longitude, which vanishes at a pole


def geo_landscape(
    lat: ArrayLike,
    lon: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    result: GeoResult | None = None,
    *,
    unit: str = "km",
    loss: str = "linex",
    a: float = 1.0,
    b: float = 1.0,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw `landscape` for latitudes and longitudes, with geodesic distances and circles.

    The axes are longitude and latitude in degrees, so a map can be drawn over them. For data
    across the antimeridian, longitude runs on past 180. Above 500 points, close neighbours are
    merged for the contours. This needs the 'geo' extra too.

    Parameters
    ----------
    lat, lon, radii, weights, unit, loss, a, b
        As in `gwfast.geo.solve`.
    result : GeoResult, optional
        The answer to mark, with its alternatives; by default that of `gwfast.geo.solve`.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gwfast
    >>> ax = gwfast.plot.geo_landscape([52.5, 48.9, 41.9], [13.4, 2.4, 12.5], loss="absolute")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('longitude (°)', 'latitude (°)')
    """
    data = check_data(lat, lon, radii, weights)
    objective = build_objective(data, unit, _SOLVE.check({"loss": loss, "a": a, "b": b}, 2, 0))
    if not (result is None or isinstance(result, GeoResult)):
        raise TypeError(f"result must be a GeoResult or None, not {type(result).__name__}")
    ax = open_axes(ax)
    if result is None:
        result = solve(*data, unit=unit, loss=loss, a=a, b=b)

    optima = np.vstack([result.x, result.alternatives])[:, ::-1]
    middle = _middle_longitude(np.r_[data[1], optima[:, 0]])
    points, optima = _unwrap(np.column_stack([data[1], data[0]]), middle), _unwrap(optima, middle)
    earth = objective.earth
    ringed = np.flatnonzero((objective.radii > 0) & (objective.radii < earth.smooth_range))
    outlines = [
        _outline(earth, Place(objective.lat[row], objective.lon[row]), objective.radii[row], middle)
        for row in ringed[choose_rows(objective.weights[ringed], _layers.MOST_CIRCLES)]
    ]
    view, squeeze = _frame(np.vstack([points, optima]), outlines, middle)
    _draw_contours(ax, objective, view, squeeze)
    _layers.draw_points(ax, points, data[3])
    _layers.draw_circles(ax, outlines, ringed.size)
    _layers.draw_optima(ax, optima, result)
    _layers.draw_key(ax)
    ax.set(xlim=view[0], ylim=view[1], xlabel="longitude (°)", ylabel="latitude (°)")
    # No aspect is true all round a pole, and the nearest to it would leave a sliver.
    is_sliver = np.ptp(view[1]) < 0.3 * squeeze * np.ptp(view[0])
    ax.set_aspect("auto" if is_sliver else 1 / squeeze)
    if np.abs(view[0]).max() > 180:
        ax.locator_params(axis="x", steps=[1, 2, 3, 6, 10])  # ticks stay round past 180
        label = require("matplotlib.ticker", "plot").Formatter.fix_minus
        ax.xaxis.set_major_formatter(lambda lon, _: label(f"{wrap(lon):.10g}"))
    return ax


def _middle_longitude(lon: Floats) -> float:
    """Return the longitude opposite the widest empty band, or 0 for data all round the world."""
    ordered = np.sort(lon % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = np.argmax(gaps)
    return wrap(ordered[widest] + gaps[widest] / 2 + 180) if gaps[widest] > 150 else 0.0


def _unwrap(positions: Floats, middle: float) -> Floats:
    """Bring rows of (lon, lat) within 180 degrees of the longitude `middle`."""
    turns = np.round((positions[:, 0] - middle) / 360)
    return np.column_stack([positions[:, 0] - 360 * turns, positions[:, 1]])


def _outline(earth: Ellipsoid, centre: Place, radius: float, middle: float) -> Floats:
    """Return a geodesic circle, broken where it leaves one side of the map for the other."""
    angles = np.radians(np.arange(361))
    offsets = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    ring = _unwrap(np.array([earth.move(centre, offset)[::-1] for offset in offsets]), middle)
    return np.insert(ring, np.flatnonzero(np.abs(np.diff(ring[:, 0])) > 180) + 1, np.nan, axis=0)


def _frame(core: Floats, outlines: list[Floats], middle: float) -> tuple[Floats, float]:
    """Return the view, and the length of a degree of longitude in degrees of latitude."""
    south, north = core[:, 1].min(), core[:, 1].max()
    squeeze = max(math.cos(math.radians((south + north) / 2)), _LEAST_SQUEEZE)
    scale = np.array([squeeze, 1.0])
    view = _layers.frame(core * scale, [ring * scale for ring in outlines], 1e-11) / scale[:, None]
    # Towards a pole, a wide view is no reason for a tall one.
    reach = max(north - south, 0.5 * (90 - min(abs(south), abs(north))), 1e-6)
    lowest, highest = max(south - reach, -90), min(north + reach, 90)
    return np.clip(view, [[middle - 180], [lowest]], [[middle + 180], [highest]]), squeeze


def _draw_contours(ax: "Axes", objective: Objective, view: Floats, squeeze: float) -> None:
    merged = _merged(objective)
    nodes = min(110**2, _GRID_WORK / merged.lat.size)
    shape = math.sqrt(np.clip(squeeze * np.ptp(view[0]) / np.ptp(view[1]), 0.5, 2))
    lons = np.linspace(view[0, 0], view[0, 1], int(math.sqrt(nodes) * shape))
    lats = np.linspace(view[1, 0], view[1, 1], int(math.sqrt(nodes) / shape))

    def level(place: Place) -> float:
        distances = merged.earth.measure(place, merged.lat, merged.lon)[0]
        return merged.total(distances - merged.radii)[1]

    levels = np.array([[level(Place(lat, lon)) for lon in lons] for lat in lats])
    _layers.draw_contours(ax, lons, lats, levels + math.log(objective.weights.max()))


def _merged(objective: Objective) -> Objective:
    """Merge neighbours in space, where the poles and the antimeridian are nothing special."""
    earth, normals = objective.earth, to_normals(objective.lat, objective.lon)
    table, weights = merge_neighbours(
        np.vstack([earth.major * normals, objective.radii]).T, objective.weights, _MOST_TERMS
    )
    lat, lon = from_normals(table.T[:3])
    return Objective(earth, lat, lon, table[:, 3], weights, objective.model, 1)
