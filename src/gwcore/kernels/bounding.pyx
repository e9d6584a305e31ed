"""The passes behind the lower bounds. The build compiles this module once per instruction set."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, exp
from libc.stdint cimport uint64_t

from gwcore.kernels.blocks cimport Stage, fetch_values, lay_out, open_block
from gwcore.kernels.clusters cimport (
    Shapes, StandIn, lift_centroid, shape, take_roots, use_centroid,
)
from gwcore.kernels.discs cimport add_to_disc
from gwcore.kernels.fused cimport Totals, add_vector, clear_totals, lead_in, run_ahead
from gwcore.kernels.losses cimport (
    Term, facts_of, is_steep, needed_shift, prepare_linex, residual, term_within,
)
from gwcore.kernels.marks cimport euclidean_clearance, set_aside, unless_marked
from gwcore.kernels.minorant cimport (
    add_euclidean_minorant, add_gradient_by_offsets, add_norm_minorant,
)
from gwcore.kernels.moments cimport add_to_cells, find_cells, separate, separate_squares
from gwcore.kernels.regions cimport (
    BESIDE, BLUR, DROP, EXTENT, JERK, SCATTER, STRAY, Bounding, Disc, Grid, Region, Tally,
)
from gwcore.kernels.sums cimport (
    Derivatives, Magnitudes, add_derivatives_in_registers, add_to_magnitudes, no_magnitudes,
    report_derivatives, report_magnitudes, report_matrix, sum_derivatives,
)
from gwcore.kernels.types cimport (
    ABSOLUTE, BLOCK, HESSIAN, LINEAR, LINEX, MINORANT, SQUARED, Block, Data, Loss, Query, Sums,
    scale_sums,
)
from gwcore.kernels.vec cimport if_less, load, splat, store, total, vabs, vec, vmax, vmin

# Columns that stand in for a block's own, or add to them.
cdef struct Buffers:
    double[BLOCK] weight
    double[BLOCK] error  # of a cluster's stand-in: negative if that is above the mean distance
    double[BLOCK] variance
    double[BLOCK] sway
    const double* scatter
    double lever  # 1 where the variance is that of a lifted centroid, and else 0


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
    if query.p == 2:
        take_roots(b)
    out.scatter = shapes.columns + SCATTER * shapes.stride
    for i in range(0 if facts_of(query.loss).convex else b.vectors):
        store(out.sway, i, load(out.sway, i) + shape(shapes, STRAY, i))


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
    return vmax((1 - clusters.lever) * sway * vabs(m * error) - change, splat(0))


cdef inline vec cost_of_concavity(
    const Buffers* clusters, Py_ssize_t i, vec m, vec* blur
) noexcept nogil:
    """Where m < 0, Jensen's inequality turns round. The parabola holds for each point, so their
    mean is above it less |m|/2 times the mean square of how far they are from the stand-in.
    """
    cdef vec error = load(clusters.error, i)
    cdef vec cost = -0.5 * vmin(m, splat(0)) * (
        load(clusters.scatter, i) + (1 - clusters.lever) * error * error
    )
    blur[0] = blur[0] + cost
    return cost


cdef inline void bound_losses(
    Block* b, const Query* query, Loss loss, const Region* region, const Buffers* clusters,
    Sums* sums,
) noexcept nogil:
    """Add the value and the magnitudes. Leave q in b.slope, m in b.stiffness, w·E″ in b.penalty."""
    cdef double one = 1, root_of_one = 1, sway = region.sway if region.ball > 0 else 0
    cdef double area = 2 * region.floor * region.floor
    cdef vec value = splat(0), drop = splat(0), blur = splat(0), weight, q, m, own, worth
    cdef Magnitudes magnitudes = no_magnitudes()
    cdef Term term
    cdef Py_ssize_t i
    if sums.shift > 0:
        one, root_of_one = exp(-sums.shift), exp(-sums.shift / 2)
    for i in range(b.vectors if facts_of(loss).exponential else 0):
        prepare_linex(b, i, query.a * residual(b, i), sums.shift, True)
    for i in range(b.vectors):
        fetch_values(b, i)
        term = term_within(b, i, query, loss, one, root_of_one,
                           splat(sway) if clusters == NULL else load(clusters.sway, i))
        weight = load(b.weight, i)
        q, m = weight * term.slope, weight * term.least_curvature
        own = weight * term.value
        add_to_magnitudes(&magnitudes, b, i, q, weight * term.stiffness if facts_of(loss).convex
                          else vmax(vabs(m), vabs(weight * term.stiffness)))
        if not facts_of(loss).convex:  # 0 is a bound too, and better than a steep enough parabola
            worth = own + m * area
            if clusters != NULL:
                worth = worth + 0.5 * m * load(clusters.scatter, i)
            drop = drop + if_less(worth, splat(0), own, splat(0))
            q, m = if_less(worth, splat(0), splat(0), q), if_less(worth, splat(0), splat(0), m)
        value = value + own
        store(b.slope, i, q)
        store(b.stiffness, i, m)
        store(b.penalty, i, weight * term.stiffness)
        if clusters != NULL:
            value = value + 0.5 * m * load(clusters.variance, i)
            drop = drop + cost_of_error(b, clusters, i, q, m, sway, &blur)
            if not facts_of(loss).convex:
                drop = drop + cost_of_concavity(clusters, i, m, &blur)
    sums.value += total(value)
    sums.extra[DROP] += total(drop)
    sums.extra[BLUR] += total(blur)
    report_magnitudes(&magnitudes, sums)


cdef void bound_any_loss(
    const Block* block, const Query* given, const Region* region, const Buffers* clusters,
    Sums* sums,
) noexcept nogil:
    """Naming a loss gives it a loop of its own."""
    cdef Block b = block[0]
    cdef Query query = given[0]
    cdef double shift = needed_shift(&b, &query, sums.shift)
    if shift > sums.shift:
        scale_sums(sums, exp(sums.shift - shift), MINORANT, 0)
        sums.shift = shift
    if query.loss == LINEX:
        bound_losses(&b, &query, LINEX, region, clusters, sums)
    elif query.loss == SQUARED:
        bound_losses(&b, &query, SQUARED, region, clusters, sums)
    elif query.loss == LINEAR:
        bound_losses(&b, &query, LINEAR, region, clusters, sums)
    elif query.loss == ABSOLUTE:
        bound_losses(&b, &query, ABSOLUTE, region, clusters, sums)
    else:
        bound_losses(&b, &query, query.loss, region, clusters, sums)


cdef inline void add_jerk(const Block* b, Sums* sums) noexcept nogil:
    cdef vec cross, summed = splat(0)
    cdef Py_ssize_t i
    for i in range(b.vectors):
        cross = load(b.cross, i)
        summed = summed + (vabs(load(b.slope, i)) * cross + vabs(load(b.stiffness, i))) * cross
    sums.extra[JERK] += total(summed)


cdef inline bint can_fuse(const Query* query, const Region* region) noexcept nogil:
    return (query.p == 2 and query.loss in (LINEX, SQUARED, ABSOLUTE) and region.shapes == NULL
            and query.reach < 1e100 and not is_steep(query)
            and (query.smoothing == 0 if query.loss == ABSOLUTE else region.kinked == NULL))


cdef inline void bound_fused(
    Block* b, const Query* query, const Region* region, Py_ssize_t d, Loss loss, uint64_t* marks,
    Sums* sums,
) noexcept nogil:
    """As bound_losses, with the distances and both derivatives on the way: see fused.pxd."""
    cdef double sway = region.sway if region.ball > 0 else 0
    cdef Totals totals
    cdef Py_ssize_t i
    cdef vec weight
    cdef Term term
    clear_totals(&totals, d)
    lead_in(b, query, d, loss)
    for i in range(b.vectors):
        run_ahead(b, i, query, d, loss)
        term, weight = term_within(b, i, query, loss, 1, 1, splat(sway)), load(b.weight, i)
        if facts_of(loss).kinked and marks != NULL:
            weight = unless_marked(weight, euclidean_clearance(b, i, region, True), marks, i)
        totals.value = totals.value + weight * term.value
        store(b.slope, i, weight * term.slope)
        store(b.stiffness, i, weight * term.least_curvature)
        if facts_of(loss).exponential:
            store(b.penalty, i, weight * term.stiffness)
        else:
            add_vector(&totals, b, i, weight * term.slope, weight * term.stiffness, d, loss,
                       HESSIAN)
    for i in range(b.vectors if facts_of(loss).exponential else 0):
        add_vector(&totals, b, i, load(b.slope, i), load(b.penalty, i), d, loss, HESSIAN)
    sums.value += total(totals.value)
    report_magnitudes(&totals.magnitudes, sums)
    report_derivatives(&totals.derivatives, d, region.ball == 0, sums)
    if region.with_hessian:
        report_matrix(&totals.derivatives, d, sums.extra + BESIDE)


cdef inline void bound_in_stages(
    Block* b, const Query* query, const Query* given, const Region* region, Py_ssize_t d,
    uint64_t* marks, Py_ssize_t start, Py_ssize_t stride, Sums* sums,
) noexcept nogil:
    """Do for any norm and loss what bound_fused does, on a block that has its distances."""
    cdef Buffers buffers
    cdef Derivatives derivatives
    cdef Block shared = b[0]
    cdef double shift = sums.shift
    cdef Py_ssize_t k
    if marks != NULL:
        set_aside(b, query, region, d, marks, buffers.weight)
        shared.weight = buffers.weight
    if region.shapes != NULL:
        replace_clusters(b, query, region, Shapes(region.shapes + start, stride), d, &buffers)
    bound_any_loss(&shared, given, <const Region*>given.region,
                   NULL if region.shapes == NULL else &buffers, sums)
    for k in range(d if sums.shift > shift else 0):
        sums.gradient[k] *= exp(shift - sums.shift)
    if region.with_hessian:
        derivatives = sum_derivatives(b, b.penalty, d)
        report_matrix(&derivatives, d, sums.extra + BESIDE)
    if region.ball == 0:
        add_derivatives_in_registers(b, d, sums)
    elif query.p == 2:
        add_gradient_by_offsets(b, query.x, d, sums)
    else:
        add_norm_minorant(b, query, region, d, sums)


cdef inline void minorise_span(
    const Data* data, const Query* given, Py_ssize_t d, Py_ssize_t start, Py_ssize_t stop,
    double* scratch, Sums* sums,
) noexcept nogil:
    # Local copies cannot alias the buffers, so their fields stay in registers.
    cdef Query query = given[0]
    cdef Region region = (<const Region*>given.region)[0]
    cdef bint fused = can_fuse(&query, &region)
    cdef uint64_t* marks
    cdef double[3] x
    cdef Stage stage
    cdef Block opened, b
    cdef Py_ssize_t k
    for k in range(d):
        x[k] = given.x[k]
    query.x = x
    while start < stop:
        marks = NULL if region.kinked == NULL else region.kinked + start // 64
        if fused:
            lay_out(&b, scratch, BLOCK)
            open_block(&b, data, start, &stage, True)
            if query.loss == LINEX:
                bound_fused(&b, &query, &region, d, LINEX, marks, sums)
            elif query.loss == SQUARED:
                bound_fused(&b, &query, &region, d, SQUARED, marks, sums)
            else:
                query.smoothing = 0  # as can_fuse has checked, but the compiler does not know
                bound_fused(&b, &query, &region, d, ABSOLUTE, marks, sums)
        else:
            region.kernels.distances(data, given, start, True, scratch, stage.values, &opened)
            b = opened
            bound_in_stages(&b, &query, given, &region, d, marks, start, data.stride, sums)
        if region.ball == 0 and 1 < query.p < INFINITY:
            add_jerk(&b, sums)
        elif region.ball > 0 and query.p == 2:
            add_euclidean_minorant(&b, &region, d, sums)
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
    cdef const double* masses = b.weight
    if grid.squares:
        separate_squares(b, grid, d, tally)
        masses = b.slope
    find_cells(b, grid, d, tally)
    if grid.separated and not grid.squares:
        add_to_cells(b, grid, d, True, b.stiffness, table)
    else:
        add_to_cells(b, grid, d, False, masses, table)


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
            open_block(&b, data, start, &stage, False)
        if grid.separated and facts_of(own.loss).exponential:
            tally.constant += total(separate(&b, &own, LINEX, &grid))
        elif grid.separated and not grid.squares:
            tally.constant += total(separate(&b, &own, SQUARED, &grid))
        if data.d == 2:
            bin_block(&b, &grid, 2, table, tally)
        else:
            bin_block(&b, &grid, 3, table, tally)
        start += BLOCK


cdef void survey_block(Disc* disc, const Block* block, const Query* query) noexcept nogil:
    cdef Block b = block[0]
    cdef Query own = query[0]
    add_to_disc(disc, &b, &own)


cdef Bounding bounding = Bounding(minorise, add_moments, survey_block)
table = PyCapsule_New(&bounding, "gwcore.bounding", NULL)
