"""What gwfast.geo.solve promises its callers."""

import math
import pickle

import numpy as np
import pytest

import gwfast
from geo_reference import Instance, all_over, kilometres, scatter, travel
from gwfast import geo
from gwfast._names import METHODS

CENTIMETRE = 1e-5
KM_IN = {"m": 0.001, "km": 1.0, "mi": 1.609344, "nmi": 1.852}
# lat, lon, ranges in km, and the answer
FIXES = {
    "antimeridian": (
        [-16, -18.5, -17.2], [178.6, 179.4, -178.9],
        [230.4824774905, 148.3388996697, 98.2101474313], (-17.4, -179.8),
    ),
    "metres": (
        [10.0001, 10, 10.00025], [20, 20.0003, 20.0002],
        [0.0187695027, 0.0194761906, 0.0147504107], (10.00012, 20.00017),
    ),
    "pole": (
        [88, 87.5, 89], [0, 120, -110],
        [191.3287021976, 275.0151480297, 152.0357070434], (89.6, 40),
    ),
}  # fmt: skip
EUROPE = {
    "lat": np.array([52.5, 48.9, 41.9, 40.4, 59.3]),
    "lon": np.array([13.4, 2.4, 12.5, -3.7, 18.1]),
    "radii": np.array([300.0, 100, 500, 200, 400]),
    "weights": np.array([3.0, 2, 2.5, 3, 1]),
}


def miss(result, lat, lon):
    return kilometres(result.lat, result.lon, lat, lon)


@pytest.mark.parametrize("loss", ["squared", "absolute", "linex"])
@pytest.mark.parametrize("name", FIXES)
def test_ranges_give_the_fix_to_a_centimetre(name, loss):
    *data, answer = FIXES[name]
    result = geo.solve(*data, loss=loss)
    assert miss(result, *answer) < CENTIMETRE
    assert result.certified
    assert result.alternatives.shape == (0, 2)
    assert result.x.tolist() == [result.lat, result.lon]


@pytest.mark.parametrize(("loss", "power"), [("absolute", 1), ("squared", 2), ("linex", 0)])
@pytest.mark.parametrize("unit", KM_IN)
def test_the_unit_scales_radii_a_and_f_but_not_the_place(unit, loss, power):
    km, instance = KM_IN[unit], Instance(**EUROPE, loss=loss, a=0.003)
    in_unit = {**EUROPE, "radii": EUROPE["radii"] / km}
    result = geo.solve(**in_unit, unit=unit, loss=loss, a=0.003 * km)
    level, place = instance.descend(48, 8, 100)
    assert miss(result, *place) < 1e-3
    assert result.fun * km**power == pytest.approx(math.exp(level), rel=1e-9)
    assert result.certified


@pytest.mark.parametrize("loss", ["squared", "absolute", "linex"])
@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method_reaches_the_minimum_and_claims_no_proof(method, loss):
    options = {**EUROPE, "loss": loss, "a": 0.003}
    result = geo.solve(**options, method=method.upper(), x0=(45, 0), rng=0)
    assert miss(result, *geo.solve(**options).x) < 1e-3
    assert (result.success, result.certified, result.lower_bound) == (True, False, 0)
    assert result.method == method


@pytest.mark.parametrize("pole", [90, -90])
def test_a_ring_around_a_pole_has_its_median_there(pole):
    result = geo.solve([pole * 0.9] * 3, [10, 130, -110], loss="absolute")
    assert miss(result, pole, 0) < CENTIMETRE
    assert result.certified


@pytest.mark.parametrize("heavy", [(90, 0), (12.345, 180), (-33.3, -70.7)])
def test_a_point_with_most_of_the_weight_is_the_median_exactly(heavy):
    result = geo.solve([heavy[0], 40, 10], [heavy[1], -120, -150], 0, [3, 1, 1], loss="absolute")
    assert (result.lat, result.lon) == heavy
    assert result.certified
    assert not result.jac.any()


@pytest.mark.parametrize("turn", [0, 171, 180, -190, 340])
def test_turning_the_earth_turns_the_answer(turn):
    still = geo.solve(**EUROPE, loss="squared")
    turned = geo.solve(**{**EUROPE, "lon": EUROPE["lon"] + turn}, loss="squared")
    assert miss(turned, still.lat, still.lon + turn) < CENTIMETRE
    assert abs(turned.lon) <= 180


def test_weightless_points_and_order_change_nothing():
    more = {name: np.r_[0, column][::-1] for name, column in EUROPE.items()}
    assert miss(geo.solve(**more, a=0.01), *geo.solve(**EUROPE, a=0.01).x) < CENTIMETRE


def test_one_point_is_its_own_median():
    result = geo.solve(12.5, 200, loss="absolute")
    assert (result.lat, result.lon, result.fun, result.certified) == (12.5, -160, 0, True)


@pytest.mark.parametrize("loss", ["squared", "absolute", "linex"])
@pytest.mark.parametrize("lat", [0.001, 3, 60])
def test_two_ranges_give_both_mirror_images(lat, loss):
    lons = [180 - lat / 2, lat / 3 - 180]
    result = geo.solve([0, 0], lons, kilometres(lat, 180, 0, lons), loss=loss)
    south, north = sorted([result.x.tolist(), *result.alternatives.tolist()])
    assert kilometres(*south, -lat, 180) < CENTIMETRE
    assert kilometres(*north, lat, 180) < CENTIMETRE
    assert result.certified


def test_a_circle_of_optima_gives_a_sample_of_them():
    result = geo.solve([50], [10], 100, loss="squared")
    places = np.vstack([result.x, result.alternatives])
    assert len(places) > 2
    assert kilometres(*places.T, 50, 10) == pytest.approx(100, abs=CENTIMETRE)
    assert result.certified


def test_f_may_overflow():
    result = geo.solve(**EUROPE, unit="m")
    in_km = Instance(**{**EUROPE, "radii": EUROPE["radii"] / 1000}, loss="linex", a=1000)
    assert result.fun == math.inf
    assert result.log_fun == pytest.approx(in_km.log_value(*result.x), rel=1e-12)
    assert result.log_fun <= in_km.descend(*result.x, 1)[0] + 1e-6
    assert result.success


@pytest.mark.parametrize("loss", ["squared", "absolute", "linex"])
def test_jac_is_per_degree(loss):
    result = geo.solve(**EUROPE, loss=loss, a=0.003, x0=(45, 0), maxiter=0)
    instance, steps = Instance(**EUROPE, loss=loss, a=0.003), 1e-5 * np.eye(2)
    above, below = (np.exp(instance.log_value(*(result.x + side * steps).T)) for side in (1, -1))
    assert result.jac == pytest.approx((above - below) / 2e-5, rel=1e-6)
    assert (result.lat, result.lon, result.status, result.success) == (45, 0, 1, False)


def test_a_local_method_leaves_a_maximum():
    """The plane of the far pole shows that pole as a minimum."""
    result = geo.solve([30] * 3, [0, 120, -120], loss="squared", method="newton", x0=(-90, 0))
    assert miss(result, 90, 0) < 10 * CENTIMETRE  # tol is 1e-9 of 6,700 km
    assert result.success


def test_symmetry_hides_no_minimum():
    """The centroid of three points around the equator is undefined."""
    result = geo.solve([0] * 3, [0, 120, -120], loss="absolute")
    places = np.vstack([result.x, result.alternatives])
    assert sorted(places.round(6).tolist()) == [[0, -120], [0, 0], [0, 120]]
    assert result.certified


def test_a_spent_budget_is_no_proof():
    result = geo.solve(*all_over(np.random.default_rng(0), 20), loss="absolute", max_boxes=5)
    assert (result.success, result.certified) == (True, False)
    assert result.gap == pytest.approx(1 - result.lower_bound / result.fun)
    assert "max_boxes" in result.message


def test_the_callback_sees_each_iteration_and_can_stop():
    seen = []
    result = geo.solve(**EUROPE, loss="squared", method="newton", callback=seen.append)
    assert len(seen) == result.nit
    assert seen[-1].tolist() == result.x.tolist()

    def stop(intermediate_result):
        seen.append(intermediate_result)
        raise StopIteration

    result = geo.solve(**EUROPE, loss="squared", callback=stop)
    assert (result.nit, result.status, result.certified) == (1, 3, False)
    assert (seen[-1].lat, seen[-1].message) == (result.lat, "in progress")


def test_threads_do_not_change_the_result():
    data = scatter(np.random.default_rng(1), 40, -100, 1500, 20_001)
    alone, shared = (geo.solve(*data, loss="absolute", workers=count) for count in (1, 2))
    assert alone == shared
    assert alone.certified


def test_many_exact_ranges_from_all_over_the_world():
    lat, lon = travel(-54, 3, np.arange(0, 360, 9), np.linspace(100, 19_900, 40))
    result = geo.solve(lat, lon, kilometres(-54, 3, lat, lon), loss="squared")
    assert miss(result, -54, 3) < CENTIMETRE
    assert result.certified


def test_the_result_is_immutable_and_picklable():
    result = geo.solve([0, 0], [0, 1], 80, loss="squared")
    stored = pickle.dumps(result)
    copy = pickle.loads(stored)
    assert copy == result
    assert b"_result" not in stored
    assert isinstance(copy, gwfast.Result)
    assert copy["lat"] == result.lat
    assert f"lon: {result.lon}" in repr(copy)
    with pytest.raises(AttributeError):
        copy.lat = 0
    with pytest.raises(ValueError, match="read-only"):
        copy.alternatives[0] = 0


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"lat": [10, 120]}, ValueError, "lat must be within ±90.*120.0 at row 1.*swapped"),
        ({"lat": [5e6, 5e6]}, ValueError, "lat must be within.*projected coordinates"),
        ({"lon": [0, 400]}, ValueError, "lon must be within ±360.*row 1"),
        ({"lat": [0, np.nan]}, ValueError, "lat must be finite.*row 1"),
        ({"lon": [np.inf, 0]}, ValueError, "lon must be finite.*row 0"),
        ({"lat": ["10N", "20N"]}, TypeError, "lat must hold real numbers.*row 0"),
        ({"lat": []}, ValueError, "lat is empty"),
        ({"lat": [[1, 2], [3, 4]]}, ValueError, r"lat must have shape \(n,\)"),
        ({"lon": [1, 2, 3]}, ValueError, "lat has 2 values, but lon has 3"),
        ({"radii": [1, 2, 3]}, ValueError, "radii must be one number or one for each"),
        ({"radii": [1, np.nan]}, ValueError, "radii must be finite.*row 1"),
        ({"weights": [1, -1]}, ValueError, "weights must not be negative.*row 1"),
        ({"weights": 0}, ValueError, "weights are all zero"),
        ({"unit": "ft"}, ValueError, "unknown unit 'ft'; choose from m, km, mi, nmi"),
        ({"unit": 1000}, TypeError, "unit must be a string"),
        ({"loss": "hinge"}, ValueError, "unknown loss"),
        ({"a": 0}, ValueError, "a must be finite and not 0"),
        ({"a": 1e300}, ValueError, "beyond the range of doubles"),
        ({"method": "simplex"}, ValueError, "unknown method"),
        ({"x0": (100, 0)}, ValueError, "x0's lat must be within ±90"),
        ({"x0": (1, 2, 3)}, ValueError, "x0 must have shape"),
        ({"max_boxes": 0}, ValueError, "max_boxes must be at least 1"),
        ({"callback": 3}, TypeError, "callback must be callable"),
    ],
)
def test_bad_input_is_named(change, error, words):
    with pytest.raises(error, match=words):
        geo.solve(**{"lat": [10, 20], "lon": [30, 40], **change})
