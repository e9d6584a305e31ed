"""Points with heights above the ellipsoid, whose ranges are straight lines in space.

The points are packed in Earth-centred coordinates. With the target's height free and no bounds,
that makes an ordinary problem in three dimensions. Otherwise the space is SLANT: x is a place of a
chart, and each evaluation maps it into space and pulls the derivatives back.

The chart holds two angles of the ellipsoid's normal, each times a length, and the height plus the
equator's radius, which makes x round as a position does. Under bounds the angles are the latitude
and the longitude. Without them they are turned, to put the chart's poles far from the points.
"""

from libc.math cimport INFINITY, M_PI, atan2, cos, fabs, hypot, ldexp, remainder, sin, sqrt

from gwcore.instance cimport Graticule
from gwcore.kernels.types cimport GAUSS_NEWTON_METRIC, HESSIAN, PLANE, VALUE, WEISZFELD_METRIC, Data
from gwcore.status cimport BAD_ARGUMENT, BAD_DATA, OUT_OF_RANGE, SOLVED
from gwcore.vectors cimport clamp, copy, dot, fill, max_distance
from gwcore.wgs84 cimport eccentricity_squared, polar_radius

cdef double RADIAN = M_PI / 180  # in a degree
cdef double DEEPEST = -6.3e6  # in metres; a little lower, normals cross


cdef void compass_at(const double* place, double (*axes)[3]) noexcept nogil:
    """Write the directions north, east and up."""
    cdef double lat = RADIAN * place[0], lon = RADIAN * place[1]
    axes[0][0], axes[0][1], axes[0][2] = -sin(lat) * cos(lon), -sin(lat) * sin(lon), cos(lat)
    axes[1][0], axes[1][1], axes[1][2] = -sin(lon), cos(lon), 0
    axes[2][0], axes[2][1], axes[2][2] = cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)


cdef double stand(double equator, const double* normal, double height, double* out) noexcept nogil:
    """Write the position at a height along a normal, and return the radius of curvature N."""
    cdef double radius = equator / sqrt(1 - eccentricity_squared() * normal[2] * normal[2])
    out[0], out[1] = (radius + height) * normal[0], (radius + height) * normal[1]
    out[2] = (radius * (1 - eccentricity_squared()) + height) * normal[2]
    return radius


cdef void position_of(const Instance* instance, const double* place, double* out) noexcept nogil:
    cdef double[3][3] axes
    compass_at(place, axes)
    stand(instance.data.equator, axes[2], place[2] * instance.data.metre, out)


cdef void place_of(const Instance* instance, const double* position, double* place) noexcept nogil:
    """Undo position_of, by Bowring's iteration on the reduced latitude."""
    cdef double a = instance.data.equator, b = polar_radius(a), e2 = eccentricity_squared()
    cdef double across = hypot(position[0], position[1]), z = position[2]
    cdef double sine = a * z, cosine = b * across, size, lat
    cdef int _round
    for _round in range(4):
        size = max(hypot(sine, cosine), 1e-300)
        lat = atan2(z + e2 * a * a / b * (sine / size) ** 3,
                    max(0.0, across - e2 * a * (cosine / size) ** 3))
        sine, cosine = b * sin(lat), a * cos(lat)
    size = across * cos(lat) + z * sin(lat) - a * sqrt(1 - e2 * sin(lat) ** 2)
    place[1] = atan2(position[1], position[0]) / RADIAN
    place[0], place[2] = clamp(lat / RADIAN, -90, 90), size / instance.data.metre


cdef void working_place(const Instance* instance, const double* x, double* place) noexcept nogil:
    """Give the place of a position in working coordinates."""
    cdef double[3] position
    cdef int k
    for k in range(3):
        position[k] = instance.origin[k] + ldexp(x[k], instance.length_exponent)
    place_of(instance, position, place)


cdef inline bint has_angles_bounded(const double* bounds) noexcept nogil:
    return bounds[0] > -90 or bounds[1] < 90 or bounds[3] - bounds[2] < 360


cdef Status raise_points(Instance* instance, const Model* model) noexcept nogil:
    """Turn the packed rows of (lat, lon, height) into positions, and choose the space."""
    cdef Data* data = &instance.data
    cdef const double* bounds = model.bounds
    cdef double[3] place, position
    cdef Py_ssize_t i, k
    for i in range(data.stride):
        for k in range(3):
            place[k] = data.coordinates[k * data.stride + i]
        if fabs(place[0]) > 90 or fabs(place[1]) > 360 or not DEEPEST <= place[2] < 1e15:
            return BAD_DATA
        position_of(instance, place, position)
        for k in range(3):
            data.coordinates[k * data.stride + i] = position[k]
    if bounds == NULL or not (has_angles_bounded(bounds) or bounds[4] > -INFINITY
                              or bounds[5] < INFINITY):
        data.space = PLANE
    return SOLVED


cdef Status lay_chart(Instance* instance, const Model* model) noexcept nogil:
    """Put the bounds, the region and the centroid of a packed instance into the chart."""
    cdef Graticule* chart = &instance.chart
    cdef const double* bounds = model.bounds
    cdef double equator = instance.data.equator, highest = 0
    cdef double[3] middle, centroid
    cdef double[3][3] axes
    cdef Py_ssize_t k
    if instance.length_exponent != 0 or not DEEPEST <= bounds[5] or not bounds[4] < 1e15:
        return OUT_OF_RANGE
    if bounds[5] == INFINITY and instance.offset_high == INFINITY:
        return BAD_ARGUMENT
    copy(centroid, instance.centroid, 3)
    working_place(instance, centroid, middle)
    chart.is_turned = not has_angles_bounded(bounds)
    chart.lengths[0] = chart.lengths[1] = equator
    fill(instance.lower, -INFINITY, 2)
    fill(instance.upper, INFINITY, 2)
    if chart.is_turned:
        compass_at(middle, axes)
        for k in range(3):
            copy(chart.frame[k], axes[2 - k], 3)
    else:
        for k in range(3):
            fill(chart.frame[k], 0, 3)
            chart.frame[k][k] = 1
        chart.lengths[1] *= max(0.02, cos(RADIAN * clamp(middle[0], bounds[0], bounds[1])))
        for k in range(2 if bounds[3] - bounds[2] < 360 else 1):
            instance.lower[k] = chart.lengths[k] * RADIAN * bounds[2 * k]
            instance.upper[k] = chart.lengths[k] * RADIAN * bounds[2 * k + 1]
    instance.lower[2] = equator + max(bounds[4], DEEPEST) * instance.data.metre
    instance.upper[2] = equator + bounds[5] * instance.data.metre
    for k in range(3):
        highest += max(instance.origin[k] + instance.hull_high[k],
                       -instance.origin[k] - instance.hull_low[k]) ** 2
    # From here up, every miss is positive, and falls with the height.
    highest = sqrt(highest) + 0.01 * equator + max(0.0, instance.largest_radius if (
        instance.offset_low == instance.offset_high
    ) else instance.bare_radii[1] + instance.offset_high)
    copy(instance.low, instance.lower, 3)
    copy(instance.high, instance.upper, 3)
    for k in range(2):
        if instance.upper[k] == INFINITY:
            instance.high[k] = chart.lengths[k] * M_PI * (1 if k else 0.5)
            instance.low[k] = -instance.high[k]
    instance.high[2] = clamp(highest, instance.lower[2], instance.upper[2])
    from_geodetic(instance, middle, instance.centroid)
    for k in range(3):
        instance.centroid[k] = clamp(instance.centroid[k], instance.low[k], instance.high[k])
    cdef Foothold start = foothold_at(instance, instance.centroid)
    instance.length = max(instance.length, 2 * max_distance(start.position, centroid, 3))
    return SOLVED


cdef void from_geodetic(const Instance* instance, const double* place, double* x) noexcept nogil:
    """Convert (lat, lon, height in metres) to working coordinates. `x` may be `place`."""
    cdef const Graticule* chart = &instance.chart
    cdef double[3] vector
    cdef double[3][3] axes
    cdef int k
    if instance.data.space == PLANE:
        position_of(instance, place, vector)
        for k in range(3):
            x[k] = ldexp(vector[k] - instance.origin[k], -instance.length_exponent)
        return
    x[2] = instance.data.equator + place[2] * instance.data.metre
    if chart.is_turned:
        compass_at(place, axes)
        for k in range(3):
            vector[k] = dot(chart.frame[k], axes[2], 3)
        x[0] = chart.lengths[0] * atan2(vector[2], hypot(vector[0], vector[1]))
        x[1] = chart.lengths[1] * atan2(vector[1], vector[0])
    else:
        x[0], x[1] = chart.lengths[0] * RADIAN * place[0], chart.lengths[1] * RADIAN * place[1]
        unwind(instance, x)


cdef void to_geodetic(const Instance* instance, const double* x, double* place) noexcept nogil:
    """Undo from_geodetic. A place on a bound comes out as exactly that bound."""
    cdef const Graticule* chart = &instance.chart
    cdef const double* bounds = instance.bounds
    cdef double[3] found
    cdef Foothold at
    cdef int k
    if instance.data.space == PLANE:
        working_place(instance, x, place)
        return
    found[2] = (x[2] - instance.data.equator) / instance.data.metre
    if chart.is_turned:
        at = foothold_at(instance, x)
        found[0] = atan2(at.normal[0][2], hypot(at.normal[0][0], at.normal[0][1])) / RADIAN
        found[1] = atan2(at.normal[0][1], at.normal[0][0]) / RADIAN
    else:
        found[0], found[1] = x[0] / (chart.lengths[0] * RADIAN), x[1] / (chart.lengths[1] * RADIAN)
    for k in range(3):
        if x[k] >= instance.upper[k]:
            found[k] = bounds[2 * k + 1]
        elif x[k] <= instance.lower[k] and (k < 2 or bounds[4] >= DEEPEST):
            found[k] = bounds[2 * k]
        elif k != 1 or instance.upper[1] < INFINITY:
            found[k] = clamp(found[k], bounds[2 * k], bounds[2 * k + 1])
    place[0], place[1], place[2] = found[0], remainder(found[1], 360), found[2]


cdef void unwind(const Instance* instance, double* x) noexcept nogil:
    """Take whole turns from a place of the chart, to bring it as near to the region as can be."""
    cdef const double* lengths = &instance.chart.lengths[0]
    cdef double middle = 0.5 * (instance.low[1] + instance.high[1]), angle
    if instance.chart.is_turned and fabs(x[0]) > instance.high[0]:
        angle = remainder(x[0] / lengths[0], 2 * M_PI)
        if fabs(angle) > 0.5 * M_PI:
            angle, x[1] = remainder(M_PI - angle, 2 * M_PI), x[1] + M_PI * lengths[1]
        x[0] = angle * lengths[0]
    if not instance.low[1] <= x[1] <= instance.high[1]:
        x[1] = middle + remainder(x[1] - middle, 2 * M_PI * lengths[1])


cdef inline void leave_frame(
    const Graticule* chart, double first, double second, double third, double* out
) noexcept nogil:
    cdef int k
    for k in range(3):
        out[k] = first * chart.frame[0][k] + second * chart.frame[1][k] + third * chart.frame[2][k]


cdef Foothold foothold_at(const Instance* instance, const double* x) noexcept nogil:
    """For a normal n, the position is N·(n₀, n₁, (1 − e²)·n₂) + h·n, with N = a/√(1 − e²·n₂²)."""
    cdef const Graticule* chart = &instance.chart
    cdef Foothold at
    cdef double lat = x[0] / chart.lengths[0], lon = x[1] / chart.lengths[1]
    cdef double s = sin(lat), c = cos(lat), lon_s = sin(lon), lon_c = cos(lon)
    cdef double height = x[2] - instance.data.equator, e2 = eccentricity_squared(), squashed
    cdef const double* n = &at.normal[0][0]
    cdef int j, k
    leave_frame(chart, c * lon_c, c * lon_s, s, at.normal[0])
    leave_frame(chart, -s * lon_c, -s * lon_s, c, at.normal[1])
    leave_frame(chart, -c * lon_s, c * lon_c, 0, at.normal[2])
    leave_frame(chart, -c * lon_c, -c * lon_s, -s, at.bends[0])
    leave_frame(chart, s * lon_s, -s * lon_c, 0, at.bends[1])
    leave_frame(chart, -c * lon_c, -c * lon_s, 0, at.bends[2])
    cdef double radius = stand(instance.data.equator, n, height, at.position)
    cdef double growth = radius * e2 * n[2] / (1 - e2 * n[2] * n[2])
    for k in range(3):
        at.position[k] -= instance.origin[k]
        at.tangents[2][k], squashed = n[k], 1 - e2 if k == 2 else 1
        for j in range(2):
            at.tangents[j][k] = (growth * at.normal[1 + j][2] * squashed * n[k] + (
                radius * squashed + height
            ) * at.normal[1 + j][k]) / chart.lengths[j]
    at.radius = radius + height
    return at


cdef void pull_back(
    const Instance* instance, const Foothold* at, Wanted wanted, Sums* sums
) noexcept nogil:
    """Apply the chain rule. The chart's own curvature is a sphere's, which is within 1% of it."""
    cdef const double* lengths = &instance.chart.lengths[0]
    cdef double[3] force
    cdef double[9] matrix
    cdef double entry
    cdef int i, j, k, m
    if wanted == VALUE:
        return
    copy(force, sums.gradient, 3)
    for k in range(3):
        sums.gradient[k] = dot(at.tangents[k], force, 3)
    if wanted == WEISZFELD_METRIC:  # which for p = 2 is the same in every direction
        entry = (sums.extra[0] + sums.extra[1] + sums.extra[2]) / 3
        for k in range(3):
            sums.extra[k] = entry * dot(at.tangents[k], at.tangents[k], 3)
    if wanted != HESSIAN and wanted != GAUSS_NEWTON_METRIC:
        return
    copy(matrix, sums.extra, 9)
    for k in range(3):
        for j in range(k + 1):
            entry = 0
            for i in range(3):
                for m in range(3):
                    entry += (at.tangents[k][i] * at.tangents[j][m]
                              * matrix[3 * max(i, m) + min(i, m)])
            if wanted == HESSIAN and k < 2:
                entry += at.radius * dot(at.bends[k + j], force, 3) / (lengths[k] * lengths[j])
            elif wanted == HESSIAN and j < 2:
                entry += dot(at.normal[1 + j], force, 3) / lengths[j]
            sums.extra[3 * k + j] = entry


cdef void turn_to_compass(const double* place, double* vector, Py_ssize_t stride) noexcept nogil:
    """Turn a vector in space, whose parts lie `stride` apart, to north, east and up."""
    cdef double[3][3] axes
    cdef double[3] given = [vector[0], vector[stride], vector[2 * stride]]
    cdef int k
    compass_at(place, axes)
    for k in range(3):
        vector[k * stride] = dot(axes[k], given, 3)


cdef void gradient_by_degrees(
    const Instance* instance, const double* x, const double* place, double* gradient
) noexcept nogil:
    """Convert a gradient at x, which is `place` to the caller, to one by degrees and by height."""
    cdef Foothold at
    cdef double first = gradient[0], second = gradient[1], area
    if instance.data.space == PLANE:
        turn_to_compass(place, gradient, 1)
    else:
        at = foothold_at(instance, x)
        turn_to_compass(place, at.tangents[0], 1)
        turn_to_compass(place, at.tangents[1], 1)
        area = at.tangents[0][0] * at.tangents[1][1] - at.tangents[0][1] * at.tangents[1][0]
        if area != 0:
            gradient[0] = (first * at.tangents[1][1] - second * at.tangents[0][1]) / area
            gradient[1] = (second * at.tangents[0][0] - first * at.tangents[1][0]) / area
    cdef double stretch = 1 / (1 - eccentricity_squared() * sin(RADIAN * place[0]) ** 2)
    cdef double radius = instance.data.equator * sqrt(stretch)
    cdef double height = place[2] * instance.data.metre
    gradient[0] *= RADIAN * (radius * stretch * (1 - eccentricity_squared()) + height)
    gradient[1] *= RADIAN * (radius + height) * cos(RADIAN * place[0])
