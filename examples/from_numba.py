"""Call the solver from a Numba function, through the C interface."""

import ctypes

import numba
import numpy as np
from numba.extending import get_cython_function_address


def bind(name: str, *argument_types: type) -> object:
    address = get_cython_function_address("gwfast.capi", name)
    return ctypes.CFUNCTYPE(ctypes.c_int, *argument_types)(address)


init_problem = bind("gwfast_init_problem", ctypes.c_void_p, ctypes.c_size_t)
init_result = bind("gwfast_init_result", ctypes.c_void_p, ctypes.c_size_t)
solve = bind("gwfast_solve", ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)

# The structs of gwfast.h, in which every field takes 8 bytes.
PROBLEM = np.dtype(
    [(name, "i8") for name in ("size", "n", "d", "points", "radii", "weights", "bounds", "loss")]
    + [(name, "f8") for name in ("a", "b", "p")]
)
RESULT = np.dtype(
    [(name, "i8") for name in ("size", "x", "gradient", "alternatives", "alternatives_capacity")]
    + [(name, "f8") for name in ("fun", "log_fun", "lower_bound", "gap")]
    + [(name, "i8") for name in ("nit", "nfev", "njev", "certified", "alternatives_found")]
)
SQUARED = 1


@numba.njit
def locate(anchors: np.ndarray, ranges: np.ndarray) -> tuple[int, np.ndarray, bool]:
    """Return the status, the position and whether it is certified, for contiguous doubles."""
    problem, result, x = np.empty(1, PROBLEM), np.empty(1, RESULT), np.empty(anchors.shape[1])
    init_problem(problem.ctypes.data, problem.itemsize)
    init_result(result.ctypes.data, result.itemsize)
    problem[0].n, problem[0].d = anchors.shape
    problem[0].points, problem[0].radii = anchors.ctypes.data, ranges.ctypes.data
    problem[0].loss, result[0].x = SQUARED, x.ctypes.data
    # Numba frees an array after its last use, but an argument passed as .ctypes lasts the call.
    status = solve(problem.ctypes, 0, result.ctypes)
    return status, x, result[0].certified == 1


if __name__ == "__main__":
    print(locate(np.array([[0.0, 0], [6, 0], [0, 8]]), np.array([10.0, 8, 6])))
