"""Longitude and latitude as the axes of a page, with no seam among the data."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gwfast._arrays import Floats
from gwfast._extras import require
from gwfast.plot import _layers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METRES_A_DEGREE = 111_195.0  # on the sphere of the mean radius
_LEAST_SQUEEZE = 0.1  # of a degree of longitude, which vanishes at a pole


def middle_longitude(lon: Floats) -> float:
    """Return the longitude opposite the widest empty band, or 0 for data all round the world."""
    ordered = np.sort(lon % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = np.argmax(gaps)
    opposite = math.remainder(ordered[widest] + gaps[widest] / 2 + 180, 360)
    return opposite if gaps[widest] > 150 else 0.0


def to_page(places: Floats, middle: float) -> Floats:
    """Turn rows of (lat, lon) into rows of (lon, lat) within 180 degrees of `middle`."""
    turns = np.round((places[:, 1] - middle) / 360)
    return np.column_stack([places[:, 1] - 360 * turns, places[:, 0]])


def to_line(places: Floats, middle: float) -> Floats:
    """As `to_page`, but broken where it leaves one side of the map for the other."""
    line = to_page(places, middle)
    return np.insert(line, np.flatnonzero(np.abs(np.diff(line[:, 0])) > 180) + 1, np.nan, axis=0)


def squeeze_of(positions: Floats) -> float:
    """Return the length of a degree of longitude there, in degrees of latitude."""
    south, north = positions[:, 1].min(), positions[:, 1].max()
    return max(math.cos(math.radians((south + north) / 2)), _LEAST_SQUEEZE)


def frame(core: Floats, outlines: list[Floats], middle: float) -> Floats:
    south, north = core[:, 1].min(), core[:, 1].max()
    scale = np.array([squeeze_of(core), 1.0])
    view = _layers.frame(core * scale, [ring * scale for ring in outlines], 1e-11) / scale[:, None]
    # Towards a pole, a wide view is no reason for a tall one.
    reach = max(north - south, 0.5 * (90 - min(abs(south), abs(north))), 1e-6)
    lowest, highest = max(south - reach, -90), min(north + reach, 90)
    clipped: Floats = np.clip(view, [[middle - 180], [lowest]], [[middle + 180], [highest]])
    return clipped


def label(ax: "Axes", view: Floats) -> None:
    ax.set(xlabel="longitude (°)", ylabel="latitude (°)")
    # No aspect is true all round a pole, and the nearest to it would leave a sliver.
    squeeze = squeeze_of(view.T)
    is_sliver = np.ptp(view[1]) < 0.3 * squeeze * np.ptp(view[0])
    ax.set_aspect("auto" if is_sliver else 1 / squeeze)
    if np.abs(view[0]).max() > 180:
        ax.locator_params(axis="x", steps=[1, 2, 3, 6, 10])  # ticks stay round past 180
        minus = require("matplotlib.ticker", "plot").Formatter.fix_minus
        ax.xaxis.set_major_formatter(lambda lon, _: minus(f"{math.remainder(lon, 360):.10g}"))
