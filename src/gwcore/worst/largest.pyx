"""The search's tactics for F = max w·E. Whatever a working set proves holds for all the goals."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log

from gwcore.instance cimport (
    Instance, coordinate_of, has_free_offset, is_convex, radius_of, weight_of,
)
from gwcore.kernels.types cimport GRADIENT, Data, Wanted
from gwcore.objective cimport Sample, evaluate, typical_spacing
from gwcore.search.minima cimport least_level, polish
from gwcore.search.state cimport MOST_FREE, Box, allowance, level_of, round_down, valley_step
from gwcore.spaces cimport advance, on_globe, separation
from gwcore.status cimport AT_INFINITY, DECIDES, NO_MEMORY, NOT_SOUGHT, SOLVED, STALLED, Status
from gwcore.vectors cimport clamp, copy, max_distance
from gwcore.worst.boxes cimport bound_goals, is_within_bounds, view_box
from gwcore.worst.cuts cimport (
    Cuts, aim, allowed_by, empty_goals, least_level_within, level_by_shares, row_of,
)
from gwcore.worst.hunt cimport Hunt, choose_among_ties, close_hunt, open_hunt, prove
from gwcore.worst.minimax cimport (
    Minimax, descend_all, descend_working_set, enlist, working_level,
)
from gwcore.worst.sweeps cimport (
    OUTSIDE, Suspect, describe_worst, find_worst, level_of_miss, miss_at_level,
)

cdef double HORIZON = 1e7  # in spans of the points: from here on, a place stands for infinity


cdef void measure(Search* s, Sample* sample, Wanted wanted) noexcept nogil:
    evaluate(s.objective, sample, wanted)


cdef Status descend(Search* s, const double* start, double _reach) noexcept nogil:
    cdef Minimax* mm = &(<Hunt*>s.context).minimax
    cdef Sample* result = s.descent.current
    cdef Cuts* m = &mm.cuts
    cdef Py_ssize_t j
    cdef Status status = descend_all(mm, &s.instance.data, start)
    copy(result.x, mm.x, s.d)
    if status == NO_MEMORY:
        s.ending = status
    if status != SOLVED or has_free_offset(s.instance):
        evaluate(s.objective, result, GRADIENT)
    else:  # the last sweep was from here
        aim(&mm.cuts.gauge, result.x)
        describe_worst(&mm.cuts.gauge, &s.instance.data, mm.worst.index, 0, result, GRADIENT)
        s.objective.gradient_evaluations += 1
    for j in range(m.count if status == SOLVED and mm.level > -INFINITY else 0):
        # In an exact fit, a heavy goal's rounding is all of F, even if a light one is the worst.
        if m.cuts[j].share > 0 and allowed_by(m, m.cuts + j) < 8 * DBL_EPSILON * m.cuts[j].size:
            result.sums.leverage = max(result.sums.leverage, result.sums.value / m.rounding)
    return status


cdef void limit_to_region(Search* s, Minimax* mm) noexcept nogil:
    """Set the steps to a box that holds every place that ties: it is within reach of each goal."""
    cdef Cuts* m = &mm.cuts
    cdef const Data* data = &m.subset.data
    cdef Py_ssize_t i, j, k
    cdef double reach, give, level, centre
    for k in range(s.d):
        m.low[k], m.high[k] = s.instance.low[k] - mm.x[k], s.instance.high[k] - mm.x[k]
    m.low[s.d] = m.high[s.d] = 0
    for j in range(m.count):
        i = m.cuts[j].goal
        if m.cuts[j].share > 0:
            level = s.tie_level - log(data.weights[i])
            reach = 2 * miss_at_level(&m.gauge, level, 1, m.goals[i].allowed[OUTSIDE], &give)
            reach = (reach + radius_of(data, i)) + 1e-3 * (reach + fabs(radius_of(data, i)))
            for k in range(s.d if reach < 1e100 else 0):
                centre = coordinate_of(data, i, k) - mm.x[k]
                m.low[k] = clamp(centre - reach, m.low[k], m.high[k])
                m.high[k] = clamp(centre + reach, m.low[k], m.high[k])


cdef void look_around(Search* s, Hunt* hunt) noexcept nogil:
    """Set s.fills_curve if a descent from a little way off ends apart, at the same F."""
    cdef double[MOST_FREE] way = [0.93, 0.31, -0.57]  # along no axis or diagonal
    cdef double[MOST_FREE] x
    cdef double step, apart
    cdef int side
    s.fills_curve = False
    if s.is_isolated or s.d > MOST_FREE or s.ending != SOLVED or s.best_status != SOLVED:
        return
    step = valley_step(typical_spacing(s.objective))
    hunt.minimax.counter = NULL
    for side in range(2):
        advance(s.instance, x, s.best.x, way, -step if side else step)
        if not s.fills_curve and descend(s, x, step) == SOLVED:
            apart = separation(s.instance, s.descent.current.x, s.best.x)
            s.fills_curve = 0.05 * step < apart < 3 * step and (
                least_level(s, s.descent.current) <= s.best_level + 1e-12)
    hunt.minimax.counter = s.descent


cdef bint prove_by_tangents(Search* s) noexcept nogil:
    """The last descent's cuts from outside are tangents of convex functions, so hold everywhere."""
    cdef Hunt* hunt = <Hunt*>s.context
    cdef Cuts* m = &hunt.minimax.cuts
    cdef Py_ssize_t j, kept = 0
    if hunt.chart.count == 0:
        s.lower_bound = round_down(level_of(s.best.sums.value - allowance(s, &s.best.sums, 0),
                                            s.best.sums.shift))
        s.is_isolated = True
        return True
    if s.settled_level == -INFINITY:
        return is_convex(s.instance) or hunt.chart.count > MOST_FREE
    if on_globe(s.instance) or has_free_offset(s.instance) or hunt.minimax.level == -INFINITY:
        return False
    for j in range(m.count):
        if m.cuts[j].side == OUTSIDE:
            m.cuts[kept] = m.cuts[j]
            copy(row_of(m, kept), row_of(m, j), s.d + 1)
            kept += 1
    m.count = kept
    limit_to_region(s, &hunt.minimax)
    s.lower_bound = max(s.lower_bound, level_by_shares(m))
    if s.lower_bound < s.settled_level and (is_convex(s.instance) or hunt.chart.count > MOST_FREE):
        s.lower_bound = max(s.lower_bound, least_level_within(m))
        hunt.minimax.level = -INFINITY  # the shares are no longer the descent's
    if s.lower_bound < s.settled_level:
        return False
    # A norm without flat sides leaves one place where the misses from outside are this small.
    s.is_isolated = 1 < s.instance.p < INFINITY or s.d == 1
    return s.is_isolated or is_convex(s.instance) or hunt.chart.count > MOST_FREE


cdef bint prove_outright(Search* s) noexcept nogil:
    if prove_by_tangents(s):
        return True
    look_around(s, <Hunt*>s.context)  # along a curve, the search for ties is cut short
    return False


cdef double measure_centre(Search* s, Hunt* hunt) noexcept nogil:
    """The working set is better than the incumbent here. Add the goals that are worse."""
    cdef Minimax* mm = &hunt.minimax
    copy(mm.x, hunt.view.x, s.d)
    while enlist(mm, &s.instance.data, NULL):
        mm.level = working_level(mm, mm.x, &mm.offset)
        if mm.level >= s.best_level:
            return mm.level
    copy(s.sample.x, mm.x, s.d)
    evaluate(s.objective, &s.sample, GRADIENT)
    return level_of(s.sample.sums.value, s.sample.sums.shift)


cdef void bound_box(Search* s, Box* box, double enough) noexcept nogil:
    cdef Hunt* hunt = <Hunt*>s.context
    cdef Minimax* mm = &hunt.minimax
    cdef Cuts* m = &mm.cuts
    cdef Suspect worst
    cdef double offset = mm.offset, level
    box.level = box.least_level = INFINITY
    if not view_box(&hunt.chart, box, &hunt.view):
        box.bound = INFINITY
        return
    aim(&m.gauge, hunt.view.x)
    level = find_worst(&m.gauge, &m.subset.data, &offset, &worst)
    if enough == -INFINITY:  # an exact fit: any level near rounding serves to lay the cuts
        enough = log(m.subset.data.weights[0]) + level_of_miss(
            &m.gauge, DBL_EPSILON * s.instance.length, NULL)
    box.bound = max(box.bound, bound_goals(m, &hunt.chart, box, &hunt.view, offset, enough))
    if box.bound <= enough and is_within_bounds(&hunt.chart, hunt.view.x):
        aim(&m.gauge, hunt.view.x)
        copy(s.sample.x, hunt.view.x, s.d)
        describe_worst(&m.gauge, &m.subset.data, worst.index, offset, &s.sample, GRADIENT)
        box.level, box.least_level = level, least_level(s, &s.sample)
        if level < s.best_level - 0.05 * min(s.best_level - s.settled_level, 20.0):
            mm.offset, mm.level = offset, level
            box.level = measure_centre(s, hunt)
            box.least_level += box.level - level if box.least_level > -INFINITY else 0
    if m.out_of_memory:
        s.ending = NO_MEMORY


cdef bint runs_away(Search* s, const Hunt* hunt) noexcept nogil:
    """Return whether F is as low at the horizon, in the incumbent's direction."""
    cdef const double* pivot = hunt.chart.pivot
    cdef double distance = max_distance(s.best.x, pivot, s.d)
    cdef Py_ssize_t k
    if s.instance.offset_high < INFINITY or on_globe(s.instance) or (
        distance < 2 * hunt.chart.span or not 1 < s.instance.p < INFINITY
    ):
        return False
    for k in range(s.d):
        s.sample.x[k] = pivot[k] + (s.best.x[k] - pivot[k]) * max(
            HORIZON * hunt.chart.span / distance, 2.0)
        if not s.instance.lower[k] <= s.sample.x[k] <= s.instance.upper[k]:
            return False
    evaluate(s.objective, &s.sample, GRADIENT)
    return least_level(s, &s.sample) <= s.tie_level


cdef void mark_deciders(Search* s, Minimax* mm, unsigned char* marks) noexcept nogil:
    """Mark the goals with a share at the incumbent. They alone would give the same minimum."""
    cdef Cuts* m = &mm.cuts
    cdef Py_ssize_t j
    cdef bint marked = False
    if s.ending == SOLVED and s.best_status == SOLVED and m.subset.data.n > 0:
        if s.boxes > 0 or mm.level == -INFINITY or max_distance(mm.x, s.best.x, s.d) > 0:
            copy(mm.x, s.best.x, s.d)
            mm.counter = NULL
            descend_working_set(mm)
        for j in range(m.subset.data.n):
            if mm.level == -INFINITY or m.goals[j].share != 0:
                marks[m.subset.rows[j]], marked = DECIDES, True
    if not marked:
        aim(&m.gauge, s.best.x)
        find_worst(&m.gauge, &s.instance.data, &mm.offset, &mm.worst)
        if mm.worst.index >= 0:
            marks[mm.worst.index] = DECIDES


cdef bint has_unequal_weights(const Instance* instance) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(instance.data.n if instance.data.weights_vary else 0):
        if weight_of(&instance.data, i) != weight_of(&instance.data, 0):
            return True
    return False


cdef Proof find_least_worst(Search* s, const double* start, unsigned char* marks) noexcept nogil:
    """As find_global_minimum. Unless NULL, `marks` takes the points that decide the result."""
    cdef Hunt hunt
    cdef double first_level
    cdef Proof proof = NOT_SOUGHT
    s.tactics.measure, s.tactics.descend = measure, descend
    s.tactics.prove_outright, s.tactics.bound_box = prove_outright, bound_box
    s.default_budget = 200000
    if open_hunt(s, &hunt, s.instance.loss, False):
        hunt.minimax.counter = s.descent
        empty_goals(&hunt.minimax.cuts, has_unequal_weights(s.instance))
        polish(s, start, s.instance.length)
        first_level = s.best_level
        proof = prove(s, &hunt)
        if s.boxes == 0 or s.best_level < first_level:
            look_around(s, &hunt)
        choose_among_ties(s)
        if s.ending == SOLVED and runs_away(s, &hunt):
            proof, s.best_status = AT_INFINITY, STALLED
        if s.ending >= 0 and marks != NULL:
            mark_deciders(s, &hunt.minimax, marks)
    close_hunt(s, &hunt)
    return proof
