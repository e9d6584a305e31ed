# What a descent needs of a space: how to step in it, and how far apart two places are.
# A step is in the frame of the gradient. In the plane, these are all plain arithmetic.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from gwcore.ellipsoid cimport draw_in, room_to_travel, travel, way_between
from gwcore.instance cimport Instance
from gwcore.kernels.types cimport ELLIPSOID
from gwcore.vectors cimport clamp, max_distance, max_norm


cdef inline bint on_globe(const Instance* instance) noexcept nogil:
    return instance.data.space == ELLIPSOID


cdef inline void confine_start(const Instance* instance, double* x) noexcept nogil:
    """Move x into the region where a descent may start."""
    cdef Py_ssize_t k
    if on_globe(instance):
        draw_in(instance, x)
        return
    for k in range(instance.data.d):
        x[k] = clamp(x[k], instance.low[k], instance.high[k])


cdef inline void advance(
    const Instance* instance, double* out, const double* x, const double* step, double amount
) noexcept nogil:
    """Go amount·step from x, and then into the bounds. `out` may be x or step."""
    cdef Py_ssize_t k
    if on_globe(instance):
        travel(instance, out, x, step, amount, NULL)
        return
    for k in range(instance.data.d):
        out[k] = clamp(x[k] + amount * step[k], instance.lower[k], instance.upper[k])


cdef inline void displacement(
    const Instance* instance, double* out, const double* x, const double* y
) noexcept nogil:
    """Give the step from x to y."""
    cdef Py_ssize_t k
    if on_globe(instance):
        way_between(instance.data.equator, out, x, y)
        return
    for k in range(instance.data.d):
        out[k] = y[k] - x[k]


cdef inline void between(
    const Instance* instance, double* out, const double* x, const double* y, double share
) noexcept nogil:
    """Go a share of the way from x to y. `out` is neither."""
    displacement(instance, out, x, y)
    advance(instance, out, x, out, share)


cdef inline double separation(
    const Instance* instance, const double* x, const double* y
) noexcept nogil:
    """Return the largest part of the step from x to y."""
    cdef double[2] step
    if not on_globe(instance):
        return max_distance(x, y, instance.data.d)
    way_between(instance.data.equator, step, x, y)
    return max_norm(step, 2)


cdef inline double resolution(const Instance* instance, const double* x) noexcept nogil:
    """Return the length between neighbouring places around x."""
    if on_globe(instance):
        return 1.5 * DBL_EPSILON * instance.data.equator
    return DBL_EPSILON * max_norm(x, instance.data.d)


cdef inline double room(
    const Instance* instance, const double* x, const double* step, Py_ssize_t k, double* bound
) noexcept nogil:
    """Return the amount of the step at which coordinate k meets a bound, and give that bound."""
    if on_globe(instance):
        return room_to_travel(instance, x, step, k, bound)
    bound[0] = instance.upper[k] if step[k] > 0 else instance.lower[k]
    return INFINITY if step[k] == 0 else (bound[0] - x[k]) / step[k]


cdef inline bint is_at_tip(const Instance* instance, const double* x) noexcept nogil:
    """Return whether x is a pole at which bounds on the longitude meet."""
    return on_globe(instance) and fabs(x[0]) == 90 and instance.upper[1] < INFINITY
