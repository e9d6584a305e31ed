"""The `auto` method: descend, then prove the result by the cheapest means that works."""

from libc.stdint cimport uint64_t

from gwcore.instance cimport is_convex
from gwcore.local.kinks cimport has_kinks, is_steep
from gwcore.options cimport BFGS, NEWTON
from gwcore.search.branch cimport branch_and_bound
from gwcore.search.certificates cimport shrink_region
from gwcore.search.minima cimport polish
from gwcore.search.plane cimport plane_tactics
from gwcore.search.random cimport scatter
from gwcore.search.state cimport MOST_FREE, allowance, level_of, round_down
from gwcore.status cimport (
    NOT_SOUGHT, OUT_OF_PRECISION, PROVED, SOLVED, TOO_MANY_DIMENSIONS,
)

cdef enum:
    STARTS = 32
    HESSIAN_DIMENSIONS = 64  # above this, BFGS beats Newton on a smooth convex instance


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
    polish(s, start, s.instance.length)


cdef void try_several_starts(Search* s) noexcept nogil:
    cdef uint64_t state = s.descent.options.seed
    cdef int _start
    for _start in range(STARTS):
        if s.ending == SOLVED:
            scatter(&state, s.corners, s.low, s.high, s.d)
            polish(s, s.corners, 0.25 * s.instance.length)


cdef Proof find_global_minimum(Search* s, const double* start) noexcept nogil:
    """Leave the answer in s.best. The proof stands only if s.ending is still SOLVED."""
    cdef Proof proof
    s.tactics = plane_tactics()
    first_descent(s, start)
    if s.ending != SOLVED:
        return NOT_SOUGHT
    if s.free_count == 0:
        s.lower_bound = round_down(level_of(s.best.sums.value - allowance(s, &s.best.sums, 0),
                                            s.best.sums.shift))
        return PROVED
    if s.free_count <= MOST_FREE and not s.instance.facts.convex:  # the bounds need a convex loss
        try_several_starts(s)
        return NOT_SOUGHT
    if s.free_count > MOST_FREE and not is_convex(s.instance):
        if s.instance.facts.convex:
            shrink_region(s)
        try_several_starts(s)
        return TOO_MANY_DIMENSIONS
    if s.tactics.prove_outright(s):
        return PROVED
    if s.free_count > MOST_FREE or s.ending != SOLVED:
        return OUT_OF_PRECISION
    proof = branch_and_bound(s)
    if s.best_status != SOLVED and s.ending == SOLVED:
        polish(s, s.best.x, 1e-5 * s.instance.length)
    return proof
