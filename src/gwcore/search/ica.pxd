from gwcore.local.state cimport Descent
from gwcore.status cimport Status


cdef Status compete(Descent* s) noexcept nogil
