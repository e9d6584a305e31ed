"""Rectangles of latitude and longitude, and the geodesic discs around them."""

import math
from typing import NamedTuple

from gwfast.geo._ellipsoid import Ellipsoid, Place, wrap


class Cell(NamedTuple):
    """In degrees. `west` and `east` may be beyond ±180."""

    south: float
    north: float
    west: float
    east: float

    @classmethod
    def around(cls, earth: Ellipsoid, centre: Place, radius: float) -> "Cell":
        """Return a cell that holds a disc."""
        radius += earth.error
        # A meridian's radius of curvature is at least b²/a, and a parallel's radius a·cos φ.
        height = math.degrees(radius * earth.major / earth.minor**2)
        poleward = math.radians(min(abs(centre.lat) + height, 90))
        width = min(math.degrees(radius / (earth.major * math.cos(poleward))), 180)
        south, north = max(centre.lat - height, -90), min(centre.lat + height, 90)
        return cls(south, north, centre.lon - width, centre.lon + width)

    @property
    def centre(self) -> Place:
        return Place((self.south + self.north) / 2, wrap((self.west + self.east) / 2))

    def radius(self, earth: Ellipsoid) -> float:
        """Return how far the cell reaches from its centre. No radius of curvature is over a²/b."""
        return earth.major**2 / earth.minor * math.radians(math.hypot(*self._sides())) / 2

    def halves(self) -> tuple["Cell", "Cell"]:
        height, width = self._sides()
        if height >= width:
            middle = (self.south + self.north) / 2
            return self._replace(north=middle), self._replace(south=middle)
        middle = (self.west + self.east) / 2
        return self._replace(east=middle), self._replace(west=middle)

    def _sides(self) -> tuple[float, float]:
        """Return the height and the greatest width, in degrees of arc."""
        widest_at = max(self.south, -self.north, 0)
        return self.north - self.south, (self.east - self.west) * math.cos(math.radians(widest_at))
