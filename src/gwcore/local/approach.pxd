from gwcore.instance cimport Instance
from gwcore.local.state cimport Descent
from gwcore.status cimport Status


cdef bint open_sample(const Descent* s, Instance* sample) noexcept nogil
cdef double approach(Descent* s, const Instance* sample, double* x) noexcept nogil
cdef Status minimise_afresh(Descent* s, const double* start) noexcept nogil
