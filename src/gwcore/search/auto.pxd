from gwcore.search.state cimport Search
from gwcore.status cimport Proof


cdef Proof find_global_minimum(Search* s, const double* start) noexcept nogil
