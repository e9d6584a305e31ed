"""The one iteration behind every local method: the paper's Algorithm 1, with safeguards."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY

from gwcore.ellipsoid cimport face_downhill
from gwcore.kernels.types cimport Wanted
from gwcore.local.directions cimport choose_direction, forget, learn, wanted_by
from gwcore.local.lean cimport lean_method
from gwcore.local.line_search cimport Move, search_line
from gwcore.local.optimality cimport (
    Verdict, escape, examine, extrapolate, gradient_is_small, hold_active_bounds,
    jump_to_data_point,
)
from gwcore.local.state cimport count_iteration, out_of_iterations
from gwcore.objective cimport evaluate
from gwcore.options cimport GAUSS_NEWTON, NEWTON, WEISZFELD
from gwcore.spaces cimport is_at_tip, separation
from gwcore.status cimport INTERRUPTED, ITERATION_LIMIT, SOLVED, STALLED, STOPPED
from gwcore.vectors cimport fill, max_norm

# What the safeguards remember during one descent.
cdef struct Run:
    Wanted wanted
    Py_ssize_t first_iteration
    Py_ssize_t last_iteration
    double first_radius
    double worth_examining  # the stationarity at which a Hessian is next worth its pass
    int inexact  # line searches that missed the Wolfe conditions
    bint stuck
    Status status  # once the test says END

cdef enum Next:
    STEP
    ESCAPED  # from a saddle, which was this iteration's move
    END


cdef Status descend(Descent* s, double radius) noexcept nogil:
    """Descend from s.current.x at the objective's present smoothing."""
    cdef Run run = begin(s, radius)  # H = I
    cdef Next next_move
    cdef Move move
    cdef double step
    while not s.objective.halted:
        next_move = test(s, &run)  # stop if g is small
        if next_move == END:
            return run.status
        if next_move == STEP:
            step = choose_direction(s)  # d = −H·g
            move = take_step(s, &run, step)  # x += α·d, under the Wolfe conditions
            if restarts_after_failure(s, &run, move):
                continue
            learn(s, move.step)  # update H
            adapt_radius(s, &run, move)
            if ends_on_data_point(s, move):
                return STOPPED if count_iteration(s, s.current.x) else SOLVED
        if count_iteration(s, s.current.x):
            return STOPPED
    return INTERRUPTED


cdef inline Run begin(Descent* s, double radius) noexcept nogil:
    if s.objective.lean:
        s.method = lean_method(s.instance, s.method)
    # Weiszfeld and Gauss-Newton converge only linearly.
    cdef Py_ssize_t limit = 2000 if s.method in (WEISZFELD, GAUSS_NEWTON) else 200
    limit += 10 * (min(s.d, 200) if s.objective.lean else s.d)
    cdef Run run = Run(wanted_by(s.method), s.iterations, s.iterations + max(limit, s.maxiter // 4),
                       radius, INFINITY, 0, False, SOLVED)
    s.radius = radius
    fill(s.held, 0, s.d)
    forget(s)
    if not s.knows_current:
        evaluate(s.objective, s.current, run.wanted)
    run.first_iteration -= s.knows_previous
    s.knows_previous = s.knows_current = False
    return run


cdef inline Next test(Descent* s, Run* run) noexcept nogil:
    """End at a verified minimum, or when no more can be done. Leave a saddle or a ridge."""
    cdef bint limited = s.iterations >= run.last_iteration or out_of_iterations(s)
    respect_bounds(s, run)
    cdef Verdict verdict = examine_if_due(s, run, limited)
    if leaves_saddle(s, run, verdict):
        run.status = ITERATION_LIMIT
        return END if limited else ESCAPED
    if verdict.stationary and (verdict.precise or run.stuck or limited) or (
        s.may_extrapolate and s.iterations > run.first_iteration and extrapolate(s, verdict)
    ):
        run.status = INTERRUPTED if s.objective.halted else SOLVED
        return END
    run.status = STALLED if run.stuck else ITERATION_LIMIT
    return END if limited or run.stuck else STEP


cdef inline void respect_bounds(Descent* s, const Run* run) noexcept nogil:
    if is_at_tip(s.instance, s.current.x) and (
        face_downhill(s.instance, s.current.x, s.current.sums.gradient)
    ):
        evaluate(s.objective, s.current, run.wanted)
        forget(s)
    if hold_active_bounds(s):
        forget(s)


cdef inline Verdict examine_if_due(Descent* s, Run* run, bint limited) noexcept nogil:
    """Only Newton's method has the Hessian for free."""
    if not (s.method == NEWTON or run.stuck or limited
            or s.stationarity <= run.worth_examining and gradient_is_small(s)):
        return Verdict(False, False, False, 0)
    run.worth_examining = 0.2 * s.stationarity
    return examine(s)


cdef inline bint leaves_saddle(Descent* s, Run* run, Verdict verdict) noexcept nogil:
    if not (verdict.least_curvature < 0 and (verdict.stationary or verdict.on_ridge or run.stuck)
            and escape(s, verdict.least_curvature)):
        return False
    evaluate(s.objective, s.current, run.wanted)
    forget(s)
    run.stuck, run.worth_examining, run.first_iteration = False, INFINITY, s.iterations + 1
    return True


cdef inline Move take_step(Descent* s, const Run* run, double step) noexcept nogil:
    cdef double least = DBL_EPSILON * s.instance.length
    if s.objective.smoothing > 0:
        least = 1e-10 * s.objective.smoothing
    # So short a step comes from the infinite curvature on a kink, or from rounding.
    if not step * max_norm(s.direction, s.d) > 0.01 * least:
        return Move(0, False, False)
    # The model behind a full Newton step is worth more than an exact minimum along the line.
    return search_line(s, step, 0.9 if s.method == NEWTON else s.options.curvature, run.wanted)


cdef inline bint restarts_after_failure(Descent* s, Run* run, Move move) noexcept nogil:
    """Where nothing lower was found, try once more from H = I. Repeated trouble is a kink."""
    run.inexact += not move.wolfe
    if not move.wolfe:  # s.previous may no longer be the last iterate
        run.first_iteration = s.iterations + 1
    run.stuck = run.inexact > 5 or move.step == 0 and s.inverse_is_fresh
    if move.step == 0:
        forget(s)
    return move.step == 0


cdef inline void adapt_radius(Descent* s, const Run* run, Move move) noexcept nogil:
    cdef double distance = separation(s.instance, s.current.x, s.previous.x)
    s.radius = 4 * distance if move.shortened else max(s.radius, 4 * distance)
    if s.method != NEWTON and s.method != GAUSS_NEWTON:
        s.radius = max(s.radius, run.first_radius)


cdef inline bint ends_on_data_point(Descent* s, Move move) noexcept nogil:
    """A step that overshot may have crossed the tip of a point's cone."""
    return move.shortened and s.objective.smoothing == 0 and jump_to_data_point(s)
