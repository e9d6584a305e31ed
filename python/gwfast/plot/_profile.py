"""Dolan-Moré performance profiles."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gwfast._arrays import Floats, as_floats, place
from gwfast.plot._canvas import line_style, open_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def performance_profile(costs: Mapping[str, ArrayLike], *, ax: "Axes | None" = None) -> "Axes":
    """Draw, for each method, the share of problems it solves within a factor τ of the best cost.

    Parameters
    ----------
    costs : mapping
        From a method's name to its costs, such as seconds or passes, with the problems in the
        same order for every method. A cost of inf or NaN means that the method failed.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gwfast
    >>> ax = gwfast.plot.performance_profile({"newton": [4, 5, 9], "bfgs": [8, 5, float("inf")]})
    >>> [line.get_label() for line in ax.lines]
    ['newton', 'bfgs']
    """
    columns = _check_costs(costs)
    ratios = _ratios_to_best(np.array(list(columns.values())))
    # The margin shows the level at which each curve ends.
    right = max(np.max(ratios, where=np.isfinite(ratios), initial=1.0), 1.1) ** 1.05
    ax = open_axes(ax)
    for index, (name, row) in enumerate(zip(columns, ratios, strict=True)):
        factors = np.unique([1.0, *row[np.isfinite(row)], right])
        shares = np.searchsorted(np.sort(row), factors, side="right") / row.size
        ax.step(factors, shares, where="post", label=name, **line_style(index))
    if right > 4:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
    ax.set(
        xlim=(1, right),
        ylim=(-0.02, 1.02),
        xlabel="τ, cost relative to the best method",
        ylabel="share of problems solved within τ",
    )
    ax.grid(alpha=0.25)
    ax.legend(loc="lower right", fontsize="small")
    return ax


def _check_costs(costs: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    if not hasattr(costs, "items"):
        raise TypeError(
            f"costs must map each method's name to its costs, not {type(costs).__name__}"
        )
    columns: dict[str, Floats] = {}
    for method, values in costs.items():
        name = f"costs[{method!r}]"
        column = as_floats(name, values, allow_missing=True)
        if column.ndim != 1 or column.size == 0:
            raise ValueError(
                f"{name} must hold one cost a problem, but its shape is {column.shape}"
            )
        problems = next(iter(columns.values()), column).size
        if column.size != problems:
            raise ValueError(f"{name} has {column.size} costs, but the first method has {problems}")
        if (negative := column < 0).any():
            raise ValueError(
                f"{name} must not be negative, but has {column[negative][0]}{place(negative)}"
            )
        columns[str(method)] = column
    if not columns:
        raise ValueError("costs is empty; it needs at least one method")
    return columns


def _ratios_to_best(table: Floats) -> Floats:
    """Return cost / best cost, with inf for a failure. Methods that tie at 0 have ratio 1."""
    solved = np.isfinite(table)
    best = np.min(table, axis=0, where=solved, initial=np.inf)
    with np.errstate(all="ignore"):
        return np.where(solved, np.where(table == best, 1.0, table / best), np.inf)
