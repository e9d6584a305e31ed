"""The same problem on the WGS84 ellipsoid. It needs pyproj, the 'geo' extra."""

from gwfast.geo._result import GeoResult
from gwfast.geo._solve import solve

__all__ = ["GeoResult", "solve"]

# Pickles then name the public class, and survive a move of the private modules.
GeoResult.__module__ = __name__
