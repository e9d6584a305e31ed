# Adding a block's points into the cells of a grid.

from libc.math cimport fabs

from gwcore.kernels.blocks cimport fetch_points, fetch_values
from gwcore.kernels.elementary cimport vexp
from gwcore.kernels.losses cimport Term, facts_of, prepare_linex, residual, term_of
from gwcore.kernels.regions cimport Grid, Tally, cell_width, moment_count
from gwcore.kernels.types cimport PADDING, Block, Loss, Query
from gwcore.kernels.vec cimport (
    LANES, if_less, largest, load, splat, store, total, vabs, vec, vmax, vmin, vsqrt,
)

cdef extern from "gwcore/kernels/scatter.h" nogil:
    void find_rows "gw_find_rows"(double** found, double* table, const double* rows)
    void scatter "gw_scatter"(double** rows, Py_ssize_t column, vec a, vec b, vec c, vec d)


cdef inline vec whole_part(vec v, double count) noexcept nogil:
    """Round down into [0, count). Adding 1.5·2^52 rounds to an integer."""
    v = vmin(vmax(v - 0.5, splat(0)), splat(count - 1))
    return (v + 6755399441055744.0) - 6755399441055744.0


cdef inline vec from_centre(
    const Block* b, const Grid* grid, Py_ssize_t k, Py_ssize_t i
) noexcept nogil:
    return load(b.coordinates + k * b.stride, i) - grid.centre[k]


cdef inline void find_cells(Block* b, const Grid* grid, Py_ssize_t d, Tally* tally) noexcept nogil:
    """Leave 2^52 + where each point's cell starts in b.cross. Layers thin out towards t = 0."""
    cdef Py_ssize_t i, k
    cdef double[3] scale
    cdef double cells = grid.cells, half = grid.layers // 2, width = grid.width
    cdef double steepness = half * half / grid.layer_range
    cdef vec index, layer, z
    cdef vec[3] low, high
    for k in range(d):
        scale[k], low[k], high[k] = 1 / grid.side[k], splat(tally.low[k]), splat(tally.high[k])
    for i in range(b.vectors):
        index = splat(0)
        for k in range(d):
            z = from_centre(b, grid, k, i)
            low[k], high[k] = vmin(low[k], z), vmax(high[k], z)
            index = index * cells + whole_part(z * scale[k] + 0.5 * cells, cells)
        if half > 0:
            layer = whole_part(vsqrt(vabs(residual(b, i)) * steepness), half)
            index = index * (2 * half) + if_less(residual(b, i), splat(0), layer, layer + half)
        store(b.cross, i, index * width + 4503599627370496.0)
    for k in range(d):
        tally.low[k], tally.high[k] = -largest(-low[k]), largest(high[k])


cdef inline vec separate(Block* b, const Query* query, Loss loss, const Grid* grid) noexcept nogil:
    """With τ = radius − r, leave w·E″(τ) in b.stiffness and w·E′(τ) in b.slope. Return Σ w·E(τ)."""
    cdef Py_ssize_t i
    cdef vec summed = splat(0), weight
    cdef bint is_wide = facts_of(loss).exponential and fabs(query.a) * grid.spread > 8
    cdef Term term
    for i in range(b.vectors):
        store(b.distance, i, splat(grid.radius))
        if facts_of(loss).exponential:
            prepare_linex(b, i, query.a * residual(b, i), 0, False)
    for i in range(b.vectors):
        term, weight = term_of(b, i, query, loss, 1, 1), load(b.weight, i)
        summed = summed + weight * term.value
        store(b.slope, i, weight * term.slope)
        if is_wide:  # the term's own E″ loses the digits of a small e^u
            term.stiffness = fabs(query.a) * vexp(query.a * residual(b, i))
        store(b.stiffness, i, weight * term.stiffness)
    return summed


cdef inline void list_moments(vec* out, vec mass, const vec* z, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t j, k
    out[0] = mass
    for k in range(d):
        out[1 + k] = mass * z[k]
        for j in range(k + 1):
            out[1 + d + k * (k + 1) // 2 + j] = (mass * z[k]) * z[j]


cdef inline void separate_squares(
    Block* b, const Grid* grid, Py_ssize_t d, Tally* tally
) noexcept nogil:
    """(d − r)² ≥ d² + r² − 2·r₊·d. Tally the first two, and leave −2·w·r₊ in b.slope."""
    cdef vec weight, z, square, mass = splat(0), squares = splat(0), constant = splat(0)
    cdef vec[3] moment
    cdef Py_ssize_t i, k
    for k in range(d):
        moment[k] = splat(0)
    for i in range(b.vectors):
        fetch_values(b, i)
        weight, square = load(b.weight, i), splat(0)
        for k in range(d):
            z = from_centre(b, grid, k, i)
            moment[k], square = moment[k] + weight * z, square + z * z
        mass, squares = mass + weight, squares + weight * square
        weight = weight * load(b.radius, i)
        constant = constant + weight * load(b.radius, i)
        store(b.slope, i, -2.0 * vmax(weight, splat(0)))
    tally.mass += total(mass)
    tally.constant += total(constant) + total(squares)
    for k in range(d):
        tally.moment[k] += total(moment[k])


cdef inline void add_to_cells(
    const Block* b, const Grid* grid, Py_ssize_t d, bint two_parts, const double* masses,
    double* table,
) noexcept nogil:
    """A cell holds the moments of two parts, or else those of the masses, Σ m·r and Σ m·r²."""
    cdef vec[20] row
    cdef vec[3] z
    cdef double* cells[PADDING]
    cdef Py_ssize_t i, k, count = moment_count(d)
    for i in range(b.vectors):
        fetch_points(b, d, i)
        fetch_values(b, i)
        find_rows(cells, table, b.cross + i * LANES)
        for k in range(d):
            z[k] = from_centre(b, grid, k, i)
        list_moments(row, load(masses, i), z, d)
        if two_parts:
            list_moments(row + count, load(b.slope, i), z, d)
        else:
            row[count] = row[0] * load(b.radius, i)
            row[count + 1] = row[count] * load(b.radius, i)
        for k in range(0, cell_width(d, two_parts), 4):
            scatter(cells, k, row[k], row[k + 1], row[k + 2], row[k + 3])
