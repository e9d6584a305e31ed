"""Copies the caller's points into working units, and measures in the plane or on the globe."""

from libc.math cimport INFINITY, fabs, ldexp, sqrt

from gwcore.instance cimport pack
from gwcore.kernels.losses cimport lone_term
from gwcore.kernels.types cimport ELLIPSOID, PLANE, Query
from gwcore.memory cimport allocate
from gwcore.several.globe cimport arc, clamp_degrees, from_degrees, geodesic, to_degrees, travel
from gwcore.status cimport NO_MEMORY, OUT_OF_RANGE, SOLVED
from gwcore.units cimport times_power_of_two
from gwcore.vectors cimport clamp
from gwcore.wgs84 cimport equator_in_metres

cdef double FARTHEST = 1e140  # in working units, so that squares are finite


cdef void copy_rows(Demand* demand, const Source* source, double offset) noexcept nogil:
    cdef Py_ssize_t i, k, d = demand.d
    cdef double* row = demand.rows
    for i in range(demand.n):
        for k in range(source.d):
            row[k] = source.points[i * source.row_step + k * source.column_step]
        if on_globe(demand):
            from_degrees(demand.equator, row[0], row[1], row)
        row[d] = source.radii[i * source.radius_step] + offset
        row[d + 1] = source.weights[i * source.weight_step]
        row += d + 2


cdef bint rescale_rows(Demand* demand, const Instance* units) noexcept nogil:
    """Also note what the rows are like. Return whether all are within range."""
    cdef Py_ssize_t _i, k, d = demand.d
    cdef double* row = demand.rows
    cdef double spread = 0
    demand.goals, demand.no_radii, demand.equal_weights = False, True, True
    for _i in range(demand.n):
        for k in range(d + 1):
            row[k] = times_power_of_two(row[k], -units.length_exponent)
        row[d + 1] = times_power_of_two(row[d + 1], -units.weight_exponent)
        for k in range(d):
            spread += fabs(row[k] - demand.rows[k])
        demand.goals |= row[d] > 0
        demand.no_radii &= row[d] == 0
        demand.equal_weights &= row[d + 1] == demand.rows[d + 1]
        row += d + 2
    return spread < FARTHEST


cdef Status open_demand(
    Demand* demand, Instance* units, const Source* source, const Model* model, Watch* watch
) noexcept nogil:
    """Fill all but the facilities and their limits. `units` converts back to the caller's.

    Both start zeroed. Whatever the status, release demand.rows and free `units`.
    """
    cdef bint globe = model.space == ELLIPSOID
    cdef Py_ssize_t k, n = source.n, d = 3 if globe else source.d
    demand.n, demand.d, demand.axes = n, d, source.d
    demand.metric = ARC if globe else FLAT if d == 2 and model.p == 2 else NORM
    demand.equator = equator_in_metres() / model.unit
    demand.rows = <double*>allocate(sizeof(double) * (n * (d + 2) + 2 * d))
    if demand.rows == NULL:
        return NO_MEMORY
    copy_rows(demand, source, model.offset_low)
    cdef Source rows = Source(n, d, demand.rows, d + 2, 1, demand.rows + d, d + 2,
                              demand.rows + d + 1, d + 2)
    cdef Model planar = model[0]
    planar.space, planar.offset_low, planar.offset_high = PLANE, 0, 0
    if globe:
        planar.bounds = NULL
    cdef Status status = pack(units, &rows, &planar, False, True, 1, watch)
    if status != SOLVED:
        return status
    planar.a, planar.b, planar.scale = units.a, 1, units.scale
    planar.p = 2 if d == 1 else units.p
    cdef double* bounds = demand.rows + n * (d + 2)
    if model.bounds != NULL:
        planar.bounds = bounds
        for k in range(2 * source.d):
            bounds[k] = ldexp(model.bounds[k], 0 if globe else -units.length_exponent)
    demand.model, demand.facts, demand.length = planar, units.facts, units.length
    demand.equator = ldexp(demand.equator, -units.length_exponent)
    return SOLVED if rescale_rows(demand, units) else OUT_OF_RANGE


cdef void read_place(
    const Demand* demand, const Instance* units, const double* given, double* x
) noexcept nogil:
    cdef Py_ssize_t k
    if on_globe(demand):
        from_degrees(demand.equator, given[0], given[1], x)
    else:
        for k in range(demand.d):
            x[k] = ldexp(given[k], -units.length_exponent)


cdef void write_place(
    const Demand* demand, const Instance* units, const double* x, double* out
) noexcept nogil:
    cdef Py_ssize_t k
    if on_globe(demand):
        to_degrees(x, out)
        clamp_degrees(demand.model.bounds, out)
    else:
        for k in range(demand.d):
            out[k] = ldexp(x[k], units.length_exponent)


cdef inline double euclidean(const double* u, const double* v, Py_ssize_t d) noexcept nogil:
    cdef double[4] sums = [0, 0, 0, 0]  # apart, they vectorise
    cdef Py_ssize_t k, lane, whole = d & -4
    for k in range(0, whole, 4):
        for lane in range(4):
            sums[lane] += (u[k + lane] - v[k + lane]) * (u[k + lane] - v[k + lane])
    cdef double square = (sums[0] + sums[2]) + (sums[1] + sums[3])
    for k in range(whole, d):
        square += (u[k] - v[k]) * (u[k] - v[k])
    return sqrt(square)


cdef double any_distance(const Demand* demand, const double* u, const double* v) noexcept nogil:
    cdef double p = demand.model.p, most = 0, summed = 0
    cdef Py_ssize_t k
    if demand.metric == ARC:
        return arc(demand.equator, euclidean(u, v, 3))
    if demand.metric == GEODESIC:
        return geodesic(demand.equator, u, v, NULL)
    if p == 2:
        return euclidean(u, v, demand.d)
    for k in range(demand.d):
        most = max(most, fabs(u[k] - v[k]))
        summed += fabs(u[k] - v[k])
    if p == 1 or p == INFINITY or most == summed:
        return summed if p == 1 else most
    summed = 0
    for k in range(demand.d):
        summed += 1 if fabs(u[k] - v[k]) == most else (fabs(u[k] - v[k]) / most) ** p
    return most * summed ** (1 / p)


cdef double any_penalty(const Demand* demand, double t, double shift) noexcept nogil:
    cdef Query query
    query.a, query.scale, query.smoothing = demand.model.a, demand.model.scale, 0
    return largest(lone_term(&query, demand.model.loss, splat(t), shift, splat(0)).value)


cdef void confine(const Demand* demand, double* x) noexcept nogil:
    """Move x to a place where a new facility may stand."""
    cdef const double* bounds = demand.model.bounds
    cdef double[2] degrees
    cdef Py_ssize_t k
    if bounds == NULL:
        return
    if on_globe(demand):
        to_degrees(x, degrees)
        if clamp_degrees(bounds, degrees):
            from_degrees(demand.equator, degrees[0], degrees[1], x)
    else:
        for k in range(demand.d):
            x[k] = clamp(x[k], bounds[2 * k], bounds[2 * k + 1])


cdef void step_from(
    const Demand* demand, const double* origin, const double* step, double* x
) noexcept nogil:
    """On the globe, the step is (north, east). x may be the origin."""
    cdef Py_ssize_t k
    if on_globe(demand):
        travel(demand.equator, origin, step, x)
    else:
        for k in range(demand.d):
            x[k] = origin[k] + step[k]
    confine(demand, x)
