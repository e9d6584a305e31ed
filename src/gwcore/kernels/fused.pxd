# The usual pass, with its stages fused: p = 2, two or three dimensions, and no shift.
# The slow root and division of later vectors run ahead, hidden behind the rest of the work.

from gwcore.kernels.blocks cimport fetch_points, fetch_values, load_point
from gwcore.kernels.losses cimport Term, facts_of, is_steep, prepare_linex, residual, term_of
from gwcore.kernels.sums cimport (
    Derivatives, Magnitudes, add_round_hessian, add_to_gradient, add_to_magnitudes,
    clear_derivatives, no_magnitudes, report_derivatives, report_magnitudes,
)
from gwcore.kernels.types cimport (
    ABSOLUTE, BARE_GRADIENT, BLOCK, GRADIENT, HESSIAN, LINEAR, LINEX, SQUARED, Block, Loss, Query,
    Sums, Wanted, tiny_length,
)
from gwcore.kernels.vec cimport begin_root, finish_root, load, splat, store, total, vec

cdef enum:
    LEAD = 3  # vectors between the stages

cdef struct Totals:
    vec value
    Magnitudes magnitudes
    Derivatives derivatives


cdef inline bint can_fuse(const Query* query) noexcept nogil:
    if query.p != 2 or not query.reach < 1e100 or is_steep(query):
        return False
    if query.loss not in (LINEX, SQUARED, LINEAR, ABSOLUTE):  # each costs seconds to compile
        return False
    return query.wanted in (BARE_GRADIENT, GRADIENT, HESSIAN)


cdef inline void clear_totals(Totals* totals, Py_ssize_t d) noexcept nogil:
    totals.value = splat(0)
    totals.magnitudes = no_magnitudes()
    clear_derivatives(&totals.derivatives, d)


cdef inline void measure(Block* b, Py_ssize_t i, const Query* query, Py_ssize_t d) noexcept nogil:
    """Leave x − A in b.direction, which is not divided by the distance here."""
    cdef vec square = splat(d * query.smoothing * query.smoothing)
    cdef vec[3] z
    cdef Py_ssize_t k
    load_point(b, d, i, z)
    for k in range(d):
        z[k] = query.x[k] - z[k]
        store(b.direction + k * BLOCK, i, z[k])
        square = square + z[k] * z[k]
    store(b.cross, i, square)
    store(b.distance, i, begin_root(square, tiny_length() * tiny_length()))


cdef inline void prepare(Block* b, Py_ssize_t i, const Query* query, Loss loss) noexcept nogil:
    cdef vec inverse
    cdef double least = tiny_length() * tiny_length()
    store(b.distance, i, finish_root(load(b.cross, i), load(b.distance, i), least, &inverse))
    store(b.cross, i, inverse)
    if facts_of(loss).exponential:
        prepare_linex(b, i, query.a * residual(b, i), 0, False)


cdef inline void lead_in(Block* b, const Query* query, Py_ssize_t d, Loss loss) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(min(2 * LEAD, b.vectors)):
        measure(b, i, query, d)
    for i in range(min(<Py_ssize_t>LEAD, b.vectors)):
        prepare(b, i, query, loss)


cdef inline void run_ahead(
    Block* b, Py_ssize_t i, const Query* query, Py_ssize_t d, Loss loss
) noexcept nogil:
    fetch_points(b, d, i)
    if i + 2 * LEAD < b.vectors:
        measure(b, i + 2 * LEAD, query, d)
    if i + LEAD < b.vectors:
        prepare(b, i + LEAD, query, loss)


cdef inline void add_vector(
    Totals* totals, const Block* b, Py_ssize_t i, vec q, vec stiffness, Py_ssize_t d, Loss loss,
    Wanted wanted,
) noexcept nogil:
    cdef vec inverse = load(b.cross, i)
    cdef vec[3] u
    cdef Py_ssize_t k
    fetch_values(b, i)
    for k in range(d):
        u[k] = load(b.direction + k * BLOCK, i) * inverse
    add_to_gradient(&totals.derivatives, d, q, u)
    if loss == LINEAR:  # q = w and t = d + |r|
        totals.magnitudes.pull = totals.magnitudes.pull + q
        totals.magnitudes.leverage = totals.value
    elif wanted != BARE_GRADIENT:
        add_to_magnitudes(&totals.magnitudes, b, i, q, stiffness)
    if wanted == HESSIAN:
        add_round_hessian(&totals.derivatives, d, stiffness - q * inverse, u, q * inverse)


cdef inline void add_fused_as(
    Block* b, const Query* query, Py_ssize_t d, Loss loss, Wanted wanted, Sums* sums
) noexcept nogil:
    """Add a block. With constants for d, loss and wanted, the totals stay in registers."""
    # An exponential leaves too few registers for the sums.
    cdef bint sums_later = facts_of(loss).exponential and wanted != BARE_GRADIENT
    cdef Totals totals
    cdef Py_ssize_t i
    cdef vec weight
    cdef Term term
    clear_totals(&totals, d)
    lead_in(b, query, d, loss)
    for i in range(b.vectors):
        run_ahead(b, i, query, d, loss)
        term, weight = term_of(b, i, query, loss, 1, 1), load(b.weight, i)
        totals.value = totals.value + weight * term.value
        if sums_later:
            store(b.slope, i, weight * term.slope)
            store(b.stiffness, i, weight * term.stiffness)
        else:
            add_vector(&totals, b, i, weight * term.slope, weight * term.stiffness, d, loss, wanted)
    for i in range(b.vectors if sums_later else 0):
        add_vector(&totals, b, i, load(b.slope, i), load(b.stiffness, i), d, loss, wanted)

    sums.value += total(totals.value)
    report_derivatives(&totals.derivatives, d, wanted == HESSIAN, sums)
    if wanted != BARE_GRADIENT:
        report_magnitudes(&totals.magnitudes, sums)


cdef inline void add_fused_for(
    Block* b, const Query* query, Py_ssize_t d, Loss loss, Sums* sums
) noexcept nogil:
    if query.wanted == HESSIAN:
        add_fused_as(b, query, d, loss, HESSIAN, sums)
    elif query.wanted == BARE_GRADIENT:
        add_fused_as(b, query, d, loss, BARE_GRADIENT, sums)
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
