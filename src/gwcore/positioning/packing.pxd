# What a free offset changes in the packing of an instance. The radii then say nothing of where x
# lies, so the hull and the length are those of the points alone.

from libc.math cimport INFINITY, M_PI, fabs, ldexp

from gwcore.instance cimport Instance, Model, coordinate_of
from gwcore.kernels.types cimport ELLIPSOID, PLANE, Data, Range
from gwcore.vectors cimport clamp


cdef inline double common_part(const Range* radii) noexcept nogil:
    """Return what can be taken from every radius exactly, such as a clock's reading."""
    return radii.low if fabs(radii.low) > 16 * (radii.high - radii.low) else 0


cdef inline void drop_discs(const Data* data, Range* ranges) noexcept nogil:
    """Narrow a scan's ranges from the goal circles to their points."""
    cdef Py_ssize_t i, k
    cdef double low, high
    for k in range(data.d if ranges[data.d].high > 0 else 0):
        low, high = INFINITY, -INFINITY
        for i in range(data.n):
            low, high = min(low, coordinate_of(data, i, k)), max(high, coordinate_of(data, i, k))
        ranges[k].low, ranges[k].high = low, high


cdef inline bint pin_to_plane(Instance* instance, const Range* ranges) noexcept nogil:
    """Keep the centre of a circle in 3-D within its plane, if one column is constant.

    Otherwise that plane itself, a sphere of infinite radius, would fit exactly.
    """
    cdef Py_ssize_t k, flat = -1
    if instance.data.d != 3 or ranges[3].low < ranges[3].high:
        return False
    for k in range(3):
        if ranges[k].low == ranges[k].high:
            if flat >= 0:
                return False
            flat = k
    if flat < 0 or instance.lower[flat] > -INFINITY or instance.upper[flat] < INFINITY:
        return False
    instance.lower[flat] = instance.upper[flat] = ranges[flat].low
    return True


cdef inline bint free_the_offset(Instance* instance, const Model* model) noexcept nogil:
    """Set the offset's limits, and a region to start in. Return False if sizes are too far apart.

    The least and largest radius become those of r + c, for the offsets that suit the hull.
    """
    cdef double least = instance.least_radius, largest = instance.largest_radius, margin
    cdef Py_ssize_t k
    instance.offset_limits[0], instance.offset_limits[1] = model.offset_low, model.offset_high
    cdef int exponent = -instance.length_exponent
    instance.offset_low = ldexp(model.offset_low - instance.fixed_offset, exponent)
    instance.offset_high = ldexp(model.offset_high - instance.fixed_offset, exponent)
    # A circle on the globe has two centres. Unless told otherwise, take the nearer.
    cdef double quarter = 0.5 * M_PI * instance.data.equator - least
    if instance.data.space == ELLIPSOID and least == largest and (
        instance.offset_low < quarter < instance.offset_high == INFINITY
    ):
        instance.offset_high, instance.offset_limits[1] = quarter, quarter + instance.fixed_offset
    instance.bare_radii[0], instance.bare_radii[1] = least, largest
    instance.least_radius = min(least - largest, least + instance.offset_high)
    instance.largest_radius = max(largest - least + instance.length, largest + instance.offset_low)
    margin = min(2 * instance.length + max(0.0, largest + instance.offset_low),
                 max(0.0, largest + instance.offset_high))
    for k in range(instance.data.d if instance.data.space == PLANE else 0):
        instance.low[k] = clamp(instance.hull_low[k] - margin, instance.lower[k], instance.upper[k])
        instance.high[k] = clamp(instance.hull_high[k] + margin, instance.lower[k],
                                 instance.upper[k])
    return (instance.offset_low < instance.offset_high
            and max(instance.largest_radius, -instance.least_radius) < 1e29 * instance.length)


cdef inline double caller_offset(const Instance* instance, double offset) noexcept nogil:
    """Convert an offset to the caller's units. One on a limit comes out as exactly that limit."""
    if instance.offset_low == instance.offset_high:
        return instance.fixed_offset
    if not instance.offset_low < offset < instance.offset_high:
        return instance.offset_limits[offset > instance.offset_low]
    return clamp(instance.fixed_offset + ldexp(offset, instance.length_exponent),
                 instance.offset_limits[0], instance.offset_limits[1])
