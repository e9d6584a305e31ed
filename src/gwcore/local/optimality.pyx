"""Decides whether a point is a local minimum. Every method answers to the same tests."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from gwcore.instance cimport has_free_offset, is_convex
from gwcore.kernels.types cimport APEX, HESSIAN, MANY_DIMENSIONS, VALUE, WEISZFELD_METRIC, Sums
from gwcore.local.kinks cimport has_kinks, is_steep
from gwcore.local.newton cimport Forecast, model_step
from gwcore.local.state cimport merit, merit_noise, merit_slope, smooth, swap
from gwcore.objective cimport copy_pass, evaluate, log_value, nearest_point, value_noise
from gwcore.options cimport NEWTON
from gwcore.quadratic cimport Quadratic, moved_to, read_quadratic
from gwcore.spaces cimport advance, is_at_tip, resolution, separation
from gwcore.vectors cimport copy, fill, max_distance, max_norm, p_norm


cdef inline double gradient_scale(const Descent* s, const Sums* sums) noexcept nogil:
    """Return what the gradient is measured against. The springs matter at an exact fit."""
    if s.instance.facts.kinked:
        return sums.pull
    return sums.pull + sums.spring * (s.unit / s.instance.length)


cdef inline bint is_held(
    const Descent* s, const double* x, Py_ssize_t k, double slope, double least
) noexcept nogil:
    return (s.instance.low[k] == s.instance.high[k]
            or slope > least and x[k] <= s.instance.lower[k]
            or slope < -least and x[k] >= s.instance.upper[k])


cdef bint hold_active_bounds(Descent* s) noexcept nogil:
    """Fill s.held, s.gradient and s.stationarity. Return whether s.held changed."""
    cdef const Sums* sums = &s.current.sums
    cdef bint held, changed = False
    cdef double size
    cdef Py_ssize_t k
    for k in range(s.d):
        # A bound with no force on it holds nothing: F may still curve downwards from it.
        held = is_held(s, s.current.x, k, sums.gradient[k], 8 * DBL_EPSILON * sums.pull)
        held |= k == 1 and is_at_tip(s.instance, s.current.x)  # it leaves along its meridian
        changed |= held != s.held[k]
        s.held[k], s.gradient[k] = held, 0 if held else sums.gradient[k]
    size = max_norm(s.gradient, s.d)
    s.stationarity = size / gradient_scale(s, sums) if size != 0 else 0
    return changed


cdef inline bint gradient_meets_tolerance(const Descent* s, double curvature) noexcept nogil:
    """Allow for rounding in the distances, and for the spacing of doubles around x."""
    cdef const Sums* sums = &s.current.sums
    cdef double noise = 8 * DBL_EPSILON * (sums.pull + sums.spring)
    cdef double spacing = 2 * resolution(s.instance, s.current.x)
    if s.objective.smoothing > 0:
        noise += spacing * curvature
    else:  # next to a kink the curvature is huge and proves nothing
        noise += spacing * min(curvature, 100 * (sums.pull + sums.spring) / s.instance.length)
    return s.stationarity <= s.tol or max_norm(s.gradient, s.d) <= noise


cdef inline bint skips_hessian(const Descent* s) noexcept nogil:
    """In many dimensions it costs more than all else. Where no term pushes, there is no saddle."""
    if s.objective.lean or s.method == NEWTON or s.d <= MANY_DIMENSIONS:
        return s.objective.lean
    if has_kinks(s.instance) or is_steep(s.instance):
        return s.objective.smoothing == 0 and is_convex(s.instance)
    return is_convex(s.instance) or (s.instance.facts.convex and s.current.sums.push == 0
                                     and not has_free_offset(s.instance))


cdef inline bint gradient_is_roughly_small(const Descent* s) noexcept nogil:
    """Only a Newton step can tell whether that is near enough."""
    return (s.roughness > 0 and s.objective.smoothing > 0 and s.stationarity <= 0.02
            and not skips_hessian(s))


cdef bint gradient_is_small(Descent* s) noexcept nogil:
    """Return whether examine() could accept the point, without its Hessian."""
    return gradient_is_roughly_small(s) or gradient_meets_tolerance(s, 0)


cdef inline double curvature_along_axes(Descent* s) noexcept nogil:
    """Return Weiszfeld's measure of it, which matters on a rounded kink."""
    if s.objective.smoothing == 0:
        return 0
    copy(s.probe.x, s.current.x, s.d)
    evaluate(s.objective, s.probe, WEISZFELD_METRIC)
    return max_norm(s.probe.sums.extra, s.d)


cdef Verdict examine(Descent* s) noexcept nogil:
    """Judge s.current by the gradient and the Hessian, and fill s.newton."""
    cdef Verdict verdict = Verdict(False, True, False, 0)
    cdef const Sums* sums = &s.current.sums
    cdef double smoothing = s.objective.smoothing, length = s.instance.length
    if skips_hessian(s):
        fill(s.newton, 0, s.d)
        verdict.stationary = gradient_meets_tolerance(s, curvature_along_axes(s))
        return verdict
    if s.method != NEWTON:
        copy(s.probe.x, s.current.x, s.d)
        evaluate(s.objective, s.probe, HESSIAN)
        sums = &s.probe.sums
    cdef Forecast forecast = model_step(s, sums, True, s.newton)
    cdef double spacing = 4 * resolution(s.instance, s.current.x)
    verdict.least_curvature = forecast.least_curvature
    verdict.on_ridge = -forecast.least_curvature * length > 1e13 * (sums.pull + sums.spring)
    if gradient_meets_tolerance(s, forecast.largest_curvature):
        verdict.stationary = (forecast.distance <= max(s.tol * length, spacing)
                              or forecast.decrease <= 0.01 * value_noise(sums))
    if gradient_is_roughly_small(s) and forecast.distance <= max(s.roughness * smoothing, spacing):
        verdict.stationary = True
    if smoothing == 0:
        verdict.precise = not forecast.decrease > s.precision * sums.value + value_noise(sums)
    return verdict


cdef bint extrapolate(Descent* s, Verdict verdict) noexcept nogil:
    """Take a last, tiny Newton step on Taylor's quadratic alone, in two or three dimensions.

    The change of the Hessian over the step before measures the third derivative. It must leave the
    gradient and the next step a tenth of the tolerance at most, and F right to rounding.
    """
    cdef Sums* sums = &s.current.sums
    cdef double step = max_norm(s.newton, s.d), change = 0
    cdef double[3] x
    cdef Py_ssize_t j, k
    if (verdict.least_curvature < 0 or s.objective.smoothing > 0 or s.objective.halted
            or sums.shift != 0 or s.previous.sums.shift != 0
            or not (0 < step < 1e-4 * s.instance.length and s.stationarity < 1e-3)):
        return False
    for k in range(s.d):
        x[k] = s.current.x[k] + s.newton[k]
        if not s.instance.lower[k] <= x[k] <= s.instance.upper[k]:
            return False
        for j in range(k + 1):
            change += fabs(sums.extra[k * s.d + j] - s.previous.sums.extra[k * s.d + j])
    cdef double error = change * step * step / separation(s.instance, s.current.x, s.previous.x)
    cdef double share = error / max_norm(s.gradient, s.d)
    if not (share * max(s.stationarity, step / s.instance.length) < 0.1 * s.tol
            and error * step < value_noise(sums)):
        return False
    cdef Quadratic taylor
    read_quadratic(&taylor, s.current.x, sums, s.d)
    taylor = moved_to(&taylor, x, s.d)
    copy_pass(s.previous, s.current.x, sums, sums.extra, s.d)
    copy(s.current.x, x, s.d)
    copy(sums.gradient, taylor.slope, s.d)
    sums.value, s.stationarity, s.extrapolated = taylor.value, share * s.stationarity, True
    s.iterations += 1
    return True


cdef bint escape(Descent* s, double curvature) noexcept nogil:
    """Look for a lower point along s.downhill. Leave it in s.current.x, not yet evaluated."""
    cdef double level = merit(s, &s.current.sums), distance = 0.25 * s.instance.length
    cdef double noise = 2 * merit_noise(s, &s.current.sums, level), side
    cdef Py_ssize_t attempt
    # Below this distance the model's own gain is lost in rounding.
    cdef double shortest = sqrt(2 * noise / (-curvature * merit_slope(s, &s.current.sums)))
    distance = min(distance, s.radius)
    for attempt in range(40):
        if distance < shortest or s.objective.halted:
            break
        side = 1 - 2 * (attempt % 2)
        advance(s.instance, s.trial.x, s.current.x, s.downhill, side * distance)
        evaluate(s.objective, s.trial, VALUE)
        if merit(s, &s.trial.sums) < level - noise and not s.objective.halted:
            swap(&s.current, &s.trial)
            return True
        if side < 0:
            distance *= 0.2
    return False


cdef bint balance_at_apex(Descent* s) noexcept nogil:
    """Return whether the points at s.probe.x outweigh the pull of all others.

    Their cone then cancels the free part of the gradient, which becomes the least subgradient.
    """
    cdef Sums* sums = &s.probe.sums
    cdef double p = s.instance.p, cone = sums.extra[0]
    cdef Py_ssize_t k
    for k in range(s.d):
        s.work[k] = sums.gradient[k]
        if is_held(s, s.probe.x, k, sums.gradient[k], 0) and not is_at_tip(s.instance, s.probe.x):
            s.work[k] = 0
    cdef double pull = p_norm(s.work, s.d, INFINITY if p == 1 else 1 / (1 - 1 / p))
    if is_convex(s.instance):
        if not pull <= cone + 8 * DBL_EPSILON * sums.pull:
            return False
    # With p = 1 or ∞, a term with q < 0 may have a concave kink here that the gradient hides.
    elif not pull < cone * (1 - 1e-9) or sums.push > 0 and (p == 1 or p == INFINITY):
        return False
    for k in range(s.d):
        sums.gradient[k] -= s.work[k]
    return True


cdef bint jump_to_data_point(Descent* s) noexcept nogil:
    """Move to the nearest data point if it is a minimum, where F has no gradient to vanish."""
    cdef double smoothing = s.objective.smoothing
    cdef bint found
    cdef Py_ssize_t k
    if s.instance.least_radius > 0:
        return False
    nearest_point(s.objective, s.current.x, s.probe.x)
    if s.tested_point[0] == s.probe.x[0] and max_distance(s.tested_point, s.probe.x, s.d) == 0:
        return False
    for k in range(s.d):
        if not s.instance.lower[k] <= s.probe.x[k] <= s.instance.upper[k]:
            return False
    if not is_convex(s.instance) and smoothing > 0:
        if separation(s.instance, s.current.x, s.probe.x) > 100 * smoothing:
            return False
    smooth(s, 0)
    evaluate(s.objective, s.probe, APEX)
    found = balance_at_apex(s)
    if not found:
        copy(s.tested_point, s.probe.x, s.d)
    elif smoothing == 0 and not is_convex(s.instance):
        found = log_value(&s.probe.sums) <= log_value(&s.current.sums) + 1e-14
    if found:
        swap(&s.current, &s.probe)
        s.stationarity = 0
    else:
        smooth(s, smoothing)
    return found
