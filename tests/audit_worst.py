"""Checks the certificates of criterion="max" and loss="hamming" against plain NumPy.

python tests/audit_worst.py 2000          seeds 0 to 1,999 of each; two numbers give a range
"""

import sys
import time
from collections import Counter

import numpy as np

import gwfast
import oracle

GAP = 1e-6
FAULTS = ("false", "wrong fun", "wrong marks", "false tie")


def misses(case, x, offset):
    distances = oracle.distances(x, case["points"], case.get("p", 2))
    return distances - case.get("radii", 0.0) - np.asarray(offset)[..., None]


def log_terms(case, t):
    """Return each ln(w·E), from the sums' oracle at one point with the radius −t."""
    model = {key: case[key] for key in ("loss", "a", "scale") if key in case}
    weights = np.broadcast_to(case.get("weights", 1.0), t.shape)[..., None]
    return oracle.log_objective([0.0], [[0.0]], -t[..., None], weights, **model)


def level(case, x, offset=0.0, slack=0.0):
    """Return ln F, with each miss first shrunk by `slack`."""
    t = misses(case, x, offset)
    t = np.copysign(np.maximum(np.abs(t) - slack, 0), t)
    if case["loss"] != "hamming":
        return log_terms(case, t).max(axis=-1)
    with np.errstate(divide="ignore"):
        return np.log(((np.abs(t) > case["scale"]) * case.get("weights", 1.0)).sum(axis=-1))


def crossings(points, radii, tolerance):
    """Return where the rims of the goals cross in the plane, and one place on each rim."""
    rims = np.concatenate([radii + tolerance, radii - tolerance])
    centres = np.tile(points[:, 0] + 1j * points[:, 1], 2)[rims > 0]
    rims = rims[rims > 0]
    i, j = np.nonzero(centres[:, None] != centres)
    apart = np.abs(centres[j] - centres[i])
    along = (apart**2 + rims[i] ** 2 - rims[j] ** 2) / (2 * apart)
    across = np.sqrt(np.maximum(rims[i] ** 2 - along**2, 0))
    places = centres[i] + (along + 1j * across) * (centres[j] - centres[i]) / apart
    places = np.concatenate([places, centres + rims, points[:, 0] + 1j * points[:, 1]])
    return np.column_stack([places.real, places.imag])


def offset_limits(case):
    offset = case.get("offset", 0.0)
    return (-np.inf, np.inf) if offset == "free" else np.broadcast_to(offset, 2)


def rivals(case, start, rng):
    """Return places and offsets from a random search. For hamming, each fits some of the goals."""
    (n, d), extent, limits = case["points"].shape, oracle.extent(case), offset_limits(case)
    low, high = oracle.region(case)
    x = rng.uniform(low, high, (48, d))
    if limits[0] < limits[1]:
        x += rng.normal(size=x.shape) * extent * 10 ** rng.uniform(-2, 2, (48, 1))
        unbounded = np.tile([-np.inf, np.inf], (d, 1))
        low, high = np.transpose(unbounded if case["bounds"] is None else case["bounds"])
    x[:4] = start
    chosen = rng.random((48, 1, n)) < rng.uniform(0.1, 1.1, (48, 1, 1))

    def place(state):  # the last coordinate is the offset, less the mean residual
        x = np.clip(state[..., :d], low, high)
        return x, np.clip(state[..., d] + misses(case, x, 0.0).mean(axis=-1), *limits)

    def cost(state):
        if case["loss"] == "hamming":
            return (np.abs(misses(case, *place(state))) * chosen).max(axis=-1)
        return level(case, *place(state))

    state, rows = np.column_stack([x, np.zeros(48)]), np.arange(48)
    costs, steps = cost(state[:, None])[:, 0], np.full(48, 0.2 * extent)
    steps[:3] *= [1e-5, 1e-3, 1e-1]
    for _ in range(50):
        moves = rng.normal(size=(48, 6, d + 1))
        moves[:, :2] = np.round(moves[:, :2])  # the kinks of p = 1 and ∞ lie along such steps
        trials = state[:, None] + steps[:, None, None] * moves
        trial_costs = cost(trials)
        best = trial_costs.argmin(axis=1)
        better = trial_costs[rows, best] < costs
        state[better], costs[better] = trials[rows, best][better], trial_costs[rows, best][better]
        steps *= np.where(better, 1.3, 0.6)
    x, offsets = place(state)
    if case["loss"] == "hamming" and d == 2 and case["p"] == 2 and limits[0] == limits[1]:
        more = crossings(case["points"], case["radii"] + limits[0], case["scale"] * (1 - 1e-6))
        x = np.vstack([x, np.clip(more, low, high)])
        offsets = np.append(offsets, np.full(len(more), limits[0]))
    return x, offsets


def draw(seed, hamming):
    losses = (*oracle.LOSSES, "absolute", "huber")
    case = oracle.random_case(seed, dimensions=(1, 2, 2, 2, 2, 3, 3, 3, 5), losses=losses)
    rng, extent = np.random.default_rng([seed, 1]), oracle.extent(case) or 1.0
    if hamming:
        del case["a"]
        case |= {"loss": "hamming", "scale": extent * 10 ** rng.uniform(-3, -0.3)}
    else:
        case["criterion"] = "max"
    if rng.random() < 0.25:
        limits = tuple(np.sort(rng.uniform(-1, 3, 2)) * extent)
        case["offset"] = ["free", "free", limits, (limits[0], np.inf)][rng.integers(4)]
    return case


def faults(case, result, rng):
    """Yield each kind of fault, with its evidence."""
    exact = case | {"points": case["points"].astype(np.longdouble)}
    x, offsets = rivals(case, result.x, rng)
    if "in their plane" in result.message:
        x = np.where(np.ptp(case["points"], axis=0) == 0, result.x, x)
    reached = level(exact, x, offsets)
    lowest, place = reached.min(), x[reached.argmin()].tolist()
    slack = oracle.position_slack(case, 1e-13) + 1e-13 * abs(result.offset)
    claimed, most = (level(exact, result.x, result.offset, each) for each in (slack, -slack))
    if not claimed - 1e-9 <= result.log_fun <= most + 1e-9 and most > -np.inf:
        yield "wrong fun", f"ln F = {result.log_fun}, but it is {claimed}"
    if result.lower_bound > 0 and np.log(np.longdouble(result.lower_bound)) > lowest:
        yield "false", f"the bound is {result.lower_bound!r}, but ln F = {lowest} at {place}"
    elif result.certified and claimed > lowest + GAP:
        yield "false", f"certified ln F = {claimed}, but it is {lowest} at {place}"
    t = misses(exact, result.x, result.offset)
    if case["loss"] == "hamming":
        if result.missed.tolist() != np.flatnonzero(np.abs(t) > case["scale"]).tolist():
            yield "wrong marks", f"{result.missed} are not the goals that are missed"
    elif result.certified:
        swollen = log_terms(case, t + np.copysign(1e4 * slack, t))[result.deciding]
        if not ((len(swollen) and swollen.min() >= claimed - 1e-5) or claimed == -np.inf):
            yield "wrong marks", f"{result.deciding} do not reach the max"
    if result.certified and len(result.alternatives) and "offset" not in case:
        listed = level(exact, result.alternatives, 0.0, 1e4 * slack).max()
        if listed > result.log_fun + 2 * GAP:
            yield "false tie", f"ln F = {result.log_fun}, but {listed} at an alternative"


def outcome_of(result):
    if result.certified:
        return "certified"
    reasons = {"several starts": "above three dimensions", "infinity": "at infinity"}
    reasons["under this norm"] = "far field open"
    return next((kind for words, kind in reasons.items() if words in result.message), "proof lost")


def audit(seeds, hamming, **options):
    """Return the tally, and print the seed of every fault and every lost proof."""
    tally = Counter()
    for seed in seeds:
        case = draw(seed, hamming)
        result = gwfast.solve(**case, **options, workers=1)
        found = faults(case, result, np.random.default_rng(seed))
        for kind, evidence in [(outcome_of(result), result.message), *found]:
            tally[kind] += 1
            if kind in (*FAULTS, "proof lost"):
                shape = f"{case['points'].shape}, {case['loss']}, p = {case['p']:g}"
                print(f"draw({seed}, {hamming}) {shape}: {kind}: {evidence}", flush=True)
    return tally


def main():
    seeds = range(*map(int, sys.argv[1:]))
    tallies = {"max": audit(seeds, hamming=False), "hamming": audit(seeds, hamming=True)}
    for name, tally in tallies.items():
        print(name, {**dict.fromkeys(FAULTS, 0), **tally})
    print(f"in {time.process_time():.0f} s of CPU")
    return any(tally[kind] for tally in tallies.values() for kind in FAULTS)


if __name__ == "__main__":
    sys.exit(main())
