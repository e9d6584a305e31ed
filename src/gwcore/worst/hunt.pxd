# What the two models' tactics share: the state, the boxes, and the order of the search.

from libc.math cimport INFINITY
from libc.string cimport memset

from gwcore.instance cimport is_convex
from gwcore.kernels.types cimport Loss
from gwcore.memory cimport allocate, release
from gwcore.search.auto cimport try_several_starts
from gwcore.search.branch cimport branch_and_bound
from gwcore.search.minima cimport polish
from gwcore.search.state cimport MOST_FREE, Box, Search
from gwcore.search.ties cimport prefer_nearest
from gwcore.status cimport (
    FAR_FIELD_OPEN, NO_MEMORY, NOT_SOUGHT, OUT_OF_PRECISION, PROVED, SOLVED, TOO_MANY_DIMENSIONS,
    Proof,
)
from gwcore.worst.boxes cimport Chart, View, first_box_of, longest_side, open_chart, view_box
from gwcore.worst.cuts cimport open_cuts
from gwcore.worst.minimax cimport Minimax, free_minimax
from gwcore.worst.places cimport confine

cdef enum:
    DONE = 8  # a bit of a box's note: splitting it would tell nothing more

# The context of a search, or the start of it.
cdef struct Hunt:
    Minimax minimax
    Chart chart
    View view
    double* places  # three


cdef inline bint open_hunt(Search* s, Hunt* hunt, Loss loss, bint splits_offset) noexcept nogil:
    """Return False without memory. Close the hunt either way."""
    memset(hunt, 0, sizeof(Hunt))
    s.context, hunt.places = hunt, <double*>allocate(3 * s.d * sizeof(double))
    s.tactics.first_box, s.tactics.place_centre = first_box, place_centre
    s.tactics.choose_side = choose_side
    if not open_cuts(&hunt.minimax.cuts, s.objective, loss, s.rounding) or hunt.places == NULL:
        s.ending = NO_MEMORY
        return False
    hunt.minimax.x, hunt.view.x = hunt.places, hunt.places + s.d
    open_chart(&hunt.chart, s.instance, hunt.places + 2 * s.d, splits_offset)
    return True


cdef inline void close_hunt(Search* s, Hunt* hunt) noexcept nogil:
    if hunt.minimax.cuts.out_of_memory:
        s.ending = NO_MEMORY
    free_minimax(&hunt.minimax)
    release(hunt.places)
    s.context = NULL


cdef inline bint first_box(Search* s, Box* box, int index) noexcept nogil:
    return first_box_of(&(<Hunt*>s.context).chart, box, index)


cdef inline void place_centre(const Search* s, const Box* box, double* x) noexcept nogil:
    cdef View view
    view.x = x
    view_box(&(<Hunt*>s.context).chart, box, &view)
    confine(s.instance, x)


cdef inline double choose_side(const Search* s, const Box* box, Py_ssize_t* side) noexcept nogil:
    cdef double width = longest_side(&(<Hunt*>s.context).chart, box, side)
    return 0 if box.note & DONE else width


cdef inline Proof prove(Search* s, const Hunt* hunt) noexcept nogil:
    """Prove the incumbent, or a better place, by the cheapest means that works."""
    cdef Proof proof
    if s.ending != SOLVED or hunt.minimax.cuts.out_of_memory:
        return NOT_SOUGHT
    if s.tactics.prove_outright(s):
        return PROVED
    if hunt.chart.count > MOST_FREE and is_convex(s.instance):
        return OUT_OF_PRECISION
    if hunt.chart.count > MOST_FREE:
        try_several_starts(s)
        return PROVED if s.tactics.prove_outright(s) else TOO_MANY_DIMENSIONS
    proof = branch_and_bound(s)
    if s.best_status != SOLVED and s.ending == SOLVED:
        polish(s, s.best.x, s.instance.length)
    if hunt.chart.is_whole:
        return proof
    s.lower_bound = -INFINITY
    return proof if s.settled_level == -INFINITY else FAR_FIELD_OPEN  # nothing beats an exact fit


cdef inline void choose_among_ties(Search* s) noexcept nogil:
    cdef bint fills_curve = s.fills_curve
    s.fills_curve = False  # sliding along it takes a Hessian
    prefer_nearest(s)
    s.fills_curve = fills_curve
