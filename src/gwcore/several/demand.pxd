# The points that the facilities serve, the limits, and what one point costs at one facility.

from libc.math cimport INFINITY, fabs, log, sqrt

from gwcore.instance cimport Instance, Model
from gwcore.kernels.losses cimport absolute, squared
from gwcore.kernels.types cimport ABSOLUTE, SQUARED, Facts, Source
from gwcore.kernels.vec cimport largest, splat
from gwcore.status cimport Status
from gwcore.threads cimport Watch

cdef enum Metric:
    FLAT  # Euclidean, in two dimensions
    NORM  # any other Lp norm
    ARC  # on the globe, from the chord: good to about 1e-5 over 1,000 km
    GEODESIC

# Everything is in working units: the caller's, times powers of two.
cdef struct Demand:
    Py_ssize_t n
    Py_ssize_t d  # a place on the globe is a point in space, so d is 3 there
    Py_ssize_t axes  # of the plane in which a facility moves: d, or 2 on the globe
    double* rows  # n rows of the coordinates, the radius and the weight
    Metric metric
    double equator
    Model model  # always planar. On the globe, its bounds are in degrees.
    Facts facts
    double length
    bint goals  # some radius is positive
    bint no_radii
    bint by_penalty  # a point may prefer a facility that is not its nearest
    bint equal_weights
    Py_ssize_t k  # the fixed facilities come first, and count
    Py_ssize_t fixed
    double* fixed_x
    double* capacity  # k, or NULL
    double mean_load
    double max_distance  # or infinity

cdef Status open_demand(
    Demand* demand, Instance* units, const Source* source, const Model* model, Watch* watch
) noexcept nogil
cdef void read_place(
    const Demand* demand, const Instance* units, const double* given, double* x
) noexcept nogil
cdef void write_place(
    const Demand* demand, const Instance* units, const double* x, double* out
) noexcept nogil
cdef double any_distance(const Demand* demand, const double* u, const double* v) noexcept nogil
cdef double any_penalty(const Demand* demand, double t, double shift) noexcept nogil
cdef void confine(const Demand* demand, double* x) noexcept nogil
cdef void step_from(
    const Demand* demand, const double* origin, const double* step, double* x
) noexcept nogil


cdef inline const double* row_of(const Demand* demand, Py_ssize_t i) noexcept nogil:
    return demand.rows + i * (demand.d + 2)


cdef inline bint on_globe(const Demand* demand) noexcept nogil:
    return demand.metric >= ARC


cdef inline bint has_limits(const Demand* demand) noexcept nogil:
    return demand.capacity != NULL or demand.max_distance < INFINITY


cdef inline double distance(const Demand* demand, const double* u, const double* v) noexcept nogil:
    if demand.metric == FLAT:
        return sqrt((u[0] - v[0]) * (u[0] - v[0]) + (u[1] - v[1]) * (u[1] - v[1]))
    return any_distance(demand, u, v)


cdef inline double penalty(const Demand* demand, double t, double shift) noexcept nogil:
    """Return E(t)·e^(−shift). Only linex is ever shifted."""
    if demand.model.loss == ABSOLUTE:
        return largest(absolute(splat(t), splat(1), 0).value)
    if demand.model.loss == SQUARED:
        return largest(squared(splat(t), 1).value)
    return any_penalty(demand, t, shift)


cdef inline double dislike(const Demand* demand, double radius, double far) noexcept nogil:
    """Return the key by which a point orders the facilities: it goes to the least."""
    cdef double t = far - radius
    if not demand.by_penalty:
        return far
    if far > demand.max_distance:
        return 1e200 * (1 + far / demand.length)
    if not demand.facts.exponential:  # the other losses are even
        return fabs(t)
    if demand.model.a * t > 200:  # E could overflow, and only the order matters
        return 1e190 * log(demand.model.a * t)
    return any_penalty(demand, t, 0)


cdef inline double sway(const Demand* demand, double radius, double far) noexcept nogil:
    """Return a distance beyond which no facility can win a point from one that is `far` away."""
    if not demand.by_penalty or far >= radius:
        return far
    return INFINITY if demand.model.a < 0 else 2 * radius - far
