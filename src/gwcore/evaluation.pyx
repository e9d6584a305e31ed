"""Evaluates F at the caller's points and in the caller's units, outside any solve."""

from libc.string cimport memset

from gwcore.instance cimport has_free_offset
from gwcore.kernels.types cimport BARE_GRADIENT, VALUE, Sums, Terms, Wanted
from gwcore.memory cimport allocate, release
from gwcore.objective cimport (
    Objective, Sample, evaluate, free_objective, log_value, open_objective, reach_from,
)
from gwcore.positioning.heights cimport turn_to_compass
from gwcore.positioning.profile cimport terms_at_offset
from gwcore.status cimport INTERRUPTED, NO_MEMORY, OUT_OF_RANGE, SOLVED
from gwcore.units cimport log_factor, times_power_of_two, to_working, unshift

cdef struct Evaluator:
    Objective objective
    Sample sample


cdef Status open_evaluator(
    Evaluator* e, const Instance* instance, int workers, Watch* watch
) noexcept nogil:
    memset(e, 0, sizeof(Evaluator))
    e.objective.lean = True
    e.sample.x = <double*>allocate(2 * sizeof(double) * instance.data.d)
    if e.sample.x == NULL or not open_objective(&e.objective, instance, workers, watch):
        return NO_MEMORY
    e.sample.sums.gradient = e.sample.x + instance.data.d
    return SOLVED


cdef Status close_evaluator(Evaluator* e, Status status, const Watch* watch) noexcept nogil:
    free_objective(&e.objective)
    release(e.sample.x)
    return INTERRUPTED if watch.halted else status


cdef Status evaluate_at(Evaluator* e, const double* x, Wanted wanted) noexcept nogil:
    cdef const Instance* instance = e.objective.instance
    to_working(instance, x, e.sample.x)
    if not reach_from(instance, e.sample.x) <= (
        min(instance.largest_reach, 1e90) if has_free_offset(instance) else instance.largest_reach
    ):
        return OUT_OF_RANGE
    evaluate(&e.objective, &e.sample, wanted)
    return INTERRUPTED if e.objective.halted else SOLVED


cdef Status evaluate_rows(
    const Instance* instance, const double* x, Py_ssize_t count, int workers, Watch* watch,
    double* values, double* levels, double* gradients,
) noexcept nogil:
    """Write F, ln F and ∇F at each row of x, each unless its pointer is NULL."""
    cdef Evaluator e
    cdef const Sums* sums = &e.sample.sums
    cdef Py_ssize_t i, k, d = instance.data.d
    cdef Status status = open_evaluator(&e, instance, workers, watch)
    for i in range(count if status == SOLVED else 0):
        status = evaluate_at(&e, x + i * d, VALUE if gradients == NULL else BARE_GRADIENT)
        if status != SOLVED:
            break
        if values != NULL:
            values[i] = unshift(instance, sums.value, sums.shift, 0)
        if levels != NULL:
            levels[i] = log_value(sums) + log_factor(instance)
        for k in range(0 if gradients == NULL else d):
            gradients[i * d + k] = unshift(instance, sums.gradient[k], sums.shift, 1)
    return close_evaluator(&e, status, watch)


cdef Status evaluate_terms(
    const Instance* instance, const double* x, Watch* watch, double* terms, double* directions,
    double* shift,
) noexcept nogil:
    """Write three rows of n: the residuals, w·E and w·E′, the last two times e^(−shift).

    Unless it is NULL, `directions` takes the gradients of the distances, as d rows of n.
    """
    cdef Evaluator e
    cdef Py_ssize_t i, n = instance.data.n
    cdef Terms out = Terms(terms, terms + n, terms + 2 * n, directions, n)
    cdef Status status = open_evaluator(&e, instance, 1, watch)
    if status == SOLVED:
        status = evaluate_at(&e, x, VALUE)
    if status == SOLVED:
        terms_at_offset(&e.objective, &e.sample.sums, &out)
        for i in range(n):
            if instance.has_heights and directions != NULL:
                turn_to_compass(x, directions + i, n)
            terms[i] = times_power_of_two(terms[i], instance.length_exponent)
            terms[2 * n + i] = times_power_of_two(terms[2 * n + i], -instance.length_exponent)
        shift[0] = e.sample.sums.shift + log_factor(instance)
    return close_evaluator(&e, status, watch)
