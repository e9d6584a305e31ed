"""Solves and proves a convex problem with p = 2 in many dimensions, with no d × d matrix."""

from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, expm1, fabs, log, log1p
from libc.string cimport memset

from gwcore.instance cimport coordinate_of, default_model
from gwcore.kernels.types cimport ABSOLUTE, LINEX, SQUARED
from gwcore.memory cimport allocate, release
from gwcore.outcome cimport Summary
from gwcore.status cimport (
    INTERRUPTED, ITERATION_LIMIT, NO_MEMORY, NOT_SOUGHT, NOT_UNIQUE, OUT_OF_PRECISION, PROVED,
    SOLVED, STALLED, STOPPED,
)
from gwcore.units cimport log_factor, to_caller, to_working, unshift
from gwcore.vectors cimport clamp, copy, max_distance
from gwcore.wide.descent cimport (
    dominant_row, is_finished, is_lost_in_rounding, start_at_centroid, stationarity, take_step,
)
from gwcore.wide.hull cimport is_few, step_in_hull
from gwcore.wide.proof cimport (
    excess_slope, is_flat, is_within_gap, rounding_share, unproved_share,
)
from gwcore.wide.state cimport Wide, close_wide, open_wide, row_of, weight_at
from gwcore.wide.sweeps cimport measure_rows
from gwcore.wide.vectors cimport long_max_norm

cdef enum:
    MOST_ITERATIONS = 1000
    MOST_IDLE = 12  # steps in a row that show no progress
    TILE = 64

cdef double LEAST_DISTANCE = 1e-140  # below it, squares underflow

cdef struct Run:
    Wide wide
    const Instance* units  # NULL if the rows are the caller's own
    Outcome* outcome
    Callback callback
    void* context


cdef Status measure(Wide* w) noexcept nogil:
    return measure_rows(w)


cdef inline double level_at(const Wide* w) noexcept nogil:
    return log(w.value) + w.shift


cdef void describe(Run* run, Status status) noexcept nogil:
    """Fill the outcome, as for a local method. The gradient is the least subgradient."""
    cdef const Wide* w = &run.wide
    cdef const Instance* units = run.units
    cdef Instance identity
    cdef Summary* summary = &run.outcome.summary
    cdef double* gradient = run.outcome.gradient
    cdef double pull = w.pull * (excess_slope(w) / w.slope) if w.slope > 0 else 0
    cdef Py_ssize_t k
    if units == NULL:
        memset(&identity, 0, sizeof(Instance))
        identity.factor, units = 1, &identity
    else:
        to_caller(units, w.x, run.outcome.x)
    cdef double factor = unshift(units, pull, w.shift, 1)
    if DBL_MIN < factor < DBL_MAX:
        for k in range(w.rows.d):
            gradient[k] = factor * w.gradient[k]
    else:
        for k in range(w.rows.d):
            gradient[k] = unshift(units, pull * w.gradient[k], w.shift, 1)
    memset(summary, 0, sizeof(Summary))
    summary.fun = unshift(units, w.value, w.shift, 0)
    summary.log_fun, summary.gap = level_at(w) + log_factor(units), w.value > 0
    summary.stationarity, summary.iterations = stationarity(w), w.iterations
    summary.evaluations, summary.gradient_evaluations = w.passes, w.gradients
    summary.status, summary.proof, summary.offset = status, NOT_SOUGHT, units.fixed_offset


cdef Status try_data_point(Wide* w) noexcept nogil:
    """Move to a row that draws x to it, unless F is higher there. No step lands on one exactly."""
    cdef Py_ssize_t row = dominant_row(w)
    if row < 0:
        return SOLVED
    cdef double level = level_at(w)
    copy(w.saved, w.x, w.rows.d)
    copy(w.x, row_of(w, row), w.rows.d)
    cdef Status status = measure(w)
    if status != SOLVED or is_finished(w) or level_at(w) <= level + 4 * DBL_EPSILON * fabs(level):
        w.count = 0
        return status
    copy(w.x, w.saved, w.rows.d)
    return measure(w)


cdef Status settle(Wide* w, bint in_rounding) noexcept nogil:
    """Judge a point that no step improves. Rows that almost lie on it then count as doing so."""
    cdef Status status = SOLVED
    if not is_within_gap(w):
        w.near = max(w.near, 0.1 * w.options.gap * w.value / w.pull)
        status = measure(w)
    if status != SOLVED or is_within_gap(w) and (in_rounding or w.options.method == AUTO):
        return status
    return SOLVED if stationarity(w) <= w.options.tol else STALLED


cdef Status arrive(Run* run, Status status) noexcept nogil:
    """End an iteration whose step ended with this status."""
    cdef Wide* w = &run.wide
    w.iterations += 1
    if status == SOLVED:
        status = measure(w)
    if status == SOLVED and not is_finished(w):
        status = try_data_point(w)
    if status == SOLVED and run.callback != NULL:
        describe(run, STOPPED)
        return STOPPED if run.callback(run.context, run.outcome) else SOLVED
    return status


cdef Status begin(Run* run) noexcept nogil:
    cdef Wide* w = &run.wide
    if w.options.x0 == NULL and w.options.maxiter != 0 and is_few(w):
        return arrive(run, step_in_hull(w))
    if w.options.x0 == NULL:
        start_at_centroid(w)
    return measure(w)


cdef Status descend(Run* run) noexcept nogil:
    cdef Wide* w = &run.wide
    cdef double last_slope = INFINITY, least_slope = INFINITY, least_level = INFINITY
    cdef double most_curvature = 0
    cdef Py_ssize_t idle = 0, limit = w.options.maxiter
    cdef Status status = begin(run)
    while status == SOLVED and not is_finished(w):
        if w.iterations >= (MOST_ITERATIONS if limit < 0 else limit):
            return ITERATION_LIMIT
        idle += 1
        # Beside a wild point, only the curvature shows that x is closing in on the others.
        if (excess_slope(w) < 0.7 * least_slope or level_at(w) < least_level - 1e-13
                or w.curvature > 2 * most_curvature):
            idle, least_slope, least_level = 0, excess_slope(w), min(least_level, level_at(w))
            most_curvature = max(most_curvature, w.curvature)
        if idle >= MOST_IDLE or idle > 0 and is_lost_in_rounding(w) or excess_slope(w) == 0:
            return settle(w, is_lost_in_rounding(w))
        status = take_step(w, last_slope)
        last_slope = w.slope
        status = arrive(run, status)
    return status


cdef Status round_to_caller(Run* run) noexcept nogil:
    """F must be that of the x returned."""
    cdef Wide* w = &run.wide
    to_caller(run.units, w.x, w.saved)
    to_working(run.units, w.saved, w.saved)
    if max_distance(w.x, w.saved, w.rows.d) == 0:
        return SOLVED
    copy(w.x, w.saved, w.rows.d)
    return measure(w)


cdef Status solve_rows(Run* run) noexcept nogil:
    cdef Wide* w = &run.wide
    cdef Summary* summary = &run.outcome.summary
    cdef Py_ssize_t i
    w.near = LEAST_DISTANCE
    for i in range(w.rows.n):
        w.total_weight += weight_at(w, i)
    cdef Status status = descend(run), rounding = SOLVED
    if status < 0:
        return status
    cdef bint proved = is_within_gap(w)
    cdef double level = level_at(w), share = unproved_share(w) + rounding_share(w)
    if run.units != NULL:
        rounding = round_to_caller(run)
    if rounding != SOLVED:
        return rounding
    describe(run, status)
    if w.options.method != AUTO or status not in (SOLVED, STALLED):
        return status
    summary.proof = PROVED if proved else OUT_OF_PRECISION
    if share < 1 and w.value > 0:
        summary.gap = fabs(expm1(min(0.0, level + log1p(-share) - level_at(w))))
        share = summary.gap + 8 * DBL_EPSILON * (1 + fabs(summary.log_fun) + fabs(w.shift))
        summary.lower_bound = min(summary.fun, DBL_MAX) * (1 - share)
        if summary.lower_bound < DBL_MIN:  # a subnormal may have been rounded up
            summary.lower_bound = 0
    if proved:
        summary.gap = min(summary.gap, w.options.gap)  # the rest is rounding
        summary.notes = NOT_UNIQUE if is_flat(w) else 0
    return status


cdef void copy_as_rows(const Instance* instance, double* rows) noexcept nogil:
    cdef Py_ssize_t i, k, first = 0, d = instance.data.d
    while first < d:  # in tiles, so that both sides stay in the cache
        for i in range(instance.data.n):
            for k in range(first, min(d, first + TILE)):
                rows[i * d + k] = coordinate_of(&instance.data, i, k)
        first += TILE


cdef Status solve_wide(
    const Instance* instance, const Options* options, Watch* watch, Outcome* outcome,
    Callback callback, void* context,
) noexcept nogil:
    """Solve an instance that is_wide. Fill the outcome, unless the status is negative."""
    cdef Source rows = instance.data.rows
    cdef Model model = default_model()
    cdef Py_ssize_t k, d = rows.d
    cdef Status status = NO_MEMORY
    cdef Run run
    cdef double* x = <double*>allocate(sizeof(double) * (rows.n + 2) * d)
    if x == NULL:
        return NO_MEMORY
    rows.points, rows.row_step, rows.column_step = x + 2 * d, d, 1
    model.loss, model.scale = instance.loss, instance.scale
    if instance.a != 0:
        model.a, model.b = instance.a, 1 / fabs(instance.a)
    if open_wide(&run.wide, &rows, &model, options, watch):
        copy_as_rows(instance, x + 2 * d)
        run.units, run.outcome, run.callback, run.context = instance, outcome, callback, context
        run.wide.x, run.wide.gradient = x, x + d
        if options.x0 != NULL:
            to_working(instance, options.x0, x)
            for k in range(d):
                x[k] = clamp(x[k], instance.low[k], instance.high[k])
        status = solve_rows(&run)
    close_wide(&run.wide)
    release(x)
    return INTERRUPTED if watch.halted else status


cdef bint has_ordinary_goals(const Source* source) noexcept nogil:
    cdef Py_ssize_t i
    cdef double weight
    cdef bint any_weight = False
    for i in range(source.n):
        weight = source.weights[i * source.weight_step]
        any_weight |= weight > 0
        if not (-1e50 < source.radii[i * source.radius_step] <= 0
                and (weight == 0 or 1e-50 < weight < 1e50)):
            return False
    return any_weight


cdef bint solve_wide_in_place(
    const Source* source, const Model* model, const Options* options, Watch* watch, Outcome* outcome
) noexcept nogil:
    """Try the caller's rows where they lie, since packing them costs more than a usual solve.

    Return whether the outcome is filled. Whatever is unusual or wrong is left to `pack`.
    """
    cdef Run run
    cdef Status status = NO_MEMORY
    if model.loss not in (ABSOLUTE, SQUARED, LINEX) or not has_ordinary_goals(source):
        return False
    if open_wide(&run.wide, source, model, options, watch):
        run.units, run.outcome, run.callback = NULL, outcome, NULL
        run.wide.x, run.wide.gradient = outcome.x, outcome.gradient
        if options.x0 != NULL:
            copy(outcome.x, options.x0, source.d)
        status = solve_rows(&run)
    close_wide(&run.wide)
    return (status in (SOLVED, ITERATION_LIMIT) and outcome.summary.proof != OUT_OF_PRECISION
            and not watch.halted and run.wide.farthest > 1e-50
            and long_max_norm(outcome.x, source.d) < 1e50)
