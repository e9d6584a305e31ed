"""A solve, and what follows it: the choice of a track, the wild ranges, and the effect of noise."""

from libc.math cimport INFINITY, M_PI, cos, expm1, fabs, ldexp, log, sin, sqrt

from gwcore.evaluation cimport evaluate_terms
from gwcore.instance cimport has_free_offset, is_convex, weight_of
from gwcore.kernels.types cimport PLANE, SUM
from gwcore.memory cimport allocate, carve, release
from gwcore.noise cimport (
    Fit, invert, least_squares_miss, rare_chi_square, rise_of_one_miss, weigh_ranges,
    write_covariance,
)
from gwcore.options cimport AUTO, NEWTON
from gwcore.outcome cimport Callback, Summary
from gwcore.solver cimport solve
from gwcore.status cimport (
    DISBELIEVED, INTERRUPTED, MISFIT, MISSED, NO_MEMORY, NO_SPARE_RANGE, PLAUSIBLE, SOLVED,
    is_proved,
)
from gwcore.units cimport times_power_of_two
from gwcore.vectors cimport copy, fill

# A minimum is plausible if it costs no more than one miss of this many deviations. Under squared
# loss, the true position's own minimum then fails the test in at most 0.13% of fixes.
cdef double PLAUSIBLE_DEVIATIONS = 3
cdef double WILD_SCALES = 3  # at this miss, cauchy gives a range a tenth of its weight
cdef double EARTH_RADIUS = 6371e3

cdef struct Job:
    Solver* solver
    const Instance* instance
    Options options
    Watch* watch
    Outcome* outcome
    Fit fit
    double sigma  # in working units
    double* saved  # d


cdef inline bint is_believing(const Instance* instance) noexcept nogil:
    """Return whether the model weighs its ranges by their misses, and so can give some up."""
    return instance.facts.scaled and instance.facts.smooth and instance.criterion == SUM


cdef Status solve_again(Job* job, const Options* options) noexcept nogil:
    """Solve unseen by the callback, and add to the counts."""
    cdef Summary* summary = &job.outcome.summary
    cdef Summary before = summary[0]
    cdef Callback callback = job.solver.callback
    job.solver.callback = NULL
    cdef Status status = solve(job.solver, job.instance, options, job.watch, job.outcome)
    job.solver.callback = callback
    summary.iterations += before.iterations
    summary.evaluations += before.evaluations
    summary.gradient_evaluations += before.gradient_evaluations
    summary.boxes += before.boxes
    return status


# Following a track.

cdef double separation(const Instance* instance, const double* x, const double* y) noexcept nogil:
    """Return a square of the distance. Any third coordinate on the globe is a height in metres."""
    cdef double total = 0, half = M_PI / 360
    cdef Py_ssize_t k
    if instance.data.space == PLANE and not instance.has_heights:
        for k in range(instance.data.d):
            total += times_power_of_two(x[k] - y[k], -instance.length_exponent) ** 2
        return total
    total = (sin(half * (x[0] - y[0])) ** 2
             + cos(2 * half * x[0]) * cos(2 * half * y[0]) * sin(half * (x[1] - y[1])) ** 2)
    return total + (((x[2] - y[2]) / (2 * EARTH_RADIUS)) ** 2 if instance.data.d > 2 else 0)


cdef Status move_to_nearest(Job* job) noexcept nogil:
    """Make the minimum nearest to x0 the answer, and the best one the first alternative."""
    cdef Outcome* outcome = job.outcome
    cdef Summary* summary = &outcome.summary
    cdef Py_ssize_t i, nearest = -1, d = job.instance.data.d
    cdef double distance, least = separation(job.instance, outcome.x, job.options.x0)
    for i in range(summary.alternative_count):
        distance = separation(job.instance, outcome.alternatives + i * d, job.options.x0)
        if distance < least:
            nearest, least = i, distance
    if nearest < 0:
        return SOLVED
    copy(job.saved, outcome.alternatives + nearest * d, d)
    copy(outcome.alternatives + nearest * d, outcome.alternatives, d)
    copy(outcome.alternatives, outcome.x, d)
    cdef Summary best = summary[0]
    cdef Options there = job.options
    there.method, there.x0, there.maxiter = NEWTON, job.saved, 0
    cdef Status status = solve_again(job, &there)
    summary.status, summary.proof, summary.gap = best.status, best.proof, best.gap
    summary.alternative_count, summary.stationarity = best.alternative_count, best.stationarity
    summary.lower_bound = min(best.lower_bound, summary.fun)
    # F is rounded near an exact fit, by far less than this share of the rise.
    if summary.fun > best.fun * (1 + there.gap) + 1e-12 * there.plausible_rise:
        summary.gap = -expm1(log(summary.lower_bound) - summary.log_fun)
        summary.proof = PLAUSIBLE if is_proved(best.proof) else best.proof
    return status if status < 0 else SOLVED


# Judging the ranges.

cdef Status measure(Job* job) noexcept nogil:
    """Take the misses at the answer, with their directions if there is room, and mark the wild."""
    cdef const Instance* instance = job.instance
    cdef Outcome* outcome = job.outcome
    cdef Fit* fit = &job.fit
    cdef double shift
    cdef Py_ssize_t i
    # The stiffness and the scatter follow the misses, and take the other two rows of terms.
    cdef Status status = evaluate_terms(instance, outcome.x, job.watch, fit.misses, fit.directions,
                                        &shift)
    for i in range(fit.n if status == SOLVED else 0):
        fit.misses[i] = times_power_of_two(fit.misses[i], -instance.length_exponent)
        if fit.marks != NULL:
            outcome.marks[i] = 0
            if fabs(fit.misses[i]) > WILD_SCALES * instance.scale and weight_of(&instance.data, i):
                outcome.marks[i] = MISSED
                outcome.summary.notes |= 0 if instance.facts.convex else DISBELIEVED
    return status


cdef void hold_what_is_fixed(Job* job) noexcept nogil:
    cdef const Instance* instance = job.instance
    cdef Fit* fit = &job.fit
    cdef Py_ssize_t k
    fit.fits_offset, fit.on_bound = has_free_offset(instance) and (
        instance.offset_limits[0] < job.outcome.summary.offset < instance.offset_limits[1]
    ), False
    for k in range(fit.d):
        if instance.lower[k] == instance.upper[k]:
            fill(fit.directions + k * fit.n, 0, fit.n)
        elif instance.bounds != NULL:
            fit.on_bound |= job.outcome.x[k] in (instance.bounds[2 * k], instance.bounds[2 * k + 1])


cdef void judge_misses(Job* job) noexcept nogil:
    """Estimate sigma, or test the misses against it."""
    cdef Fit* fit = &job.fit
    cdef Py_ssize_t i, degrees
    hold_what_is_fixed(job)
    weigh_ranges(fit, 0)
    invert(fit)
    cdef double total = least_squares_miss(fit)
    if job.options.sigma < 0:
        job.sigma = sqrt(total / fit.spare) if fit.spare > 0 else INFINITY
        job.outcome.summary.notes |= 0 if fit.spare > 0 else NO_SPARE_RANGE
        return
    degrees = fit.spare
    for i in range(0 if fit.marks == NULL else fit.n):
        if fit.marks[i]:
            total += weight_of(&job.instance.data, i) * fit.misses[i] * fit.misses[i]
            degrees += 1
    if sqrt(total / rare_chi_square(degrees)) > job.sigma:
        job.outcome.summary.notes |= MISFIT


cdef void describe_error(Job* job) noexcept nogil:
    cdef const Instance* instance = job.instance
    cdef Fit* fit = &job.fit
    cdef Py_ssize_t k, d = fit.d
    if not instance.facts.quadratic:
        weigh_ranges(fit, job.sigma)
        invert(fit)
    for k in range(d):
        if instance.lower[k] == instance.upper[k]:  # no range measures it, but it is known
            fit.openness[k * d + k] = 0
    write_covariance(fit, ldexp(job.sigma, instance.length_exponent), job.outcome.covariance)


cdef Status admit_plausible_minima(Job* job) noexcept nogil:
    """Estimate the noise from a first answer, and search again with it."""
    cdef Status status = measure(job)
    if status != SOLVED:
        return status
    judge_misses(job)
    if not 0 < job.sigma < INFINITY:
        return SOLVED
    # An estimate from few misses may be far too low. This follows Student's t from 5 degrees up.
    cdef double degrees = job.fit.spare, doubt = 1 + 2.5 / degrees + 4 / (degrees * degrees)
    job.options.plausible_rise = rise_of_one_miss(
        job.instance, doubt * PLAUSIBLE_DEVIATIONS * job.sigma
    )
    if job.options.maxiter >= 0:
        job.options.maxiter -= job.outcome.summary.iterations
    status = solve_again(job, &job.options)
    return status if status < 0 else SOLVED


cdef Status run(Job* job) noexcept nogil:
    cdef const Instance* instance = job.instance
    cdef Options* options = &job.options
    cdef bint seeks_minima = options.method == AUTO and not is_convex(instance)
    if options.sigma > 0:
        job.sigma = ldexp(options.sigma, -instance.length_exponent)
        job.sigma /= sqrt(ldexp(1, instance.weight_exponent))
        options.plausible_rise = rise_of_one_miss(instance, PLAUSIBLE_DEVIATIONS * job.sigma)
    cdef Status status = solve(job.solver, instance, options, job.watch, job.outcome)
    if status < 0:
        return status
    seeks_minima &= status == SOLVED
    status = admit_plausible_minima(job) if seeks_minima and options.sigma < 0 else SOLVED
    # Without a sigma all alternatives tie, and the search has chosen the nearest already.
    if status == SOLVED and options.track and options.x0 != NULL and options.sigma != 0:
        status = move_to_nearest(job)
    if status == SOLVED:
        status = measure(job)
    if status == SOLVED and options.sigma != 0:
        judge_misses(job)
        describe_error(job)
    if job.solver.objective.halted:
        return INTERRUPTED
    return <Status>job.outcome.summary.status if status == SOLVED else status


cdef Status solve_fix(
    Solver* solver, const Instance* instance, const Options* options, Watch* watch, Outcome* outcome
) noexcept nogil:
    """As `solve`, but also for sigma and track. A sigma needs room for a covariance, and under a
    loss with a scale, for marks."""
    cdef bint marks_wild = is_believing(instance) and outcome.marks != NULL
    if options.sigma == 0 and not marks_wild:
        return solve(solver, instance, options, watch, outcome)
    cdef Py_ssize_t n = instance.data.n, d = 0 if options.sigma == 0 else instance.data.d
    cdef double* memory = <double*>allocate(sizeof(double) * ((3 + d) * n + d * (4 * d + 3)))
    if memory == NULL:
        return NO_MEMORY
    cdef double* arena = memory
    cdef Job job
    cdef Fit* fit = &job.fit
    job.solver, job.instance, job.options = solver, instance, options[0]
    job.watch, job.outcome = watch, outcome
    fit.objective, fit.n, fit.d = &solver.objective, n, d
    fit.marks = outcome.marks if marks_wild else NULL
    fit.misses = carve(&arena, 3 * n)
    fit.stiffness, fit.scatter = fit.misses + n, fit.misses + 2 * n
    fit.directions = carve(&arena, d * n) if d > 0 else NULL
    fit.inverse, fit.openness = carve(&arena, d * d), carve(&arena, d * d)
    fit.work, job.saved = carve(&arena, 2 * d * (d + 1)), arena
    cdef Status status = run(&job)
    release(memory)
    return status
