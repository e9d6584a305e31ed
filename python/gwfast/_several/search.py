"""What `locate` does in the plane and on the globe alike."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from gwcore.binding import Failure
from gwcore.several import binding
from gwfast import _arguments as checks
from gwfast._arrays import Column, Floats, check_values, out_of_range
from gwfast._keywords import Settings
from gwfast._result import Result
from gwfast._several.limits import as_capacities, broken_limits, require_reach, require_room
from gwfast._several.placement import Placement

RULES = ("best", "nearest")
_MOST_ROWS = 2**31 - 1  # the core counts points and facilities in 32 bits

# While it is set, a search reports to it the share of its effort that is spent.
progress: ContextVar[Callable[[float], None] | None] = ContextVar("progress", default=None)
# What the last search counted, for the benchmarks.
work_spent: ContextVar[float] = ContextVar("work_spent")


class Task(NamedTuple):
    """A call of `locate`. Only the arrays' shapes and the settings have been checked."""

    points: Floats
    radii: Column
    weights: Column
    fixed: Floats
    settings: Settings
    solve_one: Callable[[], Result]
    embed: Callable[[Floats], Floats] | None = None  # on the globe: degrees to points in space


def place_facilities(
    task: Task, k: Any, capacity: Any, max_distance: Any, assign: Any, time_limit: Any
) -> Placement:
    points, radii, weights, fixed, settings, *_ = task
    k = checks.check_count("k", k, 0 if len(fixed) else 1)
    if max(len(points), k + len(fixed)) > _MOST_ROWS:
        raise ValueError(f"locate takes at most {_MOST_ROWS:,} points, and as many facilities")
    nearest = RULES[checks.one_of(RULES)("assign", assign)] == "nearest"
    limit, seconds = _or_none("max_distance", max_distance), _or_none("time_limit", time_limit)
    capacities = as_capacities(capacity, k, len(fixed))
    _check_model(task, nearest, capacities is not None)
    every_weight = np.broadcast_to(weights, len(points))
    if capacities is not None:
        require_room(every_weight, capacities)
    if limit < math.inf and task.embed is None:
        require_reach(points, fixed, k, limit, settings["p"], settings["bounds"])
    elif limit < math.inf and task.embed is not None:
        require_reach(task.embed(points), task.embed(fixed), k, limit, 2.0, None)

    def search(given: Floats, new: int) -> dict[str, Any]:
        alike = capacities is None or (capacities[len(given) :] == capacities[-1]).all()
        useful = min(new, len(points)) if alike else new
        try:
            found = binding.locate(
                points, radii, weights, settings, useful, np.ascontiguousarray(given), capacities,
                limit, nearest, seconds, progress.get(),
            )  # fmt: skip
        except Failure:
            raise out_of_range() from None
        work_spent.set(found["work"])
        if task.embed is not None and settings["bounds"] is None:
            # A facility on a point takes its very degrees, which the way through space rounds.
            on_point = (found["distances"] == 0) & (np.abs(points[:, 1]) <= 180)
            found["x"][found["labels"][on_point]] = points[on_point]
        found["x"][: len(given)] = given
        found["x"] = np.pad(found["x"], ((0, new - useful), (0, 0)), mode="edge")
        found["loads"] = np.bincount(found["labels"], every_weight, len(given) + new)
        found["broken"] = broken_limits(found["loads"], capacities, found["distances"], limit)
        return found

    if k == 1 and not len(fixed):
        single = task.solve_one()
        found = search(single.x[None], 0) | {"fun": single.fun, "log_fun": single.log_fun}
        if not found["broken"]:
            message = "placed one facility with solve" if single.success else single.message
            return _placement(found, single.success, message)
    found = search(fixed, k)
    return _placement(found, not found["broken"], _explain(found, k))


def _or_none(name: str, value: Any) -> float:
    """Return a limit above 0, which is infinite if there is none."""
    return math.inf if value is None else checks.number("above 0", lambda x: x > 0)(name, value)


def _check_model(task: Task, nearest: bool, has_capacity: bool) -> None:
    check_values(task.points, task.radii, task.weights)
    if not np.any(task.weights):
        raise ValueError("weights are all zero; at least one must be positive")
    low, high = task.settings["offset"]
    if low != high:
        raise ValueError(
            "locate takes only a number for offset: a fitted offset is the clock or the radius of "
            "one target, and several facilities have none in common; use solve for each group"
        )
    if nearest and has_capacity and np.max(task.radii) + low > 0:
        raise ValueError(
            'assign="nearest" with radii cannot go with capacity, which must be free to send a '
            'point past its nearest facility; use assign="best"'
        )


def _explain(found: dict[str, Any], k: int) -> str:
    early = " when the time limit ended the search" * found["timed_out"]
    if found["broken"]:
        return f"found no plan within the limits{early}: " + "; ".join(found["broken"])
    if k == 0:
        return f"assigned the points to the fixed facilities{early}"
    message = f"the best plan found{early or ' by a heuristic search'}"
    count = len(found["x"])
    if idle := np.count_nonzero(np.bincount(found["labels"], minlength=count)[count - k :] == 0):
        message += f"; no point needs {idle} of the {k} new facilities"
    return message


def _placement(found: dict[str, Any], success: bool, message: str) -> Placement:
    names = ("x", "labels", "distances", "loads", "fun", "log_fun")
    return Placement(**{name: found[name] for name in names}, success=success, message=message)
