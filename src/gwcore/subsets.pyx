"""Small instances that stand in for a large one: a sample, or the points with a kink nearby."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from gwcore.instance cimport coordinate_of, free_instance, radius_of, weight_of
from gwcore.kernels.types cimport MINORANT, PADDING, Data, Source
from gwcore.memory cimport allocate, release
from gwcore.objective cimport Folded, evaluate
from gwcore.search.random cimport uniform

cdef enum:
    RUN = 4  # neighbouring rows of a sample, which share their cache lines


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
    cdef uint64_t state = 0
    cdef Py_ssize_t run, i, first, k
    n &= -PADDING
    cdef double share = <double>whole.data.n / n
    cdef double* centroid = make_rows(subset, whole, n, 1)
    if centroid == NULL:
        return False
    for run in range(n // RUN):
        first = <Py_ssize_t>(RUN * (run * share + uniform(&state) * (share - 1)))
        for i in range(RUN):
            copy_row(&subset.data, RUN * run + i, &whole.data, first + i, share)
    subset.total_weight, subset.centroid = 0, centroid
    for i in range(n):
        subset.total_weight += subset.data.weights[i]
    for k in range(whole.data.d):
        share = 0
        for i in range(n):
            share += subset.data.weights[i] * subset.data.coordinates[k * n + i]
        centroid[k] = share / subset.total_weight
    return subset.total_weight > 0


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
    cdef Py_ssize_t* places = <Py_ssize_t*>subset.data.weights  # each is read before it is written
    cdef Py_ssize_t row = 0, j
    for i in range(words):
        memcpy(&word, marks + 8 * i, 8)
        for j in range(8 * i, 8 * i + 8 if word != 0 else 0):
            if row < count:
                memcpy(places + row, &j, sizeof(j))
                row += marks[j]
    for row in range(count):
        memcpy(&j, places + row, sizeof(j))
        copy_row(&subset.data, row, &rows.data, j, 1)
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
