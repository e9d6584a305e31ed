from gwcore.kernels.types cimport Sums
from gwcore.objective cimport Sample
from gwcore.quadratic cimport Quadratic
from gwcore.search.state cimport Search
from gwcore.status cimport Status


cdef double least_level(const Search* s, const Sample* sample) noexcept nogil
cdef void adopt(Search* s, const Sample* sample, Status status) noexcept nogil
cdef bint rules_out_ties(Search* s, const Quadratic* below, double curvature) noexcept nogil
cdef void polish(Search* s, const double* start, double reach) noexcept nogil
cdef int find_basin(Search* s, const double* x, double level, double near) noexcept nogil
cdef int count_ties(const Search* s) noexcept nogil
cdef int list_alternatives(Search* s, double* out) noexcept nogil
cdef bint is_exponential(const Search* s, double level) noexcept nogil
cdef double relative_noise(const Search* s, const Sums* sums, const double* x) noexcept nogil
