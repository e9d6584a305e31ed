# Conversions between the caller's units and an instance's working units.

from libc.math cimport M_LN2, copysign, exp, fabs, ldexp, log, remainder

from gwcore.instance cimport Instance
from gwcore.kernels.types cimport ELLIPSOID
from gwcore.positioning.heights cimport from_geodetic, to_geodetic
from gwcore.vectors cimport clamp


cdef inline double times_power_of_two(double value, int exponent) noexcept nogil:
    return value if exponent == 0 else ldexp(value, exponent)


cdef inline void to_working(const Instance* instance, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t k
    if instance.has_heights:
        from_geodetic(instance, x, out)
        return
    for k in range(instance.data.d):
        out[k] = times_power_of_two(x[k] - instance.origin[k], -instance.length_exponent)


cdef inline void to_caller(const Instance* instance, const double* x, double* out) noexcept nogil:
    """Convert a point that is within the bounds, and keep it so despite rounding."""
    cdef Py_ssize_t k
    if instance.has_heights:
        to_geodetic(instance, x, out)
        return
    if instance.data.space == ELLIPSOID:
        out[0], out[1] = x[0], remainder(x[1], 360)
        return
    for k in range(instance.data.d):
        out[k] = instance.origin[k] + times_power_of_two(x[k], instance.length_exponent)
        if instance.bounds != NULL:
            out[k] = clamp(out[k], instance.bounds[2 * k], instance.bounds[2 * k + 1])


cdef inline double log_factor(const Instance* instance) noexcept nogil:
    """Return ln F − ln(working F)."""
    if instance.factor == 1:
        return instance.factor_exponent * M_LN2
    return log(instance.factor) + instance.factor_exponent * M_LN2


cdef inline double unshift(
    const Instance* instance, double value, double shift, int lengths
) noexcept nogil:
    """Convert a shifted sum with the dimension of F / length^lengths. Too large gives ±inf."""
    cdef int exponent = instance.factor_exponent - lengths * instance.length_exponent
    if shift == 0 or value == 0:
        return times_power_of_two(value * instance.factor, exponent)
    return copysign(exp(log(fabs(value)) + log(instance.factor) + exponent * M_LN2 + shift), value)
