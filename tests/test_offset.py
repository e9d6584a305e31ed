"""A free offset: arrival times, circles and spheres."""

import itertools

import numpy as np
import pytest
from scipy.optimize import least_squares

import gwfast
import offset_oracle as oracle
from audit_positioning import audit
from gwfast._names import METHODS

ANCHORS = np.array([[0, 0], [34, 2], [31, 27], [-2, 24], [15, -6]], float)
ARRIVALS = np.array([6.748, 17.23, 12.039, 0, 11.659])
MODELS = [
    {"loss": "squared"},
    {"loss": "absolute"},
    {"loss": "linex", "a": -2.0},
    {"loss": "huber", "scale": 0.05},
    {"loss": "cauchy", "scale": 0.2},
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model["loss"])


def fit(points, radii=0.0, **options):
    return gwfast.solve(points, radii, **{"loss": "squared", "offset": "free", **options})


def arc(n, radius, angle, noise, seed=0):
    rng = np.random.default_rng(seed)
    turns = np.linspace(0.3, 0.3 + angle, n)
    return (radius + noise * rng.normal(size=(n, 1))) * np.c_[np.cos(turns), np.sin(turns)]


def by_scipy(points, radii, start):
    def misses(v):
        return np.linalg.norm(v[:-1] - points, axis=1) - radii - v[-1]

    def jacobian(v):
        directions = (v[:-1] - points) / np.linalg.norm(v[:-1] - points, axis=1, keepdims=True)
        return np.c_[directions, -np.ones(len(points))]

    return least_squares(misses, start, jacobian, method="lm", xtol=1e-15, ftol=1e-15, gtol=1e-15)


def test_arrival_times():
    result = fit(ANCHORS, ARRIVALS)
    assert result.certified
    assert [*result.x, result.offset] == pytest.approx([8.499966, 17.250082, 12.482497], abs=1e-6)


@pytest.mark.parametrize(
    ("n", "radius", "angle", "noise"),
    [
        (3, 5, 2, 0),
        (9, 14, 1, 0.1),
        (10_000, 10, 6, 0.1),
        (9001, 10, 1, 0.1),
        (40, 2e3, 5e-3, 1e-5),
    ],
)
def test_circles_agree_with_scipy(n, radius, angle, noise):
    points = arc(n, radius, angle, noise)
    result, peer = fit(points), by_scipy(points, 0, [0, 0, radius])
    assert result.certified
    assert result.fun <= 2 * peer.cost * (1 + 1e-6) + 1e-25
    assert [*result.x, result.offset] == pytest.approx(peer.x, abs=1e-5 * radius)


@pytest.mark.parametrize("column", range(3))
def test_a_constant_column_makes_a_circle_in_its_plane(column):
    points = arc(12, 7, 4, 0.05) + 500
    flat, result = fit(points), fit(np.insert(points, column, -31.7, axis=1))
    assert result.certified
    assert "plane" in result.message
    assert result.x == pytest.approx(np.insert(flat.x, column, -31.7), rel=1e-10)
    assert result.offset == pytest.approx(flat.offset)


@each_model
@pytest.mark.parametrize("d", [2, 3])
def test_both_solutions_are_listed(model, d):
    # With d + 1 anchors, a source behind one of them has a twin.
    anchors = np.vstack([np.zeros(d), 10 * np.eye(d)])
    source = np.array([-6.0, -4, -5][:d])
    ranges = np.linalg.norm(anchors - source, axis=1) - 3
    result = fit(anchors, ranges, **model)
    places = np.vstack([result.x, result.alternatives])
    assert result.certified
    assert len(places) == 2
    assert np.abs(places - source).max(axis=1).min() < 1e-6
    assert np.ptp(places, axis=0).max() > 1
    assert np.ptp(np.linalg.norm(places[:, None] - anchors, axis=2) - ranges, axis=1).max() < 1e-7


@pytest.mark.parametrize("d", [2, 3])
def test_no_twin_is_overlooked(d):
    # Differences of squared ranges make x linear in the offset, which then solves a quadratic.
    rng = np.random.default_rng(d)
    anchors = rng.uniform(-10, 10, (300, d + 1, d))
    ranges = np.linalg.norm(rng.normal(0, 6, (300, 1, d)) - anchors, axis=2) - 2
    batch = gwfast.solve_batch(anchors, ranges, loss="squared", offset="free", max_boxes=20_000)
    counts = []
    for points, radii, result in zip(anchors, ranges, batch, strict=True):
        sides, heights = 2 * (points[1:] - points[0]), (points**2).sum(axis=1) - radii**2
        base = np.linalg.solve(sides, heights[1:] - heights[0]) - points[0]
        drift = np.linalg.solve(sides, 2 * (radii[0] - radii[1:]))
        powers = drift @ drift - 1, 2 * (base @ drift - radii[0]), base @ base - radii[0] ** 2
        offsets = np.roots(powers).real
        counts.append(np.sum(offsets + radii.min() > 0))
        assert result.certified
        assert 1 + len(result.alternatives) == counts[-1]
    assert min(counts.count(1), counts.count(2)) > 50
    assert np.sum(batch.nfev < 10) > 50  # proved in closed form


def test_anchors_in_a_plane_leave_a_mirror_image():
    anchors = np.c_[ANCHORS, np.full(5, 3.0)]
    ranges = np.linalg.norm(anchors - [9, 11, -4], axis=1) + 100
    result = fit(anchors, ranges)
    assert result.certified
    assert sorted([result.x[2], *result.alternatives[:, 2]]) == pytest.approx([-4, 10])
    below = fit(anchors, ranges, bounds=[(None, None), (None, None), (None, 3)])
    assert below.certified
    assert [*below.x, below.offset] == pytest.approx([9, 11, -4, -100])
    assert len(below.alternatives) == 0


@each_model
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_points_on_a_line_run_off_to_infinity(model, method):
    result = fit(np.outer(np.arange(6.0), [1, 2]), method=method, **model)
    assert not result.success
    assert not result.certified
    assert "infinity" in result.message
    assert abs(result.x @ [1, 2]) < 1e-3 * np.abs(result.x).max()


def test_a_plane_wave_and_a_tilted_circle_run_off_to_infinity():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    tilted = np.c_[arc(9, 5, 5, 0.1), np.zeros(9)] @ turn
    for result in fit(ANCHORS, ANCHORS @ [0.6, 0.8]), fit(tilted):
        assert not result.certified
        assert "infinity" in result.message


def test_a_limit_brings_the_fit_back_from_infinity():
    result = fit(np.outer(np.arange(6.0), [1, 2]), offset=(0, 100))
    assert result.certified
    assert result.offset == 100
    assert len(result.alternatives) == 1


@each_model
@pytest.mark.parametrize(("limits", "held"), [((-5, 10.1), 10.1), ((14.3, None), 14.3)])
def test_an_offset_on_its_limit_is_a_fixed_offset(model, limits, held):
    if model["loss"] == "cauchy":
        model = {**model, "scale": 3.0}
    result = fit(ANCHORS, ARRIVALS, offset=limits, **model)
    fixed = gwfast.solve(ANCHORS, ARRIVALS + held, **model)
    assert result.certified
    assert result.offset == held
    assert result.fun == pytest.approx(fixed.fun, rel=1e-6)


@each_model
@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method_reaches_the_minimum(model, method):
    ranges = ARRIVALS + np.array([0.1, -0.05, 0, 0.08, -0.02])
    best = fit(ANCHORS, ranges, **model)
    result = fit(ANCHORS, ranges, method=method, x0=best.x + 0.1, **model)
    assert result.success or method in ("ica", "weiszfeld")
    assert result.fun == pytest.approx(best.fun, rel=1e-6 if result.success else 0.05)


@each_model
@pytest.mark.parametrize(("p", "offset"), [(2, "free"), (1.5, "free"), (2, (-1.0, 2.0))])
def test_a_problem_evaluates_f_at_the_best_offset(model, p, offset):
    case = {**oracle.random_case(3, model["loss"], p, offset), **model}
    problem = gwfast.Problem(**case)
    places = np.random.default_rng(0).normal(0, 5, (8, case["points"].shape[1]))
    assert problem.value(places) == pytest.approx(oracle.profile(places, case, 300), rel=1e-8)
    for x in places:
        steps = 1e-6 * np.eye(len(x))
        slopes = (problem.value(x + steps) - problem.value(x - steps)) / 2e-6
        assert problem.gradient(x) == pytest.approx(slopes, abs=1e-5 * np.abs(slopes).max())
        assert oracle.total(problem.residuals(x), np.zeros(()), case) == pytest.approx(
            problem.value(x)
        )


@pytest.mark.parametrize(("size", "shift"), [(1e-150, 0), (1e140, 0), (1, 2.0**30), (2**-20, 64)])
def test_units_and_clocks_change_nothing(size, shift):
    ranges = np.round(ARRIVALS * 1024) / 1024
    plain, result = fit(ANCHORS, ranges), fit(ANCHORS * size + shift, ranges * size + shift)
    assert result.certified
    assert (result.x - shift) / size == pytest.approx(plain.x, abs=1e-6)
    assert (result.offset + shift) / size == pytest.approx(plain.offset, abs=1e-6)


def test_a_batch_is_its_rows():
    rng = np.random.default_rng(1)
    ranges = np.linalg.norm(rng.uniform(0, 30, (40, 1, 2)) - ANCHORS, axis=2)
    ranges += rng.normal(0, 0.1, ranges.shape) + rng.normal(0, 50, (40, 1))
    ranges[::7, 2] = np.nan
    batch = gwfast.solve_batch(ANCHORS, ranges, loss="squared", offset="free", nan_policy="omit")
    assert batch.certified.all()
    for row, x, offset in zip(ranges, batch.x, batch.offset, strict=True):
        kept = ~np.isnan(row)
        peer = by_scipy(ANCHORS[kept], row[kept], [*x + 0.1, offset])
        assert [*x, offset] == pytest.approx(peer.x, abs=1e-5)


def test_one_dimension_and_many():
    line = fit([[0.0], [4], [10]], [1, -1, 5])
    assert line.certified
    assert [*line.x, line.offset] == pytest.approx([3, 2])
    directions = np.random.default_rng(0).normal(size=(30, 5))
    result = fit(1 + 3 * directions / np.linalg.norm(directions, axis=1, keepdims=True))
    assert result.success
    assert not result.certified
    assert [*result.x, result.offset] == pytest.approx([1, 1, 1, 1, 1, 3])


def test_the_covariance_allows_for_the_offset():
    result = fit(ANCHORS, ARRIVALS, sigma=0.1)
    jacobian = by_scipy(ANCHORS, ARRIVALS, [*result.x, result.offset]).jac
    assert result.covariance == pytest.approx(
        0.01 * np.linalg.inv(jacobian.T @ jacobian)[:2, :2], 1e-4
    )


@pytest.mark.parametrize(("loss", "p"), list(itertools.product(oracle.LOSSES, [2, None])))
def test_certificates_hold_against_an_independent_search(loss, p):
    first = 100 * oracle.LOSSES.index(loss) + (50 if p else 0)
    tally = audit(range(first, first + 8), max_boxes=20_000, loss=loss, p=p)
    assert tally["false"] == 0
    assert tally["certified"] >= 4
