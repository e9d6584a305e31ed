"""Results, callbacks, pickles, and use beside SciPy."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import gwfast
from gwfast._names import METHODS

PAPER = gwfast.datasets.paper30(1)
STORED = Path(__file__).parent / "stored"


def summarise(result):
    """Read a result in the ways that code written for SciPy does."""
    assert "fun" in result
    assert result.get("absent") is None
    assert result["nit"] == result.nit >= 1
    assert result.nfev >= result.njev >= 1
    assert isinstance(result.message, str)
    assert dict(result).keys() == result.keys()
    return result.success, result.status, result.x, result.fun, result.jac.shape


@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS"])
def test_scipy_minimises_our_objective_and_reads_our_result(method):
    problem = gwfast.Problem(*PAPER, a=0.2)
    theirs = summarise(
        optimize.minimize(problem.value_and_gradient, [2, 2], jac=True, method=method)
    )
    ours = summarise(problem.solve(x0=[2, 2]))
    for found, expected in zip(ours, theirs, strict=True):
        assert_allclose(found, expected, rtol=1e-5)
    assert optimize.OptimizeResult(problem.solve()).certified


def test_scipy_bounds():
    assert gwfast.solve(*PAPER, bounds=optimize.Bounds([0, 9], [5, 20])).x.tolist() == [5, 9]
    assert gwfast.solve(*PAPER, bounds=optimize.Bounds(0, 5)).x.tolist() == [5, 5]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_reports_the_true_objective(method):
    problem = gwfast.Problem(*PAPER, p=1)
    result = problem.solve(method=method.upper(), rng=0)
    assert result.method == method
    assert result.fun == pytest.approx(problem.value(result.x), rel=1e-15)
    assert result.log_fun == pytest.approx(np.log(result.fun))
    assert_allclose(result.jac, problem.gradient(result.x), atol=1e-9)
    assert result.alternatives.shape == (0, 2)


def test_result_is_immutable_and_readable():
    result = gwfast.solve(*PAPER)
    for kept in (result, pickle.loads(pickle.dumps(result))):
        assert kept == result
        with pytest.raises(AttributeError):
            kept.fun = 0
        with pytest.raises(TypeError):
            kept["fun"] = 0
        with pytest.raises(ValueError, match="read-only"):
            kept.x[0] = 0
    assert "fun: 45120.98" in repr(result) or "fun: 45120.99" in repr(result)
    assert "certified: True" in repr(result)


def test_problem_pickles_whole():
    points = np.array([[4e7, 1e-3], [4e7 + 9, 0.3], [0, 0], [4e7 + 2, 7]])
    bounds = [(None, 4e7 + 3), (0, 9)]
    problem = gwfast.Problem(points, [1, 2, 3, 4], [1e-40, 2e-40, 0, 1e-41], p=3, bounds=bounds)
    restored = pickle.loads(pickle.dumps(problem))
    assert restored.solve() == problem.solve()
    assert_array_equal(restored.residuals([1, 2]), problem.residuals([1, 2]))
    assert repr(restored) == repr(problem)


@pytest.mark.parametrize("offset", [0.1, "free", (None, 1e6 + 0.5)])
def test_a_problem_with_an_offset_pickles_whole_and_has_every_residual(offset):
    points, weights = np.array([[0, 0], [9, 1], [8, 7], [1, 8], [5, 5]]), np.array([0, 1, 2, 1, 1])
    radii = np.array([4.1, 5.3, 4.7, 3.9, 1.3]) - (0 if offset == 0.1 else 1e6)
    problem = gwfast.Problem(points, radii, weights, loss="squared", offset=offset)
    result, restored = problem.solve(), pickle.loads(pickle.dumps(problem))
    assert restored.solve() == result
    assert f"offset={offset!r}".replace("None", "-inf") in repr(restored)
    misses = np.linalg.norm(points - result.x, axis=1) - radii - result.offset
    assert_allclose(restored.residuals(result.x), misses, atol=1e-8)


def test_pickles_of_the_first_release_still_open():
    problem, result, batch = pickle.loads((STORED / "0.1.0.pickle").read_bytes())
    assert problem.value([3, 4]) == pytest.approx(0, abs=1e-25)
    assert_allclose(sorted([result.x[1], result.alternatives[0, 1]]), [-4, 4])
    assert batch.groups.tolist() == ["first", "second"]
    assert batch[0] == result
    assert batch.status.tolist() == [0, 4]
    assert (batch.offset[0], batch.covariance, batch.misfit.any()) == (0, None, False)
    assert batch.message[0] == result.message
    assert batch[:1].missed[0].size == result.missed.size == 0
    place, problem, result, residuals = pickle.loads((STORED / "0.1.0-more.pickle").read_bytes())
    assert_allclose([abs(place.lat), place.lon, place.height], [0.5197, 0.5, 0], atol=1e-4)
    assert place.alternatives.shape == (1, 2)
    assert_allclose(problem.residuals([1, 1]), residuals)
    assert_allclose(problem.solve().x, result.x, atol=1e-7)


def test_pickles_of_0_2_0_still_open():
    problem, result, batch, place, places, plan = pickle.loads(
        (STORED / "0.2.0.pickle").read_bytes()
    )
    again = problem.solve()
    assert_allclose([*result.x, result.offset], [*again.x, again.offset], atol=1e-7)
    assert_allclose(result.covariance, again.covariance, rtol=1e-5)
    assert (result.missed.tolist(), result.misfit) == ([2], True)
    assert batch[0] == result
    assert batch.status.tolist() == [0, 4]
    assert places[0] == place
    assert_allclose(sorted([place.height, *place.alternative_heights]), [-2000, 2000], atol=30)
    assert isinstance(plan, gwfast.Placement)
    assert sorted(plan.x.tolist()) == [[0, 0], [9, 9]]
    assert plan.loads.sum() == 4


def test_results_are_built_from_the_fields_of_the_first_release():
    result = gwfast.solve(*PAPER)
    values = list(result.values())[:15]
    assert list(result)[14] == "alternatives"
    assert gwfast.Result(*values) == result
    place = gwfast.geo.GeoResult(*values, 1.0, 2.0)
    assert list(place.items())[15:17] == [("lat", 1), ("lon", 2)]


@pytest.mark.parametrize("method", ["auto", "bfgs", "weiszfeld", "ica"])
def test_callback_sees_each_iteration_and_changes_nothing(method):
    problem = gwfast.Problem(*PAPER, loss="absolute")
    points, results = [], []

    def watch(intermediate_result):
        results.append(intermediate_result)

    plain = problem.solve(method=method, rng=0)
    assert problem.solve(method=method, rng=0, callback=points.append) == plain
    assert problem.solve(method=method, rng=0, callback=watch) == plain
    assert [result.nit for result in results] == list(range(1, plain.nit + 1))
    assert_array_equal([result.x for result in results], points)
    assert_allclose([result.fun for result in results], problem.value(np.array(points)))


@pytest.mark.parametrize("method", METHODS)
def test_callback_can_stop_raise_and_re_enter(method):
    problem = gwfast.Problem(*PAPER)
    options = {"method": method, "x0": [2, 2], "rng": 0}

    def stop(x):
        raise StopIteration

    for callback in (stop, lambda x: True):
        result = problem.solve(**options, callback=callback)
        assert (result.success, result.status, result.nit, result.certified) == (False, 3, 1, False)
        assert result.fun == pytest.approx(problem.value(result.x))
    with pytest.raises(ZeroDivisionError):
        problem.solve(**options, callback=lambda x: 1 / 0)
    inner = []
    outer = problem.solve(**options, callback=lambda x: inner.append(problem.solve(x0=x).fun))
    assert outer == problem.solve(**options)
    assert_allclose(inner, 45120.99, rtol=1e-6)


def test_datasets():
    points, radii, weights = gwfast.datasets.random_instance(1000, 3)
    assert 1 <= points.min() < 2
    assert 61 < points.max() <= 62
    assert set(radii) == set(weights) == {1, 2, 3}
    assert_array_equal(points, gwfast.datasets.random_instance(1000, np.random.default_rng(3))[0])
    table = np.loadtxt(
        Path(__file__).parents[1] / "examples/paper30.csv", delimiter=",", skiprows=1
    )
    assert_array_equal(table, np.column_stack([PAPER[0], PAPER[2], PAPER[1]]))
    with pytest.raises(ValueError, match="case must be 1, 2 or 3"):
        gwfast.datasets.paper30(0)
