"""Each local method's search direction, and what it learns from a step."""

from libc.math cimport cbrt, hypot

from gwcore.ellipsoid cimport travel
from gwcore.kernels.types cimport GAUSS_NEWTON_METRIC, GRADIENT, HESSIAN, WEISZFELD_METRIC
from gwcore.local.matrices cimport rotate, set_identity
from gwcore.local.newton cimport model_step
from gwcore.local.state cimport merit, merit_noise, merit_slope
from gwcore.local.updates cimport Secant, apply_last_step, keep_last_step, update_inverse
from gwcore.objective cimport spend
from gwcore.options cimport GAUSS_NEWTON, NEWTON, TMLSBFGS, WEISZFELD, is_quasi_newton
from gwcore.spaces cimport displacement, on_globe
from gwcore.vectors cimport copy, dot, fill, max_norm


cdef Wanted wanted_by(Method method) noexcept nogil:
    if method == NEWTON:
        return HESSIAN
    if method == GAUSS_NEWTON:
        return GAUSS_NEWTON_METRIC
    return WEISZFELD_METRIC if method == WEISZFELD else GRADIENT


cdef void forget(Descent* s) noexcept nogil:
    """Start again from H = I, in coordinates measured in s.unit."""
    s.inverse_is_fresh = True
    fill(s.recent_steps, 1, 3)
    if is_quasi_newton(s.method) and not s.objective.lean:
        set_identity(s.inverse, 1, s.d)


cdef inline void apply_inverse(Descent* s) noexcept nogil:
    """Leave H·g in s.direction."""
    cdef Py_ssize_t k
    if not s.objective.lean:
        for k in range(s.d):
            s.direction[k] = dot(s.inverse + k * s.d, s.gradient, s.d)
    elif s.inverse_is_fresh:
        copy(s.direction, s.gradient, s.d)
    else:
        apply_last_step(s.inverse, s.gradient, s.direction, s.d)


cdef double choose_direction(Descent* s) noexcept nogil:
    """Fill s.direction, and return the first step length to try along it."""
    cdef Py_ssize_t k, d = s.d
    cdef double step = 1, scale, least
    if s.method == NEWTON:
        copy(s.direction, s.newton, d)
        return 1
    if s.method == GAUSS_NEWTON:
        model_step(s, &s.current.sums, False, s.direction)
        return 1
    if s.method == WEISZFELD:
        least = max_norm(s.gradient, d) / s.instance.length
        for k in range(d):
            s.direction[k] = -s.gradient[k] / max(s.current.sums.extra[k], least)
        step = s.recent_steps[0]
    else:
        scale = s.unit * (s.unit * merit_slope(s, &s.current.sums))
        apply_inverse(s)
        for k in range(d):
            s.direction[k] *= -scale
        if s.method == TMLSBFGS:
            step = cbrt(s.recent_steps[0] * s.recent_steps[1] * s.recent_steps[2])
    for k in range(d):
        if s.held[k] or (s.current.x[k] <= s.instance.lower[k] if s.direction[k] < 0
                         else s.current.x[k] >= s.instance.upper[k]):
            s.direction[k] = 0
    return min(step, s.radius / max_norm(s.direction, d))


cdef void carry_over(Descent* s, double step, double* moved) noexcept nogil:
    """Give the step, and turn the old gradient and H, in the frame of the new place."""
    cdef double[2] place
    cdef const double* left = s.direction
    travel(s.instance, place, s.previous.x, left, step, moved)
    cdef double size = hypot(left[0], left[1]) * hypot(moved[0], moved[1])
    cdef double cosine = dot(left, moved, 2) / size
    cdef double sine = (left[0] * moved[1] - left[1] * moved[0]) / size
    rotate(s.gradient, s.gradient + 1, 1, 1, cosine, sine)
    rotate(s.inverse, s.inverse + 2, 1, 2, cosine, sine)
    rotate(s.inverse, s.inverse + 1, 2, 2, cosine, sine)
    moved[0], moved[1] = moved[0] * step, moved[1] * step


cdef void learn(Descent* s, double step) noexcept nogil:
    """Take in the step from s.previous to s.current."""
    s.recent_steps[2], s.recent_steps[1] = s.recent_steps[1], s.recent_steps[0]
    s.recent_steps[0] = step
    if not is_quasi_newton(s.method):
        return
    cdef Py_ssize_t k, d = s.d
    cdef double* moved = s.work
    cdef double* change = s.work + d
    cdef double* gradient = s.work + 2 * d
    cdef double old_scale = s.unit * merit_slope(s, &s.previous.sums)
    cdef double new_scale = s.unit * merit_slope(s, &s.current.sums)
    cdef double level = merit(s, &s.previous.sums), drop = level - merit(s, &s.current.sums)
    if on_globe(s.instance):
        carry_over(s, step, moved)
    else:
        displacement(s.instance, moved, s.previous.x, s.current.x)
    for k in range(d):
        moved[k] /= s.unit
        gradient[k] = 0 if s.held[k] else new_scale * s.current.sums.gradient[k]
        change[k] = gradient[k] - old_scale * s.gradient[k]
    if drop < 100 * merit_noise(s, &s.previous.sums, level):  # lost in rounding: integrate instead
        drop = 0.5 * dot(change, moved, d) - dot(gradient, moved, d)
    cdef Secant move = Secant(d, moved, change, gradient, drop, step)
    if (keep_last_step(s.method, s.inverse, &move) if s.objective.lean
            else update_inverse(s.method, s.inverse, &move, s.work + 3 * d)):
        s.inverse_is_fresh = False
    spend(s.objective, d if s.objective.lean else d * d)
