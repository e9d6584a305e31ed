"""Cauchy's loss, on ranges of which some are wild."""

import numpy as np
import pytest

import audit_certificates
import gwfast
from audit_positioning import audit

ROOM = np.array([[0, 0], [11, 0], [11, 7], [0, 7]], float)


@pytest.mark.parametrize("offset", [0, 5.0])
def test_one_wild_range_of_four(offset):
    ranges = np.array([61.4, 8.13, 9.07, 5.63]) - offset
    result = gwfast.solve(ROOM, ranges, loss="cauchy", scale=0.15, offset=offset)
    assert result.certified
    assert [*result.x, result.fun] == pytest.approx([3.211041, 2.366155, 0.2678457], abs=1e-6)
    assert result.missed.tolist() == [0]


@pytest.mark.parametrize("excess", [(3, 60), (1e6, 4e9)])
def test_nearly_all_such_fixes_are_right_and_all_are_certified(excess):
    rng = np.random.default_rng(0)
    tags, wild = rng.uniform([1, 1], [10, 6], (300, 2)), rng.integers(4, size=300)
    ranges = np.linalg.norm(tags[:, None] - ROOM, axis=2) + rng.normal(0, 0.05, (300, 4))
    ranges[np.arange(300), wild] += rng.uniform(*excess, 300)
    batch = gwfast.solve_batch(ROOM, ranges, loss="cauchy", scale=0.15)
    right = np.linalg.norm(batch.x - tags, axis=1) < 1
    assert batch.certified.all()
    assert right.mean() >= 0.98
    assert all(wild[row] in batch.missed[row] for row in np.flatnonzero(right))


def test_a_circle_among_clutter():
    rng = np.random.default_rng(0)
    turns = rng.uniform(0, 2 * np.pi, 40)
    rim = [3, -1] + (5 + rng.normal(0, 0.02, (40, 1))) * np.c_[np.cos(turns), np.sin(turns)]
    points = np.vstack([rim, rng.uniform(-10, 10, (40, 2))])
    result = gwfast.solve(points, 0, loss="cauchy", scale=0.06, offset="free")
    assert result.certified
    assert [*result.x, result.offset] == pytest.approx([3, -1, 5], abs=0.03)
    assert result.missed.min() >= 40


def test_mirror_images_tie():
    anchors = np.array([[0, 0], [4, 0], [9, 0], [13, 0]], float)
    ranges = np.linalg.norm(anchors - [5, 3], axis=1) + np.array([0.02, -0.01, 30, 0.01])
    result = gwfast.solve(anchors, ranges, loss="cauchy", scale=0.1)
    assert result.certified
    assert result.alternatives == pytest.approx(np.array([result.x * [1, -1]]), abs=1e-6)


def test_certificates_hold_against_an_independent_search():
    tally = audit(range(30), max_boxes=20_000, loss="cauchy", offset=0)
    assert tally["false"] == 0
    assert tally["certified"] >= 25


def distant_tag(seed):
    """Return ranges from a small mast, one of them perhaps wild, and perhaps bounds."""
    rng = np.random.default_rng(seed)
    d, n = rng.choice([2, 3, 3]), rng.integers(3, 7)
    anchors = rng.uniform(-1, 1, (n, d))
    anchors[:, -1] *= rng.choice([0, 1, 1])  # in one plane, they leave a mirror image
    tag, scale = rng.normal(size=d) * 10 ** rng.uniform(0.7, 2.5), 10 ** rng.uniform(-2.5, -0.5)
    ranges = np.linalg.norm(anchors - tag, axis=1) + rng.normal(0, scale / 3, n)
    ranges[0] += rng.choice([0, 0.3, 5])
    bounds = tag[:, None] + np.sort(rng.uniform(-0.5, 0.5, (d, 2))) * np.abs(tag).max()
    model = {"loss": "cauchy", "scale": scale, "a": 1.0, "p": 2.0}
    data = {"points": anchors, "radii": ranges, "weights": rng.uniform(1, 2, n)}
    return {**data, **model, "bounds": bounds if seed % 3 == 0 else None}


def test_a_distant_tag_is_proved_within_a_small_budget():
    tally = audit_certificates.audit(range(20), distant_tag, max_boxes=30_000)
    assert not any(tally[fault] for fault in audit_certificates.FAULTS)
    assert tally["certified"] >= 19
