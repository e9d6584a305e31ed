from gwcore.kernels.types cimport Wanted
from gwcore.local.state cimport Descent
from gwcore.options cimport Method


cdef Wanted wanted_by(Method method) noexcept nogil
cdef void forget(Descent* s) noexcept nogil
cdef double choose_direction(Descent* s) noexcept nogil
cdef void learn(Descent* s, double step) noexcept nogil
