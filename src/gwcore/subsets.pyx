"""Small instances that stand in for a large one: a sample, or the points with a kink nearby."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from gwcore.instance cimport coordinate_of, free_instance, radius_of, weight_of
from gwcore.kernels.types cimport MINORANT, PADDING, Data, Source
from gwcore.kernels.vec cimport prefetch
from gwcore.memory cimport allocate, release
from gwcore.objective cimport Folded, evaluate
from gwcore.search.random cimport uniform

cdef extern from * nogil:
    int count_bits "__builtin_popcountll"(uint64_t word)
    int lowest_bit "__builtin_ctzll"(uint64_t word)

cdef enum:
    RUN = 8  # neighbouring rows of a sample, which share their cache lines; as many as PADDING
    AHEAD = 8  # runs that are fetched before they are copied
    BATCH = 16  # the same for single rows


cdef double* make_rows(
    Instance* subset, const Instance* whole, Py_ssize_t n, Py_ssize_t more_columns
) noexcept nogil:
    """Make room for n rows, and return the further columns. The padding is left to the caller."""
    # An odd number of cache lines keeps the columns out of each other's sets.
    cdef Py_ssize_t stride = (n + PADDING - 1) & -PADDING | PADDING, columns = whole.data.columns
    cdef Data* data = &subset.data
    free_instance(subset)
    subset[0] = whole[0]
    subset.capacity = sizeof(double) * stride * (columns + 2 + more_columns)
    subset.memory = allocate(subset.capacity)
    if subset.memory == NULL:
        return NULL
    data.n, data.stride, data.coordinates = n, stride, <double*>subset.memory
    data.radii = data.coordinates + columns * stride
    data.weights = data.radii + stride
    data.radii_vary, data.weights_vary, data.borrowed = True, True, False
    data.rows = Source(n, data.d, data.coordinates, 1, stride, data.radii, 1, data.weights, 1)
    return data.weights + stride


cdef inline void copy_row(
    Data* target, Py_ssize_t row, const Data* source, Py_ssize_t i, double share
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(source.columns):
        target.coordinates[k * target.stride + row] = coordinate_of(source, i, k)
    target.radii[row], target.weights[row] = radius_of(source, i), share * weight_of(source, i)


cdef inline void fetch_row(const Source* rows, Py_ssize_t i) noexcept nogil:
    prefetch(rows.points, i * rows.row_step)
    prefetch(rows.points, i * rows.row_step + (rows.d - 1) * rows.column_step)
    prefetch(rows.radii, i * rows.radius_step)
    prefetch(rows.weights, i * rows.weight_step)


cdef bint draw_sample(Instance* subset, const Instance* whole, Py_ssize_t n) noexcept nogil:
    """Take a run from each of equal stretches of the rows, weighted to stand for its stretch."""
    cdef const Source* rows = &whole.data.rows
    cdef uint64_t state = 0
    cdef Py_ssize_t[AHEAD] firsts
    cdef Py_ssize_t run, i, first, runs = n // RUN
    cdef double share = <double>rows.n / (RUN * runs)
    if make_rows(subset, whole, RUN * runs, 0) == NULL:
        return False
    for run in range(runs + AHEAD):
        for i in range(RUN if run >= AHEAD else 0):
            copy_row(&subset.data, RUN * (run - AHEAD) + i, &whole.data, firsts[run % AHEAD] + i,
                     share)
        first = firsts[run % AHEAD] = <Py_ssize_t>(
            RUN * (run * share + uniform(&state) * (share - 1))
        )
        for i in range(first, first + RUN + 1, 4):
            fetch_row(rows, i)
    for i in range(RUN * runs):
        if subset.data.weights[i] > 0:
            return True
    return False


cdef void pass_over(
    Objective* objective, const Instance* rows, Sample* sample, Region* region
) noexcept nogil:
    """Make a MINORANT pass over these rows alone."""
    cdef const Instance* instance = objective.instance
    cdef const Folded* folded = objective.folded
    region.kernels = objective.kernels
    objective.instance, objective.folded, objective.query.region = rows, NULL, region
    evaluate(objective, sample, MINORANT)
    objective.instance, objective.folded = instance, folded


cdef inline void copy_marked(
    Data* target, const Data* source, const uint64_t* marks, Py_ssize_t count, Py_ssize_t d
) noexcept nogil:
    cdef Source rows = source.rows
    cdef Py_ssize_t[BATCH] places
    cdef Py_ssize_t row, i, k, index = 0, stride = target.stride
    cdef double* column = target.coordinates
    cdef uint64_t word = marks[0]
    for row in range(-BATCH, count):
        i = places[row & (BATCH - 1)]
        if row >= 0:
            for k in range(d):
                column[k * stride + row] = rows.points[i * rows.row_step + k * rows.column_step]
            column[d * stride + row] = rows.radii[i * rows.radius_step]
            column[(d + 1) * stride + row] = rows.weights[i * rows.weight_step]
        if row + BATCH < count:
            while word == 0:
                index += 1
                word = marks[index]
            i = places[row & (BATCH - 1)] = 64 * index + lowest_bit(word)
            word &= word - 1
            fetch_row(&rows, i)


cdef bint gather(
    Instance* subset, const Instance* rows, const uint64_t* marks, Py_ssize_t most
) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    for i in range((rows.data.n + 63) // 64):
        count += count_bits(marks[i]) if marks[i] else 0
    if count > most or make_rows(subset, rows, max(count, 1), 0) == NULL:
        return False
    if rows.data.d == 2:
        copy_marked(&subset.data, &rows.data, marks, count, 2)
    else:
        copy_marked(&subset.data, &rows.data, marks, count, 3)
    for i in range(count, subset.data.stride):
        copy_row(&subset.data, i, <const Data*>&subset.data if count > 0 else &rows.data, 0, 0)
    return True


cdef bint set_kinks_aside(
    Objective* objective, const Instance* rows, Sample* sample, Region* region, Instance* subset,
    Py_ssize_t most,
) noexcept nogil:
    """Pass over the rows without a kink in the region, and copy the others, if they are few."""
    cdef Py_ssize_t last = rows.data.n // 64
    region.kinked = <uint64_t*>allocate(sizeof(uint64_t) * (last + 1))
    if region.kinked == NULL:
        return False
    memset(region.kinked, 0, sizeof(uint64_t) * (last + 1))
    pass_over(objective, rows, sample, region)
    region.kinked[last] &= (<uint64_t>1 << rows.data.n % 64) - 1  # the padding
    cdef bint made = not (objective.halted or objective.watch.halted) and gather(
        subset, rows, region.kinked, most
    )
    release(region.kinked)
    region.kinked = NULL
    return made
