from gwcore.instance cimport Instance
from gwcore.kernels.types cimport Wanted
from gwcore.objective cimport Objective, Sample
from gwcore.status cimport Status
from gwcore.threads cimport Watch

# Evaluates F at points given in the caller's units. Zero it, open it, and free it in any case.
cdef struct Evaluator:
    Objective objective
    Sample sample
    void* memory

cdef Status open_evaluator(
    Evaluator* evaluator, const Instance* instance, Wanted wanted, int workers, Watch* watch
) noexcept nogil
cdef Status evaluate_at(Evaluator* evaluator, const double* x, Wanted wanted) noexcept nogil
cdef void read_sample(
    const Evaluator* evaluator, double* value, double* level, double* gradient
) noexcept nogil
cdef void free_evaluator(Evaluator* evaluator) noexcept nogil
