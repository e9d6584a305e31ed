from gwcore.instance cimport Instance
from gwcore.local.state cimport Descent
from gwcore.objective cimport Objective
from gwcore.options cimport Options
from gwcore.outcome cimport Callback, Outcome
from gwcore.search.state cimport Search
from gwcore.status cimport Status
from gwcore.threads cimport Watch

# Everything that a solve writes to. Zero it once; it can then serve any number of solves.
cdef struct Solver:
    Objective objective
    Descent descent
    Search search
    Callback callback  # may be NULL
    void* context
    Outcome* outcome

cdef Status solve(
    Solver* solver, const Instance* instance, const Options* options, Watch* watch, Outcome* outcome
) noexcept nogil
cdef void free_solver(Solver* solver) noexcept nogil
