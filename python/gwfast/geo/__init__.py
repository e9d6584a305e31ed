"""The same problems on the WGS84 ellipsoid."""

from gwfast.geo._locate import locate
from gwfast.geo._result import GeoResult
from gwfast.geo._solve import solve, solve_batch

__all__ = ["GeoResult", "locate", "solve", "solve_batch"]

# Pickles then name the public class, and survive a move of the private modules.
GeoResult.__module__ = __name__
