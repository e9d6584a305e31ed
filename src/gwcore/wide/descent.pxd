# The iteration: choose a step, try a data point that draws x to it, and know when to end.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from gwcore.kernels.types cimport LINEX
from gwcore.options cimport AUTO
from gwcore.status cimport SOLVED, Status
from gwcore.wide.proof cimport excess_slope, is_within_gap
from gwcore.wide.state cimport Wide, weight_at
from gwcore.wide.subspace cimport step_in_span
from gwcore.wide.sweeps cimport place_among_rows
from gwcore.wide.vectors cimport add_multiple, long_dot


cdef inline void start_at_centroid(Wide* w) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(w.rows.n):
        w.factors[i] = weight_at(w, i) / w.total_weight
    place_among_rows(w)


cdef inline double stationarity(const Wide* w) noexcept nogil:
    return w.steepest * (excess_slope(w) / w.slope) if w.slope > 0 else 0


cdef inline bint is_finished(const Wide* w) noexcept nogil:
    return stationarity(w) <= w.options.tol and (w.options.method != AUTO or is_within_gap(w))


cdef inline bint is_lost_in_rounding(const Wide* w) noexcept nogil:
    """Return whether the spacing of doubles, in x and in the distances, explains the slope."""
    cdef double rate = fabs(w.model.a) if w.model.loss == LINEX else 0
    cdef double size = sqrt(long_dot(w.x, w.x, w.rows.d))
    return excess_slope(w) <= DBL_EPSILON * (
        2 + 0.5 * size * (w.curvature + rate) + rate * w.mean_distance
    )


cdef inline Py_ssize_t dominant_row(Wide* w) noexcept nogil:
    """Return the nearest row if it is new, and gives most of the curvature. Otherwise −1."""
    cdef Py_ssize_t i, nearest = -1
    cdef double share = 0
    for i in range(w.rows.n):
        if w.factors[i] > 0 and (nearest < 0 or w.distances[i] < w.distances[nearest]):
            nearest, share = i, 0
        if w.factors[i] > 0 and w.distances[i] <= (1 + 1e-9) * w.distances[nearest]:
            share += w.factors[i]
    if nearest < 0 or w.tried[nearest] or share < 0.5 * w.curvature:
        return -1
    w.tried[nearest] = 1
    return nearest


cdef inline Status take_step(Wide* w, double last_slope) noexcept nogil:
    """Weiszfeld's step saves a pass, and among many scattered rows it is nearly Newton's.

    It lowers F wherever w·E″ ≤ q/d, which holds for all but linex.
    """
    if (w.count == 0 and w.rows.n >= 64 and w.model.loss != LINEX and w.cone == 0
            and 30 * w.slope < last_slope):
        add_multiple(w.x, -1 / w.curvature, w.gradient, w.rows.d)
        return SOLVED
    if w.travelled * w.curvature > 1e4:  # the projections are too coarse for the distances left
        w.count = 0
    return step_in_span(w)
