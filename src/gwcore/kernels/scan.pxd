# Copying the caller's arrays into columns, and finding their ranges while they are in cache.

from libc.math cimport INFINITY

from gwcore.kernels.types cimport BLOCK, PADDING, Block, Data, Range, Source
from gwcore.kernels.vec cimport LANES, largest, load, splat, total, vec, vmax, vmin


cdef inline void open_block(Block* block, const Data* data, Py_ssize_t start) noexcept nogil:
    cdef Py_ssize_t live = min(<Py_ssize_t>BLOCK, data.n - start)
    block.vectors = <size_t>(live + LANES - 1) // LANES
    block.stride = data.stride
    block.coordinates = data.coordinates + start
    block.radius = data.radii + (start if data.radii_vary else 0)
    # A constant weight column ends in zeros, which a short block reaches by starting late.
    block.weight = data.weights + (
        start if data.weights_vary else min(<Py_ssize_t>BLOCK, data.n) - live
    )


cdef inline void copy_column(
    double* target, const double* source, Py_ssize_t step, Py_ssize_t count
) noexcept nogil:
    """Copy `count` values and repeat the last up to a multiple of PADDING."""
    cdef Py_ssize_t i
    # A step known at compile time lets the compiler vectorise the copy.
    if step == 1:
        for i in range(count):
            target[i] = source[i]
    elif step == 2:
        for i in range(count):
            target[i] = source[2 * i]
    else:
        for i in range(count):
            target[i] = source[step * i]
    for i in range(count, (count + PADDING - 1) & -PADDING):
        target[i] = target[count - 1]


cdef inline void copy_block(const Source* source, Data* data, Py_ssize_t start) noexcept nogil:
    cdef Py_ssize_t k, live = min(<Py_ssize_t>BLOCK, data.n - start)
    for k in range(data.d):
        copy_column(data.coordinates + k * data.stride + start,
                    source.points + start * source.row_step + k * source.column_step,
                    source.row_step, live)
    if data.radii_vary:
        copy_column(data.radii + start, source.radii + start * source.radius_step,
                    source.radius_step, live)
    if data.weights_vary:
        copy_column(data.weights + start, source.weights + start * source.weight_step,
                    source.weight_step, live)
        for k in range(start + live, (start + live + PADDING - 1) & -PADDING):
            data.weights[k] = 0


cdef inline void widen(Range* found, vec low, vec high, vec summed) noexcept nogil:
    found.low = min(found.low, -largest(-low))
    found.high = max(found.high, largest(high))
    found.total += total(summed)


cdef inline void scan_coordinate(
    const Block* block, const double* column, Range* found
) noexcept nogil:
    """Widen the range to the discs around the points, and add up w·A."""
    cdef vec low = splat(INFINITY), high = splat(-INFINITY), summed = splat(0), value, radius
    cdef Py_ssize_t i
    for i in range(block.vectors):
        value = load(column, i)
        radius = vmax(load(block.radius, i), splat(0))
        low = vmin(low, value - radius)
        high = vmax(high, value + radius)
        summed = summed + load(block.weight, i) * value
    widen(found, low, high, summed)


cdef inline void scan_column(const double* column, Py_ssize_t count, Range* found) noexcept nogil:
    cdef vec low = splat(INFINITY), high = splat(-INFINITY), summed = splat(0), value
    cdef Py_ssize_t i, whole = <size_t>count // LANES
    for i in range(whole):
        value = load(column, i)
        low = vmin(low, value)
        high = vmax(high, value)
        summed = summed + value
    widen(found, low, high, summed)
    for i in range(whole * LANES, count):
        found.low = min(found.low, column[i])
        found.high = max(found.high, column[i])
        found.total += column[i]


cdef inline void scan_points(
    const Source* source, Data* data, Py_ssize_t start, Py_ssize_t stop, Range* ranges
) noexcept nogil:
    """Copy from `source`, if any; give the ranges of each coordinate, the radii and the weights.

    A value that is not finite shows in the totals.
    """
    cdef Block block
    cdef Py_ssize_t first = start, k, live, d = data.d
    for k in range(d + 2):
        ranges[k] = Range(INFINITY, -INFINITY, 0)
    while first < stop:
        if source != NULL:
            copy_block(source, data, first)
        open_block(&block, data, first)
        live = min(<Py_ssize_t>BLOCK, stop - first)
        for k in range(d):
            scan_coordinate(&block, block.coordinates + k * data.stride, ranges + k)
        scan_column(block.radius, live, ranges + d)
        scan_column(block.weight, live, ranges + d + 1)
        first += BLOCK
