from gwcore.local.state cimport Descent
from gwcore.status cimport Status


cdef Status descend(Descent* s, double radius) noexcept nogil
