"""The objective, random instances and a global search in plain NumPy, independent of gwfast."""

import numpy as np

NORMS = (1, 1.01, 1.3, 1.5, 2, 3, 7, 60, np.inf)
LOSSES = ("linex", "squared", "absolute")
SCALED = ("huber", "cauchy")


def distances(x, points, p):
    offsets = np.abs(np.asarray(x)[..., None, :] - points)
    most = offsets.max(axis=-1)
    if p == np.inf:
        return most
    ratios = offsets / np.where(most > 0, most, 1)[..., None]
    return most * (ratios**p).sum(axis=-1) ** (1 / p)


def log_objective(
    x,
    points,
    radii=0.0,
    weights=1.0,
    *,
    loss="linex",
    a=1.0,
    b=1.0,
    p=2.0,
    bounds=None,
    slack=0.0,
    scale=None,
):
    """Return ln F at each x, with every residual first moved `slack` towards zero."""
    t = distances(x, np.asarray(points, float), p) - radii
    t = np.copysign(np.maximum(np.abs(t) - slack, 0), t)
    with np.errstate(all="ignore"):
        if loss == "linex":
            u = a * t
            series = np.log(0.5 + u / 6 * (1 + u / 4 * (1 + u / 5 * (1 + u / 6 * (1 + u / 7)))))
            small = series + 2 * (np.log(abs(a)) + np.log(np.abs(t)))
            terms = np.where(np.abs(u) < 1e-2, small, np.log(np.expm1(u) - u))
            terms = np.log(b) + np.where(u > 60, u, terms)
        elif loss == "huber":
            inner = np.minimum(np.abs(t), scale)
            terms = np.log(inner) + np.log(2 * np.abs(t) - inner)
        elif loss == "cauchy":
            terms = 2 * np.log(scale) + np.log(np.logaddexp(0, 2 * np.log(np.abs(t) / scale)))
        else:
            terms = (2 if loss == "squared" else 1) * np.log(np.abs(t))
        terms = terms + np.log(weights)
        top = terms.max(axis=-1, keepdims=True)
        top = np.where(np.isfinite(top), top, 0)
        return np.log(np.exp(terms - top).sum(axis=-1)) + top[..., 0]


def region(case):
    """Return the corners of a box that holds a global minimum."""
    points = np.asarray(case["points"], float)
    reach = np.maximum(np.broadcast_to(case.get("radii", 0.0), len(points)), 0)[:, None]
    low, high = (points - reach).min(axis=0), (points + reach).max(axis=0)
    if case.get("bounds") is None:
        return low, high
    lower, upper = np.transpose(case["bounds"])
    return np.clip(low, lower, upper), np.clip(high, lower, upper)


def extent(case):
    return np.ptp(case["points"], axis=0).max() + np.abs(case.get("radii", 0.0)).max()


def position_slack(case, share=1e-9):
    return share * extent(case) + 8 * np.spacing(np.abs(case["points"]).max())


def random_search(case, starts, first_step, rng, rounds):
    """Improve each start by random steps that grow on success and shrink on failure."""
    low, high = region(case)
    x, levels = starts.copy(), log_objective(starts, **case)
    steps, rows = np.full(len(x), float(first_step)), np.arange(len(x))
    for _ in range(rounds):
        moves = rng.normal(size=(len(x), 6, x.shape[1]))
        moves[:, :2] = np.round(moves[:, :2])  # the kinks of p = 1 and ∞ lie along such steps
        trials = np.clip(x[:, None] + steps[:, None, None] * moves, low, high)
        trial_levels = log_objective(trials, **case)
        best = trial_levels.argmin(axis=1)
        better = trial_levels[rows, best] < levels
        x[better], levels[better] = trials[rows, best][better], trial_levels[rows, best][better]
        steps *= np.where(better, 1.3, 0.6)
    return x, levels


def multistart(case, rng):
    """Return the lowest ln F found from the best of many random points."""
    low, high = region(case)
    samples = rng.uniform(low, high, (400, len(low)))
    order = log_objective(samples, **case).argsort()
    starts = samples[np.append(order[:8], order[8::40])]
    x, levels = random_search(case, starts, 0.1 * extent(case), rng, 30)
    return random_search(case, x[levels.argsort()[:3]], 1e-3 * extent(case), rng, 50)[1].min()


def is_local_minimum(case, x, share=1e-9):
    """Return whether no point near x is lower, to within a relative `share` of F and position."""
    rng = np.random.default_rng(0)
    low, high = region(case)
    steps = rng.normal(size=(600, len(x))) * 10 ** rng.uniform(-8, -5, (600, 1)) * extent(case)
    rounding = np.spacing(extent(case))  # a heavy term must not vanish by luck
    lowest = log_objective(np.clip(x + steps, low, high), **case, slack=-rounding).min()
    return log_objective(x, **case, slack=position_slack(case, share)) <= lowest + share


def random_case(seed, *, dimensions=(1, 2, 2, 2, 3, 3), moved=True, losses=LOSSES):
    """Return the arguments of a solve, drawn across losses, norms, layouts and scales."""
    rng = np.random.default_rng(seed)
    n, d = rng.choice([1, 2, 3, 4, 5, 8, 13, 30]), rng.choice(dimensions)
    p = 2 if rng.random() < 0.35 else rng.choice(NORMS)
    points = rng.uniform(0, 10, (n, d))
    if rng.random() < 0.25:  # a grid makes duplicates, and kinks that coincide
        points = np.round(points / 2.5) * 2.5
    if d > 1 and rng.random() < 0.1:
        points[:, -1] = 5
    ranges = distances(rng.uniform(-3, 13, d), points, p)
    radii = [
        np.zeros(n),
        rng.uniform(-2, 2, n),
        rng.uniform(0, 3, n),
        rng.uniform(3, 12, n),
        ranges,
        ranges + rng.normal(size=n) * 10 ** rng.uniform(-6, 0),
    ][rng.integers(6)]
    weights = [np.ones(n), rng.integers(1, 4, n) * 1.0, 10 ** rng.uniform(-2, 2, n)]
    scale, offset, bounds = 1.0, np.zeros(d), None
    if moved and rng.random() < 0.4:
        scale = 10 ** rng.uniform(-20, 20)
        offset = scale * rng.normal(size=d) * 10 ** rng.uniform(0, 6)
    if moved and rng.random() < 0.2:
        bounds = np.sort(rng.uniform(-5, 15, (d, 2)))
        if rng.random() < 0.3:
            bounds[0, 1] = bounds[0, 0]
        bounds = bounds * scale + offset[:, None]
    case = {
        "points": points * scale + offset,
        "radii": radii * scale,
        "weights": weights[rng.integers(3)],
        "loss": str(rng.choice(losses)),
        "a": rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 3) / scale,
        "p": float(p),
        "bounds": bounds,
    }
    if case["loss"] in SCALED:
        case["scale"] = scale * 10 ** rng.uniform(-3, 1.5)
    return case
