"""The paper's errors, the values that do reproduce, and its methods on its own problems."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import gwfast
from benchmarks.paper import plain, printed
from benchmarks.suite.instances import (
    BFGS_METHODS,
    PAPER_CASES,
    PAPER_METHODS,
    TABLE_7_NORMS,
    TABLE_7_SIZES,
    table_7_data,
    wide_circles,
)
from gwfast.datasets import paper30

# Found without gwfast, and checked against SciPy below.
OPTIMA = {
    1: (8.342774342697137, 8.08402029840062),
    2: (8.5058129023466, 7.952600328407156),
    3: (8.342461306914172, 8.084971693353829),
}
TABLE_7_GRID = list(itertools.product(TABLE_7_SIZES, TABLE_7_NORMS))


def grid_over(low, high, steps):
    axis = np.linspace(low, high, steps)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def scipy_minimum(data, *, a=1, p=2, low=-15, high=30):
    """Return x and F from the best node of a grid, polished by Nelder-Mead."""
    grid = grid_over(low, high, 46)
    start = grid[np.argmin(plain.objective(grid, *data, a, p))]
    found = optimize.minimize(
        lambda x: np.log(plain.objective(x, *data, a, p)),
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12},
    )
    return found.x, np.exp(found.fun)


def test_lemma_1_is_false_for_one_point():
    data = np.zeros((1, 2)), 1.0, 1.0
    chord = [[-1, 0], [0, 0], [1, 0]]
    left, middle, right = plain.objective(chord, *data)
    assert left == right == 0
    assert middle == pytest.approx(np.exp(-1))
    assert_allclose(gwfast.Problem(*data).value(chord), [left, middle, right], atol=1e-14)


def test_a_local_minimum_need_not_be_global_and_auto_finds_the_global_one():
    traps, around = 0, grid_over(-0.01, 0.01, 4)
    for draw in range(20):
        data = (*wide_circles(30, draw), 1.0)
        x = plain.scipy_bfgs(*data, a=-1)
        local, (_, best) = plain.objective(x, *data, -1), scipy_minimum(data, a=-1)
        is_minimum = np.all(plain.objective(x + around, *data, -1) > local)
        traps += is_minimum and local > 1.001 * best
        result = gwfast.solve(*data, a=-1)
        assert result.certified
        assert plain.objective(result.x, *data, -1) <= best * (1 + 1e-6)
    assert traps >= 5


@pytest.mark.parametrize("a", [-1, 1])
def test_f_is_convex_without_positive_radii(a):
    points, radii, weights = paper30(2)
    first, second = np.random.default_rng(0).uniform(-5, 20, (2, 2000, 2))
    left, middle, right = plain.objective(
        [first, (first + second) / 2, second], points, 1 - radii, weights, a
    )
    assert np.all(middle <= (left + right) / 2)


@pytest.mark.parametrize(("a", "p"), [(1, 1), (1, 2), (-1, 2), (-1, 5)])
def test_theorem_1_holds(a, p):
    points, radii, _ = data = paper30(2)
    low, high = (points - radii[:, None]).min(axis=0), (points + radii[:, None]).max(axis=0)
    assert_allclose(gwfast.Problem(*data).hull, np.transpose([low, high]), atol=1e-9)
    grid = grid_over(-20, 40, 40)
    outside = grid[np.any((grid < low) | (grid > high), axis=1)]
    nearest = np.clip(outside, low, high)
    assert np.all(plain.objective(nearest, *data, a, p) < plain.objective(outside, *data, a, p))


def test_the_printed_weiszfeld_iteration_swings_between_two_points():
    path = plain.printed_weiszfeld(*paper30(1), steps=200)
    assert_allclose(path[-1], path[-3], atol=1e-9)
    assert_allclose(sorted(path[-2:].tolist()), [[1.6, 3.3], [14.6, 14.2]], atol=0.05)


def test_the_printed_weiszfeld_denominator_changes_sign():
    # From (2, 2), the first point pushes and the second pulls. Their mean lands outside both.
    points, weights = np.array([[0.0, 2.0], [4.0, 2.0]]), np.ones(2)
    balance = 2 - np.log(2 - np.exp(-1))
    landings = [
        plain.printed_weiszfeld(points, np.array([3, balance + nudge]), weights, steps=1)[1, 0]
        for nudge in (-1e-6, 1e-6)
    ]
    assert landings[0] > 1e5
    assert landings[1] < -1e5


@pytest.mark.parametrize("case", PAPER_CASES)
def test_scipy_confirms_the_reference_optima(case):
    assert_allclose(scipy_minimum(paper30(case))[0], OPTIMA[case], rtol=0, atol=1e-6)


@pytest.mark.parametrize("case", [1, 3])
def test_columns_1_and_3_give_the_printed_results(case):
    *x, value = printed.OPTIMA[case]
    result = gwfast.solve(*paper30(case))
    assert_allclose(result.x, x, rtol=0, atol=0.01)
    assert result.fun == pytest.approx(value, abs=1)
    assert result.fun == pytest.approx(plain.objective(OPTIMA[case], *paper30(case)), rel=1e-12)


def test_column_2_does_not_give_the_printed_result():
    result = gwfast.solve(*paper30(2))
    assert plain.objective(OPTIMA[2], *paper30(2)) == pytest.approx(15216.77, abs=0.005)
    assert result.certified
    assert printed.OPTIMA[2][2] < result.lower_bound <= result.fun
    assert result.fun == pytest.approx(15216.77, abs=0.005)


@pytest.mark.parametrize("p", printed.TABLE_5)
def test_no_row_of_table_5_follows_from_the_printed_data(p):
    *printed_x, printed_value = printed.TABLE_5[p]
    x, value = scipy_minimum(paper30(2), p=p)
    assert np.abs(x - printed_x).max() > 0.1
    assert abs(value - printed_value) > 10
    result = gwfast.solve(*paper30(2), p=p, method="bfgs", x0=(2, 2))
    assert_allclose(result.x, x, rtol=0, atol=1e-5)
    assert result.fun == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(("n", "p"), TABLE_7_GRID)
def test_our_instances_have_their_optima_in_the_region_of_table_6(n, p):
    x, _ = scipy_minimum(table_7_data(n), p=p, low=1, high=62)
    assert_allclose(gwfast.solve(*table_7_data(n), p=p).x, x, rtol=0, atol=1e-5)
    assert_allclose(x, printed.TABLE_6[n, p], rtol=0, atol=5)


@pytest.mark.parametrize("case", PAPER_CASES)
@pytest.mark.parametrize("method", PAPER_METHODS)
def test_each_method_of_the_paper_solves_its_example(method, case):
    result = gwfast.solve(*paper30(case), method=method, x0=(2, 2), rng=case)
    assert result.success
    assert_allclose(result.x, OPTIMA[case], rtol=0, atol=1e-3 if method == "ica" else 1e-6)


@pytest.mark.parametrize("draw", range(5))
def test_the_bfgs_family_agrees_on_table_7_within_7_iterations_on_average(draw):
    iterations = []
    for n, p in TABLE_7_GRID:
        problem = gwfast.Problem(*table_7_data(n, draw), p=p)
        proved = problem.solve()
        assert proved.certified
        for method in BFGS_METHODS:
            result = problem.solve(method=method, x0=(2, 2), tol=1e-5)
            assert result.success, (method, n, p)
            assert_allclose(result.x, proved.x, rtol=0, atol=1e-3)
            assert result.fun == pytest.approx(proved.fun, rel=1e-6)
            iterations.append(result.nit)
    assert len(iterations) == 63
    assert np.mean(iterations) <= 7
