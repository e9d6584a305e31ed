from gwcore.search.state cimport Search


cdef void shrink_region(Search* s) noexcept nogil
cdef bint prove_by_tangent(Search* s) noexcept nogil
