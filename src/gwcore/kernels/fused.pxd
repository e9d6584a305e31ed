# The usual pass, with its stages fused: p = 2, two or three dimensions, and no shift.
# Each loop pairs a root or a division with other arithmetic, which then costs nothing.

from gwcore.kernels.blocks cimport fetch_upcoming
from gwcore.kernels.losses cimport Term, is_steep, prepare_linex, residual, term_of
from gwcore.kernels.norms cimport offset, squared_distance
from gwcore.kernels.ranging cimport add_isotropic
from gwcore.kernels.sums cimport (
    Derivatives, Magnitudes, add_to_gradient, add_to_hessian, add_to_magnitudes,
    clear_derivatives, no_magnitudes, report_derivatives, report_magnitudes,
)
from gwcore.kernels.types cimport (
    ABSOLUTE, BARE_GRADIENT, GRADIENT, HESSIAN, LINEAR, LINEX, RANGING, SQUARED, Block, Loss, Query,
    Sums, Wanted, tiny_length,
)
from gwcore.kernels.vec cimport (
    REFINES_ROOTS, load, root_and_inverse, splat, store, total, vec, vmax, vsqrt,
)


cdef inline bint can_fuse(const Query* query) noexcept nogil:
    if query.p != 2 or not query.reach < 1e100 or is_steep(query):
        return False
    if query.wanted == RANGING:
        return query.ceiling < 0
    return query.wanted in (BARE_GRADIENT, GRADIENT, HESSIAN)


cdef inline void measure(Block* b, Py_ssize_t i, const Query* query, Py_ssize_t d) noexcept nogil:
    cdef vec inverse, square = squared_distance(b, query.x, d, i, query.smoothing)
    if REFINES_ROOTS:
        store(b.distance, i, root_and_inverse(square, tiny_length() * tiny_length(), &inverse))
        store(b.cross, i, inverse)
    else:
        store(b.distance, i, vsqrt(square))


cdef inline vec inverse_distance(const Block* b, Py_ssize_t i) noexcept nogil:
    if REFINES_ROOTS:
        return load(b.cross, i)
    return splat(1) / vmax(load(b.distance, i), splat(tiny_length()))


cdef inline void add_fused_as(
    Block* b, const Query* query, Py_ssize_t d, Loss loss, Wanted wanted, Sums* sums
) noexcept nogil:
    """Add a block. With constants for d, loss and wanted, the sums stay in registers."""
    cdef bint staged = loss == LINEX and wanted != BARE_GRADIENT  # one loop would spill
    cdef vec value = splat(0), weights = splat(0), ratios = splat(0), q, stiffness, inverse
    cdef Magnitudes magnitudes = no_magnitudes()
    cdef Derivatives derivatives
    cdef vec[3] u, bend
    cdef Py_ssize_t i, k
    cdef Term term
    for i in range(b.vectors if loss == LINEX else 0):
        measure(b, i, query, d)
        prepare_linex(b, i, query.a * residual(b, i), 0, False)
    for i in range(b.vectors if staged else 0):
        fetch_upcoming(b, i)
        term = term_of(b, i, query, loss, 1, 1)
        value = value + load(b.weight, i) * term.value
        store(b.slope, i, load(b.weight, i) * term.slope)
        store(b.stiffness, i, load(b.weight, i) * term.stiffness)
        store(b.cross, i, inverse_distance(b, i))
    clear_derivatives(&derivatives, d)
    for i in range(b.vectors):
        if staged:
            q, stiffness, inverse = load(b.slope, i), load(b.stiffness, i), load(b.cross, i)
        else:
            fetch_upcoming(b, i)
            if loss != LINEX:
                measure(b, i, query, d)
            term, inverse = term_of(b, i, query, loss, 1, 1), inverse_distance(b, i)
            value = value + load(b.weight, i) * term.value
            q, stiffness = load(b.weight, i) * term.slope, load(b.weight, i) * term.stiffness
        for k in range(d):
            u[k], bend[k] = offset(b, query.x, k, i) * inverse, inverse
        add_to_gradient(&derivatives, d, q, u)
        if loss == LINEAR:  # q = w and t = d + |r|
            magnitudes.pull, magnitudes.leverage = magnitudes.pull + q, value
        elif wanted != BARE_GRADIENT:
            add_to_magnitudes(&magnitudes, b, i, q, stiffness)
        if wanted == HESSIAN:
            add_to_hessian(&derivatives, d, q, stiffness - q * inverse, u, bend)
        elif wanted == RANGING:
            weights = weights + load(b.weight, i)
            ratios = ratios + load(b.weight, i) * vmax(load(b.radius, i), splat(0)) * inverse
    sums.value += total(value)
    report_derivatives(&derivatives, d, wanted == HESSIAN, sums)
    if wanted != BARE_GRADIENT:
        report_magnitudes(&magnitudes, sums)
    if wanted == RANGING:
        add_isotropic(weights, ratios, sums)


cdef inline void add_fused_for(
    Block* b, const Query* query, Py_ssize_t d, Loss loss, Sums* sums
) noexcept nogil:
    if query.wanted == HESSIAN:
        add_fused_as(b, query, d, loss, HESSIAN, sums)
    elif query.wanted == BARE_GRADIENT:
        add_fused_as(b, query, d, loss, BARE_GRADIENT, sums)
    elif query.wanted == RANGING and loss == SQUARED:
        add_fused_as(b, query, d, loss, RANGING, sums)
    else:
        add_fused_as(b, query, d, loss, GRADIENT, sums)


cdef inline void add_fused(Block* b, const Query* query, Py_ssize_t d, Sums* sums) noexcept nogil:
    if query.loss == LINEX:
        add_fused_for(b, query, d, LINEX, sums)
    elif query.loss == SQUARED:
        add_fused_for(b, query, d, SQUARED, sums)
    elif query.loss == LINEAR:
        add_fused_for(b, query, d, LINEAR, sums)
    else:
        add_fused_for(b, query, d, ABSOLUTE, sums)
