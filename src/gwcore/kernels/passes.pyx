"""The pass over the points. The build compiles this module once per instruction set."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport exp

from gwcore.kernels.blocks cimport Stage, lay_out, open_block
from gwcore.kernels.elementary cimport vexp, vlog
from gwcore.kernels.farthest cimport farthest_in_block
from gwcore.kernels.fused cimport add_fused, can_fuse
from gwcore.kernels.geodesics cimport Site, least_bend, measure_geodesics, site_of
from gwcore.kernels.long_rows cimport combine_rows, pair_rows, project_rows
from gwcore.kernels.losses cimport Term, apply_loss, lone_term, needed_shift
from gwcore.kernels.norms cimport apply_norm
from gwcore.kernels.scan cimport scan_points
from gwcore.kernels.sums cimport (
    add_apex, add_derivatives, add_derivatives_in_registers, add_gauss_newton_metric,
    add_gradient, add_magnitudes, add_ridges, add_round_weiszfeld_metric, add_weiszfeld_metric,
)
from gwcore.kernels.types cimport (
    APEX, BLOCK, CORNERS, ELLIPSOID, GAUSS_NEWTON_METRIC, HESSIAN, VALUE, WEISZFELD_METRIC, Block,
    Data, Kernels, Loss, Query, Range, Source, Sums, Terms, pitch_of, scale_sums,
)
from gwcore.kernels.vec cimport LANES, largest, load, splat, store, total, vec, vmax, vmin
from gwcore.vectors cimport copy


cdef Site locate(vec lat, vec lon, vec* position) noexcept nogil:
    """One compiled copy serves x and the points, so that equal places get equal bits."""
    cdef Site site = site_of(lat, lon)
    position[0], position[1] = site.cosine * site.lon_cosine, site.cosine * site.lon_sine
    position[2] = site.sine
    return site


cdef void prepare(Data* data) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef vec[3] position
    for i in range(data.stride // LANES):
        locate(load(data.coordinates, i), load(data.coordinates + data.stride, i), position)
        for k in range(3):
            store(data.coordinates + (2 + k) * data.stride, i, position[k])


cdef void apply_ellipsoid(Block* b, const Query* query, double equator) noexcept nogil:
    cdef vec[3] position
    cdef Site x = locate(splat(query.x[0]), splat(query.x[1]), position)
    cdef Block own = b[0]
    measure_geodesics(&own, &x, position, equator, query.smoothing)
    b.bend, b.bend_stride = own.bend, own.bend_stride


cdef void apply_any_norm(
    Block* b, const Query* query, const double* place, Py_ssize_t d, bint derivatives
) noexcept nogil:
    """Two and three dimensions get loops of their own."""
    cdef Block own = b[0]
    cdef double[3] x
    cdef Py_ssize_t k
    for k in range(min(d, 3)):
        x[k] = place[k]
    if d == 2 and derivatives:
        apply_norm(&own, query, x, 2, True)
    elif d == 2:
        apply_norm(&own, query, x, 2, False)
    elif d == 3 and derivatives:
        apply_norm(&own, query, x, 3, True)
    elif d == 3:
        apply_norm(&own, query, x, 3, False)
    else:
        apply_norm(&own, query, place, d, derivatives)
    b.bend, b.bend_stride = own.bend, own.bend_stride


cdef inline void measure_block(
    Block* b, const Query* query, const double* x, Py_ssize_t d, bint derivatives
) noexcept nogil:
    """Pass a copy, so that the caller's block can stay in registers."""
    cdef Block shared = b[0]
    apply_any_norm(&shared, query, x, d, derivatives)
    b.bend, b.bend_stride = shared.bend, shared.bend_stride


cdef inline void take_up_slack(Block* b, double slack) noexcept nogil:
    cdef Py_ssize_t i
    cdef vec distance
    for i in range(b.vectors):
        distance = load(b.distance, i)
        store(b.distance, i, vmin(vmax(load(b.radius, i), distance - slack), distance + slack))


cdef inline void add_corners(Block* b, const Query* query, Py_ssize_t d, Sums* sums) noexcept nogil:
    cdef Py_ssize_t i, corner
    cdef vec q, summed = splat(0)
    for i in range(b.vectors):  # the two buffers written here are no longer needed
        q = load(b.slope, i)
        store(b.slope, i, vmax(q, splat(0)))
        store(b.stiffness, i, vmin(q, splat(0)))
        store(b.penalty, i, load(b.distance, i))
        summed = summed + vmin(q, splat(0))
    add_gradient(b, d, sums)
    if total(summed) == 0:
        return
    for corner in range(query.corner_count):
        measure_block(b, query, query.corners + corner * d, d, False)
        summed = splat(0)
        for i in range(b.vectors):
            summed = summed + load(b.stiffness, i) * (load(b.distance, i) - load(b.penalty, i))
        sums.extra[corner] += total(summed)


cdef inline void add_block(
    Block* b, const Data* data, const Query* query, Py_ssize_t d, bint tuned, bint derivatives,
    Sums* sums,
) noexcept nogil:
    cdef double shift
    cdef bint on_globe = not tuned and data.space == ELLIPSOID
    if on_globe:
        apply_ellipsoid(b, query, data.equator)
    else:
        measure_block(b, query, query.x, d, derivatives)
    if not derivatives and query.slack > 0:
        take_up_slack(b, query.slack)
    shift = needed_shift(b, query, sums.shift)
    if shift > sums.shift:
        scale_sums(sums, exp(sums.shift - shift), query.wanted, d)
        sums.shift = shift
    sums.value += total(apply_loss(b, query, shift, derivatives))
    if not derivatives:
        return
    add_magnitudes(b, sums)
    if query.wanted == HESSIAN and tuned:
        add_derivatives_in_registers(b, d, sums)
    elif query.wanted == HESSIAN:
        add_derivatives(b, d, sums)
    elif query.wanted == CORNERS:
        add_corners(b, query, d, sums)
    else:
        add_gradient(b, d, sums)
        if query.wanted == APEX:
            add_apex(b, sums)
        elif query.wanted == GAUSS_NEWTON_METRIC:
            add_gauss_newton_metric(b, d, sums)
            if on_globe:
                add_ridges(b, sums)
        elif query.wanted == WEISZFELD_METRIC and on_globe:
            add_round_weiszfeld_metric(b, sums)
        elif query.wanted == WEISZFELD_METRIC:
            add_weiszfeld_metric(b, query.x, d, sums)


cdef inline void add_span(
    const Data* data, const Query* query, Py_ssize_t d, bint tuned,
    Py_ssize_t start, Py_ssize_t stop, double* scratch, Sums* sums,
) noexcept nogil:
    # Local copies cannot alias the buffers, so their fields stay in registers.
    cdef Query own = query[0]
    cdef double[3] x
    cdef Stage stage
    cdef Block block
    cdef Py_ssize_t k
    cdef bint fused = tuned and can_fuse(query)
    if tuned:
        for k in range(d):
            x[k] = query.x[k]
        own.x = x
    lay_out(&block, scratch, BLOCK if tuned else pitch_of(data))
    while start < stop:
        open_block(&block, data, start, &stage, fused)
        start += BLOCK
        if fused:
            add_fused(&block, &own, d, sums)
        elif own.wanted == VALUE:
            add_block(&block, data, &own, d, tuned, False, sums)
        else:
            add_block(&block, data, &own, d, tuned, True, sums)


cdef void accumulate(
    const Data* data, const Query* query, Py_ssize_t start, Py_ssize_t stop,
    double* scratch, Sums* sums,
) noexcept nogil:
    """Add the points from `start`, a multiple of BLOCK, to `stop` into `sums`."""
    if data.d == 2 and data.space != ELLIPSOID:
        add_span(data, query, 2, True, start, stop, scratch, sums)
    elif data.d == 3:
        add_span(data, query, 3, True, start, stop, scratch, sums)
    else:
        add_span(data, query, data.d, False, start, stop, scratch, sums)


cdef void distances(
    const Data* data, const Query* query, Py_ssize_t start, bint derivatives, double* scratch,
    double* stage, Block* block,
) noexcept nogil:
    lay_out(block, scratch, pitch_of(data))
    open_block(block, data, start, <Stage*>stage, False)
    if data.space == ELLIPSOID:
        apply_ellipsoid(block, query, data.equator)
    else:
        apply_any_norm(block, query, query.x, data.d, derivatives)


cdef Py_ssize_t farthest(
    const Data* data, const double* x, Py_ssize_t start, double* distance
) noexcept nogil:
    if data.d == 2:
        return farthest_in_block(data, x, start, 2, distance)
    return farthest_in_block(data, x, start, 3, distance)


cdef void terms(
    const Data* data, const Query* query, double shift, double* scratch, const Terms* out
) noexcept nogil:
    """Write each point's own values, under the shift of a pass at the same x."""
    cdef Stage stage
    cdef Block block
    cdef Py_ssize_t first = 0, k, live
    while first < data.n:
        distances(data, query, first, out.directions != NULL, scratch, stage.values, &block)
        live = min(<Py_ssize_t>BLOCK, data.n - first)
        for k in range(live):
            out.residuals[first + k] = block.distance[k] - block.radius[k]
        for k in range(0 if out.directions == NULL else data.d):
            copy(out.directions + k * out.stride + first, block.direction + k * block.pitch, live)
        if out.penalties != NULL:
            apply_loss(&block, query, shift, True)
            copy(out.penalties + first, block.penalty, live)
            copy(out.slopes + first, block.slope, live)
        first += BLOCK


cdef void scan(
    const Source* source, Data* data, Py_ssize_t start, Py_ssize_t stop, Range* ranges
) noexcept nogil:
    scan_points(source, data, start, stop, ranges)


def exp_and_log(double x):
    """Return the vector exp and log of x, for the tests."""
    return total(vexp(splat(x))) / LANES, total(vlog(splat(x))) / LANES


def loss_at(Loss loss, double a, double scale, double t, double rho):
    """Return the working E, E′, E″ and the least curvature within rho of t, for the tests."""
    cdef Query query
    query.a, query.scale, query.smoothing = a, scale, 0
    cdef Term term = lone_term(&query, loss, splat(t), 0, splat(rho))
    return (largest(term.value), largest(term.slope), largest(term.stiffness),
            largest(term.least_curvature))


def least_bend_at(double distance, double rho, double polar):
    """For the tests."""
    return largest(least_bend(splat(distance), splat(rho), polar))


cdef Kernels kernels = Kernels(accumulate, terms, distances, farthest, prepare, scan, project_rows,
                               combine_rows, pair_rows)
table = PyCapsule_New(&kernels, "gwcore.kernels", NULL)
lanes = LANES
