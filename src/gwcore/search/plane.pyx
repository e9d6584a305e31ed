"""The search's tactics for a sum of penalties under a norm. Other models override some."""

from gwcore.kernels.types cimport Wanted
from gwcore.local.kinks cimport minimise
from gwcore.objective cimport Sample, evaluate
from gwcore.search.bounds cimport bound_box, place_centre
from gwcore.search.certificates cimport prove_without_branching
from gwcore.search.state cimport Box, Search
from gwcore.status cimport Status


cdef void measure(Search* s, Sample* sample, Wanted wanted) noexcept nogil:
    evaluate(s.objective, sample, wanted)


cdef Status descend(Search* s, const double* start, double reach) noexcept nogil:
    return minimise(s.descent, start, reach)


cdef bint first_box(Search* s, Box* box, int _index) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(s.free_count):
        box.low[i], box.high[i] = s.low[s.free[i]], s.high[s.free[i]]
    return False


cdef double choose_side(const Search* s, const Box* box, Py_ssize_t* side) noexcept nogil:
    cdef Py_ssize_t i, longest = 0
    for i in range(1, s.free_count):
        if box.high[i] - box.low[i] > box.high[longest] - box.low[longest]:
            longest = i
    side[0] = longest
    return box.high[longest] - box.low[longest]


cdef Tactics plane_tactics() noexcept nogil:
    return Tactics(measure, descend, prove_without_branching, first_box, place_centre, choose_side,
                   bound_box)
