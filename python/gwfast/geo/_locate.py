"""`gwfast.geo.locate`."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gwfast._arguments import WORK_FOR_THREADS
from gwfast._arrays import Floats
from gwfast._keywords import Keywords, ModelKeywords, RunKeywords, UnitKeywords
from gwfast._several.placement import Placement
from gwfast._several.plane import as_fixed
from gwfast._several.search import Task, place_facilities
from gwfast.geo._arguments import check_data, check_ranges, check_settings
from gwfast.geo._solve import solve

if TYPE_CHECKING:
    from typing_extensions import Unpack

_LEAST_CURVATURE_RADIUS = 6_335_439.0  # metres


class GeoLocateKeywords(UnitKeywords, ModelKeywords, RunKeywords):
    pass


_LOCATE = Keywords("geo.locate", GeoLocateKeywords, globe=True, loss="absolute")


@_LOCATE.document
def locate(
    lat: ArrayLike,
    lon: ArrayLike,
    k: int,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    *,
    fixed: ArrayLike | None = None,
    capacity: ArrayLike | None = None,
    max_distance: float | None = None,
    assign: str = "best",
    time_limit: float | None = None,
    **keywords: "Unpack[GeoLocateKeywords]",
) -> Placement:
    """Place k facilities on WGS84, with geodesic distances in `unit`.

    The arguments are those of `gwfast.locate`, and `bounds` are as in `gwfast.geo.solve`. Rows of
    `fixed`, and of the result's `x`, are (lat, lon).

    Returns
    -------
    Placement

    Examples
    --------
    >>> import gwfast
    >>> plan = gwfast.geo.locate([0, 0, 0, 50], [179, 180, -178, 8], 2)
    >>> sorted(plan.loads.tolist()), round(plan.fun, 3)
    ([1.0, 3.0], 333.958)
    """
    places, radii, weights = check_data(lat, lon, radii, weights)
    settings = check_settings(_LOCATE, keywords, places, WORK_FOR_THREADS)
    existing = as_fixed(fixed, 2)
    if len(existing):
        check_ranges(existing[:, 0], existing[:, 1], "fixed's ")
    keywords.setdefault("loss", "absolute")

    def on_small_sphere(degrees: Floats) -> Floats:
        """No path on the ellipsoid is shorter than its image here, and so no chord is longer."""
        north, east = np.radians(degrees.T)
        normals = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        places: Floats = np.column_stack(normals) * _LEAST_CURVATURE_RADIUS / settings["metres"]
        return places

    task = Task(
        places, radii, weights, existing, settings,
        lambda: solve(places[:, 0], places[:, 1], radii, weights, **keywords), on_small_sphere,
    )  # fmt: skip
    return place_facilities(task, k, capacity, max_distance, assign, time_limit)
