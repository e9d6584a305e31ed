"""The seven updates of the inverse Hessian.

With V = I − s·yᵀ/sᵀy and S = s·sᵀ/sᵀy, each is H₊ = V·M·Vᵀ + S/γ. They differ in M and γ.
"""

from libc.math cimport fabs, sqrt

from gwcore.local.lean cimport is_memoryless
from gwcore.local.matrices cimport set_identity
from gwcore.options cimport MBFGS, MMLSBFGS, SBFGS, TMLSBFGS, TSBFGS
from gwcore.vectors cimport copy, dot


cdef inline double adaptive_gamma(const Secant* m, double sy, double yy) noexcept nogil:
    """γ* = min(sᵀy/(‖y‖² + |sᵀg₊|), 1)."""
    return min(sy / (yy + fabs(dot(m.s, m.gradient, m.d))), 1.0)


cdef inline double trace_keeping_delta(
    const Secant* m, double gamma, double sy, double yy
) noexcept nogil:
    """δ = (d − γ·‖y‖²/sᵀy)/(d − ‖Bs‖²/sᵀBs), where Bs = −α·g; 1 where that is undefined."""
    cdef double gg = dot(m.gradient, m.gradient, m.d) - 2 * dot(m.gradient, m.y, m.d) + yy
    cdef double sg = dot(m.s, m.gradient, m.d) - sy
    cdef double kept = m.d - gamma * yy / sy, removed = m.d + m.step * gg / sg
    return kept / removed if m.d > 1 and kept > 0 and removed > 1e-12 else 1


cdef inline void add_value_information(Secant* m) noexcept nogil:
    """y += max(ρ, 0)·s/‖s‖², with ρ = 2·(f − f₊) + (g + g₊)ᵀs."""
    cdef double rho = 2 * m.drop + 2 * dot(m.gradient, m.s, m.d) - dot(m.y, m.s, m.d)
    cdef double amount = max(rho, 0.0) / dot(m.s, m.s, m.d)
    cdef Py_ssize_t k
    for k in range(m.d):
        m.y[k] += amount * m.s[k]


cdef inline bint shows_curvature(double ss, double sy, double yy) noexcept nogil:
    return sy > 1e-14 * sqrt(ss) * sqrt(yy)


cdef inline double memoryless_theta(
    Method method, double ss, double sy, double yy, double* gamma
) noexcept nogil:
    """M = θ·I."""
    gamma[0] = (sy / yy) / (ss / sy) if method == TMLSBFGS else 1
    return sy / yy if method == MMLSBFGS else ss / sy


cdef bint update_inverse(Method method, double* inverse, Secant* move, double* work) noexcept nogil:
    """Update H, or return False if the step shows no positive curvature. `work` takes d doubles."""
    cdef Py_ssize_t j, k, d = move.d
    if method == MBFGS:
        add_value_information(move)
    cdef double ss = dot(move.s, move.s, d), sy = dot(move.s, move.y, d)
    cdef double yy = dot(move.y, move.y, d), gamma = 1, delta
    if not shows_curvature(ss, sy, yy):
        return False

    if method == SBFGS:
        gamma = adaptive_gamma(move, sy, yy)
    elif method == TSBFGS:
        gamma = adaptive_gamma(move, sy, yy)
        delta = trace_keeping_delta(move, gamma, sy, yy)
        for k in range(d * d):
            inverse[k] /= delta
    elif is_memoryless(method):
        set_identity(inverse, memoryless_theta(method, ss, sy, yy, &gamma), d)

    # V·M·Vᵀ + S/γ = M − (s·(My)ᵀ + (My)·sᵀ)/sᵀy + (yᵀMy/sᵀy + 1/γ)·S
    for k in range(d):
        work[k] = dot(inverse + k * d, move.y, d) / sy
    cdef double along = (dot(move.y, work, d) + 1 / gamma) / sy
    for k in range(d):
        for j in range(d):
            inverse[k * d + j] += (along * (move.s[k] * move.s[j])
                                   - (move.s[k] * work[j] + work[k] * move.s[j]))
    return True


cdef bint keep_last_step(Method method, double* kept, const Secant* move) noexcept nogil:
    """As update_inverse for a memoryless method, but in 2 d + 3 doubles: s, y and three factors."""
    cdef Py_ssize_t d = move.d
    cdef double ss = dot(move.s, move.s, d), sy = dot(move.s, move.y, d)
    cdef double yy = dot(move.y, move.y, d), gamma
    if not shows_curvature(ss, sy, yy):
        return False
    cdef double theta = memoryless_theta(method, ss, sy, yy, &gamma)
    copy(kept, move.s, d)
    copy(kept + d, move.y, d)
    kept[2 * d], kept[2 * d + 1] = theta, theta / sy
    kept[2 * d + 2] = (theta * yy / sy + 1 / gamma) / sy
    return True


cdef void apply_last_step(
    const double* kept, const double* g, double* out, Py_ssize_t d
) noexcept nogil:
    """Write H·g."""
    cdef double sg = dot(kept, g, d), yg = dot(kept + d, g, d)
    cdef double along_s = kept[2 * d + 2] * sg - kept[2 * d + 1] * yg
    cdef Py_ssize_t k
    for k in range(d):
        out[k] = kept[2 * d] * g[k] + along_s * kept[k] - kept[2 * d + 1] * sg * kept[d + k]
