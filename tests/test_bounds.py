"""Each lower bound of the plane's search, against F in long doubles at random places of a box."""

import itertools

import numpy as np
import pytest

import gwfast
import oracle
from audit_cases import large_case, small_case
from gwcore.probes import Probe
from gwfast._names import LOSSES


def probe_of(case):
    """Drop the bounds, and move the data to where working units are the caller's."""
    size = oracle.extent(case) or 1.0
    scale = 1.0 if 1e-3 < size < 1e3 else 10 / size
    case = case | {
        "points": (case["points"] - case["points"][0]) * scale,
        "radii": case["radii"] * scale + (np.ptp(case["points"], axis=0).min() == 0),
        "a": case["a"] / scale,
        "bounds": None,
    }
    case["radii"][0] = abs(case["radii"][0]) + 1e-3
    if "scale" in case:
        case["scale"] *= scale
    columns = [case[name] for name in ("points", "radii", "weights")]
    model = LOSSES.index(case["loss"]), case["a"], case["p"], case.get("scale", 0)
    return case, Probe(*columns, *model)


def check_boxes(case, kinds, rng, boxes, places):
    """Return how many bounds were of use: within a tenth of the least F seen in their box."""
    case, probe = probe_of(case)
    low, high = oracle.region(case)
    optimum = gwfast.solve(**case, method="newton").x
    corners = np.array(list(itertools.product([-1, 1], repeat=len(low))))
    useful = 0
    for _ in range(boxes):
        anchor = [optimum, optimum, case["points"][0], rng.uniform(low, high)][rng.integers(4)]
        incumbent = optimum if rng.random() < 0.6 else anchor
        half = (high - low).max() * 10 ** rng.uniform(-6, 0) * rng.uniform(0.3, 1, len(low))
        centre = anchor + half * rng.uniform(-1, 1, len(low)) * (rng.random() < 0.8)
        steps = np.vstack([corners, rng.uniform(-1, 1, (places, len(low)))])
        samples = np.clip(np.vstack([anchor, centre + half * steps]), centre - half, centre + half)
        levels = oracle.log_objective(samples.astype(np.longdouble), **case)
        for kind in kinds:
            bound, *kept, tie = probe.box_bound(
                kind, centre - half, centre + half, incumbent, rng.integers(4)
            )
            assert bound <= levels.min(), kind
            cut_off = ((samples < kept[0]) | (samples > kept[1])).any(axis=1)
            assert (levels[cut_off] > tie).all(), kind
            useful += bound > min(levels.min(), tie) - 0.1
    return useful


def small_cases(seeds):
    cases = ((small_case(seed), np.random.default_rng(seed)) for seed in seeds)
    return [(case, rng) for case, rng in cases if case["points"].shape[1] <= 3]


@pytest.mark.parametrize("kind", ["search", "cuts", "patch", "lifted"])
def test_bounds_on_few_points_stay_below_f(kind):
    assert sum(check_boxes(case, [kind], rng, 8, 60) for case, rng in small_cases(range(200))) > 150


@pytest.mark.parametrize("kind", ["search", "summary", "lens"])
def test_bounds_on_many_points_stay_below_f(kind):
    cases = [(large_case(seed, 2001), np.random.default_rng(seed)) for seed in range(24)]
    assert sum(check_boxes(case, [kind], rng, 4, 4) for case, rng in cases) > 20


@pytest.mark.parametrize("scale", [2.0, 15.0])
def test_summaries_stay_below_a_loss_that_is_not_convex(scale):
    model = {"loss": "cauchy", "scale": scale}
    cases = [(large_case(seed, 2001) | model, np.random.default_rng(seed)) for seed in range(30)]
    assert sum(check_boxes(case, ["summary"], rng, 6, 4) for case, rng in cases) > 30


@pytest.mark.parametrize("least_radius", [0, -0.5])
def test_the_summary_of_squares_stays_below_f(least_radius):
    rng = np.random.default_rng(0)
    for d in (2, 3):
        case = {"points": rng.uniform(0, 100, (3000, d)), "weights": rng.lognormal(size=3000)}
        case["points"][0] = -700
        case |= {"radii": rng.uniform(least_radius, 60, 3000), "loss": "squared", "a": 1, "p": 2}
        assert check_boxes(case, ["summary"], rng, 30, 4) > 15


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_cells_of_many_duplicates_claim_no_variance(loss):
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 6.28, 7)
    places = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.normal(40, 0.3, (7, 1))
    rows = rng.integers(7, size=400_000)
    probe = Probe(places[rows], 40.0 + 0 * rows, 1.0 + 0 * rows, LOSSES.index(loss), 1, 2)
    for x in (np.array([0.1, 0.1]), places[0] + 0.5):
        level = oracle.log_objective(
            x.astype(np.longdouble), places, 40, np.bincount(rows), loss=loss
        )
        assert level - 1e-2 < probe.box_bound("summary", x - 1e-9, x + 1e-9, x)[0] <= level
