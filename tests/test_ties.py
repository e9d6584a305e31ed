"""Ties: every separate one is listed, a curve of them is named on evidence, and x0 chooses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwfast
import oracle

LOSSES = ("linex", "squared", "absolute")


def both_meetings(anchors, ranges):
    """Intersect three spheres by elimination."""
    rows, squares = 2 * (anchors[1:] - anchors[0]), (anchors**2).sum(axis=1) - ranges**2
    foot = np.linalg.lstsq(rows, squares[1:] - squares[0] - rows @ anchors[0], rcond=None)[0]
    normal = np.cross(*rows) / np.linalg.norm(np.cross(*rows))
    return anchors[0] + foot + np.outer([1, -1], np.sqrt(ranges[0] ** 2 - foot @ foot) * normal)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("distance", [3, 50, 1000])
def test_three_spheres_meet_twice(loss, distance):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        anchors, tag = rng.uniform(0, 2, (3, 3)), distance * rng.normal(size=3)
        ranges = np.linalg.norm(anchors - tag, axis=1)
        meetings = both_meetings(anchors, ranges)
        result = gwfast.solve(anchors, ranges, loss=loss)
        assert result.message == "proved the global minimum"
        found = sorted([result.x.tolist(), *result.alternatives.tolist()])
        assert_allclose(found, sorted(meetings.tolist()), atol=1e-5 * distance)
        for meeting in meetings:
            nearest = gwfast.solve(anchors, ranges, loss=loss, x0=meeting + 0.01)
            assert_allclose(nearest.x, meeting, atol=1e-5 * distance)


@pytest.mark.parametrize("seed", range(10))
def test_an_exact_fit_to_many_anchors_in_line_lists_its_mirror_image(seed):
    rng = np.random.default_rng(seed)
    anchors, tag = np.c_[rng.uniform(0, 100, 3000), np.zeros(3000)], rng.uniform(10, 90, 2)
    result = gwfast.solve(anchors, np.linalg.norm(anchors - tag, axis=1), loss="squared")
    found = np.vstack([result.x, result.alternatives])
    assert_allclose(found[found[:, 1].argsort()], [tag * [1, -1], tag], atol=1e-7)


def test_two_nearly_parallel_rims_meet_twice():
    case = {"points": np.array([[2.58, 9.66], [6.37, 4.15]]), "radii": np.array([17.56, 8.325])}
    result = gwfast.solve(**case, loss="squared", p=1.01)
    found = np.vstack([result.x, result.alternatives])
    assert len(found) == 2
    assert np.ptp(found[:, 0]) > 1
    for x in found:
        assert_allclose(oracle.distances(x, case["points"], 1.01), case["radii"], atol=1e-9)


def test_x0_chooses_the_nearest_tie_even_where_the_descent_goes_elsewhere():
    angles = 2 * np.pi * np.arange(5) / 5
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    first = gwfast.solve(points, 2, loss="squared")
    ties = np.vstack([first.x, first.alternatives])
    for x0 in np.random.default_rng(0).normal(0, 2, (30, 2)):
        result = gwfast.solve(points, 2, loss="squared", x0=x0)
        assert_allclose(result.x, ties[np.linalg.norm(ties - x0, axis=1).argmin()], atol=1e-6)
        assert (result.certified, len(result.alternatives)) == (True, 4)


@pytest.mark.parametrize(
    ("points", "p", "x0", "nearest"),
    [
        ([[0], [4], [10], [16]], 2, [5], [5]),
        ([[0], [4], [10], [16]], 2, [-3], [4]),
        ([[0, 0], [4, 0], [10, 0], [16, 0]], 2, [9, 3], [9, 0]),
        ([[0, 0], [3, 4]], 2, [4, 0], [1.44, 1.92]),
        ([[0, 0], [4, 7], [10, 2], [16, 9]], 1, [12, 3], [10, 3]),
        ([[0, 0, 0], [4, 7, 1]], 1, [1, -2, 0.5], [1, 0, 0.5]),
    ],
)
def test_a_flat_median_says_so_and_lies_nearest_to_x0(points, p, x0, nearest):
    plain, chosen = (gwfast.solve(points, loss="absolute", p=p, x0=x) for x in (None, x0))
    for result in (plain, chosen):
        assert result.certified
        assert "not unique" in result.message
        assert result.fun == pytest.approx(oracle.distances(nearest, np.array(points), p).sum())
    assert_allclose(chosen.x, nearest, atol=1e-6)


@pytest.mark.parametrize("p", [1, 2])
def test_a_flat_median_of_many_points_says_so(p):
    line = np.random.default_rng(0).uniform(0, 1, 5000) + np.repeat([0, 3], 2500)
    assert "not unique" in gwfast.solve(np.outer(line, [1, 2]), loss="absolute", p=p).message


@pytest.mark.parametrize("p", [1, 1.5, 2])
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("n", [5, 41, 3001])
def test_only_a_flat_optimum_is_called_flat(n, loss, p):
    steps = 0.01 * np.array([[1, 0], [0, 1], [1, 1], [1, -1]])
    for seed in range(5):
        case = {"points": np.random.default_rng(seed).normal(size=(n, 2)), "loss": loss, "p": p}
        result = gwfast.solve(**case)
        beside = oracle.log_objective(result.x + np.vstack([steps, -steps]), **case).min()
        assert ("not unique" in result.message) == (beside < result.log_fun + 1e-12)


@pytest.mark.parametrize("loss", LOSSES)
def test_two_spheres_meet_in_a_curve(loss):
    result = gwfast.solve([[0, 0, 0], [6, 0, 0]], 5, loss=loss)
    assert result.certified
    assert "not unique" in result.message
    assert (result.x[0], np.hypot(*result.x[1:])) == (pytest.approx(3), pytest.approx(4))


@pytest.mark.parametrize("loss", ["squared", "huber", "cauchy"])
def test_an_arc_that_the_bounds_cut_short_is_a_curve(loss):
    scale = None if loss == "squared" else 0.0077
    for seed in range(30):
        centre = np.random.default_rng(seed).uniform(0, 5, 2)
        bounds = centre[:, None] + [[0.022, 0.155], [-8.9, -1.44]]
        result = gwfast.solve([centre], 1.7183, loss=loss, scale=scale, bounds=bounds)
        assert result.certified
        assert_allclose(np.linalg.norm(result.x - centre), 1.7183)
        assert "not unique" in result.message


def test_twelve_ties_round_a_ring_are_not_a_curve():
    corners = np.exp(2j * np.pi * np.arange(12) / 12)
    result = gwfast.solve(np.column_stack([corners.real, corners.imag]), 1.5, loss="absolute")
    assert len(result.alternatives) == 11
    assert "not unique" not in result.message
