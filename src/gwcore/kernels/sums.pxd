# The chain rule over a block: ∇F = Σ q·u and ∇²F = Σ w·E″·u·uᵀ + q·∇²d.

from gwcore.kernels.norms cimport offset
from gwcore.kernels.types cimport BLOCK, Block, Sums, tiny_length
from gwcore.kernels.vec cimport if_less, load, splat, store, total, vabs, vec, vmax, vmin


cdef inline void add_magnitudes(const Block* b, Sums* sums) noexcept nogil:
    cdef vec pull = splat(0), push = splat(0), leverage = splat(0), spring = splat(0), q, distance
    cdef Py_ssize_t i
    for i in range(b.vectors):
        q, distance = load(b.slope, i), load(b.distance, i)
        pull = pull + vabs(q)
        push = push - vmin(q, splat(0))
        leverage = leverage + vabs(q) * (distance + vabs(load(b.radius, i)))
        spring = spring + load(b.stiffness, i) * distance
    sums.pull += total(pull)
    sums.push += total(push)
    sums.leverage += total(leverage)
    sums.spring += total(spring)


cdef inline double dot(const double* left, const double* right, Py_ssize_t vectors) noexcept nogil:
    cdef vec even = splat(0), odd = splat(0)
    cdef Py_ssize_t i
    for i in range(0, vectors - 1, 2):
        even = even + load(left, i) * load(right, i)
        odd = odd + load(left, i + 1) * load(right, i + 1)
    if vectors & 1:
        even = even + load(left, vectors - 1) * load(right, vectors - 1)
    return total(even + odd)


cdef inline void add_gradient(const Block* b, Py_ssize_t d, Sums* sums) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(d):
        sums.gradient[k] += dot(b.slope, b.direction + k * BLOCK, b.vectors)


cdef inline void add_outer_products(
    const Block* b, const double* factor, Py_ssize_t d, double* matrix
) noexcept nogil:
    """Add Σ factor·u·uᵀ to the lower triangle."""
    cdef Py_ssize_t i, j, k
    for k in range(d):
        for i in range(b.vectors):
            store(b.spare, i, load(factor, i) * load(b.direction + k * BLOCK, i))
        for j in range(k + 1):
            matrix[k * d + j] += dot(b.spare, b.direction + j * BLOCK, b.vectors)


cdef inline void add_derivatives_in_registers(
    const Block* b, Py_ssize_t d, Sums* sums
) noexcept nogil:
    """Add the gradient and the Hessian in one loop; d is a constant, at most 3."""
    cdef vec[3] gradient, u
    cdef vec[9] hessian
    cdef vec q, outer
    cdef Py_ssize_t i, j, k
    for k in range(d):
        gradient[k] = splat(0)
        for j in range(k + 1):
            hessian[3 * k + j] = splat(0)
    for i in range(b.vectors):
        q = load(b.slope, i)
        outer = load(b.stiffness, i) - q * load(b.cross, i)
        for k in range(d):
            u[k] = load(b.direction + k * BLOCK, i)
            gradient[k] = gradient[k] + q * u[k]
            for j in range(k):
                hessian[3 * k + j] = hessian[3 * k + j] + (outer * u[k]) * u[j]
            hessian[4 * k] = hessian[4 * k] + (
                (outer * u[k]) * u[k] + q * load(b.bend + k * b.bend_stride, i)
            )
    for k in range(d):
        sums.gradient[k] += total(gradient[k])
        for j in range(k + 1):
            sums.extra[k * d + j] += total(hessian[3 * k + j])


cdef inline void add_derivatives(const Block* b, Py_ssize_t d, Sums* sums) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double* outer = b.spare + BLOCK
    add_gradient(b, d, sums)
    for i in range(b.vectors):
        store(outer, i, load(b.stiffness, i) - load(b.slope, i) * load(b.cross, i))
    add_outer_products(b, outer, d, sums.extra)
    for k in range(d):
        sums.extra[k * d + k] += dot(b.slope, b.bend + k * b.bend_stride, b.vectors)


cdef inline void add_gauss_newton_metric(const Block* b, Py_ssize_t d, Sums* sums) noexcept nogil:
    """The residual ±√(w·E) has slope q/(2·√(w·E)), so 2·JᵀJ = Σ q²/(2·w·E)·u·uᵀ."""
    cdef Py_ssize_t i
    cdef double* factor = b.spare + BLOCK
    cdef vec q, penalty, ratio
    for i in range(b.vectors):
        q, penalty = load(b.slope, i), load(b.penalty, i)
        ratio = q * (q / (2.0 * vmax(penalty, splat(1e-280))))
        store(factor, i, if_less(splat(1e-280), penalty, ratio, load(b.stiffness, i)))
    add_outer_products(b, factor, d, sums.extra)


cdef inline void add_weiszfeld_metric(
    const Block* b, const double* x, Py_ssize_t d, Sums* sums
) noexcept nogil:
    """The denominators of the paper's (7) and (8), with |q| for q so that they stay positive."""
    cdef Py_ssize_t i, k
    cdef vec summed, size, ratio
    for k in range(d):
        summed = splat(0)
        for i in range(b.vectors):
            size = vabs(offset(b, x, k, i))
            ratio = vabs(load(b.direction + k * BLOCK, i)) / vmax(size, splat(tiny_length()))
            ratio = if_less(splat(0), size, ratio, load(b.bend + k * b.bend_stride, i))
            summed = summed + vabs(load(b.slope, i)) * ratio
        sums.extra[k] += total(summed)


cdef inline void add_apex(const Block* b, Sums* sums) noexcept nogil:
    cdef vec summed = splat(0)
    cdef Py_ssize_t i
    for i in range(b.vectors):
        summed = summed + if_less(splat(0), load(b.distance, i), splat(0), load(b.slope, i))
    sums.extra[0] += total(summed)
