"""The examples run as scripts, and their answers are right."""

import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_plant_is_near_towns_but_not_in_one(capsys):
    example = run("near_towns.py")
    grid = np.mgrid[-5:20:0.1, -5:20:0.1].reshape(2, -1).T
    places = np.vstack([example["plant"].x, grid])
    misses = np.linalg.norm(places[:, None] - example["towns"], axis=2) - example["ideal_distances"]
    costs = (np.exp(-misses) + misses - 1) @ example["thousands_of_people"]
    assert np.argmin(costs) == 0
    assert capsys.readouterr().out.splitlines() == [
        "plant: [10.94  3.61], 3.25 km from a town; proved the global minimum",
        "least haulage: [8. 7.], 0.00 km from a town; proved the global minimum",
    ]


def test_absolute_loss_sees_through_the_echo(capsys):
    example = run("indoor_ranging.py")
    misses = {
        loss: np.linalg.norm(fix.x - example["tag"]) for loss, fix in example["fixes"].items()
    }
    assert misses["absolute"] < 0.05
    assert misses["squared"] > 0.5
    assert "absolute: [4.19 2.9  1.08], 0.02 m from the tag" in capsys.readouterr().out


def test_the_meeting_place_has_the_least_flying(capsys):
    reference = pytest.importorskip("geo_reference")
    example = run("median_on_the_globe.py")
    flying = reference.Instance(example["lat"], example["lon"], 0, example["travellers"])
    least = reference.multistart(flying, 10_000, np.random.default_rng(0), starts=3)
    assert flying.log_value(*example["meeting"].x) == pytest.approx(least, abs=1e-9)
    assert "meet at 32.497, 179.282; proved the global minimum" in capsys.readouterr().out
