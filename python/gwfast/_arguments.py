"""The checks of single arguments. Each returns the value in the form that the core reads."""

import math
import operator
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gwfast._arrays import LARGEST, Floats, as_floats, require_finite
from gwfast._cores import available_cores
from gwfast._names import METHODS

Check = Callable[[str, Any], Any]  # takes the argument's name and its value

ESTIMATE_NOISE = -1.0
_ICA = METHODS.index("ica")
_MOST_WORKERS = 256
# Below this many coordinates in all, asking how many cores there are would not pay.
WORK_FOR_THREADS = 20_000


def one_of(names: Sequence[str]) -> Check:
    codes = {name: code for code, name in enumerate(names)}

    def check(name: str, value: Any) -> int:
        if not isinstance(value, str):
            raise TypeError(f"{name} must be a string, not {type(value).__name__}")
        code = codes.get(value.lower())
        if code is None:
            raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(codes)}")
        return code

    return check


def number(rule: str, holds: Callable[[float], bool]) -> Check:
    def check(name: str, value: Any) -> float:
        if type(value) is not float:
            array = as_floats(name, value)
            if array.ndim != 0:
                raise TypeError(f"{name} must be one number, but its shape is {array.shape}")
            value = float(array)
        if not holds(value):
            raise ValueError(f"{name} must be {rule}, not {value}")
        return float(value)

    return check


finite = number(f"finite and at most {LARGEST:g} in size", lambda value: abs(value) <= LARGEST)
positive = number("finite and above 0", lambda value: 0 < value < math.inf)
not_zero = number("finite and not 0", lambda value: 0 < abs(value) < math.inf)
at_least_one = number("at least 1", lambda value: value >= 1)
fraction = number("at least 0 and below 1", lambda value: 0 <= value < 1)


def optional(check: Check, absent: Any = None) -> Check:
    return lambda name, value: absent if value is None else check(name, value)


def later(name: str, value: Any) -> Any:
    """Stand in for a check that needs the data's shape or another keyword."""
    return value


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {type(value).__name__}")
    return value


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


def count_from(least: int) -> Check:
    return lambda name, value: check_count(name, value, least)


def _is_word(name: str, value: Any, word: str, forms: str) -> bool:
    if isinstance(value, str) and value.lower() != word:
        raise ValueError(f"{name} must be {forms}, not {value!r}")
    return isinstance(value, str)


def noise(name: str, value: Any) -> float | None:
    if _is_word(name, value, "auto", 'a length above 0 or "auto"'):
        return ESTIMATE_NOISE
    return None if value is None else positive(name, value)


def _closed(low: Any, high: Any) -> tuple[Any, Any]:
    return -math.inf if low is None else low, math.inf if high is None else high


def _is_pair(value: Any) -> bool:
    try:
        return len(value) == 2 and all(np.ndim(end) == 0 for end in value)
    except TypeError:
        return False


def fixed_or_free(name: str, value: Any) -> tuple[float, float]:
    """Return the least and the greatest value allowed."""
    forms = 'a number, "free" or a pair (low, high)'
    if _is_word(name, value, "free", forms):
        return -math.inf, math.inf
    if _is_pair(value):
        low, high = as_floats(name, _closed(*value)).tolist()
        if low > high:
            raise ValueError(f"{name} is crossed: low {low} is above high {high}")
        return (
            low if low == -math.inf else finite(name, low),
            high if high == math.inf else finite(name, high),
        )
    if value is None or (type(value) is not float and np.ndim(value) != 0):
        raise TypeError(f"{name} must be {forms}, not {value!r}")
    fixed = finite(name, value)
    return fixed, fixed


def bounds(given: Any, d: int, *, broadcast: bool) -> Floats:
    forms = f"{d} pairs (low, high), one a coordinate" + (", or one pair" if broadcast else "")
    if hasattr(given, "lb") and hasattr(given, "ub"):  # scipy.optimize.Bounds
        ends = np.column_stack(np.broadcast_arrays(given.lb, given.ub))
        given = ends[0] if len(ends) == 1 else ends
    try:
        pairs = [
            _closed(*pair) for pair in ([given] * d if broadcast and _is_pair(given) else given)
        ]
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be {forms}") from None
    array = np.ascontiguousarray(as_floats("bounds", pairs))
    if array.shape != (d, 2):
        raise ValueError(f"bounds must be {forms}, but has the shape {array.shape}")
    for row, (low, high) in enumerate(array.tolist()):
        if low > high:
            raise ValueError(f"bounds are crossed at row {row}: low {low} is above high {high}")
        if not (low < math.inf and high > -math.inf):
            raise ValueError(f"bounds hold no point at row {row}: ({low}, {high})")
    return array


def count_workers(workers: Any, work: int) -> int:
    """Return the most threads to use. The core uses fewer where more would not pay."""
    if workers is None:
        if work < WORK_FOR_THREADS:
            return 1
        limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        most = int(limit) if limit.isdecimal() and int(limit) > 0 else _MOST_WORKERS
        return min(available_cores(), most, _MOST_WORKERS)
    count = check_count("workers", workers, -(2**63), _MOST_WORKERS)
    if count == 0 or count < -1:
        raise ValueError(f"workers must be None, -1 or at least 1, not {count}")
    return min(available_cores(), _MOST_WORKERS) if count == -1 else count


def start(x0: Any, d: int, problems: int | None, *, broadcast: bool) -> Floats:
    point = as_floats("x0", x0)
    if point.shape != (d,) and point.shape != (problems, d):
        if point.ndim != 0 or not broadcast:
            either = "" if problems is None else f" or {(problems, d)}"
            raise ValueError(f"x0 must have shape {(d,)}{either}, not {point.shape}")
        point = np.full(d, point)
    if problems is not None or not sum(map(abs, point.tolist())) < LARGEST:
        require_finite("x0", point)
    return np.ascontiguousarray(point)


def wolfe(name: str, value: Any) -> tuple[float, float]:
    pair = as_floats(name, value)
    if pair.shape != (2,) or not 0 < pair[0] < pair[1] < 1:
        raise ValueError(f"{name} must be (rho, sigma) with 0 < rho < sigma < 1, not {value!r}")
    return float(pair[0]), float(pair[1])


def seed(rng: Any, method: int) -> int:
    if rng is None and method != _ICA:
        return 0  # the same data then always gives the same answer
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a numpy Generator: {error}") from None
