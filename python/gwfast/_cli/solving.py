"""From a table and the flags to the library's calls."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gwfast

from .._files import Table
from .._files.grid import Progress
from .._files.logs import numbered
from .._files.table import Loaded
from .._names import METHODS
from .answers import Answers, Indices
from .terminal import say

Solver = Callable[..., gwfast.Result]

_MODEL = ("a", "b", "scale", "criterion", "offset", "p", "bounds", "sigma")
# A first call pays for cold caches, so a quick method is timed at its best of several.
_TIMING_RUNS, _TIMING_SECONDS = 5, 0.05


def model_of(loaded: Loaded, options: Namespace, rows: Indices | None = None) -> dict[str, Any]:
    """The model's keywords, for the given rows of the table or for all."""
    model = {"loss": options.loss or options.default_loss} | _given(options, *_MODEL)
    if loaded.table.geographic:
        model["unit"] = loaded.table.unit
    if options.height is not None:
        heights = loaded.heights if rows is None or loaded.heights is None else loaded.heights[rows]
        model |= {"heights": 0.0 if heights is None else heights, "height": options.height}
    return model


def _settings(options: Namespace, method: str) -> dict[str, Any]:
    given = _given(options, "x0", "tol", "maxiter", "gap", "max_boxes", "workers", "rng")
    # A command should print the same answer each time that it is run.
    return {"method": method, "rng": 0 if method == "ica" else None} | given


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    """Leaving out the rest keeps every default in one place, the library."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def rows_with_radii(table: Table) -> Indices | None:
    """None stands for all."""
    known = ~np.isnan(table.radii)
    if not known.any():
        raise ValueError("no row has a radius")
    return None if known.all() else np.flatnonzero(known)


def complete_rows(table: Table) -> list[NDArray[Any]]:
    """The points, radii and weights, less the rows that have no radius."""
    rows = rows_with_radii(table)
    return [a if rows is None else a[rows] for a in (table.points, table.radii, table.weights)]


def _solver_for(table: Table, model: dict[str, Any]) -> Solver:
    """A function that takes the settings, and solves the table's problem."""
    points, radii, weights = complete_rows(table)
    if table.geographic:
        lat, lon = points.T
        return partial(gwfast.geo.solve, lat, lon, radii, weights, **model)
    return gwfast.Problem(points, radii, weights, **model).solve


def solve_whole(loaded: Loaded, options: Namespace) -> Answers:
    rows = rows_with_radii(loaded.table)
    model = model_of(loaded, options, rows)
    result = _solver_for(loaded.table, model)(**_settings(options, options.method))
    return Answers(loaded, [result], model, rows)


def solve_groups(loaded: Loaded, options: Namespace) -> Answers:
    table, model = loaded.table, model_of(loaded, options)
    assert table.groups is not None
    # Numbers are grouped much faster than strings, and in the same order of first appearance.
    codes = numbered(table.groups) if loaded.fixes is None else loaded.fixes
    rows = np.argsort(codes, kind="stable")
    starts = np.flatnonzero(np.diff(codes[rows], prepend=-1))
    groups = table.groups[rows[starts]].tolist()
    solve: Callable[..., gwfast.BatchResult] = partial(gwfast.solve_batch, table.points)
    if table.geographic:
        solve = partial(gwfast.geo.solve_batch, *table.points.T)
    batch = solve(
        table.radii,
        table.weights,
        groups=codes,
        nan_policy="omit",
        track=options.track,
        **model,
        **_settings(options, options.method),
    )
    return Answers(loaded, batch, model, rows, starts, groups)


def compare_methods(loaded: Loaded, options: Namespace, progress: Progress) -> Answers:
    rows = rows_with_radii(loaded.table)
    model = model_of(loaded, options, rows)
    solver, methods = _solver_for(loaded.table, model), options.methods or METHODS
    results: list[gwfast.Result] = []
    seconds, refusals = [], {}
    for index, method in enumerate(methods):
        progress(index / len(methods))
        settings = _settings(options, method)
        durations: list[float] = []
        try:
            while len(durations) < _TIMING_RUNS and sum(durations) < _TIMING_SECONDS:
                began = time.perf_counter()
                result = solver(**settings)
                durations.append(time.perf_counter() - began)
        except ValueError as refusal:
            if options.methods or not results:
                raise
            refusals[method] = refusal
            continue
        results.append(result)
        seconds.append(min(durations))
    if refusals:
        say("note", f"left out {', '.join(refusals)}: {next(iter(refusals.values()))}")
    return Answers(loaded, results, model, rows, seconds=seconds)
