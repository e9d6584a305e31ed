# Where a descent on the worst miss may go, in any space.

from gwcore.ellipsoid cimport confine_place, degree_lengths
from gwcore.instance cimport Instance, has_free_offset
from gwcore.spaces cimport on_globe
from gwcore.vectors cimport clamp


cdef inline void confine(const Instance* instance, double* x) noexcept nogil:
    """Move x into the region that holds a global minimum."""
    cdef const double* low = instance.lower if has_free_offset(instance) else instance.low
    cdef const double* high = instance.upper if has_free_offset(instance) else instance.high
    cdef Py_ssize_t k
    if on_globe(instance):
        confine_place(instance, x)
        return
    for k in range(instance.data.d):
        x[k] = clamp(x[k], low[k], high[k])


cdef inline void limit_steps(
    const Instance* instance, const double* x, double offset, double* low, double* high
) noexcept nogil:
    """Give the steps to the bounds of each coordinate and of the offset, to first order."""
    cdef Py_ssize_t k, d = instance.data.d
    cdef double[2] lengths
    for k in range(d):
        low[k], high[k] = instance.lower[k] - x[k], instance.upper[k] - x[k]
    low[d], high[d] = instance.offset_low - offset, instance.offset_high - offset
    if on_globe(instance):
        degree_lengths(instance.data.equator, x[0], lengths)
        for k in range(2):
            low[k], high[k] = low[k] * max(lengths[k], 1e-300), high[k] * max(lengths[k], 1e-300)
