"""F at its best offset, random positioning problems and a global search, in plain NumPy."""

import numpy as np

from oracle import distances

LOSSES = ("squared", "absolute", "linex", "huber", "cauchy")
FREE = (-np.inf, np.inf)


def penalties(t, case):
    loss, scale = case["loss"], case.get("scale")
    if loss == "linex":
        return np.expm1(case.get("a", 1.0) * t) - case.get("a", 1.0) * t
    if loss == "huber":
        return np.where(np.abs(t) <= scale, t * t, 2 * scale * np.abs(t) - scale**2)
    if loss == "cauchy":
        return scale**2 * np.log1p((t / scale) ** 2)
    return t * t if loss == "squared" else np.abs(t)


def total(misses, offsets, case):
    with np.errstate(over="ignore"):
        return (case.get("weights", 1.0) * penalties(misses - offsets[..., None], case)).sum(-1)


def limits(case):
    return FREE if case["offset"] == "free" else np.broadcast_to(case["offset"], 2)


def best_offsets(misses, case, rounds=4):
    """Return F and the offset for each row of d − r. Under a scale, `rounds` sets the accuracy."""
    low, high = limits(case)
    weights = np.broadcast_to(case.get("weights", 1.0), misses.shape[-1])
    misses = misses[..., None, :]
    if low == high:
        offsets = np.full(misses.shape[:-1], low)
    elif case["loss"] == "squared":
        offsets = np.average(misses, axis=-1, weights=weights)
    elif case["loss"] == "linex":
        a = case.get("a", 1.0)
        top = (a * misses).max(axis=-1)
        offsets = (top + np.log(np.average(np.exp(a * misses - top[..., None]), -1, weights))) / a
    else:
        offsets = misses[..., 0, :]
        for _ in range(rounds if "scale" in case else 0):  # reweighted means, from each miss
            size = np.abs(misses - offsets[..., None]) / case["scale"]
            trust = weights / (np.maximum(size, 1) if case["loss"] == "huber" else 1 + size**2)
            offsets = np.clip((trust * misses).sum(axis=-1) / trust.sum(axis=-1), low, high)
    offsets = np.clip(offsets, low, high)
    values = total(misses, offsets, case)
    best = values.argmin(axis=-1)[..., None]
    return np.take_along_axis(values, best, -1)[..., 0], np.take_along_axis(offsets, best, -1)[
        ..., 0
    ]


def misses_at(x, case):
    return distances(x, case["points"], case.get("p", 2)) - case["radii"]


def profile(x, case, rounds=4):
    return best_offsets(misses_at(x, case), case, rounds)[0]


def random_case(seed, loss=None, p=None, offset=None):
    """Draw ranges with noise, an offset and perhaps wild values, near the points or far away."""
    rng = np.random.default_rng(seed)
    d = rng.choice([2, 2, 3])
    n = d + rng.integers(2, 7)
    case = {
        "loss": loss or rng.choice(LOSSES).item(),
        "p": p or rng.choice([2, 2, 2, 2, 2, 2, 1, 1.5, 3, np.inf]).item(),
        "weights": rng.choice([np.ones(n), rng.uniform(0.2, 3, n)]),
    }
    target = rng.normal(size=d) * rng.choice([2, 5, 30])
    noise = rng.choice([0.003, 0.1, 1]) * rng.normal(size=n)
    noise[rng.random(n) < rng.choice([0, 0.25])] += rng.uniform(-5, 30)
    points = rng.uniform(-10, 10, (n, d)) * np.r_[np.ones(d - 1), rng.choice([1, 0.2])]
    bias = rng.uniform(-5, 5)
    kinds = ["free", "free", "free", (0.0, np.inf), (-np.inf, 3.0), (-2.0, 2.0), (-50.0, 80.0)]
    case["offset"] = kinds[rng.integers(len(kinds))] if offset is None else offset
    if case["offset"] != 0 and rng.random() < 0.3:  # a piece of a sphere
        lengths = distances(target, points, case["p"])
        points = target + (points - target) * ((lengths.mean() + noise) / lengths)[:, None]
        case["radii"] = np.zeros(n)
    else:
        case["radii"] = distances(target, points, case["p"]) + noise - bias * (case["offset"] != 0)
    case["points"] = points
    if case["loss"] == "linex":
        case["a"] = rng.choice([-1, 0.2, 1, 4]).item()
    if case["loss"] in ("huber", "cauchy"):
        case["scale"] = rng.choice([0.05, 0.3, 2]).item()
    if rng.random() < 0.25:
        sides = [(-np.inf, 1.0), (-3.0, 4.0), (0.5, 0.5), (12.0, np.inf)]
        case["bounds"] = [FREE] * (d - 1) + [sides[rng.integers(4)]]
    return case


def search(case, rng, starts=1500, kept=12, rounds=50):
    """Return good places and their F: the best of a wide scatter, improved by random steps."""
    d = case["points"].shape[1]
    low, high = np.transpose(case.get("bounds", [FREE] * d))
    sizes = np.ptp(case["points"], axis=0).max() * rng.choice([0.3, 0.5, 1, 3, 30], (starts, 1))
    x = np.clip(case["points"].mean(axis=0) + sizes * rng.normal(size=(starts, d)), low, high)
    values = profile(x, case, 1)
    best = values.argsort()[:kept]
    x, values, steps, rows = x[best], values[best], 0.1 * sizes[best, 0], np.arange(kept)
    for _ in range(rounds):
        moves = steps[:, None, None] * rng.normal(size=(kept, 8, d))
        trials = np.clip(x[:, None] + moves, np.maximum(low, -1e5), np.minimum(high, 1e5))
        reached = profile(trials, case, 3)
        best = reached.argmin(axis=1)
        better = reached[rows, best] < values
        x[better], values[better] = trials[rows, best][better], reached[rows, best][better]
        steps *= np.where(better, 1.2, 0.5)
    return x, values
