from gwcore.instance cimport Instance, Model
from gwcore.kernels.types cimport Sums, Wanted
from gwcore.status cimport Status

# A place of the chart, seen in space.
cdef struct Foothold:
    double[3] position  # in working coordinates
    double[3][3] tangents  # its derivative by each coordinate of the chart
    double[3][3] normal  # the ellipsoid's normal, and its derivatives by the two angles
    double[3][3] bends  # and its second derivatives, by the first angle, both, and the second
    double radius  # about that of the surface through the place

cdef Status raise_points(Instance* instance, const Model* model) noexcept nogil
cdef Status lay_chart(Instance* instance, const Model* model) noexcept nogil
cdef void from_geodetic(const Instance* instance, const double* place, double* x) noexcept nogil
cdef void to_geodetic(const Instance* instance, const double* x, double* place) noexcept nogil
cdef void unwind(const Instance* instance, double* x) noexcept nogil
cdef Foothold foothold_at(const Instance* instance, const double* x) noexcept nogil
cdef void pull_back(
    const Instance* instance, const Foothold* at, Wanted wanted, Sums* sums
) noexcept nogil
cdef void turn_to_compass(const double* place, double* vector, Py_ssize_t stride) noexcept nogil
cdef void gradient_by_degrees(
    const Instance* instance, const double* x, const double* place, double* gradient
) noexcept nogil
