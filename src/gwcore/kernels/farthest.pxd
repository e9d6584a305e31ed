# The farthest point of a block, for p = 2. Comparing squares saves a root for each point.

from libc.math cimport sqrt

from gwcore.kernels.blocks cimport Stage, fetch_points, load_point, open_block
from gwcore.kernels.scan cimport LANE_NUMBERS
from gwcore.kernels.types cimport Block, Data
from gwcore.kernels.vec cimport LANES, if_less, largest, load, splat, vec, vmax


cdef inline Py_ssize_t farthest_in_block(
    const Data* data, const double* x, Py_ssize_t start, Py_ssize_t d, double* distance
) noexcept nogil:
    """Return the first such row, which is never one of the padding's copies."""
    cdef vec square, most = splat(-1), rows = load(LANE_NUMBERS, 0), chosen = rows
    cdef vec[3] point
    cdef Stage stage
    cdef Block b
    cdef Py_ssize_t i, k
    open_block(&b, data, start, &stage, True)
    for i in range(b.vectors):
        fetch_points(&b, d, i)
        load_point(&b, d, i, point)
        square = splat(0)
        for k in range(d):
            square = square + (x[k] - point[k]) * (x[k] - point[k])
        chosen, most = if_less(most, square, rows, chosen), vmax(most, square)
        rows = rows + <double>LANES
    distance[0] = sqrt(largest(most))
    return start - <Py_ssize_t>largest(if_less(most, splat(largest(most)), -rows, -chosen))
