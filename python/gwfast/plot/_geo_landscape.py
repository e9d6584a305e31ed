"""The landscape of a problem on the ellipsoid, over longitude and latitude."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gwfast._arrays import Column, Floats
from gwfast._keywords import GeoProblemKeywords, Keywords, Settings
from gwfast._names import LOSSES
from gwfast._problem import pack
from gwfast.geo._arguments import check_data, check_settings
from gwfast.geo._result import GeoResult
from gwfast.geo._solve import solve_places
from gwfast.plot import _map
from gwfast.plot._arguments import check_rows
from gwfast.plot._canvas import open_axes
from gwfast.plot._scene import Scene, draw_scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

_MODEL = Keywords("geo_landscape", GeoProblemKeywords, globe=True)
_BEARINGS = np.radians(np.arange(361))
_LONGEST_RADIUS = 179  # in degrees; beyond it, a circle meets the ridge at its antipode
_PLAIN = {"loss": LOSSES.index("absolute"), "criterion": 0, "offset": (0.0, 0.0), "bounds": None}


@_MODEL.document
def geo_landscape(
    lat: ArrayLike,
    lon: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    result: GeoResult | None = None,
    *,
    heights: ArrayLike | None = None,
    ax: "Axes | None" = None,
    **keywords: "Unpack[GeoProblemKeywords]",
) -> "Axes":
    """Draw `landscape` for latitudes and longitudes, with geodesic distances and circles.

    The axes are longitude and latitude in degrees, so a map can be drawn over them. For data
    across the antimeridian, longitude runs on past 180. Above 2,000 points, close neighbours
    are merged for the contours. With `heights`, this is the section at the result's height.

    Parameters
    ----------
    lat, lon, radii, weights, heights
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
    places, radii, weights = check_data(lat, lon, radii, weights, heights)
    settings = check_settings(_MODEL, keywords, places, places.size)
    if result is None:
        result = solve_places(places, radii, weights, settings)
    elif not isinstance(result, GeoResult):
        raise TypeError(f"result must be a GeoResult or None, not {type(result).__name__}")
    check_rows(result, len(places))
    scene = _Globe(places, radii, weights, settings, result)
    ax = open_axes(ax)
    draw_scene(ax, scene)
    return ax


def _travel(start: Floats, bearings: Floats, degrees: Floats | float) -> Floats:
    """Return the places that lie so many degrees from `start` on a sphere."""
    lat, angles = math.radians(start[0]), np.radians(degrees)
    ahead, north = np.cos(angles), np.sin(angles) * np.cos(bearings)
    x, y = math.cos(lat) * ahead - math.sin(lat) * north, np.sin(angles) * np.sin(bearings)
    z = math.sin(lat) * ahead + math.cos(lat) * north
    turns = np.degrees(np.arctan2(y, x))
    lon = (start[1] + turns + 180) % 360 - 180
    return np.column_stack([np.degrees(np.arctan2(z, np.hypot(x, y))), lon])


class _Globe(Scene):
    most_terms, grid_work = 2000, 2.5e7

    def __init__(
        self, places: Floats, radii: Column, weights: Column, settings: Settings, result: GeoResult
    ) -> None:
        self._whole = pack(places, radii, weights, settings)
        self._places, self.settings, self.result = places, settings, result
        self.radii, self.weights = np.full(len(places), radii), np.full(len(places), weights)
        self._degree = _map.METRES_A_DEGREE / settings["metres"]
        self._height = np.full(places.shape[1] - 2, result.height)  # empty without heights
        optima = np.vstack([result.x, result.alternatives])
        self._middle = _map.middle_longitude(np.r_[places[:, 1], optima[:, 1]])
        self.points, self.optima = (_map.to_page(rows, self._middle) for rows in (places, optima))
        self.covariance = None if result.covariance is None else result.covariance[1::-1, 1::-1]
        self.bounds = np.tile([-np.inf, np.inf], (2, 1))
        if settings["bounds"] is not None:
            self.bounds = settings["bounds"][1::-1].copy()
            if np.ptp(self.bounds[0]) < 360:
                self.bounds[0] -= 360 * round((self.bounds[0].mean() - self.optima[0, 0]) / 360)
            else:
                self.bounds[0] = -np.inf, np.inf
        self._packed = self.pack(*self._thinned_in_space())

    def _thinned_in_space(self) -> tuple[Floats, Floats, Floats]:
        """Merge neighbours where the poles and the antimeridian are nothing special."""
        lat, lon = np.radians(self._places[:, :2].T)
        normals = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        heights = self._places[:, 2:].T / self.settings["metres"]
        table, weights = self.thinned(
            np.vstack([math.degrees(self._degree) * normals, heights, self.radii]).T
        )
        x, y, z = table.T[:3]
        lat, lon = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
        places = np.column_stack([lat, lon, table[:, 3:-1] * self.settings["metres"]])
        return places, table[:, -1], weights

    def _lifted(self, places: Floats) -> Floats:
        return np.column_stack([places, np.tile(self._height, (len(places), 1))])

    def _circle(self, centre: Floats, radius: float) -> Floats:
        """Draw it on a sphere, and correct that by the core's distances. `radius` is level."""
        rise = np.sum(centre[2:] - self._height) / self.settings["metres"]
        ruler = pack(centre[None], 0.0, 1.0, self.settings | _PLAIN)
        degrees = np.full(_BEARINGS.size, radius / self._degree)
        for _ in range(5):
            places = self._lifted(_travel(centre, _BEARINGS, degrees))
            level = np.sqrt(np.maximum(ruler.evaluate(places, False, 1)[0] ** 2 - rise**2, 0))
            degrees *= np.divide(radius, level, out=np.ones(level.size), where=level > 0)
            degrees = np.minimum(degrees, 180)
        return _map.to_line(_travel(centre, _BEARINGS, degrees), self._middle)

    def log_values(self, positions: Floats) -> Floats:
        places = np.column_stack([positions[:, 1], (positions[:, 0] + 180) % 360 - 180])
        return self.levels_of(self._packed, self._lifted(places))

    def misses(self) -> Floats:
        return self._whole.terms(np.r_[self.result.x, self._height])[0]

    def goal_radii(self) -> Floats:
        radii = np.maximum(self.radii + self.result.offset, 0)
        rises = (self._places[:, 2:] - self._height).sum(axis=1) / self.settings["metres"]
        radii[radii > _LONGEST_RADIUS * self._degree] = 0
        level: Floats = np.sqrt(np.maximum(radii**2 - rises**2, 0))
        return level

    def goal_circle(self, row: int, radius: float) -> Floats:
        return self._circle(self._places[row], radius)

    def ring(self, radius: float) -> Floats:
        return self._circle(np.r_[self.result.x, self._height], radius)

    def displaced(self, offsets: Floats) -> Floats:
        east, north = offsets.T / self._degree
        places = _travel(self.result.x, np.arctan2(east, north), np.hypot(east, north))
        return _map.to_line(places, self._middle)

    def frame(self, core: Floats, outlines: list[Floats]) -> Floats:
        return _map.frame(core, outlines, self._middle)

    def label(self, ax: "Axes", view: Floats) -> None:
        _map.label(ax, view)
