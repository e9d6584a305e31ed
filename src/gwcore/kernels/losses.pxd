# The losses E(t) of the residual t = d − r. Each is convex, with E(0) = 0.

from libc.math cimport INFINITY, copysign, exp, fabs, log

from gwcore.kernels.blocks cimport fetch_upcoming
from gwcore.kernels.elementary cimport exp_tail, reduce_exponent, tame
from gwcore.kernels.types cimport (
    ABSOLUTE, BLOCK, LINEAR, LINEX, SQUARED, Block, Loss, Query, tiny_length,
)
from gwcore.kernels.vec cimport (
    if_less, largest, load, splat, store, vabs, vec, vmax, vsqrt, with_sign,
)

# E, E′ and E″, each times e^(−shift).
cdef struct Term:
    vec value
    vec slope
    vec stiffness


cdef inline vec residual(const Block* b, Py_ssize_t i) noexcept nogil:
    return load(b.distance, i) - load(b.radius, i)


cdef inline void prepare_linex(
    Block* b, Py_ssize_t i, vec u, double shift, bint steep
) noexcept nogil:
    """Leave u = a·t and the parts of e^(u − shift) in b.spare: two short loops beat a long one."""
    cdef vec scale
    store(b.spare, i, u)
    store(b.spare + BLOCK, i, reduce_exponent(tame(u - shift) if steep else u, &scale))
    store(b.spare + 2 * BLOCK, i, scale)


cdef inline Term linex(const Block* b, Py_ssize_t i, double a, double one) noexcept nogil:
    """E = (e^u − u − 1)/|a|, with `one` = e^(−shift). Dividing keeps a² out of E″."""
    cdef Term term
    cdef vec u = load(b.spare, i), r = load(b.spare + BLOCK, i)
    cdef vec scale = load(b.spare + 2 * BLOCK, i), tail = exp_tail(r)
    # For |u| ≤ ln(2)/2 and no shift, all but the tail cancels exactly.
    cdef vec excess = scale - one, growth = scale * tail + (scale * r + excess)
    term.value = (scale * tail + (excess + (scale * r - one * u))) * (1 / fabs(a))
    term.slope = growth * copysign(1, a)
    term.stiffness = growth * fabs(a) + one * fabs(a)
    return term


cdef inline Term squared(vec t, double root_of_one) noexcept nogil:
    """E = t²."""
    cdef Term term
    t = t * root_of_one
    term.value = t * t
    term.slope = t * (2 * root_of_one)
    term.stiffness = splat(2 * root_of_one * root_of_one)
    return term


cdef inline Term absolute(vec t, vec distance, double smoothing) noexcept nogil:
    """E = |t|, smoothed to √(t² + ε²) − ε."""
    cdef Term term
    cdef vec size, inverse
    if smoothing > 0:
        size = vsqrt(t * t + smoothing * smoothing)
        inverse = splat(1) / size
        term.value = size - smoothing
        term.slope = t * inverse
        term.stiffness = (smoothing * inverse) * (smoothing * inverse) * inverse
    else:
        term.value = vabs(t)
        # At t = 0 the slope is 0, except on the point itself, where t can only grow.
        term.slope = if_less(splat(0), vmax(term.value, tiny_length() - distance),
                             with_sign(splat(1), t), splat(0))
        term.stiffness = splat(0)
    return term


cdef inline Term term_of(
    const Block* b, Py_ssize_t i, const Query* query, Loss loss, double one, double root_of_one
) noexcept nogil:
    if loss == LINEX:
        return linex(b, i, query.a, one)
    if loss == SQUARED:
        return squared(residual(b, i), root_of_one)
    if loss == LINEAR:
        return Term(residual(b, i), splat(1), splat(0))
    return absolute(residual(b, i), load(b.distance, i), query.smoothing)


cdef inline bint is_steep(const Query* query) noexcept nogil:
    return not fabs(query.a) * query.reach < 150


cdef inline double needed_shift(const Block* b, const Query* query, double shift) noexcept nogil:
    """Return a shift, `shift` or larger, under which this block cannot overflow."""
    cdef vec most = splat(-INFINITY)
    cdef Py_ssize_t i
    if query.loss == SQUARED and query.reach > 1e100:
        return 2 * log(query.reach)
    if query.loss != LINEX or not is_steep(query):
        return shift
    for i in range(b.vectors):
        most = vmax(most, query.a * residual(b, i))
    # The largest term is left near e^100, so that it still dominates under a tiny weight.
    return largest(most) - 100 if largest(most) > shift + 150 else shift


cdef inline vec penalise(
    Block* b, const Query* query, Loss loss, double shift, bint derivatives
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double one = 1, root_of_one = 1
    cdef vec summed = splat(0), weight
    cdef Term term
    if shift > 0:
        one, root_of_one = exp(-shift), exp(-shift / 2)
    for i in range(b.vectors if loss == LINEX else 0):
        prepare_linex(b, i, query.a * residual(b, i), shift, True)
    for i in range(b.vectors):
        fetch_upcoming(b, i)
        term, weight = term_of(b, i, query, loss, one, root_of_one), load(b.weight, i)
        summed = summed + weight * term.value
        if derivatives:
            store(b.penalty, i, weight * term.value)
            store(b.slope, i, weight * term.slope)
            store(b.stiffness, i, weight * term.stiffness)
    return summed


cdef inline vec apply_loss(
    Block* b, const Query* query, double shift, bint derivatives
) noexcept nogil:
    """Return Σ w·E by lane. Naming each loss gives it a loop of its own."""
    if query.loss == LINEX:
        return penalise(b, query, LINEX, shift, derivatives)
    if query.loss == SQUARED:
        return penalise(b, query, SQUARED, shift, derivatives)
    if query.loss == LINEAR:
        return penalise(b, query, LINEAR, shift, derivatives)
    return penalise(b, query, ABSOLUTE, shift, derivatives)
