"""`gwfast locate`."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gwfast

from .._extras import require
from .._files.table import Loaded
from .._several import search
from .._several.limits import ImpossibleError
from .destinations import check_destination, replacing
from .inputs import prepare, read_beside
from .locate_report import describe_plan, describe_range
from .locate_tables import Feature, Plan, write_table
from .pictures import SUFFIXES
from .solving import _given, model_of
from .terminal import say, working
from .writers import WRITERS, _encoded, _write_array, check_geojson

_LARGEST_NAMED = 20_000_000  # bytes of a file whose cells are kept only to name the facilities


def locate(options: Namespace) -> bool:
    """Return whether a plan keeps the limits."""
    _check_flags(options)
    is_small = os.path.isfile(options.file) and os.path.getsize(options.file) <= _LARGEST_NAMED
    loaded = prepare(options, keep_cells=is_small or options.assignments is not None)
    if any(path.suffix.lower() == ".geojson" for path in _outputs(options).values()):
        check_geojson(loaded)
    plans = _find_plans(loaded, options)
    try:
        with working("writing"):
            _write(plans, options)
        if options.plot:
            with working("drawing"):
                _draw(plans, options)
    except (OSError, ValueError):
        _print(plans, options)  # The work is not lost with the file.
        raise
    _print(plans, options)
    for k, plan in plans.items():
        if not plan.placement.success:
            say("warning", f"k = {k}: {plan.placement.message}")
    return any(plan.placement.success for plan in plans.values())


def _outputs(options: Namespace) -> dict[str, Any]:
    given = _given(options, "output", "assignments", "plot")
    return {f"--{name}": path for name, path in given.items()}


def _check_flags(options: Namespace) -> None:
    if isinstance(options.k, range) and options.assignments:
        raise ValueError("--assignments writes one plan, so -k must be one number")
    if isinstance(options.k, range) and isinstance(options.capacity, list):
        raise ValueError("with a range of -k, --capacity must be one number for every facility")
    outputs = _outputs(options)
    for flag, path in outputs.items():
        for source in filter(None, (options.file, options.fixed)):
            check_destination(flag, path, SUFFIXES if flag == "--plot" else WRITERS, source)
    if len({os.path.realpath(path) for path in outputs.values()}) < len(outputs):
        raise ValueError("--output and --assignments name the same file; give each its own")
    if options.plot:
        require("matplotlib", "plot")


def _planner(loaded: Loaded, options: Namespace) -> Callable[[int], Plan]:
    table = loaded.table
    rows = np.flatnonzero(~np.isnan(table.radii))
    if not len(rows):
        raise ValueError("no row has a radius")
    fixed = read_beside(options.fixed, loaded, options).points if options.fixed else np.empty(0)
    keywords = model_of(loaded, options) | _given(
        options, "capacity", "max_distance", "assign", "time_limit", "rng", "workers"
    )
    keywords |= {"radii": table.radii[rows], "weights": table.weights[rows], "fixed": fixed}
    points = table.points[rows]
    call = partial(gwfast.locate, points)
    if table.geographic:
        call = partial(gwfast.geo.locate, points[:, 0], points[:, 1])
    return lambda k: Plan(loaded, rows, len(fixed), call(k, **keywords))


def _find_plans(loaded: Loaded, options: Namespace) -> dict[int, Plan]:
    """In a range, leave out each k that cannot keep the limits, unless none can."""
    planner, plans = _planner(loaded, options), {}
    counts = options.k if isinstance(options.k, range) else [options.k]
    with working("placing") as progress:

        def report(done: int, share: float) -> None:
            progress((done + share) / len(counts))

        for done, k in enumerate(counts):
            token = search.progress.set(partial(report, done))
            try:
                plans[k] = planner(k)
            except ImpossibleError:
                if k == counts[-1] and not plans:
                    raise
            finally:
                search.progress.reset(token)
    return plans


def _facilities_by_k(plans: dict[int, Plan]) -> Iterator[Feature]:
    for k, plan in plans.items():
        for place, record in plan.facilities():
            yield place, {"k": k, **record, "success": plan.placement.success}


def _write(plans: dict[int, Plan], options: Namespace) -> None:
    first = next(iter(plans.values()))
    if options.output and not isinstance(options.k, range):
        write_table(options.output, first.loaded, first.facilities(), first.whole())
    elif options.output and options.output.suffix.lower() == ".geojson":
        write_table(options.output, first.loaded, _facilities_by_k(plans))
    elif options.output:
        is_json = options.output.suffix.lower() == ".json"
        records = (_brief(plan) if is_json else plan.summary() for plan in plans.values())
        write_table(options.output, first.loaded, ((np.empty(0), record) for record in records))
    if options.assignments:
        write_table(options.assignments, first.loaded, first.assignments())


def _brief(plan: Plan) -> dict[str, Any]:
    return {key: value for key, value in plan.whole().items() if key not in ("labels", "distances")}


def _print(plans: dict[int, Plan], options: Namespace) -> None:
    is_range = isinstance(options.k, range)
    if options.json and is_range:
        _write_array(map(_brief, plans.values()), sys.stdout)
        print()
    elif options.json:
        print(_encoded(plans[options.k].whole()))
    else:
        lines = describe_range(options.k, plans) if is_range else describe_plan(plans[options.k])
        print(*lines, sep="\n")
    sys.stdout.flush()


def _draw(plans: dict[int, Plan], options: Namespace) -> None:
    from ..plot._placement import draw_costs, draw_placement

    figure = require("matplotlib.figure", "plot").Figure(figsize=(9, 6), layout="compressed")
    ax = figure.add_subplot()
    if isinstance(options.k, range):
        draw_costs(ax, {k: plan.placement for k, plan in plans.items()})
    else:
        plan = plans[options.k]
        table, found, summary = plan.loaded.table, plan.placement, plan.summary()
        draw_placement(
            ax, table.points[plan.rows], plan.weights, found, plan.fixed, table.geographic
        )
        names = () if table.geographic else table.columns.coords
        for set_label, name in zip((ax.set_xlabel, ax.set_ylabel), names, strict=False):
            set_label(name, parse_math=False)
        title = "k = {k}: mean distance {mean_distance:.4g}, greatest {max_distance:.4g} "
        ax.set_title(
            title.format(**summary) + (table.unit or "") + " (breaks a limit)" * (not found.success)
        )
    with replacing(options.plot) as scratch:
        figure.savefig(scratch, dpi=150, bbox_inches="tight")
