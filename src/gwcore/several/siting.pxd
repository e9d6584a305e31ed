from gwcore.instance cimport Instance
from gwcore.several.demand cimport Demand
from gwcore.several.plan cimport Plan
from gwcore.solver cimport Solver

cdef enum Care:
    ROUGH  # enough to compare trials
    FINE
    GLOBAL  # also looks beyond the nearest minimum

# Room for the single-facility problem of one facility's points. Zero it, then open it.
cdef struct Siter:
    Instance instance
    Solver solver
    Py_ssize_t count
    double* table  # rows of `axes` coordinates, the radius and the weight
    int* members  # which points those are
    double* spot  # the facility, in the table's plane
    double* bounds
    double* room
    void* memory

cdef bint open_siter(Siter* siter, const Demand* demand) noexcept nogil
cdef void free_siter(Siter* siter) noexcept nogil
cdef void relocate(Plan* plan, Siter* siter, int j, Care care) noexcept nogil
