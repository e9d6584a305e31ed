from gwcore.kernels.types cimport Wanted
from gwcore.local.state cimport Descent

cdef struct Move:
    double step  # 0 if nothing lower was found
    bint shortened  # some trial went too far
    bint wolfe  # the step meets both conditions, or ends on a bound

cdef Move search_line(Descent* s, double step, double curvature, Wanted wanted) noexcept nogil
