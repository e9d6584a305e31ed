"""`gwfast solve` and `gwfast compare`. Each returns whether everything converged."""

import dataclasses
import sys
from argparse import Namespace

from .._extras import require
from .._files import Table
from .._files.reader import checked_choices, load
from .._files.sheet import Choices, listed, shown
from .._files.units import METRES
from . import pictures
from .answers import Answers
from .destinations import check_destination
from .report import extent_of, report
from .solving import compare_methods, solve_groups, solve_whole
from .terminal import say, working
from .writers import WRITERS, write_file, write_json

# Beyond this, e^(a·t) makes nearly every point irrelevant beside the worst.
_STEEP_LINEX = 100


def solve(options: Namespace) -> bool:
    table = _prepare(options)
    with working("solving") as progress:
        if table.groups is None:
            answers = solve_whole(table, options)
        else:
            answers = solve_groups(table, options, progress)
    return _deliver(answers, options)


def compare(options: Namespace) -> bool:
    table = _prepare(options)
    with working("comparing") as progress:
        answers = compare_methods(table, options, progress)
    return _deliver(answers, options)


def _prepare(options: Namespace) -> Table:
    """Read the file, refusing each mistake as early as it can be known."""
    _check_flags(options)
    fields = {field.name: getattr(options, field.name) for field in dataclasses.fields(Choices)}
    with working("reading") as progress:
        source = sys.stdin.buffer if options.file == "-" else options.file
        table = load(source, checked_choices(**fields), progress)
    for note in table.notes:
        say("note", note)
    _check_flags_for(table, options)
    if options.loss == "linex" and options.a is None and _extent(table) > _STEEP_LINEX:
        say(
            "note",
            f"a is 1 per {table.unit or 'unit of length'} by default, which at this scale comes "
            "close to minimising the worst miss; see -a and --loss",
        )
    return table


def _check_flags(options: Namespace) -> None:
    if options.file == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise ValueError("- reads standard input, but nothing is piped in")
    if options.loss != "linex" and (options.a is not None or options.b is not None):
        raise ValueError(f"-a and -b shape the linex loss, and mean nothing to {options.loss}")
    if (options.rng or 0) < 0:
        raise ValueError("--seed must not be negative")
    if options.output:
        check_destination("--output", options.output, WRITERS, options.file)
    if options.plot:
        if options.group_by is not None:
            raise ValueError("--plot draws one problem, so it cannot go with --group-by")
        check_destination("--plot", options.plot, pictures.SUFFIXES, options.file)
        require("matplotlib", "plot")


def _check_flags_for(table: Table, options: Namespace) -> None:
    dimension = table.points.shape[1]
    if table.geographic:
        if options.p == 2:  # The globe's own norm.
            options.p = None
        planar_only = {"-p": options.p, "--bounds": options.bounds}
        planar_only["compare --plot"] = options.plot if options.command == "compare" else None
        for flag, value in planar_only.items():
            if value is not None:
                raise ValueError(
                    f"{flag} needs planar coordinates, and these are latitude and longitude; "
                    "project them, or give --planar to treat degrees as lengths"
                )
        require("pyproj", "geo")  # Now, or `compare` would charge the import to its first method.
    for flag, values, form in (("--bounds", options.bounds, "LOW:HIGH"), ("--x0", options.x0, "X")):
        if values is not None and len(values) != dimension:
            raise ValueError(
                f"{flag} has {len(values)} parts, but the points have {dimension} coordinates; "
                f"write {flag} {','.join([form] * dimension)}"
            )
    if options.output and options.output.suffix.lower() == ".geojson" and not table.geographic:
        if dimension not in (2, 3):
            raise ValueError(f"GeoJSON holds 2 or 3 coordinates, but the points have {dimension}")
        say("warning", "the coordinates are planar, and a map will take GeoJSON's for degrees")


def _extent(table: Table) -> float:
    """The points' extent in the unit of length, roughly."""
    per_degree = 111e3 / METRES[table.unit or "km"]
    return extent_of(table) * (per_degree if table.geographic else 1)


def _deliver(answers: Answers, options: Namespace) -> bool:
    try:
        if options.output:
            with working("writing"):
                write_file(answers, options.output)
        if options.plot:
            with working("drawing"):
                pictures.draw(answers, options)
    except (OSError, ValueError):
        _print(answers, options)  # The work is not lost with the file.
        raise
    if options.json or answers.groups is None or not options.output:
        _print(answers, options)
    else:
        say("note", f"wrote the answers for {len(answers.groups):,} groups to {options.output}")
    return _warn(answers)


def _print(answers: Answers, options: Namespace) -> None:
    if options.json:
        write_json(answers, sys.stdout)
    else:
        sys.stdout.writelines(line + "\n" for line in report(answers))
    sys.stdout.flush()


def _warn(answers: Answers) -> bool:
    """Point out ties and failures, and return whether there were no failures."""
    tied, failed = [], []
    for record in answers:
        name = shown(record["group"]) if "group" in record else record["method"]
        if len(record["alternatives"]):
            tied.append(name)
        if not record["success"]:
            failed.append((name, record["message"]))

    def subject(names: list[str]) -> str:
        count = f"{len(names):,} of {len(answers.groups):,} groups: " if answers.groups else ""
        return "" if answers.is_single else f" ({count}{listed(names)})"

    if tied:
        say("warning", f"the answer is not unique{subject(tied)}: its alternatives are as good")
    if failed:
        say("warning", f"not solved{subject([name for name, _ in failed])}: {failed[0][1]}")
    return not failed
