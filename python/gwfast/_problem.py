"""One problem: checking it, evaluating it and solving it."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gwcore.binding import Failure, Packed
from gwfast._arguments import (
    DEFAULT_WOLFE,
    Model,
    check_model,
    check_options,
    check_start,
    count_workers,
)
from gwfast._arrays import (
    Column,
    Floats,
    as_column,
    as_floats,
    as_points,
    check_values,
    out_of_range,
    require_finite,
)
from gwfast._names import LOSSES, METHODS, NO_DATA
from gwfast._result import Result, from_core

Callback = Callable[..., object]


def _pack(
    points: Floats,
    radii: Column,
    weights: Column,
    model: Model,
    workers: int,
    may_borrow: bool = False,
) -> Packed:
    try:
        return Packed(points, radii, weights, model, workers, may_borrow)
    except Failure as failure:
        status = failure.args[0]
    check_values(points, radii, weights)
    if status == NO_DATA:
        raise ValueError("weights are all zero; at least one must be positive")
    raise out_of_range()


def as_reporter(callback: Callback) -> Callable[[Result], bool]:
    """Apply SciPy's convention: the parameter's name decides what the callback is given."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # some built-ins have no signature
        wants_result = False

    def report(result: Result) -> bool:
        answer = callback(intermediate_result=result) if wants_result else callback(result.x.copy())
        return answer is True or answer is np.True_

    return report


def _run(packed: Packed, options: tuple[Any, ...], callback: Callback | None) -> Result:
    method, tol = METHODS[options[0]], options[2]
    if callback is None:
        return from_core(packed.solve(options, None), method, tol)
    report = as_reporter(callback)

    def report_progress(raw: tuple[Any, ...]) -> bool:
        return report(Result(**{**from_core(raw, method, tol), "message": "in progress"}))

    return from_core(packed.solve(options, report_progress), method, tol)


def solve(
    points: ArrayLike,
    radii: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    *,
    loss: str = "linex",
    a: float = 1.0,
    b: float = 1.0,
    p: float = 2.0,
    bounds: Any = None,
    method: str = "auto",
    x0: ArrayLike | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    gap: float = 1e-6,
    rng: Any = None,
    callback: Callback | None = None,
    workers: int | None = None,
    wolfe: tuple[float, float] = DEFAULT_WOLFE,
    smoothing: float | None = None,
    population: int = 80,
    max_boxes: int | None = None,
) -> Result:
    """Minimise F(x) = Σ wᵢ·E(‖x − Aᵢ‖ₚ − rᵢ).

    Parameters
    ----------
    points : array_like, shape (n, d)
    radii, weights : float or array_like, shape (n,)
        The ideal distances, and weights ≥ 0.
    loss : {"linex", "squared", "absolute"}
        E(t) is b·(e^(a·t) − a·t − 1), t² or |t|.
    a, b : float
        The constants of linex. `a` is in 1/length; above 0 it punishes "too far".
    p : float
        The norm, from 1 to ``inf``.
    bounds : d pairs (low, high), optional
        None leaves a side open, and low = high fixes a coordinate.
    method : str
        "auto" proves the global minimum. "newton" is the fastest local method. The paper's are
        "bfgs", "sbfgs", "tsbfgs", "mbfgs", "mmlsbfgs", "tmlsbfgs", "smmlsbfgs", "weiszfeld",
        "gauss-newton" and "ica".
    x0 : array_like, shape (d,), optional
        The start; by default the weighted centroid.
    tol : float, optional
        The relative size of gradient and Newton step that ends a descent; by default 1e-9.
    maxiter : int, optional
        The most iterations, over the whole solve.
    gap : float
        How close "auto" must prove F to be to the global minimum, relatively.
    rng : seed or numpy.random.Generator, optional
        For "ica", and for the starts of "auto" above three dimensions.
    callback : callable, optional
        Called after each iteration, as in SciPy: with x, or with a `Result` if its one parameter
        is named ``intermediate_result``. Raise StopIteration or return True to stop.
    workers : int, optional
        The most threads; -1 for all cores. It never changes the result.
    wolfe : (rho, sigma)
        The line search's constants.
    smoothing : float, optional
        The first width of the hyperbolic smoothing, as a length. It then shrinks away.
    population : int
        The number of countries in "ica".
    max_boxes : int, optional
        The budget of the global search.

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
    points = as_points(points)
    n, d = points.shape
    radii, weights = as_column("radii", radii, n), as_column("weights", weights, n)
    model = check_model(loss, a, b, p, bounds, d)
    workers = count_workers(workers, n * d)
    options = check_options(
        method, check_start(x0, d), tol, maxiter, gap, rng, workers, wolfe, smoothing, population,
        max_boxes,
    )  # fmt: skip
    # A callback could change the arrays, so it calls for a copy.
    return _run(_pack(points, radii, weights, model, workers, callback is None), options, callback)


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

    __slots__ = ("_idle", "_idle_rows", "_model", "_packed")

    def __init__(
        self,
        points: ArrayLike,
        radii: ArrayLike = 0.0,
        weights: ArrayLike = 1.0,
        *,
        loss: str = "linex",
        a: float = 1.0,
        b: float = 1.0,
        p: float = 2.0,
        bounds: Any = None,
    ) -> None:
        points = as_points(points)
        n, d = points.shape
        radii, weights = as_column("radii", radii, n), as_column("weights", weights, n)
        self._model = check_model(loss, a, b, p, bounds, d)
        self._packed = _pack(points, radii, weights, self._model, count_workers(None, n * d))
        # The core does not keep the places of weightless points, but they do have residuals.
        self._idle_rows = np.flatnonzero(np.equal(weights, 0))
        self._idle = None
        if self._idle_rows.size:
            idle_radii = np.broadcast_to(radii, n)[self._idle_rows]
            model = (LOSSES.index("absolute"), 1.0, 1.0, self._model[3], None)
            self._idle = _pack(points[self._idle_rows], idle_radii, 1.0, model, 1)

    def solve(
        self,
        *,
        method: str = "auto",
        x0: ArrayLike | None = None,
        tol: float | None = None,
        maxiter: int | None = None,
        gap: float = 1e-6,
        rng: Any = None,
        callback: Callback | None = None,
        workers: int | None = None,
        wolfe: tuple[float, float] = DEFAULT_WOLFE,
        smoothing: float | None = None,
        population: int = 80,
        max_boxes: int | None = None,
    ) -> Result:
        """Minimise F. See `gwfast.solve`."""
        n, d = self._packed.n, self._packed.d
        options = check_options(
            method, check_start(x0, d), tol, maxiter, gap, rng, count_workers(workers, n * d),
            wolfe, smoothing, population, max_boxes,
        )  # fmt: skip
        return _run(self._packed, options, callback)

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
        """Return ‖x − Aᵢ‖ₚ − rᵢ for every point, with shape (n,) or (m, n)."""
        positions = self._as_positions(x)
        residuals = np.empty((*positions.shape[:-1], self._packed.n))
        rows = residuals.reshape(-1, self._packed.n)
        try:
            for row, position in zip(rows, np.atleast_2d(positions), strict=True):
                row[:] = self._packed.terms(position)[0]
                if self._idle is not None:
                    row[self._idle_rows] = self._idle.terms(position)[0]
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
            table[self._idle_rows, :-1] = self._idle.table()[:, :-1]
        loss, a, b, p, bounds = self._model
        data = {"points": table[:, :-2], "radii": table[:, -2], "weights": table[:, -1]}
        return {**data, "loss": LOSSES[loss], "a": a, "b": b, "p": p, "bounds": bounds}

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Problem.__init__(self, **arguments)

    def __repr__(self) -> str:
        loss, a, b, p, bounds = self._model
        constants = f", a={a:g}, b={b:g}" if LOSSES[loss] == "linex" else ""
        limits = "" if bounds is None else f", bounds={bounds.tolist()}"
        size = f"n={self._packed.n}, d={self._packed.d}"
        return f"Problem({size}, loss={LOSSES[loss]!r}{constants}, p={p:g}{limits})"


def _unusable(positions: Floats) -> ValueError:
    require_finite("x", positions)
    return ValueError("x is too far from the points for F to be evaluated in doubles")
