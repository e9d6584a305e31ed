# The lower bound, from the distances and the gradient that were measured in the caller's space.
#
# No radius is positive, so each term is convex and rises with its distance. Moving a point onto the
# hull of the rows shortens every distance, so a minimum y lies in that hull, and ‖y − x‖ is at most
# the farthest row's distance. With δ = y − x, a term rises by at least q·(d(y) − d(x)). That is at
# least q·u·δ for any row, and q·(‖δ‖ − 2·d(x)) for a row that counts as lying on x. Hence
#
#     F(y) ≥ F(x) − pull·(max(slope − cone, 0)·‖δ‖ + 2·cone·near).

from libc.float cimport DBL_EPSILON

from gwcore.kernels.types cimport ABSOLUTE, HUBER, STRETCH
from gwcore.wide.state cimport Wide, row_of, weight_at


cdef inline double excess_slope(const Wide* w) noexcept nogil:
    """Return the length of the least subgradient, over the pull."""
    return max(0.0, w.slope - w.cone)


cdef inline double reach_of_minimum(const Wide* w) noexcept nogil:
    """For a median, W·‖δ‖ ≤ Σ w·(d(x) + d(y)) ≤ 2·Σ w·d(x), whatever outliers there are."""
    return min(w.farthest, 2 * w.mean_distance) if w.model.loss == ABSOLUTE else w.farthest


cdef inline double rounding_share(const Wide* w) noexcept nogil:
    """Bound the rounding error of F and of the bound, relative to F.

    A sum loses half an ulp for each addition that a term passes through. An error in a distance
    moves F by q·(d + |r|) times as much, and turns u by as much.
    """
    cdef Py_ssize_t d = w.rows.d
    cdef double additions = w.rows.n + min(d, <Py_ssize_t>STRETCH) + d // STRETCH
    cdef double error = DBL_EPSILON * (32 + 0.5 * additions)
    # The slope's own sum has d terms.
    cdef double leverage = w.leverage + w.pull * reach_of_minimum(w) * (1 + w.slope * d / additions)
    return error * (1 + leverage / w.value) if w.value > 0 else 0


cdef inline double unproved_share(const Wide* w) noexcept nogil:
    """Return how far below F(x) the minimum may lie, relative to F(x), rounding apart."""
    if w.value == 0:
        return 0
    return (excess_slope(w) * reach_of_minimum(w) + 2 * w.cone * w.near) * (w.pull / w.value)


cdef inline bint is_within_gap(const Wide* w) noexcept nogil:
    cdef double rounding = rounding_share(w)
    return rounding < 1e-3 and unproved_share(w) <= 0.9 * w.options.gap + rounding


cdef inline bint is_in_line(const Wide* w, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Return whether two rows lie on one line through x. Most fail within a few coordinates."""
    cdef double same = 0, opposite = 0, u, v
    cdef Py_ssize_t k
    for k in range(w.rows.d):
        u = (row_of(w, i)[k] - w.x[k]) / w.distances[i]
        v = (row_of(w, j)[k] - w.x[k]) / w.distances[j]
        same, opposite = same + (u - v) * (u - v), opposite + (u + v) * (u + v)
        if min(same, opposite) > 1e-12:
            return False
    return True


cdef inline bint is_flat(const Wide* w) noexcept nogil:
    """Return whether the minima fill a segment: all terms are straight along it, and balance."""
    cdef Py_ssize_t i, first = -1
    if w.model.loss not in (ABSOLUTE, HUBER) or w.cone > w.slope + 1e-12:
        return False
    for i in range(w.rows.n):
        if weight_at(w, i) > 0 and w.model.loss == HUBER and w.terms[i] <= w.model.scale:
            return False
        if weight_at(w, i) > 0 and w.distances[i] > w.near:
            if first < 0:
                first = i
            elif not is_in_line(w, i, first):
                return False
    return first >= 0
