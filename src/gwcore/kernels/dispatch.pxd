from gwcore.kernels.types cimport Kernels


cdef const Kernels* active_kernels() noexcept nogil
