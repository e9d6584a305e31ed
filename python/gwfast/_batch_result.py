"""The results of many solves."""

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from gwfast import _names
from gwfast._arrays import Floats
from gwfast._result import Result, explain, from_core

# The layout of the core's Summary.
SUMMARY = np.dtype(
    [(name, np.float64) for name in ("fun", "log_fun", "lower_bound", "gap", "stationarity")]
    + [
        (name, np.int64)
        for name in ("nit", "nfev", "njev", "boxes", "status", "proof", "alternative_count")
    ]
)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


class BatchResult:
    """The fields of `Result` as read-only arrays, with one entry a problem.

    ``batch[i]`` is the `Result` of problem i, a slice is a BatchResult, and ``batch["x"]`` is
    ``batch.x``. `groups` holds each problem's label, or its index if there were no labels.
    `alternatives` is a tuple of arrays, and `method` is one string. A problem without data has
    status 4 and NaN for its numbers.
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
    method: str
    groups: NDArray[Any]
    _state: dict[str, Any]

    def __setstate__(self, state: dict[str, Any]) -> None:
        summaries = _read_only(state["summaries"])
        proof = summaries["proof"]
        _read_only(state["alternatives"])
        self.__dict__.update(
            {name: summaries[name] for name in SUMMARY.fields or () if name in _RESULT_FIELDS},
            **{name: _read_only(state[name]) for name in ("x", "jac", "groups")},
            success=_read_only(summaries["status"] == _names.SOLVED),
            certified=_read_only((proof == _names.PROVED) | (proof == _names.PROVED_TIES_UNLISTED)),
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
        columns = self._state["summaries"][["status", "proof", "gap", "boxes", "stationarity"]]
        messages = [explain(*row, self._state["tol"]) for row in columns.tolist()]  # type: ignore[call-arg]
        return _read_only(np.array(messages, dtype=object))

    @cached_property
    def alternatives(self) -> tuple[Floats, ...]:
        """For each problem, the (k, d) array of other minimisers that tie."""
        return tuple(self._alternatives_of(index) for index in range(len(self)))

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
    def __getitem__(self, key: slice) -> "BatchResult": ...
    @overload
    def __getitem__(self, key: str) -> Any: ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in _RESULT_FIELDS and key != "groups":
                raise KeyError(key)
            return getattr(self, key)
        if isinstance(key, slice):
            parts = {name: self._state[name][key] for name in ("x", "jac", "groups", "summaries")}
            others = np.concatenate([self.x[:0], *self.alternatives[key]])
            return from_state({**self._state, **parts, "alternatives": others})
        index = operator.index(key)
        if not -len(self) <= index < len(self):
            raise IndexError(f"problem {index} is out of range for a batch of {len(self)}")
        index %= len(self)
        scalars = self._state["summaries"][index].item()[:-1]
        raw = (self.x[index], self.jac[index], self._alternatives_of(index), *scalars)
        return from_core(raw, self.method, self._state["tol"])

    def __repr__(self) -> str:
        return (
            f"BatchResult({len(self)} problems, method={self.method!r}: "
            f"{self.success.sum()} solved, {self.certified.sum()} certified)"
        )


_RESULT_FIELDS = frozenset(Result.__annotations__)


def from_state(state: dict[str, Any]) -> BatchResult:
    batch = BatchResult()
    batch.__setstate__(state)
    return batch
