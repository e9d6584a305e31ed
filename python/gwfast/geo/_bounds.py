"""Lower bounds on F that hold on the ellipsoid, as levels."""

import math

import numpy as np

from gwfast._arrays import Floats
from gwfast.geo._objective import ROUNDING, Survey, level_of, round_down

_MOST_KINKS = 3
_BISECTIONS = 5


def bound_disc(survey: Survey, radius: float, best: Survey, enough: float = math.inf) -> float:
    """Bound F within `radius` of the surveyed place. A bound above `enough` ends the work."""
    objective = survey.objective
    bound = survey.least_level(radius + objective.errors)  # no distance changes by more
    if bound <= enough:
        bound = max(bound, _tangent_bound(survey, radius, survey))
    # A steep linex is nearly a maximum, and only at the optimum do its slopes balance.
    is_steep = objective.loss == "linex" and abs(objective.model["a"]) * best.spacing > 1
    if bound <= enough and is_steep and best is not survey:
        bound = max(bound, _tangent_bound(survey, radius, best))
    return bound


def _tangent_bound(survey: Survey, radius: float, touching: Survey) -> float:
    """Use E(t) ≥ E(t₀) + E′(t₀)·(t − t₀), with the t₀ of `touching`, at s from the centre.

    Bounding each distance leaves value + rate·s − bend·s²/2. That is concave, so it is least at
    s = 0 or s = radius.
    """
    slopes, changes = touching.slopes, survey.residuals - touching.residuals
    value = touching.penalties.sum() + (slopes * changes).sum()
    if survey.objective.loss == "absolute" and survey.objective.has_goal_circles:
        slopes = _balance_kinks(survey, radius)
        value = (slopes * survey.residuals).sum()
    sizes, bends, underfoot = np.abs(slopes), _bends(survey, slopes, radius), survey.underfoot
    # Where the bend would cost more, a distance is only taken to change by at most s.
    curved = (bends * radius < 2) & ~underfoot
    cones = np.where(underfoot, slopes, -sizes)[~curved].sum()
    rate = cones - math.hypot(*survey.gradient(slopes * curved))
    bend = (sizes[curved] * bends[curved]).sum()
    slack = survey.objective.errors + ROUNDING * (radius + np.abs(changes))
    error = (sizes * slack).sum() + ROUNDING * touching.penalties.sum()
    least = value + min(0.0, rate * radius - bend * radius**2 / 2) - error
    return round_down(level_of(least, touching.shift))


def _bends(survey: Survey, slopes: Floats, radius: float) -> Floats:
    """Return k such that each distance stays within k·s²/2 of its tangent, on the side that counts.

    The ellipsoid's curvature is in (0, 1/b²]. By comparison with the plane, k = 1/d above the
    tangent. By comparison with a sphere, k = max(0, −cot((d + radius)/b))/b below it.
    """
    earth, distances = survey.objective.earth, survey.distances
    bends = np.zeros(distances.size)
    farthest = distances + radius
    if farthest.max() > earth.convex_range:
        beyond = np.clip(farthest - earth.convex_range, 0, earth.convex_range)
        bends = np.tan(beyond / earth.minor) / earth.minor
        bends[farthest >= earth.smooth_range] = np.inf
    return np.where(slopes < 0, 1 / np.maximum(distances, earth.error / 4), bends)


def _balance_kinks(survey: Survey, radius: float) -> Floats:
    """Choose better slopes for goal circles that cross the disc: w·|t| ≥ q·t for any |q| ≤ w.

    Each in turn gets the q that maximises q·t − radius·‖gradient‖. Without this, a minimum that
    lies along one circle takes a hundred times the cells.
    """
    slopes, limits = survey.slopes.copy(), np.abs(survey.slopes)
    stakes = limits * (radius - np.abs(survey.residuals))
    crossing = np.flatnonzero(stakes > 0)
    gradient = survey.gradient(slopes)
    for index in crossing[np.argsort(-stakes[crossing])[:_MOST_KINKS]]:
        outward, residual = -survey.headings[:, index], survey.residuals[index]
        others = gradient - slopes[index] * outward
        across = abs(others[0] * outward[1] - others[1] * outward[0])
        best = across * math.tan(math.asin(residual / radius)) - others @ outward
        slopes[index] = min(max(best, -limits[index]), limits[index])
        gradient = others + slopes[index] * outward
    return slopes


def bound_bowl(survey: Survey, radius: float, gap: float) -> float | None:
    """Bound F within `radius` of a minimum, if F provably curves upwards all over that disc.

    At s from the centre, a distance changes by Δ = g·s + ε, with |g| ≤ 1 and 0 ≤ ε ≤ s²/2d.
    So Δ² ≥ s²·((1 − ρ)·g² − ρ), with ρ = radius/2d. Putting that into
    E(t + Δ) ≥ E(t) + E′(t)·Δ + min E″·Δ²/2 leaves F ≥ value − rate·s + rise·s²/2.
    """
    objective, slopes, headings = survey.objective, survey.slopes, survey.headings
    if survey.distances.max() + radius > objective.earth.convex_range:
        return None
    shares = radius / 2 / np.maximum(survey.distances, radius)
    stiffness = np.where(shares < 1 / 3, survey.least_curvatures(radius + objective.errors), 0)
    rise = np.linalg.eigvalsh((headings * (stiffness * (1 - shares))) @ headings.T)[0]
    rise -= (stiffness * (shares + ROUNDING * slopes.size)).sum()
    rise -= (1 + ROUNDING) * (np.abs(slopes) * _bends(survey, slopes, radius)).sum()
    value = survey.penalties.sum()
    if not rise * (survey.spacing / 32) ** 2 / 2 > gap * value:  # too flat to rule out a tie
        return None
    rate = math.hypot(*survey.gradient(slopes))
    rate += (ROUNDING * np.abs(slopes) + stiffness * objective.errors).sum()
    error = (np.abs(slopes) * objective.errors).sum() + ROUNDING * value
    return round_down(level_of(value - rate * (rate / rise) / 2 - error, survey.shift))


def confine(survey: Survey, level: float) -> float:
    """Return a distance from the surveyed place beyond which F is above `level`.

    At a distance s, every residual is at least s − d − r.
    """
    objective = survey.objective
    reaches = survey.distances + objective.radii + objective.errors

    def excludes(distance: float) -> bool:
        return round_down(objective.total(np.maximum(distance - reaches, 0))[1]) > level

    low, high = 0.0, survey.spacing
    while not excludes(high):
        if high >= objective.earth.longest:
            return objective.earth.longest
        low, high = high, 2 * high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if excludes(middle) else (middle, high)
    return high
