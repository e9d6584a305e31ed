"""Small instances that stand in for a large one: a sample, or the points with a kink nearby."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from gwcore.instance cimport coordinate_of, free_instance, radius_of, weight_of
from gwcore.kernels.types cimport BLOCK, MINORANT, PADDING, Data, Source
from gwcore.kernels.vec cimport LANES, prefetch
from gwcore.memory cimport allocate, release
from gwcore.objective cimport Folded, evaluate
from gwcore.search.random cimport uniform

cdef enum:
    RUN = 8  # neighbouring rows of a sample, which share their cache lines; as many as PADDING
    AHEAD = 8  # runs that are fetched before they are copied


cdef double* make_rows(
    Instance* subset, const Instance* whole, Py_ssize_t n, Py_ssize_t more_columns
) noexcept nogil:
    """Make room for n rows, and return the further columns. The padding is left to the caller."""
    cdef Py_ssize_t stride = (n + PADDING - 1) & -PADDING, columns = whole.data.columns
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
            prefetch(rows.points, i * rows.row_step // LANES)
            prefetch(rows.radii, i * rows.radius_step // LANES)
            prefetch(rows.weights, i * rows.weight_step // LANES)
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


cdef inline void copy_column(
    double* target, const double* source, Py_ssize_t step, const Py_ssize_t* places,
    Py_ssize_t count,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        target[i] = source[places[i] * step]


cdef void copy_rows(
    Data* target, Py_ssize_t row, const Data* source, const Py_ssize_t* places, Py_ssize_t count
) noexcept nogil:
    cdef const Source* rows = &source.rows
    cdef Py_ssize_t k
    for k in range(source.columns):
        copy_column(target.coordinates + k * target.stride + row,
                    rows.points + k * rows.column_step, rows.row_step, places, count)
    copy_column(target.radii + row, rows.radii, rows.radius_step, places, count)
    copy_column(target.weights + row, rows.weights, rows.weight_step, places, count)


cdef bint gather(
    Instance* subset, const Instance* rows, const unsigned char* marks, Py_ssize_t most
) noexcept nogil:
    cdef Py_ssize_t i, count = 0, words = (rows.data.n + 7) // 8
    cdef uint64_t word
    for i in range(words):
        memcpy(&word, marks + 8 * i, 8)
        count += (word * 0x0101010101010101ULL) >> 56
    if count > most or make_rows(subset, rows, max(count, 1), 0) == NULL:
        return False
    cdef Py_ssize_t[BLOCK + 1] places
    cdef Py_ssize_t row = 0, j, first = 0, found
    while first < rows.data.n:
        found = 0
        for i in range(first // 8, min(words, (first + BLOCK) // 8)):
            memcpy(&word, marks + 8 * i, 8)
            if word != 0 or 16 * count > rows.data.n:  # where marks are many, a test only misleads
                for j in range(8):
                    places[found] = 8 * i + j
                    found += marks[8 * i + j]
        copy_rows(&subset.data, row, &rows.data, places, found)
        row, first = row + found, first + BLOCK
    for row in range(count, subset.data.stride):
        copy_row(&subset.data, row, <const Data*>&subset.data if count > 0 else &rows.data, 0, 0)
    return True


cdef bint set_kinks_aside(
    Objective* objective, const Instance* rows, Sample* sample, Region* region, Instance* subset,
    Py_ssize_t most,
) noexcept nogil:
    """Pass over the rows without a kink in the region, and copy the others, if they are few."""
    region.kinked = <unsigned char*>allocate(rows.data.n + 2 * PADDING)
    if region.kinked == NULL:
        return False
    pass_over(objective, rows, sample, region)
    memset(region.kinked + rows.data.n, 0, PADDING)
    cdef bint made = not (objective.halted or objective.watch.halted) and gather(
        subset, rows, region.kinked, most
    )
    release(region.kinked)
    region.kinked = NULL
    return made
