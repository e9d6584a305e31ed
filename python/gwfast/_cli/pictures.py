"""`--plot`."""

from argparse import Namespace
from typing import cast

import gwfast

from .._extras import require
from .answers import Answers
from .destinations import replacing
from .solving import complete_rows, model_of

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def draw(answers: Answers, options: Namespace) -> None:
    # A bare Figure needs no display, whatever backend the user has chosen.
    figure = require("matplotlib.figure", "plot").Figure(figsize=(8, 6), layout="compressed")
    ax, table = figure.add_subplot(), answers.table
    model = model_of(table, options)
    points, radii, weights = complete_rows(table)
    results = list(answers.results)
    if table.geographic:
        lat, lon = points.T
        result = cast("gwfast.geo.GeoResult", results[0])
        gwfast.plot.geo_landscape(lat, lon, radii, weights, result, **model, ax=ax)
    elif answers.is_single:
        gwfast.plot.landscape(gwfast.Problem(points, radii, weights, **model), results[0], ax=ax)
        if points.shape[1] == 2:  # a section keeps the labels that say where it cuts
            ax.set_xlabel(table.columns.coords[0], parse_math=False)
            ax.set_ylabel(table.columns.coords[1], parse_math=False)
    else:
        problem = gwfast.Problem(points, radii, weights, **model)
        methods = [result.method for result in results]
        gwfast.plot.convergence(problem, methods, x0=options.x0, ax=ax)
    with replacing(options.plot) as scratch:
        figure.savefig(scratch, dpi=150)
