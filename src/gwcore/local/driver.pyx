"""The one iteration behind every local method: the paper's Algorithm 1, with safeguards."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY

from gwcore.kernels.types cimport Wanted
from gwcore.local.directions cimport choose_direction, forget, learn, wanted_by
from gwcore.local.line_search cimport Move, search_line
from gwcore.local.optimality cimport (
    Verdict, escape, examine, gradient_is_small, hold_active_bounds, jump_to_data_point,
)
from gwcore.local.state cimport count_iteration, out_of_iterations
from gwcore.objective cimport evaluate
from gwcore.options cimport GAUSS_NEWTON, NEWTON, WEISZFELD
from gwcore.status cimport INTERRUPTED, ITERATION_LIMIT, SOLVED, STALLED, STOPPED
from gwcore.vectors cimport fill, max_distance, max_norm


cdef inline Py_ssize_t iteration_limit(const Descent* s) noexcept nogil:
    """Return when one descent gives up. Weiszfeld and Gauss-Newton converge only linearly."""
    cdef Py_ssize_t limit = 2000 if s.method in (WEISZFELD, GAUSS_NEWTON) else 200
    return max(limit + 10 * s.d, s.maxiter // 4)


cdef inline Move take_step(Descent* s, Wanted wanted) noexcept nogil:
    cdef double step = choose_direction(s), least = DBL_EPSILON * s.instance.length
    if s.objective.smoothing > 0:
        least = 1e-10 * s.objective.smoothing
    # So short a step comes from the infinite curvature on a kink, or from rounding.
    if not step * max_norm(s.direction, s.d) > 0.01 * least:
        return Move(0, False, False)
    # The model behind a full Newton step is worth more than an exact minimum along the line.
    return search_line(s, step, 0.9 if s.method == NEWTON else s.options.curvature, wanted)


cdef Status descend(Descent* s, double radius) noexcept nogil:
    """Descend from s.current.x at the objective's present smoothing.

    A jump to a data point that is a minimum ends the descent, as does a verified minimum.
    """
    cdef Wanted wanted = wanted_by(s.method)
    cdef Py_ssize_t limit = s.iterations + iteration_limit(s), inexact = 0
    cdef double worth_examining = INFINITY, distance
    cdef bint stuck = False, limited
    cdef Verdict verdict
    cdef Move move
    s.radius = radius
    fill(s.held, 0, s.d)
    forget(s)
    evaluate(s.objective, s.current, wanted)
    while not s.objective.halted:
        if hold_active_bounds(s):
            forget(s)
        limited = s.iterations >= limit or out_of_iterations(s)
        verdict = Verdict(False, False, False, 0)
        if s.method == NEWTON or stuck or limited or (
            s.stationarity <= worth_examining and gradient_is_small(s)
        ):
            verdict = examine(s)
            worth_examining = 0.2 * s.stationarity

        if verdict.least_curvature < 0 and (verdict.stationary or verdict.on_ridge or stuck) and (
            escape(s, verdict.least_curvature)
        ):
            evaluate(s.objective, s.current, wanted)
            if limited:
                return ITERATION_LIMIT
            forget(s)
            stuck, worth_examining = False, INFINITY
        elif verdict.stationary and (verdict.precise or stuck or limited):
            return INTERRUPTED if s.objective.halted else SOLVED
        elif limited or stuck:
            return STALLED if stuck else ITERATION_LIMIT
        else:
            move = take_step(s, wanted)
            inexact += not move.wolfe
            if move.step == 0:
                stuck = s.inverse_is_fresh or inexact > 5
                forget(s)
                continue
            stuck = inexact > 5  # line searches keep failing: this is a kink
            learn(s, move.step)
            distance = max_distance(s.current.x, s.previous.x, s.d)
            s.radius = 4 * distance if move.shortened else max(s.radius, 4 * distance)
            if s.method != NEWTON and s.method != GAUSS_NEWTON:
                s.radius = max(s.radius, radius)
            if move.shortened and s.objective.smoothing == 0 and jump_to_data_point(s):
                return STOPPED if count_iteration(s, s.current.x) else SOLVED
        if count_iteration(s, s.current.x):
            return STOPPED
    return INTERRUPTED
