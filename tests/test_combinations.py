"""Space × loss × criterion × offset × bounds × entry point, against brute force in NumPy.

Each cell is right or refused with a reason, and ends as the table in docs/api.md says.
"""

import itertools
import pickle
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwfast
from gwfast._names import CRITERIA, LOSSES

pyproj = pytest.importorskip("pyproj")

# On the globe these are degrees, and the lengths are km.
POINTS = np.array([[0.0, 0], [9, 1], [10, 6], [4, 9], [-1, 5], [5, -2], [7, 8]]) * 0.01 + [46, 8]
HEIGHTS, HEIGHT = np.array([500.0, 900, 400, 2100, 1200, 300, 700]), 2600.0
TARGET = np.array([46.034, 8.041])
ERRORS = np.array([0.3, 0.32, 0.27, 1.4, 0.35, 0.22, 0.31])
WEIGHTS = np.array([1, 2, 1, 1, 1.5, 1, 1])
BOUNDS = {"open": None, "bounded": [(46.04, 46.2), (None, 8.07)]}
OFFSETS = {"fixed": 0.25, "free": "free", "limited": (-0.1, 0.15)}
SCALE, RATE = 0.2, 1.5
PENALTIES = {
    "linex": lambda t: np.expm1(RATE * t) - RATE * t,
    "squared": np.square,
    "absolute": np.abs,
    "huber": lambda t: np.where(abs(t) <= SCALE, t * t, 2 * SCALE * abs(t) - SCALE**2),
    "cauchy": lambda t: SCALE**2 * np.log1p((t / SCALE) ** 2),
    "hamming": lambda t: abs(t) > SCALE,
}
SPACES = ("plane", "globe", "heights")
STRETCH = 100  # of the plane, so that its lengths are like those of the globe


@cache
def to_space():
    return pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")


def distances(space, places):
    if space == "plane":
        return STRETCH * np.linalg.norm(places[:, None] - POINTS, axis=2)
    if space == "globe":
        ends = np.broadcast_arrays(places[:, 1:], places[:, :1], POINTS[:, 1], POINTS[:, 0])
        return pyproj.Geod(ellps="WGS84").inv(*ends)[2] / 1000
    here = np.array(to_space().transform(*places.T, np.full(len(places), HEIGHT))).T
    there = np.array(to_space().transform(*POINTS.T, HEIGHTS)).T
    return np.linalg.norm(here[:, None] - there, axis=2) / 1000


@cache
def ranges_of(space):
    return distances(space, TARGET[None])[0] - ERRORS


def objective(lengths, offsets, space, loss, criterion):
    terms = WEIGHTS * PENALTIES[loss](lengths - ranges_of(space) - np.asarray(offsets)[..., None])
    return terms.max(axis=-1) if criterion == "max" else terms.sum(axis=-1)


def brute_force(space, loss, criterion, offsets, box, seed):
    """Return the least F of clouds that close in on the best so far."""
    rng, (low, high) = np.random.default_rng(seed), np.vstack([box, offsets]).T
    best, least, reach = (low + high) / 2, np.inf, (high - low) / 2
    for count in (3000, *[150] * 14):
        cloud = np.clip(best + reach * rng.uniform(-1, 1, (count, 3)), low, high)
        values = objective(distances(space, cloud[:, :2]), cloud[:, 2], space, loss, criterion)
        if values.min() < least:
            best, least = cloud[values.argmin()], values.min()
        reach = reach * (0.15 if count > 150 else 0.6)
    return least


def results(space, model):
    """Return what each entry point gives, and its place in the units of POINTS."""
    ranges = ranges_of(space)
    if space == "plane":
        if model["bounds"]:
            model = model | {"bounds": [(4604, 4620), (None, 807)]}
        data = (STRETCH * POINTS, ranges, WEIGHTS)
        single = gwfast.solve(*data, **model)
        problem = pickle.loads(pickle.dumps(gwfast.Problem(*data, **model)))
        assert problem.value(single.x) == pytest.approx(single.fun, rel=1e-7)
        return [single, problem.solve(), gwfast.solve_batch(*data, **model)[0]], single.x / STRETCH
    if space == "heights":
        model = model | {"heights": HEIGHTS, "height": HEIGHT}
    data = (*POINTS.T, ranges, WEIGHTS)
    single = gwfast.geo.solve(*data, **model)
    return [single, gwfast.geo.solve_batch(*data, **model)[0]], single.x


@cache
def promises():
    """Return the manual's word for each (loss, criterion, space, whether the offset is fitted)."""
    manual = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")
    table = {}
    for line in re.findall(r"^\| (?:sum|max) \|.*", manual, re.MULTILINE):
        criterion, losses, *words = (cell.strip() for cell in line.strip("|").split("|"))
        for loss in losses.split(", "):
            for key, word in zip(itertools.product(SPACES, (False, True)), words, strict=True):
                table[(loss, criterion, *key)] = word
    return table


@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize("offset", OFFSETS)
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("space", SPACES)
def test_cell(space, loss, criterion, offset, bounds):
    model = {"loss": loss, "criterion": criterion, "offset": OFFSETS[offset], "a": RATE}
    model |= {"bounds": BOUNDS[bounds], "scale": SCALE if loss in LOSSES[3:] else None}
    promise = promises()[loss, criterion, space, offset != "fixed"]
    if promise == "no":
        with pytest.raises(ValueError, match=r"\buse "):
            results(space, model)
        return
    (result, *others), place = results(space, model)
    assert others == [result] * len(others)
    assert result.success, result.message
    assert result.certified or promise == "found", result.message

    box = np.array([[46.04, 46.2], [7.9, 8.07]] if model["bounds"] else [[45.9, 46.2], [7.9, 8.2]])
    offsets = {"fixed": (0.25, 0.25), "free": (-3, 3)}.get(offset, OFFSETS[offset])
    assert np.all((box[:, 0] - 1e-12 <= place) & (place <= box[:, 1] + 1e-12))
    assert offset == "free" or offsets[0] <= result.offset <= offsets[1]
    lengths = distances(space, place[None])[0]
    assert_allclose(result.fun, objective(lengths, result.offset, space, loss, criterion), 1e-7)
    least = brute_force(space, loss, criterion, offsets, box, 0)
    assert result.lower_bound <= least
    assert result.fun <= least * (1 + 2e-6)

    misses = lengths - ranges_of(space) - result.offset
    if criterion == "max":
        terms = WEIGHTS * PENALTIES[loss](misses)
        assert_allclose(terms[result.deciding], result.fun, 1e-4)
        assert 1 <= result.deciding.size <= 4
    elif model["scale"]:
        limit = SCALE if loss == "hamming" else 3 * SCALE
        assert result.missed.tolist() == np.flatnonzero(abs(misses) > limit).tolist()
