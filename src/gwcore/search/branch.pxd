from gwcore.search.state cimport Search
from gwcore.status cimport Proof


cdef Proof branch_and_bound(Search* s) noexcept nogil
