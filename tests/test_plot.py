import numpy as np
import pytest

from gwfast import plot

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def labelled(ax, label):
    (artist,) = (child for child in ax.get_children() if child.get_label() == label)
    return artist


def share_within(ax, method, factor):
    factors, shares = labelled(ax, method).get_data()
    return shares[np.searchsorted(factors, factor, side="right") - 1]


def test_profile_counts_problems_within_each_factor():
    costs = {"quick": [1, 2, 6, np.nan, 0], "slow": [3, 2, 3, np.inf, 0], "broken": [np.inf] * 5}
    ax = plot.performance_profile(costs)
    assert [share_within(ax, "quick", factor) for factor in (1, 1.99, 2, 3)] == [0.6, 0.6, 0.8, 0.8]
    assert [share_within(ax, "slow", factor) for factor in (1, 2.99, 3)] == [0.6, 0.6, 0.8]
    assert share_within(ax, "broken", 3) == 0
    assert ax.get_xlim()[1] > 3


@pytest.mark.parametrize(
    ("costs", "error", "words"),
    [
        ([1, 2], TypeError, "costs must map"),
        ({}, ValueError, "costs is empty"),
        ({"a": []}, ValueError, r"costs\['a'\] must hold one cost a problem"),
        ({"a": [1, 2], "b": [1]}, ValueError, r"costs\['b'\] has 1 costs"),
        ({"a": [1, -2]}, ValueError, r"costs\['a'\] must not be negative.*row 1"),
        ({"a": [1, "x"]}, TypeError, r"costs\['a'\].*row 1"),
    ],
)
def test_profile_refuses_bad_costs(costs, error, words):
    with pytest.raises(error, match=words):
        plot.performance_profile(costs)
    assert not pyplot.get_fignums()
