from gwcore.instance cimport Instance
from gwcore.kernels.regions cimport Region
from gwcore.objective cimport Objective, Sample

# A subset is an Instance with rows of its own, and all else copied. Zero it before its first use,
# and free it with free_instance. Each function returns False if it could not be made.

cdef double* make_rows(
    Instance* subset, const Instance* whole, Py_ssize_t n, Py_ssize_t more_columns
) noexcept nogil
cdef bint draw_sample(Instance* subset, const Instance* whole, Py_ssize_t n) noexcept nogil
cdef void pass_over(
    Objective* objective, const Instance* rows, Sample* sample, Region* region
) noexcept nogil
cdef bint set_kinks_aside(
    Objective* objective, const Instance* rows, Sample* sample, Region* region, Instance* subset,
    Py_ssize_t most,
) noexcept nogil
