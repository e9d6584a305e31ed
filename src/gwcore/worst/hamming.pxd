from gwcore.search.state cimport Search
from gwcore.status cimport Proof


cdef Proof find_fewest_missed(Search* s, const double* start, unsigned char* marks) noexcept nogil
