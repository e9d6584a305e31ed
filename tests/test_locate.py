"""Several facilities in the plane: the models, the quality of the search, and awkward input."""

import _thread
import pickle
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gwfast
from gwcore import memory
from locate_reference import best_split, distance_table, judge, sample, solved

TOWNS = np.array([[2, 3], [5, 1], [4, 7], [1, 8], [21, 14], [25, 11], [27, 17], [19, 19], [13, 9]])
DEMAND = [30, 12, 25, 18, 22, 35, 15, 20, 10]


def test_two_depots_and_one_beside_a_fixed_one():
    plan = gwfast.locate(TOWNS, 2, weights=DEMAND)
    assert plan.success
    assert plan.fun == pytest.approx(716.902988, abs=1e-6)
    assert "prov" not in plan.message
    beside = gwfast.locate(TOWNS, 1, weights=DEMAND, fixed=[13, 9])
    assert beside.fun == pytest.approx(1331.385768, abs=1e-6)
    assert beside.x[0].tolist() == [13, 9]
    judge(beside, distance_table(TOWNS, beside.x), weights=DEMAND)


@pytest.mark.parametrize(
    ("d", "radius", "model"),
    [
        (2, 0, {"loss": "absolute"}),
        (2, 0, {"loss": "squared", "bounds": [(2, 6), (5, 5)]}),
        (1, 0, {"loss": "absolute"}),
        (3, 0, {"loss": "absolute", "p": 1}),
        (6, 0, {"loss": "squared"}),
        (2, 0, {"loss": "absolute", "p": np.inf}),
        (2, 0, {"loss": "cauchy", "scale": 1.0}),
        (2, 3, {"loss": "absolute"}),
        (2, 3, {"loss": "squared", "p": 3, "offset": -0.5}),
        (2, 3, {"loss": "linex", "a": 0.7, "b": 2.0}),
        (2, 3, {"loss": "linex", "a": -1.5}),
        (2, 3, {"loss": "huber", "scale": 0.3, "bounds": (3, 7)}),
    ],
)
def test_a_few_points_match_the_enumeration_of_all_splits(d, radius, model):
    points, radii, weights = sample(d + radius, 7, d, radius)
    plan = gwfast.locate(points, 2, radii, weights, **model)
    judge(plan, distance_table(points, plan.x, model.get("p", 2)), radii, weights, **model)
    least = best_split(7, 2, solved(points, radii, weights, **model))
    assert plan.fun == pytest.approx(least, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(("assign", "loss"), [("best", "absolute"), ("nearest", "squared")])
def test_planted_facilities_are_recovered(assign, loss):
    rng = np.random.default_rng(3)
    points, planted = rng.uniform(0, 100, (600, 2)), rng.uniform(0, 100, (6, 2))
    table = distance_table(points, planted)
    labels = table.argmin(axis=1) if assign == "nearest" else rng.integers(6, size=600)
    plan = gwfast.locate(points, 6, table[np.arange(600), labels], loss=loss, assign=assign)
    assert_allclose(plan.x[plan.labels], planted[labels], atol=1e-7)


def test_the_nearest_rule_beats_a_grid_of_pairs():
    points, radii, weights = sample(5, 8, radius=5)
    plan = gwfast.locate(points, 2, radii, weights, loss="squared", assign="nearest")
    judge(plan, distance_table(points, plan.x), radii, weights, loss="squared", assign="nearest")
    table = distance_table(points, np.mgrid[-4:14:25j, -4:14:25j].reshape(2, -1).T).T
    assert plan.fun <= ((np.minimum(table[:, None], table) - radii) ** 2 @ weights).min()


def test_the_search_escapes_where_alternation_is_stuck():
    """25 rings of 8 points: each takes a facility at its centre, which few starts achieve."""
    ring = np.exp(2j * np.pi * np.arange(8) / 8)
    places = (4 * (np.arange(5) + 1j * np.arange(5)[:, None]).reshape(-1, 1) + ring).ravel()
    plan = gwfast.locate(np.column_stack([places.real, places.imag]), 25)
    assert plan.fun == pytest.approx(25 * 8, rel=1e-12)


def test_each_facility_is_optimal_for_its_points_and_threads_change_nothing():
    points, _, weights = sample(1, 60)
    plan = gwfast.locate(points, 6, weights=weights, rng=4, workers=1)
    assert plan == gwfast.locate(points, 6, weights=weights, rng=4, workers=3)
    cost_of = solved(points, np.zeros(60), weights, loss="absolute")
    least = sum(cost_of(np.flatnonzero(plan.labels == j)) for j in range(6))
    assert plan.fun == pytest.approx(least, rel=1e-12)


def test_many_points_go_through_a_summary():
    rng = np.random.default_rng(0)
    centres = 30.0 * np.mgrid[:2, :2].reshape(2, -1).T
    labels = rng.integers(4, size=12_000)
    points = centres[labels] + rng.normal(size=(12_000, 2))
    plan = gwfast.locate(points, 4, loss="squared")
    means = np.array([points[labels == j].mean(axis=0) for j in range(4)])
    assert_allclose(plan.x[plan.labels], means[labels], atol=1e-9)
    judge(plan, distance_table(points, plan.x), loss="squared")


def test_one_facility_is_solve():
    points, radii, weights = sample(2, 30, radius=6)
    plan = gwfast.locate(points, 1, radii, weights)
    result = gwfast.solve(points, radii, weights, loss="absolute")
    assert (plan.x[0].tolist(), plan.fun, plan.success) == (result.x.tolist(), result.fun, True)
    judge(plan, distance_table(points, plan.x), radii, weights)


def test_spare_facilities_duplicates_and_weightless_points():
    points = [[0.1, 0.7]] * 3 + [[5.3, 5.1]] * 2 + [[90, 80]]
    weights = [1, 2, 3, 1, 1, 0]
    for loss in ("absolute", "squared"):
        plan = gwfast.locate(points, 10**5, weights=weights, loss=loss)
        assert (plan.success, plan.fun, plan.x.shape) == (True, 0, (10**5, 2))
        assert "of the 100000 new facilities" in plan.message
        judge(plan, distance_table(points, plan.x), weights=weights, loss=loss)


def test_fixed_facilities_alone_only_assign():
    plan = gwfast.locate(TOWNS, 0, fixed=[[0, 0], [30, 20]], bounds=(1, 2))
    assert plan.x.tolist() == [[0, 0], [30, 20]]
    judge(plan, distance_table(TOWNS, plan.x))


@pytest.mark.parametrize(("size", "shift"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_units_do_not_matter(size, shift):
    plan = gwfast.locate(TOWNS * size + shift, 2, weights=np.multiply(DEMAND, 1e-30))
    assert plan.fun == pytest.approx(716.902988e-30 * size, rel=1e-8, abs=0)


def test_steep_linex_overflows_only_in_fun():
    points, _, weights = sample(4, 7)
    plan = gwfast.locate(1000 * points, 2, weights=weights, loss="linex")

    def level_of(rows):
        return gwfast.solve(1000 * points[list(rows)], 0, weights[list(rows)]).log_fun

    assert plan.fun == np.inf
    least = best_split(7, 2, level_of, lambda levels: np.logaddexp.reduce(list(levels)))
    assert plan.log_fun == pytest.approx(least, rel=1e-9)


def test_a_time_limit_returns_a_whole_plan():
    points = sample(0, 21_000)[0]
    for capacity in (None, 220):
        plan = gwfast.locate(points, 100, time_limit=1e-6, capacity=capacity)
        assert plan.success
        assert "time limit" in plan.message
        judge(plan, distance_table(points, plan.x), assign=None if capacity else "best")


def test_ctrl_c_ends_the_search(request):
    # A run in the background is handed an ignored SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    points, began = sample(0, 9000)[0], time.process_time()
    threading.Timer(0.1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        gwfast.locate(points, 2000, workers=2)
    assert time.process_time() - began < 3


def test_lack_of_memory_is_an_error():
    failures = 0
    for successes in range(80):
        memory.fail_after(successes)
        try:
            plan = gwfast.locate(TOWNS, 2, weights=DEMAND, capacity=110, workers=1)
            break
        except MemoryError:
            failures += 1
        finally:
            memory.fail_after(-1)
    assert failures > 20
    assert plan.fun == pytest.approx(716.902988)


def test_a_placement_is_immutable_and_picklable():
    plan = gwfast.locate(TOWNS, 2)
    restored = pickle.loads(pickle.dumps(plan))
    assert restored == plan
    assert list(plan) == [
        "x",
        "labels",
        "distances",
        "loads",
        "fun",
        "log_fun",
        "success",
        "message",
    ]
    with pytest.raises(ValueError, match="read-only"):
        restored.labels[0] = 1
    with pytest.raises(AttributeError):
        plan.fun = 0


def test_a_stored_placement_still_opens():
    plan = pickle.loads((Path(__file__).parent / "stored" / "placement.pickle").read_bytes())
    assert isinstance(plan, gwfast.Placement)
    assert_array_equal(np.sort(plan.loads), [85, 102])
    judge(plan, distance_table(TOWNS, plan.x), weights=DEMAND)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"k": 0}, ValueError, "k must be at least 1"),
        ({"k": 2.5}, TypeError, "k must be an integer"),
        ({"k": 2**35}, ValueError, "at most"),
        ({"weights": 0}, ValueError, "all zero"),
        ({"weights": [-1] * 9}, ValueError, "negative"),
        ({"radii": [np.nan] * 9}, ValueError, "radii must be finite"),
        ({"fixed": [[1, 2, 3]]}, ValueError, r"fixed must have shape \(m, 2\)"),
        ({"fixed": [[1, np.inf]]}, ValueError, "fixed must be finite"),
        ({"fixed": [[1, 1e200]]}, ValueError, "beyond the range"),
        ({"assign": "closest"}, ValueError, "choose from best, nearest"),
        ({"time_limit": 0}, ValueError, "time_limit must be above 0"),
        ({"offset": "free"}, ValueError, "offset"),
        ({"sigma": 1}, TypeError, "sigma"),
    ],
)
def test_bad_arguments_are_named(keywords, error, words):
    with pytest.raises(error, match=words):
        gwfast.locate(TOWNS, **{"k": 2} | keywords)
