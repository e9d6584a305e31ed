"""Features with geometries, from any GIS format, as a grid with a row for each point."""

import re
import struct
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..grid import Grid, columnar_grid
from ..wording import shown

WGS84 = "OGC:CRS84"
# The system of a file that should declare one, and does not.
UNDECLARED = "undeclared"

_NAMES_WGS84 = re.compile(r"(CRS:?84h?|\b4326|\b4979)\W*$", re.IGNORECASE)
_SHAPES = "Point LineString Polygon MultiPoint MultiLineString MultiPolygon GeometryCollection"
_NAMES = dict(enumerate(_SHAPES.split(), 1))


class Shape(NamedTuple):
    kind: str
    positions: list[Any]
    srid: int | None = None


def from_wkb(data: bytes | None) -> Shape:
    """Well-known binary, in ISO's form or in that of PostGIS."""
    try:
        return _read_wkb(data, 0, 0)[0] if data else Shape("Point", [])
    except (struct.error, IndexError):
        return Shape("damaged geometry", [])


def _read_wkb(data: bytes, at: int, depth: int) -> tuple[Shape, int]:
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(order + "I", data, at + 1)
    extras, base = divmod(code & 0xFFFF, 1000)
    srid = struct.unpack_from(order + "I", data, at + 5)[0] if code & 1 << 29 else None
    at += 5 if srid is None else 9
    kind = _NAMES.get(base, "curve or surface")
    if kind == "Point":
        has_z, has_m = bool(extras & 1 or code & 1 << 31), bool(extras & 2 or code & 1 << 30)
        values = struct.unpack_from(order + "d" * (2 + has_z + has_m), data, at)
        positions = [] if values[0] != values[0] else [list(values[: 2 + has_z])]
        return Shape(kind, positions, srid), at + 8 * len(values)
    if kind not in ("MultiPoint", "GeometryCollection") or depth > 4:
        return Shape(kind, []), at
    (count,), at, positions = struct.unpack_from(order + "I", data, at), at + 4, []
    for _ in range(count):
        part, at = _read_wkb(data, at, depth + 1)
        if not is_points(part):
            return part, at
        positions += part.positions
    return Shape("MultiPoint", positions, srid), at


def system_named(declared: str) -> str:
    """One name for WGS84, which needs no pyproj. In every notation the code comes last."""
    return WGS84 if _NAMES_WGS84.search(declared[-50:]) else declared


def is_points(shape: Shape) -> bool:
    return shape.kind in ("Point", "MultiPoint")


def feature_grid(
    shapes: Iterable[Shape], properties: Sequence[tuple[str, Any]], system: str, name: str = ""
) -> Grid:
    """The position fills the first two columns, and any height the last."""
    features: list[int] = []
    positions: list[Any] = []
    fault = None
    for index, shape in enumerate(shapes):
        if not is_points(shape):
            fault = fault or ValueError(
                f"feature {index + 1} is a {shown(shape.kind)}; "
                "only Point and MultiPoint can be read"
            )
            continue
        for position in shape.positions or [[None, None]]:
            if not isinstance(position, list) or len(position) < 2:
                raise ValueError(f"feature {index + 1}: {shown(str(position))} is not a position")
            features.append(index)
            positions.append(position)

    system = system_named(system)
    axes = ("lon", "lat") if system == WGS84 else ("x", "y")
    columns: list[tuple[str, Any]] = [(axes[k], [p[k] for p in positions]) for k in (0, 1)]
    for key, values in properties:
        is_array = isinstance(values, np.ndarray)
        columns.append((key, values[features] if is_array else [values[i] for i in features]))
    notes = []
    if any(len(position) > 2 and position[2] for position in positions):
        columns.append(("z", [p[2] if len(p) > 2 else None for p in positions]))
    if len(set(features)) < len(features):
        notes.append("each point of a MultiPoint has its feature's whole weight and radius")
    numbers = [index + 1 for index in features]
    facts = {"name": name, "system": system, "notes": notes, "fault": fault}
    return columnar_grid(columns, numbers, coords=(0, 1), row_word="feature", **facts)
