"""Declared coordinate systems: their unit, their distortion, and the way back to them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .._extras import require
from .formats.geometry import UNDECLARED
from .units import METRES
from .wording import Caution, shown

# UTM and national grids stay within 0.3% of true lengths; Web Mercator is never within 0.6%.
MATERIAL_DISTORTION = 0.005
_CODE = re.compile(
    r"\b(EPSG|ESRI|IGNF|OGC(?=[\d.:/]+CRS))(?:\.xml)?\W+(?:(?:0|\d+\.[\d.]+)[:/])?(\w+)", re.I
)
_DEFINITION = re.compile(r"\s*(\{|\+proj=|[A-Z_]+\[)")
_HARMLESS_SETTING = re.compile(r"\+(nadgrids=@null(?![^\s\"])|proj=(?!\w*(shift|pipe|def))\w+)")
# PROJ would open the file that any of these names.
_NAMES_A_FILE = re.compile(r'(grids|init|proj|file)\s*=|file["\[(]|PROJ[- ]|\\u00', re.I)


@dataclass(frozen=True, kw_only=True)
class System:
    """How a table's points relate to the coordinates in its file."""

    # Such as EPSG:25832, if the system has a code.
    code: str | None = None
    # pyproj's, from the file's x and y to WGS84's longitude and latitude.
    transformer: Any = None
    # Whether the table holds WGS84's degrees rather than the file's lengths.
    geographic: bool = False
    # The unit of the file's lengths, and its size in metres.
    unit: str = ""
    metres: float | None = None
    # The table's unit, in those of the file.
    scale: float = 1.0

    def in_file(self, point: Floats) -> list[float]:
        """One of the table's points, as the file would give it."""
        if self.geographic:
            return list(self.transformer.transform(point[1], point[0], direction="INVERSE"))
        return [float(value) * self.scale for value in point]

    def to_degrees(self, points: Floats) -> Floats:
        """The file's x and y as latitude and longitude."""
        lon, lat = self.transformer.transform(points[:, 0].tolist(), points[:, 1].tolist())
        return np.column_stack([lat, lon])


def system_of(
    declared: str, points: Floats, geographic: bool | None, has_radii: bool, notes: list[str]
) -> System:
    """Decide where to solve. `geographic` is the user's choice, and `points` are the file's."""
    name = "not declared" if declared == UNDECLARED else shown(declared)
    could_be_degrees = bool(np.abs(points[:, :2]).max() <= 360)
    try:
        crs = _crs(declared)
    except ImportError as error:
        if geographic or (has_radii and geographic is None):
            raise ImportError(f"the coordinate system is {name}, and {error}") from error
        notes.append(Caution(f"the unit and the distortion of {name} are not known: {error}"))
        crs = None
    if crs is None or (could_be_degrees and not crs.is_geographic and not crs.is_engineering):
        if geographic is None and could_be_degrees:
            raise ValueError(
                f"the coordinate system is {name}, and the coordinates could be degrees; "
                "give --geographic or --planar"
            )
        if geographic or crs is None:
            notes.append(f"the coordinate system is {name}, and the numbers are taken as they are")
            return System(code=None if geographic else _code(declared), geographic=bool(geographic))
    return _known_system(crs, points, geographic, notes)


def _code(declared: str) -> str | None:
    """The first code in a name, a URN or a URL. A second is that of the heights."""
    found = None if _DEFINITION.match(declared) else _CODE.search(declared)
    return f"{found[1].upper()}:{found[2]}" if found else None


def _crs(declared: str) -> Any:
    """pyproj's system for a code or a definition, and None for anything else."""
    if declared.isdecimal():
        texts = [f"EPSG:{declared}", f"ESRI:{declared}"]
    elif code := _code(declared):
        texts = [code]
    elif _DEFINITION.match(declared) and not _NAMES_A_FILE.search(
        _HARMLESS_SETTING.sub("", declared)
    ):
        texts = [declared]
    else:
        return None
    pyproj = require("pyproj", "geo")
    for text in texts:
        try:
            return pyproj.CRS(text).to_2d()
        except pyproj.exceptions.ProjError:
            continue
    return None


def _known_system(crs: Any, points: Floats, geographic: bool | None, notes: list[str]) -> System:
    pyproj = require("pyproj", "geo")
    authority = crs.to_authority(min_confidence=90)
    code = ":".join(authority) if authority else None
    name = f"{code} ({crs.name})" if code else shown(crs.name)
    metres = None if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    unit = next((u for u, size in METRES.items() if math.isclose(size, metres or 0)), "")
    facts: dict[str, Any] = {"code": code, "unit": unit, "metres": metres}
    if crs.is_engineering and not geographic:
        notes.append(f"the coordinate system is {name}")
        return System(**facts)
    try:
        if not (crs.is_projected or crs.is_geographic):
            raise pyproj.exceptions.ProjError("it is no map projection")
        facts["transformer"] = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        if geographic is False:
            return System(**facts)
        raise ValueError(
            f"the coordinate system {name} has no place on WGS84 ({error}); "
            "--planar takes its numbers as lengths"
        ) from error

    remark = ""
    if metres:
        error_of_lengths = _distortion(facts["transformer"], points, metres)
        material = not error_of_lengths <= MATERIAL_DISTORTION
        remark = f", whose lengths are off by up to {error_of_lengths:.2%} here"
        if geographic is None:
            geographic = material and points.shape[1] == 2
    geographic = geographic is not False
    where = "on the WGS84 ellipsoid" if geographic else "in its plane"
    notes.append(f"the coordinate system is {name}{remark}; distances are measured {where}")
    return System(**facts, geographic=geographic)


def _distortion(transformer: Any, points: Floats, metres: float) -> float:
    """The largest relative error of a short step, at the outermost points and a sample."""
    extremes = [*points[:, :2].argmin(axis=0), *points[:, :2].argmax(axis=0)]
    x, y = np.vstack([points[extremes], points[:: 1 + len(points) // 200]]).T[:2]
    geod, step, worst = require("pyproj", "geo").Geod(ellps="WGS84"), 100.0, []
    for angle in np.arange(4) * np.pi / 4:
        ends = transformer.transform(x + step * np.cos(angle), y + step * np.sin(angle))
        true = geod.inv(*transformer.transform(x, y), *ends)[2]
        with np.errstate(all="ignore"):
            worst.append(np.abs(step * metres / true - 1).max())
    return float(np.nan_to_num(np.max(worst), nan=np.inf))
