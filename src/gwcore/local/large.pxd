from gwcore.instance cimport Instance
from gwcore.local.state cimport Descent
from gwcore.objective cimport Folded
from gwcore.status cimport Status

# The points with a kink in a small box, and Taylor's quadratic for all the others.
cdef struct Focus:
    Instance kinked  # bounded to the box
    Folded folded
    double jerk  # a step δ puts the quadratic's gradient out by about jerk·δ²
    double[3] low
    double[3] high
    const Instance* outer_instance
    const Folded* outer_folded

cdef bint is_large(const Descent* s) noexcept nogil
cdef bint can_focus(const Instance* instance) noexcept nogil
cdef bint enter_focus(Descent* s, Focus* focus, const double* x, double half) noexcept nogil
cdef void leave_focus(Descent* s, Focus* focus) noexcept nogil
cdef Status minimise_near(Descent* s, const double* start, double reach) noexcept nogil
cdef bint is_too_wide(
    Descent* s, const Instance* sample, const double* x, double half
) noexcept nogil
cdef double narrow(Descent* s, double half) noexcept nogil
