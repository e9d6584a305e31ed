# How the mean distance of a cluster's points exceeds D, its centroid's, all over a region.
# Distance is convex, so the excess is at least 0, and it is at most the points' mean length.

from libc.math cimport INFINITY

from gwcore.kernels.minorant cimport lead_of
from gwcore.kernels.norms cimport offset
from gwcore.kernels.regions cimport (
    ANISOTROPY, COVARIANCE, DEVIATION, EXTENT, VARIANCE, Region, least_floor,
)
from gwcore.kernels.types cimport BLOCK, Block, Query
from gwcore.kernels.vec cimport if_less, load, splat, vabs, vec, vmax, vmin

cdef struct Shapes:
    const double* columns
    Py_ssize_t stride

cdef struct Excess:
    vec low
    vec high
    vec variance  # of the distances, at least


cdef inline vec shape(Shapes shapes, Py_ssize_t column, Py_ssize_t i) noexcept nogil:
    return load(shapes.columns + column * shapes.stride, i)


cdef inline vec variance_along(
    const Block* b, Shapes shapes, Py_ssize_t d, Py_ssize_t i
) noexcept nogil:
    cdef vec summed = splat(0), row
    cdef Py_ssize_t j, k, column = COVARIANCE
    for k in range(d):
        row = splat(0)
        for j in range(k):
            row = row + shape(shapes, column + j, i) * load(b.direction + j * BLOCK, i)
        row = 2.0 * row + shape(shapes, column + k, i) * load(b.direction + k * BLOCK, i)
        summed, column = summed + row * load(b.direction + k * BLOCK, i), column + k + 1
    return summed


cdef inline vec over_twice(vec variance, vec length) noexcept nogil:
    return variance / vmax(2.0 * length, splat(least_floor()))


cdef inline Excess euclidean_excess(
    const Block* b, Shapes shapes, double ball, Py_ssize_t d, Py_ssize_t i
) noexcept nogil:
    """A point that lies a along u and c across it is at D + a + e, and a has the mean 0.

    With h the extent, e is between c²/(2·(D + h)) and c²/(2·(D − h)). Over the region u turns by a
    sine of at most ball/D, which moves that much of the anisotropy between a² and c². The mean is
    also at most √(D² + variance). Var(a + e) ≥ Var(a) + 2·mean(a·e) ≥ Var(a) − 2·h·mean(e).
    """
    cdef vec distance = load(b.distance, i), extent = shape(shapes, EXTENT, i)
    cdef vec variance = shape(shapes, VARIANCE, i), along = variance_along(b, shapes, d, i)
    cdef vec turned = shape(shapes, ANISOTROPY, i) * if_less(
        splat(ball), distance, ball * load(b.cross, i), splat(2)
    )
    cdef vec near = distance - ball, across = variance - along
    cdef Excess excess
    cdef vec is_far = near - 2.0 * extent
    excess.low = over_twice(vmax(across - turned, splat(0)), distance + (ball + extent))
    excess.high = vmin(shape(shapes, DEVIATION, i), over_twice(
        if_less(splat(0), is_far, across + turned, variance + least_floor()),
        if_less(splat(0), is_far, near - extent, near),
    ))
    excess.variance = vmax(along - turned - 2.0 * extent * excess.high, splat(0))
    return excess


cdef inline vec kink_excess(Shapes shapes, Py_ssize_t i, vec variance, vec gap) noexcept nogil:
    """The mean of 2·(y − gap)₊, for y with that variance."""
    return vmin(shape(shapes, DEVIATION, i), over_twice(variance + least_floor(), gap))


cdef inline Excess norm_excess(
    const Block* b, const Query* query, const Region* region, Shapes shapes, Py_ssize_t d,
    Py_ssize_t i,
) noexcept nogil:
    """For p < 2, Hölder's inequality puts the mean below the norm of each zₖ's root mean square.

    The other norms use the limits of minorant.pxd. Clear of its kinks, a flat norm is linear.
    """
    cdef vec gap, part, high = splat(0), extent = shape(shapes, EXTENT, i)
    cdef vec variance = shape(shapes, VARIANCE, i)
    cdef Py_ssize_t k
    if query.p < 2:
        for k in range(d):
            gap = vabs(offset(b, query.x, k, i)) - region.half
            part = kink_excess(shapes, i, shape(shapes, COVARIANCE + k * (k + 3) // 2, i), gap)
            high = high + (if_less(extent, gap, splat(0), part) if query.p == 1 else part)
    elif query.p == INFINITY:
        gap = lead_of(b, query.x, d, i) - 2 * region.half
        high = if_less(1.415 * extent, gap, splat(0), kink_excess(shapes, i, variance, gap))
    else:
        high = kink_excess(shapes, i, (query.p - 1) * variance, load(b.distance, i) - region.sway)
    return Excess(splat(0), high, if_less(
        splat(0), high, splat(0), vmax(variance_along(b, shapes, d, i), splat(0))
    ))
