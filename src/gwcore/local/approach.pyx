"""A start for Newton's method on many points, from which one more pass usually ends it."""

from libc.math cimport INFINITY, fabs, sqrt

from gwcore.instance cimport free_instance
from gwcore.kernels.types cimport HESSIAN
from gwcore.local.driver cimport descend
from gwcore.local.kinks cimport has_kinks, is_steep
from gwcore.local.large cimport can_focus, is_large, is_too_wide, minimise_near, narrow
from gwcore.local.matrices cimport diagonalise, solve_definite
from gwcore.local.state cimport look_at, smooth, swap
from gwcore.objective cimport evaluate, log_value, typical_spacing
from gwcore.options cimport NEWTON
from gwcore.quadratic cimport Quadratic, add_quadratic, read_quadratic, scale_quadratic
from gwcore.spaces cimport confine_start
from gwcore.status cimport SOLVED, STALLED
from gwcore.subsets cimport draw_sample
from gwcore.vectors cimport clamp, copy, max_distance, max_norm

cdef enum:
    MOST_LEAPS = 4
    MOST_GUIDED_STEPS = 6


cdef bint open_sample(const Descent* s, Instance* sample) noexcept nogil:
    """From this many, one leap is usually enough."""
    cdef Py_ssize_t n = s.instance.data.n
    return draw_sample(sample, s.instance, min(n // 64 + 300, 32768))


cdef double sampling_error(Descent* s) noexcept nogil:
    """Return three standard errors of a sample's minimum: the gradient's over the curvature."""
    cdef Quadratic model
    cdef double[9] vectors
    cdef double least = INFINITY
    cdef Py_ssize_t k
    read_quadratic(&model, s.current.x, &s.current.sums, s.d)
    diagonalise(&model.matrix[0][0], vectors, 3, s.objective)
    for k in range(s.d):
        least = min(least, fabs(model.matrix[k][k]))
    return min(s.instance.length, 3 * s.current.sums.pull / (least * sqrt(s.instance.data.n)))


cdef double start_from_sample(Descent* s, const Instance* sample, double* x) noexcept nogil:
    """Move x from the centroid to the sample's minimum. Return how far that may be from F's."""
    cdef const Instance* whole = s.instance
    cdef double tol = s.tol, precision = s.precision, reach = whole.length, smoothing = 0
    cdef Py_ssize_t k, iterations = s.iterations
    cdef Status status = STALLED
    cdef int _stage
    if has_kinks(whole) or is_steep(whole):
        smoothing = 0.01 * typical_spacing(s.objective)
    look_at(s, sample, NULL)
    s.tol, s.precision = 1e-3, INFINITY
    for k in range(s.d):
        s.current.x[k] = clamp(x[k], whole.low[k], whole.high[k])
    for _stage in range(4):
        smooth(s, smoothing)
        status = descend(s, reach)
        if status != SOLVED or s.objective.smoothing != smoothing:
            break
        reach = sampling_error(s)
        if not 3 * reach < smoothing:
            break
        smoothing = max(reach, 0.01 * smoothing)
    look_at(s, whole, NULL)
    smooth(s, 0)
    s.tol, s.precision, s.iterations = tol, precision, iterations
    if status != SOLVED or not reach > 0:
        return whole.length
    # If the sample cannot tell its minimum from the centroid, the centroid is the better guess.
    if max_distance(s.current.x, x, s.d) > 0.7 * reach:
        for k in range(s.d):
            x[k] = clamp(s.current.x[k] + s.newton[k], whole.low[k], whole.high[k])
    return reach if smoothing > 0 else max(reach, 0.1 * whole.length)


cdef bint step_to_bottom(const Quadratic* q, Py_ssize_t d, double* x) noexcept nogil:
    cdef double[9] matrix, factor
    cdef double[3] step
    cdef Py_ssize_t j, k
    for k in range(d):
        step[k] = q.slope[k]
        for j in range(d):
            matrix[k * d + j] = q.matrix[k][j]
    if not solve_definite(matrix, factor, step, d, 1e-9 * max_norm(matrix, d * d), NULL):
        return False
    for k in range(d):
        x[k] = q.centre[k] - step[k]
    return True


cdef bint expand_sample(
    Descent* s, const Instance* sample, const double* x, double blur, Quadratic* q
) noexcept nogil:
    """Give Taylor's quadratic. The blur keeps a point from counting for more by lying very near."""
    copy(s.probe.x, x, s.d)
    s.objective.instance, s.objective.query.smoothing = sample, blur
    evaluate(s.objective, s.probe, HESSIAN)
    s.objective.instance, s.objective.query.smoothing = s.instance, 0
    read_quadratic(q, x, &s.probe.sums, s.d)
    return q.shift == 0


cdef double leap(Descent* s, const Instance* sample, double reach, double* x) noexcept nogil:
    """Move x by Newton's step from s.previous, with the sample for the terms of higher order.

    Return about how far from F's minimum that ends, or infinity if the model fails.
    """
    cdef double spacing = typical_spacing(s.objective), step, blur
    cdef double[3] plain, last
    cdef Quadratic rest, model
    cdef int _step
    read_quadratic(&rest, s.previous.x, &s.previous.sums, s.d)
    if rest.shift != 0 or not step_to_bottom(&rest, s.d, plain):
        return INFINITY
    copy(x, plain, s.d)
    step = max_distance(x, rest.centre, s.d)
    if not step < 2 * reach:
        return INFINITY
    if step * step * (s.instance.sharpness + 2 / spacing) > 1e-6 * spacing:
        blur = min(step + 2 * spacing / sqrt(sample.data.n), 0.05 * spacing)
        if not expand_sample(s, sample, rest.centre, blur, &model):
            return INFINITY
        scale_quadratic(&model, -1)
        add_quadratic(&rest, &model)
        for _step in range(MOST_GUIDED_STEPS):
            copy(last, x, s.d)
            if not expand_sample(s, sample, x, blur, &model):
                return INFINITY
            add_quadratic(&model, &rest)
            if not step_to_bottom(&model, s.d, x):
                copy(x, plain, s.d)
                return step
            if max_distance(x, last, s.d) < 0.03 * step:
                break
    # The points that the step passes near are a noise that no sample knows.
    return 0.1 * max_distance(x, plain, s.d) + step / sqrt(s.instance.data.n)


cdef double narrow_for_focus(
    Descent* s, const Instance* sample, double* x, double reach
) noexcept nogil:
    """Spare the pass that would find the first focus too wide."""
    cdef double narrower = 0
    if reach < 0.1 * typical_spacing(s.objective) and is_too_wide(s, sample, x, reach):
        copy(s.current.x, x, s.d)
        confine_start(s.instance, s.current.x)
        narrower = narrow(s, reach)
    if narrower > 0:
        copy(x, s.current.x, s.d)
    return narrower if narrower > 0 else reach


cdef double approach(Descent* s, const Instance* sample, double* x) noexcept nogil:
    """Move x from the centroid towards a minimum. Return how far that may still be."""
    cdef const Instance* whole = s.instance
    if whole.facts.quadratic and whole.p == 2 and whole.least_radius == whole.largest_radius == 0:
        return whole.length  # the centroid is the minimum, and a sample would lead away from it
    cdef double reach = start_from_sample(s, sample, x), error
    cdef double[3] there
    cdef Py_ssize_t k
    cdef int count
    if can_focus(s.instance):
        return narrow_for_focus(s, sample, x, reach)
    if has_kinks(s.instance) or is_steep(s.instance):
        return reach
    for count in range(MOST_LEAPS):
        for k in range(s.d):
            s.current.x[k] = clamp(x[k], s.instance.low[k], s.instance.high[k])
        evaluate(s.objective, s.current, HESSIAN)
        if count > 0 and not log_value(&s.current.sums) <= log_value(&s.previous.sums):
            break
        swap(&s.current, &s.previous)
        error = leap(s, sample, reach, there)
        for k in range(s.d):
            if not s.instance.low[k] < there[k] < s.instance.high[k]:
                error = INFINITY
        if not error < INFINITY or max_distance(there, s.previous.x, s.d) == 0:
            break
        copy(x, there, s.d)
        s.iterations += 1
        if error < 2e-5 * typical_spacing(s.objective):
            s.knows_previous = True
            return reach
    swap(&s.current, &s.previous)  # the lowest pass
    copy(x, s.current.x, s.d)
    s.knows_current = True
    return reach


cdef Status minimise_afresh(Descent* s, const double* start) noexcept nogil:
    """Minimise from the caller's x0, or from the centroid."""
    cdef Instance sample
    cdef double[3] x
    cdef double reach = s.instance.length
    if not (s.method == NEWTON and is_large(s) and s.options.x0 == NULL):
        return minimise_near(s, start, reach)
    copy(x, start, s.d)
    sample.memory = NULL
    if open_sample(s, &sample):
        reach = approach(s, &sample, x)
    free_instance(&sample)
    return minimise_near(s, x, reach)
