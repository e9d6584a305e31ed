from gwcore.search.state cimport Search
from gwcore.status cimport Proof


cdef void try_several_starts(Search* s) noexcept nogil
cdef Proof find_global_minimum(Search* s, const double* start) noexcept nogil
