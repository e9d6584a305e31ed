"""`gwfast solve` and `gwfast compare`. Each returns whether everything converged."""

import sys
from argparse import Namespace

from .._extras import require
from .._files.table import Loaded
from .._files.wording import listed, shown
from . import pictures
from .answers import Answers
from .destinations import check_destination
from .inputs import prepare
from .report import report
from .solving import compare_methods, solve_groups, solve_whole
from .terminal import say, working
from .writers import WRITERS, check_geojson, write_file, write_json


def solve(options: Namespace) -> bool:
    loaded = _prepare(options)
    with working("solving"):
        answers = (solve_whole if loaded.table.groups is None else solve_groups)(loaded, options)
    return _deliver(answers, options)


def compare(options: Namespace) -> bool:
    loaded = _prepare(options)
    if options.plot and loaded.table.geographic:
        raise ValueError("compare --plot needs planar coordinates, and these are on the globe")
    with working("comparing") as progress:
        answers = compare_methods(loaded, options, progress)
    return _deliver(answers, options)


def _prepare(options: Namespace) -> Loaded:
    is_log = options.anchors is not None
    if options.track and options.group_by is None and not is_log:
        raise ValueError("--track follows a series of fixes, so it needs --group-by or --anchors")
    if options.plot and options.group_by is not None and not (is_log or options.track):
        raise ValueError(
            "--plot draws one problem or a track, so it cannot go with --group-by without --track"
        )
    for source in [options.file, *[options.anchors] * is_log]:
        if options.output:
            check_destination("--output", options.output, WRITERS, source)
        if options.plot:
            check_destination("--plot", options.plot, pictures.SUFFIXES, source)
    if options.plot:
        require("matplotlib", "plot")
    loaded = prepare(options)
    if options.output and options.output.suffix.lower() == ".geojson":
        check_geojson(loaded)
    return loaded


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
    """Point out ties, misfits and failures, and return whether there were no failures."""
    tied, misfits, failed = [], [], []
    for index, result in enumerate(answers.results):
        name = result.method if answers.groups is None else shown(answers.groups[index])
        if len(result.alternatives):
            tied.append(name)
        if result.misfit:
            misfits.append(name)
        if not result.success:
            failed.append((name, result.message))

    def subject(names: list[str]) -> str:
        count = f"{len(names):,} of {len(answers.groups):,} groups: " if answers.groups else ""
        return "" if answers.is_single else f" ({count}{listed(names)})"

    if tied:
        how = "fit within the noise" if "sigma" in answers.model else "are as good"
        say("warning", f"the answer is not unique{subject(tied)}: its alternatives {how}")
    if misfits:
        say("warning", f"the misses are larger than --sigma can explain{subject(misfits)}")
    if failed:
        say("warning", f"not solved{subject([name for name, _ in failed])}: {failed[0][1]}")
    return not failed
