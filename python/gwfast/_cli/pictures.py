"""`--plot`."""

from argparse import Namespace
from typing import Any, cast

import numpy as np

import gwfast

from .._extras import require
from .answers import Answers
from .destinations import replacing
from .solving import complete_rows

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def draw(answers: Answers, options: Namespace) -> None:
    # A bare Figure needs no display, whatever backend the user has chosen.
    figure = require("matplotlib.figure", "plot").Figure(figsize=(8, 6), layout="compressed")
    ax, table = figure.add_subplot(), answers.table
    if answers.groups is None:
        _draw_problem(ax, answers, options)
    else:
        _draw_track(ax, answers)
    # A section keeps the labels that say where it cuts.
    if answers.seconds is None and not table.geographic and len({*table.columns.coords}) == 2:
        unit = f" ({table.unit})" if answers.groups and table.unit else ""
        for label, name in zip((ax.set_xlabel, ax.set_ylabel), table.columns.coords, strict=False):
            label(name + unit * ("(" not in name), parse_math=False)
    with replacing(options.plot) as scratch:
        figure.savefig(scratch, dpi=150)


def _draw_problem(ax: Any, answers: Answers, options: Namespace) -> None:
    points, radii, weights = complete_rows(answers.table)
    results, model = list(answers.results), answers.model
    if answers.table.geographic:
        lat, lon = points.T
        result = cast("gwfast.geo.GeoResult", results[0])
        gwfast.plot.geo_landscape(lat, lon, radii, weights, result, **model, ax=ax)
    elif answers.is_single:
        gwfast.plot.landscape(gwfast.Problem(points, radii, weights, **model), results[0], ax=ax)
    else:
        problem = gwfast.Problem(points, radii, weights, **model)
        methods = [result.method for result in results]
        gwfast.plot.convergence(problem, methods, x0=options.x0, ax=ax)


def _draw_track(ax: Any, answers: Answers) -> None:
    from ..plot._track import draw_track  # Only now, since it imports Matplotlib.

    table, names = answers.table, answers.loaded.anchors
    anchors, rows = np.unique(table.points, axis=0, return_index=True)
    batch = cast("gwfast.BatchResult", answers.results)
    labels = [] if names is None else names[rows].tolist()
    draw_track(ax, anchors, batch, labels, table.geographic, table.unit or "km")
