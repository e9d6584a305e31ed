"""Geodesics on WGS84, with lengths in the caller's unit."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from gwfast._arrays import Floats
from gwfast._extras import require

METRES_IN = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "nmi": 1852.0}
# 15 nm for pyproj's distance, 15 nm for its azimuth, and 10 nm for degrees held in doubles.
_ERROR_IN_METRES = 40e-9
_POINTS_PER_THREAD = 10_000


class Place(NamedTuple):
    lat: float
    lon: float


def wrap(lon: float) -> float:
    """Return the same longitude, within ±180."""
    return math.remainder(lon, 360)


def to_normals(lat: Floats, lon: Floats) -> Floats:
    """Return the unit vectors that point up from n places, with shape (3, n)."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def from_normals(normals: Floats) -> Floats:
    """Undo `to_normals`, for vectors of any length."""
    x, y, z = normals
    return np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])


class Ellipsoid:
    """An offset is (north, east) in the azimuthal equidistant plane of a place."""

    def __init__(self, unit: str) -> None:
        self._geod = require("pyproj", "geo").Geod(ellps="WGS84")
        self._metres = METRES_IN[unit]
        self.major: float = self._geod.a / self._metres
        self.minor: float = self._geod.b / self._metres
        self.error: float = _ERROR_IN_METRES / self._metres
        self.longest: float = math.pi * self.major  # no two places are this far apart
        # The curvature is at most 1/b². So the distance from a point is convex up to πb/2,
        # and has no ridge before πb.
        self.convex_range: float = math.pi * self.minor / 2 - self.error
        self.smooth_range = math.pi * self.minor - self.error

    def measure(
        self, origin: Place, lat: Floats, lon: Floats, workers: int = 1
    ) -> tuple[Floats, Floats]:
        """Return the distances to n places, and their azimuths in degrees."""
        threads = min(workers, lat.size // _POINTS_PER_THREAD)
        if threads > 1:
            with ThreadPoolExecutor(threads) as pool:
                parts = np.array_split(lat, threads), np.array_split(lon, threads)
                distances, azimuths = np.hstack(
                    list(pool.map(self.measure, [origin] * threads, *parts))
                )
            return distances, azimuths
        if lat.size == 1:  # pyproj takes an array of one for a scalar, and NumPy warns of that
            azimuth, _, metres = self._geod.inv(origin.lon, origin.lat, lon.item(), lat.item())
            return np.array([metres / self._metres]), np.array([azimuth])
        azimuths, _, metres = self._geod.inv(
            np.full(lat.size, origin.lon), np.full(lat.size, origin.lat), lon, lat
        )
        return metres / self._metres, azimuths

    def offset(self, origin: Place, target: Place) -> Floats:
        azimuth, _, metres = self._geod.inv(origin.lon, origin.lat, target.lon, target.lat)
        angle, length = math.radians(azimuth), metres / self._metres
        return np.array([length * math.cos(angle), length * math.sin(angle)])

    def distance(self, origin: Place, target: Place) -> float:
        return math.hypot(*self.offset(origin, target))

    def move(self, origin: Place, offset: Floats) -> Place:
        north, east = offset
        if north == east == 0:
            return origin
        azimuth, length = math.degrees(math.atan2(east, north)), math.hypot(north, east)
        lon, lat, _ = self._geod.fwd(origin.lon, origin.lat, azimuth, length * self._metres)
        return Place(lat, lon)

    def degree_lengths(self, lat: float) -> Floats:
        """Return the lengths of a degree of latitude and of longitude: M and N·cos φ."""
        angle = math.radians(lat)
        scale = math.hypot(self.major * math.cos(angle), self.minor * math.sin(angle))
        meridian = (self.major * self.minor) ** 2 / scale**3
        return np.radians([meridian, self.major**2 * math.cos(angle) / scale])
