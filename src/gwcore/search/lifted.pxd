from gwcore.search.boxes cimport Extent
from gwcore.search.state cimport Box, Search


cdef bint has_few_ranges(const Search* s) noexcept nogil
cdef bint has_thin_shells(const Search* s) noexcept nogil
cdef bint intersect_spheres(const Search* s, double* x) noexcept nogil
cdef void bound_lifted(Search* s, Box* box, Extent* e, double enough) noexcept nogil
cdef bint prove_lifted(Search* s) noexcept nogil
