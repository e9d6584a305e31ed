# Places on WGS84 as points in space, where chords are cheap, and the flat chart around a place.

from libc.math cimport INFINITY, M_PI, asin, atan2, cos, fabs, hypot, remainder, sin, sqrt

from gwcore.ellipsoid cimport geodesic as geodesic_in_degrees
from gwcore.vectors cimport clamp, dot
from gwcore.wgs84 cimport eccentricity_squared, flattening

# The directions at a place, and the radii of curvature along the first two.
cdef struct Frame:
    double[3] north
    double[3] east
    double[3] up
    double meridian
    double across


cdef inline double squash() noexcept nogil:
    """Return (b/a)²."""
    return 1 - eccentricity_squared()


cdef inline void from_normal(
    double equator, double x, double y, double z, double* out
) noexcept nogil:
    cdef double size = equator / sqrt(x * x + y * y + squash() * z * z)
    out[0], out[1], out[2] = size * x, size * y, size * squash() * z


cdef inline void from_degrees(double equator, double lat, double lon, double* out) noexcept nogil:
    lat, lon = lat * (M_PI / 180), remainder(lon, 360) * (M_PI / 180)
    from_normal(equator, cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat), out)


cdef inline void to_degrees(const double* x, double* out) noexcept nogil:
    out[0] = atan2(x[2], squash() * sqrt(x[0] * x[0] + x[1] * x[1])) * (180 / M_PI)
    out[1] = atan2(x[1], x[0]) * (180 / M_PI)


cdef inline double unwrapped(const double* bounds, double lon) noexcept nogil:
    """Return the turn of a longitude that is nearest to its bounds."""
    cdef double middle = 0.5 * (bounds[2] + bounds[3])
    return lon if fabs(lon - middle) <= 180 else middle + remainder(lon - middle, 360)


cdef inline bint bounds_longitude(const double* bounds) noexcept nogil:
    return bounds[3] - bounds[2] < 360


cdef inline bint clamp_degrees(const double* bounds, double* place) noexcept nogil:
    """Return whether the place had to move."""
    if bounds == NULL:
        return False
    cdef double lat = place[0], lon = place[1]
    place[0] = clamp(lat, bounds[0], bounds[1])
    if bounds_longitude(bounds):
        lon = unwrapped(bounds, lon)
        place[1] = clamp(lon, bounds[2], bounds[3])
    return place[0] != lat or place[1] != lon


cdef inline double arc(double equator, double chord) noexcept nogil:
    """Return the arc over a chord, on a sphere of the mean radius."""
    cdef double diameter = 2 * equator * (1 - flattening() / 3), s = chord / diameter, z = s * s
    if z < 0.02:
        return chord * (1 + z * (1.0 / 6 + z * (3.0 / 40 + z * (15.0 / 336))))
    return diameter * asin(min(s, 1.0))


cdef inline double geodesic(
    double equator, const double* origin, const double* x, double* chart
) noexcept nogil:
    """Return the distance. Unless NULL, `chart` takes (north, east) of x from the origin."""
    cdef double[2] start, end
    to_degrees(origin, start)
    to_degrees(x, end)
    cdef double far = geodesic_in_degrees(equator, start, end, chart)
    if chart != NULL:
        chart[0], chart[1] = -far * chart[0], -far * chart[1]
    return far


cdef inline Frame frame_at(double equator, const double* x) noexcept nogil:
    cdef Frame frame
    cdef double level = hypot(x[0], x[1]), size = hypot(level, x[2] / squash())
    cdef double sine = x[2] / squash() / size, cosine = level / size
    cdef double c = x[0] / level if level > 0 else 1, s = x[1] / level if level > 0 else 0
    frame.north = [-sine * c, -sine * s, cosine]
    frame.east = [-s, c, 0]
    frame.up = [cosine * c, cosine * s, sine]
    frame.across = size
    frame.meridian = size * squash() * (size / equator) * (size / equator)
    return frame


cdef inline void chart_by_chord(
    const Frame* frame, const double* origin, const double* x, double far, double* out
) noexcept nogil:
    """Write (north, east) of x, at the distance `far` in the direction of its chord."""
    cdef double[3] chord = [x[0] - origin[0], x[1] - origin[1], x[2] - origin[2]]
    cdef double north = dot(chord, frame.north, 3), east = dot(chord, frame.east, 3)
    cdef double size = sqrt(north * north + east * east)
    out[0] = north * far / size if size > 0 else far
    out[1] = east * far / size if size > 0 else 0


cdef inline void chart_bounds(
    const Frame* frame, const double* origin, const double* bounds, double* out
) noexcept nogil:
    """Write the bounds as a box in the chart. It is exact where the origin lies on a side."""
    cdef double[2] place
    cdef double eastwards = frame.across * frame.north[2] * (M_PI / 180)
    cdef int side
    to_degrees(origin, place)
    for side in range(2):
        out[side] = (bounds[side] - place[0]) * (M_PI / 180) * frame.meridian
        out[2 + side] = INFINITY if side else -INFINITY
        if fabs(bounds[side]) >= 90 and bounds[0] < bounds[1]:  # a pole can be crossed
            out[side] = out[2 + side]
        if bounds_longitude(bounds):
            out[2 + side] = (bounds[2 + side] - unwrapped(bounds, place[1])) * eastwards


cdef inline void travel(
    double equator, const double* origin, const double* step, double* x
) noexcept nogil:
    """Go about (north, east), by turning the normal. Short steps are exact to first order."""
    cdef Frame frame = frame_at(equator, origin)
    cdef double north = step[0] / frame.meridian, east = step[1] / frame.across
    cdef double angle = hypot(north, east), share = sin(angle) / angle if angle > 0 else 0
    cdef double[3] normal
    cdef int k
    for k in range(3):
        normal[k] = share * (north * frame.north[k] + east * frame.east[k])
        normal[k] += cos(angle) * frame.up[k]
        x[k] = origin[k]
    if angle > 0:
        from_normal(equator, normal[0], normal[1], normal[2], x)
