# The working state of a solve on long vectors, with q = w·E′ and u = ∇d.

from libc.string cimport memset

from gwcore.instance cimport Instance, Model, free_instance
from gwcore.kernels.types cimport Source
from gwcore.local.state cimport Descent, free_descent
from gwcore.memory cimport allocate, carve, release
from gwcore.objective cimport Objective, free_objective
from gwcore.options cimport Options
from gwcore.threads cimport Watch

cdef enum:
    MOST_DIRECTIONS = 32
    MOST_PARTS = 8

cdef enum Sweep:
    DISTANCES
    PULL  # the gradient, from Wide.factors
    MEDIAN  # both at once, since q = w is known before the distance is
    PROJECTIONS  # on the newest direction

cdef struct Wide:
    Source rows  # each contiguous
    Model model
    const Options* options
    Watch* watch
    Sweep sweep
    Py_ssize_t parts  # of the rows; set by the shape alone, so threads cannot change a bit
    double* partial  # a gradient for each part but the first
    double total_weight
    Py_ssize_t iterations
    Py_ssize_t passes
    Py_ssize_t gradients

    double* x
    double near  # rows this near to x count as lying on it
    double* distances
    double* terms  # three columns: t, w·E and q
    double* factors  # q/d over the pull, or 0 for a row on x
    double* gradient  # Σ q·u of the other rows, over the pull
    double shift  # value and pull are times e^(−shift)
    double value
    double pull  # Σ q
    double leverage  # Σ q·t
    double cone  # the share of the pull from rows on x
    double curvature  # Σ factors
    double farthest
    double mean_distance  # weighted by q
    double slope  # the gradient's length
    double steepest  # its largest entry

    double* saved  # x, while a data point is tried
    double* tried  # 1 for a row that was
    Py_ssize_t count  # of directions
    Py_ssize_t capacity
    double travelled  # since the first of them: the scale of the rounding in `places`
    double* directions  # orthonormal
    double* places  # a column of (A − x)·v for each direction v, and room for one more
    Instance small  # the distances alone, or the problem within the directions
    Objective objective
    Descent descent
    void* memory


cdef inline bint open_wide(
    Wide* w, const Source* rows, const Model* model, const Options* options, Watch* watch
) noexcept nogil:
    """Return False without memory. Directions that are never used cost no page."""
    cdef Py_ssize_t n = rows.n, d = rows.d
    memset(w, 0, sizeof(Wide))
    w.rows, w.model, w.options, w.watch = rows[0], model[0], options, watch
    w.parts = max(1, min(<Py_ssize_t>MOST_PARTS, n // 64, n * d >> 17))
    w.capacity = min(<Py_ssize_t>MOST_DIRECTIONS, n + 1, d)
    w.memory = allocate(sizeof(double) * ((w.parts + w.capacity) * d + (w.capacity + 7) * n))
    if w.memory == NULL:
        return False
    cdef double* arena = <double*>w.memory
    w.distances, w.factors, w.tried = carve(&arena, n), carve(&arena, n), carve(&arena, n)
    w.terms, w.places = carve(&arena, 3 * n), carve(&arena, (w.capacity + 1) * n)
    w.partial, w.directions = carve(&arena, (w.parts - 1) * d), carve(&arena, w.capacity * d)
    w.saved = arena
    memset(w.tried, 0, sizeof(double) * n)
    return True


cdef inline void close_wide(Wide* w) noexcept nogil:
    free_instance(&w.small)
    free_objective(&w.objective)
    free_descent(&w.descent)
    release(w.memory)


cdef inline const double* row_of(const Wide* w, Py_ssize_t i) noexcept nogil:
    return w.rows.points + i * w.rows.row_step


cdef inline double weight_at(const Wide* w, Py_ssize_t i) noexcept nogil:
    return w.rows.weights[i * w.rows.weight_step]
