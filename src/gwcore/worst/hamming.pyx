"""The search's tactics for the Hamming loss, where F is the weight of the goals that are missed.

A box's bound is the weight of the goals that are missed all over it. Its halves look only at the
goals that it leaves open. Where those are few, linear programmes show which of them conflict: one
goal of each such set is missed at any place, so the set's least weight adds to the bound.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, frexp, ldexp, log, nearbyint
from libc.string cimport memset

from gwcore.instance cimport has_free_offset
from gwcore.kernels.types cimport ABSOLUTE, BLOCK, GRADIENT, Block, Data, Wanted
from gwcore.local.state cimport count_iteration, out_of_iterations, swap
from gwcore.objective cimport Sample, evaluate, log_value
from gwcore.search.minima cimport count_ties, polish
from gwcore.search.state cimport MOST_ALTERNATIVES, MOST_FREE, Box, level_of, round_down
from gwcore.spaces cimport on_globe, resolution, separation
from gwcore.status cimport (
    INTERRUPTED, ITERATION_LIMIT, MISSED, NO_MEMORY, NOT_SOUGHT, PROVED, PROVED_TIES_UNLISTED,
    SOLVED, STOPPED, Status,
)
from gwcore.units cimport to_caller, to_working
from gwcore.vectors cimport copy
from gwcore.worst.boxes cimport FACE, View, bound_goals, is_within_bounds, view_box
from gwcore.worst.conflicts cimport MOST_CONFLICTING, Few, charge_conflict, merge_few
from gwcore.worst.cuts cimport Cuts, aim, empty_goals, reserve_goals
from gwcore.worst.hunt cimport DONE, Hunt, choose_among_ties, close_hunt, open_hunt, prove
from gwcore.worst.minimax cimport Minimax, descend_all, descend_working_set, working_level
from gwcore.worst.places cimport confine
from gwcore.worst.rolls cimport Roll, Rolls, call_roll, free_rolls, keep_roll, open_roll
from gwcore.worst.subsets cimport Subset, append, empty_subset, free_subset, reserve, seal
from gwcore.worst.sweeps cimport STAGE, measure_block

cdef enum:
    ROLL_SHIFT = 4  # the rest of a box's note is its roll
    MOST_ROUNDS = 200
    MOST_TIE_DESCENTS = 64
    MOST_TIE_BOXES = 4000  # and one more for each goal

cdef struct Cover:
    Hunt hunt
    Subset met  # the goals that a place meets
    Rolls rolls
    int tie_descents
    Py_ssize_t tie_boxes
    bint gave_up_ties


cdef void measure(Search* s, Sample* sample, Wanted wanted) noexcept nogil:
    """F jumps, so the place is first moved to one that the caller's units can hold."""
    if s.instance.recentred:
        to_caller(s.instance, sample.x, sample.x)
        to_working(s.instance, sample.x, sample.x)
    evaluate(s.objective, sample, wanted)


cdef Py_ssize_t sort_goals(Search* s, const Sample* at, unsigned char* marks) noexcept nogil:
    """Mark the goals that are missed, or without marks gather those that are met.

    Return the nearest that is missed, or −1.
    """
    cdef Cover* cover = <Cover*>s.context
    cdef Cuts* m = &cover.hunt.minimax.cuts
    cdef const Data* data = &s.instance.data
    cdef Py_ssize_t i, nearest = -1
    cdef double[STAGE] stage
    cdef double miss, least = INFINITY
    cdef Block b
    aim(&m.gauge, at.x)
    empty_subset(&cover.met, data, False)
    for i in range(data.n):
        if i % BLOCK == 0:
            measure_block(&m.gauge, data, i, False, s.objective.scratch, stage, &b)
            if marks == NULL and not reserve(&cover.met, cover.met.data.n + BLOCK + 1):
                m.out_of_memory = True
                return -1
        miss = fabs(b.distance[i % BLOCK] - b.radius[i % BLOCK] - at.sums.offset)
        if not b.weight[i % BLOCK] > 0:
            continue
        if miss > s.instance.scale:
            if marks != NULL:
                marks[i] = MISSED
            if miss < least:
                least, nearest = miss, i
        elif marks == NULL:
            append(&cover.met, data, i, i, 1)
    s.objective.evaluations += 1
    return nearest


cdef double try_middle(Search* s, Cover* cover) noexcept nogil:
    """Go where the gathered goals have most margin, unless F is higher. Return by how much."""
    cdef Minimax* mm = &cover.hunt.minimax
    cdef Sample* trial = s.descent.previous
    seal(&cover.met)
    empty_goals(&mm.cuts, False)
    descend_all(mm, &cover.met.data, s.descent.current.x)
    copy(trial.x, mm.x, s.d)
    measure(s, trial, GRADIENT)
    cdef double rise = trial.sums.value - s.descent.current.sums.value
    if rise <= 0:
        swap(&s.descent.current, &s.descent.previous)
    return rise


cdef Status descend(Search* s, const double* start, double _reach) noexcept nogil:
    """Move to the middle of the goals that are met, for as long as that meets more."""
    cdef Cover* cover = <Cover*>s.context
    cdef Cuts* m = &cover.hunt.minimax.cuts
    cdef Py_ssize_t nearest, _round
    cdef bint reaches_out
    copy(s.descent.current.x, start, s.d)
    confine(s.instance, s.descent.current.x)
    measure(s, s.descent.current, GRADIENT)
    for _round in range(MOST_ROUNDS):
        if out_of_iterations(s.descent):
            return ITERATION_LIMIT
        nearest = sort_goals(s, s.descent.current, NULL)
        if m.out_of_memory or s.objective.halted:
            break
        reaches_out = nearest >= 0 and (
            cover.met.data.n <= s.d + 1 or cover.hunt.chart.count > MOST_FREE)
        if reaches_out:  # no box may come to meet one more
            append(&cover.met, &s.instance.data, nearest, nearest, 1)
            copy(s.descent.probe.x, s.descent.current.x, s.d)
            if try_middle(s, cover) < 0:
                continue
            copy(s.descent.current.x, s.descent.probe.x, s.d)
            measure(s, s.descent.current, GRADIENT)
            cover.met.data.n -= 1
        if cover.met.data.n == 0 or not try_middle(s, cover) < 0:
            break
    if m.out_of_memory:
        s.ending = NO_MEMORY
    if s.objective.halted:
        return INTERRUPTED
    return STOPPED if count_iteration(s.descent, s.descent.current.x) else SOLVED


cdef bint prove_outright(Search* s) noexcept nogil:
    cdef Py_ssize_t count = (<Hunt*>s.context).chart.count
    if count == 0:
        s.lower_bound = round_down(level_of(s.best.sums.value * (1 - s.rounding), 0))
        return True
    # Discs that share a place share one convex region.
    return s.best.sums.value == 0 and (count > MOST_FREE or s.instance.largest_radius <= 0 and not (
        has_free_offset(s.instance) or on_globe(s.instance)))


cdef bint offer(Search* s, Cover* cover, const double* x, bint seeks_tie) noexcept nogil:
    """Descend from x if it beats the incumbent, or if it ties and that is asked for."""
    copy(s.sample.x, x, s.d)
    measure(s, &s.sample, GRADIENT)
    cdef double level = log_value(&s.sample.sums)
    if not (level < s.best_level - 4 * s.rounding or seeks_tie and level <= s.tie_level):
        return False
    cover.tie_descents += seeks_tie
    polish(s, s.sample.x, s.instance.scale)
    return True


cdef bint offer_middle(Search* s, Cover* cover, bint seeks_tie) noexcept nogil:
    """Goals that just touch share one place, which is often a number of few digits."""
    cdef double* x = cover.hunt.minimax.x
    cdef Py_ssize_t k
    cdef int exponent
    if offer(s, cover, x, seeks_tie):
        return True
    frexp(s.instance.scale, &exponent)
    for k in range(s.d):
        x[k] = ldexp(nearbyint(ldexp(x[k], 24 - exponent)), exponent - 24)
    confine(s.instance, x)
    return offer(s, cover, x, seeks_tie)


cdef inline double level_of_weight(const Search* s, double weight) noexcept nogil:
    """Allow for a sum by blocks of goals, and then down a chain of boxes."""
    return round_down(level_of(
        weight * (1 - 2 * s.rounding - DBL_EPSILON * s.instance.data.n / BLOCK), 0))


cdef void resolve_few(
    Search* s, Cover* cover, Box* box, Few* few, double missed, double enough
) noexcept nogil:
    """Charge for conflicts until the rest may be met together, and then try to meet them.

    A conflict that is within rounding cannot raise the bound, but no smaller box would settle it.
    """
    cdef Minimax* mm = &cover.hunt.minimax
    cdef Cuts* m = &mm.cuts
    cdef const View* view = &cover.hunt.view
    cdef double scale = s.instance.scale, tolerance = -round_down(-log(scale)), charge, noise
    cdef bint is_sure = True, ties
    cdef Py_ssize_t j
    while level_of_weight(s, missed) <= enough:
        empty_goals(m, False)
        if not reserve_goals(m, few.count):
            return
        for j in range(few.count):
            if few.weights[j] > 0:
                append(&m.subset, &s.instance.data, few.rows[j], j, 1)
        seal(&m.subset)
        if m.subset.data.n == 0:
            return
        if has_free_offset(s.instance):
            working_level(mm, view.x, &mm.offset)
        if not bound_goals(m, &cover.hunt.chart, box, view, mm.offset, tolerance) > tolerance:
            if view.face or view.radius > scale / 4:
                return
            copy(mm.x, view.x, s.d)
            descend_working_set(mm)
            noise = 4 * (m.blur + resolution(s.instance, mm.x) + m.rounding * (
                m.cuts[0].size if m.count > 0 else 0))
            if exp(mm.level) > scale + noise or (
                separation(s.instance, mm.x, view.x) > 4 * view.radius + 1e-6 * scale
            ):
                return
            ties = level_of_weight(s, missed) >= s.settled_level
            if exp(mm.level) < scale - noise:
                if offer(s, cover, mm.x, ties) and ties and is_sure:
                    box.note |= DONE
                return
            charge = charge_conflict(m, few)
            if offer_middle(s, cover, ties):
                box.note |= DONE if ties and is_sure else 0
                return
            if view.radius * view.radius > 100 * noise * scale:  # wider than the doubtful place
                return
            is_sure = False
        else:
            charge = charge_conflict(m, few)
        if charge == 0:
            return
        missed += charge
        if is_sure:
            box.bound = max(box.bound, level_of_weight(s, missed))
        elif level_of_weight(s, missed) >= s.settled_level:
            box.note |= DONE
            return


cdef bint is_beside_tie(const Search* s, const double* x) noexcept nogil:
    cdef int i
    for i in range(s.minimum_count):
        if s.minima[i].least_level <= s.tie_level and (
            separation(s.instance, x, s.minima[i].x) <= 2 * s.instance.scale
        ):
            return True
    return False


cdef void bound_box(Search* s, Box* box, double enough) noexcept nogil:
    cdef Cover* cover = <Cover*>s.context
    cdef View* view = &cover.hunt.view
    cdef Py_ssize_t index = box.note >> ROLL_SHIFT, side = cover.hunt.chart.count
    cdef Cuts* m = &cover.hunt.minimax.cuts
    cdef Roll roll
    cdef double offset = 0, reach = 0, at_centre, scale = s.instance.scale
    cdef bint is_all_proved = box.bound >= s.settled_level
    cdef Few few
    box.level = box.least_level = INFINITY
    if is_all_proved:
        cover.tie_boxes += 1
        cover.gave_up_ties |= cover.tie_boxes > MOST_TIE_BOXES + s.instance.data.n or (
            cover.tie_descents >= MOST_TIE_DESCENTS or count_ties(s) > MOST_ALTERNATIVES)
        if cover.gave_up_ties:
            box.note |= DONE
            return
    if not view_box(&cover.hunt.chart, box, view):
        box.bound = INFINITY
        return
    if cover.hunt.chart.splits_offset:
        offset = 0.5 * (box.low[side] + box.high[side])
        reach = max(box.high[side] - offset, offset - box.low[side])
        if view.face and (box.high[side] + view.remoteness_range[1] < s.instance.offset_low
                          or box.low[side] + view.remoteness_range[0] > s.instance.offset_high):
            box.bound = INFINITY
            return
        offset += view.remoteness
    if not open_roll(&cover.rolls, &s.instance.data, index):
        s.ending = NO_MEMORY
        return
    aim(&m.gauge, view.x)
    roll = call_roll(&cover.rolls, m, index, offset, reach + view.radius, &at_centre)
    box.bound = max(box.bound, level_of_weight(s, roll.missed))
    if box.bound > enough:
        return
    box.note = box.note & FACE | keep_roll(&cover.rolls, roll, index) << ROLL_SHIFT
    if is_within_bounds(&cover.hunt.chart, view.x):
        box.level = box.least_level = level_of(at_centre, 0)
    if box.level < s.best_level - 4 * s.rounding:
        offer(s, cover, view.x, False)
    # The search itself would descend from a lower centre, and would not check it first.
    box.level = max(box.level, s.best_level)
    if box.bound >= s.settled_level and reach + view.radius <= scale and (
        is_beside_tie(s, view.x) or box.level <= s.tie_level and is_all_proved
        and offer(s, cover, view.x, True)
    ):
        box.note |= DONE
    elif merge_few(&s.instance.data, cover.rolls.rows + roll.first, roll.count,
                   MOST_CONFLICTING if view.radius < scale / 256 else 8, &few):
        resolve_few(s, cover, box, &few, roll.missed, enough)


cdef Proof find_fewest_missed(Search* s, const double* start, unsigned char* marks) noexcept nogil:
    """As find_global_minimum. Unless NULL, `marks` takes the goals that are missed."""
    cdef Cover cover
    cdef Proof proof = NOT_SOUGHT
    memset(&cover, 0, sizeof(Cover))
    s.tactics.measure, s.tactics.descend = measure, descend
    s.tactics.prove_outright, s.tactics.bound_box = prove_outright, bound_box
    s.default_budget = min(500000 + 4 * s.instance.data.n, 4000000)
    if open_hunt(s, &cover.hunt, ABSOLUTE, True):
        polish(s, start, s.instance.length)
        proof = prove(s, &cover.hunt)
        if proof == PROVED and cover.gave_up_ties:
            proof = PROVED_TIES_UNLISTED
        choose_among_ties(s)
        if s.ending >= 0 and marks != NULL:
            sort_goals(s, &s.best, marks)
    close_hunt(s, &cover.hunt)
    free_subset(&cover.met)
    free_rolls(&cover.rolls)
    return proof
