# Some of an instance's points, copied into columns that the kernels can read.

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.string cimport memcpy

from gwcore.instance cimport coordinate_of, radius_of
from gwcore.kernels.types cimport BLOCK, PADDING, Data, Source
from gwcore.memory cimport allocate, release
from gwcore.vectors cimport copy, fill

# Zero it once. Its weights count only if data.weights_vary; otherwise they are all equal.
cdef struct Subset:
    Data data
    Py_ssize_t* rows  # each point's row in the instance
    Py_ssize_t most_stride  # the scratch of an instance of few points holds no longer columns


cdef inline bint grow(
    void** items, Py_ssize_t* capacity, Py_ssize_t count, size_t size
) noexcept nogil:
    """Make room for `count` items of this size, keeping those there. False without memory."""
    if count <= capacity[0]:
        return True
    count = max(count, 2 * capacity[0])
    cdef void* grown = allocate(count * size)
    if grown == NULL:
        return False
    if capacity[0] > 0:
        memcpy(grown, items[0], capacity[0] * size)
    release(items[0])
    items[0], capacity[0] = grown, count
    return True


cdef inline void empty_subset(Subset* subset, const Data* like, bint weighted) noexcept nogil:
    cdef Data old = subset.data
    cdef Data* data = &subset.data
    data[0] = like[0]
    subset.most_stride = like.stride if like.stride < BLOCK else PY_SSIZE_T_MAX
    data.n, data.stride, data.borrowed = 0, old.stride, False
    data.coordinates, data.radii, data.weights = old.coordinates, old.radii, old.weights
    data.radii_vary, data.weights_vary = True, weighted


cdef inline bint reserve(Subset* subset, Py_ssize_t count) noexcept nogil:
    """Make room for `count` points in all. Return False without memory."""
    cdef Data* data = &subset.data
    cdef Py_ssize_t k, columns = data.columns, stride
    cdef double* memory
    if min(count, subset.most_stride) > data.stride:
        stride = min((max(count, 2 * data.stride) + PADDING - 1) & -PADDING, subset.most_stride)
        memory = <double*>allocate(stride * ((columns + 2) * sizeof(double) + sizeof(Py_ssize_t)))
        if memory == NULL:
            return False
        for k in range(columns + 2 if data.n > 0 else 0):
            copy(memory + k * stride, data.coordinates + k * data.stride, data.stride)
        if data.n > 0:
            memcpy(memory + (columns + 2) * stride, subset.rows, data.n * sizeof(Py_ssize_t))
        release(data.coordinates)
        data.coordinates, data.stride = memory, stride
        data.radii, data.weights = memory + columns * stride, memory + (columns + 1) * stride
        subset.rows = <Py_ssize_t*>(data.weights + stride)
    data.rows = Source(data.n, data.d, data.coordinates, 1, data.stride, data.radii, 1,
                       data.weights, 1)
    return True


cdef inline void append(
    Subset* subset, const Data* source, Py_ssize_t i, Py_ssize_t row, double weight
) noexcept nogil:
    """Copy point i of `source` into reserved room. Call `seal` after the last."""
    cdef Data* data = &subset.data
    cdef Py_ssize_t k, last = data.n
    for k in range(data.columns):
        data.coordinates[k * data.stride + last] = coordinate_of(source, i, k)
    data.radii[last], data.weights[last], subset.rows[last] = radius_of(source, i), weight, row
    data.n += 1


cdef inline void seal(Subset* subset) noexcept nogil:
    """Pad the columns with weightless copies of the last point."""
    cdef Data* data = &subset.data
    cdef Py_ssize_t k, n = data.n, spare = -n & (PADDING - 1)
    cdef double* end
    for k in range(data.columns + 1 if n > 0 else 0):
        end = data.coordinates + k * data.stride + n
        fill(end, (end - 1)[0], spare)
    fill(data.weights + n, 0, spare)


cdef inline void gather(
    Subset* subset, const Data* source, const Py_ssize_t* rows, Py_ssize_t count
) noexcept nogil:
    """Fill reserved room with these rows and their weights, a column at a time, and seal it."""
    cdef Data* data = &subset.data
    cdef const Source* given = &source.rows
    cdef const double* column
    cdef double* target
    cdef Py_ssize_t i, k, step
    for k in range(data.columns + 2):
        column, step = given.points + k * given.column_step, given.row_step
        if k == data.columns:
            column, step = given.radii, given.radius_step
        elif k > data.columns:
            column, step = given.weights, given.weight_step
        target = data.coordinates + k * data.stride
        if step == 0:
            fill(target, column[0], count)
        for i in range(count if step != 0 else 0):
            target[i] = column[rows[i] * step]
    data.n = count
    seal(subset)


cdef inline bint is_same_goal(
    const Data* first, Py_ssize_t i, const Data* second, Py_ssize_t j
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(first.d):
        if coordinate_of(first, i, k) != coordinate_of(second, j, k):
            return False
    return radius_of(first, i) == radius_of(second, j)


cdef inline void free_subset(Subset* subset) noexcept nogil:
    release(subset.data.coordinates)
