from gwcore.kernels.types cimport (
    BLOCK, LINEX, PLANE, SUM, Criterion, Data, Facts, Loss, Source, Space,
)
from gwcore.status cimport Status
from gwcore.threads cimport Watch

cdef struct Model:
    Loss loss
    double a
    double b
    double p
    const double* bounds  # d pairs (low, high), or NULL
    double scale  # read only by a loss that has one
    Criterion criterion
    double offset_low  # equal for a fixed offset, and ±inf for a free one
    double offset_high
    Space space
    double unit  # on the ellipsoid: the metres in the caller's unit of length

# How working coordinates stand for (latitude, longitude, height): see positioning/heights.pyx.
cdef struct Graticule:
    bint is_turned
    double[3][3] frame  # where the angles are 0, where the second is a right angle, and their pole
    double[2] lengths  # of a radian of each

# A checked problem in working units: x = origin + 2^length_exponent · (working x).
# Both maps are exact, and are the identity unless the data's offset or size calls for them.
cdef struct Instance:
    Data data
    Loss loss
    Facts facts
    double a  # 0 for a loss without it, as is the scale
    double scale
    double sharpness  # |a|, 1/scale or 0: E bends over the inverse of this
    double p
    Criterion criterion
    double fixed_offset  # in the caller's units. The radii include it.
    double offset_low  # the range of an offset that is still to be found; otherwise both are 0
    double offset_high
    double[2] offset_limits  # that range as the caller gave it. This and the next need one.
    double[2] bare_radii  # the least and the largest radius, without the offset to be found
    bint has_heights
    Graticule chart
    bint in_plane  # a coordinate was pinned to the plane of the points
    double* origin
    int length_exponent
    int weight_exponent
    bint recentred
    double factor  # F = factor · 2^factor_exponent · (working F)
    int factor_exponent
    double largest_reach  # residuals beyond it cannot be evaluated
    double* hull_low  # the box around all goal circles
    double* hull_high
    double* lower  # the bounds
    double* upper
    const double* bounds  # the same in the caller's units, or NULL
    double* low  # the hull, clamped to the bounds: it holds a global minimum
    double* high  # on the ellipsoid they are the bounds alone, within ±90 and one turn
    double* centroid
    double length  # the longest side of the box around the hull and that region
    double spread  # on the ellipsoid: no point is further from the centroid
    double total_weight
    double least_radius
    double largest_radius
    double mean_radius  # weighted
    void* memory
    size_t capacity

cdef Status pack(
    Instance* instance, const Source* source, const Model* model, bint omit_nan, bint may_borrow,
    int workers, Watch* watch,
) noexcept nogil
cdef void free_instance(Instance* instance) noexcept nogil
cdef double largest_miss(const Instance* instance, double penalty) noexcept nogil
cdef double largest_overshoot(const Instance* instance, double level) noexcept nogil


cdef inline Model default_model() noexcept nogil:
    return Model(loss=LINEX, a=1, b=1, p=2, bounds=NULL, scale=0, criterion=SUM, offset_low=0,
                 offset_high=0, space=PLANE, unit=1000)


cdef inline bint has_free_offset(const Instance* instance) noexcept nogil:
    return instance.offset_low < instance.offset_high


cdef inline bint is_convex(const Instance* instance) noexcept nogil:
    """Return whether F is convex in x."""
    return (instance.largest_radius <= 0 and instance.facts.convex
            and instance.data.space == PLANE and not has_free_offset(instance))


cdef inline double coordinate_of(const Data* data, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    return data.rows.points[i * data.rows.row_step + k * data.rows.column_step]


cdef inline double radius_of(const Data* data, Py_ssize_t i) noexcept nogil:
    return data.rows.radii[i * data.rows.radius_step]


cdef inline double weight_of(const Data* data, Py_ssize_t i) noexcept nogil:
    return data.rows.weights[i * data.rows.weight_step]


# Sums run over chunks that depend on n and d alone, so threads cannot change a bit.
cdef inline Py_ssize_t chunk_size(Py_ssize_t n, Py_ssize_t d) noexcept nogil:
    return max(<Py_ssize_t>8192, ((n >> (7 if d <= 16 else 3)) + BLOCK) & -BLOCK)


cdef inline Py_ssize_t chunk_count(Py_ssize_t n, Py_ssize_t d) noexcept nogil:
    return 1 if n <= 8192 else (n - 1) // chunk_size(n, d) + 1


cdef inline int useful_workers(Py_ssize_t n, Py_ssize_t d, int workers) noexcept nogil:
    """Starting a thread costs about as much as a pass over 50,000 coordinates."""
    return <int>max(1, min(<Py_ssize_t>workers, chunk_count(n, d), n * d // 65536))
