"""How fast each method closes in on the optimum."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gwfast._arrays import Floats
from gwfast._problem import Problem
from gwfast._result import Result
from gwfast.plot._arguments import check_problem
from gwfast.plot._canvas import line_style, open_axes
from gwfast.plot._layers import LEVEL_LABEL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING = 1e-15
_DROP_TO_ZERO = 5.0  # F = 0 has no logarithm, so it is drawn this far below the rest
_LONGEST_LINEAR_RUN = 60


def convergence(
    problem: Problem,
    methods: Iterable[str] = ("newton", "bfgs", "mmlsbfgs", "gauss-newton", "weiszfeld"),
    *,
    x0: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Run each method from one start, and draw how far it is above the optimum at each iteration.

    The height is ln(F/F*), where F* is the least F found by "auto" or any of the methods. Near
    the optimum that is the relative error, and it stays finite where F overflows. For an exact
    fit, where F* is 0, the height is log₁₀ F. A cross ends a run that did not succeed.

    Parameters
    ----------
    problem : Problem
    methods : str or iterable of str
        Names that `gwfast.solve` accepts.
    x0 : array_like, shape (d,), optional
        The start; by default the weighted centroid.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gwfast
    >>> problem = gwfast.Problem(*gwfast.datasets.paper30(1))
    >>> ax = gwfast.plot.convergence(problem, ["newton", "bfgs"], x0=[2, 2])
    >>> [line.get_label() for line in ax.lines]
    ['newton', 'bfgs']
    """
    check_problem(problem)
    if not isinstance(methods, Iterable):
        raise TypeError(f"methods must be names of methods, not {type(methods).__name__}")
    names = [methods] if isinstance(methods, str) else list(methods)
    if not names:
        raise ValueError("methods is empty; it needs at least one name")
    start = problem.solve(method="newton", x0=x0, maxiter=0).log_fun
    runs = [_trace(problem, name, x0, start) for name in names]
    best = min(problem.solve(), *(result for result, _ in runs), key=lambda run: run.log_fun)
    is_exact = _is_exact_fit(problem, best)
    everything = np.concatenate([levels for _, levels in runs])
    if is_exact:
        least = np.min(everything, where=np.isfinite(everything), initial=0.0) - _DROP_TO_ZERO
    else:
        least = min(best.log_fun, everything.min())

    ax = open_axes(ax)
    for index, (result, levels) in enumerate(runs):
        if is_exact:
            heights = np.maximum(levels, least) / math.log(10)
        else:
            heights = np.maximum(levels - least, _ROUNDING * max(1.0, abs(least)))
        end = "o" if result.success else "X"
        ax.plot(heights, label=result.method, marker=end, markevery=[-1], **line_style(index))
    if is_exact:
        ax.set_ylabel(LEVEL_LABEL)
        if everything.min() == -math.inf:
            _label_zero(ax, least / math.log(10))
    else:
        ax.set(yscale="log", ylabel="ln(F / F*)")
    _label_iterations(ax, max(levels.size for _, levels in runs))
    ax.grid(alpha=0.25)
    ax.legend(fontsize="small")
    return ax


def _label_zero(ax: "Axes", height: float) -> None:
    ticks = [tick for tick in ax.get_yticks() if height + 1 < tick <= ax.get_ylim()[1]]
    ax.set_yticks([height, *ticks], ["−∞", *(f"{tick:g}".replace("-", "−") for tick in ticks)])


def _label_iterations(ax: "Axes", longest: int) -> None:
    if longest > _LONGEST_LINEAR_RUN:
        ax.set_xscale("symlog", linthresh=10)
        ax.xaxis.set_major_formatter("{x:g}")
    else:
        ax.locator_params(axis="x", integer=True)
    ax.set(xlim=(0, max(ax.get_xlim()[1], 1)), xlabel="iteration")


def _trace(
    problem: Problem, method: str, x0: ArrayLike | None, start: float
) -> tuple[Result, Floats]:
    """Return the result, and ln F at the start and after each iteration."""
    levels = [start]

    def record(intermediate_result: Result) -> None:
        levels.append(intermediate_result.log_fun)

    result = problem.solve(method=method, x0=x0, rng=0, callback=record)
    levels[-1] = result.log_fun  # a last jump, such as onto a kink, is not an iteration
    return result, np.array(levels)


def _is_exact_fit(problem: Problem, best: Result) -> bool:
    arguments = problem._arguments()
    counts = arguments["weights"] > 0
    misses = np.abs(problem.residuals(best.x)[counts])
    return bool(misses.max() <= 1e-8 * np.abs(arguments["radii"][counts] + best.offset).max())
