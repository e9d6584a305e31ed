"""Positions that stand in one cell: WKT, "lat, lon", two angles, a list or a dict."""

import re
from collections import Counter
from typing import NamedTuple

from .formats.geometry import from_wkb
from .grid import Stored, cell_text
from .headings import folded, heading
from .numerals import count_numbers, is_angle, is_missing, is_number, reading
from .wording import shown

LAT_LON, LON_LAT, X_Y = "lat,lon", "lon,lat", "x,y"
# The other forms of a cell: x first by a standard, latitude first by custom, and no telling.
_GEOMETRY, _TEXT, _LIST = "geometry", "text", "list"

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_DECIMAL = r"[-+]?\d+\.\d+"
_WKT = re.compile(
    rf"(?:SRID=(\d+);\s*)?(?:MULTI)?POINT\s*(Z?M?)\s*\(+\s*({_NUMBER})\s+({_NUMBER})"
    rf"(?:\s+({_NUMBER}))?(?:\s+{_NUMBER})?\s*\)+",
    re.IGNORECASE | re.ASCII,
)
_SHAPE = re.compile(r"(?:SRID=\d+;\s*)?((?:MULTI)?(?:POLYGON|LINESTRING)|MULTIPOINT)\b.*\(", re.I)
_EMPTY = re.compile(
    r"[\w=; ]* EMPTY|\{\D*\}|[(\[][\s,]*((nan|none|null)[\s,]*)*[)\]]", re.IGNORECASE
)
_WKB = re.compile(r"(?:\\x|0x)?(0[01](?:[0-9a-f]{2}){20,44})", re.IGNORECASE)
_GEOJSON = re.compile(
    r"""\{(?=.*['"]Point['"]).*['"]coordinates['"]\s*:\s*(\[[^][]*\])[^{]*\}""", re.S
)
_MEMBER = re.compile(
    rf"""\b([A-Za-z_]+)['"]?\s*[:=]\s*['"]?({_NUMBER})(?![\w°]|[.,]\d)""", re.ASCII
)
_ITEM = rf"""\s*['"]?({_NUMBER})['"]?\s*"""
_COMMAS = re.compile(rf"{_ITEM}[,;]{_ITEM}(?:[,;]{_ITEM})?", re.ASCII)
_SPACES = re.compile(
    rf"\s*({_NUMBER})(?:\s+|\s*[/|]\s*)({_NUMBER})(?:\s+({_NUMBER}))?\s*", re.ASCII
)
_DECIMAL_COMMAS = re.compile(r"([-+]?\d+,\d+)(\s*[;/|]\s*|,?\s+)([-+]?\d+,\d+)", re.ASCII)
_BRACKETS = re.compile(r"[(\[{]([^][(){}]*)[)\]}]")
_BELOW_ADDRESS = re.compile(rf".*\s(\({_DECIMAL}°?, ?{_DECIMAL}°?\))", re.DOTALL)
_LETTERED = (
    re.compile(r"(\d[^NSEW]*[NSEW])[\s,;/]*(\d[^NSEW]*[NSEW])"),
    re.compile(r"([NSEW]\s*\d[^NSEW]*?)[\s,;/]*([NSEW]\s*\d[^NSEW]*)"),
)
_UNLETTERED = re.compile(r"([-+]?[\d.]+[°º][^°º,;]*?)[\s,;/]+([-+]?[\d.]+[°º][^°º]*)")
_ORDERS = {
    LAT_LON: re.compile(r"lat.*(lon|lng)|breite.*lange"),
    LON_LAT: re.compile(r"(lon|lng).*lat|lange.*breite"),
    X_Y: re.compile(r"(?<![a-z])x\W*_?y|east.*north"),
}
_GEOGRAPHIC_NAME = re.compile(r"gps|wgs|geo_?(point|loc|coord|graph|code)|deg")


class _Parts(NamedTuple):
    values: list[str]
    form: str
    system: str | None = None


def _numbers(match: re.Match[str], *groups: int) -> list[str]:
    return [Stored(match[group]) for group in groups if match[group]]


def _split(text: str) -> _Parts | None:
    if len(text) < 3 or len(text) > 1000:
        return None
    text = text.replace("\u2212", "-").replace("\xa0", " ").removeprefix("geo:")
    if match := _COMMAS.fullmatch(text):
        return _Parts(_numbers(match, 1, 2, 3), _LIST if match[3] else _TEXT)
    if match := _WKT.fullmatch(text):
        axes = (3, 4) if match[2].upper() == "M" else (3, 4, 5)
        return _Parts(_numbers(match, *axes), _GEOMETRY, match[1])
    if match := _BRACKETS.fullmatch(text):
        inner = _SPACES.fullmatch(match[1])
        parts = _Parts(_numbers(inner, 1, 2, 3), _LIST) if inner else _split(match[1].strip())
        is_list = parts and parts.form == _TEXT and text[0] != "("
        return parts._replace(form=_LIST) if parts and is_list else parts
    if (match := _SPACES.fullmatch(text)) and ("." in match[1] or "." in match[2]):
        return _Parts(_numbers(match, 1, 2, 3), _LIST)
    if match := _DECIMAL_COMMAS.fullmatch(text):
        return _Parts([match[1], match[3]], _TEXT if match[2].strip() in (",", ";") else _LIST)
    return _split_wordy(text)


def _split_wordy(text: str) -> _Parts | None:
    if match := _WKB.fullmatch(text):
        _, positions, srid = from_wkb(bytes.fromhex(match[1]))
        values = [*map(cell_text, positions[0])] if len(positions) == 1 else None
        return _Parts(values, _GEOMETRY, str(srid) if srid else None) if values else None
    if (match := _GEOJSON.fullmatch(text)) and (parts := _split(match[1])):
        return parts._replace(form=_GEOMETRY, system="4326")
    if match := _BELOW_ADDRESS.fullmatch(text):
        return _split(match[1])
    members = [(heading(key).role, Stored(value)) for key, value in _MEMBER.findall(text)]
    found, counts = dict(members), Counter(role for role, _ in members)
    for form in (LAT_LON, X_Y):
        if all(counts[axis] == 1 for axis in form.split(",")):
            axes = [*form.split(","), *["z"] * (form == X_Y and "z" in found)]
            return _Parts([found[axis] for axis in axes], form)
    for pattern in (*_LETTERED, _UNLETTERED):
        if (match := pattern.fullmatch(text.upper())) and all(map(is_angle, match.groups())):
            northern = [bool(re.search("[NS]", angle)) for angle in match.groups()]
            if pattern is _UNLETTERED or northern[0] != northern[1]:
                return _Parts([match[2], match[1]] if northern[1] else [*match.groups()], LAT_LON)
    return None


def is_pair(text: str) -> bool:
    """Whether a cell holds a geometry."""
    return not is_number(text) and bool(_split(text) or _SHAPE.match(text[:60]))


def pair_columns(sample: list[list[str]], width: int) -> list[int]:
    def holds_pairs(column: int) -> bool:
        cells = [row[column] for row in sample[:50] if column < len(row)]
        cells = [cell for cell in cells if not is_missing(cell)]
        return 2 * sum(map(is_pair, cells)) > len(cells)

    return [*filter(holds_pairs, range(width))]


class Pair(NamedTuple):
    """How to read a column of positions. In degrees, the latitude comes out first."""

    column: int
    form: str
    system: str | None
    size: int
    # Which parts of a cell are the coordinates.
    order: tuple[int, ...]
    geographic: bool

    def split(self, text: str) -> list[str]:
        parts = _split(text)
        alike = parts and (parts.form, parts.system) == (self.form, self.system)
        has_spare_height = self.form == _GEOMETRY and len(self.order) == 2
        if parts and alike and (len(parts.values) == self.size or has_spare_height):
            return [parts.values[index] for index in self.order]
        if _EMPTY.fullmatch(text):
            text = ""
        # A lone number must not pass for both coordinates.
        return [f"{text}, ?" if count_numbers([text]) else text] * len(self.order)


def order_named(name: str) -> str | None:
    return next((order for order, words in _ORDERS.items() if words.search(folded(name))), None)


def pair_of(
    column: int, name: str, cells: list[str], order: str | None, geographic: bool | None
) -> Pair:
    """Settle what the parts of a column's cells are. `order` and `geographic` are the user's."""
    found = [parts for parts in map(_split, cells) if parts]
    if not found:
        shape = next(filter(None, map(_SHAPE.match, cells)), None)
        held = f"a {shape[1]}" if shape else "no positions"
        raise ValueError(f"{shown(name)} holds {held}; only single points can be read")
    form, system, count = Counter((p.form, p.system, len(p.values)) for p in found).most_common(1)[
        0
    ][0]
    rows = [parts.values for parts in found if parts.form == form]
    if form == LAT_LON:
        order = LAT_LON
    elif system and not order:
        return Pair(column, form, system, count, (0, 1), False)
    order = order or (X_Y if form == X_Y else order_named(name))
    if geographic is False or (order == X_Y and not geographic):
        order = X_Y
    else:
        order = LON_LAT if order == X_Y else order or _evident_order(name, form, rows, geographic)
    indices = {LAT_LON: (0, 1), LON_LAT: (1, 0), X_Y: tuple(range(count))}[order]
    return Pair(column, form, system, count, indices, order != X_Y)


def _evident_order(name: str, form: str, rows: list[list[str]], geographic: bool | None) -> str:
    sizes = [[abs(reading(part.replace(",", "."), ".") or 0) for part in row[:2]] for row in rows]
    angles = [size for size in sizes if max(size) <= 180 and min(size) <= 90]
    if not geographic and 2 * len(angles) <= len(sizes):
        return X_Y
    possible = [o for k, o in enumerate((LAT_LON, LON_LAT)) if all(s[k] <= 90 for s in angles)]
    # Degrees are written to several places; "3, 4" is as likely to be metres.
    precise = any(value != round(value, 1) for size in sizes for value in size)
    named = _GEOGRAPHIC_NAME.search(folded(name))
    if geographic or (len(angles) == len(sizes) and (precise or named)):
        customary = {_GEOMETRY: LON_LAT, _TEXT: LAT_LON}.get(form)
        if customary in possible:
            return str(customary)
        if len(possible) == 1 and form != _GEOMETRY:
            return possible[0]
    elif form != _LIST:
        raise ValueError(
            f"{shown(name)}, as in {shown(', '.join(rows[0]))}, may hold degrees or lengths; "
            "give --geographic or --planar"
        )
    raise ValueError(
        f"the order in {shown(name)}, as in {shown(', '.join(rows[0]))}, is not clear; give "
        "--coords lat,lon or --coords lon,lat for degrees, or --coords x,y for lengths"
    )
