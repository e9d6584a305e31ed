# Operations on the d coordinates of one point.

from libc.math cimport INFINITY, fabs, pow, sqrt


cdef inline void copy(double* target, const double* source, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(d):
        target[k] = source[k]


cdef inline void fill(double* target, double value, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(d):
        target[k] = value


cdef inline double dot(const double* u, const double* v, Py_ssize_t d) noexcept nogil:
    cdef double summed = 0
    cdef Py_ssize_t k
    for k in range(d):
        summed += u[k] * v[k]
    return summed


cdef inline double max_norm(const double* v, Py_ssize_t d) noexcept nogil:
    cdef double most = 0
    cdef Py_ssize_t k
    for k in range(d):
        most = max(most, fabs(v[k]))
    return most


cdef inline double max_distance(const double* u, const double* v, Py_ssize_t d) noexcept nogil:
    cdef double most = 0
    cdef Py_ssize_t k
    for k in range(d):
        most = max(most, fabs(u[k] - v[k]))
    return most


cdef inline double p_norm(const double* v, Py_ssize_t d, double p) noexcept nogil:
    cdef double most = max_norm(v, d), summed = 0, ratio
    cdef Py_ssize_t k
    if most == 0 or p == INFINITY:
        return most
    for k in range(d):
        ratio = fabs(v[k]) / most
        summed += ratio * ratio if p == 2 else ratio if p == 1 else pow(ratio, p)
    return most * (sqrt(summed) if p == 2 else summed if p == 1 else pow(summed, 1 / p))


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)
