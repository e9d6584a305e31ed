from gwcore.local.state cimport Descent

cdef struct Verdict:
    bint stationary  # within the tolerance, by the gradient and by the Newton step
    bint precise  # and within Descent.precision
    bint on_ridge  # on a concave kink, where the Newton step means nothing
    double least_curvature

cdef bint hold_active_bounds(Descent* s) noexcept nogil
cdef bint gradient_is_small(Descent* s) noexcept nogil
cdef Verdict examine(Descent* s) noexcept nogil
cdef bint extrapolate(Descent* s, Verdict verdict) noexcept nogil
cdef bint escape(Descent* s, double curvature) noexcept nogil
cdef bint jump_to_data_point(Descent* s) noexcept nogil
