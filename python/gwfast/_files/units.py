"""Units of length, and bringing a table's columns to one of them."""

from typing import NamedTuple

from .wording import shown

METRES = {
    "mm": 1e-3,
    "cm": 1e-2,
    "m": 1.0,
    "km": 1e3,
    "in": 0.0254,
    "ft": 0.3048,
    "us-ft": 1200 / 3937,
    "yd": 0.9144,
    "mi": 1609.344,
    "nmi": 1852.0,
}
GEOGRAPHIC_UNITS = ("m", "km", "mi", "nmi")

_FULL_NAMES = {
    "mm": "millimetre millimeter",
    "cm": "centimetre centimeter",
    "m": "metre meter metro",
    "km": "kilometre kilometer kilometro km",
    "in": "inch inche",
    "ft": "foot feet",
    "us-ft": "usft ftus ussurveyfoot ussurveyfeet",
    "yd": "yard yd",
    "mi": "mile statutemile",
    "nmi": "nauticalmile",
}
_SYMBOLS = {symbol: symbol for symbol in METRES} | {
    name + plural: symbol
    for symbol, names in _FULL_NAMES.items()
    for name in names.split()
    for plural in ("", "s")
}


def symbol_of(words: str) -> str | None:
    """The symbol for a unit of length as a header spells it, in lower case."""
    return _SYMBOLS.get(words.removeprefix("in ").replace(" ", ""))


class Measured(NamedTuple):
    """A column's name, and the unit that its header gives, if any."""

    name: str
    unit: str


def common_unit(
    coords: list[Measured], radius: Measured | None, asked: str | None, geographic: bool
) -> str | None:
    """The unit that lengths are brought to."""
    radius_unit = symbol_of(radius.unit) if radius else None
    if geographic:
        if asked and asked not in GEOGRAPHIC_UNITS:
            raise ValueError(f"on the globe, --unit is one of {', '.join(GEOGRAPHIC_UNITS)}")
        unit: str | None = asked or (radius_unit if radius_unit in GEOGRAPHIC_UNITS else None)
        unit = unit or ("m" if radius_unit else "km")
    else:
        stated = next(filter(None, (symbol_of(column.unit) for column in coords)), None)
        unit = asked or stated
    if unit and not asked and radius and radius.unit and not radius_unit:
        raise ValueError(
            f"the unit of {shown(radius.name)} is not one of {', '.join(METRES)}; "
            "say which of them its numbers are in with --unit, or give --radius none"
        )
    return unit


def factor(column: Measured, unit: str | None, notes: list[str]) -> float:
    """What brings a column to `unit`."""
    stated = symbol_of(column.unit)
    if not unit or not column.unit or stated == unit:
        return 1.0
    if not stated:
        notes.append(f"{shown(column.name)} is taken to be in {unit}")
        return 1.0
    notes.append(f"{shown(column.name)} is converted from {stated} to {unit}")
    return METRES[stated] / METRES[unit]
