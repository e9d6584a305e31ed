"""Judges what gwfast.geo claims. For a longer audit: python tests/test_geo_proof.py 700"""

import math
import sys
from collections import Counter

import numpy as np
import pytest

from geo_reference import (
    WGS84,
    Instance,
    kilometres,
    multistart,
    random_instance,
    scatter,
    travel,
)
from gwcore.probes import Probe
from gwfast import geo
from gwfast._names import LOSSES, METHODS

SEEDS = range(56)  # each extent with each model


def noise(extent):
    """Return how far nanometres of rounding in the geodesics can move a level."""
    return 1e-9 + 1e-7 / extent


def check_auto(seed, starts, sizes=(3, 4, 7, 25)):
    instance, extent = random_instance(seed, sizes)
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
    assert sum(check_local(seed).success for seed in SEEDS[:35]) >= 34


def probe_of(instance):
    points, loss = np.c_[instance.lat, instance.lon], LOSSES.index(instance.loss)
    return Probe(points, instance.radii, instance.weights, loss, instance.a, 2,
                 instance.scale or 0, globe=True)  # fmt: skip


def check_boxes(seed, n):
    """Bound boxes around a minimum, a point and its antipode. Return how many bounds are finite."""
    (instance, extent), rng = random_instance(seed, [n]), np.random.default_rng(seed)
    best = geo.solve(**vars(instance), method="newton").x
    point, antipode = (instance.lat[0], instance.lon[0]), (-instance.lat[0], instance.lon[0] - 180)
    boxes = []
    for size in extent * np.array([1e-4, 3e-3, 0.03, 0.3]):
        for centre in (point, antipode, *np.transpose(scatter(rng, *best, 4 * size, 3))):
            half = (
                size
                / 111
                * rng.uniform(0.3, 1, 2)
                / [1, max(math.cos(math.radians(centre[0])), 0.3)]
            )
            boxes.append(np.clip([centre - half, centre + half], [-90, -540], [90, 540]))
    bounds = probe_of(instance).globe_bounds(boxes, best)
    for (low, high), bound in zip(boxes, bounds, strict=True):
        shares = np.r_[[[0, 0], [0, 1], [1, 0], [1, 1]], rng.random((4 if n > 100 else 30, 2))]
        assert bound <= instance.log_value(*(low + shares * (high - low)).T).min() + 1e-12
    return np.isfinite(bounds).sum()


@pytest.mark.parametrize(("n", "seeds"), [(5, SEEDS), (520, range(2, 56, 9))])
def test_bounds_hold_all_over_their_boxes(n, seeds):
    assert sum(check_boxes(seed, n) for seed in seeds) > 15 * len(seeds)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_chart_is_within_its_margin(seed):
    (instance, extent), rng = random_instance(seed, [1, 4]), np.random.default_rng(seed)
    origin, ones = (
        np.ravel(scatter(rng, instance.lat[0], instance.lon[0], extent, 1)),
        1 + 0 * instance.lat,
    )
    azimuths, _, metres = WGS84.inv(
        *((v * ones).tolist() for v in (origin[1], origin[0], instance.lon, instance.lat))
    )
    points, probe = np.divide(metres, 1000) * np.exp(1j * np.radians(azimuths)), probe_of(instance)
    for azimuth, reach in zip(rng.uniform(0, 360, 20), extent * rng.random(20) ** 2, strict=True):
        level = instance.level_of(np.abs(reach * np.exp(1j * np.radians(azimuth)) - points))
        mean = np.average(np.abs(points), weights=instance.weights * ones)
        lowest = probe.lowest_behind_chart(level, np.abs(points).max(), mean, reach)
        assert lowest <= instance.log_value(*travel(*origin, azimuth, reach))[0]


@pytest.mark.parametrize("loss", ["absolute", "squared", "linex"])
def test_many_points_are_proved_on_their_chart(loss):
    rng = np.random.default_rng(0)
    lat, lon = scatter(rng, 55, 170, 2500, 2500)
    instance = Instance(lat, lon, rng.uniform(0, 900, 2500), rng.lognormal(size=2500), loss)
    result = geo.solve(**vars(instance))
    around = travel(*result.x, [[0], [70], [140], [210], [280]], [1e-3, 1, 100, 900])
    assert result.certified
    assert result.log_fun == pytest.approx(instance.log_value(*result.x), abs=1e-10)
    assert result.log_fun <= instance.log_value(*around).min()


def check_bounded(seed):
    """Solve in a box, band, wedge or cap, and compare with a grid over it."""
    (instance, extent), rng = random_instance(seed), np.random.default_rng(seed)
    centre = np.ravel(scatter(rng, instance.lat[0], instance.lon[0], extent, 1))
    half = np.minimum(extent / 111 * rng.uniform(0.05, 1, 2) * [1, rng.choice([1, 30, 1e9])], 180)
    bounds = np.c_[centre - half, centre + half]
    bounds[0] = np.clip(bounds[0], -90, 90)
    grid = np.meshgrid(*(np.linspace(*pair, 25) for pair in bounds))
    result = geo.solve(**vars(instance), bounds=bounds)
    local = geo.solve(
        **vars(instance), bounds=bounds, method=rng.choice(METHODS[1:-1]), x0=result.x
    )
    for found in (result, local):
        assert bounds[0, 0] <= found.lat <= bounds[0, 1]
        assert abs(math.remainder(found.lon - centre[1], 360)) <= half[1] + 1e-12
    least = instance.log_value(*grid).min() + noise(extent)
    assert not result.certified or result.log_fun <= least + 1e-6
    assert result.log_fun == pytest.approx(instance.log_value(*result.x), abs=noise(extent))
    return result.certified and local.success


def test_bounds_of_every_shape():
    assert [seed for seed in SEEDS if not check_bounded(seed)] == []


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lat", [0, 40, 90])
def test_no_method_stalls_on_an_antipodes_ridge(lat, method):
    """A radius of over half the globe draws x to the ridge, and a light point draws it along."""
    instance = Instance(np.array([lat, -20]), np.array([0, 100]), np.array([21_000, 0]),
                        np.array([1, 0.1]), "absolute")  # fmt: skip
    result = geo.solve(**vars(instance), method=method, x0=(-lat * 0.9 + 3, 170), rng=0)
    around = travel(*result.x, np.arange(0, 360, 15)[:, None], [1e-3, 1])
    assert result.success
    assert result.lat == pytest.approx(-lat, abs=1e-6)
    assert result.log_fun <= instance.log_value(*around).min() + 1e-9


@pytest.mark.parametrize("method", METHODS[1:-1])
def test_every_method_leaves_an_antipode(method):
    result = geo.solve([30], [20], loss="absolute", method=method, x0=(-30, -160),
                       bounds=[(-80, 80), (-180, 180)])  # fmt: skip
    assert result.success
    assert kilometres(*result.x, 30, 20) < 1e-6


if __name__ == "__main__":
    tally = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            tally["certified" if check_auto(seed, starts=6).certified else "not certified"] += 1
            tally["bounded" if check_bounded(seed) else "bounded, not proved"] += 1
            tally["box bounds"] += int(check_boxes(seed, 520 if seed % 9 == 0 else 5))
            tally["local success" if check_local(seed).success else "local failure"] += 1
        except AssertionError:
            tally["false"] += 1
            print(f"seed {seed}: a false claim")
    print(dict(tally))
    sys.exit(tally["false"] > 0)
