"""Evaluates F at the caller's points, outside any solve."""

from gwcore.kernels.types cimport extra_count
from gwcore.memory cimport allocate, release
from gwcore.objective cimport evaluate, free_objective, log_value, open_objective, reach_from
from gwcore.status cimport INTERRUPTED, NO_MEMORY, OUT_OF_RANGE, SOLVED
from gwcore.units cimport log_factor, to_working, unshift


cdef Status open_evaluator(
    Evaluator* evaluator, const Instance* instance, Wanted wanted, int workers, Watch* watch
) noexcept nogil:
    cdef Py_ssize_t d = instance.data.d
    evaluator.memory = allocate(sizeof(double) * (2 * d + extra_count(wanted, d)))
    if evaluator.memory == NULL or not open_objective(&evaluator.objective, instance, workers, watch):
        return NO_MEMORY
    evaluator.sample.x = <double*>evaluator.memory
    evaluator.sample.sums.gradient = evaluator.sample.x + d
    evaluator.sample.sums.extra = evaluator.sample.x + 2 * d
    return SOLVED


cdef Status evaluate_at(Evaluator* evaluator, const double* x, Wanted wanted) noexcept nogil:
    cdef const Instance* instance = evaluator.objective.instance
    to_working(instance, x, evaluator.sample.x)
    if not reach_from(instance, evaluator.sample.x) <= instance.largest_reach:
        return OUT_OF_RANGE
    evaluate(&evaluator.objective, &evaluator.sample, wanted)
    return INTERRUPTED if evaluator.objective.halted or evaluator.objective.watch.halted else SOLVED


cdef void read_sample(
    const Evaluator* evaluator, double* value, double* level, double* gradient
) noexcept nogil:
    """Write F, ln F and ∇F in the caller's units, each unless its pointer is NULL."""
    cdef const Instance* instance = evaluator.objective.instance
    cdef const Sample* sample = &evaluator.sample
    cdef Py_ssize_t k
    if value != NULL:
        value[0] = unshift(instance, sample.sums.value, sample.sums.shift, 0)
    if level != NULL:
        level[0] = log_value(&sample.sums) + log_factor(instance)
    for k in range(instance.data.d if gradient != NULL else 0):
        gradient[k] = unshift(instance, sample.sums.gradient[k], sample.sums.shift, 1)


cdef void free_evaluator(Evaluator* evaluator) noexcept nogil:
    free_objective(&evaluator.objective)
    release(evaluator.memory)
