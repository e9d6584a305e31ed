"""Capacities and the greatest distance."""

import numpy as np
import pytest
from scipy import optimize

import gwfast
from locate_reference import best_split, distance_table, judge, sample, solved

LINE = [[0, 0], [1, 0], [10, 0], [11, 0]]


@pytest.mark.parametrize("seed", range(3))
def test_capacities_match_the_enumeration(seed):
    points, radii, weights = sample(seed, 8, radius=2 * (seed == 2))
    capacity = 0.36 * weights.sum()
    plan = gwfast.locate(points, 3, radii, weights, capacity=capacity, loss="squared")
    assert plan.success
    assert plan.loads.max() <= capacity
    judge(plan, distance_table(points, plan.x), radii, weights, loss="squared", assign=None)
    free = solved(points, radii, weights, loss="squared")

    def cost_of(rows):
        return free(rows) if weights[list(rows)].sum() <= capacity else np.inf

    assert plan.fun == pytest.approx(best_split(8, 3, cost_of), rel=1e-6)


def test_full_facilities_share_the_points_as_the_hungarian_method_does():
    points, fixed = sample(0, 300)[0], sample(1, 10)[0]
    capacity = np.arange(21, 41, 2)
    plan = gwfast.locate(points, 0, fixed=fixed, capacity=capacity)
    assert plan.loads.tolist() == capacity.tolist()
    seats = np.repeat(distance_table(points, fixed), capacity, axis=1)
    assert plan.fun == pytest.approx(seats[optimize.linear_sum_assignment(seats)].sum(), rel=1e-6)


def test_the_large_facility_goes_to_the_large_cluster():
    points = [[0, 0]] * 5 + [[9, 9]] * 2 + [[20, 0]] * 3
    plan = gwfast.locate(points, 4, capacity=[2, 0, 5, 3])
    assert (plan.fun, plan.loads.tolist()) == (0, [2, 0, 5, 3])


def test_equal_points_are_shared_out_and_rounding_breaks_no_capacity():
    plan = gwfast.locate([[1, 1]] * 9, 3, weights=0.1, capacity=0.3)
    assert (plan.success, np.bincount(plan.labels).tolist()) == (True, [3, 3, 3])


@pytest.mark.parametrize("loss", ["absolute", "squared"])
def test_max_distance_matches_the_enumeration(loss):
    points, _, weights = sample(8, 7)
    weights[0], power, limit = 30, 1 + (loss == "squared"), 3.6
    assert gwfast.locate(points, 2, weights=weights, loss=loss).distances.max() > limit
    plan = gwfast.locate(points, 2, weights=weights, loss=loss, max_distance=limit)
    assert plan.success
    assert distance_table(points, plan.x).min(axis=1).max() <= limit
    judge(plan, distance_table(points, plan.x), weights=weights, loss=loss)

    def cost_of(rows):
        some, shares = points[list(rows)], weights[list(rows)] / weights.sum()
        if distance_table(some, some).max() > 2 * limit:
            return np.inf
        found = optimize.minimize(
            lambda x: shares @ np.hypot(*(some - x).T) ** power,
            some.mean(axis=0) + 0.01,
            constraints={"type": "ineq", "fun": lambda x: limit - np.hypot(*(some - x).T)},
            tol=1e-10,
        )
        return (
            found.fun * weights.sum()
            if np.hypot(*(some - found.x).T).max() < limit + 1e-6
            else np.inf
        )

    assert plan.fun == pytest.approx(best_split(7, 2, cost_of), rel=1e-5)


@pytest.mark.parametrize(("p", "reach"), [(1, 4), (2, 4), (3, 4), (np.inf, 4), (2, 5)])
def test_a_weightless_point_must_be_within_reach_too(p, reach):
    points = [[0, 0], [2 * reach - 2 * (reach == 4), 0]]
    plan = gwfast.locate(points, 1, weights=[1, 0], max_distance=reach, p=p)
    assert plan.success
    assert plan.fun == pytest.approx(points[1][0] - reach, abs=1e-8)


def test_all_limits_together():
    points, _, weights = sample(3, 16)
    limits = {"capacity": 0.25 * weights.sum(), "max_distance": 3.3, "bounds": (1.5, 8.5)}
    plan = gwfast.locate(points, 4, weights=weights, fixed=[[0, 5]], **limits)
    assert plan.success
    judge(plan, distance_table(points, plan.x), weights=weights, assign=None)
    assert plan.loads.max() <= limits["capacity"]
    assert plan.distances.max() <= 3.3
    assert (np.abs(plan.x[1:] - 5) <= 3.5).all()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"capacity": 1.5}, "weights sum to 4, but the total capacity is only 3"),
        ({"capacity": 5, "weights": [1, 6, 1, 1]}, "row 1 has weight 6"),
        ({"capacity": [2.5, 1.5]}, "at most 3 whole points"),
        ({"capacity": [4, 4], "fixed": [0, 0]}, r"3 facilities \(the 1 fixed first"),
        ({"capacity": [4, np.nan]}, "at least 0, not nan"),
        ({"capacity": 4, "radii": 1, "assign": "nearest"}, "cannot go with capacity"),
        ({"max_distance": 0.4}, "needs more than k=2"),
        ({"max_distance": 2, "bounds": (0, 8)}, "row 3 is 3 from the nearest place within"),
        ({"max_distance": 2, "k": 0, "fixed": [0, 0]}, "from every fixed facility"),
        ({"max_distance": -1}, "max_distance must be above 0"),
    ],
)
def test_limits_that_plainly_cannot_be_met(keywords, words):
    with pytest.raises(ValueError, match=words):
        gwfast.locate(LINE, **{"k": 2} | keywords)


def test_a_broken_limit_is_never_a_success():
    packing = gwfast.locate(LINE, 2, weights=[4, 4, 4, 1], capacity=7)
    assert not packing.success
    assert "capacity is broken at 1 of 2 facilities, worst by a load of 8" in packing.message
    triangle = gwfast.locate([[0, 0], [2, 0], [1, 3**0.5]], 1, max_distance=1.1)
    assert not triangle.success
    assert "max_distance is broken" in triangle.message
    assert triangle.distances.max() == pytest.approx(2 / 3**0.5)
