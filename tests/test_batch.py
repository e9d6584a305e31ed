"""solve_batch, in each of its layouts."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gwfast
from gwfast._names import METHODS

RNG = np.random.default_rng(0)
ANCHORS = RNG.uniform(0, 30, (6, 2))
TRUTH = RNG.uniform(0, 30, (40, 2))
RANGES = np.linalg.norm(TRUTH[:, None] - ANCHORS, axis=2)


def test_shared_anchors_recover_the_truth():
    batch = gwfast.solve_batch(ANCHORS, RANGES, loss="squared")
    assert_allclose(batch.x, TRUTH, atol=1e-8)
    assert batch.success.all()
    assert batch.certified.all()
    assert_array_equal(batch.groups, np.arange(40))


@pytest.mark.parametrize("method", METHODS)
def test_each_problem_equals_its_own_solve(method):
    rng = np.random.default_rng(1)
    points, radii, weights = rng.normal(size=(9, 7, 3)), rng.random(7), rng.random((9, 7))
    points[4] = points[4] * 1e-20 + 1e-17
    starts = rng.normal(size=(9, 3))
    options = {"method": method, "p": 1.5, "bounds": [(-1, 1)] * 3, "rng": 2}
    batch = gwfast.solve_batch(points, radii, weights, x0=starts, workers=2, **options)
    for index, result in enumerate(batch):
        assert result == gwfast.solve(
            points[index], radii, weights[index], x0=starts[index], **options
        )
        for field, value in result.items():
            assert_array_equal(batch[field] if field == "method" else batch[field][index], value)


@pytest.mark.parametrize(
    "label", [int, str, lambda i: i if i % 2 else str(i - 1), lambda i: -i / 2]
)
@pytest.mark.parametrize("shuffled", [False, True])
def test_groups_in_any_order(label, shuffled):
    rows = np.arange(RANGES.size)
    rows = np.random.default_rng(2).permutation(rows) if shuffled else rows
    fixes, anchors = np.divmod(rows[rows % 7 > 0], 6)
    labels = [label(int(fix) + 2) for fix in fixes]
    batch = gwfast.solve_batch(
        ANCHORS[anchors], RANGES[fixes, anchors], groups=labels, loss="squared"
    )
    assert batch.groups.tolist() == list(dict.fromkeys(labels))
    assert_allclose(batch.x, TRUTH[list(dict.fromkeys(fixes))], atol=1e-8)


@pytest.mark.parametrize("masked", [False, True])
def test_missing_ranges(masked):
    ranges = RANGES.copy()
    ranges[0, 0] = ranges[3, 2:4] = ranges[5] = ranges[7, 2:] = np.nan
    ranges = np.ma.masked_invalid(ranges) if masked else ranges
    with pytest.raises(ValueError, match=r"radii.*row 0, column 0"):
        gwfast.solve_batch(ANCHORS, ranges)
    batch = gwfast.solve_batch(ANCHORS, ranges, loss="squared", nan_policy="omit")
    assert np.flatnonzero(~batch.success).tolist() == [5]
    assert (batch[5].status, batch[5].certified) == (4, False)
    assert "no data" in batch.message[5]
    assert np.isnan(batch.x[5]).all()
    assert_allclose(np.delete(batch.x, [5, 7], 0), np.delete(TRUTH, [5, 7], 0), atol=1e-8)
    assert [index for index, others in enumerate(batch.alternatives) if len(others)] == [7]
    assert np.abs([batch.x[7], *batch.alternatives[7]] - TRUTH[7]).sum(axis=1).min() < 1e-8
    assert list(batch[4:9]) == [batch[index] for index in range(4, 9)]
    assert list(pickle.loads(pickle.dumps(batch))) == list(batch)


def test_padded_stacks_and_weightless_problems():
    points = np.array([[[0, 0], [2, 0], [np.nan, 9]], [[1, 1], [3, 3], [5, 5]], [[0, 0]] * 3])
    batch = gwfast.solve_batch(points, 0, [[1], [1], [0]], loss="squared", nan_policy="omit")
    assert_allclose(batch.x, [[1, 0], [3, 3], [np.nan, np.nan]], atol=1e-12)
    assert batch.status.tolist() == [0, 0, 4]


def test_indexing_and_immutability():
    batch = gwfast.solve_batch(ANCHORS, RANGES)
    assert batch[-1] == batch[np.int64(39)]
    assert "40 solved" in repr(batch)
    with pytest.raises(IndexError, match="problem 40"):
        batch[40]
    with pytest.raises(AttributeError):
        batch.x = None
    with pytest.raises(ValueError, match="read-only"):
        batch.fun[0] = 0
    assert gwfast.solve_batch(ANCHORS, RANGES[:0]).x.shape == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"radii": RANGES[:, :5]}, r"radii must be one number or have shape \(6,\) or \(40, 6\)"),
        ({"radii": RANGES, "weights": RANGES[:3]}, "weights must be"),
        ({"radii": RANGES, "weights": RANGES - 5}, "weights must not be negative"),
        ({"radii": RANGES * np.inf, "nan_policy": "omit"}, "radii must be finite"),
        ({"nan_policy": "drop"}, "unknown nan_policy"),
        ({"groups": [1, 2]}, "groups must have one label for each of the 6 rows"),
        ({"groups": ["a", "a", None, "b", "b", "b"]}, "missing label at row 2"),
        ({"groups": [1.0, 1, 1, np.nan, 2, 2]}, "missing label at row 3"),
        ({"groups": [2, 1, 2, 1, 2, 1], "radii": [0, 0, 0, 0, np.nan, 0]}, "radii.*row 4"),
        ({"radii": RANGES, "x0": np.zeros((3, 2))}, r"x0 must have shape \(2,\) or \(40, 2\)"),
        ({"radii": RANGES, "a": 1e250}, "data of problem 0"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        gwfast.solve_batch(ANCHORS, **arguments)
