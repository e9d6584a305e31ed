"""Descends to a position with a free offset or under Cauchy's loss, and proves it."""

from gwcore.instance cimport has_free_offset
from gwcore.local.kinks cimport minimise
from gwcore.options cimport NEWTON
from gwcore.positioning.descent cimport descend_in_stages, descend_on_globe, is_at_infinity
from gwcore.positioning.lifted cimport (
    Lifting, enclose_ties, find_roots, lift, place_on_line, prove_within,
)
from gwcore.positioning.tactics cimport Hunt, begin_hunt, survey_space
from gwcore.search.auto cimport try_several_starts
from gwcore.search.branch cimport branch_and_bound
from gwcore.search.minima cimport polish
from gwcore.search.state cimport MOST_FREE
from gwcore.search.ties cimport look_along_valley, settle_ties
from gwcore.status cimport (
    AT_INFINITY, NO_MEMORY, NOT_SOUGHT, OUT_OF_PRECISION, PROVED, SOLVED, TOO_MANY_DIMENSIONS,
    is_proved,
)
from gwcore.vectors cimport copy


cdef bint has_run_off(const Instance* instance, const double* x) noexcept nogil:
    return is_at_infinity(instance, x)


cdef Status descend_from(Descent* descent, const double* start, double reach) noexcept nogil:
    if descent.instance.data.space != PLANE:
        return descend_on_globe(descent, start, reach)
    if has_free_offset(descent.instance):
        return descend_in_stages(descent, start, reach)
    return minimise(descent, start, reach)


cdef Status descend(Search* s, const double* start, double reach) noexcept nogil:
    return descend_from(s.descent, start, reach)


cdef void choose_start(Lifting* lifting, Descent* descent, double* start) noexcept nogil:
    lift(lifting, descent.objective)
    if lifting.usable:
        find_roots(lifting, descent.instance)
    if lifting.root_count > 0 and descent.options.x0 == NULL:
        place_on_line(lifting, lifting.roots[0], start)


cdef Status descend_to_position(Descent* descent, double* start) noexcept nogil:
    """Run a local method. Without an x0, the algebraic fit replaces `start`."""
    cdef Lifting lifting
    if descent.options.x0 == NULL:
        choose_start(&lifting, descent, start)
    return descend_from(descent, start, descent.instance.length)


cdef Proof prove(Hunt* hunt, Search* s, const Lifting* lifting) noexcept nogil:
    cdef Proof proof
    cdef int i
    if s.free_count > MOST_FREE:
        try_several_starts(s)
        return TOO_MANY_DIMENSIONS
    survey_space(hunt, s)
    if lifting.usable and s.instance.facts.quadratic and s.best_status == SOLVED and (
        prove_within(s, enclose_ties(lifting, s, s.low, s.high))
    ):
        s.is_isolated = True
        return PROVED
    # Boxes cannot tell apart twins that share one narrow valley, but the algebra can.
    for i in range(1 if s.descent.options.x0 == NULL else 0, lifting.root_count):
        if s.ending == SOLVED:
            copy(s.corners, lifting.origin, s.d)
            place_on_line(lifting, lifting.roots[i], s.corners)
            polish(s, s.corners, 1e-3 * s.instance.length)
    look_along_valley(s)
    proof = branch_and_bound(s)
    if s.best_status != SOLVED and s.ending == SOLVED:
        polish(s, s.best.x, 1e-5 * s.instance.length)
    s.lower_bound = min(s.lower_bound, hunt.given_up)
    return OUT_OF_PRECISION if is_proved(proof) and s.lower_bound < s.settled_level else proof


cdef Proof find_position(Search* s, double* start) noexcept nogil:
    """As find_global_minimum. Without an x0, the algebraic fit replaces `start`."""
    cdef Hunt hunt
    cdef Lifting lifting
    if not begin_hunt(&hunt, s):
        s.ending = NO_MEMORY
        return NOT_SOUGHT
    s.tactics.descend = descend
    lifting.usable, lifting.root_count = False, 0
    if has_free_offset(s.instance):
        choose_start(&lifting, s.descent, start)
    s.descent.precision, s.descent.method = 0.01 * s.gap, NEWTON
    polish(s, start, s.instance.length)
    if s.ending != SOLVED:
        return NOT_SOUGHT
    cdef Proof proof = prove(&hunt, s, &lifting)
    if is_at_infinity(s.instance, s.best.x):
        s.minimum_count = 0
        return AT_INFINITY
    settle_ties(s)
    return proof
