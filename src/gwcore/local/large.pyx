"""Newton's method on many points: it starts from a sample, and follows kinks on a few of them."""

from libc.math cimport INFINITY, fabs, pow, sqrt

from gwcore.instance cimport free_instance, has_free_offset
from gwcore.kernels.regions cimport JERK, Region, region_of
from gwcore.kernels.types cimport PLANE, SUM, Sums
from gwcore.local.driver cimport descend
from gwcore.local.kinks cimport has_kinks, is_steep, minimise
from gwcore.local.matrices cimport diagonalise
from gwcore.local.state cimport smooth
from gwcore.objective cimport typical_spacing, value_noise
from gwcore.options cimport NEWTON
from gwcore.quadratic cimport Quadratic, add_quadratic, read_quadratic
from gwcore.status cimport INTERRUPTED, SOLVED, STALLED
from gwcore.subsets cimport draw_sample, set_kinks_aside
from gwcore.vectors cimport clamp, copy, max_distance, max_norm

cdef enum:
    LEAST_LARGE = 2000
    FEW = 128  # points on which a pass costs little more than its overhead


cdef bint is_large(const Descent* s) noexcept nogil:
    """A caller who watches or limits the iterations gets the plain ones."""
    cdef const Instance* instance = s.instance
    return (instance.data.n >= LEAST_LARGE and 2 <= s.d <= 3 and s.on_iteration == NULL
            and s.maxiter < 0 and s.options.smoothing == 0 and instance.data.space == PLANE
            and instance.criterion == SUM and not has_free_offset(instance))


cdef bint can_focus(const Instance* instance) noexcept nogil:
    """Return whether F has kinks, and each belongs to one point. Sharp bends have no place."""
    return (has_kinks(instance) and not is_steep(instance)
            and fabs(instance.a) * instance.length < 30
            and (1.2 <= instance.p <= 20 or instance.p == 1 or instance.p == INFINITY))


cdef inline void look_at(Descent* s, const Instance* instance, const Folded* folded) noexcept nogil:
    s.instance = s.objective.instance = instance
    s.objective.folded = folded


cdef void fold(Focus* focus, const double* x, const Sums* sums, Py_ssize_t d) noexcept nogil:
    cdef Folded* folded = &focus.folded
    cdef const Folded* outer = focus.outer_folded
    read_quadratic(&folded.taylor, x, sums, d)
    folded.pull, folded.push, folded.leverage, folded.spring = (
        sums.pull, sums.push, sums.leverage, sums.spring
    )
    if outer != NULL:
        add_quadratic(&folded.taylor, &outer.taylor)
        folded.pull += outer.pull
        folded.push += outer.push
        folded.leverage += outer.leverage
        folded.spring += outer.spring


cdef bint enter_focus(Descent* s, Focus* focus, const double* x, double half) noexcept nogil:
    """Let the descent see only the box of this half-width around x, if few kinks cross it."""
    cdef const Instance* instance = s.instance
    cdef const Sums* sums = &s.probe.sums
    cdef Region region = region_of(0, half, half * pow(s.d, 1 / instance.p), 0)
    cdef Py_ssize_t k
    typical_spacing(s.objective)  # while it is still that of all points
    smooth(s, 0)
    copy(s.probe.x, x, s.d)
    focus.kinked.memory = NULL
    if not set_kinks_aside(s.objective, instance, s.probe, &region, &focus.kinked,
                           instance.data.n // 3) or sums.shift != 0:
        free_instance(&focus.kinked)
        return False
    focus.outer_instance, focus.outer_folded = instance, s.objective.folded
    fold(focus, x, sums, s.d)
    focus.jerk = sums.extra[JERK] + max_norm(sums.extra, s.d * s.d) * (
        instance.sharpness + (1 / half if 1 < instance.p < 2 else 0)
    )
    for k in range(s.d):
        focus.low[k] = max(x[k] - half, instance.lower[k])
        focus.high[k] = min(x[k] + half, instance.upper[k])
    focus.kinked.lower = focus.kinked.low = focus.low
    focus.kinked.upper = focus.kinked.high = focus.high
    focus.kinked.bounds = focus.low  # only whether there are any is read
    look_at(s, &focus.kinked, &focus.folded)
    return True


cdef void leave_focus(Descent* s, Focus* focus) noexcept nogil:
    look_at(s, focus.outer_instance, focus.outer_folded)
    free_instance(&focus.kinked)


cdef bint is_on_rim(const Descent* s, const Focus* focus) noexcept nogil:
    """Return whether the focus, and not a bound outside it, may be what holds s.current."""
    cdef Py_ssize_t k
    cdef double margin
    for k in range(s.d):
        margin = 0.01 * (focus.high[k] - focus.low[k])
        if s.instance.lower[k] < focus.low[k] and s.current.x[k] <= focus.low[k] + margin:
            return True
        if s.instance.upper[k] > focus.high[k] and s.current.x[k] >= focus.high[k] - margin:
            return True
    return False


cdef inline Status descend_smoothed(Descent* s, double smoothing, double radius) noexcept nogil:
    smooth(s, smoothing)
    return descend(s, radius)


cdef Status zoom(Descent* s, double half, bint is_outermost) noexcept nogil:
    """Minimise from s.current.x, thought to be within `half` of a minimum, in ever smaller boxes.

    A focus that keeps too many points, or starts as wide as the last, is narrowed by a descent on
    the smoothed F. Each is made again until Taylor's error is below the tolerance.
    """
    cdef double spacing = typical_spacing(s.objective), moved, error
    cdef double[3] centre
    cdef bint too_wide = not is_outermost or half > 0.1 * spacing
    cdef Focus focus
    cdef Status status
    cdef int _round
    for _round in range(12 if s.instance.data.n > FEW else 0):
        if too_wide:
            if half < 1e-7 * spacing or descend_smoothed(s, half / 8, half) != SOLVED:
                break
            half *= max(0.04, 1.5 / sqrt(s.instance.data.n))
        copy(centre, s.current.x, s.d)
        too_wide = not enter_focus(s, &focus, centre, half)
        if too_wide:
            continue
        status = zoom(s, half, False)
        leave_focus(s, &focus)
        if status != SOLVED:
            break
        moved = max_distance(s.current.x, centre, s.d)
        error = focus.jerk * moved * moved / s.current.sums.pull
        if is_on_rim(s, &focus):
            half *= 3
        elif not (error > clamp(s.tol, 1e-13, 1e-9)
                  or focus.jerk * moved**3 > 10 * value_noise(&s.current.sums)):
            return SOLVED
        else:
            half = max(min(error * spacing, 0.1 * half),
                       min(half, 30 * spacing / s.instance.data.n))
    copy(centre, s.current.x, s.d)
    return minimise(s, centre, half)


cdef Status minimise_near(Descent* s, const double* start, double reach) noexcept nogil:
    """As minimise, for any method and size."""
    cdef Py_ssize_t k
    cdef Status status
    s.extrapolated = False
    if not (s.method == NEWTON and is_large(s)):
        return minimise(s, start, reach)
    if not can_focus(s.instance):
        # The third derivative of a scaled loss is not steady enough.
        s.may_extrapolate = not (has_kinks(s.instance) or s.instance.facts.scaled)
        status = minimise(s, start, reach)
        s.may_extrapolate = False
        return status
    for k in range(s.d):
        s.current.x[k] = clamp(start[k], s.instance.low[k], s.instance.high[k])
    status = zoom(s, min(reach, 0.25 * s.instance.length), True)
    return INTERRUPTED if s.objective.halted else status


cdef bint open_sample(const Descent* s, Instance* sample) noexcept nogil:
    """From this many, two steps of Newton's method usually reach the tolerance."""
    cdef Py_ssize_t n = s.instance.data.n
    return draw_sample(sample, s.instance, min(n // 64 + 400, 32768))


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
        status = descend_smoothed(s, smoothing, reach)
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
        reach = start_from_sample(s, &sample, x)
    free_instance(&sample)
    return minimise_near(s, x, reach)
