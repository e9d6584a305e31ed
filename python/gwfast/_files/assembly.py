"""Making a Table of the collected numbers: range checks, units and the account of the columns."""

import dataclasses
import math
import re

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from . import units
from .choices import Choices
from .collector import Collected
from .grid import SAMPLE_ROWS
from .headings import heading
from .roles import Roles, height_columns
from .sheet import Sheet
from .systems import System, system_of
from .table import Columns, Loaded, Table
from .wording import Caution, counted, listed, shown

_IDENTIFIER = re.compile(r"id|fid|node|index|no\.?|nr\.?|#", re.IGNORECASE)
# No two places on the ellipsoid are further apart, in metres.
_HALF_THE_GLOBE = 20_003_932


def assemble(sheet: Sheet, roles: Roles, choices: Choices, rows: Collected) -> Loaded:
    _check_count(sheet, choices, rows)
    rows = _complete(sheet, roles, rows) if choices.allow_missing else rows
    points = np.ascontiguousarray(rows.values[:, : len(roles.coords)])
    weights = _column(rows, roles, roles.weight, 1.0)
    radii = _column(rows, roles, roles.radius, roles.fixed_radius or 0.0)
    notes = [_account(sheet, roles, len(points)), *sheet.notes]

    system, geographic, coords = None, roles.geographic, roles.coords
    if roles.system:
        system = system_of(roles.system, points, choices.geographic, bool(radii.any()), notes)
        if geographic := system.geographic:
            points = system.to_degrees(points) if system.transformer else points[:, 1::-1].copy()
            coords, system = coords[1::-1], system if system.transformer else None
    if geographic:
        _check_degrees(sheet, coords, rows, points, system)
    if roles.weight is not None:
        _refuse(
            sheet, rows, roles.weight, weights, weights < 0, "is negative, and a weight may not be"
        )
    unit = _convert(sheet, roles, choices, system, geographic, points, radii, notes)
    if system and system.metres and unit and not geographic:
        system = dataclasses.replace(system, scale=units.METRES[unit] / system.metres)
    heights = None if roles.height is None else _heights(sheet, roles, rows, notes)
    notes += _cautions(sheet, roles, choices, rows)
    if geographic and unit:
        notes += _cautions_on_the_globe(sheet, roles, choices, radii, unit)

    weight, radius, group_by = (
        None if column is None else sheet.name(column)
        for column in (roles.weight, roles.radius, next(iter(roles.labels), None))
    )
    table = Table(
        points=points,
        radii=radii,
        weights=weights,
        groups=next(iter(rows.labels), None),
        geographic=geographic,
        unit=unit,
        columns=Columns(tuple(map(sheet.name, coords)), weight, radius, group_by),
        notes=tuple(map(str, notes)),
    )
    return Loaded(
        table=table,
        notes=notes,
        system=system,
        heights=heights,
        numbers=rows.numbers,
        row_word=sheet.grid.row_word,
        header=[*map(sheet.name, range(sheet.left, sheet.width))],
        cells=[cells[sheet.left :] for cells in rows.cells],
    )


def _column(rows: Collected, roles: Roles, column: int | None, default: float) -> Floats:
    if column is None:
        return np.full(len(rows.values), default, dtype=np.float64)
    return rows.values[:, roles.numeric.index(column)].copy()


def _check_count(sheet: Sheet, choices: Choices, rows: Collected) -> None:
    count = len(rows.values)
    if not count:
        raise ValueError("the file has no rows that are points")
    if not (stated := sheet.stated_count):
        return
    alone = f"{sheet.row(stated.number)}: {stated.rows} stands alone above the table"
    if stated.rows == count:
        sheet.notes.append(f"{sheet.row(stated.number)} is read as the number of rows")
    elif choices.coords and sheet.width > len(choices.coords):
        # Benchmark files put a capacity or a budget there.
        sheet.notes.append(Caution(f"{alone}, and is skipped; the number of rows is {count}"))
    else:
        raise ValueError(
            f"{alone}, but is neither a point nor the number of rows, which is {count}; "
            f"if no rows are lost, give --skip-rows {stated.number}"
        )


def _complete(sheet: Sheet, roles: Roles, rows: Collected) -> Collected:
    """Leave out the rows that lack anything but a radius."""
    needs = {"coordinates": roles.coords, "weight": [roles.weight], "height": [roles.height]}
    for what, columns in needs.items():
        indices = [roles.numeric.index(column) for column in columns if column is not None]
        if (missing := np.isnan(rows.values[:, indices]).any(axis=1)).any():
            word, numbers = sheet.grid.row_word, rows.numbers[missing].tolist()
            skipped = f"skipped {counted(len(numbers), word)} with no {what}"
            sheet.notes.append(f"{skipped}: {word} {listed(numbers)}")
            rows = rows.only(np.asarray(~missing))
            if not len(rows.values):
                raise ValueError(f"every {word} lacks its {what}, or has been skipped")
    return rows


def _refuse(
    sheet: Sheet, rows: Collected, column: int, values: Floats, wrong: NDArray[np.bool_], why: str
) -> None:
    if wrong.any():
        index = int(wrong.argmax())
        raise ValueError(f"{sheet.place(rows.numbers[index], column)}: {values[index]:.12g} {why}")


def _check_degrees(
    sheet: Sheet, coords: tuple[int, ...], rows: Collected, points: Floats, system: System | None
) -> None:
    lat, lon = points.T
    if system:
        why = "lies outside the file's coordinate system; --planar takes the numbers as lengths"
        _refuse(sheet, rows, coords[1], rows.values[:, 0], ~(np.abs(lat) <= 90), why)
    advice = "if the coordinates are not degrees, give --planar"
    if np.abs(lat).max() <= 360 and np.abs(lon).max() <= 90:
        advice = "are latitude and longitude swapped? --lat and --lon say which is which"
    elif np.abs(lat).max() <= 360 and np.abs(lon[np.abs(lat) > 90][:1]).sum() <= 90:
        advice = f"are latitude and longitude swapped in this {sheet.grid.row_word}?"
    for column, values, limit in ((coords[0], lat, 90), (coords[1], lon, 360)):
        why = f"is beyond {limit} degrees of {'latitude' if limit == 90 else 'longitude'}; {advice}"
        _refuse(sheet, rows, column, values, np.abs(values) > limit, why)
        advice = "if the coordinates are not degrees, give --planar"


def _convert(
    sheet: Sheet,
    roles: Roles,
    choices: Choices,
    system: System | None,
    geographic: bool,
    points: Floats,
    radii: Floats,
    notes: list[str],
) -> str | None:
    """Bring the lengths to one unit, in place, and return it."""
    declared = system.unit or "m" if system and system.metres else ""

    def measured(column: int, default: str) -> units.Measured:
        return units.Measured(sheet.name(column), heading(sheet.name(column)).unit or default)

    coords = [] if geographic else [measured(column, declared) for column in roles.coords]
    radius = None if roles.radius is None else measured(roles.radius, "")
    # A length without a unit is in that of the file's own coordinates.
    inherits = bool(declared) and not choices.unit and not (radius and radius.unit)
    if inherits:
        radius = units.Measured(radius.name if radius else "radius", declared)
    if system and system.metres and not system.unit:  # A unit that has no symbol here.
        points *= 1 if geographic else system.metres
        radii *= system.metres if inherits else 1
    unit = units.common_unit(coords, radius, choices.unit, geographic)
    lengths = [(column, points[:, axis]) for axis, column in enumerate(coords)]
    for column, values in [*lengths, (radius, radii)] if radius and radii.any() else lengths:
        if (factor := units.factor(column, unit, notes)) != 1:
            with np.errstate(over="ignore"):
                values *= factor
            if np.isinf(values).any():
                raise ValueError(f"{shown(column.name)} is too large to express in {unit}")
    if not unit and radius and (unit := units.symbol_of(radius.unit)):
        if system and unit != "m" and choices.geographic is None:
            raise ValueError(
                f"the radii are in {unit}, and the unit of the coordinate system is not known; "
                "give it with --unit"
            )
        notes.append(
            f"the coordinates are taken to be in {unit}, like the radii; if not, give their --unit"
        )
    elif geographic or declared:
        stated = choices.unit or declared or (radius and radius.unit)
        notes.append(f"lengths are in {unit}" + ("" if stated else " (default; see --unit)"))
    return unit


def _heights(sheet: Sheet, roles: Roles, rows: Collected, notes: list[str]) -> Floats:
    assert roles.height is not None
    name = sheet.name(roles.height)
    factor = units.factor(units.Measured(name, heading(name).unit), "m", notes)
    return _column(rows, roles, roles.height, 0.0) * factor


def _account(sheet: Sheet, roles: Roles, count: int) -> str:
    if roles.pair:
        order = ", ".join(["latitude", "longitude"][index] for index in roles.pair.order[:2])
        kind = order if roles.geographic else ", ".join("xyz"[: len(roles.coords)])
        parts = [f"coordinates {sheet.names(roles.coords)}, as {kind}"]
    elif roles.geographic:
        latitude, longitude = (sheet.names([column]) for column in roles.coords)
        parts = [f"latitude {latitude}, longitude {longitude}"]
    else:
        parts = [f"coordinates {sheet.names(roles.coords)}"]
    fixed = "0 (default)" if roles.fixed_radius is None else f"{roles.fixed_radius:.12g}"
    weight = "1 (default)" if roles.weight is None else sheet.names([roles.weight])
    parts.append(f"weight {weight}" + (f", less its {roles.sign}" if roles.sign else ""))
    parts.append("radius " + (fixed if roles.radius is None else sheet.names([roles.radius])))
    if roles.height is not None:
        parts.append(f"height {sheet.names([roles.height])}")
    if roles.labels:
        parts.append(f"groups {sheet.names(roles.labels)}")
    return f"read {counted(count, 'point')}: {'; '.join(parts)}"


def _may_be_degrees(sheet: Sheet, roles: Roles, rows: Collected) -> bool:
    """GIS programs call longitude and latitude X and Y, and print them to many places."""
    if roles.geographic or roles.system or len(roles.coords) != 2:
        return False
    if any(heading(sheet.name(column)).unit for column in roles.coords):
        return False
    points = rows.values[:SAMPLE_ROWS, :2]
    sizes = np.abs(points).max(axis=0)
    if sizes.max() > 180 or sizes.min() > 90:
        return False
    far_from_origin = np.ptp(points, axis=0).max() < sizes.max() / 2
    return bool(far_from_origin and (points != points.round(3)).any())


def _sum_of_weights(rows: Collected, column: int) -> int | None:
    """A first or last row that may be a total, or as well a plant that supplies all the others."""
    weights = rows.values[:, column]
    with np.errstate(over="ignore"):
        half = weights.sum() / 2
    for index in (0, -1) if len(weights) > 2 and half else ():
        if math.isclose(weights[index], half):
            return int(rows.numbers[index])
    return None


def _cautions(sheet: Sheet, roles: Roles, choices: Choices, rows: Collected) -> list[str]:
    notes = []
    used = (*roles.numeric, *roles.labels, sheet.pair_column)
    unused = [column for column in sheet.numeric_columns() if column not in used]
    if sheet.grid.system and sheet.width - 1 in unused and sheet.name(unused[-1]) == "z":
        notes.append("heights are not used")
        unused.pop()
    if unused := [column for column in unused if not _IDENTIFIER.fullmatch(sheet.name(column))]:
        notes.append(f"columns of numbers that are not used: {sheet.names(unused)}")
    if not (sheet.header or roles.pair) and choices.geographic is None:
        notes.append("no header, so the coordinates are planar; for degrees, give --geographic")
    elif choices.geographic is None and _may_be_degrees(sheet, roles, rows):
        notes.append("the coordinates are planar, but look like degrees; see --lat and --lon")
    may_be_summed = roles.weight is not None and sheet.by_hand
    if may_be_summed and (number := _sum_of_weights(rows, len(roles.coords))):
        notes.append(
            f"{sheet.row(number)} weighs as much as all the others together, but is read as "
            "a point; if it is a total, delete it"
        )
    if not sheet.header and sheet.sample[0] == [str(column) for column in range(sheet.width)]:
        notes.append("the first row counts from 0 like a header, but is read as a point")
    may_lack = roles.radius is not None and choices.allow_missing
    if may_lack and (missing := rows.numbers[np.isnan(rows.values[:, -1])].tolist()):
        where = f"{sheet.grid.row_word} {listed(missing)}"
        notes.append(f"no radius in {len(missing):,} of the rows: {where}")
    return notes


def _cautions_on_the_globe(
    sheet: Sheet, roles: Roles, choices: Choices, radii: Floats, unit: str
) -> list[Caution]:
    notes, half = [], _HALF_THE_GLOBE / units.METRES[unit]
    if roles.height is None and (count := int(np.count_nonzero(radii > half))):
        notes.append(
            f"{count:,} of the radii exceed half the globe, which is {half:,.0f} {unit}; "
            "give their --unit, or --radius none if they are not goals"
        )
    ranged = roles.radius is not None and not choices.heights
    if ranged and (heights := height_columns(sheet)):
        notes.append(
            f"{sheet.names(heights)} is not used, so radii run along the ground; "
            "for slant ranges, give --height free or the target's --height in metres"
        )
    return [*map(Caution, notes)]
