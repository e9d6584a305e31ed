"""F on WGS84 from pyproj and NumPy alone, and random instances, to judge gwfast.geo by."""

from dataclasses import dataclass

import numpy as np
import pytest

WGS84 = pytest.importorskip("pyproj").Geod(ellps="WGS84")
optimize = pytest.importorskip("scipy.optimize")

EXTENTS = [0.005, 0.5, 300, 4000, 12_000, 20_000, 20_000]
MODELS = [("absolute", 1.0), ("squared", 1.0), ("linex", 2.0), ("linex", -3.0), ("linex", 100.0)]
MODELS += [("huber", 30.0), ("cauchy", 10.0), ("linex", -300.0)]


def kilometres(lat, lon, other_lat, other_lon):
    arrays = np.broadcast_arrays(lon, lat, other_lon, other_lat)
    metres = WGS84.inv(*(np.ravel(array).tolist() for array in arrays))[2]
    return np.reshape(metres, arrays[0].shape) / 1000


def travel(lat, lon, azimuths, lengths):
    """Return the latitudes and longitudes that are `lengths` km away."""
    arrays = np.broadcast_arrays(lon, lat, azimuths, np.multiply(lengths, 1000))
    lon, lat, _ = WGS84.fwd(*(np.ravel(array).tolist() for array in arrays))
    return np.array(lat), np.array(lon)


def all_over(rng, count):
    return np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(-180, 180, count)


def scatter(rng, lat, lon, extent, count):
    return travel(lat, lon, rng.uniform(0, 360, count), extent * np.sqrt(rng.random(count)))


@dataclass
class Instance:
    lat: np.ndarray
    lon: np.ndarray
    radii: np.ndarray | float = 0.0
    weights: np.ndarray | float = 1.0
    loss: str = "absolute"
    a: float = 1.0
    scale: float | None = None

    def log_value(self, lat, lon):
        lat, lon = np.asarray(lat)[..., None], np.asarray(lon)[..., None]
        return self.level_of(kilometres(lat, lon, self.lat, self.lon))

    def level_of(self, distances):
        t = distances - self.radii
        shift = np.zeros((*t.shape[:-1], 1))
        if self.loss == "linex":
            u = self.a * t
            shift = np.maximum(u.max(axis=-1, keepdims=True) - 500, 0)
            terms = np.where(shift > 0, np.exp(u - shift), np.expm1(np.minimum(u, 500)) - u)
        elif self.loss == "huber":
            inner = np.minimum(np.abs(t), self.scale)
            terms = inner * (2 * np.abs(t) - inner)
        elif self.loss == "cauchy":
            terms = self.scale**2 * np.log1p((t / self.scale) ** 2)
        else:
            terms = t**2 if self.loss == "squared" else np.abs(t)
        with np.errstate(divide="ignore"):
            return np.log((self.weights * terms).sum(axis=-1)) + shift[..., 0]

    def descend(self, lat, lon, step):
        """Return the level and the place that Nelder-Mead reaches, with first steps in km."""

        def place(offset):
            return travel(lat, lon, np.degrees(np.arctan2(*offset)), step * np.hypot(*offset))

        found = optimize.minimize(
            lambda offset: max(self.log_value(*place(offset))[0], -1e3),
            [0, 0],
            method="Nelder-Mead",
            options={"initial_simplex": [[0, 0], [1, 0], [0, 1]], "xatol": 1e-6, "fatol": 1e-9},
        )
        return found.fun, np.ravel(place(found.x))


def random_instance(seed, sizes=(3, 4, 7, 25)):
    """Return an instance and its extent in km: from a room to the world, and some at a pole."""
    rng = np.random.default_rng(seed)
    extent = EXTENTS[seed % len(EXTENTS)]
    centre = rng.choice([rng.uniform(-90, 90), 90, -89.9]), rng.choice([rng.uniform(0, 360), 180])
    n = rng.choice(sizes)
    lat, lon = scatter(rng, *centre, extent, n)
    radii = rng.choice([0, 0.4, 1]) * extent * rng.uniform(-0.1, 0.9, n)
    if rng.random() < 0.25:  # measured ranges
        radii = kilometres(*scatter(rng, *centre, extent, 1), lat, lon) * rng.normal(1, 0.01, n)
    loss, steepness = MODELS[seed % len(MODELS)]
    scale = extent / steepness if loss in ("huber", "cauchy") else None
    weights = rng.uniform(0.2, 2, n)
    return Instance(lat, lon, radii, weights, loss, steepness / extent, scale), extent


def multistart(instance, extent, rng, starts):
    """Return the least level that descents reach from the best of many scattered places."""
    near = scatter(rng, instance.lat[0], instance.lon[0], min(3 * extent, 20_000), 200 * starts)
    lat, lon = np.hstack([near, all_over(rng, 50 * starts), (instance.lat, instance.lon)])
    levels, reached = instance.log_value(lat, lon), []
    for _ in range(starts):
        row = np.argmin(levels)
        reached.append(instance.descend(lat[row], lon[row], extent / 20)[0])
        levels[kilometres(lat[row], lon[row], lat, lon) < extent / 5] = np.inf
    return min(reached)
