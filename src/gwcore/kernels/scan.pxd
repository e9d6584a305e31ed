# Copying the caller's arrays into columns, and finding their ranges while they are in cache.

from libc.math cimport INFINITY

from gwcore.kernels.blocks cimport (
    Stage, copy_coordinates, copy_values, fetch_points, fetch_values, load_point, open_block,
)
from gwcore.kernels.types cimport BLOCK, Block, Data, Range, Source
from gwcore.kernels.vec cimport LANES, if_less, largest, load, splat, total, vec, vmax, vmin

cdef enum:
    GROUP = 3  # coordinates scanned at once

cdef struct Spread:
    vec low
    vec high
    vec total

cdef extern from *:
    """
    static const double gw_lane_numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    """
    const double* LANE_NUMBERS "gw_lane_numbers"


cdef inline void widen(Spread* spread, vec low, vec high, vec term) noexcept nogil:
    spread.low, spread.high = vmin(spread.low, low), vmax(spread.high, high)
    spread.total = spread.total + term


cdef inline void scan_discs(const Block* b, Py_ssize_t width, Spread* spreads) noexcept nogil:
    """Take in the discs around the points, with Σ w·A."""
    cdef vec reach
    cdef vec[GROUP] point
    cdef Py_ssize_t i, k
    for i in range(b.vectors):
        fetch_points(b, width, i)
        load_point(b, width, i, point)
        reach = vmax(load(b.radius, i), splat(0))
        for k in range(width):
            widen(spreads + k, point[k] - reach, point[k] + reach, load(b.weight, i) * point[k])


cdef inline void scan_goals(const Block* b, Py_ssize_t live, Spread* spreads) noexcept nogil:
    """Take in the radii with Σ w·r, and the weights. One loop for all would spill its sums."""
    cdef Py_ssize_t i
    cdef vec radius, weight
    for i in range(b.vectors):
        fetch_values(b, i)
        radius, weight = load(b.radius, i), load(b.weight, i)
        widen(spreads, radius, radius, weight * radius)
        if i == b.vectors - 1:  # the padding's zeros must not count as weights
            weight = if_less(load(LANE_NUMBERS, 0), splat(live - i * LANES), weight,
                             splat(b.weight[0]))
        widen(spreads + 1, weight, weight, load(b.weight, i))


cdef inline void scan_group(
    const Data* data, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first, Py_ssize_t width,
    const Source* source, Range* ranges,
) noexcept nogil:
    """Scan `width` coordinates from `first`. A constant width keeps the sums in registers."""
    cdef Spread[GROUP + 2] spreads
    cdef Stage stage
    cdef Block b
    cdef Py_ssize_t k, count = stop - start
    cdef bint goals_vary = data.radii_vary or data.weights_vary
    for k in range(width + 2):
        spreads[k] = Spread(splat(INFINITY), splat(-INFINITY), splat(0))
    while start < stop:
        if source != NULL and first == 0:
            copy_coordinates(data, source, start, data.coordinates + start, data.stride)
            copy_values(data, source, start, data.radii + start, data.weights + start)
        open_block(&b, data, start, &stage, True)
        b.coordinates += first * b.stride
        scan_discs(&b, width, spreads)
        if goals_vary:
            scan_goals(&b, min(<Py_ssize_t>BLOCK, stop - start), spreads + width)
        start += BLOCK
    for k in range(width + 2):
        ranges[first + k if k < width else data.d + k - width] = Range(
            -largest(-spreads[k].low), largest(spreads[k].high), total(spreads[k].total)
        )
    if not goals_vary:
        ranges[data.d] = Range(data.radii[0], data.radii[0],
                               count * (data.weights[0] * data.radii[0]))
        ranges[data.d + 1] = Range(data.weights[0], data.weights[0], count * data.weights[0])


cdef inline void scan_points(
    const Source* source, Data* data, Py_ssize_t start, Py_ssize_t stop, Range* ranges
) noexcept nogil:
    """Copy from `source`, if any; give the ranges of each coordinate, the radii and the weights.

    A value that is not finite shows in the totals.
    """
    cdef Py_ssize_t first = 0
    while first < data.d:
        if data.d - first >= GROUP:
            scan_group(data, start, stop, first, GROUP, source, ranges)
        elif data.d - first == 2:
            scan_group(data, start, stop, first, 2, source, ranges)
        else:
            scan_group(data, start, stop, first, 1, source, ranges)
        first += GROUP
