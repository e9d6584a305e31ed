"""Judges what gwfast.geo claims. For a longer audit: python tests/test_geo_proof.py 700"""

import math
import sys
from collections import Counter

import numpy as np
import pytest

from geo_reference import all_over, kilometres, multistart, random_instance, scatter, travel
from gwfast import geo
from gwfast._names import METHODS
from gwfast.geo._arguments import build_objective, check_data
from gwfast.geo._bounds import bound_bowl, bound_disc, confine
from gwfast.geo._cells import Cell
from gwfast.geo._ellipsoid import Ellipsoid, Place

SEEDS = range(35)  # each extent with each model


def noise(extent):
    """Return how far nanometres of rounding in the geodesics can move a level."""
    return 1e-9 + 1e-7 / extent


def check_auto(seed, starts):
    instance, extent = random_instance(seed)
    result = geo.solve(**vars(instance))
    rival = multistart(instance, extent, np.random.default_rng(seed), starts) + noise(extent)
    assert result.log_fun == pytest.approx(instance.log_value(*result.x), abs=noise(extent))
    assert result.lower_bound <= math.exp(rival)
    assert not result.certified or result.log_fun <= rival + 1e-6
    assert (instance.log_value(*result.alternatives.T) <= rival + 2e-6).all()
    return result


def check_local(seed):
    """Run one of the methods from anywhere, and look all round a minimum that it reports."""
    instance, extent = random_instance(seed)
    rng = np.random.default_rng(seed)
    start = np.ravel(scatter(rng, instance.lat[0], instance.lon[0], 2 * extent, 1))
    result = geo.solve(**vars(instance), method=rng.choice(METHODS[1:]), x0=start, rng=0)
    if result.success:
        around = travel(*result.x, np.arange(360)[:, None], extent * np.array([1e-6, 1e-5, 1e-4]))
        assert result.log_fun <= instance.log_value(*around).min() + noise(extent)
    return result


@pytest.mark.parametrize("seed", SEEDS)
def test_no_multistart_beats_a_certificate(seed):
    assert check_auto(seed, starts=2).certified


def test_success_means_a_local_minimum():
    assert sum(check_local(seed).success for seed in SEEDS) >= 33


def survey_minimum(instance):
    data = check_data(instance.lat, instance.lon, instance.radii, instance.weights)
    result = geo.solve(**vars(instance), method="newton")
    return build_objective(data, "km", instance.loss, instance.a, 1.0).survey(Place(*result.x))


def least_in_disc(instance, centre, radius):
    lengths = radius * np.array([0, 0.03, 0.3, 0.7, 1])
    return instance.log_value(*travel(*centre, np.arange(0, 360, 10)[:, None], lengths)).min()


@pytest.mark.parametrize("seed", SEEDS)
def test_bounds_hold_all_over_their_discs(seed):
    (instance, extent), rng = random_instance(seed), np.random.default_rng(seed)
    best = survey_minimum(instance)
    point, antipode = (instance.lat[0], instance.lon[0]), (-instance.lat[0], instance.lon[0] + 180)
    for radius in extent * np.array([1e-3, 0.02, 0.2, 1]):
        for centre in (point, antipode, np.ravel(scatter(rng, *best.place, 2 * radius, 1))):
            bound = bound_disc(best.objective.survey(Place(*centre)), radius, best)
            assert bound <= least_in_disc(instance, centre, radius)
        bowl = bound_bowl(best, radius, 1e-6)
        assert bowl is None or bowl <= least_in_disc(instance, best.place, radius)

    reach = confine(best, best.level + 0.1)
    lat, lon = np.hstack([scatter(rng, *best.place, 1.5 * reach, 200), all_over(rng, 50)])
    beyond = kilometres(*best.place, lat, lon) > reach
    assert (instance.log_value(lat, lon)[beyond] > best.level + 0.1).all()


@pytest.mark.parametrize("lat", [0, 45, -80, 89.99, 90])
@pytest.mark.parametrize("radius", [0.001, 50, 3000, 15_000])
def test_cells_hold_their_discs_and_discs_their_cells(lat, radius):
    earth = Ellipsoid("km")
    cell = Cell.around(earth, Place(lat, 0), radius)
    lats, lons = travel(lat, 0, np.arange(360), radius)
    assert cell.south <= lats.min() <= lats.max() <= cell.north
    assert cell.west <= lons.min() <= lons.max() <= cell.east
    for depth in range(12):
        grid = np.linspace(cell.south, cell.north, 9)[:, None], np.linspace(cell.west, cell.east, 9)
        assert kilometres(*cell.centre, *grid).max() <= cell.radius(earth) + earth.error
        cell = cell.halves()[depth % 3 == 0]


if __name__ == "__main__":
    tally = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            tally["certified" if check_auto(seed, starts=6).certified else "not certified"] += 1
            tally["local success" if check_local(seed).success else "local failure"] += 1
        except AssertionError:
            tally["false"] += 1
            print(f"seed {seed}: a false claim")
    print(dict(tally))
    sys.exit(tally["false"] > 0)
