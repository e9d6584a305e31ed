from libc.stdint cimport uint64_t

from gwcore.several.demand cimport Demand
from gwcore.several.moves cimport Chain
from gwcore.status cimport Status
from gwcore.threads cimport Watch

cdef enum:
    SCOUTS = 4  # fixed, so that the number of threads cannot change the answer

# Zero it, and set the first five fields. The answer is elite.plan.
cdef struct Locator:
    Demand demand
    uint64_t seed
    int workers
    double time_limit
    Watch* watch
    int* order  # the caller's row for each of the demand's, which the search may reorder
    Chain elite
    Chain[SCOUTS] scouts
    double deadline
    double budget
    double spent
    double round_work
    Py_ssize_t round_trials
    bint timed_out

cdef Status locate(Locator* locator) noexcept nogil
cdef void free_locator(Locator* locator) noexcept nogil
