from gwcore.instance cimport Instance
from gwcore.local.state cimport Descent
from gwcore.objective cimport Objective
from gwcore.options cimport Options
from gwcore.search.state cimport Search
from gwcore.status cimport Proof, Status
from gwcore.threads cimport Watch

# The scalars of a result, in the caller's units. gwfast._batch_result mirrors this layout.
cdef struct Summary:
    double fun
    double log_fun
    double lower_bound
    double gap
    double stationarity
    long long iterations
    long long evaluations
    long long gradient_evaluations
    long long boxes
    long long status
    long long proof
    long long alternative_count

# The arrays belong to the caller: d, d and MOST_ALTERNATIVES · d doubles.
cdef struct Outcome:
    Summary summary
    double* x
    double* gradient
    double* alternatives

ctypedef bint (*Callback)(void* context, const Outcome* so_far) noexcept nogil  # True stops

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
