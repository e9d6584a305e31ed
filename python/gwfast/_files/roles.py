"""Deciding which column holds what."""

import math
import re
from collections import Counter
from dataclasses import dataclass

from .choices import Choices
from .formats.geometry import WGS84, system_named
from .headings import coordinate_sets, folded, heading, roles_in, without_unit
from .numerals import is_missing, is_number, reading, sign_of
from .pairs import LAT_LON, Pair, order_named, pair_columns, pair_of
from .sheet import Sheet
from .wording import Caution, shown

_POSITION = re.compile(r"(?:col(?:umn)? ?)?([0-9]{1,6})")
_NOT_DEGREES_NORTH_OR_EAST = re.compile(r"\b(rad|radians?|s|w|south|west)\b")
_MINUTES = re.compile(r"\W*((lat|lon)[a-z]*[\W_]*)?(min|mins|minutes?)\W*")


@dataclass(frozen=True, kw_only=True)
class Roles:
    """Column numbers from 0. Geographic coordinates are in the order latitude, longitude."""

    coords: tuple[int, ...]
    weight: int | None = None
    height: int | None = None
    radius: int | None = None
    # The columns that are kept as text. The first divides the rows into groups.
    labels: tuple[int, ...] = ()
    geographic: bool = False
    fixed_radius: float | None = None
    pair: Pair | None = None
    # The declared system of the coordinates, unless it is WGS84.
    system: str | None = None
    # The currency or per cent sign that all the weights bear.
    sign: str | None = None

    @property
    def numeric(self) -> list[int]:
        return [c for c in (*self.coords, self.weight, self.height, self.radius) if c is not None]


def assign_roles(sheet: Sheet, choices: Choices) -> Roles:
    fixed_radius = _fixed_radius(sheet, choices.radius)
    group = None if choices.group_by is None else find(sheet, choices.group_by, "--group-by")
    weight = _chosen(sheet, choices.weight, "--weight")
    height = _chosen(sheet, choices.heights, "--heights")
    radius = _chosen(sheet, choices.radius, "--radius") if fixed_radius is None else None
    taken = [column for column in (group, weight, height, radius) if column is not None]

    pair = _pair(sheet, choices, taken)
    if pair:
        sheet.pair_column = pair.column
        coords = tuple(range(sheet.width, sheet.width + len(pair.order)))
    elif choices.coords:
        flags = ["--lat", "--lon"] if choices.latitude_first else ["--coords"] * len(choices.coords)
        coords = tuple(map(find, [sheet] * len(flags), choices.coords, flags))
    else:
        coords = sheet.grid.coords or _detect_coords(sheet, taken, choices.geographic)
    taken += [pair.column] if pair else coords
    for column in taken:
        if taken.count(column) > 1:
            raise ValueError(f"column {sheet.names([column])} is chosen for two roles")
    if choices.weight is None:
        weight = _detect(sheet, "weight", taken, "--weight NAME, or --weight none")
        weight = _weak_weight(sheet, taken) if weight is None else weight
    if choices.radius is None:
        radius = _detect(sheet, "radius", taken, "--radius NAME, --radius NUMBER or --radius none")
    elif not sheet.header and isinstance(choices.radius, str) and fixed_radius is not None:
        _refuse_number_or_position(sheet, choices.radius, taken)
    if choices.heights is True:
        height = _detect_height(sheet, taken)

    system = _system(sheet, coords, pair, choices)
    if system == WGS84 and pair and choices.geographic is not False:
        pair = pair._replace(order=(1, 0), geographic=True)
    system = None if system == WGS84 else system
    if pair or system:
        geographic = bool(pair and pair.geographic)
    elif geographic := _is_geographic(sheet, coords, choices.geographic):
        _check_angles(sheet, coords)
        coords = coords if choices.latitude_first else _latitude_first(sheet, coords)
    return Roles(
        coords=coords,
        weight=weight,
        height=height,
        radius=radius,
        labels=() if group is None else (group,),
        geographic=geographic,
        fixed_radius=fixed_radius,
        pair=pair,
        system=system,
        sign=None if weight is None else _shared_sign(sheet, weight),
    )


def _fixed_radius(sheet: Sheet, radius: str | float | None) -> float | None:
    if isinstance(radius, str):
        if radius in (sheet.header or ()) or "," in radius:
            return None
        return reading(radius.strip(), ".")
    if radius is not None and not math.isfinite(radius):
        raise ValueError(f"radius must be finite, not {radius}")
    return radius


def _refuse_number_or_position(sheet: Sheet, radius: str, taken: list[int]) -> None:
    if radius.isdecimal() and int(radius) - 1 in set(sheet.numeric_columns()) - set(taken):
        raise ValueError(
            f"--radius {radius} could be a column or a length; "
            f"write --radius col{radius} or --radius {radius}.0"
        )


def _chosen(sheet: Sheet, name: object, flag: str) -> int | None:
    if not isinstance(name, str) or folded(name) == "none":
        return None
    if flag == "--weight" and name == "1" and sheet.header and name not in sheet.header:
        raise ValueError("for equal weights write --weight none; for the first column, col1")
    return find(sheet, name, flag)


def find(sheet: Sheet, name: str, flag: str) -> int:
    """The column with this name, the closest spelling first, or else at this position."""
    header = sheet.header or []
    for wanted, spell in ((name, str), (folded(name), folded), (folded(name), without_unit)):
        matches = [column for column, text in enumerate(header) if text and spell(text) == wanted]
        if len(matches) == 1:
            return matches[0]
        if matches:
            positions = " or ".join(f"col{column + 1}" for column in matches)
            raise ValueError(f"{flag}: several columns are named {shown(name)}; write {positions}")
    position = _POSITION.fullmatch(folded(name))
    if position and 1 <= int(position[1]) <= sheet.width:
        return int(position[1]) - 1
    raise ValueError(
        f"{flag}: there is no column {shown(name)}; "
        f"the columns are {sheet.names(range(sheet.width))}"
    )


def _pair(sheet: Sheet, choices: Choices, taken: list[int]) -> Pair | None:
    """The column of whole positions, where the coordinates have no columns of their own."""
    names, header = choices.coords or (), sheet.header or []
    name, order = None, None
    if choices.latitude_first and names[0] == names[1]:
        name, order = names[0], LAT_LON
    elif len(names) == 1:
        name = names[0]
    elif names:  # As in "lon,lat" or "position:lon,lat".
        if choices.latitude_first or folded(names[-1]) in map(without_unit, header):
            return None
        name, _, axes = ",".join(names).rpartition(":")
        if not (order := order_named(axes)):
            return None
    elif sheet.grid.coords or coordinate_sets(header):
        return None
    found = [column for column in pair_columns(sheet.sample, sheet.width) if column not in taken]
    if name:
        found = [column for column in [find(sheet, name, "--coords")] if column in found]
    if len(found) > 1 or (found and not (header or names) and len(sheet.numeric_columns()) > 1):
        candidates = sheet.names(found if header else sorted(found + sheet.numeric_columns()))
        raise ValueError(f"the coordinates could be any of {candidates}; choose with --coords")
    if not found:
        return None
    (column,) = found
    try:
        return pair_of(
            column, sheet.name(column), [*sheet.sampled(column)], order, choices.geographic
        )
    except ValueError as error:
        if name and not order:
            error.args = (str(error).replace("--coords ", f"--coords {name}:"),)
        raise


def _system(
    sheet: Sheet, coords: tuple[int, ...], pair: Pair | None, choices: Choices
) -> str | None:
    if pair:
        return system_named(pair.system) if pair.system and not pair.geographic else None
    is_geometry = coords[:2] == sheet.grid.coords and not choices.latitude_first
    return sheet.grid.system if is_geometry else None


def _detect(sheet: Sheet, role: str, taken: list[int], remedy: str) -> int | None:
    found = [
        column
        for column, name in enumerate(sheet.header or ())
        if column not in taken and heading(name).role == role
    ]
    if {"r", "g", "b"} <= set(map(folded, sheet.header or ())):  # The colours of a point cloud.
        found = [column for column in found if folded(sheet.name(column)) != "r"]
    if len(found) > 1:
        found = [c for c in found if re.search(r"\d", "".join(sheet.sampled(c)))] or found
    if len(found) > 1:
        raise ValueError(f"the {role} could be any of {sheet.names(found)}; choose with {remedy}")
    return found[0] if found else None


def _weak_weight(sheet: Sheet, taken: list[int]) -> int | None:
    def is_amounts(column: int) -> bool:
        cells = [cell for cell in sheet.sampled(column) if not is_missing(cell)]
        return 2 * sum(bool(is_number(cell) or sign_of(cell)) for cell in cells) > len(cells)

    found = [c for c in range(sheet.width) if heading(sheet.name(c)).weak_role == "weight"]
    found = [column for column in found if column not in taken and is_amounts(column)]
    if len(found) > 1:
        unused = f"{sheet.names(found)} could each be the weight, so none is; choose with --weight"
        sheet.notes.append(Caution(unused))
    return found[0] if len(found) == 1 else None


def height_columns(sheet: Sheet) -> list[int]:
    headings = {column: heading(sheet.name(column)) for column in sheet.numeric_columns()}
    return [c for c, found in headings.items() if found.weak_role == "height" or found.role == "z"]


def _detect_height(sheet: Sheet, taken: list[int]) -> int:
    found = [column for column in height_columns(sheet) if column not in taken]
    if len(found) != 1:
        raise ValueError(
            "--height needs the points' own heights; say with --heights which of "
            f"{sheet.names(found or range(sheet.width))} holds them"
        )
    return found[0]


def _shared_sign(sheet: Sheet, column: int) -> str | None:
    cells = [cell for cell in sheet.sampled(column) if re.search("[1-9]", cell)]
    signs = Counter(map(sign_of, cells)).most_common(1)
    return signs[0][0] if signs else None


def _detect_coords(sheet: Sheet, taken: list[int], geographic: bool | None) -> tuple[int, ...]:
    if not sheet.header:
        free = [column for column in sheet.numeric_columns() if column not in taken]
        if len(free) == 2:
            return tuple(free)
        raise ValueError(
            f"there is no header to say what the columns of numbers ({sheet.names(free)}) are; "
            "give their positions, as in --coords 1,2 or --coords 1,2,3, "
            "and any others as in --weight col3 --radius col4"
        )
    sets = coordinate_sets(["" if c in taken else name for c, name in enumerate(sheet.header)])
    if not sets:
        names = sheet.names(range(sheet.left, sheet.width))
        raise ValueError(
            f"found no x and y, or latitude and longitude, among {names}; name the coordinate "
            "columns with --coords, or with --lat and --lon if they are degrees"
        )
    if geographic:
        sets = [sets[0][:2]]
    elif geographic is False:
        sets = sets[-1:]
    if len(sets) > 1 or any(len(axis) > 1 for axis in sets[0]):
        candidates = sorted(column for axes in sets for axis in axes for column in axis)
        raise ValueError(
            f"the coordinates could be any of {sheet.names(candidates)}; choose with --coords"
        )
    return tuple(axis[0] for axis in sets[0])


def _is_geographic(sheet: Sheet, coords: tuple[int, ...], asked: bool | None) -> bool:
    if asked is not None:
        return asked
    names = [sheet.name(column) for column in coords]
    return any(roles_in(name) & {"lat", "lon"} or heading(name).in_degrees for name in names)


def _check_angles(sheet: Sheet, coords: tuple[int, ...]) -> None:
    if len(coords) != 2:
        raise ValueError(
            f"on the globe the coordinates are a latitude and a longitude, not "
            f"{sheet.names(coords)}; choose two with --coords, or give --planar"
        )
    for column in coords:
        beside = {cell.upper() for cell in sheet.sampled(column + 1)}
        if _NOT_DEGREES_NORTH_OR_EAST.search(heading(sheet.name(column)).unit) or (
            beside & {"S", "W"} and (beside <= {"N", "S"} or beside <= {"E", "W"})
        ):
            raise ValueError(
                f"{sheet.names([column])} seems to be in radians, or to count south or west; "
                "write it in degrees, with south and west negative"
            )
        whole = all(re.fullmatch(r"-?\d+", cell) for cell in sheet.sampled(column))
        if whole and _MINUTES.fullmatch(folded(sheet.name(column + 1))):
            raise ValueError(
                f"{sheet.names([column])} has its minutes in the next column; "
                "write each angle in one cell"
            )


def _latitude_first(sheet: Sheet, coords: tuple[int, ...]) -> tuple[int, ...]:
    first, second = (_axis(sheet.name(column)) for column in coords)
    if first and first == second:
        raise ValueError(f"{sheet.names(coords)} are not one latitude and one longitude")
    return coords[::-1] if first == "lon" or second == "lat" else coords


def _axis(name: str) -> str | None:
    roles = roles_in(name)
    for latitude, longitude in (("lat", "lon"), ("y", "x")):
        if (latitude in roles) != (longitude in roles):
            return "lat" if latitude in roles else "lon"
    return None
