# Presenting the points as blocks of padded columns, wherever they lie.

from gwcore.kernels.types cimport BLOCK, BLOCK_BUFFERS, MOST_BORROWED, PADDING, Block, Data, Source
from gwcore.kernels.vec cimport LANES, load, load_rows, prefetch, store, vec

# Room for one block of borrowed rows, aligned as a vector.
cdef union Stage:
    vec alignment
    double[(MOST_BORROWED + 2) * BLOCK] values


cdef inline void lay_out(Block* b, double* scratch, Py_ssize_t pitch) noexcept nogil:
    b.pitch = pitch
    b.distance = scratch
    b.cross = scratch + BLOCK
    b.penalty = scratch + 2 * BLOCK
    b.slope = scratch + 3 * BLOCK
    b.stiffness = scratch + 4 * BLOCK
    b.spare = scratch + 5 * BLOCK
    b.direction = scratch + BLOCK_BUFFERS * BLOCK


cdef inline void pad(double* column, Py_ssize_t count, double value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count, (count + PADDING - 1) & -PADDING):
        column[i] = value


cdef inline void copy_rows(
    double* target, Py_ssize_t stride, const double* source, Py_ssize_t width
) noexcept nogil:
    """Copy a whole block of dense rows, for a constant width."""
    cdef Py_ssize_t i, k
    cdef vec[3] point
    for i in range(BLOCK // LANES):
        load_rows(source, width, i, point)
        for k in range(width):
            store(target + k * stride, i, point[k])


cdef inline void copy_column(
    double* target, const double* source, Py_ssize_t step, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    if step == 1 and count == BLOCK:
        for i in range(BLOCK // LANES):
            store(target, i, load(source, i))
    else:
        for i in range(count):
            target[i] = source[i * step]


cdef inline bint is_dense(const Data* data, const Source* source, Py_ssize_t start) noexcept nogil:
    return (start + BLOCK <= data.n and source.column_step == 1 and source.row_step == data.d
            and 2 <= data.d <= 3)


cdef inline void copy_coordinates(
    const Data* data, const Source* source, Py_ssize_t start, double* coordinates, Py_ssize_t stride
) noexcept nogil:
    """Copy the rows from `start` into columns, and pad them with copies of the last."""
    cdef Py_ssize_t k, d = data.d, live = min(<Py_ssize_t>BLOCK, data.n - start)
    cdef const double* first = source.points + start * source.row_step
    if not is_dense(data, source, start):
        for k in range(d):
            copy_column(coordinates + k * stride, first + k * source.column_step, source.row_step,
                        live)
            pad(coordinates + k * stride, live, coordinates[k * stride + live - 1])
    elif d == 2:
        copy_rows(coordinates, stride, first, 2)
    else:
        copy_rows(coordinates, stride, first, 3)


cdef inline void copy_values(
    const Data* data, const Source* source, Py_ssize_t start, double* radii, double* weights
) noexcept nogil:
    """Copy the radii and weights from `start`. The padding has no weight."""
    cdef Py_ssize_t live = min(<Py_ssize_t>BLOCK, data.n - start)
    if data.radii_vary:
        copy_column(radii, source.radii + start * source.radius_step, source.radius_step, live)
        pad(radii, live, radii[live - 1])
    if data.weights_vary:
        copy_column(weights, source.weights + start * source.weight_step, source.weight_step, live)
        pad(weights, live, 0)


cdef inline void borrow_block(
    Block* block, const Data* data, Py_ssize_t start, double* stage, bint leave_dense
) noexcept nogil:
    """Point at the caller's columns where they are contiguous, and copy the rest to the stage."""
    cdef const Source* rows = &data.rows
    cdef bint whole = start + BLOCK <= data.n
    if whole and rows.row_step == 1:
        block.coordinates, block.stride = rows.points + start, rows.column_step
    elif leave_dense and is_dense(data, rows, start):
        block.coordinates, block.stride, block.rows = NULL, 0, rows.points + start * rows.row_step
    else:
        block.coordinates, block.stride = stage + 2 * BLOCK, BLOCK
        copy_coordinates(data, rows, start, stage + 2 * BLOCK, BLOCK)
    if whole and 0 <= rows.radius_step <= 1 and 0 <= rows.weight_step <= 1:
        block.radius = rows.radii + start * rows.radius_step
        block.weight = rows.weights + start * rows.weight_step
    else:
        block.radius, block.weight = stage, stage + BLOCK
        copy_values(data, rows, start, stage, stage + BLOCK)


cdef inline void open_block(
    Block* block, const Data* data, Py_ssize_t start, Stage* stage, bint leave_dense
) noexcept nogil:
    """A caller that reads the points once, by load_point, may leave dense rows uncopied."""
    cdef Py_ssize_t live = min(<Py_ssize_t>BLOCK, data.n - start)
    cdef const Source* rows = &data.rows
    block.vectors, block.rows = <size_t>(live + LANES - 1) // LANES, NULL
    if data.borrowed:
        borrow_block(block, data, start, stage.values, leave_dense)
    else:
        block.coordinates, block.stride = data.coordinates + start, data.stride
        block.radius, block.weight = data.radii + start, data.weights + start
    if not data.radii_vary:
        block.radius = data.radii
    if not data.weights_vary:  # a short block starts late, to reach the zeros that end the column
        block.weight = data.weights + min(<Py_ssize_t>BLOCK, data.n) - live
    if start + 2 * BLOCK < data.n:  # one block's work is over before main memory answers
        start += 2 * BLOCK
    block.upcoming[0] = rows.points + start * rows.row_step
    block.upcoming[1] = rows.radii + start * rows.radius_step
    block.upcoming[2] = rows.weights + start * rows.weight_step
    block.upcoming_row = rows.row_step * LANES
    block.upcoming_column = max(rows.column_step, <Py_ssize_t>LANES)


cdef inline void load_point(const Block* b, Py_ssize_t d, Py_ssize_t i, vec* point) noexcept nogil:
    cdef Py_ssize_t k
    if d > 1 and b.rows != NULL:
        load_rows(b.rows, d, i, point)
    else:
        for k in range(d):
            point[k] = load(b.coordinates + k * b.stride, i)


# Called from loops that only compute, these hide the wait for memory. Each needs a loop that is
# long enough for its cache lines to arrive, so a pass of several loops shares them out.

cdef inline void fetch_points(const Block* b, Py_ssize_t d, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(min(d, 3)):
        prefetch(b.upcoming[0], i * b.upcoming_row + k * b.upcoming_column)


cdef inline void fetch_values(const Block* b, Py_ssize_t i) noexcept nogil:
    prefetch(b.upcoming[1], i * LANES)
    prefetch(b.upcoming[2], i * LANES)
