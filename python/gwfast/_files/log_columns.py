"""Which columns of a log hold the ranges, and to which anchors."""

import re
from typing import NamedTuple

from .headings import folded, heading, is_unit, roles_in, without_unit, words_of
from .layout import Sought
from .numerals import is_number, reading
from .roles import find
from .sheet import Sheet
from .table import Loaded
from .wording import Caution, counted, quoted, shown

# In order of preference, since each range of a scan may have a time of its own.
FIX_NAMES = (
    re.compile(r"\b(scan|fix|epoch|seq|sequence|frame|round|cycle|sample|step|measurement)\b"),
    re.compile(r"\b(time|timestamp|stamp|datetime|date|t|ts|millis|secs?|seconds|zeit)\b"),
)
_ANCHOR_WORDS = re.compile(r"\b(anchor|beacon|station|ap|bssid|mac|node|responder|id|name)\b")
_RANGE_WORDS = re.compile(r"d|a|to|rtt|tof|uwb|anc|anchor|beacon|field")


class LogColumns(NamedTuple):
    ranges: list[int]
    # The anchors' names, in the order of their file.
    names: list[str]
    # With a column for each anchor, those anchors' rows. With a row for each range, their column.
    anchors: list[int] | int


def key_of(name: str) -> str:
    """An anchor's name as it is compared: 07 is 7, and K1 is k1."""
    return name.lstrip("0") or "0" if name.isdecimal() else folded(name)


def namings_of(anchors: Loaded) -> dict[str, list[str]]:
    """Each column that could name the anchors, or else their positions from 1."""
    used = (*anchors.table.columns.coords, anchors.table.columns.weight)
    namings = {}
    for title, names in zip(anchors.header, zip(*anchors.cells, strict=True), strict=True):
        is_naming = _ANCHOR_WORDS.search(" ".join(words_of(title)))
        if title in used or not (is_naming or title == "col1" or not all(map(is_number, names))):
            continue
        if all(names) and len({*map(key_of, names)}) == len(names):
            namings[title] = [*map(str, names)]
        elif is_naming and not namings and all(names):
            twice = next(name for name in names if [*map(key_of, names)].count(key_of(name)) > 1)
            raise ValueError(f"the anchor {shown(twice)} is listed twice")
    return namings or {"": [str(index + 1) for index in range(len(anchors.cells))]}


def log_sought(namings: dict[str, list[str]]) -> Sought:
    def is_header(cells: list[str]) -> bool:
        if any("radius" in roles_in(cell) for cell in cells) and not any(map(is_number, cells)):
            return True
        for names in namings.values():
            found = [cell for cell in cells if any(_names(cell, name) for name in names)]
            if not any(map(is_number, cells)) and len(found) > 1:
                return True
            worded = any(cell.replace(" ", "").replace("_", "").isalpha() for cell in cells)
            if worded and found == names and len(names) > 1:
                return True
        return False

    return Sought(is_header, numbers=1)


def _names(title: str, anchor: str) -> bool:
    """Whether a column is an anchor's range, as k1 and range_k1 (mm) are, and rssi_k1 is not."""
    if key_of(without_unit(title)) == key_of(anchor):
        return True
    words, own = ([*map(key_of, words_of(text))] for text in (title, anchor))
    for start in range(len(words) - len(own) + 1) if own else ():
        if words[start : start + len(own)] == own:
            rest = words[:start] + words[start + len(own) :]
            return all(_RANGE_WORDS.fullmatch(w) or is_unit(w) or _is_range(w) for w in rest)
    return False


def _is_range(title: str) -> bool:
    return "radius" in roles_in(title) or bool(re.search("(dist|distance|range)$", folded(title)))


def log_columns(
    sheet: Sheet, namings: dict[str, list[str]], ranges: list[str] | None, taken: list[int]
) -> LogColumns:
    """`ranges` are the user's columns, and `taken` those that have another role."""
    chosen = [find(sheet, name, "--ranges") for name in ranges or ()]
    if len({*chosen, *taken}) < len(chosen) + len(taken):
        raise ValueError("--ranges names a column twice, or one that has another role")
    free = [column for column in range(sheet.left, sheet.width) if column not in taken]
    for names in namings.values() if sheet.header and len(chosen) != 1 else ():
        found = [[c for c in chosen or free if _names(sheet.name(c), name)] for name in names]
        named = {anchor: columns[0] for anchor, columns in enumerate(found) if columns}
        if len(named) > 1 and len(named) == (len(chosen) or len(named)):
            if twice := next((columns for columns in found if len(columns) > 1), None):
                raise ValueError(f"{sheet.names(twice)} name one anchor; choose with --ranges")
            return LogColumns([*named.values()], names, [*named])
    long = _by_rows(sheet, namings, chosen, free) if len(chosen) < 2 else None
    return long or _in_order(sheet, next(iter(namings.values())), chosen, free)


def _by_rows(
    sheet: Sheet, namings: dict[str, list[str]], chosen: list[int], free: list[int]
) -> LogColumns | None:
    candidates = []
    for title, names in namings.items():
        known = {*map(key_of, names)}
        for column in {*free} - {*chosen}:
            cells = [*map(key_of, sheet.sampled(column))]
            if len(known & {*cells}) < min(len(known), 2):
                continue
            words = " ".join(words_of(sheet.name(column)))
            is_named = bool(sheet.header and _ANCHOR_WORDS.search(words))
            if not is_named and all(map(is_number, names)) and not {*cells} <= known:
                continue
            # Numbers of anchors change from row to row, unlike those of scans.
            changes = sum(map(str.__ne__, cells, cells[1:]))
            same = folded(sheet.name(column)) == folded(title)
            rank = (not all(map(is_number, names)), "anchor" in words, is_named, changes, same)
            candidates.append((rank, column, names))
    if not candidates:
        return None
    _, column, names = max(candidates)
    numeric = [c for c in sheet.numeric_columns() if c in free and c != column]
    titles = {c: " ".join(words_of(sheet.name(c))) for c in numeric}
    numeric = [c for c in numeric if not any(kind.search(titles[c]) for kind in FIX_NAMES)]
    found = (
        chosen
        or [c for c in numeric if heading(sheet.name(c)).role == "radius"]
        or [c for c in numeric if _is_range(sheet.name(c))]
        or ([] if sheet.header and len(numeric) > 1 else _varying(sheet, numeric) or numeric)
    )
    if len(found) != 1:
        candidates_named = sheet.names(found or numeric) or "no column"
        raise ValueError(f"the ranges could be in {candidates_named}; choose with --ranges")
    return LogColumns(found, names, column)


def _in_order(sheet: Sheet, names: list[str], chosen: list[int], free: list[int]) -> LogColumns:
    numeric = [column for column in sheet.numeric_columns() if column in free]
    if chosen:
        found = chosen
    elif sheet.header:
        found = [column for column in numeric if _is_range(sheet.name(column))]
    else:
        found = numeric if len(numeric) == len(names) else _varying(sheet, numeric)
    if len(found) != len(names):
        example = ",".join(f"col{column + 1}" for column in numeric[-len(names) :])
        problem = f"no column names the anchors {quoted(names)}, in its header or in its rows"
        if chosen:
            problem = f"--ranges has {counted(len(chosen), 'column')} for {len(names)} anchors"
        raise ValueError(
            f"{problem}; the columns are {sheet.names(range(sheet.left, sheet.width))}. "
            f"Give one for each anchor, in their order, as in --ranges {example}"
        )
    if not chosen:
        guess = f"{sheet.names(found)} are taken for the anchors in their order; see --ranges"
        sheet.notes.append(Caution(guess) if sheet.header else guess)
    return LogColumns(found, names, [*range(len(names))])


def _varying(sheet: Sheet, columns: list[int]) -> list[int]:
    """Those that are neither clocks, counters nor constants."""

    def varies(column: int) -> bool:
        values = [reading(cell.replace(",", "."), ".") or 0 for cell in sheet.sampled(column)]
        return values != sorted(values)

    return [*filter(varies, columns)]
