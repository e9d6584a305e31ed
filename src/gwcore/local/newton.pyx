"""The safeguarded step to the minimum of a quadratic model, for Newton and Gauss-Newton."""

from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs

from gwcore.ellipsoid cimport parallel_curvature
from gwcore.local.matrices cimport diagonalise, solve_definite
from gwcore.local.state cimport merit_slope
from gwcore.spaces cimport on_globe
from gwcore.vectors cimport copy, dot, fill, max_norm


cdef inline double build_matrix(
    Descent* s, const Sums* sums, bint is_hessian, const double* held, Py_ssize_t d
) noexcept nogil:
    """Fill s.matrix, decoupling the held coordinates. Return its largest entry."""
    cdef Py_ssize_t j, k
    cdef double entry, most = 0
    # The Hessian of ln(c + F) is proportional to ∇²F − ∇F·∇Fᵀ/(c + F).
    cdef double bending = merit_slope(s, sums) if is_hessian and s.instance.facts.exponential else 0
    for k in range(d):
        for j in range(k + 1):
            entry = 0
            if not (held[j] or held[k]):
                entry = sums.extra[k * d + j] - (bending * s.gradient[k]) * s.gradient[j]
                if k == 1 and held[0] and is_hessian and on_globe(s.instance):
                    entry += sums.gradient[0] * parallel_curvature(s.instance.data.equator,
                                                                   s.current.x[0])
            s.matrix[k * d + j] = s.matrix[j * d + k] = entry
            most = max(most, fabs(entry))
    for k in range(d):
        if held[k]:
            s.matrix[k * d + k] = most if most > 0 else 1
    return most


cdef void step_by_eigenvectors(
    Descent* s, const Sums* sums, const double* gradient, double* step, Forecast* forecast
) noexcept nogil:
    """Step by gradient/|curvature| along each eigenvector, but no further than the radius."""
    cdef Py_ssize_t i, k, d = s.d
    cdef double slope, curvature, distance
    cdef double* vector
    diagonalise(s.matrix, s.eigenvectors, d, s.objective)
    fill(step, 0, d)
    forecast.distance = forecast.decrease = 0
    for i in range(d):
        vector, curvature = s.eigenvectors + i * d, s.matrix[i * d + i]
        if fabs(curvature) <= 8 * DBL_EPSILON * forecast.largest_curvature:
            curvature = 0
        if curvature < forecast.least_curvature:
            forecast.least_curvature = curvature
            copy(s.downhill, vector, d)
        slope = dot(vector, gradient, d)
        if fabs(slope) <= 8 * DBL_EPSILON * sums.pull:
            continue  # rounding alone must not drive a step along a flat direction
        distance = min(fabs(slope / curvature), s.instance.length)
        forecast.distance = max(forecast.distance, distance)
        forecast.decrease += 0.5 * fabs(slope) * distance
        for k in range(d):
            step[k] -= copysign(min(distance, s.radius), slope) * vector[k]


cdef inline Forecast free_step(
    Descent* s, const Sums* sums, bint is_hessian, const double* held, double* step, Py_ssize_t d
) noexcept nogil:
    cdef Forecast forecast
    cdef double* gradient = s.work + d
    cdef Py_ssize_t k
    forecast.largest_curvature = build_matrix(s, sums, is_hessian, held, d)
    forecast.least_curvature = 0
    for k in range(d):
        gradient[k] = 0 if held[k] else s.gradient[k]
        step[k] = -gradient[k]
    if solve_definite(s.matrix, s.eigenvectors, step, d, 1e-11 * forecast.largest_curvature,
                      s.objective):
        forecast.distance = max_norm(step, d)
        forecast.decrease = -0.5 * dot(step, gradient, d)
        if forecast.distance <= s.radius:
            return forecast
    step_by_eigenvectors(s, sums, gradient, step, &forecast)
    return forecast


cdef bint hold_blocked(Descent* s, const double* step, double* held) noexcept nogil:
    """Hold the coordinates that the step would take out of bounds at once."""
    cdef Py_ssize_t k
    cdef bint blocked = False
    for k in range(s.d):
        if not held[k] and (step[k] < 0 and s.current.x[k] <= s.instance.lower[k]
                            or step[k] > 0 and s.current.x[k] >= s.instance.upper[k]):
            held[k] = blocked = True
    return blocked


cdef Forecast model_step(
    Descent* s, const Sums* sums, bint is_hessian, double* step
) noexcept nogil:
    """Fill `step` from s.gradient and the matrix in sums.extra."""
    cdef Forecast forecast, reduced
    cdef double* held = s.work
    if s.d == 2:  # a constant dimension unrolls every loop
        forecast = free_step(s, sums, is_hessian, s.held, step, 2)
    elif s.d == 3:
        forecast = free_step(s, sums, is_hessian, s.held, step, 3)
    else:
        forecast = free_step(s, sums, is_hessian, s.held, step, s.d)
    if s.instance.bounds != NULL:
        copy(held, s.held, s.d)
        while hold_blocked(s, step, held):
            copy(s.work + 2 * s.d, s.downhill, s.d)
            reduced = free_step(s, sums, is_hessian, held, step, s.d)
            copy(s.downhill, s.work + 2 * s.d, s.d)
            forecast.distance, forecast.decrease = reduced.distance, reduced.decrease
    return forecast
