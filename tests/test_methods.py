"""The local methods and ICA."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwfast
import oracle
from gwcore import probes
from gwfast._names import METHODS

NAMED = METHODS[1:]
QUASI_NEWTON = METHODS[2:9]
DESCENTS = METHODS[1:-1]
PAPER = gwfast.datasets.paper30(1)


def matrix_update(method, inverse, s, y, gradient, drop, step):
    """H₊ = V·M·Vᵀ + S/γ, written with matrices."""
    identity, old_gradient = np.eye(len(s)), gradient - y
    if method == "mbfgs":
        y = y + max(2 * drop + (old_gradient + gradient) @ s, 0) * s / (s @ s)
    adaptive = min(s @ y / (y @ y + abs(s @ gradient)), 1)
    pushed = np.linalg.solve(inverse, s)
    delta = (len(s) - adaptive * (y @ y) / (s @ y)) / (len(s) - pushed @ pushed / (s @ pushed))
    theta = s @ s / (s @ y)
    middle, gamma = {
        "bfgs": (inverse, 1),
        "sbfgs": (inverse, adaptive),
        "tsbfgs": (inverse / delta, adaptive),
        "mbfgs": (inverse, 1),
        "mmlsbfgs": (s @ y / (y @ y) * identity, 1),
        "smmlsbfgs": (theta * identity, 1),
        "tmlsbfgs": (theta * identity, s @ y / (y @ y) / theta),
    }[method]
    v = identity - np.outer(s, y) / (s @ y)
    return v @ middle @ v.T + np.outer(s, s) / (s @ y) / gamma


@pytest.mark.parametrize("method", QUASI_NEWTON)
@pytest.mark.parametrize("d", [2, 3, 6])
@pytest.mark.parametrize("seed", range(5))
def test_update_matches_its_matrix_formula(method, d, seed):
    rng = np.random.default_rng(seed)
    first, second = (m @ m.T + np.eye(d) for m in rng.normal(size=(2, d, d)))
    inverse = np.linalg.inv(first * d / np.trace(first))
    old_gradient, step = rng.normal(size=d), rng.uniform(0.3, 2)
    s = -step * inverse @ old_gradient
    y = second @ s
    move = s, y, old_gradient + y, -(old_gradient + y / 2) @ s + rng.normal(), step
    updated = probes.update(METHODS.index(method), inverse, *move)
    assert_allclose(updated, matrix_update(method, inverse, *move), rtol=1e-9, atol=1e-11)
    if method == "tsbfgs":
        assert np.trace(np.linalg.inv(updated)) == pytest.approx(d)


def test_update_is_skipped_without_curvature():
    s = np.array([1.0, 0])
    assert probes.update(METHODS.index("bfgs"), np.eye(2), s, -s, s, 0, 1) is None


def test_newton_solves_every_reference_case_without_a_trap(reference):
    case = reference["args"]
    result = gwfast.solve(**case, method="newton")
    assert result.success
    assert oracle.is_local_minimum(case, result.x)
    if not reference["trap"]:
        found = oracle.log_objective(result.x, **case, slack=oracle.position_slack(case))
        assert found <= (reference["log_fun"] or -np.inf) + 1e-9


@pytest.mark.parametrize("method", NAMED)
def test_success_means_a_local_minimum(reference, method):
    result = gwfast.solve(**reference["args"], method=method, rng=0)
    assert np.isfinite(result.x).all()
    assert not np.isnan([result.fun, result.log_fun, *result.jac]).any()
    assert not result.certified
    if result.success:
        assert oracle.is_local_minimum(reference["args"], result.x)
    else:
        assert result.status in (1, 2)
        assert "limit" in result.message or "verify" in result.message


@pytest.mark.parametrize("method", DESCENTS)
def test_random_instances(method):
    successes = 0
    for seed in range(150):
        case = oracle.random_case(seed, dimensions=(1, 2, 3, 5))
        result = gwfast.solve(**case, method=method)
        assert not result.success or oracle.is_local_minimum(case, result.x), seed
        successes += result.success
    assert successes >= (149 if method == "newton" else 120)


@pytest.mark.parametrize("method", NAMED)
def test_bounds_are_honoured(method):
    visited = []
    bounds = [(None, 5), (9, 20)]
    result = gwfast.solve(*PAPER, bounds=bounds, method=method, callback=visited.append, rng=0)
    assert result.success
    assert result.x.tolist() == [5, 9]
    assert all(x[0] <= 5 and x[1] >= 9 for x in visited)


@pytest.mark.parametrize("method", DESCENTS)
@pytest.mark.parametrize("bounds", [None, [(None, None), (0, None)], [(None, None), (None, 0)]])
def test_a_saddle_is_not_a_minimum(method, bounds):
    anchors = np.array([[0, 0], [4, 0], [9, 0]])
    ranges = np.linalg.norm(anchors - [3, 4], axis=1)
    result = gwfast.solve(anchors, ranges, loss="squared", method=method, x0=[3, 0], bounds=bounds)
    assert result.success
    assert_allclose(np.abs(result.x), [3, 4], atol=1e-6)


@pytest.mark.parametrize("method", DESCENTS)
def test_a_median_on_a_data_point_is_exact(method):
    points = [[0.1, 0.2], [5, 1], [2, 7], [-3, 2]]
    result = gwfast.solve(points, 0, [2.5, 1, 1, 1], loss="absolute", method=method)
    assert result.success
    assert result.x.tolist() == [0.1, 0.2]


def test_p_1_gives_the_coordinate_medians_despite_an_outlier():
    points = np.random.default_rng(0).normal(size=(101, 3))
    points[7] = 1e12
    result = gwfast.solve(points, loss="absolute", p=1, method="newton")
    assert result.success
    assert_allclose(result.x, np.median(points, axis=0), atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_the_iteration_limit_returns_the_best_point(method):
    problem = gwfast.Problem(*PAPER)
    result = problem.solve(method=method, x0=[2, 2], maxiter=1, rng=0)
    assert (result.success, result.status, result.nit, result.certified) == (False, 1, 1, False)
    assert result.fun == pytest.approx(problem.value(result.x))
    assert result.fun < problem.value([2, 2])


@pytest.mark.parametrize("method", METHODS)
def test_moving_scaling_and_reordering_keep_the_answer(method):
    points, radii, weights = PAPER
    expected = gwfast.solve(*PAPER).x
    for scale, shift in ((1e-70, 0), (1, 1e7), (3e40, -1e42)):
        data = points[::-1] * scale + shift, radii[::-1] * scale, weights[::-1] * 1e-20
        result = gwfast.solve(*data, a=1 / scale, method=method, rng=0)
        assert result.success
        assert_allclose((result.x - shift) / scale, expected, atol=1e-6)


def test_ica_repeats_through_rng():
    first, again, other = (
        gwfast.solve(*PAPER, method="ICA", rng=rng) for rng in (5, np.random.default_rng(5), 6)
    )
    assert first == again
    assert first.x.tolist() != other.x.tolist()


def test_method_constants_take_effect():
    problem = gwfast.Problem(*PAPER)
    best = problem.solve().x
    for method, constant in (
        ("bfgs", {"wolfe": (1e-3, 0.9)}),
        ("weiszfeld", {"smoothing": 1.0}),
        ("ica", {"population": 20}),
    ):
        usual, changed = (
            problem.solve(method=method, x0=[2, 2], rng=0, **extra) for extra in ({}, constant)
        )
        assert changed.nfev != usual.nfev
        assert_allclose(changed.x, best, atol=1e-6)


@pytest.mark.parametrize("loss", ["absolute", "squared"])
def test_newton_follows_the_curved_valley_of_two_close_anchors(loss):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        points, way = rng.uniform(0, 10, (2 + seed % 2, 3)), rng.normal(size=3)
        points[1] = points[0] + 5e-4 * way / np.linalg.norm(way)
        radii = np.linalg.norm(rng.uniform(0, 15, 3) - points, axis=1)
        case = {"points": points, "radii": radii + 1e-3 * rng.normal(size=len(radii)), "loss": loss}
        result = gwfast.solve(**case, method="newton")
        assert result.success
        assert oracle.is_local_minimum(case, result.x)


def test_newton_succeeds_at_large_p():
    for seed in range(600, 700):
        case = oracle.random_case(seed, moved=False, dimensions=(2, 3))
        case["p"] = 15.935 if seed == 621 else 10 ** np.random.default_rng(seed).uniform(1.2, 9)
        result = gwfast.solve(**case, method="newton")
        assert result.success
        assert oracle.is_local_minimum(case, result.x)
