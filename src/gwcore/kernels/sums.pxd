# The chain rule over a block: ∇F = Σ q·u and ∇²F = Σ w·E″·u·uᵀ + q·∇²d.

from gwcore.kernels.norms cimport offset
from gwcore.kernels.types cimport BLOCK, Block, Sums, tiny_length
from gwcore.kernels.vec cimport if_less, load, splat, store, total, vabs, vec, vmax, vmin

# The running sums of one block, by lane.
cdef struct Magnitudes:
    vec pull
    vec push
    vec leverage
    vec spring

cdef struct Derivatives:
    vec[3] gradient
    vec[9] hessian
    vec isotropic  # times I, a further part of it


cdef inline Magnitudes no_magnitudes() noexcept nogil:
    return Magnitudes(splat(0), splat(0), splat(0), splat(0))


cdef inline void add_to_magnitudes(
    Magnitudes* m, const Block* b, Py_ssize_t i, vec q, vec stiffness
) noexcept nogil:
    m.pull = m.pull + vabs(q)
    m.push = m.push - vmin(q, splat(0))
    m.leverage = m.leverage + vabs(q) * (load(b.distance, i) + vabs(load(b.radius, i)))
    m.spring = m.spring + stiffness * load(b.distance, i)


cdef inline void report_magnitudes(const Magnitudes* m, Sums* sums) noexcept nogil:
    sums.pull += total(m.pull)
    sums.push += total(m.push)
    sums.leverage += total(m.leverage)
    sums.spring += total(m.spring)


cdef inline void add_magnitudes(const Block* b, Sums* sums) noexcept nogil:
    cdef Magnitudes magnitudes = no_magnitudes()
    cdef Py_ssize_t i
    for i in range(b.vectors):
        add_to_magnitudes(&magnitudes, b, i, load(b.slope, i), vabs(load(b.stiffness, i)))
    report_magnitudes(&magnitudes, sums)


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
        sums.gradient[k] += dot(b.slope, b.direction + k * b.pitch, b.vectors)


cdef inline void add_outer_products(
    const Block* b, const double* factor, Py_ssize_t d, double* matrix
) noexcept nogil:
    """Add Σ factor·u·uᵀ to the lower triangle."""
    cdef Py_ssize_t i, j, k
    for k in range(d):
        for i in range(b.vectors):
            store(b.spare, i, load(factor, i) * load(b.direction + k * b.pitch, i))
        for j in range(k + 1):
            matrix[k * d + j] += dot(b.spare, b.direction + j * b.pitch, b.vectors)


cdef inline void clear_derivatives(Derivatives* s, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t j, k
    s.isotropic = splat(0)
    for k in range(d):
        s.gradient[k] = splat(0)
        for j in range(k + 1):
            s.hessian[3 * k + j] = splat(0)


cdef inline void add_to_gradient(Derivatives* s, Py_ssize_t d, vec q, const vec* u) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(d):
        s.gradient[k] = s.gradient[k] + q * u[k]


cdef inline void add_to_hessian(
    Derivatives* s, Py_ssize_t d, vec q, vec outer, const vec* u, const vec* bend
) noexcept nogil:
    """Add outer·u·uᵀ + q·diag(bend) to the lower triangle."""
    cdef Py_ssize_t j, k
    for k in range(d):
        for j in range(k):
            s.hessian[3 * k + j] = s.hessian[3 * k + j] + (outer * u[k]) * u[j]
        s.hessian[4 * k] = s.hessian[4 * k] + ((outer * u[k]) * u[k] + q * bend[k])


cdef inline void add_round_hessian(
    Derivatives* s, Py_ssize_t d, vec outer, const vec* u, vec isotropic
) noexcept nogil:
    """Add outer·u·uᵀ + isotropic·I."""
    cdef Py_ssize_t j, k
    s.isotropic = s.isotropic + isotropic
    for k in range(d):
        for j in range(k + 1):
            s.hessian[3 * k + j] = s.hessian[3 * k + j] + (outer * u[k]) * u[j]


cdef inline void report_matrix(const Derivatives* s, Py_ssize_t d, double* matrix) noexcept nogil:
    cdef Py_ssize_t j, k
    for k in range(d):
        for j in range(k):
            matrix[k * d + j] += total(s.hessian[3 * k + j])
        matrix[k * d + k] += total(s.hessian[4 * k] + s.isotropic)


cdef inline void report_derivatives(
    const Derivatives* s, Py_ssize_t d, bint with_hessian, Sums* sums
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(d):
        sums.gradient[k] += total(s.gradient[k])
    if with_hessian:
        report_matrix(s, d, sums.extra)


cdef inline Derivatives sum_derivatives(
    const Block* b, const double* stiffness, Py_ssize_t d
) noexcept nogil:
    """Sum the gradient and the Hessian in one loop; d is a constant, at most 3."""
    cdef Derivatives derivatives
    cdef vec[3] u, bend
    cdef vec q
    cdef Py_ssize_t i, k
    clear_derivatives(&derivatives, d)
    for i in range(b.vectors):
        q = load(b.slope, i)
        for k in range(d):
            u[k], bend[k] = load(b.direction + k * b.pitch, i), load(b.bend + k * b.bend_stride, i)
        add_to_gradient(&derivatives, d, q, u)
        add_to_hessian(&derivatives, d, q, load(stiffness, i) - q * load(b.cross, i), u, bend)
    return derivatives


cdef inline void add_derivatives_in_registers(
    const Block* b, Py_ssize_t d, Sums* sums
) noexcept nogil:
    cdef Derivatives derivatives = sum_derivatives(b, b.stiffness, d)
    report_derivatives(&derivatives, d, True, sums)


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


cdef inline void add_ridges(const Block* b, Sums* sums) noexcept nogil:
    """Add how a smoothed ridge of the ellipsoid bends northwards, where that holds x on it."""
    cdef Py_ssize_t i
    cdef vec summed = splat(0)
    for i in range(b.vectors):
        summed = summed + vmax(load(b.slope, i) * (load(b.bend, i) - load(b.bend + BLOCK, i)),
                               splat(0))
    sums.extra[0] += total(summed)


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
            ratio = vabs(load(b.direction + k * b.pitch, i)) / vmax(size, splat(tiny_length()))
            ratio = if_less(splat(0), size, ratio, load(b.bend + k * b.bend_stride, i))
            summed = summed + vabs(load(b.slope, i)) * ratio
        sums.extra[k] += total(summed)


cdef inline void add_round_weiszfeld_metric(const Block* b, Sums* sums) noexcept nogil:
    """The same for p = 2 on a surface, where both are Σ |q|/d."""
    cdef Py_ssize_t i
    cdef vec summed = splat(0)
    for i in range(b.vectors):
        summed = summed + vabs(load(b.slope, i)) / vmax(load(b.distance, i), splat(tiny_length()))
    sums.extra[0] += total(summed)
    sums.extra[1] += total(summed)


cdef inline void add_apex(const Block* b, Sums* sums) noexcept nogil:
    """A point too near to have a reliable direction counts against the cone, by its worst error."""
    cdef vec distance, q, doubt, summed = splat(0)
    cdef Py_ssize_t i
    for i in range(b.vectors):
        distance, q = load(b.distance, i), load(b.slope, i)
        doubt = if_less(distance, splat(1e6 * tiny_length()), -2.0 * vabs(q), splat(0))
        summed = summed + if_less(splat(0), distance, doubt, q)
    sums.extra[0] += total(summed)
