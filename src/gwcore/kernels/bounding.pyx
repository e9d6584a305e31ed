"""The passes behind the lower bounds. The build compiles this module once per instruction set."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, exp

from gwcore.kernels.blocks cimport Stage, fetch_upcoming, lay_out, open_block
from gwcore.kernels.clusters cimport Shapes, StandIn, lift_centroid, shape, use_centroid
from gwcore.kernels.fused cimport LEAD, measure, prepare
from gwcore.kernels.losses cimport (
    Term, facts_of, is_steep, needed_shift, prepare_linex, residual, term_within,
)
from gwcore.kernels.minorant cimport add_euclidean_minorant, add_norm_minorant, lead_of
from gwcore.kernels.moments cimport add_to_cells, find_cells, separate
from gwcore.kernels.norms cimport offset
from gwcore.kernels.regions cimport BLUR, DROP, EXTENT, JERK, Bounding, Grid, Region, Tally
from gwcore.kernels.sums cimport (
    Magnitudes, add_derivatives_in_registers, add_to_magnitudes, no_magnitudes, report_magnitudes,
)
from gwcore.kernels.types cimport (
    ABSOLUTE, BLOCK, LINEAR, LINEX, MINORANT, SQUARED, Block, Data, Loss, Query, Sums, scale_sums,
)
from gwcore.kernels.vec cimport (
    LANES, if_less, load, splat, store, total, vabs, vec, vmax, vmin,
)

cdef extern from "gwcore/kernels/scatter.h" nogil:
    unsigned int signs "gw_signs"(vec v)

# Columns that stand in for a block's own, or add to them.
cdef struct Buffers:
    double[BLOCK] weight
    double[BLOCK] error  # of a cluster's stand-in: negative if that is above the mean distance
    double[BLOCK] variance
    double[BLOCK] sway
    double lever  # 1 where the variance is that of a lifted centroid, and else 0


cdef inline void set_aside(
    Block* b, const Query* query, const Region* region, Py_ssize_t d, unsigned char* marks,
    double* weights,
) noexcept nogil:
    """Mark the points that have a kink or a cone near x, and take their weight."""
    cdef double share = 1.000001 * region.nearness, p = query.p
    cdef double sway = share * region.sway, half = share * region.half
    cdef bint kinked = facts_of(query.loss).kinked and query.loss != LINEAR
    cdef Py_ssize_t i, k
    cdef unsigned int lanes
    cdef vec clearance
    for i in range(b.vectors):
        clearance = load(b.distance, i) - 2 * sway
        if kinked:
            clearance = vmin(clearance, vabs(residual(b, i)) - sway)
        if p < 2:
            for k in range(d):
                clearance = vmin(clearance, vabs(offset(b, query.x, k, i)) - half)
        elif p == INFINITY:
            clearance = vmin(clearance, lead_of(b, query.x, d, i) - 2 * half)
        store(weights, i, if_less(clearance, splat(0), splat(0), load(b.weight, i)))
        lanes = signs(clearance)
        for k in range(LANES):
            marks[i * LANES + k] = lanes >> k & 1
    b.weight = weights


cdef inline void replace_clusters(
    Block* b, const Query* query, const Region* region, Shapes shapes, Py_ssize_t d, Buffers* out
) noexcept nogil:
    """Give each cluster a stand-in, on the side where its error is likely to cost nothing."""
    cdef bint is_straight = query.loss == LINEAR
    cdef bint is_curved = facts_of(query.loss).quadratic or facts_of(query.loss).exponential
    cdef Py_ssize_t i
    cdef StandIn stand_in
    cdef vec side = splat(-1), variance
    out.lever = query.p == 2 and region.share_radius
    for i in range(b.vectors):
        if is_straight or not (is_curved and out.lever):
            side = load(b.weight, i) if is_straight else residual(b, i)
        if query.p == 2:
            stand_in = lift_centroid(b, shapes, region.ball, d, i, side)
        else:
            stand_in = use_centroid(b, query, region, shapes, d, i, side)
        variance = stand_in.variance if region.share_radius else splat(0)
        store(out.error, i, if_less(side, splat(0), -stand_in.error, stand_in.error))
        store(out.variance, i, variance)
        store(out.sway, i, region.sway + if_less(
            splat(0), vabs(variance) + out.lever, 2.0 * shape(shapes, EXTENT, i), stand_in.error
        ))


cdef inline vec cost_of_error(
    const Block* b, const Buffers* clusters, Py_ssize_t i, vec q, vec m, double sway, vec* blur
) noexcept nogil:
    """Return what a stand-in's error can take off the parabola q·s + m·s²/2.

    By Jensen's inequality, a cluster's penalty is above that of its mean miss, so the error counts
    by the parabola's slope, q ± m·sway. Where the points share a radius, the parabola holds for
    each, which adds m/2 times their variance. For p = 2 their mean square is known exactly, and
    the error counts only by k = q − m·d.
    """
    cdef vec error = load(clusters.error, i)
    cdef vec change = (q - clusters.lever * m * load(b.distance, i)) * error
    blur[0] = blur[0] + vabs(change)
    return vmax((1 - clusters.lever) * sway * m * vabs(error) - change, splat(0))


cdef inline void bound_losses(
    Block* b, const Query* query, Loss loss, double sway, const Buffers* clusters, Py_ssize_t fused,
    Sums* sums,
) noexcept nogil:
    """Add the value and the magnitudes, and leave q in b.slope and m in b.stiffness.

    `fused` is 0, or the dimension in which to find Euclidean distances on the way: see fused.pxd.
    """
    cdef double one = 1, root_of_one = 1
    cdef vec value = splat(0), drop = splat(0), blur = splat(0), weight, q, m
    cdef Magnitudes magnitudes = no_magnitudes()
    cdef Term term
    cdef Py_ssize_t i
    if sums.shift > 0 and not fused:
        one, root_of_one = exp(-sums.shift), exp(-sums.shift / 2)
    for i in range(b.vectors if facts_of(loss).exponential and not fused else 0):
        prepare_linex(b, i, query.a * residual(b, i), sums.shift, True)
    for i in range(min(2 * LEAD, b.vectors) if fused else 0):
        measure(b, i, query, fused)
    for i in range(min(<Py_ssize_t>LEAD, b.vectors) if fused else 0):
        prepare(b, i, query, loss)
    for i in range(b.vectors):
        fetch_upcoming(b, i)
        if fused and i + 2 * LEAD < b.vectors:
            measure(b, i + 2 * LEAD, query, fused)
        if fused and i + LEAD < b.vectors:
            prepare(b, i + LEAD, query, loss)
        term = term_within(b, i, query, loss, one, root_of_one,
                           splat(sway) if clusters == NULL else load(clusters.sway, i))
        weight = load(b.weight, i)
        q, m = weight * term.slope, weight * term.least_curvature
        value = value + weight * term.value
        store(b.slope, i, q)
        store(b.stiffness, i, m)
        add_to_magnitudes(&magnitudes, b, i, q, weight * term.stiffness if facts_of(loss).convex
                          else vmax(vabs(m), vabs(weight * term.stiffness)))
        if clusters != NULL:
            value = value + 0.5 * m * load(clusters.variance, i)
            drop = drop + cost_of_error(b, clusters, i, q, m, sway, &blur)
    sums.value += total(value)
    sums.extra[DROP] += total(drop)
    sums.extra[BLUR] += total(blur)
    report_magnitudes(&magnitudes, sums)


cdef void bound_any_loss(
    const Block* block, const Query* given, double sway, const Buffers* clusters, Sums* sums
) noexcept nogil:
    """Naming a loss gives it a loop of its own."""
    cdef Block b = block[0]
    cdef Query query = given[0]
    cdef double shift = needed_shift(&b, &query, sums.shift)
    if shift > sums.shift:
        scale_sums(sums, exp(sums.shift - shift), MINORANT, 0)
        sums.shift = shift
    if query.loss == LINEX:
        bound_losses(&b, &query, LINEX, sway, clusters, 0, sums)
    elif query.loss == SQUARED:
        bound_losses(&b, &query, SQUARED, sway, clusters, 0, sums)
    elif query.loss == LINEAR:
        bound_losses(&b, &query, LINEAR, sway, clusters, 0, sums)
    elif query.loss == ABSOLUTE:
        bound_losses(&b, &query, ABSOLUTE, sway, clusters, 0, sums)
    else:
        bound_losses(&b, &query, query.loss, sway, clusters, 0, sums)


cdef inline void add_jerk(const Block* b, Sums* sums) noexcept nogil:
    cdef vec cross, summed = splat(0)
    cdef Py_ssize_t i
    for i in range(b.vectors):
        cross = load(b.cross, i)
        summed = summed + (vabs(load(b.slope, i)) * cross + vabs(load(b.stiffness, i))) * cross
    sums.extra[JERK] += total(summed)


cdef inline bint can_fuse(const Query* query, const Region* region) noexcept nogil:
    return (query.p == 2 and query.loss in (LINEX, SQUARED, ABSOLUTE) and region.ball > 0
            and region.kinked == NULL and region.shapes == NULL and query.reach < 1e100
            and not is_steep(query))


cdef inline void minorise_span(
    const Data* data, const Query* given, Py_ssize_t d, Py_ssize_t start, Py_ssize_t stop,
    double* scratch, Sums* sums,
) noexcept nogil:
    # Local copies cannot alias the buffers, so their fields stay in registers.
    cdef Query query = given[0]
    cdef Region region = (<const Region*>given.region)[0]
    cdef double[3] x
    cdef double shift
    cdef Stage stage
    cdef Buffers buffers
    cdef Block opened, b
    cdef Py_ssize_t k
    for k in range(d):
        x[k] = given.x[k]
    query.x = x
    while start < stop and can_fuse(&query, &region):
        lay_out(&b, scratch, BLOCK)
        open_block(&b, data, start, &stage)
        if query.loss == LINEX:
            bound_losses(&b, &query, LINEX, region.sway, NULL, d, sums)
        elif query.loss == SQUARED:
            bound_losses(&b, &query, SQUARED, region.sway, NULL, d, sums)
        else:
            bound_losses(&b, &query, ABSOLUTE, region.sway, NULL, d, sums)
        add_euclidean_minorant(&b, x, &region, d, sums)
        start += BLOCK
    while start < stop:
        region.kernels.distances(data, given, start, True, scratch, stage.values, &opened)
        b = opened
        if region.kinked != NULL:
            set_aside(&b, &query, &region, d, region.kinked + start, buffers.weight)
        if region.shapes != NULL:
            replace_clusters(&b, &query, &region, Shapes(region.shapes + start, data.stride), d,
                             &buffers)
        opened.weight, shift = b.weight, sums.shift
        bound_any_loss(&opened, given, region.sway, NULL if region.shapes == NULL else &buffers,
                       sums)
        for k in range(d if sums.shift > shift else 0):
            sums.gradient[k] *= exp(shift - sums.shift)
        if region.ball == 0:
            add_derivatives_in_registers(&b, d, sums)
            if 1 < query.p < INFINITY:
                add_jerk(&b, sums)
        elif query.p == 2:
            add_euclidean_minorant(&b, x, &region, d, sums)
        else:
            add_norm_minorant(&b, &query, &region, d, sums)
        start += BLOCK


cdef void minorise(
    const Data* data, const Query* query, Py_ssize_t start, Py_ssize_t stop, double* scratch,
    Sums* sums,
) noexcept nogil:
    """Add a MINORANT pass from `start`, a multiple of BLOCK, to `stop`, in 2 or 3 dimensions."""
    if data.d == 2:
        minorise_span(data, query, 2, start, stop, scratch, sums)
    else:
        minorise_span(data, query, 3, start, stop, scratch, sums)


cdef inline void bin_block(
    Block* b, const Grid* grid, Py_ssize_t d, double* table, Tally* tally
) noexcept nogil:
    find_cells(b, grid, d, tally)
    if grid.separated:
        add_to_cells(b, grid, d, True, table)
    else:
        add_to_cells(b, grid, d, False, table)


cdef void add_moments(
    const Data* data, const Query* query, const Grid* given, Py_ssize_t start, Py_ssize_t stop,
    double* scratch, double* table, Tally* tally,
) noexcept nogil:
    cdef Grid grid = given[0]
    cdef Query own = query[0]
    cdef Stage stage
    cdef Block opened, b
    while start < stop:
        if grid.layers > 1:
            (<const Region*>query.region).kernels.distances(data, query, start, False, scratch,
                                                            stage.values, &opened)
            b = opened
        else:
            lay_out(&b, scratch, BLOCK)
            open_block(&b, data, start, &stage)
        if grid.separated and facts_of(own.loss).exponential:
            tally.constant += total(separate(&b, &own, LINEX, &grid))
        elif grid.separated:
            tally.constant += total(separate(&b, &own, SQUARED, &grid))
        if data.d == 2:
            bin_block(&b, &grid, 2, table, tally)
        else:
            bin_block(&b, &grid, 3, table, tally)
        start += BLOCK


cdef Bounding bounding = Bounding(minorise, add_moments)
table = PyCapsule_New(&bounding, "gwcore.bounding", NULL)
