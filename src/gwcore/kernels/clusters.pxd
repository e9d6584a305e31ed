# A stand-in for the mean distance of a cluster's points, all over a region. With D the distance of
# their centroid, the mean is at least D, and exceeds it by at most the points' mean length.

from libc.math cimport INFINITY

from gwcore.kernels.minorant cimport lead_of
from gwcore.kernels.norms cimport offset
from gwcore.kernels.regions cimport (
    ANISOTROPY, COVARIANCE, DEVIATION, EXTENT, FUZZ, VARIANCE, Region, least_floor,
)
from gwcore.kernels.types cimport BLOCK, Block, Query, tiny_length
from gwcore.kernels.vec cimport (
    begin_root, finish_root, if_less, load, splat, store, vabs, vec, vmax, vmin,
)

cdef struct Shapes:
    const double* columns
    Py_ssize_t stride

cdef struct StandIn:
    vec error  # the mean is at most this far from it, and only to one side
    vec variance  # of the distances, as the stand-in has it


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


cdef inline StandIn lift_centroid(
    Block* b, Shapes shapes, double ball, Py_ssize_t d, Py_ssize_t i, vec side
) noexcept nogil:
    """For p = 2, put a stand-in's square in the block: above the mean if `side` < 0, else below.

    The mean is √(D² + v − V), with v the points' variance and V that of their distances. So a limit
    on V gives the distance of a point that is lifted out of the space, to the height √(v − V).

    A point that lies a along u and c across it is at D + a + e, where a has the mean 0. With h the
    extent, e ≤ c²/(2·(D − h)), which is below h/2 where D > 2h; and the mean of e is at most v/2D.
    Over the region u turns by a sine of at most ball/D, which moves that much of the anisotropy
    between a² and c². Last, V − Var(a) is 2·mean(a·e) + Var(e), and V ≤ v. With z² = a² + c²,
    |a|·c² is at most h·c² and 0.385·h·z², and |a|·c² + c⁴/4h at most 1.35 times the lesser.
    """
    cdef vec distance = load(b.distance, i), extent = shape(shapes, EXTENT, i)
    cdef vec variance = shape(shapes, VARIANCE, i), along = variance_along(b, shapes, d, i)
    cdef vec fuzz = shape(shapes, FUZZ, i)
    cdef vec turned = fuzz + shape(shapes, ANISOTROPY, i) * if_less(
        splat(ball), distance, ball * load(b.cross, i), splat(2)
    )
    cdef vec near = distance - ball, beyond = near - 2.0 * extent
    cdef vec inverse = over_twice(splat(1), if_less(splat(0), beyond, near - extent, near))
    cdef vec skew = extent * inverse * if_less(
        splat(0), beyond, vmin(variance - along + turned, 0.385 * variance), variance
    )
    cdef vec least = vmin(vmax(along - turned - 2.0 * skew, splat(0)), variance)
    cdef vec most = if_less(splat(0), beyond, vmin(along + turned + 2.7 * skew, variance), variance)
    cdef vec height = if_less(side, splat(0), variance - least,
                              vmax(variance - fuzz - most, splat(0)))  # its square
    store(b.distance, i, distance * distance + height)
    return StandIn(vmin(shape(shapes, DEVIATION, i), (most - least + fuzz) * inverse),
                   variance - fuzz - height)


cdef inline void take_roots(Block* b) noexcept nogil:
    """Finish lift_centroid. In one loop, the chain of slow steps would be too long to overlap."""
    cdef double least = tiny_length() * tiny_length()
    cdef vec square, inverse
    cdef Py_ssize_t i
    for i in range(b.vectors):
        square = load(b.distance, i)
        store(b.distance, i, finish_root(square, begin_root(square, least), least, &inverse))
        store(b.cross, i, inverse)


cdef inline vec kink_excess(Shapes shapes, Py_ssize_t i, vec variance, vec gap) noexcept nogil:
    """The mean of 2·(y − gap)₊, for y with that variance."""
    return vmin(shape(shapes, DEVIATION, i), over_twice(variance + least_floor(), gap))


cdef inline StandIn use_centroid(
    Block* b, const Query* query, const Region* region, Shapes shapes, Py_ssize_t d, Py_ssize_t i,
    vec side,
) noexcept nogil:
    """In other norms D itself stands in from below, and D plus the greatest excess from above.

    For p < 2, Hölder's inequality puts the mean below the norm of each zₖ's root mean square.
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
    store(b.distance, i, load(b.distance, i) + if_less(side, splat(0), high, splat(0)))
    return StandIn(high, if_less(
        splat(0), high, splat(0),
        vmax(variance_along(b, shapes, d, i) - shape(shapes, FUZZ, i), splat(0)),
    ))
