"""The fastest local solver that we know: NLopt's L-BFGS, on F compiled for the one model."""

import math
from collections.abc import Callable
from functools import cache

import nlopt
import numba
import numpy as np

from benchmarks.suite.instances import Floats

_compiled = numba.njit(fastmath=True, error_model="numpy")
_inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")
Numbers = tuple[float, ...]


def _norm(p: float, d: int) -> Callable[..., Numbers]:
    """Return a function that gives the distance, and v and s with ∇d = v/s."""

    def euclidean(x: float, y: float, z: float) -> Numbers:
        distance = math.sqrt(x * x + y * y + z * z)
        return distance, x, y, z, distance

    def manhattan(x: float, y: float, z: float) -> Numbers:
        distance = abs(x) + abs(y) + abs(z)
        return distance, math.copysign(1, x), math.copysign(1, y), math.copysign(1, z), 1.0

    def chebyshev(x: float, y: float, z: float) -> Numbers:
        most = max(abs(x), abs(y), abs(z))
        return most, x * (abs(x) == most), y * (abs(y) == most), z * (abs(z) == most), most

    def minkowski(x: float, y: float, z: float) -> Numbers:
        vx, vy = math.copysign(abs(x) ** (p - 1), x), math.copysign(abs(y) ** (p - 1), y)
        vz = math.copysign(abs(z) ** (p - 1), z) if d == 3 else 0.0
        summed = vx * x + vy * y + vz * z
        distance = summed ** (1 / p)
        return distance, vx, vy, vz, summed / distance

    return _inlined({2: euclidean, 1: manhattan, math.inf: chebyshev}.get(p, minkowski))


def _linex(t: float, a: float) -> Numbers:
    growth = math.exp(a * t) - 1
    return growth - a * t, a * growth


_PENALTIES = {
    "linex": _linex,
    "squared": lambda t, a: (t * t, 2 * t),
    "absolute": lambda t, a: (abs(t), math.copysign(1, t)),
}


@cache
def _objective(loss: str, p: float, d: int) -> Callable[..., float]:
    """Return the mean penalty, or for linex ln F, which suits L-BFGS better."""
    norm, penalty, logarithmic = _norm(p, d), _inlined(_PENALTIES[loss]), loss == "linex"

    @_compiled
    def objective(
        x: Floats, out: Floats, xs: Floats, ys: Floats, zs: Floats, rs: Floats, ws: Floats, a: float
    ) -> float:
        value = gx = gy = gz = 0.0
        for i in range(len(xs)):
            distance, vx, vy, vz, s = norm(
                x[0] - xs[i], x[1] - ys[i], x[2] - zs[i] if d == 3 else 0.0
            )
            term, slope = penalty(distance - rs[i], a)
            pull = slope * (ws[i] / s)
            value += ws[i] * term
            gx += pull * vx
            gy += pull * vy
            gz += pull * vz
        share = 1 / (value if logarithmic else len(xs))
        out[0], out[1] = share * gx, share * gy
        if d == 3:
            out[2] = share * gz
        return math.log(value) if logarithmic else share * value

    return objective


def local_peer(
    points: Floats, radii: Floats, weights: Floats, loss: str, a: float = 1.0, p: float = 2.0
) -> Callable[[], Floats]:
    """Return the solve. Compiling, copying into columns and finding the start are not in it."""
    d = points.shape[1]
    objective, start = _objective(loss, p, d), np.average(points, axis=0, weights=weights)
    data = (*(points[:, k].copy() for k in (0, 1, -1)), radii, weights, a)
    objective(start, np.empty(d), *data)

    def solve() -> Floats:
        optimiser = nlopt.opt(nlopt.LD_LBFGS, d)
        optimiser.set_min_objective(lambda x, gradient: objective(x, gradient, *data))
        optimiser.set_xtol_rel(1e-7)
        optimiser.set_vector_storage(10)  # by default, L-BFGS first clears megabytes of history
        optimiser.set_exceptions_enabled(False)
        return optimiser.optimize(start)

    return solve
