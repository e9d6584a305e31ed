from gwcore.kernels.types cimport Data
from gwcore.local.state cimport Descent
from gwcore.status cimport Status
from gwcore.worst.cuts cimport Cuts
from gwcore.worst.subsets cimport Subset
from gwcore.worst.sweeps cimport Suspect

# Finds a least worst miss among many goals by way of a few. Zero it once.
cdef struct Minimax:
    Cuts cuts
    Descent* counter  # counts the steps and shows them to the callback; may be NULL
    double* x  # where the cuts are measured from
    double offset
    double level  # of the working set, at x
    Suspect worst  # of all the goals, after a descent that ended SOLVED or STALLED
    Subset shortlist
    Suspect* suspects
    double* first_sweep  # its place, and then each block's largest residual
    bint has_first_sweep
    Py_ssize_t suspect_room, first_sweep_room

cdef void free_minimax(Minimax* mm) noexcept nogil
cdef double working_level(Minimax* mm, const double* x, double* offset) noexcept nogil
cdef Status descend_working_set(Minimax* mm) noexcept nogil
cdef bint enlist(Minimax* mm, const Data* data, const Py_ssize_t* rows) noexcept nogil
cdef Status descend_all(Minimax* mm, const Data* data, const double* start) noexcept nogil
