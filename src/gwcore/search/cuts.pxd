from gwcore.instance cimport Instance
from gwcore.quadratic cimport Quadratic
from gwcore.search.state cimport Box, Search


cdef double cut_bound(
    Search* s, Box* box, const Instance* rows, const Quadratic* rest, double enough, bint blends
) noexcept nogil
cdef double interval_bound(Search* s, const double* centre, double sway) noexcept nogil
cdef bint interval_may_win(const Search* s, double sway, double enough) noexcept nogil
