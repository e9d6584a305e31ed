"""The audit's seeded instances."""

import numpy as np

import oracle

LOSSES = ("linex", "squared", "absolute", "huber", "cauchy")


def with_loss(case, rng, length):
    loss = str(rng.choice(LOSSES))
    case = {name: value for name, value in case.items() if name != "scale"} | {"loss": loss}
    if loss in ("huber", "cauchy"):
        case["scale"] = length * 10 ** rng.uniform(-3, 0.3)
    return case


def small_case(seed):
    """Return up to 30 points. A fifth are a few close anchors with a distant tag."""
    rng = np.random.default_rng([1, seed])
    if rng.random() < 0.8:
        case = oracle.random_case(seed, dimensions=(1, 2, 2, 2, 2, 3, 3, 3, 5))
        return with_loss(case, rng, oracle.extent(case) or 1.0)
    d = rng.integers(2, 4)
    n = d + rng.integers(4)
    anchors = rng.uniform(0, 2, (n, d))
    anchors[:, -1] *= rng.choice([1, 1, 0.05, 0])
    tag = rng.normal(size=d) * 10 ** rng.uniform(0, 1.7)
    ranges = oracle.distances(tag, anchors, 2) + rng.normal(0, 10 ** rng.uniform(-4, -0.5), n)
    ranges[0] += rng.exponential(3) * (rng.random() < 0.2)
    case = {"points": anchors, "radii": ranges, "weights": np.ones(n), "p": 2.0, "bounds": None}
    return with_loss(case | {"a": rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 1)}, rng, 1.0)


def _scatter(rng, n, d):
    shape = rng.integers(4)
    if shape == 0:
        return rng.uniform(0, 100, (n, d))
    if shape == 1:  # towns
        town = rng.choice(8, n, p=rng.dirichlet(np.ones(8)))
        spread = 10 ** rng.uniform(-1, 1, (8, 1))
        return rng.uniform(0, 100, (8, d))[town] + spread[town] * rng.normal(size=(n, d))
    if shape == 2:  # part of a shell
        rays = rng.normal(size=(n, d)) + rng.uniform(0, 2, d)
        return 50 + rng.normal(40, 0.5, (n, 1)) * rays / np.linalg.norm(rays, axis=1)[:, None]
    return 50 + rng.standard_t(3, (n, d)) * 10 ** rng.uniform(0, 1, d)


def _goals(rng, points, p):
    n, d = points.shape
    kind = rng.integers(7)
    if kind < 5:
        return rng.uniform(*[(0, 0), (1, 3), (5, 20), (30, 90), (40, 40)][kind], n)
    # Ranges to one target, or to either of two.
    targets = rng.uniform(0, 100, (kind - 4, d))
    ranges = oracle.distances(targets, points, p)[rng.integers(len(targets), size=n), np.arange(n)]
    late = (rng.random(n) < 0.1) * rng.exponential(20, n) * rng.integers(2)
    return ranges + rng.normal(0, 10 ** rng.uniform(-3, 0), n) + late


def large_case(seed, most=200_000):
    """Return 2,000 to `most` points, with any of the traits that could mislead a summary."""
    rng = np.random.default_rng([2, seed])
    n, d = int(2000 * (most / 2000) ** rng.random()) // 2 * 2, rng.choice([1, 2, 2, 2, 2, 3, 3])
    p = 2.0 if rng.random() < 0.55 else float(rng.choice([1, np.inf, *oracle.NORMS]))
    heavy, tied, duplicated, ordered, moved, bounded = rng.random(6) < [
        0.4,
        0.4,
        0.3,
        0.4,
        0.3,
        0.15,
    ]
    points = _scatter(rng, n, d)
    if duplicated:
        points = points[rng.integers(int(10 ** rng.uniform(0.7, 3)), size=n)]
    if tied:
        points[:, -1] = 50 + (points[:, -1] - 50) * rng.choice([0.02, 0.2])
    radii = _goals(rng, points, p)
    weights = [np.ones(n), rng.uniform(1, 3, n), rng.lognormal(0, 1.5, n)][rng.integers(3)]
    if heavy:
        rows = rng.integers(n // 2 if tied else n, size=rng.integers(1, 6))
        weights[rows] = weights.sum() * 10 ** rng.uniform(-1.5, 1, len(rows))
    if tied:  # one half mirrors the other, and is heavier by a little
        half = n // 2
        points[half:], radii[half:] = points[:half], radii[:half]
        points[half:, -1] = 100 - points[:half, -1]
        weights[half:] = weights[:half]
        weights[points[:, -1] > 50] *= 1 + 10 ** rng.uniform(-8, -2)
    order = rng.permutation(n)
    if ordered:
        order = [points[:, 0], points[:, -1], radii, weights][rng.integers(4)].argsort()
    offset = moved * 1e7 * rng.choice([-1, 1], d)
    bounds = np.sort(rng.uniform(-30, 130, (d, 2))) + offset[:, None] if bounded else None
    case = {"points": points[order] + offset, "radii": radii[order], "weights": weights[order]}
    case |= {"a": rng.choice([-1, 1]) * 10 ** rng.uniform(-2.3, 0.3), "p": p, "bounds": bounds}
    return with_loss(case, rng, 30.0)
