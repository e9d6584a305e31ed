from gwcore.instance cimport Instance
from gwcore.options cimport Options
from gwcore.outcome cimport Outcome
from gwcore.solver cimport Solver
from gwcore.status cimport Status
from gwcore.threads cimport Watch

cdef Status solve_fix(
    Solver* solver, const Instance* instance, const Options* options, Watch* watch, Outcome* outcome
) noexcept nogil
