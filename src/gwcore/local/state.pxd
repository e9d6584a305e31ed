# The working state of a descent, and the merit function that it lowers.

from libc.math cimport exp, log, log1p

from gwcore.instance cimport Instance
from gwcore.kernels.types cimport Sums
from gwcore.objective cimport Folded, Objective, Sample, value_noise
from gwcore.options cimport Method, Options

cdef enum:
    MOST_VALLEY = 6  # dimensions

# How F curves at a minimum; on a kink, under a slight smoothing.
cdef struct Valley:
    bint is_known
    double force  # the size of the gradient's terms
    double[MOST_VALLEY] x
    double[MOST_VALLEY] held
    double[MOST_VALLEY * MOST_VALLEY] hessian

cdef struct Descent:
    Objective* objective
    const Instance* instance
    const Options* options
    Py_ssize_t d
    Method method
    double tol
    double precision  # also wanted: a predicted relative decrease of F below this
    double roughness  # a smoothed minimum is needed only to this share of the smoothing
    double unit  # the length over which the merit changes by about 1
    double offset  # c in the merit
    double radius  # limits the first trial step
    double stationarity  # the gradient's last relative size
    bint ended_smooth  # the last minimum was verified without smoothing
    bint may_extrapolate  # the last Newton step may go without a pass
    bint extrapolated  # it did: `current` is then only Taylor's, and `previous` the last pass
    bint knows_previous  # the next descent finds a Hessian pass from nearby in `previous`
    bint knows_current  # and one from its start in `current`
    Valley valley  # of the last minimum, under Newton's method
    Py_ssize_t iterations
    Py_ssize_t maxiter
    bint (*on_iteration)(void* context, const double* x) noexcept nogil  # True stops; may be NULL
    void* context
    Sample* current
    Sample* previous
    Sample* trial
    Sample* probe
    Sample[4] samples
    double* held  # 1 for a coordinate that a bound holds, else 0
    double* gradient  # of F at current, zero where held
    double* direction
    double* newton  # the Newton step from current
    double* downhill  # the direction of most negative curvature
    double* tested_point  # the last data point found not to be a minimum
    double* path  # 3 d, for following the smoothing
    double* work  # 4 d
    double* matrix
    double* eigenvectors
    double* inverse  # the quasi-Newton H; if the objective is lean, the last step that makes it
    bint inverse_is_fresh
    double[3] recent_steps
    void* memory
    size_t capacity

cdef bint open_descent(Descent* s, Objective* objective, const Options* options) noexcept nogil
cdef void free_descent(Descent* s) noexcept nogil
cdef void smooth(Descent* s, double smoothing) noexcept nogil
cdef bint count_iteration(Descent* s, const double* x) noexcept nogil


cdef inline bint out_of_iterations(const Descent* s) noexcept nogil:
    return 0 <= s.maxiter <= s.iterations


cdef inline void look_at(Descent* s, const Instance* instance, const Folded* folded) noexcept nogil:
    s.instance = s.objective.instance = instance
    s.objective.folded = folded


cdef inline void swap(Sample** first, Sample** second) noexcept nogil:
    first[0], second[0] = second[0], first[0]


cdef inline double merit(const Descent* s, const Sums* sums) noexcept nogil:
    """Return ln(1 + F/c) for an exponential loss, which tames its growth, and otherwise F/c."""
    if not s.instance.facts.exponential:
        return sums.value / s.offset
    if sums.shift == 0:
        return log1p(sums.value / s.offset)
    return sums.shift + log(sums.value + s.offset * exp(-sums.shift)) - log(s.offset)


cdef inline double merit_slope(const Descent* s, const Sums* sums) noexcept nogil:
    """Return the derivative of the merit by sums.value."""
    if not s.instance.facts.exponential:
        return 1 / s.offset
    return 1 / (sums.value + (s.offset if sums.shift == 0 else s.offset * exp(-sums.shift)))


cdef inline double merit_noise(const Descent* s, const Sums* sums, double level) noexcept nogil:
    return value_noise(sums) * merit_slope(s, sums) + 4e-16 * level
