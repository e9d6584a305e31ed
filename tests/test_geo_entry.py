"""Batches, bounds, noise and heights on the globe, as the caller gives them."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gwfast
from geo_reference import kilometres, travel
from gwfast import geo

LAT, LON = np.array([-16, -18.5, -17.2, -15.5, -18]), np.array([178.6, 179.4, -178.9, -179.5, 178])
TARGETS = np.array([[-17.4, -179.8], [-16.5, 179.9], [-17, 179]])
RANGES = np.array([kilometres(*target, LAT, LON) for target in TARGETS])


def test_a_batch_in_each_form_equals_its_single_solves():
    singles = [geo.solve(LAT, LON, row, loss="squared", sigma=0.1) for row in RANGES]
    lat, lon = np.tile(LAT, (3, 1)), np.tile(LON, (3, 1))
    for data, groups in (
        ((LAT, LON, RANGES), None),
        ((lat, lon, RANGES), None),
        ((lat.T.ravel(), lon.T.ravel(), RANGES.T.ravel()), list("cab") * 5),
    ):
        batch = geo.solve_batch(*data, groups=groups, loss="squared", sigma=0.1)
        assert list(batch) == singles
    assert_allclose(np.column_stack([batch.lat, batch["lon"]]), TARGETS, atol=1e-9)
    assert batch.certified.all()
    assert isinstance(batch, gwfast.BatchResult)
    assert list(pickle.loads(pickle.dumps(batch[1:]))) == singles[1:]
    for name, value in singles[1].items():
        assert name == "method" or np.array_equal(batch[name][1], value)


def test_missing_values_in_a_batch():
    lat, ranges = np.tile(LAT, (3, 1)), RANGES.copy()
    lat[0, 1], ranges[1], lon = np.nan, np.nan, np.tile(LON, (3, 1))
    batch = geo.solve_batch(lat, lon, ranges, loss="squared", nan_policy="omit")
    assert batch.status.tolist() == [0, 4, 0]
    assert_allclose(batch.x[::2], TARGETS[::2], atol=1e-9)
    assert np.isnan(batch.lat[1])
    with pytest.raises(ValueError, match=r"lat must be finite.*row 0, column 1"):
        geo.solve_batch(lat, lon, RANGES)
    lat[2, 0] = 100
    with pytest.raises(ValueError, match=r"lat must be within ±90.*swapped"):
        geo.solve_batch(lat, lon, ranges, nan_policy="omit")


@pytest.mark.parametrize("band", [(179.9, 180.1), (179.9, -179.9), (-180.1, -179.9)])
def test_bounds_across_the_antimeridian(band):
    fix = geo.solve(LAT, LON, RANGES[0], loss="squared", bounds=[(None, -17.5), band])
    assert_allclose(fix.x, [-17.5, -179.9], atol=1e-12)
    assert fix.certified


def test_an_open_side_of_the_longitudes_is_the_antimeridian():
    fix = geo.solve(LAT, LON, RANGES[0], loss="squared", bounds=[(None, None), (170, None)])
    assert abs(fix.lon) == 180


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bounds": (0, 10)}, "bounds must be 2 pairs"),
        ({"bounds": [(0, 100), (0, 10)]}, "bounds' lat must be within ±90"),
        ({"bounds": [(0, 10), (10, 5)]}, "bounds are crossed"),
        ({"x0": 5}, "x0 must have shape"),
        ({"heights": 0}, "give the target's height"),
        ({"height": 0}, "height needs the points' heights"),
        ({"heights": [1, 2], "height": 0}, "heights must be one number or one for each"),
        ({"heights": np.nan, "height": 0}, "heights must be finite"),
        ({"heights": 0, "height": "high"}, 'height must be a number, "free" or a pair'),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        geo.solve(LAT, LON, **change)


def test_the_ellipse_lies_north_and_east_in_the_unit():
    lat, lon = travel(64, -20, np.array([10, 30, 60, 200]), np.array([90, 300, 2000, 150]))
    noise = 20 * np.random.default_rng(0).normal(size=(4000, 4))
    ranges = 1000 * kilometres(64, -20, lat, lon) + noise
    options = {"unit": "m", "loss": "squared", "sigma": 20, "method": "newton", "x0": (64, -20)}
    fixes = geo.solve_batch(lat, lon, ranges, **options)
    bearings = np.radians([10, 30, 60, 200])
    rows = np.column_stack([np.cos(bearings), np.sin(bearings)])
    assert_allclose(fixes.covariance[0], 400 * np.linalg.inv(rows.T @ rows), rtol=1e-2)
    north = np.sign(fixes.lat - 64) * kilometres(64, -20, fixes.lat, -20)
    east = np.sign(fixes.lon + 20) * kilometres(64, -20, 64, fixes.lon)
    errors = 1000 * np.column_stack([north, east])
    squares = np.einsum("mi,mij,mj->m", errors, np.linalg.inv(fixes.covariance), errors)
    assert 0.94 <= np.mean(squares <= stats.chi2.ppf(0.95, 2)) <= 0.96


@pytest.mark.parametrize("side", [1, -1])
def test_a_track_crosses_the_antimeridian_on_its_side_of_a_mirror(side):
    walk = np.column_stack([np.full(5, 0.5 * side), np.linspace(179.6, 180.4, 5)])
    ranges = [kilometres(*place, [0, 0], [179, -179]) for place in walk]
    fixes = geo.solve_batch([0, 0], [179, -179], ranges, loss="squared", track=True, x0=walk[0])
    assert_allclose(fixes.lat, walk[:, 0])
    assert_array_equal(fixes.certified, True)


def test_heights_stay_out_of_the_places_that_a_caller_sees():
    lat, lon = [46, 46.1, 46], [8, 8, 8.1]
    ranges = np.hypot(kilometres(46.03, 8.04, lat, lon), 2)
    model = {"loss": "squared", "heights": 0, "height": "free", "sigma": 0.01}
    seen = []
    for side in (1, -1):
        start = (46, 8, 1000 * side)
        fix = geo.solve(lat, lon, ranges, x0=start, callback=seen.append, **model)
        assert_allclose([fix.height, *fix.alternative_heights], [2e3 * side, -2e3 * side], atol=30)
        fixes = geo.solve_batch(lat, lon, [ranges] * 2, x0=start, track=True, **model)
        assert fixes[:1][0] == fix
        assert_allclose(fixes.height, fix.height)
        assert fixes.alternative_heights[0] == fix.alternative_heights
    assert fix.alternatives.shape == fixes.alternatives[0].shape == (1, 2)
    assert {place.shape for place in seen} == {(2,)}
    assert fix.covariance.shape == (3, 3)
    assert geo.solve(lat, lon, ranges, **model | {"height": 2000}).covariance.shape == (2, 2)


def test_solving_needs_no_pyproj():
    code = "import sys; sys.modules['pyproj'] = None; import gwfast; gwfast.geo.solve([1], [2])"
    subprocess.run([sys.executable, "-c", code], check=True)
