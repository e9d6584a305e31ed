"""The entry points on the ellipsoid."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from gwfast._arrays import Column, Floats
from gwfast._batch import as_rows, omits_nan, solve_rows
from gwfast._keywords import GeoBatchKeywords, GeoKeywords, Keywords, Settings
from gwfast._problem import as_reporter, solve_once
from gwfast.geo._arguments import as_places, check_data, check_settings
from gwfast.geo._result import (
    GEO_RESULTS,
    GeoBatchResult,
    GeoResult,
    set_heights_apart,
    with_heights_apart,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

_SOLVE = Keywords("geo.solve", GeoKeywords, globe=True)
_BATCH = Keywords("geo.solve_batch", GeoBatchKeywords, globe=True)
_COST = 8  # of a geodesic, in planar distances


def _fits_height(settings: Settings) -> bool:
    low, high = settings["height"]
    return bool(low < high)


def solve_places(places: Floats, radii: Column, weights: Column, settings: Settings) -> GeoResult:
    if settings["height"] is None:
        return solve_once(GEO_RESULTS, places, radii, weights, settings)
    fits_height = _fits_height(settings)
    if settings["callback"] is not None:
        report = as_reporter(settings["callback"])

        def callback(intermediate_result: GeoResult) -> bool:
            return report(with_heights_apart(intermediate_result, fits_height))

        settings = {**settings, "callback": callback}
    result = solve_once(GEO_RESULTS, places, radii, weights, settings)
    return with_heights_apart(result, fits_height)


@_SOLVE.document
def solve(
    lat: ArrayLike,
    lon: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    *,
    heights: ArrayLike | None = None,
    **keywords: "Unpack[GeoKeywords]",
) -> GeoResult:
    """Minimise F(x) = Σ wᵢ·E(dᵢ(x) − rᵢ − c), where dᵢ is the geodesic distance on WGS84.

    A place, as in `x0` and for the callback, is (lat, lon). So `bounds` are two pairs in degrees,
    (south, north) and (west, east); across the antimeridian, write (170, 190) or (170, -170).

    Parameters
    ----------
    lat, lon : array_like, shape (n,)
        In degrees: latitudes within ±90, and longitudes within ±360.
    radii, weights : float or array_like, shape (n,)
        The ideal distances in `unit`, and weights ≥ 0.
    heights : float or array_like, shape (n,), optional
        The points' heights above the ellipsoid, in metres. Each dᵢ is then a straight line in
        space, `height` is required, and `x0` may have a height as its third number.

    Returns
    -------
    GeoResult
        With ``success=False`` and the best place found if no minimum was verified.

    Examples
    --------
    >>> import gwfast
    >>> ranges = [230.4824774905, 148.3388996697, 98.2101474313]
    >>> fix = gwfast.geo.solve([-16, -18.5, -17.2], [178.6, 179.4, -178.9], ranges, loss="squared")
    >>> round(fix.lat, 7), round(fix.lon, 7), fix.certified
    (-17.4, -179.8, True)
    """
    places, radii, weights = check_data(lat, lon, radii, weights, heights)
    settings = check_settings(_SOLVE, keywords, places, _COST * places.size)
    return solve_places(places, radii, weights, settings)


@_BATCH.document
def solve_batch(
    lat: ArrayLike,
    lon: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    *,
    heights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nan_policy: str = "raise",
    track: bool = False,
    **keywords: "Unpack[GeoBatchKeywords]",
) -> GeoBatchResult:
    """Solve m problems of `gwfast.geo.solve` in compiled code, across threads.

    Parameters
    ----------
    lat, lon : array_like
        Shape (n,) for anchors that all problems share, (m, n), or with `groups`, (N,).
    heights : float or array_like, optional
        As in `gwfast.geo.solve`, with shape (n,) or that of `lat`.
    radii, weights, groups, nan_policy, track
        As in `gwfast.solve_batch`.

    Returns
    -------
    BatchResult
        With `lat`, `lon` and `height` too. Each of its items is a `GeoResult`.

    Examples
    --------
    >>> import gwfast
    >>> ranges = [[78.4514, 78.4511, 78.4493], [0, 111.3195, 110.5744]]
    >>> fixes = gwfast.geo.solve_batch([0, 0, 1], [0, 1, 0], ranges, loss="squared")
    >>> abs(fixes.lat).round(3).tolist(), abs(fixes.lon).round(3).tolist()
    ([0.5, 0.0], [0.5, 0.0])
    """
    omit = omits_nan(nan_policy)
    places = as_places(lat, lon, heights, stacked=groups is None, omit=omit)
    rows = as_rows(places, radii, weights, groups, omit)
    settings = check_settings(_BATCH, keywords, places, _COST * rows.work(), len(rows.labels))
    state = solve_rows(rows, settings, track)
    if heights is not None:
        set_heights_apart(state, _fits_height(settings))
    return GeoBatchResult._from_state(state)
