"""sigma and track, against plain NumPy, SciPy and simulation."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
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
