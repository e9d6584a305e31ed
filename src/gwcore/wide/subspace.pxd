# The step to the least F on the span of the gradients so far.
#
# Seen from that span, a point is its projection and its height above it. That is a problem of the
# same kind in a few dimensions, with the last coordinate fixed at 0, and Newton solves it. The
# gradients lie in the points' affine hull, so n steps reach the optimum; usually two to six do.

from libc.math cimport INFINITY, sqrt

from gwcore.instance cimport Model, pack
from gwcore.kernels.types cimport Source
from gwcore.local.kinks cimport minimise
from gwcore.local.state cimport open_descent
from gwcore.objective cimport open_objective
from gwcore.options cimport NEWTON, Options, default_options
from gwcore.status cimport INTERRUPTED, NO_MEMORY, SOLVED, Status
from gwcore.units cimport to_caller, to_working
from gwcore.vectors cimport fill, p_norm
from gwcore.wide.state cimport MOST_DIRECTIONS, PROJECTIONS, Wide
from gwcore.wide.sweeps cimport sweep, with_columns
from gwcore.wide.vectors cimport add_multiple, long_dot


cdef inline void take_new_direction(Wide* w) noexcept nogil:
    """Put the gradient's part across the others after them. With no room or part, start anew."""
    cdef Py_ssize_t j, k, d = w.rows.d
    cdef double scale = 0
    cdef double* v
    if w.count == w.capacity:
        w.count = 0
    if w.count > 0:
        v = w.directions + w.count * d
        for k in range(d):
            v[k] = w.gradient[k]
        for j in range(w.count):
            add_multiple(v, -long_dot(v, w.directions + j * d, d), w.directions + j * d, d)
        scale = 1 / sqrt(long_dot(v, v, d))
    if not 0 < scale * w.slope < 10:
        w.count, v, scale = 0, w.gradient, 1 / w.slope
    for k in range(d):
        w.directions[w.count * d + k] = scale * v[k]


cdef inline void set_heights(Wide* w) noexcept nogil:
    cdef Py_ssize_t i, j, n = w.rows.n
    cdef double* heights = w.places + w.count * n
    for i in range(n):
        heights[i] = w.distances[i] * w.distances[i]
    for j in range(w.count):
        for i in range(n):
            heights[i] -= w.places[j * n + i] * w.places[j * n + i]
    for i in range(n):
        heights[i] = sqrt(max(0.0, heights[i]))


cdef inline Status solve_within(
    Wide* w, Py_ssize_t count, bint from_centroid, double* step
) noexcept nogil:
    """Write the minimum's coordinates for `count` columns of places, and one of heights."""
    cdef double[2 * MOST_DIRECTIONS + 2] bounds
    cdef Source source = with_columns(w, w.places, count + 1)
    cdef Model model = w.model
    cdef Options options = default_options()
    cdef Py_ssize_t j
    for j in range(count):
        bounds[2 * j], bounds[2 * j + 1] = -INFINITY, INFINITY
    fill(bounds + 2 * count, 0, 2)
    model.bounds, options.method, options.tol = bounds, NEWTON, 1e-14
    cdef Status status = pack(&w.small, &source, &model, False, True, 1, w.watch)
    if status != SOLVED:
        return status
    if not (open_objective(&w.objective, &w.small, 1, w.watch)
            and open_descent(&w.descent, &w.objective, &options)):
        return NO_MEMORY
    fill(step, 0, count + 1)
    to_working(&w.small, step, step)
    if minimise(&w.descent, w.small.centroid if from_centroid else step,
                w.small.length) == INTERRUPTED:
        return INTERRUPTED
    to_caller(&w.small, w.descent.current.x, step)
    return SOLVED


cdef inline Status step_in_span(Wide* w) noexcept nogil:
    cdef double[MOST_DIRECTIONS + 1] step
    cdef Py_ssize_t i, j, n = w.rows.n, d = w.rows.d
    take_new_direction(w)
    if not sweep(w, PROJECTIONS):
        return INTERRUPTED
    w.count += 1
    set_heights(w)
    cdef Status status = solve_within(w, w.count, False, step)
    if status != SOLVED:
        return status
    for j in range(w.count):
        add_multiple(w.x, step[j], w.directions + j * d, d)
        for i in range(n):
            w.places[j * n + i] -= step[j]
    w.travelled = p_norm(step, w.count, 2) + (w.travelled if w.count > 1 else 0)
    return SOLVED
