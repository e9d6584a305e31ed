"""criterion="max" and loss="hamming", against enumeration, linear programmes and plain NumPy."""

import itertools

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod
from scipy.optimize import linprog, nnls

import audit_worst
import gwfast
import oracle
from gwcore import memory
from gwcore.worst.probes import look_at_box
from gwfast import geo

BALL = {"criterion": "max", "loss": "absolute"}
WGS84 = Geod(ellps="WGS84")


def assert_is_smallest_ball(points, result):
    """The centre is in the convex hull of points on the sphere, and none lies outside."""
    offsets = points.astype(np.longdouble) - result.x
    distances = np.sqrt((offsets**2).sum(axis=1))
    rounding = 2e-14 * result.fun + 4 * np.spacing(np.abs(points).max())
    assert result.certified
    assert abs(distances.max() - result.fun) <= rounding
    assert 1 <= len(result.deciding) <= points.shape[1] + 1
    assert distances[result.deciding].min() >= result.fun - 2 * rounding
    system = np.vstack([offsets[result.deciding].T / result.fun, np.ones(len(result.deciding))])
    assert nnls(system.astype(float), np.eye(len(system))[-1])[1] <= 20 * rounding / result.fun


def cloud(kind, n, d, rng):
    points = rng.normal(size=(n, d))
    if kind == "duplicates":
        return np.round(2 * points)[rng.integers(n // 2, size=n)]
    if kind == "collinear":
        return points[:, :1] * points[0] + points[1]
    if kind in ("cospherical", "nearly cospherical"):
        noise = rng.normal(size=(n, 1)) * 1e-11 * (kind != "cospherical")
        return points / np.linalg.norm(points, axis=1, keepdims=True) * (1 + noise) + 0.3
    return points + 1e7 * (kind == "far")


KINDS = ["normal", "duplicates", "collinear", "cospherical", "nearly cospherical", "far"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("n", "d"), [(6, 1), (5, 2), (40, 2), (40_000, 2), (700, 3), (60, 9), (9, 300)]
)
def test_smallest_ball_to_rounding(kind, n, d):
    for seed in range(6 if n < 100 else 1):
        points = cloud(kind, n, d, np.random.default_rng(seed))
        if np.ptp(points, axis=0).max() > 1e-6:
            assert_is_smallest_ball(points, gwfast.solve(points, **BALL))


def test_a_circumcentre_matches_mpmath():
    points = np.array([[0.1, 0.3], [7.7, 0.9], [3.3, 6.1], [3.0, 2.0]])
    with mpmath.workdps(40):
        first, *others = (mpmath.matrix(row.tolist()) for row in points[:3])
        system = mpmath.matrix([list(2 * (row - first)) for row in others])
        sides = [mpmath.norm(row) ** 2 - mpmath.norm(first) ** 2 for row in others]
        centre = [float(value) for value in mpmath.lu_solve(system, sides)]
    result = gwfast.solve(points, **BALL)
    assert_allclose(result.x, centre, rtol=1e-15)
    assert result.deciding.tolist() == [0, 1, 2]


def test_a_ball_that_holds_the_others_decides_alone():
    result = gwfast.solve([[1.3, 2.1], [2, 2], [0, 1]], [-5, -1, -0.5], **BALL)
    assert (result.x.tolist(), result.fun, result.certified) == ([1.3, 2.1], 5, True)
    assert result.deciding.tolist() == [0]


def test_weightless_points_decide_nothing():
    result = gwfast.solve([[90, 0], [0, 0], [4, 0], [0, 0]], 0, [0, 3, 1, 0], **BALL)
    assert_allclose([*result.x, result.fun], [1, 0, 3], atol=1e-14)
    assert result.deciding.tolist() == [1, 2]
    missed = gwfast.solve([[90, 0], [0, 0], [4, 0]], 0, [0, 3, 1], loss="hamming", scale=1).missed
    assert missed.tolist() == [2]


@pytest.mark.parametrize("d", [2, 3, 6])
@pytest.mark.parametrize("p", [1, np.inf])
def test_flat_norms_match_a_linear_programme(p, d):
    rng = np.random.default_rng(d)
    points, weights = rng.normal(size=(30, d)), rng.uniform(1, 3, 30)
    signs = np.array(list(itertools.product([-1, 1], repeat=d)))
    normals = signs if p == 1 else np.vstack([np.eye(d), -np.eye(d)])
    rows = np.column_stack([np.tile(normals, (30, 1)), np.repeat(-1 / weights, len(normals))])
    bounds = [(0.2, 1), *[(-9, 9)] * (d - 1)]
    best = linprog(np.eye(d + 1)[d], rows, (points @ normals.T).ravel(), bounds=[*bounds, (0, 99)])
    result = gwfast.solve(points, 0, weights, p=p, bounds=bounds, **BALL)
    assert result.certified
    assert result.fun == pytest.approx(best.fun, rel=1e-11)


@pytest.mark.parametrize("arc", [360, 90, 10])
def test_minimum_zone_matches_enumeration(arc):
    """Its centre is where the bisectors of two pairs of points cross."""
    rng = np.random.default_rng(arc)
    z = (20 + rng.uniform(-1, 1, 9) * arc**2 * 4e-6) * np.exp(
        1j * np.radians(rng.uniform(0, arc, 9))
    )
    points = np.column_stack([z.real + 3, z.imag - 40])
    pairs = np.array(list(itertools.combinations(itertools.combinations(range(9), 2), 2)))
    first, second = points[pairs[..., 0]], points[pairs[..., 1]]
    sides = (second**2 - first**2).sum(axis=-1, keepdims=True)
    centres = np.linalg.solve(2 * (second - first), sides)[..., 0]
    distances = oracle.distances(centres, points, 2)
    best = np.ptp(distances, axis=1).argmin()
    result = gwfast.solve(points, offset="free", **BALL)
    assert result.certified
    assert 2 * result.fun == pytest.approx(np.ptp(distances[best]), rel=1e-8)
    assert result.offset + result.fun == pytest.approx(distances[best].max(), rel=1e-8)
    assert len(result.deciding) == 4


def test_a_planted_zone_of_a_sphere():
    rng = np.random.default_rng(0)
    ways = rng.normal(size=(9000, 3))
    radii = 7 + np.clip(rng.normal(0, 0.004, (9000, 1)), -0.01, 0.01)
    points = [1e3, 2, -3] + ways / np.linalg.norm(ways, axis=1, keepdims=True) * radii
    result = gwfast.solve(points, offset="free", **BALL)
    assert result.certified
    assert_allclose([*result.x, result.offset, result.fun], [1e3, 2, -3, 7, 0.01], atol=1e-10)


def test_a_zone_at_infinity_is_not_certified():
    result = gwfast.solve([[0, 0], [1, 0.1], [2, 0], [3, 0.1], [4, 0]], offset="free", **BALL)
    assert (result.certified, result.success) == (False, False)
    assert "infinity" in result.message
    assert result.lower_bound <= 0.05


@pytest.mark.parametrize("hamming", [False, True])
def test_audit(hamming):
    tally = audit_worst.audit(range(40), hamming, max_boxes=3000)
    assert [tally[kind] for kind in audit_worst.FAULTS] == [0] * len(audit_worst.FAULTS)
    assert tally["certified"] >= 32


@pytest.mark.parametrize("seed", range(120))
def test_a_box_is_bounded_from_below(seed):
    case, rng = audit_worst.draw(seed, hamming=False), np.random.default_rng(seed)
    points = case["points"] = rng.uniform(0, 10, (3 + seed % 7, 2 + seed % 2))
    d, face = points.shape[1], seed % 3 == 0
    case |= {"radii": rng.uniform(-1, 6, len(points)), "a": rng.normal(), "bounds": None}
    case |= {"scale": 1} if case["loss"] == "huber" else {}
    case |= {"offset": "free", "p": 2} if face else {"offset": (-1, 2) if seed % 4 == 1 else 0}
    problem = gwfast.Problem(**case | {"weights": rng.integers(1, 2 + seed % 5, len(points))})
    for size in (0.4, 0.05, 1e-3, 1e-8):
        shares = np.vstack([rng.random((60, d)), list(itertools.product([0, 1], repeat=d))])
        low = rng.uniform(0, 1 - size, d) * (1 if face else 10)
        index = rng.integers(1, 2 * d + 1) if face else 0
        high = low + size * rng.uniform(0.3, 1, d) * (1 if face else 10)
        inside = low + shares * (high - low)
        places = np.array([look_at_box(problem._packed, index, at, at)[0] for at in inside])
        least = problem.log_value(places).min()
        _, radius, bound = look_at_box(problem._packed, index, low, high, least)
        assert bound <= least
        assert size > 1e-8 or bound >= least - 1e-4 * (1 + abs(least))
        distances = oracle.distances(places, points, case["p"])
        changes = distances - distances.mean(axis=1, keepdims=True) if face else distances
        assert np.ptp(changes, axis=0).max() <= (4 if face else 2) * radius + 1e-14


@pytest.mark.parametrize("loss", ["linex", "squared", "absolute", "huber", "hamming"])
@pytest.mark.parametrize("weighted", [False, True])
def test_values_match_numpy(loss, weighted):
    rng = np.random.default_rng(1)
    case = {"points": rng.normal(size=(300, 3)), "radii": rng.uniform(0, 2, 300), "loss": loss}
    case |= {"weights": rng.uniform(0, 3, 300) if weighted else 2.0, "p": 1.5}
    case |= {"scale": 0.4} if loss in ("huber", "hamming") else {"a": -200.0}
    case |= {} if loss == "hamming" else {"criterion": "max"}
    problem, places = gwfast.Problem(**case), rng.normal(size=(5, 3))
    assert_allclose(problem.log_value(places), audit_worst.level(case, places), rtol=1e-12)
    assert_allclose(
        problem.residuals(places[0]), audit_worst.misses(case, places[0], 0), atol=1e-14
    )
    steps = 1e-7 * np.eye(3)
    slopes = (problem.value(places[0] + steps) - problem.value(places[0] - steps)) / 2e-7
    assert_allclose(problem.gradient(places[0]), slopes, rtol=1e-5)

    free = gwfast.Problem(**case, offset="free")
    residuals = audit_worst.misses(case, places[0], 0)
    offsets = residuals + 0.4 - 1e-9 if loss == "hamming" else np.array([-9.0, 9])
    for _ in range(0 if loss == "hamming" else 12):  # F falls and then rises with the offset
        offsets = np.linspace(offsets[0], offsets[-1], 41)
        best = audit_worst.level(case, places[0], offsets).argmin()
        offsets = offsets[best - 1 : best + 2]
    least = audit_worst.level(case, places[0], offsets).min()
    assert free.log_value(places[0]) == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_hamming_matches_the_crossings(seed):
    rng = np.random.default_rng(seed)
    n, scale, shift = rng.integers(2, 50), 10 ** rng.uniform(-1.5, 0.5), 1e7 * (seed % 5 == 0)
    points, weights = rng.uniform(0, 10, (n, 2)) + shift, rng.integers(1, 2 + seed % 4, n)
    radii = rng.uniform(0, 6, n) * (seed % 2)
    places = audit_worst.crossings(points - shift, radii, scale - 1e-9)
    missed = np.abs(oracle.distances(places, points - shift, 2) - radii) > scale
    result = gwfast.solve(points, radii, weights, loss="hamming", scale=scale)
    misses = np.abs(oracle.distances(result.x, points, 2) - radii)
    assert result.certified
    assert result.fun == (missed @ weights).min() == weights[result.missed].sum()
    assert_array_equal(result.missed, np.flatnonzero(misses > scale))
    if not radii.any():  # the widest margin is at the centre of the smallest circle
        met = points[misses <= scale]
        assert_allclose(result.x, gwfast.solve(met, **BALL).x, atol=1e-8, rtol=0)


def test_hamming_on_many_goals():
    points = np.random.default_rng(0).random((10_000, 2))
    result = gwfast.solve(points, loss="hamming", scale=0.05)
    near = result.x + np.random.default_rng(1).normal(0, 0.01, (100, 2))
    places = np.vstack([result.x, near, points[:100]])
    counts = (np.linalg.norm(places[:, None] - points, axis=2) > 0.05).sum(axis=1)
    assert result.certified
    assert result.fun == counts[0] == counts.min() == len(result.missed)


@pytest.mark.parametrize("scale", [0.5, 1, 2, 5])
def test_goals_that_just_touch_on_a_grid(scale):
    """The most lattice points in a closed disc."""
    points = np.tile(np.argwhere(np.ones((12, 12))) + 100.0, (2, 1))
    best = audit_worst.crossings(points[:144], np.zeros(144), scale)
    most = (oracle.distances(best, points[:144], 2) <= scale + 1e-9).sum(axis=1).max()
    result = gwfast.solve(points, loss="hamming", scale=scale)
    assert result.certified
    assert (np.hypot(*(points - result.x).T) <= scale).sum() == 288 - result.fun == 2 * most


def test_goals_that_nearly_touch():
    for apart, fun in [(2 + 1e-10, 1), (2 - 1e-10, 0)]:
        result = gwfast.solve(np.outer([0, apart], [0.6, 0.8]), loss="hamming", scale=1)
        assert (result.fun, result.certified) == (fun, True)


def test_hamming_finds_a_circle_among_clutter():
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 6.3, 25)
    rim = [4, 5] + 3 * np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.vstack([rim, rng.uniform(0, 10, (25, 2))])
    result = gwfast.solve(points, loss="hamming", scale=0.002, offset="free")
    assert result.certified
    assert result.missed.min() >= 25
    assert_allclose([*result.x, result.offset], [4, 5, 3], atol=0.004)


@pytest.mark.parametrize("model", [BALL, {"loss": "hamming", "scale": 0.05}])
def test_mirror_images_tie(model):
    anchors, ranges = [[0, 0], [6, 0], [3, 0]], [5.01, 5.01, 3.99]
    for side in (1, -1):
        result = gwfast.solve(anchors, ranges, x0=[0, side], **model)
        assert result.certified
        assert_allclose(
            [result.x, *result.alternatives], [[3, 4 * side], [3, -4 * side]], atol=0.01
        )


def test_a_flat_max_is_said_not_to_be_unique():
    assert "not unique" in gwfast.solve([[0, 0], [4, 1]], p=np.inf, **BALL).message
    assert "not unique" not in gwfast.solve([[0, 0], [4, 4]], p=np.inf, **BALL).message


def geodesics(lat, lon, places):
    ends = np.broadcast_arrays(places[:, 1:], places[:, :1], lon, lat)
    return WGS84.inv(*(np.array(end) for end in ends))[2] / 1000


@pytest.mark.parametrize("seed", range(24))
def test_on_the_globe(seed):
    rng = np.random.default_rng(seed)
    n, size = rng.integers(2, 12), (0.001, 3, 40, 180)[seed % 4]
    middle = np.array([(50, 10), (88, 0), (-10, 179)][seed % 3])

    def scatter(count):
        places = middle + rng.uniform(-size, size, (count, 2))
        return np.column_stack([np.clip(places[:, 0], -90, 90), (places[:, 1] + 180) % 360 - 180])

    (lat, lon), weights = scatter(n).T, rng.integers(1, 3, n)
    radii, scale = rng.uniform(0, 50 * size, n) * (seed // 12), 15 * size
    for model in (BALL, {"loss": "hamming", "scale": scale}):
        result = geo.solve(lat, lon, radii, weights, **model)
        here = np.array([result.lat, result.lon])
        near = here + rng.normal(size=(100, 2)) * size * 10 ** rng.uniform(-6, -1, (100, 1))
        places = np.vstack([here, near[np.abs(near[:, 0]) <= 90], scatter(300)])
        misses = np.abs(geodesics(lat, lon, places) - radii)
        values = (misses * weights).max(axis=1) if model is BALL else (misses > scale) @ weights
        assert result.certified
        assert result.fun == pytest.approx(values[0], abs=1e-9)
        assert result.lower_bound <= values.min() + 1e-9
        assert result.fun <= values.min() * (1 + 1e-6) + 1e-9


@pytest.mark.parametrize("model", [BALL, {"loss": "hamming", "scale": 0.6}])
def test_batches_and_threads_change_no_bit(model):
    points = np.random.default_rng(0).normal(size=(6, 20, 2))
    batch = gwfast.solve_batch(points, **model, workers=2)
    assert [batch[i] for i in range(6)] == [gwfast.solve(each, **model) for each in points]
    many = np.random.default_rng(1).normal(size=(70_000, 2))
    first, second = (gwfast.solve(many, **model, max_boxes=30, workers=k) for k in (1, 2))
    assert first == second


@pytest.mark.parametrize("model", [BALL, {"loss": "hamming", "scale": 0.6}])
def test_an_early_end_claims_nothing(model):
    points = np.random.default_rng(0).normal(size=(60, 2))
    problem = gwfast.Problem(points, 2.5, **model)
    for limit in ({"maxiter": 0}, {"callback": lambda now: True}, {"max_boxes": 1}):
        result = problem.solve(**limit)
        assert not result.certified
        assert result.fun == problem.value(result.x)
    with pytest.raises(ValueError, match=r'needs a gradient.*use method="auto"'):
        problem.solve(method="newton")


@pytest.mark.parametrize("model", [BALL, {"loss": "hamming", "scale": 0.3}])
def test_each_failed_allocation_raises_memory_error(model):
    points = np.random.default_rng(0).normal(size=(30, 2))
    expected = gwfast.solve(points, 1, **model)
    for successes in itertools.count():
        memory.fail_after(successes)
        try:
            found = gwfast.solve(points, 1, **model)
            break
        except MemoryError:
            continue
        finally:
            memory.fail_after(-1)
    assert successes >= 8
    assert found == expected


def test_an_exact_fit_beyond_the_searched_field_claims_no_bound():
    result = gwfast.solve(**audit_worst.draw(1660, hamming=False))
    assert result.certified
    assert result.fun < 1e-20
    assert result.lower_bound == 0


@pytest.mark.parametrize("seed", [2313, 4164])
def test_one_tiny_goal_with_a_free_offset_is_really_met(seed):
    case = audit_worst.draw(seed, hamming=True)
    result = gwfast.solve(**case)
    assert result.fun == 0
    assert abs(audit_worst.misses(case, result.x, result.offset)[0]) <= case["scale"]
