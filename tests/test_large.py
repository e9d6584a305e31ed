"""Many points: samples, summaries and focused descents must not change the answer."""

import numpy as np
import pytest

import gwfast
import oracle
from benchmarks.suite.family import ROWS, SITES

every_row = pytest.mark.parametrize("row", ROWS, ids=[row.name for row in ROWS])


def case_of(row, n):
    return dict(zip(("points", "radii", "weights"), row.data(n), strict=True)) | row.model


@every_row
def test_the_proved_minimum_is_the_lowest_on_a_grid_and_f_is_exact(row):
    case = case_of(row, 2400)
    result = gwfast.solve(**case)
    assert result.certified
    exact = oracle.log_objective(result.x.astype(np.longdouble), **case)
    assert result.log_fun == pytest.approx(float(exact), abs=1e-13)
    d = len(result.x)
    axes = np.linspace(*oracle.region(case), 24 if d == 2 else 8).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, d)
    assert result.log_fun <= oracle.log_objective(grid, **case).min()


@every_row
@pytest.mark.parametrize("bounded", [False, True])
def test_newtons_short_cuts_end_where_its_plain_steps_stay(row, bounded):
    """A limit on the iterations turns the short cuts off."""
    case = case_of(row, 40_000)
    if bounded:
        case["bounds"] = [(None, 30)] + [(None, None)] * (case["points"].shape[1] - 1)
    quick = gwfast.solve(**case, method="newton")
    plain = gwfast.solve(**case, method="newton", x0=quick.x, maxiter=1000, smoothing=1e-7)
    assert quick.success
    assert quick.log_fun == pytest.approx(gwfast.Problem(**case).log_value(quick.x), abs=1e-13)
    assert quick.log_fun <= plain.log_fun + 1e-12
    assert np.abs(quick.x - plain.x).max() < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_minimum_on_the_rim_of_one_heavy_point_is_proved(seed):
    rng = np.random.default_rng(seed)
    points, radii = rng.normal(50, 20, (20_000, 2)), rng.uniform(30, 90, 20_000)
    case = {"points": points, "radii": radii, "weights": np.r_[50_000, np.ones(19_999)]}
    result = gwfast.solve(**case, loss="absolute")
    assert result.certified
    angles = np.linspace(0, 2 * np.pi, 200)
    rim = points[0] + radii[0] * np.c_[np.cos(angles), np.sin(angles)]
    assert result.log_fun <= oracle.log_objective(rim, **case, loss="absolute").min()


@pytest.mark.parametrize("row", [ROWS[index] for index in (4, 6, 8, 15)], ids=lambda row: row.name)
def test_threads_change_no_bit_of_a_proof(row):
    case = case_of(row, 150_000)
    assert gwfast.solve(**case, workers=1) == gwfast.solve(**case, workers=3)


@pytest.mark.parametrize("loss", ["squared", "linex", "absolute"])
@pytest.mark.parametrize("site", SITES)
def test_small_fixes_are_proved_within_few_boxes(site, loss):
    anchors, ranges = SITES[site].anchors, SITES[site].ranges(100)
    assert gwfast.solve_batch(anchors, ranges, loss=loss, max_boxes=3000).certified.all()


def test_a_slightly_higher_minimum_does_not_use_up_the_search_for_ties():
    rng = np.random.default_rng([0, 10_000, 1])
    points, radii = rng.normal(50, 20, (10_000, 2)), rng.uniform(30, 90, 10_000)
    result = gwfast.solve(points, radii, loss="absolute")
    assert result.message == "proved the global minimum"
    assert result.nfev < 2000
    rng = np.random.default_rng([2, 3000, 8])  # the two minima are only just told apart
    points, weights = rng.uniform(0, 100, (3000, 2)), rng.uniform(1, 3, 3000)
    result = gwfast.solve(points, rng.uniform(30, 90, 3000), weights, a=0.05, p=np.inf)
    assert result.message == "proved the global minimum"
    assert result.nfev < 5000


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_the_centroid_takes_one_pass(method):
    points, _, weights = gwfast.datasets.random_instance(5000, 0)
    result = gwfast.solve(points, 0, weights, loss="squared", method=method)
    assert result.x == pytest.approx(weights @ points / weights.sum(), rel=1e-13)
    assert result.nfev == 1


def test_newton_does_not_swing_between_two_kinks():
    rng = np.random.default_rng([10, 20_000, 7])
    case = {"points": rng.uniform(0, 100, (20_000, 3)), "weights": rng.uniform(1, 3, 20_000)}
    case |= {"radii": rng.uniform(30, 90, 20_000), "loss": "absolute"}
    result = gwfast.solve(**case, method="newton")
    around = result.x + 1e-5 * rng.normal(size=(50, 3))
    assert result.success
    assert result.log_fun <= oracle.log_objective(around, **case).min()
    assert result.nfev < 40
