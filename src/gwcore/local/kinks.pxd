from libc.math cimport fabs

from gwcore.instance cimport Instance, is_convex
from gwcore.kernels.types cimport ABSOLUTE
from gwcore.local.state cimport Descent
from gwcore.status cimport Status


cdef Status minimise(Descent* s, const double* start, double reach) noexcept nogil


cdef inline bint has_kinks(const Instance* instance) noexcept nogil:
    """Return whether F has kinks, or bends as sharp as kinks, away from the data points."""
    return not 1.2 <= instance.p <= 20 or instance.loss == ABSOLUTE and not is_convex(instance)


cdef inline bint is_steep(const Instance* instance) noexcept nogil:
    """Return whether linex acts like the largest residual, which has ridges of width 1/|a|."""
    return fabs(instance.a) * instance.length > 300
