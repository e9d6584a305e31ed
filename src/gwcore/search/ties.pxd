from gwcore.search.state cimport Search


cdef void look_along_valley(Search* s) noexcept nogil
cdef void prefer_nearest(Search* s) noexcept nogil
cdef void settle_ties(Search* s) noexcept nogil
