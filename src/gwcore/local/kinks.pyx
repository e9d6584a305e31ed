"""Finds a local minimum of the true F, following a shrinking smoothing where F has kinks."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY

from gwcore.instance cimport is_convex
from gwcore.kernels.types cimport APEX, GRADIENT, VALUE, Query, Sums
from gwcore.local.driver cimport descend
from gwcore.local.optimality cimport jump_to_data_point
from gwcore.local.state cimport MOST_VALLEY, out_of_iterations, smooth, swap
from gwcore.objective cimport evaluate, log_value, typical_spacing, value_noise
from gwcore.options cimport NEWTON, WEISZFELD
from gwcore.spaces cimport advance, confine_start, displacement, resolution, separation
from gwcore.status cimport INTERRUPTED, ITERATION_LIMIT, SOLVED, STALLED, STOPPED
from gwcore.units cimport times_power_of_two
from gwcore.vectors cimport copy, dot, max_norm

cdef double SHRINK = 0.1

cdef enum:
    LEG = 20  # iterations between two leaps along a valley
    MOST_LEGS = 60
    MOST_LEAPING = 16  # dimensions


cdef inline bint must_end(const Descent* s, Status status) noexcept nogil:
    return (status == STOPPED or s.objective.halted
            or status == ITERATION_LIMIT and out_of_iterations(s))


cdef inline double finest_smoothing(Descent* s) noexcept nogil:
    """Return the width below which doubles cannot resolve a rounded kink."""
    return 64 * max(resolution(s.instance, s.current.x), DBL_EPSILON * typical_spacing(s.objective))


cdef bint stands_for_true_minimum(
    Descent* s, double smoothing, double moved, double enough
) noexcept nogil:
    """Judge a smoothed minimum, which lies `moved` from the one before."""
    cdef const Query* query = &s.objective.query
    enough = max(enough, 1000 * finest_smoothing(s))
    if query.p != s.instance.p and s.instance.p < 1e10:
        return False
    # While a is softened, unequal weights move the minimum by up to 700 ε.
    return smoothing <= enough and (query.a == s.instance.a or moved <= 20 * enough)


cdef void note_valley(Descent* s) noexcept nogil:
    """Keep the Hessian of a descent that has just ended. A data point has none."""
    cdef const Sums* sums = &s.current.sums
    if s.method != NEWTON or s.d > MOST_VALLEY or s.objective.query.wanted == APEX:
        return
    s.valley.is_known, s.valley.force = True, sums.pull + sums.spring
    copy(s.valley.x, s.current.x, s.d)
    copy(s.valley.held, s.held, s.d)
    copy(s.valley.hessian, sums.extra, s.d * s.d)


cdef void note_valley_at_apex(Descent* s) noexcept nogil:
    """A cone that only just holds the others' pull, in s.work, may be the end of a segment."""
    cdef double square = dot(s.work, s.work, s.d), cone = s.current.sums.extra[0]
    cdef Py_ssize_t j, k
    if s.instance.p != 2 or s.d > MOST_VALLEY or not square > (1 - 1e-9) * cone * cone:
        return
    s.valley.is_known, s.valley.force = True, s.current.sums.pull
    copy(s.valley.x, s.current.x, s.d)
    for k in range(s.d):
        s.valley.held[k] = 0
        for j in range(k + 1):
            s.valley.hessian[k * s.d + j] = ((j == k) - s.work[j] * s.work[k] / square) * (
                s.valley.force / s.instance.length
            )


cdef void keep_lower(Descent* s, const double* x) noexcept nogil:
    """Move s.current to x unless F is higher there."""
    copy(s.trial.x, x, s.d)
    evaluate(s.objective, s.trial, GRADIENT)
    if log_value(&s.trial.sums) <= log_value(&s.current.sums) + 4 * DBL_EPSILON:
        swap(&s.current, &s.trial)


cdef Status follow_valley(Descent* s, double radius) noexcept nogil:
    """Newton's straight steps crawl along a narrow valley that curves, such as a kink on a sphere.

    So leap further along the last leg's chord, descend back into the valley, and keep what gains.
    """
    cdef double[MOST_LEAPING] here, back
    cdef double level, stride = 0
    cdef Py_ssize_t maxiter = s.maxiter
    cdef Status status = ITERATION_LIMIT
    cdef int _leg
    for _leg in range(MOST_LEGS):
        level = log_value(&s.current.sums)
        copy(here, s.current.x, s.d)
        if stride > 0:
            advance(s.instance, s.current.x, here, back, -stride)
        s.maxiter = s.iterations + LEG if maxiter < 0 else min(s.iterations + LEG, maxiter)
        status = descend(s, radius)
        s.maxiter = maxiter
        if stride > 0 and not log_value(&s.current.sums) < level:
            copy(s.current.x, here, s.d)
            evaluate(s.objective, s.current, GRADIENT)
            stride, status = 0, status if status in (STOPPED, INTERRUPTED) else ITERATION_LIMIT
        else:
            displacement(s.instance, back, s.current.x, here)
            stride = 1.5
        if status != ITERATION_LIMIT or must_end(s, status):
            break
    return status


cdef Status follow_smoothing(Descent* s, double smoothing, double radius) noexcept nogil:
    """Solve at ever smaller ε, and leave the true F in s.current.

    On a kink the minimum x(ε) is nearly linear in ε, so each drift predicts the next.
    """
    cdef double* minimum = s.path
    cdef double* drift = s.path + s.d  # back to the minimum before
    cdef double enough = 0.1 * s.tol * typical_spacing(s.objective), last = enough, moved
    cdef bint tracking = False, solved = False, try_exact = not has_kinks(s.instance)
    cdef int failures = 0
    cdef Status status
    if s.instance.sharpness != 0:
        last = min(last, 0.01 / s.instance.sharpness)
    try_exact &= smoothing * s.instance.sharpness > 1
    smoothing = max(smoothing, 10 * finest_smoothing(s))
    while True:
        if try_exact and smoothing * s.instance.sharpness <= 1:
            try_exact = False
            smooth(s, 0)
            status = descend(s, radius)
            s.ended_smooth = status == SOLVED
            if status == SOLVED or must_end(s, status):
                return status
        smooth(s, smoothing)
        status = descend(s, radius)
        if (status == ITERATION_LIMIT and s.method == NEWTON and s.d <= MOST_LEAPING
                and not solved and not must_end(s, status)):
            status = follow_valley(s, radius)
        if must_end(s, status) or solved and status != SOLVED:
            break
        if status == SOLVED:
            if smoothing < 1e-3 * s.instance.length and (
                smoothing > 1e-5 * s.instance.length or not s.valley.is_known
            ):
                note_valley(s)
            # On a plateau the last Newton step is long, and could cross a kink.
            if max_norm(s.newton, s.d) <= max(smoothing, 10 * enough):
                advance(s.instance, s.current.x, s.current.x, s.newton, 1)
            moved = separation(s.instance, s.current.x, minimum) if tracking else INFINITY
            tracking = moved < 1000 * smoothing
            displacement(s.instance, drift, s.current.x, minimum if tracking else s.current.x)
            copy(minimum, s.current.x, s.d)
            solved = stands_for_true_minimum(s, smoothing, moved, enough)
        tracking, failures = status == SOLVED, 0 if status == SOLVED else failures + 1
        if smoothing < 1e-3 * s.instance.length and jump_to_data_point(s):
            return SOLVED
        if smoothing <= last or SHRINK * smoothing < finest_smoothing(s) or failures == 3:
            break
        if tracking:
            advance(s.instance, s.current.x, minimum, drift, -SHRINK)
        radius, smoothing = 3 * smoothing, SHRINK * smoothing

    smooth(s, 0)
    solved &= status != STOPPED
    if solved:
        copy(s.current.x, minimum, s.d)
    evaluate(s.objective, s.current, GRADIENT)
    if solved:
        advance(s.instance, drift, minimum, drift, -SHRINK / (1 - SHRINK))
        keep_lower(s, drift)
    return SOLVED if solved else STALLED if status == SOLVED else status


cdef Status minimise_with_kinks(Descent* s, double smoothing, double reach) noexcept nogil:
    cdef double* start = s.path + 2 * s.d
    cdef double level, slack
    cdef Status status = STALLED
    cdef int _attempt
    copy(start, s.current.x, s.d)
    evaluate(s.objective, s.current, VALUE)
    level = log_value(&s.current.sums)
    for _attempt in range(3):
        copy(s.current.x, start, s.d)
        status = follow_smoothing(s, smoothing, reach)
        if log_value(&s.current.sums) <= level:
            break
        if status != SOLVED or (
            separation(s.instance, s.current.x, start) <= s.tol * typical_spacing(s.objective)
        ):
            keep_lower(s, start)
            break
        slack = s.tol + value_noise(&s.current.sums) / s.current.sums.value
        if is_convex(s.instance) or log_value(&s.current.sums) <= level + slack:
            break
        smoothing, reach = 1e-3 * smoothing, smoothing  # the smoothing filled in the start's basin
    return status


cdef bint fits_exactly(Descent* s) noexcept nogil:
    """Return whether every residual is within rounding of 0, which no point can beat."""
    copy(s.trial.x, s.current.x, s.d)
    s.objective.query.slack = finest_smoothing(s)
    evaluate(s.objective, s.trial, VALUE)
    s.objective.query.slack = 0
    return s.trial.sums.value == 0


cdef Status minimise(Descent* s, const double* start, double reach) noexcept nogil:
    """Descend from `start`, which is thought to lie within `reach` of a minimum.

    Whatever the status, s.current ends as the best point, with the true F and its gradient.
    """
    cdef const Instance* instance = s.instance
    cdef double smoothing = times_power_of_two(s.options.smoothing, -instance.length_exponent)
    cdef Status status
    copy(s.current.x, start, s.d)
    confine_start(instance, s.current.x)
    smooth(s, 0)
    s.ended_smooth = s.valley.is_known = False
    if smoothing > 0:
        status = minimise_with_kinks(s, min(smoothing, instance.length), reach)
    elif has_kinks(instance) or is_steep(instance):
        status = minimise_with_kinks(s, 0.03 * reach, reach)
    elif s.method == WEISZFELD:  # always smoothed, as in the paper
        status = minimise_with_kinks(s, 1e-3 * reach, reach)
    else:
        status = descend(s, reach)
        s.ended_smooth = status == SOLVED
        if status == SOLVED:
            note_valley(s)
        if status != SOLVED and not must_end(s, status):
            if jump_to_data_point(s):
                status = SOLVED
            else:
                status = minimise_with_kinks(s, 1e-3 * reach, reach)
    if status == SOLVED and not s.valley.is_known and s.objective.query.wanted == APEX:
        note_valley_at_apex(s)
    if status != SOLVED and not must_end(s, status) and fits_exactly(s):
        status = SOLVED
    return INTERRUPTED if s.objective.halted else status
