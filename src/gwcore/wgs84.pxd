# The constants of the ellipsoid, and how well lengths on it are known.


cdef inline double equator_in_metres() noexcept nogil:
    return 6378137


cdef inline double flattening() noexcept nogil:
    return 1 / 298.257223563


cdef inline double eccentricity_squared() noexcept nogil:
    return flattening() * (2 - flattening())


cdef inline double second_eccentricity_squared() noexcept nogil:
    return eccentricity_squared() / (1 - eccentricity_squared())


cdef inline double polar_radius(double equator) noexcept nogil:
    return equator * (1 - flattening())


cdef inline double distance_error(double equator) noexcept nogil:
    """Bound the error of a computed distance: 20 nm."""
    return 3.2e-15 * equator


cdef inline double direction_error() noexcept nogil:
    """Bound the error of a computed direction, beyond what distance_error across the line makes."""
    return 2e-9
