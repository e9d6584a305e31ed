"""The k-centre problem and maximal covering, against enumerations of circles."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwfast
from locate_reference import best_split, distance_table, judge, sample, solved


def circumcentres(points):
    """Return the centres of the smallest circles through each one, two and three points."""
    centres = [(a + b) / 2 for a, b in itertools.combinations_with_replacement(points, 2)]
    for a, b, c in itertools.combinations(points, 3):
        centres.append(
            np.linalg.solve(2 * np.array([b - a, c - a]), [b @ b - a @ a, c @ c - a @ a])
        )
    return np.array(centres)


def crossings(points, radius):
    """Return the points, and where the circles of this radius around them cross."""
    places = list(points)
    for a, b in itertools.permutations(points, 2):
        half = np.hypot(*(b - a)) / 2
        if half < radius:
            across = np.array([a[1] - b[1], b[0] - a[0]]) / (2 * half)
            places.append((a + b) / 2 + across * np.sqrt(radius**2 - half**2))
    return np.array(places)


@pytest.mark.parametrize("seed", range(2))
def test_two_centres_match_the_best_pair_of_circles(seed):
    points = sample(seed, 13)[0]
    plan = gwfast.locate(points, 2, criterion="max")
    judge(plan, distance_table(points, plan.x), criterion="max")
    table = distance_table(points, circumcentres(points)).T
    assert plan.fun == pytest.approx(np.minimum(table[:, None], table).max(axis=2).min(), rel=1e-10)


@pytest.mark.parametrize(
    ("d", "radius", "model"),
    [
        (2, 0, {"loss": "squared", "p": 1}),
        (3, 0, {"loss": "absolute", "bounds": (4, 6)}),
        (2, 3, {"loss": "absolute"}),
        (2, 3, {"loss": "linex", "a": -0.5}),
    ],
)
def test_the_worst_weighted_miss_matches_the_enumeration(d, radius, model):
    points, radii, weights = sample(d, 7, d, radius)
    model = {**model, "criterion": "max"}
    plan = gwfast.locate(points, 2, radii, weights, **model)
    judge(plan, distance_table(points, plan.x, model.get("p", 2)), radii, weights, **model)
    least = best_split(7, 2, solved(points, radii, weights, **model), max)
    assert plan.fun == pytest.approx(least, rel=1e-6)


def test_centres_with_capacities():
    plan = gwfast.locate([[0], [1], [2], [3], [4], [20]], 2, criterion="max", capacity=3)
    assert (plan.success, plan.fun) == (True, pytest.approx(8.5))


def test_covering_matches_the_best_pair_of_discs():
    points, _, weights = sample(0, 20)
    model = {"loss": "hamming", "scale": 2.5}
    plan = gwfast.locate(points, 2, weights=weights, **model)
    judge(plan, distance_table(points, plan.x), weights=weights, **model)
    missed = distance_table(points, crossings(points, 2.5)).T > 2.5 + 1e-9
    assert plan.fun == pytest.approx(((missed[:, None] & missed) @ weights).min(), rel=1e-12)


def test_covering_finds_two_targets_among_wild_ranges():
    points, wild, _ = sample(1, 40, radius=12)
    planted = np.array([[2.0, 3.0], [7.0, 8.0]])
    ranges = distance_table(points, planted)[np.arange(40), np.arange(40) % 2]
    ranges[:8] = wild[:8]
    plan = gwfast.locate(points, 2, ranges, loss="hamming", scale=0.01)
    assert plan.fun <= 8
    assert_allclose(sorted(plan.x.tolist()), planted, atol=0.05)


def test_covering_within_limits():
    line = [[0, 0], [1, 0], [2, 0], [9, 0]]
    plan = gwfast.locate(line, 1, loss="hamming", scale=1.2, max_distance=6.5)
    assert (plan.success, plan.fun) == (True, 3)
    plan = gwfast.locate(line, 2, loss="hamming", scale=1.2, capacity=2)
    assert (plan.success, plan.fun) == (True, 1)


def test_both_on_the_globe():
    """A degree of the equator is 111.3195 km."""
    lon = [179, 180, -179, 10, 10.5, 13]
    centres = gwfast.geo.locate([0] * 6, lon, 2, criterion="max")
    assert centres.fun == pytest.approx(1.5 * 111.319490793, rel=1e-9)
    covering = gwfast.geo.locate([0] * 6, lon, 2, loss="hamming", scale=112)
    assert np.flatnonzero(covering.distances > 112).tolist() == [5]
    assert covering.fun == 1
