"""Making a Table of the collected numbers: range checks, units and the account of the columns."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from . import units
from .collector import Collected
from .headings import heading
from .roles import Roles, numeric_columns
from .sheet import SAMPLE_ROWS, Choices, Sheet, listed, shown
from .table import Columns, Table

_IDENTIFIER = re.compile(r"id|fid|node|index|no\.?|nr\.?|#", re.IGNORECASE)


def assemble(sheet: Sheet, roles: Roles, choices: Choices, rows: Collected) -> Table:
    count, dimension = len(rows.values), len(roles.coords)
    _check(sheet, roles, rows)
    points = np.ascontiguousarray(rows.values[:, :dimension])
    weights = _column(rows, roles, roles.weight, 1.0)
    radii = _column(rows, roles, roles.radius, roles.fixed_radius or 0.0)

    notes = [_account(sheet, roles, count), *sheet.notes]
    unit = _convert(sheet, roles, choices, points, radii, notes)
    notes += _cautions(sheet, roles, choices, rows)
    weight, radius, group_by = (
        None if column is None else sheet.name(column)
        for column in (roles.weight, roles.radius, roles.group)
    )
    return Table(
        points=points,
        radii=radii,
        weights=weights,
        groups=rows.groups,
        geographic=roles.geographic,
        unit=unit,
        columns=Columns(tuple(map(sheet.name, roles.coords)), weight, radius, group_by),
        notes=tuple(notes),
    )


def _column(rows: Collected, roles: Roles, column: int | None, default: float) -> Floats:
    if column is None:
        return np.full(len(rows.values), default, dtype=np.float64)
    return rows.values[:, roles.numeric.index(column)].copy()


def _check(sheet: Sheet, roles: Roles, rows: Collected) -> None:
    def refuse(column: int, wrong: NDArray[np.bool_], complaint: str) -> None:
        if wrong.any():
            index = int(wrong.argmax())
            value = rows.values[index, roles.numeric.index(column)]
            raise ValueError(
                f"{sheet.place(rows.numbers[index], column)}: {value:.12g} {complaint}"
            )

    count = len(rows.values)
    if not count:
        raise ValueError("the file has no rows that are points")
    if (stated := sheet.stated_count) and stated.rows != count:
        raise ValueError(
            f"{sheet.row_word} {stated.number}: {stated.rows} stands alone above the table, but is "
            f"neither a point nor the number of rows, which is {count}"
        )
    if roles.geographic:
        latitudes, longitudes = np.abs(rows.values[:, 0]), np.abs(rows.values[:, 1])
        advice = "if the coordinates are not degrees, give --planar"
        if latitudes.max() <= 360 and longitudes.max() <= 90:
            advice = "are latitude and longitude swapped?"
        elif latitudes.max() <= 360:
            advice = f"are latitude and longitude swapped in this {sheet.row_word}?"
        refuse(roles.coords[0], latitudes > 90, f"is beyond 90 degrees of latitude; {advice}")
        refuse(roles.coords[1], longitudes > 360, f"is beyond 360 degrees of longitude; {advice}")
    if roles.weight is not None:
        weights = rows.values[:, len(roles.coords)]
        refuse(roles.weight, weights < 0, "is negative, and a weight may not be")


def _convert(
    sheet: Sheet, roles: Roles, choices: Choices, points: Floats, radii: Floats, notes: list[str]
) -> str | None:
    """Bring the lengths to one unit, in place, and return it."""

    def measured(column: int) -> units.Measured:
        return units.Measured(sheet.name(column), heading(sheet.name(column)).unit)

    coords = [] if roles.geographic else [measured(column) for column in roles.coords]
    radius = None if roles.radius is None else measured(roles.radius)
    unit = units.common_unit(coords, radius, choices.unit, roles.geographic)
    lengths = [(column, points[:, axis]) for axis, column in enumerate(coords)]
    for column, values in [*lengths, (radius, radii)] if radius else lengths:
        if (factor := units.factor(column, unit, notes)) != 1:
            with np.errstate(over="ignore"):
                values *= factor
            if np.isinf(values).any():
                raise ValueError(f"{shown(column.name)} is too large to express in {unit}")
    if not unit and radius and (unit := units.symbol_of(radius.unit)):
        notes.append(
            f"the coordinates are taken to be in {unit}, like the radii; if not, give their --unit"
        )
    elif roles.geographic:
        stated = choices.unit or (radius and radius.unit)
        notes.append(f"lengths are in {unit}" + ("" if stated else " (default; see --unit)"))
    return unit


def _account(sheet: Sheet, roles: Roles, count: int) -> str:
    if roles.geographic:
        latitude, longitude = (sheet.names([column]) for column in roles.coords)
        parts = [f"latitude {latitude}, longitude {longitude}"]
    else:
        parts = [f"coordinates {sheet.names(roles.coords)}"]
    fixed = "0 (default)" if roles.fixed_radius is None else f"{roles.fixed_radius:.12g}"
    parts.append(
        "weight " + ("1 (default)" if roles.weight is None else sheet.names([roles.weight]))
    )
    parts.append("radius " + (fixed if roles.radius is None else sheet.names([roles.radius])))
    if roles.group is not None:
        parts.append(f"groups {sheet.names([roles.group])}")
    return f"read {count:,} point{'s' * (count > 1)}: {'; '.join(parts)}"


def _may_be_degrees(sheet: Sheet, roles: Roles, rows: Collected) -> bool:
    """GIS programs call longitude and latitude X and Y, and print them to many places."""
    if roles.geographic or len(roles.coords) != 2:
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
    used = (*roles.numeric, roles.group)
    unused = [column for column in numeric_columns(sheet) if column not in used]
    if unused := [column for column in unused if not _IDENTIFIER.fullmatch(sheet.name(column))]:
        notes.append(f"columns of numbers that are not used: {sheet.names(unused)}")
    if not sheet.header and choices.geographic is None:
        notes.append("no header, so the coordinates are planar; for degrees, give --geographic")
    elif choices.geographic is None and _may_be_degrees(sheet, roles, rows):
        notes.append("the coordinates are planar, but look like degrees; see --geographic")
    if roles.weight is not None and (number := _sum_of_weights(rows, len(roles.coords))):
        notes.append(
            f"{sheet.row_word} {number} weighs as much as all the others together, but is read as "
            "a point; if it is a total, delete it"
        )
    if not sheet.header and sheet.sample[0] == [str(column) for column in range(sheet.width)]:
        notes.append("the first row counts from 0 like a header, but is read as a point")
    if roles.radius is not None and choices.allow_missing:
        missing = rows.numbers[np.isnan(rows.values[:, -1])]
        if len(missing):
            first = listed([str(number) for number in missing[:5]]) + ", ..." * (len(missing) > 5)
            notes.append(f"no radius in {len(missing):,} of the rows: {sheet.row_word} {first}")
    return notes
