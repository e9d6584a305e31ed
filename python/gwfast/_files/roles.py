"""Deciding which column holds what."""

import math
import re
from dataclasses import dataclass

from .headings import coordinate_sets, folded, heading, roles_in, without_unit
from .numerals import is_number, reading
from .sheet import Choices, Sheet, shown

_POSITION = re.compile(r"(?:col(?:umn)? ?)?([0-9]{1,6})")
_NOT_DEGREES_NORTH_OR_EAST = re.compile(r"\b(rad|radians?|s|w|south|west)\b")


@dataclass(frozen=True, kw_only=True)
class Roles:
    """Column numbers from 0. Geographic coordinates are in the order latitude, longitude."""

    coords: tuple[int, ...]
    weight: int | None
    radius: int | None
    group: int | None
    geographic: bool
    fixed_radius: float | None

    @property
    def numeric(self) -> list[int]:
        return [c for c in (*self.coords, self.weight, self.radius) if c is not None]


def assign_roles(sheet: Sheet, choices: Choices) -> Roles:
    fixed_radius = _fixed_radius(sheet, choices.radius)
    unweighted = choices.weight is not None and folded(choices.weight) == "none"
    group = _chosen(sheet, choices.group_by, "--group-by")
    weight = None if unweighted else _chosen(sheet, choices.weight, "--weight")
    radius = None
    if isinstance(choices.radius, str) and fixed_radius is None:
        radius = _find(sheet, choices.radius, "--radius")
    taken = [column for column in (group, weight, radius) if column is not None]

    if choices.coords:
        coords = tuple(_find(sheet, name, "--coords") for name in choices.coords)
    else:
        coords = sheet.coords or _detect_coords(sheet, taken, choices.geographic)
    taken += coords
    for column in taken:
        if taken.count(column) > 1:
            raise ValueError(f"column {sheet.names([column])} is chosen for two roles")
    if choices.weight is None:
        weight = _detect(sheet, "weight", taken, "--weight NAME, or --weight none")
    if choices.radius is None:
        radius = _detect(sheet, "radius", taken, "--radius NAME, or --radius NUMBER")
    elif not sheet.header and isinstance(choices.radius, str) and fixed_radius is not None:
        _refuse_number_or_position(sheet, choices.radius, taken)

    geographic = _is_geographic(sheet, coords, choices.geographic)
    return Roles(
        coords=_latitude_first(sheet, coords) if geographic else coords,
        weight=weight,
        radius=radius,
        group=group,
        geographic=geographic,
        fixed_radius=fixed_radius,
    )


def numeric_columns(sheet: Sheet) -> list[int]:
    return [c for c in range(sheet.width) if any(map(is_number, sheet.sampled(c)))]


def _fixed_radius(sheet: Sheet, radius: str | float | None) -> float | None:
    if isinstance(radius, str):
        if radius in (sheet.header or ()) or "," in radius:
            return None
        return reading(radius.strip(), ".")
    if radius is not None and not math.isfinite(radius):
        raise ValueError(f"radius must be finite, not {radius}")
    return radius


def _refuse_number_or_position(sheet: Sheet, radius: str, taken: list[int]) -> None:
    if radius.isdecimal() and int(radius) - 1 in set(numeric_columns(sheet)) - set(taken):
        raise ValueError(
            f"--radius {radius} could be a column or a length; "
            f"write --radius col{radius} or --radius {radius}.0"
        )


def _chosen(sheet: Sheet, name: str | None, flag: str) -> int | None:
    if flag == "--weight" and name == "1" and sheet.header and name not in sheet.header:
        raise ValueError("for equal weights write --weight none; for the first column, col1")
    return None if name is None else _find(sheet, name, flag)


def _find(sheet: Sheet, name: str, flag: str) -> int:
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


def _detect_coords(sheet: Sheet, taken: list[int], geographic: bool | None) -> tuple[int, ...]:
    if not sheet.header:
        free = [column for column in numeric_columns(sheet) if column not in taken]
        if len(free) == 2:
            return tuple(free)
        raise ValueError(
            f"there is no header to say what the columns of numbers ({sheet.names(free)}) are; "
            "give their positions, as in --coords 1,2 or --coords 1,2,3, "
            "and any others as in --weight col3 --radius col4"
        )
    sets = coordinate_sets(["" if c in taken else name for c, name in enumerate(sheet.header)])
    if not sets:
        raise ValueError(
            f"found no x and y, or latitude and longitude, among {sheet.names(range(sheet.width))};"
            " name the coordinate columns with --coords, and add --geographic if they are degrees"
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


def _latitude_first(sheet: Sheet, coords: tuple[int, ...]) -> tuple[int, ...]:
    if len(coords) != 2:
        raise ValueError(
            f"on the globe the coordinates are a latitude and a longitude, not "
            f"{sheet.names(coords)}; choose two with --coords, or give --planar"
        )
    first, second = (_axis(sheet.name(column)) for column in coords)
    if first and first == second:
        raise ValueError(f"{sheet.names(coords)} are not one latitude and one longitude")
    for column in coords:
        beside = {cell.upper() for cell in sheet.sampled(column + 1)}
        if _NOT_DEGREES_NORTH_OR_EAST.search(heading(sheet.name(column)).unit) or (
            beside & {"S", "W"} and (beside <= {"N", "S"} or beside <= {"E", "W"})
        ):
            raise ValueError(
                f"{sheet.names([column])} seems to be in radians, or to count south or west; "
                "write it in degrees, with south and west negative"
            )
    return coords[::-1] if first == "lon" or second == "lat" else coords


def _axis(name: str) -> str | None:
    roles = roles_in(name)
    for latitude, longitude in (("lat", "lon"), ("y", "x")):
        if (latitude in roles) != (longitude in roles):
            return "lat" if latitude in roles else "lon"
    return None
