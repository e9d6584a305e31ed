"""Checks the model and the options, and puts them in the form that the core reads."""

import math
import operator
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from gwfast._arrays import Floats, as_floats, require_finite
from gwfast._names import LOSSES, METHODS

DEFAULT_TOL = 1e-9
DEFAULT_WOLFE = (1e-4, 0.1)
_LOSS_CODES = {name: code for code, name in enumerate(LOSSES)}
_METHOD_CODES = {name: code for code, name in enumerate(METHODS)}
_ICA = _METHOD_CODES["ica"]
_MOST_WORKERS = 256
# Below this many coordinates in all, asking how many cores there are would not pay.
_WORK_FOR_THREADS = 20_000

Model = tuple[int, float, float, float, Floats | None]


def _code(name: str, value: Any, codes: dict[str, int]) -> int:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    code = codes.get(value.lower())
    if code is None:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(codes)}")
    return code


def _number(name: str, value: Any, rule: str, holds: Callable[[float], bool]) -> float:
    if type(value) is not float:
        array = as_floats(name, value)
        if array.ndim != 0:
            raise TypeError(f"{name} must be one number, but its shape is {array.shape}")
        value = float(array)
    if not holds(value):
        raise ValueError(f"{name} must be {rule}, not {value}")
    return float(value)


def check_count(name: str, value: Any, least: int, most: int = 2**40) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return min(count, most)


def _is_positive(value: float) -> bool:
    return 0 < value < math.inf


def _is_fraction(value: float) -> bool:
    return 0 <= value < 1


def _bounds(bounds: Any, d: int) -> Floats:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        ends = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        bounds = np.tile(ends, (d, 1)) if len(ends) == 1 else ends
    try:
        pairs = [
            (-math.inf if low is None else low, math.inf if high is None else high)
            for low, high in bounds
        ]
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be {d} pairs (low, high), one a coordinate") from None
    array = as_floats("bounds", pairs)
    if array.shape != (d, 2):
        raise ValueError(f"bounds must be {d} pairs (low, high), but has {len(pairs)}")
    for row, (low, high) in enumerate(array):
        if low > high:
            raise ValueError(f"bounds are crossed at row {row}: low {low} is above high {high}")
        if not (low < math.inf and high > -math.inf):
            raise ValueError(f"bounds hold no point at row {row}: ({low}, {high})")
    return array


def check_model(loss: Any, a: Any, b: Any, p: Any, bounds: Any, d: int) -> Model:
    code = _code("loss", loss, _LOSS_CODES)
    usual = type(a) is type(b) is type(p) is float
    if not (usual and 0 < abs(a) < math.inf and 0 < b < math.inf and p >= 1):
        a = _number("a", a, "finite and not 0", lambda value: _is_positive(abs(value)))
        b = _number("b", b, "finite and above 0", _is_positive)
        p = _number("p", p, "at least 1", lambda value: value >= 1)
    return code, a, b, p, None if bounds is None else _bounds(bounds, d)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def count_workers(workers: Any, work: int) -> int:
    """Return the most threads to use. The core uses fewer where more would not pay."""
    if workers is None:
        if work < _WORK_FOR_THREADS:
            return 1
        limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        most = int(limit) if limit.isdecimal() and int(limit) > 0 else _MOST_WORKERS
        return min(available_cores(), most, _MOST_WORKERS)
    count = check_count("workers", workers, -(2**63), _MOST_WORKERS)
    if count == 0 or count < -1:
        raise ValueError(f"workers must be None, -1 or at least 1, not {count}")
    return min(available_cores(), _MOST_WORKERS) if count == -1 else count


def check_start(x0: Any, d: int, problems: int | None = None) -> Floats | None:
    if x0 is None:
        return None
    start = as_floats("x0", x0)
    if start.shape != (d,) and start.shape != (problems, d):
        either = "" if problems is None else f" or {(problems, d)}"
        raise ValueError(f"x0 must have shape {(d,)}{either}, not {start.shape}")
    if problems is not None or not sum(map(abs, start.tolist())) < 1e300:
        require_finite("x0", start)
    return np.ascontiguousarray(start)


def _wolfe(wolfe: Any) -> tuple[float, float]:
    pair = as_floats("wolfe", wolfe)
    if pair.shape != (2,) or not 0 < pair[0] < pair[1] < 1:
        raise ValueError(f"wolfe must be (rho, sigma) with 0 < rho < sigma < 1, not {wolfe!r}")
    return float(pair[0]), float(pair[1])


def _seed(rng: Any, method: int) -> int:
    if rng is None and method != _ICA:
        return 0  # the same data then always gives the same answer
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a numpy Generator: {error}") from None


def check_options(
    method: Any,
    start: Floats | None,
    tol: Any,
    maxiter: Any,
    gap: Any,
    rng: Any,
    workers: int,
    wolfe: Any,
    smoothing: Any,
    population: Any,
    max_boxes: Any,
) -> tuple[Any, ...]:
    code = _code("method", method, _METHOD_CODES)
    if not (type(gap) is float and 0 <= gap < 1):
        gap = _number("gap", gap, "at least 0 and below 1", _is_fraction)
    return (
        code,
        start,
        DEFAULT_TOL if tol is None else _number("tol", tol, "at least 0 and below 1", _is_fraction),
        -1 if maxiter is None else check_count("maxiter", maxiter, 0),
        gap,
        _seed(rng, code),
        workers,
        *(wolfe if wolfe is DEFAULT_WOLFE else _wolfe(wolfe)),
        0.0 if smoothing is None else _number("smoothing", smoothing, "above 0", _is_positive),
        80 if population == 80 else check_count("population", population, 4),
        0 if max_boxes is None else check_count("max_boxes", max_boxes, 1),
    )
