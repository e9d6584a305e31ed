from libc.float cimport DBL_EPSILON
from libc.math cimport log

from gwcore.instance cimport Instance
from gwcore.kernels.regions cimport Bounding
from gwcore.kernels.types cimport (
    BLOCK, BLOCK_BUFFERS, LEAST_EXTRA, MANY_DIMENSIONS, Kernels, Query, Sums, Wanted, pitch_of,
)
from gwcore.memory cimport carve
from gwcore.positioning.types cimport Rows
from gwcore.quadratic cimport Quadratic
from gwcore.threads cimport Watch
from gwcore.vectors cimport copy

# F and its derivatives at one point, in working units.
cdef struct Sample:
    double* x
    Sums sums

# The terms of the points that a subset leaves out, and their magnitudes as in Sums.
cdef struct Folded:
    Quadratic taylor
    double pull
    double push
    double leverage
    double spring

# Evaluates an instance. Each solve has its own, so an instance can be shared between threads.
cdef struct Objective:
    const Instance* instance  # may for a while be a subset of the whole
    const Instance* whole
    const Folded* folded  # added to every evaluation; may be NULL
    const Kernels* kernels
    const Bounding* bounding
    Py_ssize_t d
    Query query  # holds the current smoothing
    double smoothing
    double spacing  # a typical distance between points; 0 until asked for
    Py_ssize_t evaluations
    Py_ssize_t gradient_evaluations
    double[2] part_passes  # over subsets: what is not yet counted in those two
    Watch* watch
    double work_since_look
    bint halted  # the sums of a halted objective mean nothing
    bint lean  # set before it is opened: no pass will be asked for a matrix
    int workers
    double* scratch
    Sums* chunk_sums
    Rows rows  # open with a free offset
    void* memory
    size_t capacity

cdef bint open_objective(
    Objective* objective, const Instance* instance, int workers, Watch* watch
) noexcept nogil
cdef void free_objective(Objective* objective) noexcept nogil
cdef void set_smoothing(Objective* objective, double smoothing) noexcept nogil
cdef double reach_from(const Instance* instance, const double* x) noexcept nogil
cdef bint spend(Objective* objective, double work) noexcept nogil
cdef void count_passes(Objective* objective, double passes, bint with_gradient) noexcept nogil
cdef double* scratch_of(const Objective* objective, int worker) noexcept nogil
cdef void sum_points(Objective* objective, Sample* sample, Wanted wanted) noexcept nogil
cdef void evaluate(Objective* objective, Sample* sample, Wanted wanted) noexcept nogil
cdef void nearest_point(Objective* objective, const double* x, double* point) noexcept nogil
cdef double typical_spacing(Objective* objective) noexcept nogil


cdef inline Py_ssize_t scratch_size(const Instance* instance) noexcept nogil:
    return BLOCK_BUFFERS * BLOCK + 2 * instance.data.d * pitch_of(&instance.data)


cdef inline Py_ssize_t sums_size(Py_ssize_t d) noexcept nogil:
    """In many dimensions, this leaves no room for a matrix."""
    return d + max(d * d if d <= MANY_DIMENSIONS else d, <Py_ssize_t>LEAST_EXTRA)


cdef inline Py_ssize_t further_room(const Objective* objective, Py_ssize_t d) noexcept nogil:
    """Return how many doubles must follow sums that are to take a matrix."""
    return 0 if objective.lean or d <= MANY_DIMENSIONS else d * d


cdef inline void carve_sums(Sums* sums, double** arena, Py_ssize_t d) noexcept nogil:
    sums.gradient = carve(arena, sums_size(d))
    sums.extra = sums.gradient + d


cdef inline void carve_sample(Sample* sample, double** arena, Py_ssize_t d) noexcept nogil:
    """Take d + sums_size(d) doubles."""
    sample.x = carve(arena, d)
    carve_sums(&sample.sums, arena, d)


cdef inline void copy_pass(
    Sample* target, const double* x, const Sums* sums, const double* hessian, Py_ssize_t d
) noexcept nogil:
    """Copy the Hessian too, unless it is NULL."""
    cdef double* gradient = target.sums.gradient
    cdef double* extra = target.sums.extra
    target.sums = sums[0]
    target.sums.gradient, target.sums.extra = gradient, extra
    copy(target.x, x, d)
    copy(gradient, sums.gradient, d)
    copy(extra, hessian, 0 if hessian == NULL else d * d)


cdef inline double log_value(const Sums* sums) noexcept nogil:
    return log(sums.value) + sums.shift


cdef inline double value_noise(const Sums* sums) noexcept nogil:
    """Return the usual size of the rounding error in sums.value."""
    return 8 * DBL_EPSILON * (sums.value + sums.leverage)
