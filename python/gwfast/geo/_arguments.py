"""Checks latitudes, longitudes and the unit, and builds the objective from them."""

from typing import Any

import numpy as np

from gwfast._arguments import one_of
from gwfast._arrays import Floats, as_column, as_floats, check_values, place, require_finite
from gwfast._keywords import Settings
from gwfast.geo._ellipsoid import METRES_IN, Ellipsoid, Place, wrap
from gwfast.geo._objective import Objective


def _as_degrees(name: str, value: Any) -> Floats:
    degrees = as_floats(name, value)
    if degrees.size == 0:
        raise ValueError(f"{name} is empty")
    if degrees.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} must have shape (n,), not {degrees.shape}")
    degrees = degrees.reshape(-1)
    require_finite(name, degrees)
    return degrees


def _check_range(name: str, degrees: Floats, limit: int, hint: str) -> None:
    beyond = np.abs(degrees) > limit
    if beyond.any():
        raise ValueError(
            f"{name} must be within ±{limit} degrees, but has "
            f"{degrees.flat[np.argmax(beyond)]}{place(beyond)}; {hint}"
        )


def _check_ranges(lat: Floats, lon: Floats, owner: str = "") -> None:
    projected = "for projected coordinates, use gwfast.solve"
    could_be_lon = np.abs(lat).max() <= 360
    _check_range(f"{owner}lat", lat, 90, "are lat and lon swapped?" if could_be_lon else projected)
    _check_range(f"{owner}lon", lon, 360, projected)


def check_data(lat: Any, lon: Any, radii: Any, weights: Any) -> list[Floats]:
    """Return the four as arrays of one length."""
    lat, lon = _as_degrees("lat", lat), _as_degrees("lon", lon)
    if lat.size != lon.size:
        raise ValueError(f"lat has {lat.size} values, but lon has {lon.size}")
    _check_ranges(lat, lon)
    radii, weights = as_column("radii", radii, lat.size), as_column("weights", weights, lat.size)
    check_values(lat, radii, weights)
    if not np.any(weights):
        raise ValueError("weights are all zero; at least one must be positive")
    return [lat, lon, np.broadcast_to(radii, lat.size), np.broadcast_to(weights, lat.size)]


def check_place(start: Floats) -> Place:
    _check_ranges(start[0], start[1], "x0's ")
    return Place(float(start[0]), wrap(start[1]))


def build_objective(data: list[Floats], unit: Any, settings: Settings) -> Objective:
    """`data` is what `check_data` returned."""
    units = list(METRES_IN)
    unit = units[one_of(units)("unit", unit)]
    lat, lon, radii, weights = (column[data[3] > 0] for column in data)
    return Objective(Ellipsoid(unit), lat, lon, radii, weights, settings, settings["workers"])
