"""Plain NumPy judges of a placement, and the best split of a few points by enumeration."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwfast


def penalties(t, loss="absolute", a=1.0, b=1.0, scale=None):
    size = np.abs(t)
    return {
        "absolute": lambda: size,
        "squared": lambda: t**2,
        "linex": lambda: b * (np.expm1(a * t) - a * t),
        "huber": lambda: np.where(size <= scale, t**2, 2 * scale * size - scale**2),
        "cauchy": lambda: scale**2 * np.log1p((t / scale) ** 2),
        "hamming": lambda: 1.0 * (size > scale),
    }[loss]()


def distance_table(points, x, p=2):
    return np.linalg.norm(np.asarray(points, float)[:, None] - x, ord=p, axis=2)


def judge(plan, table, radii=0.0, weights=1.0, *, assign="best", criterion="sum", **model):
    """Check a plan against every point's distance to every facility. assign=None skips the rule."""
    model = {name: value for name, value in model.items() if name not in ("p", "bounds")}
    rows, weights = np.arange(len(table)), np.broadcast_to(weights, len(table))
    costs = penalties(table - np.reshape(radii, (-1, 1)) - model.pop("offset", 0), **model)
    terms = weights * costs[rows, plan.labels]
    assert_allclose(plan.distances, table[rows, plan.labels], rtol=1e-12, atol=1e-10)
    assert_allclose(plan.loads, np.bincount(plan.labels, weights, len(plan.x)), rtol=1e-12)
    total = terms.sum() if criterion == "sum" else terms.max()
    assert plan.fun == pytest.approx(total, rel=1e-9, abs=1e-9)
    assert np.exp(plan.log_fun) == pytest.approx(plan.fun, rel=1e-12)
    if assign is not None:
        keys = costs if assign == "best" else table
        assert_allclose(keys[rows, plan.labels], keys.min(axis=1), rtol=1e-9, atol=1e-9)


def best_split(n, k, cost_of, combine=sum):
    """Return the least total of cost_of(rows) over all ways to share n rows among k facilities."""
    cost_of = functools.cache(cost_of)
    least = np.inf
    for labels in itertools.product(range(k), repeat=n - 1):
        groups = [tuple(i for i, j in enumerate((0, *labels)) if j == m) for m in range(k)]
        least = min(least, combine(cost_of(rows) for rows in groups if rows))
    return least


def solved(points, radii, weights, **model):
    """Return the function that gives the proved least F of some rows."""

    def cost_of(rows):
        rows = list(rows)
        return gwfast.solve(points[rows], radii[rows], weights[rows], max_boxes=2000, **model).fun

    return cost_of


def sample(seed, n, d=2, radius=0.0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 10, (n, d)), rng.uniform(0, radius, n), rng.uniform(0.5, 3, n)
