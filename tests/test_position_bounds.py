"""The bounds for a free offset and for Cauchy's loss stay below F, and close in on it."""

import numpy as np
import pytest

import offset_oracle as oracle
from gwcore.probes import Probe
from gwfast._names import LOSSES
from oracle import distances


def probe_of(case):
    model = LOSSES.index(case["loss"]), case.get("a", 1), case["p"], case.get("scale", 0)
    data = case["points"], case["radii"], case["weights"]
    return Probe(*data, *model, offset=tuple(oracle.limits(case)))


def draw_box(case, note, width, rng):
    """Return a box in the search's coordinates, and F at places all over it, corners included."""
    points, d = case["points"], case["points"].shape[1]
    origin, reach = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0) / 2
    low, high = oracle.limits(case)
    if note == 0:
        centre, half = rng.uniform(-12, 12, d), 10 * width * rng.uniform(0.3, 1, d)
    else:
        face, sign = (note - 1) // 2, (-1) ** note
        near = 3 * distances(reach, np.zeros((1, d)), min(case["p"], 2))[0]
        near += max(0, low + case["radii"].max())
        half = width * rng.uniform(0.3, 1, d)
        centre = rng.uniform(half - 1, 1 - half)
        half[face] /= 2 * near
        centre[face] = rng.choice([half[face], rng.uniform(half[face], 1 / near - half[face])])
    shares = np.clip(rng.uniform(-1.5, 1.5, (200, d + 1)), -0.999, 0.999).astype(np.longdouble)
    sides = np.vstack([centre, centre + half * shares[:, :d]])
    norms = np.zeros(len(sides))
    if note > 0:
        sides = origin + np.where(np.arange(d) == face, sign, sides) / sides[:, [face]]
        norms = distances(sides, origin[None], case["p"])[:, 0]
    misses = oracle.misses_at(sides, case)
    # Where every miss is positive whatever the offset, the search need not look.
    wanted = (np.abs(sides - origin) <= reach + high + case["radii"].max()).all(axis=1) | (
        note == 0
    )
    if case["loss"] != "cauchy" or low == high:
        return centre - half, centre + half, oracle.best_offsets(misses, case, 20)[0][wanted]
    middle = np.clip(rng.choice(misses[0]), low + 5 * width, high - 5 * width) - norms[0]
    offsets = norms + middle + 5 * width * np.r_[0, shares[:, d]]
    values = oracle.total(misses, offsets, case)[wanted & (low <= offsets) & (offsets <= high)]
    return (
        np.r_[centre - half, middle - 5 * width],
        np.r_[centre + half, middle + 5 * width],
        values,
    )


@pytest.mark.parametrize("loss", [*oracle.LOSSES, "cauchy, fixed"])
@pytest.mark.parametrize("p", [2, 1.5, 3, 1, np.inf])
def test_bounds_stay_below_f(loss, p):
    rng, shortfalls = np.random.default_rng(0), []
    for seed in range(60 if p == 2 else 15):
        case = oracle.random_case(seed, loss.split(",")[0], p, 0 if "fixed" in loss else None)
        case["radii"] = case["radii"] - case["radii"].mean()  # or the core shifts the offset
        probe, has_far_field = probe_of(case), 1 < p < np.inf and "fixed" not in loss
        for width in (0.3, 0.03, 1e-4):
            note = rng.integers(1, 5) if has_far_field and seed % 2 else 0
            low, high, values = draw_box(case, note, width, rng)
            bound = np.exp(min(probe.position_bound(low, high, note), 700))
            if len(values) and np.isfinite(values.min()):
                assert bound <= values.min() * (1 + 1e-9), (seed, width)
                shortfalls += [1 - bound / values.min()] * (width == 1e-4)
    assert np.median(shortfalls) < 1e-3


@pytest.mark.parametrize("d", [2, 3])
def test_polar_bounds_stay_below_f(d):
    rng, shortfalls = np.random.default_rng(d), []
    for _ in range(500):
        points = rng.uniform(-1, 1, (rng.integers(2, 7), d)) * rng.uniform(0.1, 1, d)
        origin, radius = (points.min(0) + points.max(0)) / 2, np.linalg.norm(np.ptp(points, 0)) / 2
        note, width = rng.integers(1, 2 * d + 1), float(rng.choice([1, 0.3, 0.03, 1e-4]))
        face, half = (note - 1) // 2, width * rng.uniform(0.3, 1, d)
        centre = rng.uniform(half - 1, 1 - half)
        half[face] *= rng.choice([1e-3, 1]) * radius
        centre[face] = radius * rng.choice([6.5, 30, 1000])
        shares = np.clip(rng.uniform(-1.5, 1.5, (200, d)), -1, 1).astype(np.longdouble)
        sides = centre + half * shares
        rays = np.where(np.arange(d) == face, (-1) ** note, sides)
        places = origin + rays * sides[:, [face]] / np.linalg.norm(rays, axis=1, keepdims=True)
        lengths, scale = distances(places, points, 2), radius * 10 ** rng.uniform(-2, 0)
        radii = lengths[0].astype(float) + scale * rng.normal(size=len(points))
        least = (scale**2 * np.log1p(((lengths - radii) / scale) ** 2)).sum(axis=1).min()
        probe = Probe(points, radii, np.ones(len(radii)), LOSSES.index("cauchy"), 1, 2, scale)
        bound = np.exp(probe.position_bound(centre - half, centre + half, note))
        # Otherwise the box may lie outside the hull, or the search not be polar.
        if np.abs(places[0] - points[0]).max() < radii[0] and radii.mean() > 4.1 * radius:
            assert bound <= least * (1 + 1e-9)
            shortfalls += [1 - bound / least] * (width == 1e-4)
    assert np.median(shortfalls) < 1e-3
