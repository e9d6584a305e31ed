"""The `auto` method: descend, then prove the result by the cheapest means that works."""

from libc.stdint cimport uint64_t

from gwcore.instance cimport free_instance, is_convex
from gwcore.kernels.types cimport VALUE
from gwcore.local.approach cimport approach, open_sample
from gwcore.local.kinks cimport has_kinks, is_steep
from gwcore.local.large cimport is_large
from gwcore.objective cimport log_value
from gwcore.options cimport BFGS, NEWTON
from gwcore.search.aids cimport Aids, free_aids, open_aids, patch_ahead
from gwcore.search.branch cimport branch_and_bound
from gwcore.search.certificates cimport shrink_region
from gwcore.search.charts cimport Chart, close_chart, open_chart
from gwcore.search.lifted cimport has_few_ranges, intersect_spheres
from gwcore.search.minima cimport polish
from gwcore.search.plane cimport plane_tactics
from gwcore.search.random cimport scatter
from gwcore.search.state cimport MOST_FREE, allowance, level_of, round_down
from gwcore.search.ties cimport look_along_valley, settle_ties
from gwcore.spaces cimport on_globe
from gwcore.status cimport (
    NOT_SOUGHT, OUT_OF_PRECISION, PROVED, SOLVED, TOO_MANY_DIMENSIONS,
)
from gwcore.vectors cimport copy

cdef enum:
    STARTS = 32
    HESSIAN_DIMENSIONS = 64  # above this, BFGS beats Newton on a smooth convex instance


cdef double improve_start(Search* s, Aids* aids, double* x) noexcept nogil:
    """Unless the caller chose x, move it closer to a minimum. Return how far off it may be."""
    cdef bint is_free = s.descent.options.x0 == NULL
    cdef double level, reach
    if is_large(s.descent) and not open_sample(s.descent, &aids.sample):
        free_instance(&aids.sample)
    if is_free and aids.sample.memory != NULL:
        reach = approach(s.descent, &aids.sample, x)
        if s.descent.knows_previous:
            patch_ahead(s, aids, x)
        return reach
    if is_free and has_few_ranges(s) and s.descent.maxiter < 0 and intersect_spheres(s, s.corners):
        copy(s.sample.x, x, s.d)
        s.tactics.measure(s, &s.sample, VALUE)
        level = log_value(&s.sample.sums)
        copy(s.sample.x, s.corners, s.d)
        s.tactics.measure(s, &s.sample, VALUE)
        if log_value(&s.sample.sums) < level:
            copy(x, s.corners, s.d)
            return 0.05 * s.instance.length
    return s.instance.length


cdef void first_descent(Search* s, const double* start) noexcept nogil:
    s.descent.precision = 0.01 * s.gap
    if s.d > HESSIAN_DIMENSIONS and is_convex(s.instance) and not (
        has_kinks(s.instance) or is_steep(s.instance)
    ):
        s.descent.method = BFGS
        polish(s, start, s.instance.length)
        if s.best_status == SOLVED or s.ending != SOLVED:
            return
        start = s.best.x
    s.descent.method = NEWTON
    if s.aids == NULL:
        polish(s, start, s.instance.length)
    else:
        copy(s.lead, start, s.d)
        polish(s, s.lead, improve_start(s, <Aids*>s.aids, s.lead))


cdef void try_several_starts(Search* s) noexcept nogil:
    cdef uint64_t state = s.descent.options.seed
    cdef int _start
    for _start in range(STARTS):
        if s.ending == SOLVED:
            scatter(&state, s.corners, s.low, s.high, s.d)
            polish(s, s.corners, 0.25 * s.instance.length)


cdef Proof prove(Search* s) noexcept nogil:
    cdef Proof proof
    if s.free_count == 0:
        s.lower_bound = round_down(level_of(s.best.sums.value - allowance(s, &s.best.sums, 0),
                                            s.best.sums.shift))
        s.is_isolated = True
        return PROVED
    if s.free_count > MOST_FREE and not is_convex(s.instance):
        if s.instance.facts.convex:
            shrink_region(s)
        try_several_starts(s)
        return TOO_MANY_DIMENSIONS
    if s.tactics.prove_outright(s):
        return PROVED
    if s.free_count > MOST_FREE or s.ending != SOLVED:
        return OUT_OF_PRECISION
    look_along_valley(s)
    proof = branch_and_bound(s)
    if s.best_status != SOLVED and s.ending == SOLVED:
        polish(s, s.best.x, 1e-5 * s.instance.length)
    return proof


cdef Proof find_global_minimum(Search* s, const double* start) noexcept nogil:
    """Leave the answer in s.best. The proof stands only if s.ending is still SOLVED."""
    cdef Proof proof = NOT_SOUGHT
    cdef Aids aids
    cdef Chart chart
    if on_globe(s.instance):
        open_chart(s, &chart, &aids)
    else:
        s.tactics = plane_tactics()
        open_aids(s, &aids)
    first_descent(s, start)
    if s.ending == SOLVED:
        proof = prove(s)
    free_aids(s)
    if on_globe(s.instance):
        close_chart(s)
    settle_ties(s)
    return proof
