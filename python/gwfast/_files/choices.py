"""What the user settled about a file."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .units import METRES

_DECIMAL_MARKS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}
_STRINGS = ("lat", "lon", "weight", "group_by", "unit", "decimal", "encoding", "sheet", "layer")


@dataclass(frozen=True, kw_only=True)
class Choices:
    """`read`'s keywords, and what only the command asks for. None leaves it to detection."""

    coords: tuple[str, ...] | None = None
    # Whether `coords` came from --lat and --lon, whatever the columns' names say.
    latitude_first: bool = False
    weight: str | None = None
    radius: str | float | None = None
    group_by: str | None = None
    geographic: bool | None = None
    unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layer: str | None = None
    skip_rows: int = 0
    allow_missing: bool = False
    # The column of heights on the globe, or True to find it.
    heights: str | bool = False


def checked_choices(
    *,
    coords: str | Sequence[str] | None = None,
    radius: str | float | None = None,
    skip_rows: int = 0,
    **others: Any,
) -> Choices:
    """Check `read`'s keywords, and bring each to one form."""
    if isinstance(coords, str):
        coords = [name.strip() for name in coords.split(",")]
    if coords is not None and not (len(coords) and all(isinstance(name, str) for name in coords)):
        raise TypeError(f"coords must be names such as 'x' or 'col1', not {coords!r}")
    for key in _STRINGS:
        if not isinstance(others.setdefault(key, None), str | None):
            raise TypeError(f"{key} must be a string, not {others[key]!r}")
    if not isinstance(radius, str | numbers.Real | None):
        raise TypeError(f"radius must be a column's name or a number, not {radius!r}")
    if not isinstance(skip_rows, numbers.Integral):
        raise TypeError(f"skip_rows must be a whole number, not {skip_rows!r}")
    if skip_rows < 0:
        raise ValueError("--skip-rows must not be negative")
    if others["unit"] not in (None, *METRES):
        raise ValueError(f"unit must be one of {', '.join(METRES)}, not {others['unit']!r}")
    if others["decimal"] not in _DECIMAL_MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', not {others['decimal']!r}")
    others["decimal"] = _DECIMAL_MARKS[others["decimal"]]
    if others["encoding"] is not None:
        try:
            "".encode(others["encoding"])
        except LookupError:
            raise ValueError(f"{others['encoding']!r} is not a known text encoding") from None
    if (angles := (others.pop("lat"), others.pop("lon"))) != (None, None):
        if None in angles:
            raise ValueError("--lat and --lon go together; give both")
        if coords is not None or others.get("geographic") is False:
            raise ValueError("--lat and --lon cannot go with --coords or --planar")
        coords = angles
        others |= {"geographic": True, "latitude_first": True}
    coords = None if coords is None else tuple(coords)
    return Choices(coords=coords, radius=radius, skip_rows=int(skip_rows), **others)
