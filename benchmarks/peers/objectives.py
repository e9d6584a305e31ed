"""ln F and its gradient for linex in the plane, with a = b = 1 and p = 2, as fast as can be.

Each peer gets contiguous columns for free, and no guard against overflow.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

from benchmarks.suite.instances import Floats

Objective = Callable[[Floats], tuple[float, Floats]]
_BLOCK = 8192  # NumPy's temporaries then stay in the cache


def columns(points: Floats, radii: Floats, weights: Floats) -> tuple[Floats, ...]:
    return (*np.ascontiguousarray(points.T), radii, weights)


def with_numpy(points: Floats, radii: Floats, weights: Floats) -> Objective:
    data = columns(points, radii, weights)
    blocks = [[part[i : i + _BLOCK] for part in data] for i in range(0, len(points), _BLOCK)]

    def objective(x: Floats) -> tuple[float, Floats]:
        value = gx = gy = 0.0
        for xs, ys, rs, ws in blocks:
            dx, dy = x[0] - xs, x[1] - ys
            distance = np.sqrt(dx * dx + dy * dy)
            residual = distance - rs
            slope = np.exp(residual)
            slope -= 1
            value += ws @ np.subtract(slope, residual, out=residual)
            slope *= ws
            slope /= distance
            gx, gy = gx + slope @ dx, gy + slope @ dy
        return math.log(value), np.array([gx / value, gy / value])

    return objective


def with_numba(points: Floats, radii: Floats, weights: Floats) -> Objective:
    @numba.njit(fastmath=True, error_model="numpy")
    def kernel(x: Floats, xs: Floats, ys: Floats, rs: Floats, ws: Floats) -> tuple[float, ...]:
        value = gx = gy = 0.0
        for i in range(len(xs)):
            dx, dy = x[0] - xs[i], x[1] - ys[i]
            distance = math.sqrt(dx * dx + dy * dy)
            residual = distance - rs[i]
            slope = math.exp(residual) - 1
            value += ws[i] * (slope - residual)
            slope *= ws[i] / distance
            gx += slope * dx
            gy += slope * dy
        return math.log(value), gx / value, gy / value

    data = columns(points, radii, weights)

    def objective(x: Floats) -> tuple[float, Floats]:
        value, gx, gy = kernel(x, *data)
        return value, np.array([gx, gy])

    return objective
