from gwcore.search.state cimport Tactics


cdef Tactics plane_tactics() noexcept nogil
