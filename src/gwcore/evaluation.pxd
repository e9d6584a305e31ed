from gwcore.instance cimport Instance
from gwcore.status cimport Status
from gwcore.threads cimport Watch


cdef Status evaluate_rows(
    const Instance* instance, const double* x, Py_ssize_t count, int workers, Watch* watch,
    double* values, double* levels, double* gradients,
) noexcept nogil
cdef Status evaluate_terms(
    const Instance* instance, const double* x, Watch* watch, double* terms, double* directions,
    double* shift,
) noexcept nogil
