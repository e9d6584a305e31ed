# Presenting the points as blocks of padded columns, wherever they lie.

from gwcore.kernels.types cimport BLOCK, BLOCK_BUFFERS, MOST_BORROWED, PADDING, Block, Data, Source
from gwcore.kernels.vec cimport LANES, prefetch, vec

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
    double* target, Py_ssize_t stride, const double* source, Py_ssize_t step, Py_ssize_t width,
    Py_ssize_t count,
) noexcept nogil:
    """Copy `width` adjacent columns. With constant arguments, the compiler vectorises this."""
    cdef Py_ssize_t i, k
    for i in range(count):
        for k in range(width):
            target[k * stride + i] = source[i * step + k]


cdef inline void copy_column(
    double* target, const double* source, Py_ssize_t step, Py_ssize_t count
) noexcept nogil:
    if step == 1 and count == BLOCK:
        copy_rows(target, 0, source, 1, 1, BLOCK)
    else:
        copy_rows(target, 0, source, step, 1, count)


cdef inline void copy_coordinates(
    const Data* data, const Source* source, Py_ssize_t start, double* coordinates, Py_ssize_t stride
) noexcept nogil:
    """Copy the rows from `start` into columns, and pad them with copies of the last."""
    cdef Py_ssize_t k, d = data.d, live = min(<Py_ssize_t>BLOCK, data.n - start)
    cdef const double* first = source.points + start * source.row_step
    cdef bint dense = live == BLOCK and source.column_step == 1 and source.row_step == d
    if dense and d == 2:
        copy_rows(coordinates, stride, first, 2, 2, BLOCK)
    elif dense and d == 3:
        copy_rows(coordinates, stride, first, 3, 3, BLOCK)
    else:
        for k in range(d):
            copy_column(coordinates + k * stride, first + k * source.column_step, source.row_step,
                        live)
            pad(coordinates + k * stride, live, coordinates[k * stride + live - 1])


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
    Block* block, const Data* data, Py_ssize_t start, double* stage
) noexcept nogil:
    """Point at the caller's columns where they are contiguous, and copy the rest to the stage."""
    cdef const Source* rows = &data.rows
    cdef bint whole = start + BLOCK <= data.n
    if whole and rows.row_step == 1:
        block.coordinates, block.stride = rows.points + start, rows.column_step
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
    Block* block, const Data* data, Py_ssize_t start, Stage* stage
) noexcept nogil:
    cdef Py_ssize_t live = min(<Py_ssize_t>BLOCK, data.n - start)
    cdef const Source* rows = &data.rows
    block.vectors = <size_t>(live + LANES - 1) // LANES
    if data.borrowed:
        borrow_block(block, data, start, stage.values)
    else:
        block.coordinates, block.stride = data.coordinates + start, data.stride
        block.radius, block.weight = data.radii + start, data.weights + start
    if not data.radii_vary:
        block.radius = data.radii
    if not data.weights_vary:  # a short block starts late, to reach the zeros that end the column
        block.weight = data.weights + min(<Py_ssize_t>BLOCK, data.n) - live
    if start + 2 * BLOCK < data.n:
        start += 2 * BLOCK
    block.upcoming[0] = rows.points + start * rows.row_step
    block.upcoming[1] = block.upcoming[0] + (BLOCK if rows.column_step == 1 else rows.column_step)
    block.upcoming[2] = rows.radii + start * rows.radius_step
    block.upcoming[3] = rows.weights + start * rows.weight_step


cdef inline void fetch_upcoming(const Block* block, Py_ssize_t vector) noexcept nogil:
    """Called from a loop that only computes, this hides the wait for memory."""
    cdef int stream
    for stream in range(4):
        prefetch(block.upcoming[stream], vector)
