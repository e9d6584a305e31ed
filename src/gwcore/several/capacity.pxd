from gwcore.several.demand cimport Demand
from gwcore.several.plan cimport Plan, Roster
from gwcore.several.ranking cimport Entry

cdef enum:
    CHOICES = 6  # the facilities that one point considers

# Room for sharing out the points of a region among its facilities.
cdef struct Balancer:
    Roster region
    double* price  # k, for each unit of weight
    double* load
    Entry* choices  # CHOICES for each point: the facility, and the cost of a unit of weight there
    int width  # how many of those are in use
    double* paid  # that cost at the point's own facility
    int* evictions
    int* points
    Py_ssize_t count
    Entry* heap
    void* memory

cdef bint open_balancer(Balancer* balancer, const Demand* demand) noexcept nogil
cdef void balance(Plan* plan, Balancer* balancer, bint afresh, double haste) noexcept nogil
