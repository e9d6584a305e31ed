# Distances from x to a block of points, with their first and second derivatives.
# With z = x − A and smoothing ε, each |zₖ| becomes sₖ = √(zₖ² + ε²), as in the paper.

from libc.math cimport INFINITY

from gwcore.kernels.blocks cimport fetch_points
from gwcore.kernels.elementary cimport inverse_cube_root, raise_to, vexp, vlog
from gwcore.kernels.types cimport BLOCK, Block, Query, tiny_length
from gwcore.kernels.vec cimport (
    begin_root, finish_root, if_less, load, splat, store, vabs, vec, vmax, vmin, vsqrt, with_sign,
)


cdef inline vec offset(const Block* b, const double* x, Py_ssize_t k, Py_ssize_t i) noexcept nogil:
    return x[k] - load(b.coordinates + k * b.stride, i)


cdef inline vec smooth_abs(vec z, double smoothing) noexcept nogil:
    if smoothing > 0:
        return vsqrt(z * z + smoothing * smoothing)
    return vabs(z)


cdef inline vec squared_distance(
    const Block* b, const double* x, Py_ssize_t d, Py_ssize_t i, double smoothing
) noexcept nogil:
    cdef vec square = splat(d * smoothing * smoothing)
    cdef Py_ssize_t k
    for k in range(d):
        square = square + offset(b, x, k, i) * offset(b, x, k, i)
    return square


cdef inline void euclidean(
    Block* b, const double* x, Py_ssize_t d, double smoothing, bint derivatives
) noexcept nogil:
    """u = z/d and ∇²d = (I − u·uᵀ)/d."""
    cdef Py_ssize_t i, k
    cdef vec square, inverse
    cdef double least = tiny_length() * tiny_length()
    for i in range(b.vectors):
        fetch_points(b, d, i)
        square = squared_distance(b, x, d, i, smoothing)
        store(b.distance, i, finish_root(square, begin_root(square, least), least, &inverse))
        if derivatives:
            store(b.cross, i, inverse)
            for k in range(d):
                store(b.direction + k * b.pitch, i, offset(b, x, k, i) * inverse)
    b.bend, b.bend_stride = b.cross, 0


cdef inline void manhattan(
    Block* b, const double* x, Py_ssize_t d, double smoothing, bint derivatives
) noexcept nogil:
    """uₖ = zₖ/sₖ and ∇²d = diag(ε²/sₖ³)."""
    cdef Py_ssize_t i, k
    cdef vec distance, z, size, inverse, share
    for i in range(b.vectors):
        fetch_points(b, d, i)
        distance = splat(0)
        for k in range(d):
            z = offset(b, x, k, i)
            size = smooth_abs(z, smoothing)
            distance = distance + size
            if derivatives and smoothing == 0:
                store(b.direction + k * b.pitch, i,
                      if_less(splat(0), size, with_sign(splat(1), z), splat(0)))
                store(b.bend + k * b.pitch, i, splat(0))
            elif derivatives:
                inverse = splat(1) / vmax(size, splat(tiny_length()))
                share = smoothing * inverse
                store(b.direction + k * b.pitch, i, z * inverse)
                store(b.bend + k * b.pitch, i, share * share * inverse)
        store(b.distance, i, distance)
        store(b.cross, i, splat(0))


cdef inline vec largest_offset(
    const Block* b, const double* x, Py_ssize_t d, Py_ssize_t i
) noexcept nogil:
    cdef Py_ssize_t k
    cdef vec most = splat(0)
    for k in range(d):
        most = vmax(most, vabs(offset(b, x, k, i)))
    return most


cdef inline void chebyshev(
    Block* b, const double* x, Py_ssize_t d, bint derivatives
) noexcept nogil:
    """d = max |zₖ|; the largest coordinates share u equally."""
    cdef Py_ssize_t i, k
    cdef vec most, ties, z, share
    for i in range(b.vectors):
        fetch_points(b, d, i)
        most = largest_offset(b, x, d, i)
        store(b.distance, i, most)
        if derivatives:
            ties = splat(0)
            for k in range(d):
                ties = ties + if_less(vabs(offset(b, x, k, i)), most, splat(0), splat(1))
            share = if_less(splat(0), most, splat(1) / ties if d > 2 else 1.5 - 0.5 * ties,
                            splat(0))
            for k in range(d):
                z = offset(b, x, k, i)
                store(b.direction + k * b.pitch, i,
                      if_less(vabs(z), most, splat(0), with_sign(share, z)))
            store(b.cross, i, splat(0))
    b.bend, b.bend_stride = b.cross, 0


cdef inline void soft_chebyshev(
    Block* b, const double* x, Py_ssize_t d, double smoothing
) noexcept nogil:
    """d = ε·ln Σ 2·cosh(zₖ/ε), since smoothing each |zₖ| would leave the kinks of the maximum."""
    cdef Py_ssize_t i, k
    cdef double sharpness = 1 / smoothing
    cdef vec most, z, rising, falling, summed, share
    for i in range(b.vectors):
        fetch_points(b, d, i)
        most = largest_offset(b, x, d, i)
        summed = splat(0)
        for k in range(d):
            z = offset(b, x, k, i)
            # e^−100 is nothing beside the largest term, 1, and keeps products of terms normal.
            rising = vexp(vmax((z - most) * sharpness, splat(-100)))
            falling = vexp(vmax((-z - most) * sharpness, splat(-100)))
            summed = summed + (rising + falling)
            store(b.direction + k * b.pitch, i, rising - falling)
            store(b.bend + k * b.pitch, i, (rising + falling) * sharpness)
        share = splat(1) / summed
        for k in range(d):
            store(b.direction + k * b.pitch, i, load(b.direction + k * b.pitch, i) * share)
            store(b.bend + k * b.pitch, i, load(b.bend + k * b.pitch, i) * share)
        store(b.distance, i, most + smoothing * vlog(summed))
        store(b.cross, i, splat(sharpness))


cdef inline void power_of_ratios(
    Block* b, const double* x, Py_ssize_t d, double p, double smoothing
) noexcept nogil:
    """Leave m = max sₖ in distance, sₖ in bend, (sₖ/m)^(p−1) in direction, Σ(sₖ/m)^p in spare."""
    cdef Py_ssize_t i, k
    cdef vec most, size, first, second, power, summed
    for i in range(b.vectors):
        most = splat(0)
        for k in range(d):
            size = smooth_abs(offset(b, x, k, i), smoothing)
            most = vmax(most, size)
            store(b.bend + k * b.pitch, i, vmax(size, splat(tiny_length())))
        store(b.distance, i, most)
    if d == 2:  # one of the two ratios is 1
        for i in range(b.vectors):
            first, second = load(b.bend, i), load(b.bend + b.pitch, i)
            store(b.spare, i, vmin(first, second) / vmax(first, second))
        raise_to(b.direction, b.spare, p - 1, b.vectors)
        for i in range(b.vectors):
            first, second = load(b.bend, i), load(b.bend + b.pitch, i)
            power = load(b.direction, i)
            store(b.spare, i, 1.0 + power * load(b.spare, i))
            store(b.direction, i, if_less(first, second, power, splat(1)))
            store(b.direction + b.pitch, i, if_less(first, second, splat(1), power))
        return
    for i in range(b.vectors):
        store(b.spare, i, splat(0))
    for k in range(d):
        for i in range(b.vectors):
            most = vmax(load(b.distance, i), splat(tiny_length()))
            store(b.cross, i, load(b.bend + k * b.pitch, i) / most)
        raise_to(b.direction + k * b.pitch, b.cross, p - 1, b.vectors)
        for i in range(b.vectors):
            summed = load(b.spare, i) + load(b.cross, i) * load(b.direction + k * b.pitch, i)
            store(b.spare, i, summed)


cdef inline void minkowski(
    Block* b, const double* x, Py_ssize_t d, double p, double smoothing, bint derivatives
) noexcept nogil:
    """With vₖ = (sₖ/d)^(p−1) and cₖ = (ε/sₖ)²:

    uₖ = vₖ·zₖ/sₖ, bendₖ = vₖ·((p − 1)(1 − cₖ) + cₖ)/sₖ and cross = (p − 1)/d.
    """
    cdef Py_ssize_t i, k
    cdef double* root = b.spare + BLOCK  # S^(1/p − 1)
    cdef vec distance, inverse, share, v
    power_of_ratios(b, x, d, p, smoothing)
    if d <= 3 and (p == 1.5 or p == 3):
        for i in range(b.vectors):
            v = inverse_cube_root(load(b.spare, i))
            if p == 3:
                v = v * v
            store(root, i, v)
    else:
        raise_to(root, b.spare, 1 / p - 1, b.vectors)
    for i in range(b.vectors):
        fetch_points(b, d, i)
        distance = load(b.distance, i) * (load(b.spare, i) * load(root, i))
        store(b.distance, i, distance)
        if derivatives:
            store(b.cross, i, splat(p - 1) / vmax(distance, splat(tiny_length())))
            for k in range(d):
                inverse = splat(1) / load(b.bend + k * b.pitch, i)
                v = load(b.direction + k * b.pitch, i) * load(root, i) * inverse
                share = smoothing * inverse
                store(b.direction + k * b.pitch, i, v * offset(b, x, k, i))
                store(b.bend + k * b.pitch, i, v * ((p - 1) + (2 - p) * (share * share)))


cdef inline void apply_norm(
    Block* b, const Query* query, const double* x, Py_ssize_t d, bint derivatives
) noexcept nogil:
    cdef double p = query.p, smoothing = query.smoothing
    b.bend, b.bend_stride = b.direction + d * b.pitch, b.pitch
    if p == 2 and query.reach < 1e100:  # beyond that, squares could overflow
        euclidean(b, x, d, smoothing, derivatives)
    elif p == 1 and smoothing == 0:
        manhattan(b, x, d, 0, derivatives)
    elif p == 1:
        manhattan(b, x, d, smoothing, derivatives)
    elif p < INFINITY:
        minkowski(b, x, d, p, smoothing, derivatives)
    elif smoothing > 0:
        soft_chebyshev(b, x, d, smoothing)
    else:
        chebyshev(b, x, d, derivatives)
