"""Convex problems in many dimensions, judged in plain NumPy."""

import os
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gwfast
import oracle

MODELS = [
    {"loss": "absolute"},
    {"loss": "squared", "radii": -3.0},
    {"loss": "linex", "a": 0.7},
    {"loss": "linex", "a": -2.0},
    {"loss": "huber", "scale": 5.0},
]


def cloud(shape, n, d):
    rng = np.random.default_rng([n, d])
    points = rng.normal(size=(n, d))
    if shape == "outliers":
        points[: n // 3] += 5 * rng.normal(size=d)
    elif shape == "low rank":
        points = points[:, :3] * [3, 1, 0.01] @ rng.normal(size=(3, d))
    elif shape == "duplicates":
        points = points[rng.integers(4, size=n)]
    return points, rng.uniform(1, 2, n)


def optimum_in_hull(case):
    """Return x by the solver for few dimensions, in coordinates of the affine hull."""
    points = case["points"]
    basis = np.linalg.svd(points - points[0], full_matrices=False)[2][: len(points) - 1]
    small = case | {"points": (points - points[0]) @ basis.T}
    return points[0] + gwfast.solve(**small, gap=1e-12).x @ basis


def weiszfeld(points, weights, steps=300):
    x = np.median(points, axis=0) + 1e-3
    for _ in range(steps):
        shares = weights / np.maximum(np.linalg.norm(points - x, axis=1), 1e-100)
        x = shares @ points / shares.sum()
    return x


def assert_optimal(case, result, rival):
    level, lowest = oracle.log_objective(np.array([result.x, rival], np.longdouble), **case)
    assert result.certified
    assert result.log_fun == pytest.approx(level, abs=1e-11)
    assert level <= lowest + 1e-11
    assert result.log_fun + np.log1p(-result.gap) <= lowest + 1e-11
    assert result.lower_bound <= np.exp(lowest)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shape", ["round", "outliers", "low rank", "duplicates"])
@pytest.mark.parametrize(("d", "start"), [(17, None), (301, None), (301, 7.0)])
def test_the_optimum_is_that_of_the_affine_hull(model, shape, d, start):
    points, weights = cloud(shape, 11, d)
    case = {"points": points, "weights": weights, **model}
    x0 = None if start is None else np.full(d, start)
    for result in (gwfast.solve(**case, x0=x0), gwfast.Problem(**case).solve(x0=x0)):
        assert_optimal(case, result, optimum_in_hull(case))


@pytest.mark.parametrize("shape", ["round", "outliers", "low rank", "duplicates"])
@pytest.mark.parametrize(("n", "d"), [(31, 500), (32, 500), (700, 40)])
def test_a_median_is_weiszfelds(shape, n, d):
    points, weights = cloud(shape, n, d)
    case = {"points": points, "weights": weights, "loss": "absolute"}
    assert_optimal(case, gwfast.solve(**case), weiszfeld(points, weights))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("gap", [0.5, 1e-3, 1e-6, 0])
def test_the_bound_of_an_early_stop_stays_below_the_optimum(model, gap):
    points, weights = cloud("outliers", 12, 40)
    case = {"points": points, "weights": weights, **model}
    lowest = oracle.log_objective(optimum_in_hull(case).astype(np.longdouble), **case)
    for start in np.random.default_rng(0).normal(size=(5, 40)):
        result = gwfast.solve(**case, gap=gap, tol=0.9, x0=start)
        assert result.certified
        assert 0 < result.lower_bound <= np.exp(lowest)
        assert result.log_fun + np.log1p(-gap) <= lowest + 1e-11


@pytest.mark.parametrize("n", [6, 40])
@pytest.mark.parametrize("excess", [1, 1e-6, -1e-12, -1e-9, -1e-6, -1e-2])
def test_a_point_that_outweighs_the_rest_is_the_median(n, excess):
    points, weights = cloud("round", n, 100)
    rays = points[1:] - points[0]
    pull = weights[1:] @ (rays / np.linalg.norm(rays, axis=1)[:, None])
    weights[0] = np.linalg.norm(pull) * (1 + excess)
    case = {"points": points, "weights": weights, "loss": "absolute"}
    result = gwfast.solve(**case)
    assert_optimal(case, result, points[0] if excess > -1e-7 else optimum_in_hull(case))
    if excess > 0:
        assert_array_equal(result.x, points[0])
        assert not result.jac.any()


@pytest.mark.parametrize("n", [9, 40])
@pytest.mark.parametrize("distance", [1e6, 1e15, 1e100])
def test_a_wild_point_pulls_no_harder_for_being_far(n, distance):
    points, weights = cloud("round", n, 80)
    points[0] *= distance
    result = gwfast.solve(points, 0, weights, loss="absolute")
    assert result.certified
    assert_allclose(result.x, weiszfeld(points, weights), atol=1e-6)


@pytest.mark.parametrize("spread", [0, 1e-15, 1e-12, 1e-9])
def test_a_majority_of_near_copies_decides(spread):
    points, _ = cloud("round", 40, 60)
    points[:25] = points[0] + spread * points[:25]
    result = gwfast.solve(points, loss="absolute")
    assert result.certified
    assert_allclose(result.x, points[0], atol=1e-7)


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e7), (1, 1e12)])
def test_units_and_origin_do_not_matter(scale, offset):
    points, weights = cloud("outliers", 20, 200)
    moved = points * scale + offset
    result = gwfast.solve(moved, 0, weights / scale, loss="absolute")
    points, x = (moved - offset) / scale, (result.x - offset) / scale
    assert result.certified
    assert_allclose(x, weiszfeld(points, weights), atol=1e-7 + np.spacing(offset))
    assert result.fun == pytest.approx(weights @ np.linalg.norm(points - x, axis=1), rel=1e-12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("n", [1, 2, 5])
def test_copies_of_one_point(model, n):
    result = gwfast.solve(np.tile(np.arange(50.0), (n, 1)), **model)
    assert result.certified
    assert_array_equal(result.x, np.arange(50.0))


@pytest.mark.parametrize(
    ("places", "lift", "flat"),
    [
        ([0, 1], 0, True),
        ([0, 4, 10, 12], 0, True),
        ([0, 4, 10], 0, False),
        ([0, 4, 9, 12], 1, False),
    ],
)
def test_a_flat_median_says_so(places, lift, flat):
    points = np.outer(places, np.random.default_rng(0).normal(size=50))
    points[0, -1] += lift
    result = gwfast.solve(points, loss="absolute")
    assert result.certified
    assert ("not unique" in result.message) == flat


@pytest.mark.parametrize("a", [3, 100])
@pytest.mark.parametrize("n", [12, 100])
def test_steep_linex_approaches_the_enclosing_ball(a, n):
    points, _ = cloud("round", n, 400)
    result = gwfast.solve(points, a=a)
    distances = np.linalg.norm(points - result.x, axis=1)
    shares = np.exp(a * (distances - distances.max()))
    assert result.certified
    assert np.linalg.norm(shares / distances @ (points - result.x)) < 1e-8 * shares.sum()


def test_every_entry_point_and_layout_agrees():
    points, weights = cloud("outliers", 600, 500)
    weights[:5] = 0
    solve = gwfast.Problem(points, 0, weights, loss="absolute").solve
    result = gwfast.solve(points, 0, weights, loss="absolute", workers=1)
    assert gwfast.solve(points, 0, weights, loss="absolute", workers=3) == result
    batch = gwfast.solve_batch(points[None], 0, weights, loss="absolute")
    columns = gwfast.solve(np.asfortranarray(points), 0, weights, loss="absolute")
    for x in (batch.x[0], columns.x, solve().x, solve(method="newton").x):
        assert_allclose(x, result.x, atol=1e-7)
    assert not solve(method="newton").certified


def test_the_limit_and_the_callback_end_a_solve():
    points, _ = cloud("outliers", 50, 100)
    problem, seen = gwfast.Problem(points, loss="absolute"), []
    limited = gwfast.solve(points, loss="absolute", maxiter=1)
    stopped = problem.solve(callback=lambda x: seen.append(x) or len(seen) == 2)
    assert (limited.status, limited.nit, limited.certified) == (1, 1, False)
    assert (stopped.status, stopped.nit, stopped.certified) == (3, 2, False)
    assert_allclose(seen, [limited.x, stopped.x], atol=1e-12)
    assert limited.fun == pytest.approx(problem.value(limited.x))
    assert_allclose(limited.jac, problem.gradient(limited.x), atol=1e-12)


@pytest.mark.parametrize("n", [5, 50])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e305])
@pytest.mark.parametrize("rows", [slice(3, 4), slice(None)])
def test_a_bad_value_is_named(n, value, rows):
    points, _ = cloud("round", n, 100)
    points[rows, 77] = value
    with pytest.raises(ValueError, match=f"row {rows.start or 0}, column 77"):
        gwfast.solve(points, loss="absolute")


@pytest.mark.parametrize("method", ["weiszfeld", "mmlsbfgs", "tmlsbfgs", "smmlsbfgs"])
@pytest.mark.parametrize("model", MODELS[:3])
def test_methods_without_a_matrix_find_the_optimum(method, model):
    points, weights = cloud("outliers", 11, 200)
    case = {"points": points, "weights": weights, **model}
    result = gwfast.solve(**case, method=method)
    assert result.success
    assert_allclose(result.x, optimum_in_hull(case), atol=1e-5)


@pytest.mark.parametrize("p", [1, 1.5, 2, 3])
def test_bounds_and_other_norms_need_no_matrix(p):
    points, weights = cloud("outliers", 9, 1100)
    case = {"points": points, "weights": weights, "loss": "absolute", "p": p}
    case["bounds"] = [(-0.5, 0.5)] * 1100
    result = gwfast.solve(**case)
    assert result.certified
    assert oracle.is_local_minimum(case, result.x)


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
@pytest.mark.skipif("asan" in os.getenv("LD_PRELOAD", ""), reason="ASan holds on to freed memory")
def test_memory_is_a_few_copies_of_the_input(run_python):
    run_python("""if True:
        import resource, numpy as np, gwfast
        points = np.random.default_rng(0).normal(size=(20, 50_000))
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + 15 * points.nbytes,) * 2)
        result = gwfast.solve(points, loss="absolute")
        problem = gwfast.Problem(points, loss="absolute")
        assert result.certified and problem.solve().certified
        assert abs(problem.solve(method="weiszfeld").fun / result.fun - 1) < 1e-12
        assert abs(problem.value(result.x) / result.fun - 1) < 1e-12
    """)


@pytest.mark.parametrize(
    "keywords", [{"method": "bfgs"}, {"radii": 1}, {"p": 3, "method": "newton"}]
)
def test_an_impossible_matrix_is_refused(keywords):
    with pytest.raises(MemoryError, match=r"400000 × 400000 matrices of 1\.28e\+03 GB"):
        gwfast.solve(np.eye(2, 400_000), **keywords)
