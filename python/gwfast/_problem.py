"""One problem: checking it, evaluating it and solving it."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gwcore import binding
from gwcore.binding import Failure, Packed, Shortcut
from gwcore.results import Maker
from gwfast._arguments import ESTIMATE_NOISE, WORK_FOR_THREADS, count_workers
from gwfast._arrays import (
    Column,
    Floats,
    as_data,
    as_floats,
    check_values,
    out_of_range,
    require_finite,
)
from gwfast._keywords import (
    Callback,
    Keywords,
    ProblemKeywords,
    Settings,
    SolveKeywords,
    SolverKeywords,
)
from gwfast._names import CRITERIA, LOSSES, NO_DATA
from gwfast._result import RESULTS, AnyResult, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

_SOLVE = Keywords("solve", SolveKeywords)
_PROBLEM = Keywords("Problem", ProblemKeywords)
_SOLVER = Keywords("Problem.solve", SolverKeywords)
_SHORTCUT = Shortcut(RESULTS, WORK_FOR_THREADS)


def _refusal(status: int, points: Floats, radii: Column, weights: Column) -> ValueError:
    check_values(points, radii, weights)
    if status == NO_DATA:
        return ValueError("weights are all zero; at least one must be positive")
    return out_of_range()


def pack(points: Floats, radii: Column, weights: Column, settings: Settings) -> Packed:
    """Return the core's own copy of a problem, or raise for the first bad value."""
    try:
        return Packed(points, radii, weights, settings)
    except Failure as failure:
        status = failure.args[0]
    raise _refusal(status, points, radii, weights)


def as_reporter(callback: Callback) -> Callable[[Result], bool]:
    """Apply SciPy's convention: the parameter's name decides what the callback is given."""
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # some built-ins have no signature
        wants_result = False

    def report(result: Result) -> bool:
        answer = callback(intermediate_result=result) if wants_result else callback(result.x.copy())
        return answer is True or answer is np.True_

    return report


def solve_packed(maker: "Maker[AnyResult]", packed: Packed, settings: Settings) -> AnyResult:
    if settings["callback"] is None:
        return packed.solve(maker, settings, None)
    report = as_reporter(settings["callback"])
    return packed.solve(maker, settings, lambda now: report(replace(now, message="in progress")))


def solve_once(
    maker: "Maker[AnyResult]", points: Floats, radii: Column, weights: Column, settings: Settings
) -> AnyResult:
    if settings["callback"] is not None:  # it could change the arrays, so it calls for a copy
        return solve_packed(maker, pack(points, radii, weights, settings), settings)
    try:
        return binding.solve(maker, points, radii, weights, settings)
    except Failure as failure:
        status = failure.args[0]
    raise _refusal(status, points, radii, weights)


@_SOLVE.document
def solve(
    points: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    **keywords: "Unpack[SolveKeywords]",
) -> Result:
    """Minimise F(x) = Σ wᵢ·E(tᵢ), where tᵢ = ‖x − Aᵢ‖ₚ − rᵢ − c is the miss of goal i.

    Parameters
    ----------
    points : array_like, shape (n, d)
    radii, weights : float or array_like, shape (n,)
        The ideal distances, and weights ≥ 0.

    Returns
    -------
    Result
        With ``success=False`` and the best point found if no minimum was verified.

    Examples
    --------
    >>> import gwfast
    >>> result = gwfast.solve([[0, 0], [6, 0], [0, 8]], [5, 5, 5], loss="squared")
    >>> result.x.round(6).tolist(), result.certified
    ([3.0, 4.0], True)
    """
    result = _SHORTCUT.solve(points, radii, weights, keywords)
    if result is not None:
        return result
    points, radii, weights, n, d = as_data(points, radii, weights)
    settings = _SOLVE.check(keywords, d, n * d)
    _SHORTCUT.remember(keywords, settings)
    return solve_once(RESULTS, points, radii, weights, settings)


class Problem:
    """A problem that is checked and copied once, to evaluate or solve many times.

    The arguments are those of `solve`. A Problem is immutable, picklable and safe to share
    between threads.

    Examples
    --------
    >>> import gwfast
    >>> problem = gwfast.Problem([[0, 0], [6, 0]], radii=2, loss="squared")
    >>> problem.value([3, 4]), problem.residuals([3, 4]).tolist()
    (18.0, [3.0, 3.0])
    """

    __slots__ = ("_idle", "_idle_rows", "_packed", "_radii", "_settings", "_shortcut", "_witness")

    @_PROBLEM.document
    def __init__(
        self,
        points: ArrayLike,
        radii: ArrayLike = 0.0,
        weights: ArrayLike = 1.0,
        **keywords: "Unpack[ProblemKeywords]",
    ) -> None:
        """Check and copy the data, as `gwfast.solve` takes it."""
        points, radii, weights, n, d = as_data(points, radii, weights)
        self._settings = _PROBLEM.check(keywords, d, n * d)
        self._packed = pack(points, radii, weights, self._settings)
        self._shortcut = Shortcut(RESULTS, WORK_FOR_THREADS)
        # With an offset the core moves the radii, and moving them back would round them.
        self._radii = np.array(radii) if any(self._settings["offset"]) else None
        # The core does not keep the places of weightless points, but they do have residuals.
        self._idle_rows = np.flatnonzero(np.equal(weights, 0))
        self._idle = None
        if self._idle_rows.size:
            # One point that counts comes last. Its two residuals differ by the offset.
            self._witness = int(np.argmax(weights))
            rows = np.append(self._idle_rows, self._witness)
            plain = _PROBLEM.check({"loss": "absolute", "p": self._settings["p"]}, d, 0)
            self._idle = pack(points[rows], np.broadcast_to(radii, n)[rows], 1.0, plain)

    @_SOLVER.document
    def solve(self, **keywords: "Unpack[SolverKeywords]") -> Result:
        """Minimise F, as `gwfast.solve` does."""
        result = self._shortcut.solve_packed(self._packed, keywords)
        if result is not None:
            return result
        n, d = self._packed.n, self._packed.d
        settings = _SOLVER.check(keywords, d, n * d, base=self._settings)
        self._shortcut.remember(keywords, settings)
        return solve_packed(RESULTS, self._packed, settings)

    def value(self, x: ArrayLike) -> Any:
        """Return F at one point, or at each row of an (m, d) array. It may overflow to inf."""
        return self._evaluate(x, with_gradient=False)[0]

    def log_value(self, x: ArrayLike) -> Any:
        """Return ln F, which stays finite where F overflows."""
        return self._evaluate(x, with_gradient=False)[1]

    def gradient(self, x: ArrayLike) -> Floats:
        """Return the gradient of F, shaped like `x`. On a kink, it is a subgradient."""
        return self._evaluate(x, with_gradient=True)[2]

    def value_and_gradient(self, x: ArrayLike) -> tuple[Any, Floats]:
        """Return both from one pass, as ``scipy.optimize.minimize(..., jac=True)`` wants."""
        value, _, gradient = self._evaluate(x, with_gradient=True)
        return value, gradient

    def residuals(self, x: ArrayLike) -> Floats:
        """Return the miss ‖x − Aᵢ‖ₚ − rᵢ − c of every point, with shape (n,) or (m, n)."""
        positions = self._as_positions(x)
        residuals = np.empty((*positions.shape[:-1], self._packed.n))
        rows, (low, high) = residuals.reshape(-1, self._packed.n), self._settings["offset"]
        try:
            for row, position in zip(rows, np.atleast_2d(positions), strict=True):
                row[:] = self._packed.terms(position)[0]
                if self._idle is not None:
                    idle = self._idle.terms(position)[0]
                    offset = low if low == high else idle[-1] - row[self._witness]
                    row[self._idle_rows] = idle[:-1] - offset
        except Failure:
            raise _unusable(positions) from None
        return residuals

    @property
    def hull(self) -> Floats:
        """The box around all goal circles, as d pairs (low, high). It holds a global minimum."""
        return self._packed.hull()

    def _as_positions(self, x: ArrayLike) -> Floats:
        positions, d = as_floats("x", x), self._packed.d
        if positions.ndim not in (1, 2) or positions.shape[-1] != d:
            raise ValueError(f"x must have shape ({d},) or (m, {d}), not {positions.shape}")
        return np.ascontiguousarray(positions)

    def _evaluate(self, x: ArrayLike, *, with_gradient: bool) -> tuple[Any, Any, Floats]:
        positions, packed = self._as_positions(x), self._packed
        workers = count_workers(None, packed.n * packed.d // 4)
        try:
            return packed.evaluate(positions, with_gradient, workers)
        except Failure:
            raise _unusable(positions) from None

    def _arguments(self) -> dict[str, Any]:
        """Return the arguments that would build this problem again."""
        table = self._packed.table()
        if self._idle is not None:
            table[self._idle_rows, :-1] = self._idle.table()[:-1, :-1]
        if self._radii is not None:
            table[:, -2] = self._radii
        data = {"points": table[:, :-2], "radii": table[:, -2], "weights": table[:, -1]}
        return {**data, **self._keywords()}

    def _keywords(self) -> dict[str, Any]:
        keywords = {name: self._settings[name] for name in ProblemKeywords.__annotations__}
        low, high = keywords["offset"]
        return keywords | {
            "loss": LOSSES[keywords["loss"]],
            "criterion": CRITERIA[keywords["criterion"]],
            "offset": low if low == high else "free" if -low == high == np.inf else (low, high),
            "sigma": "auto" if keywords["sigma"] == ESTIMATE_NOISE else keywords["sigma"],
        }

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Problem.__init__(self, **arguments)

    def __repr__(self) -> str:
        keywords = self._keywords()
        if keywords["loss"] != "linex":
            del keywords["a"], keywords["b"]
        if keywords["bounds"] is not None:
            keywords["bounds"] = keywords["bounds"].tolist()
        shown = (
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={value!r}"
            for name, value in keywords.items()
            if value not in (None, 0, "sum")
        )
        return f"Problem(n={self._packed.n}, d={self._packed.d}, {', '.join(shown)})"


def _unusable(positions: Floats) -> ValueError:
    require_finite("x", positions)
    return ValueError("x is too far from the points for F to be evaluated in doubles")
