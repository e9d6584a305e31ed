from gwcore.kernels.regions cimport Bounding
from gwcore.kernels.types cimport Kernels


cdef const Kernels* active_kernels() noexcept nogil
cdef const Bounding* active_bounding() noexcept nogil
