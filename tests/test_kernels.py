"""One battery over every loss and norm. test_variants.py repeats it per instruction set."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gwfast
import oracle
from gwcore.kernels import dispatch
from gwcore.probes import Probe
from gwfast._names import LOSSES

SCALE = 0.8
# E(t), and the power of length that it has. Every loss in the table that has slopes needs a row.
EXACT = {
    "linex": (lambda t, a: mp.expm1(a * t) - a * t, 0),
    "squared": (lambda t, a: t * t, 2),
    "absolute": (lambda t, a: abs(t), 1),
    "huber": (lambda t, a: t * t if abs(t) <= SCALE else SCALE * (2 * abs(t) - SCALE), 2),
    "cauchy": (lambda t, a: mp.mpf(SCALE) ** 2 * mp.log1p((t / SCALE) ** 2), 2),
}
MODELS = [("linex", -1.3)] + [(loss, 0.7) for loss in LOSSES if loss != "hamming"]
NORMS = [1, 1.01, 1.5, 1.7, 2, 3, 50, np.inf]
every_loss = pytest.mark.parametrize(("loss", "a"), MODELS)
every_norm = pytest.mark.parametrize("p", NORMS)
every_dimension = pytest.mark.parametrize("d", [1, 2, 3, 5])


def model(loss, length=1.0):
    return {"loss": loss, "scale": SCALE * length if loss in oracle.SCALED else None}


def instance(n, d, seed=0):
    rng = np.random.default_rng(seed)
    data = rng.uniform(0, 6, (n, d)), rng.uniform(-1, 4, n), rng.uniform(0.5, 2, n)
    return data, rng.uniform(0, 6, d)


def exact_objective(x, points, radii, weights, loss, a, p, b=1):
    total = mp.mpf(0)
    for point, radius, weight in zip(points, radii, weights, strict=True):
        sizes = [abs(mp.mpf(u) - v) for u, v in zip(x, point, strict=True)]
        t = (max(sizes) if p == np.inf else sum(s**p for s in sizes) ** (1 / mp.mpf(p))) - radius
        total += weight * EXACT[loss][0](t, a) * (b if loss == "linex" else 1)
    return total


@every_loss
@every_norm
@every_dimension
def test_value_and_gradient_match_mpmath(loss, a, p, d):
    data, x = instance(11, d)
    problem = gwfast.Problem(*data, **model(loss), a=a, b=2.5, p=p)
    value, gradient = problem.value_and_gradient(x)
    with mp.workdps(50):
        exact = exact_objective(x, *data, loss, a, p, 2.5)
        slopes = [
            (exact_objective(x + step, *data, loss, a, p, 2.5) - exact) * 1e20
            for step in np.eye(d) * (1 / mp.mpf(1e20))
        ]
        assert value == pytest.approx(float(exact), rel=2e-14)
        assert problem.value(x) == pytest.approx(value, rel=1e-15)
        assert problem.log_value(x) == pytest.approx(float(mp.log(exact)), abs=2e-14)
    assert_allclose(gradient, np.array(slopes, float), atol=1e-13 * value, rtol=1e-13)


@every_loss
@every_norm
@every_dimension
@pytest.mark.parametrize("smoothing", [0, 0.3])
def test_derivatives_match_finite_differences(loss, a, p, d, smoothing):
    data, x = instance(13, d)
    probe = Probe(*data, LOSSES.index(loss), a, p, SCALE)
    value, gradient, hessian = probe.derivatives(x, smoothing)
    for k, step in enumerate(1e-6 * np.eye(d)):
        ahead, behind = (probe.derivatives(x + side * step, smoothing) for side in (1, -1))
        assert (ahead[0] - behind[0]) / 2e-6 == pytest.approx(gradient[k], abs=1e-7 * value)
        assert_allclose((ahead[1] - behind[1]) / 2e-6, hessian[k], atol=1e-7 * value, rtol=1e-6)


@every_loss
@every_norm
@pytest.mark.parametrize("d", [2, 3, 4])
def test_every_remainder_of_lanes_blocks_and_chunks(loss, a, p, d):
    for n in [*range(1, 18), 24, 25, 48, 49, 255, 256, 257, 263, 513, 8193]:
        (points, radii, weights), x = instance(n, d, seed=n)
        for columns in ((radii, weights), (1.5, 0.25)):
            problem = gwfast.Problem(points, *columns, **model(loss), a=a, p=p)
            expected = oracle.log_objective(x, points, *columns, **model(loss), a=a, p=p)
            assert problem.log_value(x) == pytest.approx(expected, abs=1e-11)
            residuals = oracle.distances(x, points, p) - columns[0]
            assert_allclose(problem.residuals(x), residuals, atol=1e-14)


@every_loss
@every_norm
@given(seed=st.integers(0, 2**32), n=st.integers(1, 40), d=st.integers(1, 4))
def test_invariances(loss, a, p, seed, n, d):
    (points, radii, weights), x = instance(n, d, seed)
    rng = np.random.default_rng(seed)

    def measure(x, points, radii=radii, weights=weights, length=1.0):
        problem = gwfast.Problem(points, radii, weights, **model(loss, length), a=a / length, p=p)
        return problem.value_and_gradient(x)

    def check(found, length=1.0, size=1.0):
        assert found[0] / size == pytest.approx(value, rel=1e-9, abs=1e-10)
        assert_allclose(found[1] / size * length, gradient, atol=1e-8 * (1 + value))

    value, gradient = measure(x, points)
    shift, scale, order = rng.normal(size=d) * 300, 10 ** rng.uniform(-60, 60), rng.permutation(n)
    check(measure(x + shift, points + shift))
    check(measure(x, points[order], radii[order], weights[order]))
    size = scale ** EXACT[loss][1]
    check(measure(x * scale, points * scale, radii * scale, length=scale), scale, size)
    repeated = np.append(0, np.arange(n))
    value, gradient = measure(x, points, weights=weights * np.where(np.arange(n) == 0, 2, 1))
    check(measure(x, points[repeated], radii[repeated], weights[repeated]))


@every_loss
def test_a_parabola_of_the_least_curvature_stays_below_the_loss(loss, a):
    rng, size = np.random.default_rng(0), abs(a) if loss == "linex" else 1
    for t, rho in zip(rng.normal(size=60) * 2, 10 ** rng.uniform(-2, 1.3, 60), strict=True):
        value, slope, _, least = dispatch.passes.loss_at(LOSSES.index(loss), a, SCALE, t, rho)
        steps = np.linspace(-rho, rho, 20)
        exact = np.array([float(EXACT[loss][0](mp.mpf(t + step), a)) for step in steps]) / size
        best = (2 * (exact - value - slope * steps) / steps**2).min()
        assert least <= best + 1e-8
        assert loss == "cauchy" or least >= 0.9 * best - 1e-8


@pytest.mark.parametrize("loss", [loss for loss in LOSSES if loss in oracle.SCALED])
@pytest.mark.parametrize("scale", [1e-60, 1e-9, 1e9, 1e150])
def test_a_scale_far_from_the_misses_loses_no_digits(loss, scale):
    data, x = instance(9, 2)
    found = gwfast.Problem(*data, loss=loss, scale=scale).log_value(x)
    expected = oracle.log_objective(x, *data, loss=loss, scale=min(scale, 1e30))
    assert found == pytest.approx(expected, abs=1e-12)


def test_exp_and_log_are_within_4_ulp():
    rng = np.random.default_rng(0)
    exponents = np.append(rng.uniform(-650, 650, 2000), rng.uniform(-1, 1, 2000))
    positives = np.concatenate(
        [10 ** rng.uniform(-290, 290, 1000), rng.uniform(0.5, 2, 3000), 1 + exponents * 1e-12]
    )
    with mp.workdps(40):
        for slot, exact, inputs in ((0, mp.exp, exponents), (1, mp.log, positives)):
            for x in inputs:
                found = dispatch.passes.exp_and_log(x)[slot]
                assert abs(found - exact(x)) <= 4 * np.spacing(abs(found))


@pytest.mark.parametrize("a", [1e-200, -1e-30, 1e-8, 0.05, -0.2, 150, -4e3, 1e9, 1e120])
@pytest.mark.parametrize("n", [9, 300])
def test_linex_neither_cancels_nor_overflows(a, n):
    data, x = instance(n, 2)
    problem = gwfast.Problem(*data, a=a)
    with mp.workdps(450):
        exact = mp.log(exact_objective(x, *data, "linex", a, 2))
    assert problem.log_value(x) == pytest.approx(float(exact), rel=1e-14, abs=1e-14)
    assert not np.isnan(problem.gradient(x)).any()
    assert (problem.value(x) == np.inf) == (exact > 709.8)


def test_a_tiny_weight_on_the_largest_term_hides_nothing():
    data = np.array([[0.0], [695.0]]), np.zeros(2), np.array([1.0, 1e-300])
    exact = exact_objective([4.0], *data, "linex", 1, 2)
    assert gwfast.Problem(*data).value([4.0]) == pytest.approx(float(exact), rel=1e-12)


@every_loss
@every_norm
def test_far_away_and_on_a_data_point(loss, a, p):
    data, _ = instance(5, 2)
    problem = gwfast.Problem(*data, **model(loss), a=a, p=p)
    for x in ([3e200, -1e200], data[0][2]):
        expected = oracle.log_objective(x, *data, **model(loss), a=a, p=p)
        assert problem.log_value(x) == pytest.approx(expected, rel=1e-13)
        assert not np.isnan(problem.gradient(x)).any()
