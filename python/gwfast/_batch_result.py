"""The results of many solves."""

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from gwcore.results import Maker, marked
from gwfast import _names
from gwfast._arrays import Floats
from gwfast._messages import explain
from gwfast._result import RESULTS, Indices, Result, read_only

_Batch = TypeVar("_Batch", bound="BatchResult")
# The layout of the core's Summary.
SUMMARY = np.dtype(
    [(name, np.float64) for name in ("fun", "log_fun", "lower_bound", "gap", "stationarity")]
    + [
        (name, np.int64)
        for name in ("nit", "nfev", "njev", "boxes", "status", "proof", "alternative_count")
    ]
    + [("offset", np.float64), ("height", np.float64), ("notes", np.int64)]
)
# The parts of the state that have one entry a problem. `spans` are their stretches of `marks`.
_BY_PROBLEM = ("x", "jac", "groups", "summaries", "covariance", "spans")


def _with_all_fields(summaries: NDArray[np.void]) -> NDArray[np.void]:
    """Give the summaries that an earlier release stored the fields that were added since."""
    if summaries.dtype == SUMMARY:
        return summaries
    widened = np.zeros(len(summaries), SUMMARY)
    for name in summaries.dtype.names or ():
        widened[name] = summaries[name]
    return widened


class BatchResult:
    """The fields of `Result` as read-only arrays, with one entry a problem.

    ``batch[i]`` is the `Result` of problem i, a slice is a BatchResult, and ``batch["x"]`` is
    ``batch.x``. `groups` holds each problem's label, or its index if there were no labels.
    `alternatives`, `deciding` and `missed` are tuples of arrays; the last two count rows within
    their own problem. `method` is one string, and `covariance` is None without `sigma`. A problem
    without data has status 4 and NaN for its numbers.
    """

    x: Floats
    jac: Floats
    fun: Floats
    log_fun: Floats
    lower_bound: Floats
    gap: Floats
    nit: NDArray[np.int64]
    nfev: NDArray[np.int64]
    njev: NDArray[np.int64]
    status: NDArray[np.int64]
    success: NDArray[np.bool_]
    certified: NDArray[np.bool_]
    offset: Floats
    covariance: Floats | None
    misfit: NDArray[np.bool_]
    method: str
    groups: NDArray[Any]
    _state: dict[str, Any]
    _maker: "ClassVar[Maker[Result]]" = RESULTS
    _keys = frozenset([*Result.__annotations__, "groups"]) - {"_"}

    @classmethod
    def _from_state(cls: type[_Batch], state: dict[str, Any]) -> _Batch:
        batch = cls()
        batch.__setstate__(state)
        return batch

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {"covariance": None, "marks": None, "spans": None, **state}
        summaries = state["summaries"] = _with_all_fields(state["summaries"])
        for value in state.values():
            if isinstance(value, np.ndarray):
                read_only(value)
        self.__dict__.update(
            {name: summaries[name] for name in SUMMARY.fields or () if name in self._keys},
            **{name: state[name] for name in ("x", "jac", "groups", "covariance")},
            success=read_only(summaries["status"] == _names.SOLVED),
            certified=read_only(np.isin(summaries["proof"], _names.CERTIFYING)),
            misfit=read_only(summaries["notes"] & _names.MISFIT != 0),
            method=state["method"],
            _state=state,
        )

    def __getstate__(self) -> dict[str, Any]:
        return self._state

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot assign to {name!r}: a BatchResult is immutable")

    @cached_property
    def message(self) -> NDArray[np.object_]:
        """Why each solve ended."""
        names = ["status", "proof", "gap", "boxes", "stationarity", "notes"]
        rows = self._state["summaries"][names].tolist()
        messages = [explain(*row, self._state["tol"]) for row in rows]  # type: ignore[call-arg]
        return read_only(np.array(messages, dtype=object))

    @cached_property
    def alternatives(self) -> tuple[Floats, ...]:
        """For each problem, the (k, d) array of other minimisers."""
        d = self.x.shape[1]
        return tuple(self._alternatives_of(index)[:, :d] for index in range(len(self)))

    @cached_property
    def deciding(self) -> tuple[Indices, ...]:
        """For each problem, the rows that decide a max."""
        return tuple(marked(self._marks_of(index))[0] for index in range(len(self)))

    @cached_property
    def missed(self) -> tuple[Indices, ...]:
        """For each problem, the rows whose goals are given up."""
        return tuple(marked(self._marks_of(index))[1] for index in range(len(self)))

    def _marks_of(self, index: int) -> NDArray[np.uint8]:
        marks, spans = self._state["marks"], self._state["spans"]
        return np.zeros(0, np.uint8) if marks is None else marks[slice(*spans[index])]

    @cached_property
    def _offsets(self) -> NDArray[np.int64]:
        return np.cumsum(np.append(0, self._state["summaries"]["alternative_count"]))

    def _alternatives_of(self, index: int) -> Floats:
        joined: Floats = self._state["alternatives"]
        return joined[self._offsets[index] : self._offsets[index + 1]]

    def __len__(self) -> int:
        return len(self.x)

    def __iter__(self) -> Iterator[Result]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, key: int | np.integer[Any]) -> Result: ...
    @overload
    def __getitem__(self: _Batch, key: slice) -> _Batch: ...
    @overload
    def __getitem__(self, key: str) -> Any: ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in self._keys:
                raise KeyError(key)
            value = getattr(self, key)
            # A loop over a Result's keys can index whatever it gets.
            return (None,) * len(self) if value is None else value
        if isinstance(key, slice):
            state = self._state
            parts = {name: state[name][key] for name in _BY_PROBLEM if state[name] is not None}
            lists = map(self._alternatives_of, range(len(self))[key])
            others = np.concatenate([state["alternatives"][:0], *lists])
            return self._from_state({**state, **parts, "alternatives": others})
        index = operator.index(key)
        if not -len(self) <= index < len(self):
            raise IndexError(f"problem {index} is out of range for a batch of {len(self)}")
        return self._result_of(index % len(self))

    def _result_of(self, index: int) -> Result:
        return self._maker.from_row(
            self.x[index],
            self.jac[index],
            self._alternatives_of(index),
            None if self.covariance is None else self.covariance[index],
            None if self._state["marks"] is None else self._marks_of(index),
            self._state["summaries"][index].tobytes(),
            self.method,
            self._state["tol"],
        )

    def __repr__(self) -> str:
        return (
            f"BatchResult({len(self)} problems, method={self.method!r}: "
            f"{self.success.sum()} solved, {self.certified.sum()} certified)"
        )
