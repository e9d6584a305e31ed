"""Loops over stored residuals, for gwcore.positioning. Compiled once per instruction set."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY

from gwcore.kernels.blocks cimport Stage
from gwcore.kernels.elementary cimport vlog
from gwcore.kernels.losses cimport Term, lone_term, residual
from gwcore.kernels.spheres cimport add_moments, fit_spheres
from gwcore.kernels.sums cimport dot
from gwcore.kernels.types cimport (
    BLOCK, PLANE, Block, Data, Kernels, Query, Range, Sums, pitch_of, tiny_length,
)
from gwcore.kernels.vec cimport (
    LANES, if_less, largest, load, splat, store, total, vabs, vec, vmax, vmin,
)
from gwcore.positioning.types cimport Balance, Moments, Patch, RowKernels, Rows, Series


cdef inline Py_ssize_t vectors_of(const Rows* rows) noexcept nogil:
    return <size_t>(rows.n + LANES - 1) // LANES


cdef inline vec nearest_zero(vec low, vec high) noexcept nogil:
    return vmin(vmax(splat(0), low), high)


cdef void read(
    Rows* rows, const Kernels* kernels, const Data* data, const Query* query, bint derivatives,
    double* scratch,
) noexcept nogil:
    """Fill the residuals and sizes at query.x, and the directions if asked."""
    cdef Stage stage
    cdef Block b
    cdef double* row
    cdef Py_ssize_t i, k, first = 0
    cdef double earth = 0 if data.space == PLANE else data.equator  # it rounds every distance
    while first < data.n:
        kernels.distances(data, query, first, derivatives, scratch, stage.values, &b)
        for i in range(b.vectors):
            store(rows.residuals + first, i, residual(&b, i))
            store(rows.sizes + first, i, load(b.distance, i) + vabs(load(b.radius, i)) + earth)
        for k in range(data.d if derivatives else 0):
            row = rows.directions + k * rows.stride + first
            for i in range(b.vectors):
                store(row, i, load(b.direction + k * pitch_of(data), i))
        first += BLOCK


cdef Range survey(const Rows* rows, const Series* series) noexcept nogil:
    """Return the range of the values, and their weighted sum."""
    cdef vec low = splat(INFINITY), high = splat(-INFINITY), summed = splat(0), value
    cdef Py_ssize_t i
    for i in range(vectors_of(rows)):
        value = load(series.values, i)
        low, high = vmin(low, value), vmax(high, value)
        summed = summed + load(series.weights, i) * value
    return Range(-largest(-low), largest(high), total(summed))


cdef Range split(const Rows* rows, const Series* series, double pivot) noexcept nogil:
    """Return the last value up to the pivot, the next one, and the weight above less below."""
    cdef vec below = splat(-INFINITY), above = splat(INFINITY), excess = splat(0), value, weight
    cdef Py_ssize_t i
    for i in range(vectors_of(rows)):
        value, weight = load(series.values, i), load(series.weights, i)
        below = vmax(below, if_less(splat(pivot), value, below, value))
        above = vmin(above, if_less(splat(pivot), value, value, above))
        excess = excess + if_less(splat(pivot), value, weight, -weight)
    return Range(largest(below), -largest(-above), total(excess))


cdef Balance weigh(
    Rows* rows, const Series* series, const Query* query, double offset, double shift
) noexcept nogil:
    """Apply the loss to the values less the offset, and store each term."""
    cdef Query own = query[0]  # a copy cannot alias the arrays
    cdef vec value = splat(0), net = value, pull = value, stiffness = value, work = value
    cdef vec leverage = value, spring = value, t, weight, q, size
    cdef Term term
    cdef Py_ssize_t i
    for i in range(vectors_of(rows)):
        t = load(series.values, i) - offset
        if own.slack > 0:
            t = nearest_zero(t - own.slack, t + own.slack)
        term = lone_term(&own, own.loss, t, shift, splat(0))
        weight, size = load(series.weights, i), load(series.sizes, i)
        q = weight * term.slope
        store(rows.penalties, i, weight * term.value)
        store(rows.slopes, i, q)
        store(rows.stiffness, i, weight * term.stiffness)
        value, stiffness = value + weight * term.value, stiffness + weight * term.stiffness
        net, pull, work = net + q, pull + vabs(q), work + q * t
        leverage, spring = leverage + vabs(q) * size, spring + vabs(weight * term.stiffness) * size
    return Balance(shift, total(value), total(net), total(pull), total(stiffness), total(work),
                   total(leverage), total(spring))


cdef void centre(const Rows* rows, double* columns, Py_ssize_t count) noexcept nogil:
    """Take from each column its mean, weighted by the stiffness, if there is any."""
    cdef Py_ssize_t i, k, vectors = vectors_of(rows)
    cdef vec summed = splat(0)
    cdef double* column
    cdef double mean
    for i in range(vectors):
        summed = summed + load(rows.stiffness, i)
    for k in range(count if total(summed) > 0 else 0):
        column = columns + k * rows.stride
        mean = dot(rows.stiffness, column, vectors) / total(summed)
        for i in range(vectors):
            store(column, i, load(column, i) - mean)


cdef void project(
    Rows* rows, const double* columns, Py_ssize_t count, double* gradient, double* matrix
) noexcept nogil:
    """Write Σ slope·u, and add Σ stiffness·u·uᵀ to the lower triangle of a matrix, unless NULL."""
    cdef Py_ssize_t i, j, k, vectors = vectors_of(rows)
    cdef const double* column
    for k in range(count):
        column = columns + k * rows.stride
        gradient[k] = dot(rows.slopes, column, vectors)
        if matrix != NULL:
            for i in range(vectors):
                store(rows.spare, i, load(rows.stiffness, i) * load(column, i))
            for j in range(k + 1):
                matrix[k * count + j] += dot(rows.spare, columns + j * rows.stride, vectors)


cdef void fit_squares(
    Rows* rows, const Data* data, const double* x, double total_weight, double low, double high,
    bint full_hessian, Sums* sums,
) noexcept nogil:
    if data.d == 2:
        fit_spheres(rows, data, x, 2, vectors_of(rows), total_weight, low, high, full_hessian, sums)
    else:
        fit_spheres(rows, data, x, 3, vectors_of(rows), total_weight, low, high, full_hessian, sums)


cdef void lift(
    const Rows* rows, const Data* data, const double* origin, double total_weight, Moments* moments
) noexcept nogil:
    moments.mean_radius = dot(rows.weights, rows.radii, vectors_of(rows)) / total_weight
    if data.d == 2:
        add_moments(rows, data, origin, 2, vectors_of(rows), moments)
    else:
        add_moments(rows, data, origin, 3, vectors_of(rows), moments)


cdef Range lay_model(Rows* rows, const Patch* patch) noexcept nogil:
    """Fill the linear model. Return the range of its values, and the largest spread.

    A step δ changes a Euclidean d by s = u·δ + (‖δ‖² − s²)/(2d), and by no more than ‖δ‖.
    """
    cdef Patch own = patch[0]
    cdef vec low = splat(INFINITY), high = splat(-INFINITY), widest = splat(0)
    cdef vec base, doubt, excess, spread, column
    cdef Py_ssize_t i, j, k
    for i in range(vectors_of(rows)):
        base, doubt = load(rows.residuals, i), own.rounding * load(rows.sizes, i)
        if own.radius > 0:
            excess = vmax(base + load(rows.radii, i) - doubt, splat(0.25 * own.radius))
            excess = splat(0.5 * own.radius * own.radius) / excess
        else:
            excess = load(rows.errors, i)
        base, spread = base + 0.5 * excess, 0.5 * excess + own.slack + doubt
        store(rows.bases, i, base)
        store(rows.errors, i, spread)
        for k in range(own.count):
            column = splat(-own.common[k])
            for j in range(own.width):
                column = column + own.axes[k][j] * load(
                    rows.directions + own.coordinates[j] * rows.stride, i
                )
            store(rows.columns + k * rows.stride, i, column)
            spread = spread + vabs(column)
        store(rows.columns + own.count * rows.stride, i, splat(-1))
        store(rows.spreads, i, spread)
        low, high = vmin(low, base - spread), vmax(high, base + spread)
        widest = vmax(widest, spread)
    return Range(-largest(-low), largest(high), largest(widest))


cdef void follow(Rows* rows, const double* steps, Py_ssize_t count) noexcept nogil:
    """Fill the misses with the model's values after the first `count` steps."""
    cdef Py_ssize_t i, k
    cdef vec miss
    for i in range(vectors_of(rows)):
        miss = load(rows.bases, i)
        for k in range(count):
            miss = miss + steps[k] * load(rows.columns + k * rows.stride, i)
        store(rows.misses, i, miss)


cdef void enclose(Rows* rows, double offset_low, double offset_high) noexcept nogil:
    """Put each point's least possible miss in the misses, and its largest size in the chords."""
    cdef Py_ssize_t i
    cdef vec low, high
    for i in range(vectors_of(rows)):
        low = load(rows.bases, i) - load(rows.spreads, i) - offset_high
        high = load(rows.bases, i) + load(rows.spreads, i) - offset_low
        store(rows.misses, i, nearest_zero(low, high))
        store(rows.chords, i, vmax(-low, high))


cdef double lay_chords(Rows* rows, double scale) noexcept nogil:
    """After enclose(), fill the chords with w·β, and return Σ w·β·m², m being the least miss.

    Cauchy's E is concave in t², so from m to the largest miss M it lies above its chord,
    E(m) + β·(t² − m²). The slope is β = s²/(s² + m²)·ln(1 + y)/y, for y = (M² − m²)/(s² + m²).
    """
    cdef Py_ssize_t i
    cdef vec least, most, share, y, grown, chord, summed = splat(0)
    for i in range(vectors_of(rows)):
        least, most = vabs(load(rows.misses, i)), load(rows.chords, i)
        share = splat(1) / (scale * scale + least * least)
        y = vmax((most - least) * (most + least) * share, splat(tiny_length()))
        grown = 1.0 + y
        chord = if_less(y, splat(1e-6), 1.0 - 0.5 * y,
                        vlog(vmin(grown, splat(1e290))) / vmax(grown - 1.0, splat(1e-7)))
        chord = load(rows.weights, i) * (scale * scale * (1 - 1e-14) * share) * chord
        store(rows.chords, i, chord)
        summed = summed + chord * least * least
    return total(summed)


cdef RowKernels kernels = RowKernels(read, survey, split, weigh, centre, project, fit_squares, lift,
                                     lay_model, follow, enclose, lay_chords)
table = PyCapsule_New(&kernels, "gwcore.kernels", NULL)
