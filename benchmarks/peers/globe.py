"""Certified solves on the ellipsoid, beside pyproj's geodesics and SciPy's least squares."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod
from scipy.optimize import least_squares

from benchmarks.report import (
    DOCS,
    describe_hardware,
    format_ratio,
    format_time,
    is_trial,
    markdown_table,
    publish,
    times_in_turns,
)
from gwfast import geo

Floats = NDArray[np.float64]
WGS84 = Geod(ellps="WGS84")
LOSSES: dict[str, dict[str, Any]] = {
    "absolute": {"loss": "absolute"},
    "squared": {"loss": "squared"},
    "huber, scale 100": {"loss": "huber", "scale": 100.0},
    "cauchy, scale 300": {"loss": "cauchy", "scale": 300.0},
    "linex, a = 0.002": {"a": 0.002},
    "linex, a = -0.01": {"a": -0.01},
    "linex, a = 1": {},
}


def towns(rng: np.random.Generator, n: int) -> tuple[Floats, Floats, Floats]:
    """Return weighted places in a box the size of the United States, half of them in clusters."""
    places = rng.uniform([25, -124], [49, -67], (n, 2))
    places[::2] = places[rng.integers(40, size=len(places[::2]))]
    places[::2] += rng.normal(size=(len(places[::2]), 2))
    return places[:, 0].copy(), places[:, 1].copy(), rng.lognormal(size=n)


def one_pass(lat: Floats, lon: Floats) -> partial[Any]:
    return partial(WGS84.inv, np.full(lat.size, -96.0), np.full(lat.size, 38.0), lon, lat)


def once(solve: Callable[[], geo.GeoResult]) -> tuple[geo.GeoResult, float]:
    start = time.perf_counter()
    return solve(), time.perf_counter() - start


def continent(n: int, seconds: float) -> str:
    rng = np.random.default_rng(0)
    lat, lon, weights = towns(rng, n)
    rows, (theirs,) = [], times_in_turns(one_pass(lat, lon), seconds=0)
    for name, model in LOSSES.items():
        rows.append([name])
        for radii in (0.0, rng.uniform(0, 500, n), rng.uniform(0, 2000, n)):
            solve = partial(geo.solve, lat, lon, radii, weights, workers=1, **model)
            result, ours = once(solve)
            if ours < 0.5:
                ours, theirs = times_in_turns(solve, one_pass(lat, lon), seconds=seconds)
            note = "" if result.certified else ", not certified"
            rows[-1].append(f"{format_time(ours)}, {format_ratio(theirs / ours)}{note}")
    return markdown_table(["loss", "no radii", "radii to 500 km", "radii to 2,000 km"], rows)


def fit_each(lat: Floats, lon: Floats, ranges: Floats) -> None:
    def misses(x: Floats, measured: Floats) -> Any:
        metres = WGS84.inv(np.full(lat.size, x[1]), np.full(lat.size, x[0]), lon, lat)[2]
        return metres / 1000 - measured

    for measured in ranges:
        least_squares(misses, [lat.mean(), lon.mean()], method="lm", args=(measured,))


def fixes(count: int, seconds: float) -> str:
    rng, rows = np.random.default_rng(1), []
    for degrees, noise in ((0.002, 1e-4), (0.5, 0.02), (10, 1)):
        places = np.array([47.0, 8.0]) + degrees * rng.uniform(-1, 1, (5 + count, 2))
        (lat, lon), tags = places[:5].T.copy(), np.repeat(places[5:], 5, axis=0)
        metres = WGS84.inv(tags[:, 1], tags[:, 0], np.tile(lon, count), np.tile(lat, count))[2]
        ranges = metres.reshape(count, 5) / 1000 + noise * rng.normal(size=(count, 5))
        solve = partial(geo.solve_batch, lat, lon, ranges, loss="squared", workers=1)
        ours, theirs = times_in_turns(solve, partial(fit_each, lat, lon, ranges), seconds=seconds)
        cells = format_time(theirs / count), format_time(ours / count), format_ratio(theirs / ours)
        certified = f"{solve().certified.mean():.0%}"
        rows.append([f"{2 * degrees:g}°", f"{1000 * noise:g} m", *cells, certified])
    header = ["field", "noise", "`least_squares`", "`geo.solve_batch`", "ratio", "certified"]
    return markdown_table(header, rows)


def whole_globe(n: int) -> str:
    rng, rows = np.random.default_rng(2), []
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, n))), rng.uniform(-180, 180, n)
    for loss in ("absolute", "squared"):
        result, seconds = once(partial(geo.solve, lat, lon, loss=loss, workers=1))
        rows.append([loss, format_time(seconds), f"{result.nfev:,}", result.certified])
    return markdown_table(["loss", "time", "passes", "certified"], rows)


def main() -> None:
    trial = is_trial(__doc__)
    publish(
        DOCS / "geo.md",
        trial,
        hardware=describe_hardware(),
        continent=continent(2000 if trial else 100_000, 0 if trial else 0.3),
        fixes=fixes(10 if trial else 300, 0 if trial else 1),
        whole=whole_globe(100 if trial else 10_000),
    )


if __name__ == "__main__":
    main()
