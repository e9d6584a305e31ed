"""Judges what gwfast.geo claims. For a longer audit: python tests/test_geo_proof.py 700"""

import math
import sys
from collections import Counter

import numpy as np
import pytest

from geo_reference import multistart, random_instance, scatter, travel
from gwfast import geo
from gwfast._names import METHODS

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
