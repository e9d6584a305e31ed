from gwcore.instance cimport Instance
from gwcore.status cimport Status

# A box of latitude and longitude, as seen along the geodesics from its centre.
cdef struct Patch:
    double[2] centre
    double[2] half  # it lies within these lengths to the north and to the east
    double radius  # and within this one in any direction

cdef void degree_lengths(double equator, double lat, double* lengths) noexcept nogil
cdef void unit_vector(const double* place, double* out) noexcept nogil
cdef void place_under(const double* vector, double* place) noexcept nogil
cdef double geodesic(double equator, const double* x, const double* y, double* u) noexcept nogil
cdef void confine_place(const Instance* instance, double* x) noexcept nogil
cdef void travel(
    const Instance* instance, double* out, const double* x, const double* step, double amount,
    double* heading,
) noexcept nogil
cdef void way_between(double equator, double* out, const double* x, const double* y) noexcept nogil
cdef double room_to_travel(
    const Instance* instance, const double* x, const double* step, Py_ssize_t k, double* bound
) noexcept nogil
cdef double parallel_curvature(double equator, double lat) noexcept nogil
cdef bint face_downhill(const Instance* instance, double* x, const double* gradient) noexcept nogil
cdef void box_around(
    double equator, const double* x, double radius, double* low, double* high
) noexcept nogil
cdef Patch patch_of(double equator, const double* low, const double* high) noexcept nogil
cdef void draw_in(const Instance* instance, double* x) noexcept nogil
cdef Status settle_on_globe(Instance* instance) noexcept nogil
