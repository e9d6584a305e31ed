"""A log of ranges whose anchors are in another file, as a table with a row for each range."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .choices import Choices
from .collector import collect
from .formats.source import Source
from .grid import Progress
from .headings import heading, words_of
from .log_columns import FIX_NAMES, LogColumns, key_of, log_columns, log_sought, namings_of
from .reader import load, open_sheet
from .roles import Roles, find
from .sheet import Sheet
from .table import Columns, Loaded
from .units import GEOGRAPHIC_UNITS, METRES, symbol_of
from .wording import Caution, counted, listed, quoted

Indices = NDArray[np.intp]

_TARGET_NAME = re.compile(r"(tag|target|device|mobile|rover)( id| name)?")
_EARTH_RADIUS = 6.371e6
# A target this many times as far as its anchors are apart is likelier a slip of the unit.
_FARTHEST = 40


class LogChoices(NamedTuple):
    anchors: Source
    ranges: list[str] | None = None
    range_unit: str | None = None
    # Whether the ranges share an unknown part, so that only their differences are lengths.
    has_offset: bool = False
    track: bool = False


class _Ranges(NamedTuple):
    """Each range with its anchor's row, the number and label of its fix, and its row in the log."""

    values: Floats
    anchors: Indices
    fixes: Indices
    labels: NDArray[np.object_]
    rows: Indices


def load_log(source: Source, log: LogChoices, choices: Choices, progress: Progress) -> Loaded:
    """The choices about coordinates go to the anchors' file, and the rest to the log."""
    about_log: dict[str, Any] = dict.fromkeys(("weight", "group_by", "sheet"))
    for_anchors = dataclasses.replace(choices, **about_log, radius="none", skip_rows=0)
    anchors = load(log.anchors, for_anchors, keep_cells=True)
    namings = namings_of(anchors)
    for_log = dataclasses.replace(choices, allow_missing=True, layer=None)
    with open_sheet(source, for_log, log_sought(namings), progress) as sheet:
        group = None if choices.group_by is None else find(sheet, choices.group_by, "--group-by")
        weighted = choices.weight not in (None, "none")
        weight = find(sheet, str(choices.weight), "--weight") if weighted else None
        columns = log_columns(
            sheet, namings, log.ranges, [c for c in (group, weight) if c is not None]
        )
        keys = _key_columns(sheet, columns, group, weight)
        anchor_column = [columns.anchors] if isinstance(columns.anchors, int) else []
        roles = Roles(coords=tuple(columns.ranges), weight=weight, labels=(*keys, *anchor_column))
        rows = collect(sheet, roles, for_log, is_log=True)
        if not len(rows.values):
            raise ValueError("the log has no ranges")
        labels = dict(zip(roles.labels, rows.labels, strict=True))
        targets = [labels.pop(c) for c in keys if c != group and _is_target(sheet, c)]
        targets = [column for column in targets if len(set(column)) > 1]
        if targets and log.track:
            raise ValueError(
                f"--track follows one target, and the log has {quoted(dict.fromkeys(targets[0]))}"
            )
        if isinstance(columns.anchors, int):
            found = _long(sheet, columns, choices, rows.values[:, 0], labels, targets)
        else:
            stamps = next(iter(labels.values()), rows.numbers.astype(str).astype(object))
            found = _wide(sheet, columns, rows.values, _joined([*targets, stamps]))
        radii, unit = _in_one_unit(sheet, columns, log, choices, anchors, found)
        _mind_the_gaps(sheet, log, choices, radii)
        weights = anchors.table.weights[found.anchors]
        if weight is not None:
            weights = rows.values[found.rows, -1]

    fixes = counted(int(found.fixes.max()) + 1, "fix").replace("fixs", "fixes")
    account = f"read {fixes}: ranges {sheet.names(columns.ranges)}"
    account += f"; anchors {sheet.names(anchor_column)}" if anchor_column else ""
    notes = [account, *sheet.notes]
    notes += [
        type(note)(f"anchors: {note}") for note in anchors.notes if "lengths are in" not in note
    ]
    used = anchors.table.columns
    table = dataclasses.replace(
        anchors.table,
        points=anchors.table.points[found.anchors],
        radii=radii,
        weights=weights,
        groups=found.labels,
        unit=unit,
        columns=Columns(used.coords, used.weight, sheet.name(columns.ranges[0]), choices.group_by),
        notes=tuple(map(str, notes)),
    )
    return Loaded(
        table=table,
        notes=notes,
        system=anchors.system,
        heights=None if anchors.heights is None else anchors.heights[found.anchors],
        numbers=rows.numbers[found.rows],
        row_word=sheet.grid.row_word,
        anchors=np.array(columns.names, dtype=object)[found.anchors],
        fixes=found.fixes,
    )


def _is_target(sheet: Sheet, column: int) -> bool:
    return bool(_TARGET_NAME.fullmatch(" ".join(words_of(sheet.name(column)))))


def _key_columns(
    sheet: Sheet, columns: LogColumns, group: int | None, weight: int | None
) -> list[int]:
    """The columns that may tell fixes apart, the likeliest first, and any that names a target."""
    used = (*columns.ranges, columns.anchors, weight, group)
    free = [c for c in range(sheet.left, sheet.width) if c not in used]
    free = [c for c in free if len([*sheet.sampled(c)]) == len(sheet.sample)]
    targets = [column for column in free if _is_target(sheet, column)]
    if group is not None:
        return [group, *targets]
    free = [column for column in free if column not in targets]
    titles = {column: " ".join(words_of(sheet.name(column))) for column in free}
    named = [c for pattern in FIX_NAMES for c in free if pattern.search(titles[c])]
    return [*dict.fromkeys(named or [c for c in free if c == sheet.left]), *targets]


def _joined(columns: list[NDArray[np.object_]]) -> NDArray[np.object_]:
    joined = columns[0]
    for column in columns[1:]:
        joined = joined + " " + column
    return joined


def numbered(labels: Iterable[object]) -> Indices:
    """A number for each label, in order of first appearance."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], dtype=np.intp)


def _wide(
    sheet: Sheet, columns: LogColumns, values: Floats, labels: NDArray[np.object_]
) -> _Ranges:
    assert isinstance(columns.anchors, list)
    count = len(columns.anchors)
    if unheard := [name for row, name in enumerate(columns.names) if row not in columns.anchors]:
        sheet.notes.append(Caution(f"the log has no column for the anchors {quoted(unheard)}"))
    # Beside k1 and k2, the column k9 is a range too, and its anchor is unknown.
    shapes = {re.sub(r"\d+", "0", sheet.name(column)) for column in columns.ranges}
    others = [column for column in sheet.numeric_columns() if column not in columns.ranges]
    unknown = [c for c in others if sheet.header and re.sub(r"\d+", "0", sheet.name(c)) in shapes]
    if unknown:
        sheet.notes.append(
            Caution(f"left out, since no anchor has its name: {sheet.names(unknown)}")
        )
    if unused := [column for column in others if column not in (*unknown, sheet.left)]:
        sheet.notes.append(f"columns of numbers that are not ranges: {sheet.names(unused)}")
    rows = np.repeat(np.arange(len(values)), count)
    anchors = np.tile(np.array(columns.anchors, dtype=np.intp), len(values))
    return _Ranges(values[:, :count].flatten(), anchors, rows, labels[rows], rows)


def _long(
    sheet: Sheet,
    columns: LogColumns,
    choices: Choices,
    values: Floats,
    labels: dict[int, NDArray[np.object_]],
    targets: list[NDArray[np.object_]],
) -> _Ranges:
    assert isinstance(columns.anchors, int)
    heard = labels.pop(columns.anchors)
    known = {key_of(name): row for row, name in enumerate(columns.names)}
    row_of = {name: known.get(key_of(name), -1) for name in dict.fromkeys(heard)}
    anchors = np.array([row_of[name] for name in heard], dtype=np.intp)
    if unknown := [name for name, row in row_of.items() if row < 0]:
        if not choices.allow_missing:
            raise ValueError(
                f"the anchors' file lacks {quoted(unknown)}, of the column "
                f"{sheet.names([columns.anchors])}; --allow-missing leaves out their ranges"
            )
        left_out = counted(int(np.count_nonzero(anchors < 0)), "range")
        sheet.notes.append(f"left out {left_out} to the unknown anchors {quoted(unknown)}")

    for column, keys in labels.items():
        names = _joined([*targets, keys])
        fixes = numbered(names)
        if choices.group_by is not None or 2 * (fixes.max() + 1) <= len(fixes):
            sheet.notes.append(f"the rows of a fix share their {sheet.names([column])}")
            fixes = fixes if choices.group_by is not None else _unwrapped(fixes, anchors)
            break
    else:
        sheet.notes.append("a new fix begins where an anchor repeats; see --group-by")
        fixes = _rounds(heard, _joined(targets) if targets else [""] * len(heard))
        stamps = next(iter(labels.values()), (fixes + 1).astype(str).astype(object))
        names = _joined([*targets, stamps])
    # A range to an unknown anchor is missing, so that its fix is still reported.
    values = np.where(anchors < 0, np.nan, values)
    return _Ranges(values, np.maximum(anchors, 0), fixes, names, np.arange(len(values)))


def _unwrapped(fixes: Indices, anchors: Indices) -> Indices:
    """A counter that starts again, as one of a single byte does, labels separate fixes."""
    runs = np.cumsum(np.diff(fixes, prepend=fixes[0]) != 0).astype(np.intp)
    repeats = len(np.unique(fixes * (anchors.max() + 2) + anchors)) < len(fixes)
    return runs if repeats and 2 * (runs[-1] + 1) <= len(runs) else fixes


def _rounds(heard: Iterable[str], targets: Iterable[str]) -> Indices:
    keys, current = [], dict[str, tuple[int, set[str]]]()
    for row, (anchor, target) in enumerate(zip(heard, targets, strict=True)):
        if target not in current or anchor in current[target][1]:
            current[target] = row, set()
        current[target][1].add(anchor)
        keys.append(current[target][0])
    return numbered(keys)


def _in_one_unit(
    sheet: Sheet,
    columns: LogColumns,
    log: LogChoices,
    choices: Choices,
    anchors: Loaded,
    found: _Ranges,
) -> tuple[Floats, str | None]:
    """The ranges in the anchors' unit, and that unit. Their geometry exposes a wrong one."""
    table, given = anchors.table, log.range_unit
    stated = {heading(sheet.name(column)).unit for column in columns.ranges} - {""}
    if not given and stated:
        given = symbol_of(min(stated))
        if not given or len({*map(symbol_of, stated)}) > 1:
            raise ValueError(
                f"the ranges are in {quoted(sorted(stated))}; "
                f"say with --range-unit which one of {', '.join(METRES)} they all are"
            )
    unit = table.unit
    if table.geographic and given and not choices.unit:
        unit = given if given in GEOGRAPHIC_UNITS else "m"
    points = table.points
    if table.geographic:
        lat, lon = np.radians(points.T)
        points = np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
        points *= _EARTH_RADIUS / METRES[unit or "km"]

    def fits(factor: float) -> bool:
        return _obeys_triangles(points, found, factor, log.has_offset)

    if given and not unit:
        unit = "m" if not fits(1) and fits(METRES[given]) else given
        sheet.notes.append(f"the anchors are taken to be in {unit}; if not, give their --unit")
    factor = METRES[given] / METRES[unit] if given and unit else 1.0
    if factor != 1:
        sheet.notes.append(f"the ranges are converted from {given} to {unit}")
    elif table.geographic:
        sheet.notes.append(f"lengths are in {unit}")
    if not fits(factor):
        problem = "the ranges do not fit the distances between the anchors"
        likely = [u for u in ("m", "mm", "cm", "km") if fits(METRES[u] / METRES[unit or "m"])]
        if likely and not given:
            raise ValueError(
                f"{problem}, but would in another unit; give --range-unit {' or '.join(likely)}"
                + ("" if unit else ", for anchors in metres")
            )
        sheet.notes.append(Caution(f"{problem}; check --unit and --range-unit"))
    return found.values * factor, unit


def _obeys_triangles(points: Floats, found: _Ranges, factor: float, has_offset: bool) -> bool:
    """Two ranges differ by at most their anchors' distance, and add up to at least that."""
    rows = np.argsort(found.fixes, kind="stable")[:100_000]
    rows = rows[~np.isnan(found.values[rows])]
    ranges, places = found.values[rows] * factor, points[found.anchors[rows]]
    apart = np.linalg.norm(np.diff(places, axis=0), axis=1)
    paired = (np.diff(found.fixes[rows]) == 0) & (apart > 0)
    wrong = np.abs(np.diff(ranges)) > 2 * apart
    if not has_offset:
        wrong |= 2 * (ranges[1:] + ranges[:-1]) < apart
        wrong |= ranges[1:] > _FARTHEST * apart.max(initial=0)
    # A few wild ranges break the rule too.
    return bool(np.count_nonzero(wrong & paired) <= 0.7 * np.count_nonzero(paired))


def _mind_the_gaps(sheet: Sheet, log: LogChoices, choices: Choices, ranges: Floats) -> None:
    """Many devices log 0 or -1 for a range that failed."""
    failed = np.zeros(len(ranges), dtype=bool) if log.has_offset else ranges <= 0
    if missing := int(np.count_nonzero(np.isnan(ranges))):
        sheet.notes.append(f"missing, and left out of their fixes: {counted(missing, 'range')}")
    if count := int(np.count_nonzero(failed)):
        values = listed([f"{value:g}" for value in np.unique(ranges[failed])], limit=3)
        what = f"{counted(count, 'range')} of {values}"
        if choices.allow_missing:
            ranges[failed] = np.nan
            sheet.notes.append(f"left out as failed: {what}")
        else:
            advice = "if that marks a failure, --allow-missing leaves them out"
            sheet.notes.append(Caution(f"the log has {what}; {advice}"))
