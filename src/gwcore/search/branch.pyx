"""Best-first branch and bound, which proves the incumbent and finds the minima that tie."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from gwcore.instance cimport is_convex
from gwcore.kernels.types cimport GRADIENT, VALUE
from gwcore.memory cimport release
from gwcore.objective cimport log_value, typical_spacing
from gwcore.search.heap cimport Heap, pop, push
from gwcore.search.minima cimport adopt, count_ties, find_basin, least_level, polish
from gwcore.search.state cimport (
    LONG_SEARCH, MOST_ALTERNATIVES, MOST_BOXES, MOST_FREE, Box, tie_resolution,
)
from gwcore.spaces cimport separation
from gwcore.status cimport (
    INTERRUPTED, NO_MEMORY, OUT_OF_BOXES, OUT_OF_PRECISION, PROVED, PROVED_TIES_UNLISTED, SOLVED,
    STALLED,
)
from gwcore.vectors cimport copy

cdef enum:
    MOST_POLISHES = 300
    CURVE_BOXES = 2000  # for ties, where there is no end to them
    LAST_LOOKS = 32  # open boxes searched for ties when the budget ends
    SECOND_LOOKS = 16

cdef struct Tree:
    Heap heap
    Heap waiting
    double spacing
    int polishes
    bint seeks_ties
    int second_looks
    double[SECOND_LOOKS][MOST_FREE] looked_from


cdef Py_ssize_t box_budget(const Search* s) noexcept nogil:
    return s.descent.options.max_boxes if s.descent.options.max_boxes > 0 else s.default_budget


cdef inline Py_ssize_t boxes_spent(const Search* s) noexcept nogil:
    """The default budget stands for time, and a box on a summary takes a fraction of a pass."""
    if s.descent.options.max_boxes > 0 or s.aids == NULL:
        return s.boxes
    return min(s.boxes, max(s.objective.evaluations, s.boxes * s.default_budget // MOST_BOXES))


cdef inline double width(const Search* s, const Box* box) noexcept nogil:
    cdef Py_ssize_t side
    return s.tactics.choose_side(s, box, &side)


cdef inline double level_to_beat(const Search* s, const Tree* tree) noexcept nogil:
    return s.tie_level if tree.seeks_ties else s.settled_level


cdef void improve_from(Search* s, Tree* tree, const Box* box) noexcept nogil:
    if s.lead_level <= box.level:
        copy(s.sample.x, s.lead, s.d)
    else:
        s.tactics.place_centre(s, box, s.sample.x)
    s.tactics.measure(s, &s.sample, GRADIENT)
    if not log_value(&s.sample.sums) < s.best_level:
        return
    adopt(s, &s.sample, STALLED)
    if tree.polishes < MOST_POLISHES:
        tree.polishes += 1
        polish(s, s.best.x, width(s, box))


cdef bint deserves_second_look(
    Search* s, Tree* tree, const double* centre, const double* minimum
) noexcept nogil:
    """A centre on the side of a narrow valley can be above the rise between two ties in it."""
    cdef double far = tree.spacing / 128
    cdef int i
    if s.fills_curve or tree.second_looks == SECOND_LOOKS or s.d > MOST_FREE or (
        separation(s.instance, centre, minimum) <= far
    ):
        return False
    for i in range(tree.second_looks):
        if separation(s.instance, centre, tree.looked_from[i]) <= 4 * far:
            return False
    copy(tree.looked_from[tree.second_looks], centre, s.d)
    tree.second_looks += 1
    return True


cdef bint look_for_tie(Search* s, Tree* tree, const Box* box) noexcept nogil:
    """Return whether the box lies in the basin of a minimum that ties, descending if need be."""
    cdef double* centre = s.corners
    s.tactics.place_centre(s, box, centre)
    copy(s.sample.x, centre, s.d)
    s.tactics.measure(s, &s.sample, VALUE)
    cdef double level = log_value(&s.sample.sums)
    cdef int basin = find_basin(s, centre, level, 1.5 * width(s, box))
    if basin >= 0 and s.minima[basin].least_level <= s.tie_level:
        if deserves_second_look(s, tree, centre, s.minima[basin].x):
            polish(s, centre, width(s, box))
        return True
    if basin >= 0 and s.minima[basin].level <= level:
        return False  # a higher minimum, but smaller boxes may yet show another beside it
    tree.polishes += 1
    polish(s, centre, width(s, box))
    tree.seeks_ties = tree.polishes < MOST_POLISHES and count_ties(s) <= MOST_ALTERNATIVES
    return least_level(s, s.descent.current) <= s.tie_level


cdef void consider(Search* s, Tree* tree, Box* box) noexcept nogil:
    s.lead_level, box.waits = INFINITY, False
    s.tactics.bound_box(s, box, level_to_beat(s, tree))
    s.boxes += 1
    cdef double level = min(box.level, s.lead_level)
    if s.objective.halted:
        s.ending = INTERRUPTED
    # A gain within a twentieth of the gap is not worth a descent, and may be rounding.
    elif level < s.best_level - 0.05 * (s.best_level - s.settled_level) or (
        level < s.best_level - 1 and s.settled_level == -INFINITY
    ):
        improve_from(s, tree, box)
    if box.bound > level_to_beat(s, tree):
        s.closed_bound = min(s.closed_bound, box.bound)
    elif not push(&tree.waiting if box.waits else &tree.heap, box):
        s.ending = NO_MEMORY


cdef bint is_beside_tie(Search* s, const Box* box, double near) noexcept nogil:
    """Minima that are this near count as one, so no pass is needed to tell them apart."""
    cdef int i
    s.tactics.place_centre(s, box, s.corners)
    for i in range(s.minimum_count):
        if s.minima[i].least_level <= s.tie_level and (
            separation(s.instance, s.corners, s.minima[i].x) <= near
        ):
            return True
    return False


cdef bint is_done(Search* s, Tree* tree, const Box* box) noexcept nogil:
    """Return whether a box needs no splitting; search it for a tie if it may hold one."""
    cdef Py_ssize_t side
    cdef double size = s.tactics.choose_side(s, box, &side)
    cdef bint is_least = size <= 4e-3 * DBL_EPSILON * tree.spacing or (
        box.high[side] - box.low[side] <= 4 * DBL_EPSILON * fabs(box.low[side])
    )
    if box.bound < s.settled_level or size == 0:
        return is_least
    if not tree.seeks_ties or box.bound > s.tie_level:
        return True
    cdef double near = tie_resolution(tree.spacing)
    if size < 2 * near and is_beside_tie(s, box, near + size):
        return True
    # Where the centre itself ties, F is flat, and a coarser box will do.
    if not is_least and size > near * (
        32 if box.least_level <= s.tie_level or s.tie_level > s.equal_level else 1
    ):
        return False
    return look_for_tie(s, tree, box) or is_least


cdef void advance_search(Search* s, Tree* tree) noexcept nogil:
    """Split the lowest box, or if there is none, look again at the lowest that waits.

    A long search lets none wait behind a higher one, in case the budget ends.
    """
    cdef Py_ssize_t side
    cdef bint ends_wait = tree.heap.count == 0 or (
        s.objective.evaluations > LONG_SEARCH and lowest_open(tree) < tree.heap.boxes[0].bound
    )
    cdef Box half, box = pop(&tree.waiting if ends_wait else &tree.heap)
    s.waiting = tree.waiting.count + 1
    if box.waits and box.bound <= level_to_beat(s, tree):
        consider(s, tree, &box)
    elif is_done(s, tree, &box):
        s.closed_bound = min(s.closed_bound, box.bound)
    else:
        s.tactics.choose_side(s, &box, &side)
        half = box
        half.high[side] = box.low[side] = 0.5 * (box.low[side] + box.high[side])
        consider(s, tree, &half)
        consider(s, tree, &box)


cdef inline double lowest_open(const Tree* tree) noexcept nogil:
    return min(tree.heap.boxes[0].bound if tree.heap.count > 0 else INFINITY,
               tree.waiting.boxes[0].bound if tree.waiting.count > 0 else INFINITY)


cdef Proof branch_and_bound(Search* s) noexcept nogil:
    """Search the region, and raise s.lower_bound."""
    cdef Tree tree
    tree.heap = tree.waiting = Heap(NULL, 0, 0)
    tree.spacing, tree.seeks_ties = typical_spacing(s.objective), not is_convex(s.instance)
    tree.polishes = tree.second_looks = 0
    cdef Py_ssize_t i, budget = box_budget(s)
    cdef Box box
    cdef bint exhausted, more = True
    cdef int index = 0
    s.closed_bound = INFINITY
    while more and s.ending == SOLVED:
        box.bound, box.note = s.lower_bound, 0
        more = s.tactics.first_box(s, &box, index)
        consider(s, &tree, &box)
        index += 1
    while tree.heap.count + tree.waiting.count > 0 and s.ending == SOLVED:
        if boxes_spent(s) + 2 > budget:
            break
        if lowest_open(&tree) >= s.settled_level:  # all is proved; ties may take a little more
            budget = min(budget, boxes_spent(s) + max(2, min(
                box_budget(s) // 10, <Py_ssize_t>CURVE_BOXES if s.fills_curve else budget
            )))
        advance_search(s, &tree)

    exhausted = lowest_open(&tree) <= level_to_beat(s, &tree)
    # What the tactics cut off their boxes lay above tie_level.
    s.lower_bound = max(s.lower_bound, min(s.closed_bound, lowest_open(&tree), s.tie_level))
    for i in range(min(tree.heap.count, <Py_ssize_t>LAST_LOOKS) if exhausted else 0):
        if tree.seeks_ties and s.ending == SOLVED:
            look_for_tie(s, &tree, tree.heap.boxes + i)
    release(tree.heap.boxes)
    release(tree.waiting.boxes)
    if s.lower_bound < s.settled_level:
        return OUT_OF_BOXES if exhausted else OUT_OF_PRECISION
    if is_convex(s.instance) or tree.seeks_ties and not exhausted:
        return PROVED
    return PROVED_TIES_UNLISTED
