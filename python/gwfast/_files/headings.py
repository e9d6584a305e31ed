"""What the name of a column says about its role and its unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .units import symbol_of

_SYNONYMS = {
    "x": "x easting eastings east rechtswert xcoord xcoordinate xpos posx coordx",
    "y": "y northing northings north hochwert ycoord ycoordinate ypos posy coordy",
    "z": "z zcoord zcoordinate zpos posz coordz",
    "lat": "lat latitude lattitude latitud latitudine breite breitengrad intptlat",
    "lon": "lon lng long longitude longitud longitudine lange laenge langengrad laengengrad "
    "intptlon intptlong",
    "weight": "w wi wt wgt weight weights demand demands population pop inhabitants residents "
    "mass importance gewicht einwohner bedarf poids habitants peso poblacion",
    "radius": "r ri radius radii range ranges distance distances dist radio rayon raggio "
    "entfernung abstand distanz distancia",
}
_ROLES = {word: role for role, words in _SYNONYMS.items() for word in words.split()}
# These count only where no name above does.
_WEAK_SYNONYMS = {
    "x": "xs",
    "y": "ys",
    "lat": "lats latitudes declat ylat latdd latdeg",
    "lon": "lons lngs longs longitudes declon declong xlon xlong londd longdd londeg",
    "weight": "volume volumes vol quantity quantities qty orders tonnes tons tonnage shipments "
    "deliveries pallets menge volumen quantite cantidad",
    "height": "height heights altitude alt elevation elev ele hae hohe hoehe altura",
}
_WEAK_ROLES = {word: role for role, words in _WEAK_SYNONYMS.items() for word in words.split()}
_WEAK_QUALIFIERS = re.compile(
    "order|sales|shipment|freight|of|no|num|number|count|per|year|yearly|month|monthly|week|weekly|"
    "day|t|m|l|cbm|pcs|ellipsoidal"
)
# Words that leave the meaning of a name alone, unlike "density" or "error".
_QUALIFIERS = re.compile(
    "coord|coords|coordinate|koordinate|pos|position|loc|location|point|site|anchor|beacon|station|"
    "customer|city|town|centre|center|centroid|utm|gps|geo|wgs|decimal|dd|value|total|annual|"
    "daily|est|estimate|estimated|goal|ideal|target|desired|preferred|measured|service|in|"
    "kg|lb|lbs|tons|tonnes|units|pallets"
)
_ANGULAR = re.compile(r"°.*|(decimal )?(deg|degs|degree|degrees|grad)\b.*")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"[^\W\d_]+|\d+|°")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
# Units that are recognised only so that they are never mistaken for the default.
_OTHER_UNITS = ("rad", "radians", "nm", "dm")


class Heading(NamedTuple):
    role: str | None
    unit: str = ""
    # The 2 of x2.
    subscript: int | None = None
    weak_role: str | None = None
    # Whether the name has only neutral words, as "Position (km)" has.
    bare: bool = False

    @property
    def in_degrees(self) -> bool:
        return bool(_ANGULAR.fullmatch(self.unit))


def folded(name: str) -> str:
    """A name without its case, accents and extra spaces."""
    letters = unicodedata.normalize("NFKD", name.replace("º", "°").casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def without_unit(name: str) -> str:
    return folded(_BRACKETED.sub(" ", name))


def is_unit(text: str) -> bool:
    words = " ".join(_WORD.findall(folded(text)))
    return bool(symbol_of(words) or _ANGULAR.fullmatch(words) or words in _OTHER_UNITS)


@lru_cache(maxsize=1024)
def heading(name: str) -> Heading:
    """Interpret a name such as "Radius (km)", "pos_x", "rangeM" or "Population 2020"."""
    if len(name) > 100:
        return Heading(None)
    whole = _interpret(folded(name))
    humped = _interpret(folded(_CAMEL_HUMP.sub(" ", name)))
    return whole if whole.role or not (humped.role or humped.unit or humped.weak_role) else humped


def _interpret(name: str) -> Heading:
    asides = [" ".join(_WORD.findall(aside)) for aside in _BRACKETED.findall(name)]
    unit = next(filter(is_unit, asides), "") or next(filter(_may_be_unit, asides), "")
    words = _WORD.findall(_BRACKETED.sub(" ", name))
    for start in range(1, len(words)):
        if is_unit(" ".join(words[start:])):
            words, unit = words[:start], " ".join(words[start:])
            break
    if not unit and (lengths := [w for w in words if w not in ("m", "in") and symbol_of(w)]):
        unit = lengths[0]
        words.remove(unit)
    digits = [word for word in words if word.isdecimal()]
    weak = {_WEAK_ROLES[word] for word in words if word in _WEAK_ROLES}
    words = [word for word in words if not word.isdecimal() and not _QUALIFIERS.fullmatch(word)]
    if not all(word in _WEAK_ROLES or _WEAK_QUALIFIERS.fullmatch(word) for word in words):
        weak.clear()
    # "Weight (w)" and "radius r" say one thing twice.
    roles = {_ROLES.get(word) for word in words}
    role = roles.pop() if len(roles) == 1 else None
    weak_role = weak.pop() if len(weak) == 1 and not role else None
    return Heading(role, unit, int(digits[0]) if len(digits) == 1 else None, weak_role, not words)


def _may_be_unit(aside: str) -> bool:
    return not all(
        word.isdecimal() or word in ("r", "ri") or _QUALIFIERS.fullmatch(word)
        for word in aside.split()
    )


def words_of(name: str) -> list[str]:
    return _WORD.findall(folded(_CAMEL_HUMP.sub(" ", name)))


def roles_in(name: str) -> set[str | None]:
    """The roles that a name, or any word of it, would have."""
    return {heading(name).role or heading(name).weak_role, *map(_ROLES.get, words_of(name))}


def _paired_angles(names: list[str]) -> tuple[list[int], list[int]]:
    """Latitudes and longitudes whose names differ in nothing else, as store_lat and store_lng."""
    rests: dict[str, dict[int, tuple[str, ...]]] = {"lat": {}, "lon": {}}
    for column, words in enumerate(map(words_of, names)):
        for role, found in rests.items():
            rest = tuple(word for word in words if _ROLES.get(word) != role)
            if len(rest) == len(words) - 1:
                found[column] = rest
    shared = {*rests["lat"].values()} & {*rests["lon"].values()}
    lat, lon = ([c for c, rest in found.items() if rest in shared] for found in rests.values())
    return lat, lon


def coordinate_sets(names: list[str]) -> list[list[list[int]]]:
    """Each kind of coordinates that the names offer, as the candidate columns for each axis."""
    return _sets(names, weak=False) or _sets(names, weak=True)


def _sets(names: list[str], weak: bool) -> list[list[list[int]]]:
    headings = [heading(name) for name in names]
    roles = [found.role or (found.weak_role if weak else None) for found in headings]
    x, y, z, lat, lon = (
        [column for column, found in enumerate(roles) if found == role]
        for role in ("x", "y", "z", "lat", "lon")
    )
    if not (lat and lon):
        lat, lon = _paired_angles(names)
    sets = [[lat, lon]] if lat and lon else []
    if x and y:
        sets.append([x, y, z] if z else [x, y])
    elif len(x) > 1:
        indices = [headings[column].subscript for column in x]
        if indices in (list(range(len(x))), list(range(1, len(x) + 1))):
            sets.append([[column] for column in x])
    return sets
