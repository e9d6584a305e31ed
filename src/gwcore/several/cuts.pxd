# The ellipsoid method (Shor; Yudin and Nemirovski), with deep cuts. It needs only a subgradient
# of the objective or of a broken limit, so one loop serves every loss and norm.

from libc.math cimport INFINITY, copysign, fabs, sqrt

from gwcore.vectors cimport copy, dot, fill, max_distance, max_norm, p_norm

# The ellipsoid {centre + shape·u : |u| ≤ 1}, which still holds the minimum of a convex problem.
cdef struct Cuts:
    Py_ssize_t d
    double* centre
    double* shape
    double* across
    double finest
    Py_ssize_t left


cdef inline Cuts open_cuts(
    double* room, const double* centre, const double* bounds, Py_ssize_t d, double radius,
    double precision,
) noexcept nogil:
    """Start with a ball. `room` holds d·(d + 2) doubles."""
    cdef Cuts cuts = Cuts(d, room, room + 2 * d, room + d, precision * radius, 80 * d * (d + 1))
    cdef Py_ssize_t k
    copy(cuts.centre, centre, d)
    fill(cuts.shape, 0, d * d)
    for k in range(d):
        if bounds == NULL or bounds[2 * k] < bounds[2 * k + 1]:
            cuts.shape[k * d + k] = radius
    return cuts


cdef inline bint cut(Cuts* cuts, double* slope, double depth) noexcept nogil:
    """Keep the part where slope·(x − centre) ≤ −depth. Return whether enough is left to go on."""
    cdef Py_ssize_t j, k, d = cuts.d
    cdef double* across = cuts.across
    cdef double steepest = max_norm(slope, d), moved
    fill(across, 0, d)
    for j in range(d):
        for k in range(d):
            across[k] += cuts.shape[j * d + k] * (slope[j] / steepest)
    cdef double width = sqrt(dot(across, across, d)), share = depth / steepest / width
    cuts.left -= 1
    if not share < 1 or cuts.left < 0 or depth == 0 and width <= cuts.finest:
        return False
    cdef double along = d * (1 - share) / (d + 1)
    cdef double aside = d * sqrt((1 - share * share) / (d * d - 1)) if d > 1 else 0
    for k in range(d):
        across[k] /= width
    for j in range(d):
        moved = dot(cuts.shape + j * d, across, d)
        cuts.centre[j] -= (1 - along) * moved
        for k in range(d):
            cuts.shape[j * d + k] *= aside
            cuts.shape[j * d + k] += (along - aside) * moved * across[k]
    return True


cdef inline void slope_of_norm(
    const double* x, const double* point, Py_ssize_t d, double p, double* slope
) noexcept nogil:
    """Write a subgradient of ‖x − point‖ₚ."""
    cdef Py_ssize_t k
    for k in range(d):
        slope[k] = x[k] - point[k]
    cdef double size = sqrt(dot(slope, slope, d)) if p == 2 else p_norm(slope, d, p)
    cdef bint found = size == 0
    for k in range(d):
        if found or slope[k] == 0 or p == INFINITY and fabs(slope[k]) < size:
            slope[k] = 0
        elif p == 2:
            slope[k] /= size
        else:
            slope[k], found = copysign((fabs(slope[k]) / size) ** (p - 1), slope[k]), p == INFINITY
