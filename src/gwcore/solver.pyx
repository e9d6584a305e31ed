"""Runs one method on one instance, and reports the result in the caller's units."""

from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, exp, expm1, fabs

from gwcore.ellipsoid cimport degree_lengths
from gwcore.kernels.types cimport GRADIENT, MAX, PLANE
from gwcore.local.approach cimport minimise_afresh
from gwcore.local.lean cimport can_be_lean
from gwcore.local.state cimport free_descent, open_descent
from gwcore.objective cimport (
    Sample, evaluate, free_objective, log_value, open_objective, set_smoothing,
)
from gwcore.options cimport AUTO, ICA
from gwcore.outcome cimport Summary
from gwcore.positioning.heights cimport gradient_by_degrees
from gwcore.positioning.packing cimport caller_offset
from gwcore.positioning.profile cimport needs_rows
from gwcore.positioning.search cimport (
    descend_to_position, find_position, has_run_off, is_positioning,
)
from gwcore.search.aids cimport suits_summaries
from gwcore.search.auto cimport find_global_minimum
from gwcore.search.ica cimport compete
from gwcore.search.minima cimport list_alternatives
from gwcore.search.state cimport free_search, open_search, round_down
from gwcore.status cimport (
    AT_INFINITY, IN_PLANE, INTERRUPTED, NO_MEMORY, NOT_SOUGHT, NOT_UNIQUE, SOLVED, STALLED, STOPPED,
    Proof, is_proved,
)
from gwcore.units cimport log_factor, to_caller, to_working, unshift
from gwcore.vectors cimport copy, max_distance
from gwcore.wide.solver cimport is_wide, solve_wide
from gwcore.worst.hamming cimport find_fewest_missed
from gwcore.worst.largest cimport find_least_worst


cdef void describe(Solver* solver, const Sample* sample, Status status) noexcept nogil:
    """Fill the outcome from a sample of the true F, as for a local method."""
    cdef const Instance* instance = solver.objective.instance
    cdef Outcome* outcome = solver.outcome
    cdef Summary* summary = &outcome.summary
    cdef Sample* rounded = solver.descent.trial
    cdef Py_ssize_t k, d = instance.data.d
    cdef double[2] lengths
    to_caller(instance, sample.x, outcome.x)
    # F must be that of the x returned.
    if instance.recentred or instance.length_exponent != 0 or instance.has_heights:
        to_working(instance, outcome.x, solver.descent.work)
        if max_distance(solver.descent.work, sample.x, d) > 0:
            copy(rounded.x, solver.descent.work, d)
            evaluate(&solver.objective, rounded, GRADIENT)
            sample = rounded
    for k in range(d):
        outcome.gradient[k] = unshift(instance, sample.sums.gradient[k], sample.sums.shift, 1)
    if instance.has_heights:
        gradient_by_degrees(instance, sample.x, outcome.x, outcome.gradient)
    elif instance.data.space != PLANE:
        degree_lengths(instance.data.equator, outcome.x[0], lengths)
        outcome.gradient[0] *= lengths[0]
        outcome.gradient[1] *= lengths[1]
    summary.fun = unshift(instance, sample.sums.value, sample.sums.shift, 0)
    summary.log_fun = log_value(&sample.sums) + log_factor(instance)
    summary.lower_bound, summary.gap = 0, 1 if sample.sums.value > 0 else 0
    summary.stationarity = solver.descent.stationarity
    summary.iterations = solver.descent.iterations
    summary.evaluations = solver.objective.evaluations
    summary.gradient_evaluations = solver.objective.gradient_evaluations
    summary.status, summary.proof = status, NOT_SOUGHT
    summary.boxes = summary.alternative_count = summary.notes = 0
    summary.offset, summary.height = caller_offset(instance, sample.sums.offset), 0
    if instance.in_plane:
        summary.notes = IN_PLANE
    if status == STALLED and has_run_off(instance, sample.x):
        summary.proof = AT_INFINITY


cdef bint report_iteration(void* context, const double* x) noexcept nogil:
    """Show the callback the true F at x, without disturbing the solve or its counts."""
    cdef Solver* solver = <Solver*>context
    cdef Objective* objective = &solver.objective
    cdef Sample* sample = solver.descent.probe
    cdef double smoothing = objective.smoothing
    cdef Py_ssize_t values = objective.evaluations, gradients = objective.gradient_evaluations
    copy(sample.x, x, objective.d)
    set_smoothing(objective, 0)
    evaluate(objective, sample, GRADIENT)
    describe(solver, sample, STOPPED)
    set_smoothing(objective, smoothing)
    objective.evaluations = solver.outcome.summary.evaluations = values
    objective.gradient_evaluations = solver.outcome.summary.gradient_evaluations = gradients
    return objective.halted or solver.callback(solver.context, solver.outcome)


cdef void describe_proof(Solver* solver, Proof proof) noexcept nogil:
    cdef Search* search = &solver.search
    cdef Summary* summary = &solver.outcome.summary
    cdef double bound = min(search.lower_bound, search.best_level)
    cdef double factor = log_factor(search.instance)
    summary.proof, summary.boxes = proof, search.boxes
    if search.fills_curve:
        summary.notes |= NOT_UNIQUE
    if bound > -INFINITY:
        summary.gap = fabs(expm1(min(0.0, bound + factor - summary.log_fun)))
        summary.lower_bound = min(exp(round_down(bound + round_down(factor))), DBL_MAX, summary.fun)
        if summary.lower_bound < DBL_MIN:  # a subnormal may have been rounded up
            summary.lower_bound = 0
    if is_proved(proof) and summary.gap > search.gap:
        summary.gap = 0 if search.settled_level == -INFINITY else search.gap  # the rest is rounding


cdef Status solve_globally(Solver* solver, double* start) noexcept nogil:
    cdef Search* search = &solver.search
    cdef Outcome* outcome = solver.outcome
    cdef Py_ssize_t i, count, d = solver.objective.d
    if not open_search(search, &solver.descent):
        return NO_MEMORY
    cdef Proof proof
    if search.instance.criterion == MAX:
        proof = find_least_worst(search, start, outcome.marks)
    elif not search.instance.facts.smooth:
        proof = find_fewest_missed(search, start, outcome.marks)
    elif is_positioning(search.instance) and not suits_summaries(search):
        proof = find_position(search, start)
    else:
        proof = find_global_minimum(search, start)
    cdef Status status = search.ending
    if status < 0:
        return status
    if status != SOLVED:
        proof = NOT_SOUGHT
    elif not is_proved(proof):
        status = search.best_status
    count = list_alternatives(search, outcome.alternatives)
    for i in range(count):
        to_caller(search.instance, outcome.alternatives + i * d, outcome.alternatives + i * d)
    describe(solver, &search.best, status)
    describe_proof(solver, proof)
    outcome.summary.alternative_count = count
    return status


cdef Status solve(
    Solver* solver, const Instance* instance, const Options* options, Watch* watch, Outcome* outcome
) noexcept nogil:
    """Fill the outcome, unless the status is negative."""
    cdef Descent* descent = &solver.descent
    cdef Status status
    if is_wide(instance, options):
        return solve_wide(instance, options, watch, outcome, solver.callback, solver.context)
    solver.objective.lean = (instance.criterion == MAX or not instance.facts.smooth
                             or can_be_lean(instance, options.method))
    if not (open_objective(&solver.objective, instance, options.workers, watch)
            and open_descent(descent, &solver.objective, options)):
        return NO_MEMORY
    solver.outcome = outcome
    if solver.callback != NULL:
        descent.on_iteration, descent.context = report_iteration, solver
    cdef double* start = descent.direction
    if options.x0 == NULL:
        copy(start, instance.centroid, descent.d)
    else:
        to_working(instance, options.x0, start)

    if options.method == AUTO:
        status = solve_globally(solver, start)
    else:
        status = (compete(descent) if options.method == ICA
                  else descend_to_position(descent, start) if needs_rows(instance)
                  else minimise_afresh(descent, start))
        if status >= 0:
            describe(solver, descent.current, status)
    return INTERRUPTED if solver.objective.halted or watch.halted else status


cdef void free_solver(Solver* solver) noexcept nogil:
    free_objective(&solver.objective)
    free_descent(&solver.descent)
    free_search(&solver.search)
