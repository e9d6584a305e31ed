"""The default method: its bounds, certificates, alternatives and budget."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwfast
import oracle
from audit_certificates import audit

LOSSES = ("linex", "squared", "absolute")


def test_reference_case_is_solved_and_certified(reference):
    case, best = reference["args"], reference["log_fun"] or -np.inf
    result = gwfast.solve(**case)
    assert result.success
    assert result.certified
    assert result.gap <= 1e-6
    assert oracle.log_objective(result.x, **case, slack=oracle.position_slack(case)) <= best + 1e-9
    assert result.lower_bound <= min(result.fun, np.exp(best) if best < 709 else np.inf)
    assert np.isfinite(result.lower_bound)


@pytest.mark.parametrize("seed", range(60))
def test_no_grid_point_beats_a_certificate(seed):
    case = oracle.random_case(seed, dimensions=(2,))
    result = gwfast.solve(**case, max_boxes=50_000)
    axes = np.linspace(*oracle.region(case), 120).T
    lowest = oracle.log_objective(np.stack(np.meshgrid(*axes), axis=-1), **case).min()
    assert result.lower_bound == 0 or np.log(result.lower_bound) <= lowest
    if result.certified:
        slack = oracle.position_slack(case)
        assert oracle.log_objective(result.x, **case, slack=slack) <= lowest + 1e-6


def test_multistart_finds_no_false_certificate():
    tally = audit(range(100))
    assert tally["false"] == 0
    assert tally["certified"] + tally["above three dimensions"] >= 97


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("truth", [[3, 4], [-6, 0.3], [2, 3, 1.5]])
def test_flat_anchors_give_the_mirror_image(loss, noise, truth):
    flat = [[0, 0], [4, 0], [9, 0]], [[0, 0, 0], [6, 0, 0], [0, 5, 0], [7, 4, 0]]
    anchors = np.array(flat[len(truth) - 2])
    ranges = np.linalg.norm(anchors - truth, axis=1) + noise * np.sin(np.arange(len(anchors))) / 10
    result = gwfast.solve(anchors, ranges, loss=loss)
    assert result.certified
    mirror = result.x * np.append(np.ones(len(truth) - 1), -1)
    assert_allclose(result.alternatives, [mirror], atol=1e-6)
    assert_allclose(np.abs(result.x), np.abs(truth), atol=1e-7 + 20 * noise)


def test_symmetry_gives_every_tie_and_the_gap_decides_what_ties():
    angles = 2 * np.pi * np.arange(5) / 5
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    assert len(gwfast.solve(points, 2, loss="squared").alternatives) == 4
    weights = [1.0001, 1.0003, 1.0007, 1.0002, 1]
    assert len(gwfast.solve(points, 2, weights, loss="squared").alternatives) == 0
    assert len(gwfast.solve(points, 2, weights, loss="squared", gap=0.002).alternatives) > 0


def test_a_flat_optimum_has_no_alternatives():
    result = gwfast.solve([[0, 0], [10, 0]], 1, loss="absolute")
    assert result.certified
    assert result.fun == pytest.approx(8)
    assert result.alternatives.shape == (0, 2)


def test_a_sphere_of_optima_is_proved_and_sampled():
    result = gwfast.solve([[1, 2, 3]] * 2, [1, 2], loss="squared")
    assert (result.certified, result.fun) == (True, pytest.approx(0.5))
    assert "not unique" in result.message
    places = np.vstack([result.x, result.alternatives])
    assert_allclose(np.linalg.norm(places - [1, 2, 3], axis=1), 1.5)


def test_a_search_that_cannot_close_ends_at_the_budget():
    result = gwfast.solve([[1, 2, 3]] * 2, [1, 2], loss="squared", p=3, max_boxes=3000)
    assert (result.success, result.certified) == (True, False)
    assert "budget" in result.message
    assert result.lower_bound < 0.5
    assert result.gap == pytest.approx(1 - result.lower_bound / result.fun)
    assert_allclose(np.linalg.norm(result.alternatives - [1, 2, 3], 3, axis=1), 1.5)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("p", [1, 1.5, 2, np.inf])
@pytest.mark.parametrize("d", [7, 80])
def test_a_convex_instance_is_certified_in_any_dimension(loss, p, d):
    rng = np.random.default_rng(d)
    case = {"points": rng.normal(size=(41, d)), "radii": -rng.random(41), "loss": loss, "p": p}
    result = gwfast.solve(**case)
    assert result.certified
    assert oracle.is_local_minimum(case, result.x)


def test_above_three_free_dimensions_nothing_is_claimed():
    rng = np.random.default_rng(0)
    anchors, truth = rng.normal(size=(8, 5)), 3 * rng.normal(size=5)
    ranges = np.linalg.norm(anchors - truth, axis=1)
    result = gwfast.solve(anchors, ranges, loss="squared")
    assert (result.success, result.certified) == (True, False)
    assert "several starts" in result.message
    assert_allclose(result.x, truth, atol=1e-7)
    bounds = [(truth[0], truth[0]), (None, None), (truth[2], truth[2]), (None, None), (None, None)]
    result = gwfast.solve(anchors, ranges, loss="squared", bounds=bounds)
    assert result.certified
    assert_allclose(result.x, truth, atol=1e-7)


@pytest.mark.parametrize("gap", [1e-2, 1e-6, 1e-10, 0])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_gap_asked_for_is_reached(gap, loss):
    rng = np.random.default_rng(1)
    result = gwfast.solve(rng.uniform(1, 15, (30, 2)), rng.uniform(5, 15, 30), loss=loss, gap=gap)
    assert result.certified
    assert result.gap <= gap
    assert 0 < result.fun - result.lower_bound <= (gap + 1e-12) * result.fun


def test_large_instances_are_proved_without_another_pass():
    problem = gwfast.Problem(*gwfast.datasets.random_instance(500, 0))
    assert problem.solve().certified
    assert problem.solve().nfev <= problem.solve(method="newton").nfev + 1


@pytest.mark.parametrize(("loss", "fun"), [("absolute", 0.1107296), ("linex", 0.001614171)])
def test_a_distant_tag_is_proved(loss, fun):
    anchors = [[0, 0, 0.4], [0, 1.5, 2], [1.6, 1.5, 0.4], [1.6, 0, 2]]
    result = gwfast.solve(anchors, [52.25, 52.16, 50.54, 50.56], loss=loss, max_boxes=2000)
    assert (result.certified, result.fun) == (True, pytest.approx(fun, rel=1e-6))


@pytest.mark.parametrize("a", [1e4, 1e7, 1e8, 1e10, 1e14])
def test_very_steep_linex_is_proved_at_the_enclosing_ball(a):
    result = gwfast.solve([[3, -1, 4], [-5, 2, 0], [1, 7, -2], [0, 2, 1]], a=a, max_boxes=3000)
    assert result.certified
    assert_allclose(result.x, [0.2945736, 2.5155039, 0.9224806], atol=1e-7 + 3 / a)
