# Turning the cells of a summary into the clusters that a pass reads.

from libc.math cimport fabs, sqrt

from gwcore.instance cimport Instance
from gwcore.kernels.losses cimport lone_term
from gwcore.kernels.regions cimport (
    ANISOTROPY, COVARIANCE, DEVIATION, EXTENT, FUZZ, SCATTER, STRAY, VARIANCE, Grid, moment_count,
)
from gwcore.kernels.types cimport Data
from gwcore.kernels.vec cimport largest, splat
from gwcore.search.state cimport Search
from gwcore.search.summary cimport Pyramid, Tier
from gwcore.subsets cimport make_rows


cdef inline Py_ssize_t cell_count(int cells, int layers, Py_ssize_t d) noexcept nogil:
    return layers * cells * cells * (cells if d == 3 else 1)


cdef inline void write_cluster(
    const Pyramid* pyramid, const Tier* tier, const double* moments, const int* place, Py_ssize_t d,
    double margin, double* centroid, double* shape, Py_ssize_t stride,
) noexcept nogil:
    """Write one row of the centroids and the shapes, each widened by its rounding error."""
    cdef const Grid* grid = &pyramid.grid
    cdef double inverse = 1 / moments[0], variance = 0, size = 0, squares = 0, extent = 0
    cdef double side, entry, low, high
    cdef double[3] mean
    cdef Py_ssize_t j, k, at
    for k in range(d):
        mean[k] = moments[1 + k] * inverse
        centroid[k * stride] = grid.centre[k] + mean[k]
        size += moments[1 + d + k * (k + 3) // 2] * inverse
        side = grid.side[k] * (grid.cells // tier.cells)
        low = side * (place[k] - 0.5 * tier.cells)
        high = low + side if place[k] < tier.cells - 1 else pyramid.tally.high[k]
        entry = max(high - mean[k], mean[k] - (low if place[k] > 0 else pyramid.tally.low[k]))
        extent += entry * entry
    cdef double doubt = 4 * pyramid.rounding * size
    for k in range(d):
        for j in range(k + 1):
            at = k * (k + 1) // 2 + j
            entry = moments[1 + d + at] * inverse - mean[k] * mean[j]
            if j == k:
                entry = max(entry, 0.0) + doubt
                variance += entry
            shape[(COVARIANCE + at) * stride] = entry
            squares += entry * entry * (1 if j == k else 2)
    shape[VARIANCE * stride], shape[DEVIATION * stride] = variance, sqrt(variance)
    # No two eigenvalues are further apart than √2 times the Frobenius norm of the traceless part.
    shape[ANISOTROPY * stride] = 8 * doubt + sqrt(
        2 * max(squares - variance * variance / d, 0.0) + 1e-14 * squares
    )
    shape[EXTENT * stride], shape[FUZZ * stride] = sqrt(extent) + margin, 8 * doubt


cdef inline bint shares_radius(const Instance* instance, const Tier* tier) noexcept nogil:
    """Only for p = 2 does a stand-in know the variance from above, as a concave loss needs."""
    return tier.layers == 1 and (instance.facts.convex or instance.p == 2)


cdef inline void write_spread(
    const Instance* instance, const Pyramid* pyramid, const Tier* tier, const double* moments,
    int layer, double* shape, Py_ssize_t stride,
) noexcept nogil:
    """Say how far a cluster's misses, d − r, can lie from their mean.

    Two distances differ by at most the points' own distance. Two radii differ by at most that and
    the width of their layer, unless it is an outermost one.
    """
    cdef int count = moment_count(instance.data.d), half = tier.layers // 2
    cdef double stretch = sqrt(instance.data.d) if instance.p < 2 else 1
    cdef double across = 2 * stretch * shape[EXTENT * stride], radii = pyramid.grid.spread
    cdef double mean = moments[count] / moments[0], square = moments[count + 1] / moments[0]
    if shares_radius(instance, tier):
        shape[STRAY * stride], shape[SCATTER * stride] = 0, 2 * shape[FUZZ * stride]
        return
    if half > 0 and layer % half < half - 1:
        radii = min(radii, across + (2 * (layer % half) + 1) * pyramid.grid.layer_range / half**2)
    shape[STRAY * stride] = across + radii + 4 * pyramid.rounding * sqrt(square)
    shape[SCATTER * stride] = (stretch * shape[DEVIATION * stride] + sqrt(
        max(square - mean * mean, 0.0) + 8 * pyramid.rounding * square
    )) ** 2


cdef inline bint make_part(
    const Search* s, Pyramid* pyramid, Tier* tier, int part, Py_ssize_t d
) noexcept nogil:
    """A cell with next to no mass is left out. What it could add is below the allowance."""
    cdef const Grid* grid = &pyramid.grid
    cdef Py_ssize_t cell, _cell, k, rows = 0, count = cell_count(tier.cells, tier.layers, d)
    cdef Py_ssize_t columns = COVARIANCE + d * (d + 1) // 2
    cdef const double* moments = tier.table + (part - grid.squares) * moment_count(d)
    cdef double scale = 1
    cdef int[4] place = [0, 0, 0, 0]  # the layer comes after the coordinates
    for cell in range(count):
        rows += fabs(moments[cell * grid.width]) > 1e-200
    cdef double* shapes = make_rows(&tier.parts[part], s.instance, max(rows, 1), columns)
    cdef Data* data = &tier.parts[part].data
    if shapes == NULL:
        return False
    if grid.separated and part == 0:
        scale /= largest(lone_term(&s.objective.query, s.instance.loss, splat(0), 0,
                                   splat(0)).stiffness)
    tier.shapes[part], rows = shapes, 0
    for _cell in range(count):
        if fabs(moments[0]) > 1e-200:
            write_cluster(pyramid, tier, moments, place, d, 1e-6 * s.instance.length,
                          data.coordinates + rows, shapes + rows, data.stride)
            shapes[STRAY * data.stride + rows] = shapes[SCATTER * data.stride + rows] = 0
            if not s.instance.facts.convex:
                write_spread(s.instance, pyramid, tier, moments, place[d], shapes + rows,
                             data.stride)
            data.weights[rows] = moments[0] * scale
            data.radii[rows] = (grid.radius if grid.separated
                                else moments[moment_count(d)] / moments[0])
            tier.deviation = max(tier.deviation, shapes[DEVIATION * data.stride + rows])
            rows += 1
        moments += grid.width
        place[d] += 1
        for k in range(d, 0, -1):
            if place[k] == (tier.layers if k == d else tier.cells):
                place[k], place[k - 1] = 0, place[k - 1] + 1
    for cell in range(rows, data.stride):
        for k in range(d + 2 + columns):
            data.coordinates[k * data.stride + cell] = (data.coordinates[k * data.stride] if rows
                                                        else 0)
        data.weights[cell] = 0
    return True
