"""From the reading flags to a table, for every command."""

import sys
from argparse import Namespace
from typing import Any

import numpy as np

from .._files import Table
from .._files.choices import Choices, checked_choices
from .._files.logs import LogChoices, load_log
from .._files.reader import load
from .._files.table import Loaded
from .._files.units import METRES
from .._files.wording import Caution, counted
from .report import extent_of
from .terminal import say, working

_READING = (
    "coords lat lon weight radius group_by geographic unit decimal encoding sheet layer skip_rows "
    "allow_missing"
)
_SCALED_LOSSES = ("huber", "cauchy", "hamming")
# With |a| times the data's extent beyond this, the worst miss outweighs nearly all the others.
_STEEP_LINEX = 30


def prepare(options: Namespace, keep_cells: bool = False) -> Loaded:
    """Read the file, refusing each mistake in the shared flags as early as it can be known."""
    _check_flags(options)
    choices = _choices(options)
    with working("reading") as progress:
        source = sys.stdin.buffer if options.file == "-" else options.file
        if options.anchors is None:
            loaded = load(source, choices, progress, keep_cells)
        else:
            loaded = load_log(source, _log_choices(options), choices, progress)
    _tell(loaded.notes)
    _check_flags_for(loaded, options)
    if options.loss is None and options.default_loss == "linex":
        _doubt_the_default_loss(loaded, options)
    return loaded


def read_beside(path: str, loaded: Loaded, options: Namespace) -> Table:
    """A second file of places, in the space and the unit of the first."""
    table, system = loaded.table, loaded.system
    shared = {key: getattr(options, key) for key in ("decimal", "encoding", "geographic")}
    plain: dict[str, Any] = {"weight": "none", "radius": "none", "unit": table.unit} | shared
    if table.geographic:
        plain["geographic"] = True
    try:
        named = {key: getattr(options, key) for key in ("coords", "lat", "lon")}
        other = load(path, checked_choices(**plain, **named))
    except ValueError:
        other = load(path, checked_choices(**plain))
    _tell([type(note)(f"{path}: {note}") for note in other.notes])
    codes = {found.code for found in (system, other.system) if found and not found.geographic}
    shapes = {(found.geographic, found.points.shape[1]) for found in (table, other.table)}
    if len(shapes) > 1 or len(codes) > 1:
        raise ValueError(f"{path}: its coordinates are not of the same kind as those of the points")
    return other.table


def _tell(notes: list[str]) -> None:
    for note in notes:
        say("warning" if isinstance(note, Caution) else "note", note)


def _choices(options: Namespace) -> Choices:
    keywords = {key: getattr(options, key) for key in _READING.split()}
    return checked_choices(**keywords, heights=options.heights or options.height is not None)


def _log_choices(options: Namespace) -> LogChoices:
    ranges = options.ranges or options.radius
    return LogChoices(
        options.anchors,
        ranges and [name.strip() for name in ranges.split(",")],
        options.range_unit,
        has_offset=bool(options.offset),
        track=options.track,
    )


def _check_flags(options: Namespace) -> None:
    loss = options.loss or options.default_loss
    if options.file == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise ValueError("- reads standard input, but nothing is piped in")
    if loss != "linex" and (options.a is not None or options.b is not None):
        raise ValueError(f"-a and -b shape the linex loss, and mean nothing to {loss}")
    if loss in _SCALED_LOSSES and options.scale is None:
        raise ValueError(f"--loss {loss} needs --scale, the length of miss that is still ordinary")
    if loss not in _SCALED_LOSSES and options.scale is not None:
        raise ValueError(f"--scale belongs to {', '.join(_SCALED_LOSSES)}, and not to {loss}")
    if (getattr(options, "rng", None) or 0) < 0:
        raise ValueError("--seed must not be negative")
    if options.anchors is None and (options.ranges or options.range_unit):
        raise ValueError("--ranges and --range-unit describe a log, so they need --anchors")
    if options.heights not in (None, "none") and options.height is None:
        raise ValueError("--heights needs the target's --height too: metres, or free")


def _check_flags_for(loaded: Loaded, options: Namespace) -> None:
    table, dimension = loaded.table, loaded.table.points.shape[1]
    if table.geographic:
        if options.p not in (None, 2):  # That is the globe's own norm.
            raise ValueError(
                "-p needs planar coordinates, and these are latitude and longitude; "
                "project them, or give --planar to treat the numbers as lengths"
            )
        options.p = None
    elif options.height is not None:
        raise ValueError(
            "--height is for latitude and longitude; in the plane, make the heights a coordinate, "
            "as in --coords x,y,z, and fix the target's as in --bounds :,:,1.2"
        )
    x0 = getattr(options, "x0", None)
    for flag, values, form in (("--bounds", options.bounds, "LOW:HIGH"), ("--x0", x0, "X")):
        if values is None or len(values) == dimension:
            continue
        if len(values) > 1 or table.geographic:
            raise ValueError(
                f"{flag} has {counted(len(values), 'part')}, but the points have {dimension} "
                f"coordinates; write {flag} {','.join([form] * dimension)}"
            )
        values *= dimension
    # Longitudes may run eastwards across the date line.
    for low, high in (options.bounds or [])[: 1 if table.geographic else None]:
        if None not in (low, high) and low > high:
            raise ValueError(f"--bounds: '{low:g}:{high:g}' is crossed; write the low end first")


def _doubt_the_default_loss(loaded: Loaded, options: Namespace) -> None:
    table, a = loaded.table, 1.0 if options.a is None else options.a
    per_degree = 111e3 / METRES[table.unit or "km"] if table.geographic else 1
    is_steep = abs(a) * extent_of(table) * per_degree > _STEEP_LINEX
    has_goals = bool(np.nan_to_num(table.radii).any() or options.offset)
    shaped = options.a is not None or options.b is not None
    if not (is_steep or (not shaped and (not has_goals or loaded.anchors is not None))):
        return
    done = f"no --loss was given, so this is linex with a = {a:g} per {table.unit or 'unit'}"
    if is_steep and a > 0:
        done += ", which at this scale comes close to minimising the worst miss"
    advice = "for the least total distance, give --loss absolute"
    if has_goals:
        advice = (
            "for measured ranges give --loss squared, and for the least total miss --loss absolute"
        )
    say("warning", f"{done}; {advice}. --loss linex keeps this model")
