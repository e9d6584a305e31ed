"""ln F and its gradient for linex with a = b = 1 in the plane, as fast as each peer allows.

Each gets contiguous columns for free, code for its own p, and no guard against overflow.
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


def _numpy_norm(dx: Floats, dy: Floats, p: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Return d, and vx, vy and s with ∇d = v/s."""
    if p == 2:
        distance = np.sqrt(dx * dx + dy * dy)
        return distance, dx, dy, distance
    vx, vy = np.copysign(np.abs(dx) ** (p - 1), dx), np.copysign(np.abs(dy) ** (p - 1), dy)
    summed = vx * dx + vy * dy
    distance = np.cbrt(summed) if p == 3 else summed ** (1 / p)
    return distance, vx, vy, summed / distance


def with_numpy(points: Floats, radii: Floats, weights: Floats, p: float) -> Objective:
    data = columns(points, radii, weights)
    blocks = [[part[i : i + _BLOCK] for part in data] for i in range(0, len(points), _BLOCK)]

    def objective(x: Floats) -> tuple[float, Floats]:
        value = gx = gy = 0.0
        for xs, ys, rs, ws in blocks:
            distance, vx, vy, scale = _numpy_norm(x[0] - xs, x[1] - ys, p)
            residual = distance - rs
            slope = np.exp(residual)
            slope -= 1
            value += ws @ np.subtract(slope, residual, out=residual)
            slope *= ws
            slope /= scale
            gx, gy = gx + slope @ vx, gy + slope @ vy
        return math.log(value), np.array([gx / value, gy / value])

    return objective


def with_numba(
    points: Floats, radii: Floats, weights: Floats, p: float, threads: int = 1
) -> Objective:
    @numba.njit(fastmath=True, error_model="numpy", parallel=threads > 1)
    def kernel(x: Floats, xs: Floats, ys: Floats, rs: Floats, ws: Floats) -> tuple[float, ...]:
        value = gx = gy = 0.0
        for i in numba.prange(len(xs)):
            dx, dy = x[0] - xs[i], x[1] - ys[i]
            if p == 2:  # p is a compile-time constant
                vx, vy, distance = dx, dy, math.sqrt(dx * dx + dy * dy)
                scale = distance
            else:
                vx = math.copysign(abs(dx) ** (p - 1), dx)
                vy = math.copysign(abs(dy) ** (p - 1), dy)
                summed = vx * dx + vy * dy
                distance = summed ** (1 / p)
                scale = summed / distance
            residual = distance - rs[i]
            slope = math.exp(residual) - 1
            value += ws[i] * (slope - residual)
            slope *= ws[i] / scale
            gx += slope * vx
            gy += slope * vy
        return math.log(value), gx / value, gy / value

    data = columns(points, radii, weights)
    numba.set_num_threads(threads)

    def objective(x: Floats) -> tuple[float, Floats]:
        value, gx, gy = kernel(x, *data)
        return value, np.array([gx, gy])

    return objective
