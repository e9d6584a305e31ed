from libc.stdint cimport uint64_t

from gwcore.several.capacity cimport Balancer
from gwcore.several.demand cimport Demand
from gwcore.several.plan cimport Grade, Plan
from gwcore.several.ranking cimport Entry
from gwcore.several.siting cimport Care, Siter
from gwcore.threads cimport Watch

# One line of search: a plan, its tools, and the best that it has been.
cdef struct Chain:
    Plan plan
    Siter siter
    Balancer balancer
    Grade best
    double* best_x
    int* best_owner
    double* use  # for each facility, about how much worse the plan would be without it
    int cursor
    double* target
    double* step
    Entry* ranks  # room for 2 k
    void* memory

cdef bint open_chain(
    Chain* chain, const Demand* demand, uint64_t seed, double deadline, Watch* watch
) noexcept nogil
cdef void free_chain(Chain* chain) noexcept nogil
cdef void keep_if_best(Chain* chain) noexcept nogil
cdef void return_to_best(Chain* chain) noexcept nogil
cdef void seed_facilities(Chain* chain) noexcept nogil
cdef void perturb(Chain* chain, double allowed) noexcept nogil
cdef void allocate_points(Chain* chain, bint afresh, Care care) noexcept nogil
cdef void settle(
    Chain* chain, Care care, int iterations, double allowed, double last_work
) noexcept nogil
cdef void take_in_all(Chain* chain) noexcept nogil
cdef void widen_region(Chain* chain, const double* x) noexcept nogil
