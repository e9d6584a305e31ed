cdef void* allocate(size_t size) noexcept nogil
cdef void release(void* memory) noexcept nogil


cdef inline double* carve(double** arena, Py_ssize_t count) noexcept nogil:
    """Take `count` doubles from the front of an allocation."""
    arena[0] += count
    return arena[0] - count
