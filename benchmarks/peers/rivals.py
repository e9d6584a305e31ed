"""The peers. Each returns a function from a tolerance to the solution, with all set-up done."""

from collections.abc import Callable
from functools import partial

import geomad
import jax
import jax.numpy as jnp
import nlopt
import numpy as np
from jax.scipy.optimize import minimize as jax_minimize
from pointpats.centrography import euclidean_median
from scipy import optimize

from benchmarks.peers.objectives import Objective, columns, with_numba, with_numpy
from benchmarks.peers.works import Solver, Work
from benchmarks.suite.instances import Floats

jax.config.update("jax_enable_x64", True)


def _lbfgsb(objective: Objective, start: Floats, tol: float) -> Floats:
    options = {"gtol": tol, "ftol": 0}
    return optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options=options).x


def _nlopt(objective: Objective, start: Floats, algorithm: int, tol: float) -> Floats:
    def fill(x: Floats, gradient: Floats) -> float:
        value, slope = objective(x)
        if gradient.size:
            gradient[:] = slope
        return value

    optimiser = nlopt.opt(algorithm, len(start))
    optimiser.set_min_objective(fill)
    optimiser.set_xtol_abs(tol)
    optimiser.set_vector_storage(10)  # by default, L-BFGS first clears megabytes of history
    optimiser.set_exceptions_enabled(False)
    return optimiser.optimize(start)


def _jax_bfgs(points: Floats, radii: Floats, weights: Floats, start: Floats) -> Solver:
    def log_value(x: jax.Array, *data: jax.Array) -> jax.Array:
        dx, dy = x[0] - data[0], x[1] - data[1]
        residual = jnp.sqrt(dx * dx + dy * dy) - data[2]
        return jnp.log(data[3] @ (jnp.exp(residual) - residual - 1))

    @jax.jit
    def solve(tol: float, x0: jax.Array, *data: jax.Array) -> jax.Array:
        return jax_minimize(log_value, x0, data, method="BFGS", options={"gtol": tol}).x

    arrays = [jnp.asarray(part) for part in (start, *columns(points, radii, weights))]
    return lambda tol: np.asarray(solve(tol, *arrays))


def linex_peers(work: Work) -> dict[str, Solver]:
    points, radii, weights = work.data()
    start = np.average(points, axis=0, weights=weights)
    compiled = with_numba(points, radii, weights)
    return {
        "L-BFGS-B, NumPy": partial(_lbfgsb, with_numpy(points, radii, weights), start),
        "NLopt L-BFGS, Numba": partial(_nlopt, compiled, start, nlopt.LD_LBFGS),
        "NLopt SLSQP, Numba": partial(_nlopt, compiled, start, nlopt.LD_SLSQP),
        "JAX BFGS": _jax_bfgs(points, radii, weights, start),
    }


def ranging_peers(work: Work) -> dict[str, Solver]:
    anchors, ranges = work.data()
    xs, ys = np.ascontiguousarray(anchors.T)
    start = anchors.mean(axis=0)

    def residuals(x: Floats, measured: Floats) -> Floats:
        return np.hypot(x[0] - xs, x[1] - ys) - measured

    def jacobian(x: Floats, measured: Floats) -> Floats:
        offsets = x - anchors
        return offsets / np.hypot(*offsets.T)[:, None]

    def solve(tol: float) -> Floats:
        fit = partial(optimize.least_squares, residuals, start, jacobian, method="lm")
        return np.array([fit(xtol=tol, ftol=tol, args=(row,)).x for row in ranges[: work.judged]])

    return {"least_squares": solve}


def median_peers(work: Work) -> dict[str, Solver]:
    (points,) = work.data()
    stacks = points.reshape(-1, *points.shape[-2:])[: work.judged]
    # geomad fails on float64.
    pixels = np.ascontiguousarray(stacks.transpose(0, 2, 1)[None], np.float32)
    median = partial(geomad.nangeomedian_pcm, pixels, num_threads=1, nocheck=True)
    peers: dict[str, Solver] = {"geomad": lambda tol: median(eps=tol)[0]}
    if points.ndim == 2:
        peers["pointpats"] = lambda tol: euclidean_median(points)  # it takes no tolerance
    return peers


PEERS: dict[str, Callable[[Work], dict[str, Solver]]] = {
    "linex": linex_peers,
    "squared": ranging_peers,
    "absolute": median_peers,
}
