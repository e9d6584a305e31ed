"""Several facilities on the globe, judged by pyproj."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import gwfast
from locate_reference import best_split, judge

REGIONS = {
    "town": ((48.1, 48.2), (11.5, 11.6)),
    "date line": ((-30, 10), (165, 200)),
    "pole": ((75, 90), (-180, 180)),
    "world": ((-70, 70), (-180, 180)),
}


def scatter(region, n):
    rng = np.random.default_rng(n)
    return *(rng.uniform(*ends, n) for ends in REGIONS[region]), rng.uniform(1, 3, n)


def kilometres(lat, lon, x):
    ends = np.broadcast_arrays(lon[:, None], lat[:, None], x[:, 1], x[:, 0])
    return pyproj.Geod(ellps="WGS84").inv(*map(np.array, ends))[2] / 1000


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("loss", ["absolute", "squared"])
def test_a_few_places_match_the_enumeration(region, loss):
    lat, lon, weights = scatter(region, 7)
    plan = gwfast.geo.locate(lat, lon, 2, weights=weights, loss=loss)
    judge(plan, kilometres(lat, lon, plan.x), weights=weights, loss=loss)

    def cost_of(rows):
        some = [column[list(rows)] for column in (lat, lon, 0 * lat, weights)]
        return gwfast.geo.solve(*some, loss=loss, max_boxes=300).fun

    assert plan.fun == pytest.approx(best_split(7, 2, cost_of), rel=1e-8)


def test_ranges_recover_two_beacons():
    lat, lon, _ = scatter("date line", 30)
    planted, labels = np.array([[-12.0, 179.5], [3.0, -170.0]]), np.arange(30) % 2
    ranges = kilometres(lat, lon, planted)[np.arange(30), labels] / 1.852
    plan = gwfast.geo.locate(lat, lon, 2, ranges, loss="squared", unit="nmi")
    assert_allclose(plan.x[plan.labels], planted[labels], atol=1e-8)


def test_bounds_across_the_date_line():
    lat, lon, weights = scatter("date line", 25)
    model = {"loss": "absolute", "bounds": [(-15, -5), (178, -176)]}
    plan = gwfast.geo.locate(lat, lon, 3, weights=weights, **model)
    assert (np.abs(plan.x[:, 0] + 10) <= 5).all()
    assert (np.abs(plan.x[:, 1] % 360 - 181) <= 3).all()
    judge(plan, kilometres(lat, lon, plan.x), weights=weights)
    groups = [plan.labels == j for j in range(3)]
    least = sum(gwfast.geo.solve(lat[g], lon[g], 0, weights[g], **model).fun for g in groups)
    assert plan.fun == pytest.approx(least, rel=1e-9)


def test_limits_hold_in_true_distances():
    lat, lon, weights = scatter("date line", 20)
    common = {"weights": weights**3, "fixed": [[-10, 185]]}
    limit = 0.85 * gwfast.geo.locate(lat, lon, 3, **common).distances.max()
    plan = gwfast.geo.locate(lat, lon, 3, max_distance=limit, **common)
    assert plan.success
    assert plan.x[0].tolist() == [-10, 185]
    assert kilometres(lat, lon, plan.x).min(axis=1).max() <= limit
    with pytest.raises(ValueError, match="needs more than k=3"):
        gwfast.geo.locate(lat, lon, 3, max_distance=100)


def test_one_facility_is_solve_and_bad_places_are_named():
    lat, lon, weights = scatter("world", 12)
    plan = gwfast.geo.locate(lat, lon, 1, weights=weights)
    assert plan.fun == gwfast.geo.solve(lat, lon, 0, weights, loss="absolute").fun
    judge(plan, kilometres(lat, lon, plan.x), weights=weights)
    with pytest.raises(ValueError, match="fixed's lat must be within"):
        gwfast.geo.locate(lat, lon, 1, fixed=[[120, 30]])
