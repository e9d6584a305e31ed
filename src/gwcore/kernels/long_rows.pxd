# The loops along the coordinates of long points. Rows go in groups, which share their loads of x.

from gwcore.kernels.types cimport MOST_PAIRED, ROW_GROUP, STRETCH, Rows
from gwcore.kernels.vec cimport LANES, load, prefetch, splat, store, total, vec

cdef enum:
    TILE = 96  # coordinates of each paired row: together they stay in the L1 cache
    SIDE = 3  # a square of products that fits the registers
    MOST_SUMS = MOST_PAIRED * (MOST_PAIRED + SIDE) >> 1

cdef union Tiles:
    vec alignment
    double[MOST_PAIRED * TILE] values


cdef inline void project_as(
    const Rows* group, const double* v, bint on_self, double* out
) noexcept nogil:
    cdef Rows g = group[0]
    cdef Py_ssize_t i, j, first = 0, vectors = <size_t>g.d // LANES
    cdef vec[ROW_GROUP] sums
    cdef vec z
    for j in range(ROW_GROUP):
        out[j] = 0
        for i in range(vectors * LANES, g.d):
            out[j] += (g.rows[j][i] - g.x[i]) * (g.rows[j][i] - g.x[i] if on_self else v[i])
    while first < vectors:
        for j in range(ROW_GROUP):
            sums[j] = splat(0)
        for i in range(first, min(vectors, first + STRETCH // LANES)):
            for j in range(ROW_GROUP):
                prefetch(g.rows[j] + g.ahead, i * LANES)
                z = load(g.rows[j], i) - load(g.x, i)
                sums[j] = sums[j] + z * (z if on_self else load(v, i))
        for j in range(ROW_GROUP):
            out[j] += total(sums[j])
        first += STRETCH // LANES


cdef inline void project_rows(const Rows* group, const double* v, double* out) noexcept nogil:
    """Write (A − x)·v for each row A, or without a v ‖A − x‖²."""
    if v == NULL:
        project_as(group, v, True, out)
    else:
        project_as(group, v, False, out)


cdef inline void combine_rows(const Rows* group, const double* factors, double* out) noexcept nogil:
    """Add Σ factor·(x − A) to `out`."""
    cdef Rows g = group[0]
    cdef Py_ssize_t i, j, vectors = <size_t>g.d // LANES
    cdef vec[ROW_GROUP] spread
    cdef vec summed
    for j in range(ROW_GROUP):
        spread[j] = splat(factors[j])
        for i in range(vectors * LANES, g.d):
            out[i] += factors[j] * (g.x[i] - g.rows[j][i])
    for i in range(vectors):
        summed = load(out, i)
        for j in range(ROW_GROUP):
            prefetch(g.rows[j] + g.ahead, i * LANES)
            summed = summed + spread[j] * (load(g.x, i) - load(g.rows[j], i))
        store(out, i, summed)


cdef inline void add_square(
    const double* left, const double* right, const double* upcoming, vec* sums
) noexcept nogil:
    cdef vec[SIDE * SIDE] own
    cdef Py_ssize_t i, j, k
    for j in range(SIDE * SIDE):
        own[j] = sums[j]
    for i in range(TILE // LANES):
        prefetch(upcoming, i * LANES)
        for j in range(SIDE):
            for k in range(SIDE):
                own[j * SIDE + k] = own[j * SIDE + k] + (load(left + j * TILE, i)
                                                         * load(right + k * TILE, i))
    for j in range(SIDE * SIDE):
        sums[j] = own[j]


cdef inline void pair_rows(
    const double* base, Py_ssize_t step, Py_ssize_t count, Py_ssize_t d, double* gram
) noexcept nogil:
    """Add the products of the `count` rows after `base`, each less `base`, to a lower triangle."""
    cdef vec[MOST_SUMS] sums
    cdef Tiles room
    cdef double* tile = room.values
    cdef const double* row
    cdef Py_ssize_t i, j, k, first = 0, sides = (count + SIDE - 1) // SIDE
    for i in range(sides * (sides + 1) // 2 * SIDE * SIDE):
        sums[i] = splat(0)
    for i in range(count * TILE, sides * SIDE * TILE):
        tile[i] = 0
    while first < d:
        for j in range(count):
            row = base + (j + 1) * step + first
            if first + TILE <= d:
                for i in range(TILE // LANES):
                    store(tile + j * TILE, i, load(row, i) - load(base + first, i))
            else:
                for i in range(TILE):
                    tile[j * TILE + i] = row[i] - base[first + i] if first + i < d else 0
        for j in range(sides):
            for k in range(j + 1):
                i = j * (j + 1) // 2 + k
                add_square(tile + j * SIDE * TILE, tile + k * SIDE * TILE,
                           base + min(i, count) * step + first + TILE, sums + i * SIDE * SIDE)
        first += TILE
    for j in range(count):
        for k in range(j + 1):
            i = (j // SIDE) * (j // SIDE + 1) // 2 + k // SIDE
            gram[j * count + k] += total(sums[(i * SIDE + j % SIDE) * SIDE + k % SIDE])
