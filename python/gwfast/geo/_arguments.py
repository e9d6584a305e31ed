"""Checks latitudes, longitudes and heights, and puts them in the form that the core reads."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gwfast._arrays import Column, Floats, as_column, as_floats, place, require_finite
from gwfast._keywords import Keywords, Settings
from gwfast._names import ELLIPSOID, METRES_IN, SLANT

_METRES = list(METRES_IN.values())
_PROJECTED = "for projected coordinates, use gwfast.solve"


def _as_degrees(name: str, value: Any, stacked: bool, omit: bool) -> Floats:
    degrees = as_floats(name, value, allow_missing=omit)
    if degrees.size == 0:
        raise ValueError(f"{name} is empty")
    if stacked and degrees.ndim == 2:
        return degrees
    if degrees.shape[1:] not in ((), (1,)):
        either = " or (m, n)" if stacked else ""
        raise ValueError(f"{name} must have shape (n,){either}, not {degrees.shape}")
    return degrees.reshape(-1)


def _check_range(name: str, degrees: Floats, limit: int, omit: bool = False) -> None:
    sizes = np.abs(degrees)
    if sizes.max() <= limit:
        return
    require_finite(name, degrees, allow_missing=omit)
    beyond = sizes > limit
    if beyond.any():
        hint = "are lat and lon swapped?" if np.nanmax(sizes) <= 360 else _PROJECTED
        raise ValueError(
            f"{name} must be within ±{limit} degrees, but has "
            f"{degrees.flat[np.argmax(beyond)]}{place(beyond)}; {hint}"
        )


def check_ranges(lat: Floats, lon: Floats, owner: str = "", omit: bool = False) -> None:
    _check_range(f"{owner}lat", lat, 90, omit)
    _check_range(f"{owner}lon", lon, 360, omit)


def as_places(
    lat: Any, lon: Any, heights: Any = None, *, stacked: bool = False, omit: bool = False
) -> Floats:
    """Return rows of (lat, lon) or (lat, lon, height). If `stacked`, there may be m sets."""
    lat, lon = _as_degrees("lat", lat, stacked, omit), _as_degrees("lon", lon, stacked, omit)
    if lat.shape != lon.shape:
        if lat.ndim == lon.ndim == 1:
            raise ValueError(f"lat has {lat.size} values, but lon has {lon.size}")
        raise ValueError(f"lat has the shape {lat.shape}, but lon has {lon.shape}")
    check_ranges(lat, lon, omit=omit)
    places = np.empty((*lat.shape, 2 if heights is None else 3))
    places[..., 0], places[..., 1] = lat, lon
    if heights is not None:
        heights = as_floats("heights", heights, allow_missing=omit)
        if heights.shape != lat.shape:
            heights = as_column("heights", heights, lat.shape[-1], allow_missing=omit)
        require_finite("heights", heights, allow_missing=omit)
        places[..., 2] = heights
    return places


def check_data(
    lat: Any, lon: Any, radii: Any, weights: Any, heights: Any = None
) -> tuple[Floats, Column, Column]:
    places = as_places(lat, lon, heights)
    n = len(places)
    return places, as_column("radii", radii, n), as_column("weights", weights, n)


def _check_bounds(bounds: Floats) -> Floats:
    """Return (south, north) and (west, east). Longitudes that are free are infinite."""
    ends = np.where(np.isfinite(bounds), bounds, 0)
    check_ranges(ends[0], ends[1], "the bounds' ")
    west, east = bounds[1]
    if math.isinf(west) != math.isinf(east):  # the open side is the antimeridian
        turn = 360 * round((west if math.isinf(east) else east) / 360)
        west, east = (west, turn + 180) if math.isinf(east) else (turn - 180, east)
    return np.array([np.clip(bounds[0], -90, 90), [west, east]])


def _with_longitudes_in_order(bounds: Any) -> Any:
    """Read (170, -170) as GeoJSON does. A wider band is more likely a slip, and is refused."""
    try:
        latitudes, (west, east) = bounds
        return [latitudes, (west - 360, east)] if 180 <= west - east < 360 else bounds
    except (TypeError, ValueError):  # the usual check names the fault
        return bounds


def check_settings(
    keywords: Keywords,
    given: Mapping[str, Any],
    places: Floats,
    work: int,
    problems: int | None = None,
) -> Settings:
    """Return the settings for `places`. With heights, the target's is a third coordinate."""
    has_heights = places.shape[-1] == 3
    if has_heights and given.get("height") is None:
        raise ValueError('with heights, give the target\'s height in metres too, or height="free"')
    if given.get("height") is not None and not has_heights:
        raise ValueError("height needs the points' heights too; pass heights=0 for the ellipsoid")
    given, start_height = dict(given), None
    if given.get("bounds") is not None:
        given["bounds"] = _with_longitudes_in_order(given["bounds"])
    if has_heights and given.get("x0") is not None:
        start = as_floats("x0", given["x0"])
        if start.shape[-1:] == (3,):
            require_finite("x0", start)
            given["x0"], start_height = start[..., :2], start[..., 2]
    settings = keywords.check(given, 2, work, problems)
    bounds, start, height = settings["bounds"], settings["x0"], settings.get("height")
    if bounds is not None:
        bounds = _check_bounds(bounds)
    if start is not None and start.size:
        check_ranges(start[..., 0], start[..., 1], "x0's ")
    if height is not None:
        is_limited = bounds is not None or height[0] > -math.inf
        if is_limited and height[1] == settings["offset"][1] == math.inf:
            raise ValueError(
                "with a free offset, bounds or a lowest height need a highest height too, since "
                "the fit could rise without end; give height=(low, high) or offset=(low, high)"
            )
        free = np.array([[-90, 90], [-math.inf, math.inf]])
        bounds = np.vstack([free if bounds is None else bounds, height])
        if start is not None:
            if start_height is None:  # of two mirror images, the upper is then the nearer
                start_height = np.clip(np.nan_to_num(places[..., 2]).max() + 1, *height)
            start = np.insert(start, 2, start_height, axis=-1)
    space, metres = SLANT if has_heights else ELLIPSOID, _METRES[settings["unit"]]
    return {**settings, "bounds": bounds, "x0": start, "space": space, "metres": metres}
