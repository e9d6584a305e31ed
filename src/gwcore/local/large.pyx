"""Newton's method on many points, which follows kinks on a few of them."""

from libc.math cimport INFINITY, fabs, pow, sqrt

from gwcore.instance cimport free_instance, has_free_offset
from gwcore.kernels.regions cimport JERK, Region, region_of
from gwcore.kernels.types cimport PLANE, SUM, Sums
from gwcore.local.driver cimport descend
from gwcore.local.kinks cimport has_kinks, is_steep, minimise
from gwcore.local.state cimport look_at, smooth
from gwcore.objective cimport typical_spacing, value_noise
from gwcore.options cimport NEWTON
from gwcore.quadratic cimport add_quadratic, read_quadratic
from gwcore.spaces cimport advance
from gwcore.status cimport INTERRUPTED, SOLVED
from gwcore.subsets cimport set_kinks_aside
from gwcore.vectors cimport clamp, copy, max_distance, max_norm

cdef enum:
    LEAST_LARGE = 2000
    FEW = 128  # points on which a pass costs little more than its overhead
    KEPT_PART = 3  # a focus keeps at most one point in so many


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


cdef inline Region box_region(const Descent* s, double half) noexcept nogil:
    return region_of(0, half, half * pow(s.d, 1 / s.instance.p), 0)


cdef bint enter_focus(Descent* s, Focus* focus, const double* x, double half) noexcept nogil:
    """Let the descent see only the box of this half-width around x, if few kinks cross it."""
    cdef const Instance* instance = s.instance
    cdef const Sums* sums = &s.probe.sums
    cdef Region region = box_region(s, half)
    cdef Py_ssize_t k
    typical_spacing(s.objective)  # while it is still that of all points
    smooth(s, 0)
    copy(s.probe.x, x, s.d)
    focus.kinked.memory = NULL
    if not set_kinks_aside(s.objective, instance, s.probe, &region, &focus.kinked,
                           instance.data.n // KEPT_PART) or sums.shift != 0:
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


cdef bint is_too_wide(
    Descent* s, const Instance* sample, const double* x, double half
) noexcept nogil:
    """Judge by a sample whether a focus would keep too many points."""
    cdef Region region = box_region(s, half)
    cdef Instance kinked
    kinked.memory = NULL
    copy(s.probe.x, x, s.d)
    cdef bint fits = set_kinks_aside(s.objective, sample, s.probe, &region, &kinked,
                                     sample.data.n // KEPT_PART)
    free_instance(&kinked)
    return not fits


cdef double narrow(Descent* s, double half) noexcept nogil:
    """Move s.current.x to about the smoothed minimum. Return a smaller half-width, or 0."""
    cdef double roughness = s.roughness
    s.roughness = 1
    smooth(s, half / 8)
    cdef Status status = descend(s, half)
    s.roughness = roughness
    if status != SOLVED:
        return 0
    if max_norm(s.newton, s.d) < half:
        advance(s.instance, s.current.x, s.current.x, s.newton, 1)
    return half * max(0.04, 1.5 / sqrt(s.instance.data.n))


cdef Status zoom(Descent* s, double half, bint is_outermost) noexcept nogil:
    """Minimise from s.current.x, thought to be within `half` of a minimum, in ever smaller boxes.

    A focus that keeps too many points, or starts as wide as the last, is narrowed by a descent on
    the smoothed F. Each is made again until Taylor's error is below the tolerance.
    """
    cdef double spacing = typical_spacing(s.objective), moved, error, narrower
    cdef double last_moved = INFINITY
    cdef double[3] centre
    cdef bint too_wide = not is_outermost or half > 0.1 * spacing
    cdef Focus focus
    cdef Status status
    cdef int _round
    for _round in range(12 if s.instance.data.n > FEW else 0):
        if too_wide:
            narrower = 0 if half < 1e-7 * spacing else narrow(s, half)
            if narrower == 0:
                break
            half = narrower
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
        elif moved > 0.7 * last_moved:  # two minima send the descent to each other
            half = min(half, 0.1 * moved)
        else:
            half = max(min(error * spacing, 0.1 * half),
                       min(half, 30 * spacing / s.instance.data.n))
        last_moved = moved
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
