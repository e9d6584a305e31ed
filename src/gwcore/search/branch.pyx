"""Best-first branch and bound, which proves the incumbent and finds the minima that tie."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from gwcore.instance cimport is_convex
from gwcore.kernels.types cimport GRADIENT
from gwcore.memory cimport release
from gwcore.objective cimport typical_spacing
from gwcore.search.heap cimport Heap, pop, push
from gwcore.search.minima cimport adopt, count_ties, find_basin, least_level, polish
from gwcore.search.state cimport MOST_ALTERNATIVES, Box
from gwcore.status cimport (
    INTERRUPTED, NO_MEMORY, OUT_OF_BOXES, OUT_OF_PRECISION, PROVED, PROVED_TIES_UNLISTED, SOLVED,
    STALLED,
)

cdef enum:
    MOST_POLISHES = 300
    LAST_LOOKS = 32  # open boxes searched for ties when the budget ends

cdef struct Tree:
    Heap heap
    double closed_bound  # the least bound of the boxes that are done with
    double spacing
    int polishes
    bint seeks_ties


cdef Py_ssize_t box_budget(const Search* s) noexcept nogil:
    return s.descent.options.max_boxes if s.descent.options.max_boxes > 0 else s.default_budget


cdef inline double width(const Search* s, const Box* box) noexcept nogil:
    cdef Py_ssize_t side
    return s.tactics.choose_side(s, box, &side)


cdef inline double level_to_beat(const Search* s, const Tree* tree) noexcept nogil:
    return s.tie_level if tree.seeks_ties else s.settled_level


cdef void improve_from(Search* s, Tree* tree, const Box* box) noexcept nogil:
    s.tactics.place_centre(s, box, s.sample.x)
    s.tactics.measure(s, &s.sample, GRADIENT)
    adopt(s, &s.sample, STALLED)
    if tree.polishes < MOST_POLISHES:
        tree.polishes += 1
        polish(s, s.best.x, width(s, box))


cdef bint look_for_tie(Search* s, Tree* tree, const Box* box) noexcept nogil:
    """Return whether the box lies in the basin of a minimum that ties, descending if need be."""
    cdef double* centre = s.corners
    s.tactics.place_centre(s, box, centre)
    cdef int basin = find_basin(s, centre, box.level, 1.5 * width(s, box))
    if basin >= 0 and s.minima[basin].least_level <= s.tie_level:
        return True
    if basin >= 0 and s.minima[basin].level <= box.level:
        return False  # a higher minimum, but smaller boxes may yet show another beside it
    tree.polishes += 1
    polish(s, centre, width(s, box))
    tree.seeks_ties = tree.polishes < MOST_POLISHES and count_ties(s) <= MOST_ALTERNATIVES
    return least_level(s, s.descent.current) <= s.tie_level


cdef void consider(Search* s, Tree* tree, Box* box) noexcept nogil:
    s.tactics.bound_box(s, box, level_to_beat(s, tree))
    s.boxes += 1
    if s.objective.halted:
        s.ending = INTERRUPTED
    # A gain within a twentieth of the gap is not worth a descent, and may be rounding.
    elif box.level < s.best_level - 0.05 * (s.best_level - s.settled_level) or (
        box.level < s.best_level - 1 and s.settled_level == -INFINITY
    ):
        improve_from(s, tree, box)
    if box.bound > level_to_beat(s, tree):
        tree.closed_bound = min(tree.closed_bound, box.bound)
    elif not push(&tree.heap, box):
        s.ending = NO_MEMORY


cdef bint is_done(Search* s, Tree* tree, const Box* box) noexcept nogil:
    """Return whether a box needs no splitting; search it for a tie if it may hold one."""
    cdef Py_ssize_t side
    cdef double size = s.tactics.choose_side(s, box, &side)
    if (size <= 4e-3 * DBL_EPSILON * tree.spacing
            or box.high[side] - box.low[side] <= 4 * DBL_EPSILON * fabs(box.low[side])):
        return True
    if box.bound < s.settled_level:
        return False
    if not tree.seeks_ties or box.bound > s.tie_level:
        return True
    # Where the centre itself ties, F is flat, and a coarser box will do.
    if size > tree.spacing / (32 if box.least_level <= s.tie_level else 1024):
        return False
    return look_for_tie(s, tree, box)


cdef Proof branch_and_bound(Search* s) noexcept nogil:
    """Search the region, and raise s.lower_bound."""
    cdef Tree tree = Tree(Heap(NULL, 0, 0), INFINITY, typical_spacing(s.objective), 0,
                          not is_convex(s.instance))
    cdef Py_ssize_t i, side, budget = box_budget(s)
    cdef Box box, half
    cdef bint exhausted, more = True
    cdef int index = 0
    while more and s.ending == SOLVED:
        box.bound, box.note = s.lower_bound, 0
        more = s.tactics.first_box(s, &box, index)
        consider(s, &tree, &box)
        index += 1
    while tree.heap.count > 0 and s.ending == SOLVED and s.boxes + 2 <= budget:
        box = pop(&tree.heap)
        if box.bound >= s.settled_level:  # all is proved; ties may take a tenth of the budget
            budget = min(budget, s.boxes + max(2, box_budget(s) // 10))
        if is_done(s, &tree, &box):
            tree.closed_bound = min(tree.closed_bound, box.bound)
            continue
        s.tactics.choose_side(s, &box, &side)
        half = box
        half.high[side] = box.low[side] = 0.5 * (box.low[side] + box.high[side])
        consider(s, &tree, &half)
        consider(s, &tree, &box)

    exhausted = tree.heap.count > 0 and tree.heap.boxes[0].bound <= level_to_beat(s, &tree)
    if tree.heap.count > 0:
        tree.closed_bound = min(tree.closed_bound, tree.heap.boxes[0].bound)
    s.lower_bound = max(s.lower_bound, tree.closed_bound)
    for i in range(min(tree.heap.count, <Py_ssize_t>LAST_LOOKS) if exhausted else 0):
        if tree.seeks_ties and s.ending == SOLVED:
            look_for_tie(s, &tree, tree.heap.boxes + i)
    release(tree.heap.boxes)
    if s.lower_bound < s.settled_level:
        return OUT_OF_BOXES if exhausted else OUT_OF_PRECISION
    if is_convex(s.instance) or tree.seeks_ties and not exhausted:
        return PROVED
    return PROVED_TIES_UNLISTED
