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
from .._files.sheet import Progress, shown
from .._names import METHODS
from .answers import Answers

Solver = Callable[..., gwfast.Result]

_MODEL = ("loss", "a", "b", "p", "bounds")
# A first call pays for cold caches, so a quick method is timed at its best of several.
_TIMING_RUNS, _TIMING_SECONDS = 5, 0.05


def model_of(table: Table, options: Namespace) -> dict[str, Any]:
    return _given(options, *_MODEL) | ({"unit": table.unit} if table.geographic else {})


def _settings(options: Namespace, method: str) -> dict[str, Any]:
    given = _given(options, "x0", "tol", "maxiter", "gap", "max_boxes", "workers", "rng")
    # A command should print the same answer each time that it is run.
    return {"method": method, "rng": 0 if method == "ica" else None} | given


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    """Leaving out the rest keeps every default in one place, the library."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def complete_rows(table: Table, rows: NDArray[np.intp] | None = None) -> list[NDArray[Any]]:
    """The points, radii and weights of some rows, less those that have no radius."""
    arrays = [a if rows is None else a[rows] for a in (table.points, table.radii, table.weights)]
    known = ~np.isnan(arrays[1])
    return arrays if known.all() else [array[known] for array in arrays]


def _solver_for(table: Table, options: Namespace, rows: NDArray[np.intp] | None = None) -> Solver:
    """A function that takes the settings, and solves the problem of these rows."""
    points, radii, weights = complete_rows(table, rows)
    if not len(points):
        raise ValueError("no row has a radius")
    model = model_of(table, options)
    if table.geographic:
        lat, lon = points.T
        return partial(gwfast.geo.solve, lat, lon, radii, weights, **model)
    return gwfast.Problem(points, radii, weights, **model).solve


def solve_whole(table: Table, options: Namespace) -> Answers:
    return Answers(table, [_solver_for(table, options)(**_settings(options, options.method))])


def solve_groups(table: Table, options: Namespace, progress: Progress) -> Answers:
    assert table.groups is not None
    labels = table.groups.tolist()
    # Numbers are grouped much faster than strings, and in the same order of first appearance.
    numbering = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    codes = np.fromiter(map(numbering.__getitem__, labels), dtype=np.intp, count=len(labels))
    groups = list(numbering)
    del labels, numbering
    if not table.geographic:
        return Answers(table, _batch(table, options, codes, slice(None)), groups)

    results, settings = [], _settings(options, options.method)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for label, rows in zip(groups, members, strict=True):
        if complete_rows(table, rows)[2].any():
            try:
                results.append(_solver_for(table, options, rows)(**settings))
            except ValueError as error:
                raise ValueError(f"group {shown(label)}: {error}") from error
        else:
            # With nothing to measure, the globe's answer is the plane's.
            empty = _batch(table, options, codes, rows)[0]
            results.append(gwfast.geo.GeoResult(**empty, lat=np.nan, lon=np.nan))
        progress(len(results) / len(groups))
    return Answers(table, results, groups)


def _batch(
    table: Table, options: Namespace, codes: NDArray[np.intp], rows: NDArray[np.intp] | slice
) -> gwfast.BatchResult:
    return gwfast.solve_batch(
        table.points[rows],
        table.radii[rows],
        table.weights[rows],
        groups=codes[rows],
        nan_policy="omit" if options.allow_missing else "raise",
        **_given(options, *_MODEL),
        **_settings(options, options.method),
    )


def compare_methods(table: Table, options: Namespace, progress: Progress) -> Answers:
    solver, methods = _solver_for(table, options), options.methods or METHODS
    results, seconds = [], []
    for index, method in enumerate(methods):
        progress(index / len(methods))
        settings = _settings(options, method)
        durations: list[float] = []
        while len(durations) < _TIMING_RUNS and sum(durations) < _TIMING_SECONDS:
            began = time.perf_counter()
            result = solver(**settings)
            durations.append(time.perf_counter() - began)
        results.append(result)
        seconds.append(min(durations))
    return Answers(table, results, seconds=seconds)
