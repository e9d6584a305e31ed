# Patches of the ellipsoid and of the chart with heights. Their boxes have the space's coordinates.
#
# Seen from afar, all distances change nearly alike, and a free offset takes up what they share.
# The first point serves as the reference: the others lie within a known span of it.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, cos, fabs, sin, sqrt

from gwcore.ellipsoid cimport Patch as Area, degree_lengths, patch_of
from gwcore.instance cimport Instance
from gwcore.kernels.types cimport ELLIPSOID, Terms
from gwcore.positioning.heights cimport Foothold, foothold_at
from gwcore.positioning.types cimport Patch, Rows
from gwcore.search.state cimport Box, Search
from gwcore.vectors cimport dot
from gwcore.wgs84 cimport direction_error, distance_error, polar_radius


cdef inline double span_of_points(const Instance* instance) noexcept nogil:
    cdef double square = 0
    cdef int k
    if instance.data.space == ELLIPSOID:
        return 2 * instance.spread
    for k in range(3):
        square += (instance.hull_high[k] - instance.hull_low[k]) ** 2
    return sqrt(square) * (1 + 1e-14)


cdef inline double parallax(const Instance* instance, double distance, double reach) noexcept nogil:
    """Bound how much any two directions differ, within `reach` of a place this far from the first.

    A direction turns by at most 1/m for each length that its point moves. In space m is the
    distance; on the ellipsoid it is at least b·sin(d/b), for as long as d < π·b.
    """
    cdef double span = span_of_points(instance), polar = polar_radius(instance.data.equator)
    cdef double least = distance - reach - span
    if instance.data.space == ELLIPSOID:
        least = min(least, M_PI * polar - distance - reach - span)
        least = polar * sin(least / polar) if least > 0 else 0
    return span / least * (1 + 1e-9) if least > span else INFINITY


cdef inline double ellipsoid_patch(const Search* s, const Box* box, Patch* patch) noexcept nogil:
    """Describe a box but for sag(), and return the longest step within it.

    No distance rises faster than it would in the plane, since the curvature is positive.
    """
    cdef double equator = s.instance.data.equator
    cdef Area area = patch_of(equator, box.low, box.high)
    patch.count = patch.width = 2
    patch.coordinates[0], patch.coordinates[1], patch.common[0], patch.common[1] = 0, 1, 0, 0
    patch.axes[0][0], patch.axes[0][1] = area.half[0], 0
    patch.axes[1][0], patch.axes[1][1] = 0, area.half[1]
    patch.radius = area.radius
    patch.slack = distance_error(equator) + 2 * direction_error() * area.radius
    return area.radius


cdef inline double sag(Search* s, const Box* box, double radius) noexcept nogil:
    """Bound how far a distance on the ellipsoid can fall below its tangent.

    Within a quarter of the way round, it does not. Beyond, it bends upwards by at most 1/d, so it
    lies no further below its corners than that allows, and what the lines of the box stray.
    """
    cdef Rows* rows = &s.objective.rows
    cdef Terms at_corner = Terms(rows.misses, NULL, NULL, NULL, 0)
    cdef double equator = s.instance.data.equator, polar = polar_radius(equator), most = 0
    cdef double quarter = 0.5 * M_PI * polar - radius, north, east
    cdef double[2] corner, lengths
    cdef Py_ssize_t i, which
    for i in range(rows.n):
        most = max(most, rows.residuals[i] + rows.radii[i])
    if most < quarter:
        return 0
    if radius > 0.25 * polar:
        return 2 * radius
    degree_lengths(equator, s.sample.x[0], lengths)
    s.objective.query.x, most = corner, 0
    for which in range(4):
        corner[0] = box.high[0] if which & 1 else box.low[0]
        corner[1] = box.high[1] if which & 2 else box.low[1]
        north = (0.5 if which & 1 else -0.5) * (box.high[0] - box.low[0]) * lengths[0]
        east = (0.5 if which & 2 else -0.5) * (box.high[1] - box.low[1]) * lengths[1]
        s.objective.kernels.terms(&s.instance.data, &s.objective.query, 0, s.objective.scratch,
                                  &at_corner)
        for i in range(rows.n):
            if rows.residuals[i] + rows.radii[i] >= quarter:
                most = max(most, rows.residuals[i] - rows.misses[i] + north * rows.directions[i]
                           + east * rows.directions[rows.stride + i])
    cdef double turn = M_PI / 360 * (box.high[1] - box.low[1]), angle = radius / polar
    return min(2 * radius, most + distance_error(equator)
               + radius * (4.5 * turn + angle * (0.65 + 2.5 * angle)))


cdef inline double slant_patch(const Search* s, const Box* box, Patch* patch) noexcept nogil:
    """Describe a box of the chart, and return the longest step in space within it.

    The slack is half the position's second derivative: a sphere's, with 3% for the flattening.
    """
    cdef const Instance* instance = s.instance
    cdef const double* x = s.sample.x
    cdef Foothold at = foothold_at(instance, x)
    cdef double[3] half = [0, 0, 0]
    cdef double square = 0
    cdef Py_ssize_t i, j, k
    patch.width = 3
    for i in range(s.free_count):
        k = s.free[i]
        half[k] = max(box.high[i] - x[k], x[k] - box.low[i])
        for j in range(3):
            patch.coordinates[j], patch.axes[i][j] = j, half[k] * at.tangents[k][j]
        for j in range(i + 1):
            square += (1 if j == i else 2) * fabs(dot(patch.axes[i], patch.axes[j], 3))
    cdef const double* lengths = &instance.chart.lengths[0]
    cdef double rise = half[0] / lengths[0], turn = half[1] / lengths[1]
    cdef double widest = cos(max(0.0, fabs(x[0]) / lengths[0] - rise)) + DBL_EPSILON
    cdef double speed = rise + widest * turn
    patch.radius = max(sqrt(square) * (1 + 1e-14), 1e-150)
    patch.slack = s.rounding * patch.radius + half[2] * speed + 0.5 * (
        x[2] + half[2] + 0.02 * instance.data.equator
    ) * (rise * (rise + 2 * turn) + widest * turn * turn) + (
        0.015 * instance.data.equator * speed * speed
    )
    return patch.radius + patch.slack
