from gwcore.search.state cimport Tactics


cdef Tactics globe_tactics() noexcept nogil
