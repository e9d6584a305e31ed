"""sigma and track, against plain NumPy, SciPy and simulation."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gwfast
from gwfast._ellipse import ellipse_of

ROOM = np.array([[0.0, 0], [9, 0], [10, 6], [4, 9], [-1, 5], [5, -2], [11, 2], [1, 8]])
TAG = np.array([3.0, 4])
CEILING = np.array([[0, 0, 2.7], [9, 0, 2.72], [9, 5, 2.69], [0, 5, 2.71]])


def noisy_ranges(anchors, places, deviation, seed=0):
    distances = np.linalg.norm(np.asarray(places)[..., None, :] - anchors, axis=-1)
    return distances + deviation * np.random.default_rng(seed).normal(size=distances.shape)


def jacobian(anchors, x):
    return (x - anchors) / np.linalg.norm(x - anchors, axis=1)[:, None]


def share_within_the_ellipse(errors, covariances):
    squares = np.einsum("mi,mij,mj->m", errors, np.linalg.inv(covariances), errors)
    return np.mean(squares <= stats.chi2.ppf(0.95, errors.shape[1]))


def test_a_known_ellipse():
    anchors, ranges = [[0, 0], [3, 0.5], [6, 0], [2.5, -1.5]], [15.6, 14.42, 15.18, 16.54]
    fix = gwfast.solve(anchors, ranges, loss="squared", sigma=0.1)
    assert_allclose(fix.covariance, [[0.129504, -0.009656], [-0.009656, 0.003283]], atol=1e-6)
    assert fix.certified
    assert not fix.misfit
    assert gwfast.solve(anchors, ranges, loss="squared").covariance is None
    problem = pickle.loads(pickle.dumps(gwfast.Problem(anchors, ranges, loss="squared", sigma=0.1)))
    assert problem.solve() == fix == pickle.loads(pickle.dumps(fix))
    assert problem.solve(sigma=None) != fix
    with pytest.raises(ValueError, match="read-only"):
        fix.covariance[0, 0] = 0


@pytest.mark.parametrize(("length", "weight"), [(1, 1), (1e-100, 1e80), (1e100, 1e-80)])
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_covariance_of_weighted_least_squares(method, length, weight):
    weights = np.array([1, 4, 0, 2, 1, 9, 3, 1])
    ranges = noisy_ranges(ROOM, TAG, 0.05)
    data = (ROOM * length, ranges * length, weights * weight)
    fix = gwfast.solve(*data, loss="squared", method=method, sigma=0.1 * length * weight**0.5)
    rows = jacobian(ROOM, fix.x / length)
    inverse = np.linalg.inv(rows.T * weights @ rows)
    assert_allclose(fix.covariance / length**2, 0.01 * inverse, rtol=1e-9)
    estimated = gwfast.solve(*data, loss="squared", method=method, sigma="auto")
    variance = fix.fun / (weight * length**2) / (7 - 2)
    assert_allclose(estimated.covariance / length**2, variance * inverse, rtol=1e-6)


MODELS = [
    {"loss": "squared"},
    {"loss": "linex", "a": 2},
    {"loss": "absolute"},
    {"loss": "huber", "scale": 0.07},
    {"loss": "cauchy", "scale": 0.15},
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_95_per_cent_ellipse_holds_95_per_cent(model):
    weights = np.array([1, 2, 1, 0.5, 1, 1, 2, 1])
    ranges = noisy_ranges(ROOM, [TAG] * 8000, 0.05 / np.sqrt(weights))
    batch = gwfast.solve_batch(ROOM, ranges, weights, sigma=0.05, method="newton", x0=TAG, **model)
    assert 0.94 <= share_within_the_ellipse(batch.x - TAG, batch.covariance) <= 0.96
    assert batch.misfit.mean() < 0.003


def test_a_fitted_offset_widens_the_ellipse_unless_it_is_at_a_limit():
    ranges = noisy_ranges(ROOM[:5], [[8, 1]] * 4000, 0.05) - 300
    model = {"loss": "squared", "offset": "free", "method": "newton", "x0": [8, 1]}
    batch = gwfast.solve_batch(ROOM[:5], ranges, sigma=0.05, **model)
    assert 0.94 <= share_within_the_ellipse(batch.x - [8, 1], batch.covariance) <= 0.96
    fix = gwfast.solve(ROOM[:5], ranges[0], sigma="auto", **model)
    rows = np.column_stack([jacobian(ROOM[:5], fix.x), -np.ones(5)])
    assert_allclose(fix.covariance, fix.fun / 2 * np.linalg.inv(rows.T @ rows)[:2, :2], rtol=1e-7)
    held = gwfast.solve(ROOM[:5], ranges[0], sigma=1, **model | {"offset": (0, 299.9)})
    rows = jacobian(ROOM[:5], held.x)
    assert_allclose(held.covariance, np.linalg.inv(rows.T @ rows), rtol=1e-7)


def test_an_open_direction_is_infinite_and_a_fixed_one_is_zero():
    flat = CEILING * [1, 1, 0]
    short = noisy_ranges(flat, [3, 2, 0], 0) - 0.01
    fix = gwfast.solve(flat, short, loss="squared", sigma=0.1)
    rows = jacobian(flat, fix.x)[:, :2]
    assert fix.covariance[2, 2] == np.inf
    assert_allclose(fix.covariance[:2, :2], 0.01 * np.linalg.inv(rows.T @ rows), rtol=1e-6)
    held = gwfast.solve(flat, short, loss="squared", sigma=0.1, bounds=[(0, 9), (0, 9), (0, 0)])
    assert_allclose(held.covariance, np.pad(fix.covariance[:2, :2], (0, 1)), rtol=1e-6)
    line = gwfast.solve([[0, 0], [4, 4]], 2, loss="squared", sigma=1)
    assert line.covariance.tolist() == [[np.inf, -np.inf], [-np.inf, np.inf]]
    assert np.diag(gwfast.solve([[1, 2]], sigma=1).covariance).tolist() == [np.inf] * 2


def test_sigma_cannot_be_estimated_without_a_spare_range():
    fix = gwfast.solve([[0, 0], [6, 1]], 5, loss="squared", sigma="auto")
    assert np.diag(fix.covariance).tolist() == [np.inf] * 2
    assert "no range is spare" in fix.message


def test_the_semi_axes_and_the_angle():
    turn = np.array([[np.sqrt(3), -1], [1, np.sqrt(3)]]) / 2
    stack = np.array([turn @ np.diag([9, 4]) @ turn.T, np.diag([4, np.inf])])
    reach = np.sqrt(stats.chi2.ppf(0.95, 2))
    assert_allclose(ellipse_of(stack), [[3 * reach, np.inf], [2 * reach] * 2, [30, 90]])


def test_misses_beyond_the_noise_are_flagged():
    ranges = noisy_ranges(ROOM, TAG, 0.05)
    limit = np.sqrt(gwfast.solve(ROOM, ranges, loss="squared").fun / stats.chi2.isf(0.001, 6))
    assert not gwfast.solve(ROOM, ranges, loss="squared", sigma=1.01 * limit).misfit
    fix = gwfast.solve(ROOM, ranges, loss="squared", sigma=0.98 * limit)
    assert fix.misfit
    assert fix.certified
    assert "larger than noise" in fix.message


def test_a_wild_range_is_named_and_left_out_of_the_ellipse():
    ranges = noisy_ranges(ROOM, [TAG] * 3, 0.02)
    ranges[0, 5] += 4
    ranges[2, [1, 2]] = np.nan, 30
    model = {"loss": "cauchy", "scale": 0.15, "sigma": 0.02}
    batch = gwfast.solve_batch(ROOM, ranges, nan_policy="omit", **model)
    assert [rows.tolist() for rows in batch.missed] == [[5], [], [2]]
    assert batch.misfit.tolist() == [True, False, True]
    assert batch[0] == gwfast.solve(ROOM, ranges[0], **model)
    assert "disbelieved" in batch.message[0]
    without = gwfast.solve(np.delete(ROOM, 5, 0), np.delete(ranges[0], 5), **model)
    assert_allclose(batch.covariance[0], without.covariance, rtol=0.01, atol=1e-6)
    part = pickle.loads(pickle.dumps(batch[::-2]))
    assert list(part) == [batch[2], batch[0]]
    labels = np.tile([7, 8], 8)
    grouped = gwfast.solve_batch(ROOM.repeat(2, 0), ranges[1::-1].T.ravel(), groups=labels, **model)
    assert list(grouped) == [batch[1], batch[0]]


def test_a_near_mirror_is_listed_only_where_the_noise_allows_it():
    ranges = [4.69, 7.58, 6.95, 3.4]
    both = [[2.489814, 3.512608, 4.511279], [2.488672, 3.512985, 0.900810]]
    for sigma in (0.05, "auto"):
        fix = gwfast.solve(CEILING, ranges, loss="squared", sigma=sigma)
        assert_allclose([fix.x, *fix.alternatives], both, atol=2e-6)
        assert fix.certified
    assert gwfast.solve(CEILING, ranges, loss="squared").alternatives.size == 0
    assert gwfast.solve(CEILING, ranges, loss="squared", sigma=1e-4).alternatives.size == 0


WALK = np.column_stack([np.linspace(1, 8, 60), 2.5 + np.sin(np.arange(60) / 6), np.full(60, 0.9)])


def test_a_track_keeps_to_its_side_of_a_mirror():
    flat = CEILING * [1, 1, 0] + [0, 0, 2.7]
    ranges = noisy_ranges(flat, WALK, 0.02)
    ranges[[0, 20, 21]] = np.nan
    options = {"loss": "squared", "nan_policy": "omit", "track": True}
    for side in (WALK, WALK * [1, 1, -1] + [0, 0, 5.4]):
        batch = gwfast.solve_batch(flat, ranges, x0=side[0], workers=1, **options)
        assert np.flatnonzero(~batch.certified).tolist() == [0, 20, 21]
        assert np.nanmax(np.abs(batch.x - side)) < 0.3
    assert list(gwfast.solve_batch(flat, ranges, x0=side[0], workers=3, **options)) == list(batch)


def test_a_track_takes_a_plausible_minimum_and_says_so():
    ranges = noisy_ranges(CEILING, WALK, 0.05)
    model = {"loss": "squared", "sigma": 0.05}
    best = gwfast.solve_batch(CEILING, ranges, **model)
    track = gwfast.solve_batch(CEILING, ranges, x0=WALK[0], track=True, **model)
    above = best.x[:, 2] > 2.7
    assert 15 < above.sum() < 45
    assert np.abs(track.x - WALK).max() < 0.5
    assert track.success.all()
    assert_array_equal(track.certified, ~above)
    assert_allclose(track.lower_bound, best.fun, rtol=1e-6)
    for row in np.flatnonzero(above):
        fix = track[row]
        assert "nearest to the last fix" in fix.message
        assert_allclose(fix.alternatives[0], best.x[row], atol=1e-6)
        assert fix.fun == pytest.approx(gwfast.Problem(CEILING, ranges[row], **model).value(fix.x))
        assert fix.gap == pytest.approx(1 - fix.lower_bound / fix.fun)
        rows = jacobian(CEILING, fix.x)
        assert_allclose(fix.covariance, 0.05**2 * np.linalg.inv(rows.T @ rows), rtol=1e-8)


def test_track_checks_its_arguments():
    with pytest.raises(ValueError, match="x0 must be one point"):
        gwfast.solve_batch(ROOM, np.ones((2, 8)), x0=np.zeros((2, 2)), track=True)
    with pytest.raises(TypeError, match="track must be True or False"):
        gwfast.solve_batch(ROOM, track="no")
