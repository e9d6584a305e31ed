"""Heights on the globe, and a free offset there. PROJ converts the coordinates for the tests."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import offset_oracle as oracle
from gwcore.probes import Probe
from gwfast import geo
from gwfast._names import LOSSES, METHODS

pyproj = pytest.importorskip("pyproj")
GEOD = pyproj.Geod(ellps="WGS84")
TO_SPACE = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")
ALPS = np.array(
    [[46.512, 8.021, 1210], [46.538, 8.064, 1985], [46.497, 8.075, 1460], [46.529, 8.012, 2330]]
)
RANGES = np.array([2537, 3416.2, 4550.2, 2178.4])
MODELS = [
    {"loss": "squared"},
    {"loss": "absolute"},
    {"loss": "linex", "a": 0.1},
    {"loss": "huber", "scale": 3.0},
    {"loss": "cauchy", "scale": 8.0},
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model["loss"])


def lengths(x, places):
    """Return metres from each x to each place: straight lines with heights, or else geodesics."""
    x, places = np.broadcast_arrays(np.asarray(x, float)[..., None, :], places)
    if x.shape[-1] == 2:
        return GEOD.inv(x[..., 1], x[..., 0], places[..., 1], places[..., 0])[2]
    ends = [np.array(TO_SPACE.transform(*np.moveaxis(end, -1, 0))) for end in (x, places)]
    return np.linalg.norm(ends[0] - ends[1], axis=0)


def solve(places, ranges, **options):
    heights = {"heights": places[:, 2]} if places.shape[1] == 3 else {}
    options = {"loss": "squared", "unit": "m", **heights, **options}
    return geo.solve(places[:, 0], places[:, 1], ranges, **options)


def network(lat, lon, spread, seed, n=7):
    """Return stations with heights, a target among them, and noise."""
    rng = np.random.default_rng(seed)
    around = np.ones(n + 1)
    lons, lats, _ = GEOD.fwd(
        lon * around, lat * around, rng.uniform(0, 360, n + 1), spread * rng.random(n + 1) ** 0.5
    )
    places = np.c_[lats, lons, rng.uniform(0, 3000, n + 1)]
    return places[1:], places[0], rng.normal(0, 2, n)


def least_nearby(case, places, ranges, target, free_height):
    """Return the least F that random steps find from the target."""
    rng, x, step = np.random.default_rng(0), target.copy(), 20.0
    metre = np.array([1e-5, 1e-5 / np.cos(np.radians(x[0])), free_height])[: len(x)]
    for _ in range(25):
        trials = x + np.vstack([0 * x, step * metre * rng.normal(size=(15, len(x)))])
        values = oracle.best_offsets(lengths(trials, places) - ranges, case)[0]
        x, step = trials[values.argmin()], step * 0.75
    return values.min()


@pytest.mark.parametrize(
    ("height", "found"), [(3400, 3400), ("free", 3400.02), ((0, 9e3), 3400.02)]
)
def test_slant_ranges(height, found):
    fix = solve(ALPS, RANGES, height=height)
    assert fix.certified
    assert (fix.lat, fix.lon) == pytest.approx((46.52, 8.033001), abs=1e-6)
    assert fix.height == pytest.approx(found, abs=0.005)
    assert solve(ALPS, RANGES / 1852, height=height, unit="nmi").height == pytest.approx(fix.height)


@each_model
@pytest.mark.parametrize("offset", [0, "free"])
@pytest.mark.parametrize("height", [None, "known", "free"])
@pytest.mark.parametrize("site", [(47, 8, 9e3), (-89.99, 10, 2e4), (-17, 179.99, 3e5)])
def test_no_place_near_the_target_is_better(model, offset, height, site):
    places, target, noise = network(*site, seed=1)
    if height is None:
        places, target = places[:, :2], target[:2]
    ranges = lengths(target, places) + noise - (0 if offset == 0 else 700)
    options = {"height": target[2] if height == "known" else height, "offset": offset, **model}
    fix = solve(places, ranges, **options)
    misses = lengths([*fix.x, fix.height][: len(target)], places) - ranges
    assert fix.certified
    assert fix.fun == pytest.approx(oracle.total(misses, np.array(fix.offset), options), rel=1e-6)
    assert fix.fun <= least_nearby(options, places, ranges, target, height == "free") * (1 + 1e-6)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("height", [3400, "free"])
def test_every_method_takes_heights(method, height):
    best = solve(ALPS, RANGES + np.array([3, -2, 0, 4]), height=height)
    fix = solve(
        ALPS, RANGES + np.array([3, -2, 0, 4]), height=height, method=method, x0=best.x + 1e-3
    )
    assert fix.success or method == "ica"
    assert not fix.success or fix.fun == pytest.approx(best.fun, rel=1e-6)


@pytest.mark.parametrize("height", [3400, "free"])
def test_bounds_hold_with_heights(height):
    fix = solve(ALPS, RANGES, height=height, bounds=[(46.0, 46.519), (None, None)])
    free = [0, 0, height == "free"]

    def misses(v):
        return lengths([46.519, v[0], 3400 + free[2] * v[1]], ALPS) - RANGES

    peer = least_squares(misses, [8.03, 0], x_scale=[1e-5, 1], jac="3-point", diff_step=1e-7)
    assert fix.certified
    assert fix.lat == 46.519
    assert fix.fun == pytest.approx(2 * peer.cost, rel=1e-6)
    step = np.array([1e-6, 0, 0])
    ends = [lengths([*fix.x, fix.height] + side * step, ALPS) - RANGES for side in (1, -1)]
    assert fix.jac[0] == pytest.approx((ends[0] @ ends[0] - ends[1] @ ends[1]) / 2e-6, rel=1e-5)


def test_pseudoranges_from_satellites():
    sky = np.array([[10, 5], [55, -30], [60, 60], [25, 40], [35, -10], [70, 10]], float)
    satellites, receiver = np.c_[sky, np.full(6, 2.02e7)], [48.1, 11.6, 520]
    fix = solve(satellites, lengths(receiver, satellites) + 1234.5, height="free", offset="free")
    assert fix.certified
    assert [*fix.x, fix.height, fix.offset] == pytest.approx([*receiver, -1234.5], abs=1e-5)


@pytest.mark.parametrize("height", [3400, "free"])
def test_the_covariance_is_north_east_and_up(height):
    fix = solve(ALPS, RANGES, height=height, sigma=2.0)
    x, rows = np.array([*fix.x, fix.height]), []
    for step in np.diag([1e-6, 1e-6, 0.1])[: 2 + (height == "free")]:
        moved = lengths(x + step, (x - step)[None])
        rows.append((lengths(x + step, ALPS) - lengths(x - step, ALPS)) / moved)
    assert fix.covariance == pytest.approx(
        4 * np.linalg.inv(np.dot(rows, np.transpose(rows))), 1e-4
    )


@pytest.mark.parametrize("radius", [300, 2e5, 6e6])
def test_a_circle_on_the_globe_gets_its_nearer_centre(radius):
    lons, lats, _ = GEOD.fwd([20] * 6, [50] * 6, np.linspace(0, 130, 6), [radius] * 6)
    fix = solve(np.c_[lats, lons], 0, offset="free")
    assert fix.certified
    assert [fix.lat, fix.lon, fix.offset] == pytest.approx([50, 20, radius], rel=1e-8)


def test_a_batch_with_heights_is_its_rows():
    ranges = RANGES + np.random.default_rng(0).normal(0, 3, (5, 4))
    options = {"loss": "squared", "unit": "m", "height": 3400, "offset": "free"}
    batch = geo.solve_batch(*ALPS.T[:2], ranges, heights=ALPS[:, 2], **options)
    assert batch.x.tolist() == [solve(ALPS, row, **options).x.tolist() for row in ranges]


def test_a_fit_that_could_rise_without_end_is_refused():
    with pytest.raises(ValueError, match="highest height"):
        solve(ALPS, RANGES, height=(0, None), offset="free")


@pytest.mark.parametrize("loss", oracle.LOSSES)
@pytest.mark.parametrize("space", ["ellipsoid", "slant"])
def test_bounds_stay_below_f(loss, space):
    rng, shortfalls = np.random.default_rng(0), []
    case = {"loss": loss, "a": 0.01, "offset": "free"} | (
        {"scale": 5.0} if loss in LOSSES[3:] else {}
    )
    for seed in range(30):
        spread = rng.choice([2e4, 5e6])
        places, target, noise = network(rng.uniform(-80, 80), rng.uniform(-90, 90), spread, seed)
        d = 2 if space == "ellipsoid" else 3
        places, target = places[:, :d], target[:d]
        ranges = lengths(target, places) / 1000 + noise
        ranges -= ranges.mean()
        bounds = None if d == 2 else [(-89.9, 89.9), (-179, 179), (-1e3, 1e6)]
        model = LOSSES.index(loss), 0.01, 2, case.get("scale", 0)
        probe = Probe(places, ranges, np.ones(7), *model, True, oracle.FREE, bounds)
        antipode = [-target[0], target[1] - np.copysign(180, target[1])]
        for width in (5, 0.3, 1e-4):
            centre = rng.choice([target[:2], antipode, rng.uniform(-80, 80, 2)])
            centre = np.r_[np.clip(centre + rng.normal(0, 0.2, 2), [-84, -170], [84, 170]), 2e5][:d]
            half = width * rng.uniform(0.2, 1, d) * [1, 1, 3e4][:d]
            shares = np.clip(rng.uniform(-1.5, 1.5, (60, d + 1)), -1, 1)
            distances = lengths(centre + half * shares[:, :d], places) / 1000
            low, high = probe.working(centre - half), probe.working(centre + half)
            values = oracle.best_offsets(distances - ranges, case, 20)[0]
            if loss == "cauchy":  # its offset is a side of the box, less the first distance
                middle = rng.choice(distances[0] - ranges) - distances[0, 0]
                offsets = distances[:, 0] + middle + 50 * width * shares[:, d]
                values = oracle.total(distances - ranges, offsets, case)
                low, high = np.r_[low, middle - 50 * width], np.r_[high, middle + 50 * width]
            bound = np.exp(probe.position_bound(low, high))
            assert bound <= values.min() * (1 + 1e-9), (seed, width)
            shortfalls += [1 - bound / values.min()] * (width == 1e-4)
    assert np.median(shortfalls) < 1e-3
