"""The ellipsoid's distances, their derivatives and their limits, against pyproj."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geo_reference import WGS84, all_over, kilometres, scatter, travel
from gwcore.kernels import dispatch
from gwcore.probes import Probe, patch
from gwfast._names import LOSSES

POLAR = WGS84.b / 1000
PLACES = [(0, 0), (90, 10), (-90, 0), (89.9999, -40), (-88, 179.99), (1e-9, 180), (45, 200)]
PLACES += zip(*all_over(np.random.default_rng(0), 8), strict=True)


def probe(lat, lon, radii=0.0, loss="squared"):
    ones = np.ones(len(lat))
    return Probe(np.c_[lat, lon], radii * ones, ones, LOSSES.index(loss), 1e-3, 2, 500, globe=True)


def hard_points(lat, lon, rng, count=300):
    """Return points at every distance from a place and from its antipode, and along the ridge."""
    lengths, azimuths = 10 ** rng.uniform(-6, 4, count), rng.uniform(0, 360, count)
    ridge = np.full(count, -lat), lon - 180 + rng.uniform(-0.8, 0.8, count)
    beside = np.clip(ridge[0] + rng.normal(size=count) * lengths / 1e6, -90, 90), ridge[1]
    lats, lons = np.hstack([
        all_over(rng, count), travel(lat, lon, azimuths, lengths), ridge, beside,
        travel(-lat, lon - 180, azimuths, lengths), [[lat, -lat, 90, -90], [lon, lon - 180, 0, 0]],
    ])  # fmt: skip
    return lats, (lons + 180) % 360 - 180


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_distances_and_directions_agree_with_pyproj(lat, lon):
    lats, lons = hard_points(lat, lon, np.random.default_rng(1))
    distances, directions = probe(lats, lons).geodesics([lat, lon])
    azimuths, _, metres = WGS84.inv(np.full(lats.size, lon), np.full(lats.size, lat), lons, lats)
    assert np.abs(1000 * distances - metres).max() < 20e-9
    # A direction is ill-conditioned on a short line, and has two values on the ridge.
    clear = (metres > 0) & ((np.abs(lats + lat) > 1e-3) | (metres < 19e6))
    expected = -np.array([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))])
    error = np.hypot(*(directions - expected))[clear]
    lever = np.minimum(metres, 111e3 * np.abs(lats + lat) + 1e7 * (metres < 19e6))[clear]
    assert (error < 2e-9 + 20e-9 / lever).all()


@pytest.mark.parametrize("loss", [loss for loss in LOSSES if loss != "hamming"])
@pytest.mark.parametrize("smoothing", [0, 300])
@pytest.mark.parametrize("extent", [900, 19_000])
def test_derivatives_match_finite_differences(loss, smoothing, extent):
    rng, step = np.random.default_rng(2), 0.1
    problem = probe(*scatter(rng, 50, 20, extent, 13), rng.uniform(0, extent, 13), loss)
    value, gradient, hessian = problem.derivatives([50, 20], smoothing)
    for azimuth in (0, 50, 90):
        way = np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
        places = np.transpose(travel(50, 20, [azimuth, azimuth + 180], step))
        ahead, behind = (problem.derivatives(place, smoothing)[0] for place in places)
        assert_allclose((ahead - behind) / (2 * step), gradient @ way, atol=1e-6 * value / extent)
        second = (ahead + behind - 2 * value) / step**2
        assert_allclose(second, way @ hessian @ way, atol=2e-4 * value / extent**2, rtol=1e-4)


def test_a_distance_bends_within_its_limits():
    rng = np.random.default_rng(3)
    for _ in range(400):
        centre, rho = np.ravel(all_over(rng, 1)), 9900 * rng.random() ** 3
        distance = (np.pi * POLAR - rho) * rng.beta(0.5, 0.5)
        point = np.ravel(travel(*centre, 0, distance) if abs(centre[0]) > 60 else
                         travel(*centre, 90, distance))  # fmt: skip
        angles, steps = rng.uniform(0, 2 * np.pi, 30), rho * rng.random(30) ** 0.3
        azimuths = np.degrees(angles) + 90 * (abs(centre[0]) <= 60)
        found = kilometres(*travel(*centre, azimuths, steps), *point)
        along, across = distance - steps * np.cos(angles), steps * np.sin(angles)
        least = dispatch.passes.least_bend_at(distance, rho, POLAR)
        assert (found >= along + least * across**2 / 2 - 1e-10).all()
        assert (found <= np.hypot(along, across) + 1e-10).all()


def test_a_patch_holds_its_box():
    rng = np.random.default_rng(4)
    for _ in range(300):
        sides = 10 ** rng.uniform(-6, 2.2) * 10 ** rng.uniform(-1, 0, 2) * [1, rng.choice([1, 2])]
        south = rng.choice([rng.uniform(-90, 90 - sides[0]), -90, 90 - sides[0]])
        low = np.array([south, rng.uniform(-180, 0)])
        centre, half, radius = patch(low, low + sides)
        lats, lons = np.meshgrid(*np.linspace(low, np.minimum(low + sides, [90, 999]), 7).T)
        ones = np.ones(lats.size)
        azimuths, _, metres = WGS84.inv(
            centre[1] * ones, centre[0] * ones, lons.ravel(), lats.ravel()
        )
        steps = (
            metres / 1000 * np.array([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))])
        )
        assert metres.max() / 1000 <= radius + 1e-11
        assert (np.abs(steps).max(axis=1) <= np.add(half, 1e-11)).all()
