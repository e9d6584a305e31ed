"""The result of one solve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gwfast import _names
from gwfast._arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[str, Any]):
    """An immutable result, read by attribute or by key like SciPy's ``OptimizeResult``.

    Attributes
    ----------
    x : ndarray, shape (d,)
        The best point found.
    fun, log_fun : float
        F(x) and its natural logarithm. Beyond a double's range, only `log_fun` is finite.
    jac : ndarray, shape (d,)
        The gradient of F at `x`; on a kink, a subgradient.
    nit, nfev, njev : int
        Iterations, passes over the points, and those passes that gave a gradient.
    success : bool
        Whether `x` is a verified local minimum, or certified.
    status : int
        0 solved, 1 iteration limit, 2 stalled, 3 stopped by the callback, 4 no data.
    message, method : str
        Why the solve ended, and the method's name.
    certified : bool
        Whether `x` is proved to be a global minimum, to within `gap`.
    lower_bound : float
        No point has a lower F. It is 0 for methods that prove nothing.
    gap : float
        ``(fun - lower_bound) / fun``, leaving out what is only rounding error in F.
    alternatives : ndarray, shape (k, d)
        Other separate minimisers that tie with `x`.
    """

    x: Floats
    fun: float
    jac: Floats
    nit: int
    nfev: int
    njev: int
    success: bool
    status: int
    message: str
    log_fun: float
    method: str
    certified: bool
    lower_bound: float
    gap: float
    alternatives: Floats

    def __post_init__(self) -> None:
        for name in ("x", "jac", "alternatives"):
            array = np.array(getattr(self, name), dtype=float)
            array.flags.writeable = False
            self.__dict__[name] = array

    def __getitem__(self, key: str) -> Any:
        return self.__dict__[key]

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self))

    def __len__(self) -> int:
        return len(fields(self))

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(
            np.array_equal(value, other[key], equal_nan=not isinstance(value, str))
            for key, value in self.items()
        )

    def __setstate__(self, values: dict[str, Any]) -> None:
        type(self).__init__(self, **values)  # unpickled arrays are writeable again

    def __repr__(self) -> str:
        first = ("message", "success", "certified", "x", "fun")
        names = [*first, *(name for name in self if name not in first)]
        width = max(map(len, names))
        return "\n".join(
            f"{name:>{width}}: " + str(self[name]).replace("\n", "\n" + " " * (width + 2))
            for name in names
        )


_ENDINGS = {
    _names.SOLVED: "found a local minimum",
    _names.ITERATION_LIMIT: "reached the iteration limit",
    _names.STALLED: "could neither lower F further nor verify a minimum",
    _names.STOPPED: "stopped by the callback",
    _names.NO_DATA: "no data: every point is missing or has weight 0",
}
_DOUBTS = {
    _names.OUT_OF_BOXES: "the budget of {boxes} boxes ran out at a gap of {gap:.2g}, as it does "
    "when the optima fill a curve or a surface (see max_boxes)",
    _names.TOO_MANY_DIMENSIONS: "it is the best of several starts, and a proof needs at most three "
    "free dimensions or no positive radius",
    _names.OUT_OF_PRECISION: "double precision could not close a gap of {gap:.2g}",
}


def explain(
    status: int, proof: int, gap: float, boxes: int, stationarity: float, tol: float
) -> str:
    """Return the message for how a solve ended."""
    if proof == _names.PROVED:
        return "proved the global minimum"
    if proof == _names.PROVED_TIES_UNLISTED:
        return (
            "proved a global minimum; the optima seem to fill a curve or a surface, "
            "so the search for alternatives ended at its budget"
        )
    message = _ENDINGS[status]
    if status in (_names.ITERATION_LIMIT, _names.STALLED) and stationarity >= 0:
        message += f" (relative gradient {stationarity:.2g}, tol {tol:.2g})"
    if proof != _names.NOT_SOUGHT:
        message += "; not proved global: " + _DOUBTS[proof].format(boxes=boxes, gap=gap)
    return message


def from_core(raw: tuple[Any, ...], method: str, tol: float) -> Result:
    """Build a Result from the core's tuple, whose arrays are already read-only."""
    x, jac, others, fun, log_fun, bound, gap, slope, nit, nfev, njev, boxes, status, proof = raw
    result = object.__new__(Result)  # the frozen __init__ would take longer than a small solve
    result.__dict__.update(
        x=x,
        fun=fun,
        jac=jac,
        nit=nit,
        nfev=nfev,
        njev=njev,
        success=status == _names.SOLVED,
        status=status,
        message=explain(status, proof, gap, boxes, slope, tol),
        log_fun=log_fun,
        method=method,
        certified=proof in (_names.PROVED, _names.PROVED_TIES_UNLISTED),
        lower_bound=bound,
        gap=gap,
        alternatives=others,
    )
    return result
