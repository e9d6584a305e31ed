"""The result of one solve."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, field, fields
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from gwcore.results import Maker
from gwfast._arrays import Floats
from gwfast._messages import explain
from gwfast._names import METHODS

Indices = NDArray[np.intp]
_NO_ROWS = np.frombuffer(b"", np.intp)


@dataclass(frozen=True, eq=False, repr=False)
class Record(Mapping[str, Any]):
    """The base of a frozen dataclass that is read by key too, and compares its arrays by value."""

    _FIRST: ClassVar[tuple[str, ...]] = ("message", "success", "certified", "x", "fun")  # in repr

    def __getitem__(self, key: str) -> Any:
        return self.__dict__[key]

    def __iter__(self) -> Iterator[str]:
        # The fields that can be given by position keep their places, in subclasses too.
        return (field.name for field in sorted(fields(self), key=lambda field: bool(field.kw_only)))

    def __len__(self) -> int:
        return len(fields(self))

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(
            np.array_equal(value, other[key], equal_nan=True)
            if isinstance(value, float | np.ndarray) and other[key] is not None
            else type(other[key]) is not np.ndarray and value == other[key]
            for key, value in self.items()
        )

    def __setstate__(self, values: dict[str, Any]) -> None:
        type(self).__init__(self, **values)  # unpickled arrays are writeable again

    def __repr__(self) -> str:
        first = self._FIRST
        names = [*first, *(name for name in self if name not in first and self._says(name))]
        width = max(map(len, names))
        return "\n".join(
            f"{name:>{width}}: " + str(self[name]).replace("\n", "\n" + " " * (width + 2))
            for name in names
        )

    def _says(self, name: str) -> bool:
        """Return False for an optional field that is at its default."""
        value = self[name]
        filled = value.size if isinstance(value, np.ndarray) else value
        return not self.__dataclass_fields__[name].kw_only or bool(filled)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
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
        Other separate minimisers that tie with `x`, or that `sigma` cannot rule out.
    offset : float
        The common offset c, given or fitted.
    covariance : ndarray, shape (d, d), or None
        With `sigma`, that of `x`. It is infinite along directions that the ranges leave open.
    misfit : bool
        With `sigma`, whether the misses are too large for that noise.
    deciding : ndarray of int
        With ``criterion="max"``, the rows of at most d + 2 points whose terms reach F, and which
        alone have the same minimum.
    missed : ndarray of int
        The rows whose goals are given up: those missed by more than `scale` under hamming, or by
        more than three times `scale` under huber and cauchy.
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
    _: KW_ONLY
    offset: float = 0.0
    covariance: Floats | None = None
    misfit: bool = False
    deciding: Indices = field(default_factory=lambda: _NO_ROWS)
    missed: Indices = field(default_factory=lambda: _NO_ROWS)

    def __post_init__(self) -> None:
        for name in ("x", "jac", "alternatives", "covariance", "deciding", "missed"):
            if self[name] is not None:
                kind = np.intp if name in ("deciding", "missed") else float
                self.__dict__[name] = read_only(np.array(self[name], dtype=kind))


AnyResult = TypeVar("AnyResult", bound=Result)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def maker_of(kind: type[AnyResult]) -> "Maker[AnyResult]":
    blank = {
        field.name: field.default if field.default_factory is MISSING else field.default_factory()
        for field in fields(kind)
    }
    return Maker(kind, blank, METHODS, explain)


RESULTS = maker_of(Result)
