"""Capacities and the greatest distance: what plainly cannot be met, and what a plan breaks."""

from typing import Any

import numpy as np

from gwfast._arrays import Floats, as_floats, place
from gwfast._problem import Problem

_ROUNDING = 1 + 1e-12
_MOST_SAMPLED = 20_000


class ImpossibleError(ValueError):
    """No plan with this many facilities can keep the limits."""


def as_capacities(capacity: Any, k: int, fixed: int) -> Floats | None:
    if capacity is None:
        return None
    values = as_floats("capacity", capacity)
    if values.shape not in ((), (fixed + k,)):
        order = f" (the {fixed} fixed first, then the {k} new)" if fixed else ""
        raise ValueError(
            f"capacity must be one number, or one for each of the {fixed + k} facilities{order}, "
            f"but its shape is {values.shape}"
        )
    bad = ~(values >= 0)
    if bad.any():
        raise ValueError(f"capacity must be at least 0, not {values[bad][0]}{place(bad)}")
    return np.full(fixed + k, values)


def require_room(weights: Floats, capacities: Floats) -> None:
    with np.errstate(over="ignore"):
        demand, room = weights.sum(), capacities.sum()
        heaviest, lightest = weights.max(), weights[weights > 0].min()
        places = np.floor(capacities * _ROUNDING / lightest).sum()
    if heaviest > capacities.max() * _ROUNDING:
        raise ImpossibleError(
            f"the point at row {weights.argmax()} has weight {heaviest:.10g}, above the largest "
            f"capacity, {capacities.max():.10g}; a point cannot be split between facilities"
        )
    if demand > room * _ROUNDING:
        raise ImpossibleError(
            f"the weights sum to {demand:.10g}, but the total capacity is only {room:.10g}; "
            "raise k or the capacity"
        )
    if places < np.count_nonzero(weights):
        raise ImpossibleError(
            f"the capacity holds at most {places:.0f} whole points of weight {lightest:.10g} or "
            f"more, but there are {np.count_nonzero(weights)}; raise k or the capacity"
        )


def require_reach(
    points: Floats, fixed: Floats, k: int, limit: float, p: float, bounds: Floats | None
) -> None:
    """Look for a point that no facility can reach, or k + 1 of which no two can share one.

    Distances between these points must not exceed the true ones; chords serve for the globe.
    """
    rows = np.arange(0, len(points), 1 + len(points) // _MOST_SAMPLED)
    sample = points[rows]
    distances = Problem(sample, loss="absolute", p=p).residuals
    apart = np.full(len(rows), np.inf)
    for site in fixed:
        apart[distances(site) <= limit * _ROUNDING] = 0
    if bounds is not None:
        outside = sample - np.clip(sample, *bounds.T)
        gaps = Problem(outside, loss="absolute", p=p).residuals(np.zeros(len(bounds))) * (apart > 0)
        if gaps.max() > limit * _ROUNDING:
            raise ImpossibleError(
                f"max_distance is {limit:.10g}, but the point at row {rows[gaps.argmax()]} is "
                f"{gaps.max():.10g} from the nearest place within the bounds"
            )
    chosen: list[int] = []
    # Starting from the rim finds more points that are far apart.
    index = int(np.argmax(np.where(apart > 0, distances(sample[0]), -1)))
    while apart[index] > 2 * limit * _ROUNDING and len(chosen) <= k:
        chosen.append(int(rows[index]))
        apart = np.minimum(apart, distances(sample[index]))
        index = int(apart.argmax())
    if len(chosen) <= k:
        return
    if k == 0:
        raise ImpossibleError(
            f"max_distance is {limit:.10g}, but the point at row {chosen[0]} is farther than that "
            "from every fixed facility"
        )
    listed = ", ".join(map(str, sorted(chosen)[:8])) + ", ..." * (k >= 8)
    raise ImpossibleError(
        f"max_distance={limit:.10g} needs more than k={k}: the {k + 1} points at rows {listed} are "
        f"more than twice that from each other{', and out of reach of fixed' * bool(len(fixed))}"
    )


def broken_limits(
    loads: Floats, capacities: Floats | None, distances: Floats, limit: float
) -> list[str]:
    broken = []
    if capacities is not None and (over := loads > capacities * _ROUNDING).any():
        worst = np.argmax(loads - capacities)
        broken.append(
            f"capacity is broken at {over.sum()} of {len(loads)} facilities, worst by a load of "
            f"{loads[worst]:.10g} against {capacities[worst]:.10g}"
        )
    if (beyond := distances > limit * _ROUNDING).any():
        broken.append(
            f"max_distance is broken by {beyond.sum()} of {len(distances)} points, worst by "
            f"{distances.max():.10g} against {limit:.10g} at row {distances.argmax()}"
        )
    return broken
