"""The paper's two figures, drawn afresh."""

import itertools
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gwfast
from benchmarks.paper import printed
from benchmarks.paper.cells import cost_of
from benchmarks.report import markdown_table
from benchmarks.suite.instances import (
    BFGS_METHODS,
    TABLE_7_NORMS,
    TABLE_7_SIZES,
    Floats,
    table_7_problem,
)

DRAWS = 10  # the paper's nine problems alone make too coarse a profile
DPI = 110


def linex(residuals: Floats, a: float) -> Floats:
    """Return the library's own E(t), as F for one point on a line."""
    radius = np.abs(residuals).max()
    return gwfast.Problem([[0.0]], radius, a=a).value(radius + residuals[:, None])


def draw_loss(path: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    residuals = np.linspace(-3, 3, 301)
    panels = {
        "(a) |a| near 1: asymmetric": (1, 0.5),
        "(b) small |a|: nearly symmetric": (0.1, 0.05),
    }
    for ax, (title, sizes) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for index, size in enumerate(sizes):
            for a, style in ((size, "-"), (-size, "--")):
                label = f"a = {a:g}".replace("-", "−")
                ax.plot(residuals, linex(residuals, a), style, color=f"C{index}", label=label)
        ax.set(title=title, xlabel="t = distance − radius", ylabel="E(t)")
        ax.legend(loc="upper center")
    figure.savefig(path, dpi=DPI)


def draw_profiles(path: Path) -> str:
    """Draw Figure 2, and return a table of each method's costs relative to the best."""
    grid = itertools.product(TABLE_7_SIZES, TABLE_7_NORMS, range(DRAWS))
    # Methods take turns on each problem, so that a slow spell of the machine hits them alike.
    costs = [
        {method: cost_of(table_7_problem(*key), method, seconds=0.02) for method in BFGS_METHODS}
        for key in grid
    ]
    panels = {
        f"Evaluations, {len(costs)} problems": {
            method: [row[method].evaluations for row in costs] for method in BFGS_METHODS
        },
        f"Time, {len(costs)} problems": {
            method: [row[method].seconds for row in costs] for method in BFGS_METHODS
        },
        "Time, the paper's Table 7": {
            method: [seconds for n in TABLE_7_SIZES for seconds, _ in printed.TABLE_7[method, n]]
            for method in BFGS_METHODS
        },
    }
    figure = Figure(figsize=(13, 4), layout="constrained")
    for ax, (title, panel) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        gwfast.plot.performance_profile(panel, ax=ax)
        ax.set_title(title)
    figure.savefig(path, dpi=DPI)

    columns = [_mean_ratios(np.array(list(panel.values()))) for panel in panels.values()]
    header = ["method", *(title[0].lower() + title[1:] for title in panels)]
    rows = [
        [f"`{method}`", *(f"{ratio:.2f}" for ratio in ratios)]
        for method, *ratios in zip(BFGS_METHODS, *columns, strict=True)
    ]
    first, second = (BFGS_METHODS[index] for index in np.argsort(columns[0])[:2])
    return (
        f"{markdown_table(header, rows)}\n\n"
        f"Here `{first}` and `{second}` need the fewest evaluations."
    )


def _mean_ratios(costs: Floats) -> Floats:
    return np.exp(np.log(costs / costs.min(axis=0)).mean(axis=1))
