"""Places, steps and boxes on the ellipsoid. Distances to the points are in kernels/geodesics.pxd.

A place is (latitude, longitude) in degrees, and a step is (north, east) in true lengths. At a
pole, north is as on the place's own meridian. A step turns the normal along a great circle, so no
place is singular; only along a bound on the latitude does it follow the parallel.
"""

from libc.math cimport (
    INFINITY, M_PI, asin, atan, atan2, copysign, cos, fabs, hypot, nearbyint, sin, sqrt, tan,
)

from gwcore.instance cimport weight_of
from gwcore.kernels.dispatch cimport active_kernels
from gwcore.kernels.types cimport (
    BLOCK, BLOCK_BUFFERS, ELLIPSOID, PADDING, Block, Data, Query, Source,
)
from gwcore.status cimport BAD_ARGUMENT, BAD_DATA, OUT_OF_RANGE, SOLVED
from gwcore.vectors cimport clamp, copy, fill, max_norm
from gwcore.wgs84 cimport distance_error, eccentricity_squared, flattening, polar_radius

cdef double RADIAN = M_PI / 180  # in a degree

# What a latitude φ makes of lengths.
cdef struct Frame:
    double sine
    double cosine
    double meridian  # M, the radius of curvature northwards
    double normal  # N, the same eastwards


cdef inline Frame frame_of(double equator, double sine, double cosine) noexcept nogil:
    cdef double stretch = 1 / (1 - eccentricity_squared() * sine * sine)
    cdef double normal = equator * sqrt(stretch)
    return Frame(sine, cosine, normal * stretch * (1 - eccentricity_squared()), normal)


cdef inline Frame frame_at(double equator, double lat) noexcept nogil:
    cdef double from_pole = (90 - fabs(lat)) * RADIAN  # so that the cosine is 0 there
    return frame_of(equator, copysign(cos(from_pole), lat), sin(from_pole))


cdef inline double within_half_a_turn(double lon, double middle) noexcept nogil:
    return lon if fabs(lon - middle) <= 180 else lon - 360 * nearbyint((lon - middle) / 360)


cdef void degree_lengths(double equator, double lat, double* lengths) noexcept nogil:
    """Give the lengths of a degree of latitude and of longitude."""
    cdef Frame frame = frame_at(equator, lat)
    lengths[0], lengths[1] = RADIAN * frame.meridian, RADIAN * frame.normal * frame.cosine


cdef void unit_vector(const double* place, double* out) noexcept nogil:
    """Give what the prepared columns would hold for this place, to rounding."""
    cdef Frame frame = frame_at(1, place[0])
    out[0] = frame.normal * frame.cosine * cos(RADIAN * place[1])
    out[1] = frame.normal * frame.cosine * sin(RADIAN * place[1])
    out[2] = frame.normal * frame.sine * (1 - flattening())


cdef void place_under(const double* vector, double* place) noexcept nogil:
    """Undo unit_vector, for a vector of any length."""
    cdef double across = sqrt(vector[0] * vector[0] + vector[1] * vector[1])
    place[0] = clamp(atan2(vector[2], (1 - flattening()) * across) / RADIAN, -90, 90)
    place[1] = atan2(vector[1], vector[0]) / RADIAN


cdef double geodesic(double equator, const double* x, const double* y, double* u) noexcept nogil:
    """Return the distance between two places. Unless NULL, u takes its gradient at x."""
    cdef double[5 * PADDING] room
    cdef double* columns = room
    cdef double[(BLOCK_BUFFERS + 4) * BLOCK] scratch
    cdef Data data = Data(n=1, d=2, columns=5, stride=PADDING, coordinates=columns, radii=columns,
                          weights=columns, radii_vary=True, weights_vary=True, borrowed=False,
                          rows=Source(1, 2, columns, 1, PADDING, columns, 1, columns, 1),
                          space=ELLIPSOID, equator=equator, metre=0)
    cdef Query query
    cdef Block block
    fill(columns, y[0], PADDING)
    fill(columns + PADDING, y[1], PADDING)
    query.x, query.smoothing = x, 0
    active_kernels().prepare(&data)
    active_kernels().distances(&data, &query, 0, True, scratch, NULL, &block)
    if u != NULL:
        u[0], u[1] = block.direction[0], block.direction[BLOCK]
    return block.distance[0]


cdef void confine_place(const Instance* instance, double* x) noexcept nogil:
    """Bring a place within the bounds, by whole turns of longitude as far as that helps."""
    x[0] = clamp(x[0], instance.low[0], instance.high[0])
    x[1] = clamp(within_half_a_turn(x[1], 0.5 * (instance.low[1] + instance.high[1])),
                 instance.low[1], instance.high[1])


cdef inline bint follows_parallel(
    const Instance* instance, const double* x, const double* step
) noexcept nogil:
    return step[0] == 0 and fabs(x[0]) < 90 and not instance.lower[0] < x[0] < instance.upper[0]


cdef void travel(
    const Instance* instance, double* out, const double* x, const double* step, double amount,
    double* heading,
) noexcept nogil:
    """Go amount·step from x, and then into the bounds. `heading` takes the step as it arrives."""
    cdef Frame here = frame_at(instance.data.equator, x[0]), there
    cdef double north = step[0] / here.meridian, east = step[1] / here.normal
    cdef double rate = sqrt(north * north + east * east), lat = x[0], lon = x[1]
    cdef double sine, cosine, outward, sideways, radius, lift, along, across
    if heading != NULL:
        heading[0], heading[1] = step[0], step[1]
    if follows_parallel(instance, x, step):
        lon += amount * east / (here.cosine * RADIAN)
    elif east == 0 and instance.upper[1] < INFINITY:  # a meridian of a wedge ends at the pole
        lat += amount * north / RADIAN
    elif amount * rate != 0:
        north, east = north / rate, east / rate
        sine, cosine = sin(amount * rate), cos(amount * rate)
        outward, sideways = here.cosine * cosine - here.sine * north * sine, east * sine
        radius = sqrt(outward * outward + sideways * sideways)
        there = frame_of(instance.data.equator, here.sine * cosine + here.cosine * north * sine,
                         radius)
        # Adding changes, themselves free of cancellation, keeps a short step accurate.
        lift = sideways * sideways / (radius + outward) if outward > 0 else radius - outward
        lat += atan2(north * sine - here.sine * lift,
                     radius * here.cosine + there.sine * here.sine) / RADIAN
        lon += atan2(sideways, outward) / RADIAN
        if heading != NULL and radius > 0:
            along, across = north * here.cosine * cosine - here.sine * sine, east * here.cosine
            rate /= max(sqrt(along * along + across * across), 1e-300)
            heading[0], heading[1] = along * rate * there.meridian, across * rate * there.normal
    out[0] = clamp(lat, instance.low[0], instance.high[0])
    if instance.upper[1] < INFINITY:
        out[1] = clamp(lon, instance.lower[1], instance.upper[1])
    else:
        out[1] = within_half_a_turn(lon, 0)


cdef void way_between(double equator, double* out, const double* x, const double* y) noexcept nogil:
    """Give the step that travels from x to y. Its length is their distance, to within 1%."""
    cdef Frame here = frame_at(equator, x[0])
    cdef double radius = sin((90 - fabs(y[0])) * RADIAN), rise = (y[0] - x[0]) * RADIAN
    cdef double half = 0.5 * RADIAN * within_half_a_turn(y[1] - x[1], 0)
    cdef double versine = 2 * radius * sin(half) * sin(half)
    cdef double north = sin(rise) + here.sine * versine, east = 2 * radius * sin(half) * cos(half)
    cdef double sine = sqrt(north * north + east * east)
    cdef double angle = atan2(sine, cos(rise) - here.cosine * versine)
    out[0] = here.meridian * angle * (north / sine if sine > 0 else 1)
    out[1] = here.normal * angle * (east / sine if sine > 0 else 0)


cdef double turn_to_parallel(double lat, double north, double bound) noexcept nogil:
    """Return the arc after which a great circle first rises through the latitude `bound`.

    With τ = tan(arc/2) and g = sin φ − sin(bound): (g − 2·sin φ)·τ² + 2·north·cos φ·τ + g = 0.
    """
    if bound >= 90:
        return INFINITY
    cdef Frame here = frame_at(1, lat)
    cdef double gap = 2 * cos(0.5 * RADIAN * (lat + bound)) * sin(0.5 * RADIAN * (lat - bound))
    cdef double curve = gap - 2 * here.sine, slope = north * here.cosine
    cdef double square = slope * slope - curve * gap
    if square < 0 or slope <= 0 and curve <= 0:
        return INFINITY
    return 2 * atan(-gap / (slope + sqrt(square)) if slope > 0 else (sqrt(square) - slope) / curve)


cdef double room_to_travel(
    const Instance* instance, const double* x, const double* step, Py_ssize_t k, double* bound
) noexcept nogil:
    """Return the amount of the step at which coordinate k meets a bound, and give that bound."""
    cdef Frame here = frame_at(instance.data.equator, x[0])
    cdef double north = step[0] / here.meridian, east = step[1] / here.normal
    cdef double rate = sqrt(north * north + east * east), up, down
    bound[0] = instance.upper[k] if step[k] > 0 else instance.lower[k]
    cdef double left = RADIAN * fabs(bound[0] - x[k])
    if follows_parallel(instance, x, step):
        return INFINITY if step[k] == 0 else left * here.cosine / fabs(east)
    if east == 0 and instance.upper[1] < INFINITY:
        return INFINITY if step[k] == 0 else left / fabs(north)
    if k == 1:
        if not left < M_PI:
            return INFINITY
        return atan2(here.cosine * sin(left) * rate,
                     fabs(east) * cos(left) + north * here.sine * sin(left)) / rate
    up = turn_to_parallel(x[0], north / rate, instance.upper[0])
    down = turn_to_parallel(-x[0], -north / rate, -instance.lower[0])
    bound[0] = instance.upper[0] if up < down else instance.lower[0]
    return min(up, down) / rate


cdef double parallel_curvature(double equator, double lat) noexcept nogil:
    """Return how fast a parallel bends northwards from its tangent geodesic."""
    return tan(RADIAN * lat) / frame_at(equator, lat).normal if fabs(lat) < 90 else 0


cdef bint face_downhill(const Instance* instance, double* x, const double* gradient) noexcept nogil:
    """At a pole, take the steepest meridian within the bounds. Return whether it is a new one."""
    cdef double lon = x[1]
    cdef double turn = atan2(-gradient[1], gradient[0] if x[0] > 0 else -gradient[0]) / RADIAN
    if gradient[0] == 0 and gradient[1] == 0 or fabs(turn) < 1e-6:
        return False
    x[1] += turn
    confine_place(instance, x)
    return x[1] != lon


cdef void box_around(
    double equator, const double* x, double radius, double* low, double* high
) noexcept nogil:
    """Give a box that holds a disc. M is at least b²/a, and a parallel's radius a·cos φ."""
    radius += distance_error(equator)
    cdef double height = radius / (RADIAN * equator * (1 - eccentricity_squared()))
    cdef double width = 180, from_pole = 90 - fabs(x[0]) - height
    if from_pole > 0:
        width = min(width, radius / (RADIAN * equator * sin(RADIAN * from_pole)))
    low[0], high[0] = max(x[0] - height, -90.0), min(x[0] + height, 90.0)
    low[1], high[1] = x[1] - width, x[1] + width


cdef Patch patch_of(double equator, const double* low, const double* high) noexcept nogil:
    """Any place of the box ends a line from the centre that is straight in degrees.

    That line's length bounds the radius. Its end strays from the geodesic that it starts along by
    half its acceleration, and by less than ρ³/b² for the curvature of the surface.
    """
    cdef Patch patch
    cdef double polar = polar_radius(equator), stray
    cdef double rise = 0.5 * RADIAN * (high[0] - low[0]), turn = 0.5 * RADIAN * (high[1] - low[1])
    cdef Frame wide = frame_at(equator, max(low[0], -high[0], 0.0))
    cdef Frame tall = frame_at(equator, max(high[0], -low[0]))
    cdef double north = rise * tall.meridian, east = turn * wide.normal * wide.cosine
    patch.centre[0], patch.centre[1] = 0.5 * (low[0] + high[0]), 0.5 * (low[1] + high[1])
    patch.radius = hypot(north, east) * (1 + 1e-14) + 0.25 * distance_error(equator)
    stray = 0.55 * (turn * tall.sine * (east + 2 * north) + 0.011 * rise * north)
    stray += patch.radius * (patch.radius / polar) ** 2 + 0.25 * distance_error(equator)
    if patch.radius > 0.3 * polar:
        stray = patch.radius
    patch.half[0], patch.half[1] = min(patch.radius, north + stray), min(patch.radius, east + stray)
    return patch


cdef void draw_in(const Instance* instance, double* x) noexcept nogil:
    """Bring a start within the bounds, and within the instance's length of the points."""
    cdef double[2] middle, step
    confine_place(instance, x)
    copy(middle, instance.centroid, 2)
    confine_place(instance, middle)
    way_between(instance.data.equator, step, middle, x)
    if max_norm(step, 2) > instance.length:
        travel(instance, x, middle, step, instance.length / max_norm(step, 2), NULL)


cdef Status read_bounds(Instance* instance) noexcept nogil:
    """Make low and high the box in degrees, and leave lower and upper infinite where it is free."""
    cdef double* lower = instance.lower
    cdef double* upper = instance.upper
    if lower[0] > 90 or upper[0] < -90:
        return BAD_ARGUMENT
    instance.low[0], instance.high[0] = max(lower[0], -90.0), min(upper[0], 90.0)
    if upper[1] - lower[1] >= 360 and (lower[0] == 90 or upper[0] == -90):
        lower[1] = upper[1] = 0  # only a pole is left
    if upper[1] - lower[1] >= 360:
        instance.low[1], instance.high[1], lower[1], upper[1] = -180, 180, -INFINITY, INFINITY
        lower[0] = lower[0] if lower[0] > -90 else -INFINITY
        upper[0] = upper[0] if upper[0] < 90 else INFINITY
    elif max(upper[1], -lower[1]) <= 720:
        instance.low[1], instance.high[1] = lower[1], upper[1]
        lower[0], upper[0] = instance.low[0], instance.high[0]
    else:
        return BAD_ARGUMENT
    return SOLVED


cdef Status check_degrees(Instance* instance) noexcept nogil:
    """Also turn each longitude into the bounds if it can be, so that x can equal it."""
    cdef double* lat = instance.data.coordinates
    cdef double* lon = lat + instance.data.stride
    cdef double middle = 0.5 * (instance.low[1] + instance.high[1]), turned
    cdef Py_ssize_t i
    for i in range(instance.data.stride):
        if fabs(lat[i]) > 90 or fabs(lon[i]) > 360:
            return BAD_DATA
        if instance.upper[1] < INFINITY:
            turned = within_half_a_turn(lon[i], middle)
            lon[i] = turned if instance.low[1] <= turned <= instance.high[1] else lon[i]
    return SOLVED


cdef Status settle_on_globe(Instance* instance) noexcept nogil:
    """Prepare the points of a scanned instance, and set its region, centroid, hull and length."""
    cdef Data* data = &instance.data
    cdef double[3] mean = [0, 0, 0]
    cdef double[2] middle
    cdef Py_ssize_t i, k
    cdef Status status = read_bounds(instance)
    if status == SOLVED:
        status = check_degrees(instance)
    if status != SOLVED:
        return status
    if not max(instance.largest_radius, -instance.least_radius) < 1e40 * data.equator:
        return OUT_OF_RANGE
    active_kernels().prepare(data)
    for i in range(data.n):
        for k in range(3):
            mean[k] += weight_of(data, i) * data.coordinates[(2 + k) * data.stride + i]
    place_under(mean, instance.centroid)
    unit_vector(instance.centroid, mean)
    # No length on the ellipsoid is longer than on the auxiliary sphere of radius a.
    instance.spread = 2 * data.equator * asin(min(0.5 * widest_chord(data, mean), 1.0))
    instance.spread = instance.spread * (1 + 1e-7) + distance_error(data.equator)
    cdef double reach = instance.spread + max(0.0, instance.largest_radius)
    box_around(data.equator, instance.centroid, reach, instance.hull_low, instance.hull_high)
    copy(middle, instance.centroid, 2)
    confine_place(instance, middle)
    if max(fabs(middle[0] - instance.centroid[0]), fabs(middle[1] - instance.centroid[1])) > 0:
        reach += geodesic(data.equator, middle, instance.centroid, NULL)
    instance.length = clamp(2 * reach, 1e-9 * data.equator, 3.2 * data.equator)
    return SOLVED


cdef double widest_chord(const Data* data, const double* vector) noexcept nogil:
    """Return the longest straight line from a unit vector to those of the points."""
    cdef const double* columns = data.coordinates + 2 * data.stride
    cdef double most = 0, square, gap
    cdef Py_ssize_t i, k
    for i in range(data.n):
        square = 0
        for k in range(3):
            gap = columns[k * data.stride + i] - vector[k]
            square += gap * gap
        most = max(most, square)
    return sqrt(most)
