"""Checks the caller's arrays and packs them into an Instance, usually in one pass."""

from libc.math cimport INFINITY, copysign, exp, fabs, frexp, isnan, ldexp, log

from gwcore.ellipsoid cimport settle_on_globe
from gwcore.kernels.dispatch cimport active_kernels
from gwcore.kernels.losses cimport facts_at, facts_of
from gwcore.kernels.types cimport BLOCK, ELLIPSOID, MOST_BORROWED, PADDING, SLANT, SUM, Range
from gwcore.memory cimport allocate, carve, release
from gwcore.positioning.heights cimport lay_chart, raise_points
from gwcore.positioning.packing cimport common_part, drop_discs, free_the_offset, pin_to_plane
from gwcore.status cimport (
    BAD_ARGUMENT, BAD_DATA, INTERRUPTED, NO_DATA, NO_MEMORY, OUT_OF_RANGE, SOLVED,
)
from gwcore.threads cimport look, run_tasks
from gwcore.vectors cimport clamp, copy, fill
from gwcore.wgs84 cimport equator_in_metres

cdef double LARGEST_INPUT = 1e300
# Sizes between 1/ORDINARY and ORDINARY are safe in the kernels without rescaling.
cdef double ORDINARY = 1e12
# From here on, a usual solve makes so few passes that a copy costs more than it saves.
cdef Py_ssize_t LEAST_BORROWED = 8000

cdef struct Scan:
    const Source* source  # NULL to scan what is already packed
    Data* data
    Range* ranges  # d + 2 for each chunk; the first d + 2 end up covering all
    int workers
    Watch* watch


cdef void scan_chunk(void* context, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Scan* scan = <Scan*>context
    cdef Py_ssize_t n = scan.data.n, d = scan.data.d, size = chunk_size(n, d)
    if chunk == 0 or not look(scan.watch):
        active_kernels().scan(scan.source, scan.data, chunk * size, min(n, (chunk + 1) * size),
                              scan.ranges + chunk * (d + 2))


cdef void run_scan(Scan* scan) noexcept nogil:
    cdef Py_ssize_t chunk, k, d = scan.data.d, chunks = chunk_count(scan.data.n, d)
    cdef Range* part
    run_tasks(scan_chunk, scan, chunks, scan.workers, scan.watch)
    scan.source = NULL
    for chunk in range(1, 1 if scan.watch.halted else chunks):
        for k in range(d + 2):
            part = scan.ranges + chunk * (d + 2) + k
            scan.ranges[k].low = min(scan.ranges[k].low, part.low)
            scan.ranges[k].high = max(scan.ranges[k].high, part.high)
            scan.ranges[k].total += part.total


cdef Range* lay_out(Instance* instance, const Source* source, bint whole_columns) noexcept nogil:
    """Point the instance into its memory, growing that if needed. Return room for the scan."""
    cdef Data* data = &instance.data
    cdef Py_ssize_t n = source.n, d = source.d, constant = min(<Py_ssize_t>BLOCK, n)
    data.n, data.d, data.stride = n, d, (n + PADDING - 1) & -PADDING
    data.columns = d + 3 if data.space == ELLIPSOID else d
    data.radii_vary = source.radius_step != 0 or whole_columns
    data.weights_vary = source.weight_step != 0 or whole_columns
    cdef Py_ssize_t column = 0 if data.borrowed else data.stride
    cdef Py_ssize_t radii = column if data.radii_vary else BLOCK
    cdef Py_ssize_t weights = column if data.weights_vary else BLOCK + PADDING
    cdef size_t size = sizeof(double) * (data.columns * column + radii + weights + 10 * d)
    size += sizeof(Range) * chunk_count(n, d) * (d + 2)
    if size > instance.capacity:
        free_instance(instance)
        instance.memory = allocate(size)
        if instance.memory == NULL:
            return NULL
        instance.capacity = size
    cdef double* arena = <double*>instance.memory
    data.coordinates = carve(&arena, data.columns * column)
    data.radii, data.weights = carve(&arena, radii), carve(&arena, weights)
    data.rows = source[0] if data.borrowed else Source(
        n, d, data.coordinates, 1, column, data.radii, data.radii_vary, data.weights,
        data.weights_vary,
    )
    if not data.radii_vary:
        fill(data.radii, source.radii[0], min(<Py_ssize_t>BLOCK, data.stride))
    if not data.weights_vary:
        fill(data.weights, source.weights[0], constant)
        fill(data.weights + constant, 0, PADDING)
    instance.origin, instance.centroid = carve(&arena, d), carve(&arena, d)
    instance.hull_low, instance.hull_high = carve(&arena, d), carve(&arena, d)
    instance.lower, instance.upper = carve(&arena, d), carve(&arena, d)
    instance.low, instance.high = carve(&arena, d), carve(&arena, d)
    instance.bounds = carve(&arena, 2 * d)
    return <Range*>arena


cdef bint is_plain(const Range* ranges, Py_ssize_t d) noexcept nogil:
    """Return whether a scan shows only finite values and positive weights."""
    cdef Py_ssize_t k
    for k in range(d + 2):
        if not fabs(ranges[k].low) + fabs(ranges[k].high) + fabs(ranges[k].total) < LARGEST_INPUT:
            return False
    return ranges[d + 1].low > 0


cdef Status check_row(const Data* data, Py_ssize_t i, bint omit_nan) noexcept nogil:
    """Return SOLVED for a row that counts, NO_DATA for one that does not, or BAD_DATA."""
    cdef Py_ssize_t k
    cdef double value = weight_of(data, i)
    cdef Status status = SOLVED if value > 0 else NO_DATA
    if value < 0:
        return BAD_DATA
    for k in range(data.d + 2):
        if k < data.d:
            value = coordinate_of(data, i, k)
        else:
            value = radius_of(data, i) if k == data.d else weight_of(data, i)
        if isnan(value) and omit_nan:
            status = NO_DATA
        elif not fabs(value) <= LARGEST_INPUT:
            return BAD_DATA
    return status


cdef Status neutralise_idle_rows(Data* data, bint omit_nan) noexcept nogil:
    """Make each omitted or weightless row a weightless copy of a row that counts."""
    cdef Py_ssize_t i, k, model_row = -1
    cdef Status status
    for i in range(data.n):
        status = check_row(data, i, omit_nan)
        if status == BAD_DATA:
            return BAD_DATA
        if status == SOLVED and model_row < 0:
            model_row = i
        if status == NO_DATA and data.weights_vary:
            data.weights[i] = 0
    if model_row < 0:
        return NO_DATA
    for i in range(data.stride):
        if weight_of(data, i) == 0:
            for k in range(data.d):
                data.coordinates[k * data.stride + i] = coordinate_of(data, model_row, k)
            if data.radii_vary:
                data.radii[i] = data.radii[model_row]
    return SOLVED


cdef bint weights_fit(const Data* data, const Range* weights, double least_share) noexcept nogil:
    cdef Py_ssize_t i
    if weights.low > least_share * weights.high:
        return True
    for i in range(data.n):
        if 0 < weight_of(data, i) < least_share * weights.high:
            return False
    return True


cdef void place_region(Instance* instance, const Range* ranges) noexcept nogil:
    """Set the boxes and the length from a scan. Clamping x to the hull never raises F."""
    cdef Py_ssize_t k, d = instance.data.d
    instance.length = 0
    instance.least_radius, instance.largest_radius = ranges[d].low, ranges[d].high
    instance.total_weight = ranges[d + 1].total
    instance.mean_radius = ranges[d].total / instance.total_weight
    for k in range(d):
        instance.hull_low[k], instance.hull_high[k] = ranges[k].low, ranges[k].high
        instance.low[k] = clamp(ranges[k].low, instance.lower[k], instance.upper[k])
        instance.high[k] = clamp(ranges[k].high, instance.lower[k], instance.upper[k])
        instance.centroid[k] = ranges[k].total / instance.total_weight
        instance.length = max(instance.length, max(ranges[k].high, instance.high[k])
                              - min(ranges[k].low, instance.low[k]))
    # Beside a radius this negative, moving x changes nothing that a double can show.
    instance.length = max(instance.length, -1e-30 * instance.least_radius)


cdef void transform(double* values, Py_ssize_t count, double origin, int exponent) noexcept nogil:
    cdef Py_ssize_t i
    if origin != 0:
        for i in range(count):
            values[i] -= origin
    if exponent != 0:
        for i in range(count):
            values[i] = ldexp(values[i], -exponent)


cdef inline void transform_radii(Data* data, double origin, int exponent) noexcept nogil:
    transform(data.radii, data.stride if data.radii_vary else min(<Py_ssize_t>BLOCK, data.stride),
              origin, exponent)


cdef inline int exponent_if_extreme(double size) noexcept nogil:
    cdef int exponent = 0
    if size > 0 and not 1 / ORDINARY < size < ORDINARY:
        frexp(size, &exponent)
    return exponent


cdef bint choose_units(Instance* instance, double heaviest) noexcept nogil:
    """Choose units without large offsets or extreme sizes. Return whether they are new."""
    cdef Py_ssize_t k
    instance.length_exponent = exponent_if_extreme(instance.length)
    instance.weight_exponent = exponent_if_extreme(heaviest)
    instance.recentred = False
    for k in range(instance.data.d):
        instance.origin[k] = 0
        # Every coordinate is then within a factor 2 of the origin, so subtracting is exact.
        if fabs(instance.hull_low[k]) > 16 * instance.length:
            instance.origin[k] = instance.hull_low[k]
            instance.recentred = True
    return instance.recentred or instance.length_exponent != 0 or instance.weight_exponent != 0


cdef void change_units(Instance* instance) noexcept nogil:
    cdef Data* data = &instance.data
    cdef Py_ssize_t k, constant = min(<Py_ssize_t>BLOCK, data.n)
    cdef int exponent = instance.length_exponent
    for k in range(data.d):
        transform(data.coordinates + k * data.stride, data.stride, instance.origin[k], exponent)
        transform(instance.lower + k, 1, instance.origin[k], exponent)
        transform(instance.upper + k, 1, instance.origin[k], exponent)
    transform_radii(data, 0, exponent)
    transform(data.weights, data.n if data.weights_vary else constant, 0, instance.weight_exponent)


cdef Status finish_on_globe(Instance* instance, Scan* scan) noexcept nogil:
    """Only the weights can need new units here."""
    instance.length_exponent, instance.recentred = 0, False
    instance.weight_exponent = exponent_if_extreme(scan.ranges[3].high)
    fill(instance.origin, 0, 2)
    if instance.weight_exponent != 0:
        change_units(instance)
        run_scan(scan)
    instance.least_radius, instance.largest_radius = scan.ranges[2].low, scan.ranges[2].high
    instance.total_weight = scan.ranges[3].total
    return INTERRUPTED if scan.watch.halted else settle_on_globe(instance)


cdef Status set_rate(Instance* instance, const Model* model, const Range* weights) noexcept nogil:
    """Take in a and b. The working E is the caller's over b·|a|."""
    cdef int exponent
    cdef double least_rate = 1e-60 / instance.length, size, steepness
    instance.a = ldexp(model.a, instance.length_exponent)
    steepness = fabs(instance.a) * max(instance.length, -instance.least_radius)
    if not steepness < 1e200:
        return OUT_OF_RANGE
    # This steep, the largest term is summed as just w/|a|, which must not underflow.
    if steepness > 1e15 and not weights_fit(&instance.data, weights, 1e-250 * steepness):
        return OUT_OF_RANGE
    instance.largest_reach /= max(1.0, fabs(instance.a))
    instance.factor = frexp(model.b, &exponent)
    instance.factor_exponent += exponent
    size = frexp(fabs(model.a), &exponent)
    instance.factor *= size
    instance.factor_exponent += exponent
    if fabs(instance.a) < least_rate:  # E = (a·t)²/2 to rounding: scale a up, and F back
        instance.a = copysign(least_rate, model.a)
        instance.factor *= size / least_rate
        instance.factor_exponent += exponent + instance.length_exponent
        instance.largest_reach = 1e-17 / least_rate
    instance.sharpness = fabs(instance.a)
    return SOLVED


cdef Status set_scale(Instance* instance, const Model* model) noexcept nogil:
    cdef double scale = ldexp(model.scale, -instance.length_exponent)
    if not model.scale > 0:
        return BAD_ARGUMENT
    if not scale > 1e-80 * max(instance.length, -instance.least_radius):
        return OUT_OF_RANGE
    instance.scale = min(scale, 1e100)  # so far above every miss, its value makes no difference
    instance.sharpness = 1 / instance.scale
    instance.largest_reach = 1e280 * min(scale, 1 / scale) if scale <= 1e100 else 1e90
    return SOLVED


cdef Status set_model(Instance* instance, const Model* model, const Range* weights) noexcept nogil:
    cdef Status status = SOLVED
    instance.loss, instance.facts = model.loss, facts_of(model.loss)
    instance.criterion, instance.offset_low, instance.offset_high = model.criterion, 0, 0
    if model.offset_low != model.offset_high and not free_the_offset(instance, model):
        return OUT_OF_RANGE
    # On a line all norms agree, and beyond 1e18 the p-norm rounds to the maximum.
    instance.p = 1 if instance.data.d == 1 else model.p if model.p < 1e18 else INFINITY
    instance.a = instance.scale = instance.sharpness = 0
    instance.factor, instance.largest_reach = 1, LARGEST_INPUT
    instance.factor_exponent = (instance.weight_exponent
                                + instance.facts.degree * instance.length_exponent)
    if instance.facts.exponential:
        status = set_rate(instance, model, weights)
    elif instance.facts.scaled:
        status = set_scale(instance, model)
    instance.facts = facts_at(model.loss, instance.a, instance.scale, 0)
    return status


cdef Status pack(
    Instance* instance, const Source* source, const Model* model, bint omit_nan, bint may_borrow,
    int workers, Watch* watch,
) noexcept nogil:
    """Fill an instance that is zeroed or was packed before. Free it whatever the status.

    With `may_borrow`, large data that needs no change is left where it is.
    """
    cdef Py_ssize_t k, d = source.d
    cdef Status status
    if source.n == 0:
        return NO_DATA
    instance.has_heights = model.space == SLANT
    if model.space != PLANE and not (
        d == 2 + instance.has_heights and model.p == 2 and 1e-6 <= model.unit <= 1e9
    ) or instance.has_heights and (model.criterion != SUM or not facts_of(model.loss).smooth):
        return BAD_ARGUMENT
    cdef bint free = model.offset_low != model.offset_high
    instance.fixed_offset, instance.in_plane = 0 if free else model.offset_low, False
    cdef bint borrowed = (may_borrow and not omit_nan and source.n >= LEAST_BORROWED
                          and d <= MOST_BORROWED and instance.fixed_offset == 0
                          and model.space == PLANE and not free)
    instance.data.borrowed, instance.data.space = borrowed, model.space
    instance.data.equator = equator_in_metres() / model.unit
    instance.data.metre = 1 / model.unit
    # Beyond 2^24 dimensions, the size of a d × d matrix could overflow.
    cdef bint whole_columns = omit_nan or free or instance.has_heights
    cdef Range* ranges = lay_out(instance, source, whole_columns) if d < 1 << 24 else NULL
    if ranges == NULL:
        return NO_MEMORY
    cdef Scan scan = Scan(source, &instance.data, ranges, useful_workers(source.n, d, workers),
                          watch)
    if borrowed:
        scan.source = NULL
    run_scan(&scan)
    if not watch.halted and not is_plain(ranges, d):
        if borrowed:
            return pack(instance, source, model, omit_nan, False, workers, watch)
        status = neutralise_idle_rows(&instance.data, omit_nan)
        if status != SOLVED:
            return status
        run_scan(&scan)
    if instance.has_heights and not watch.halted:
        status = raise_points(instance, model)
        if status != SOLVED:
            return status
        run_scan(&scan)
    if free:
        instance.fixed_offset -= common_part(ranges + d)
    if not watch.halted and instance.fixed_offset != 0:
        transform_radii(&instance.data, -instance.fixed_offset, 0)
        run_scan(&scan)
    if watch.halted:
        return INTERRUPTED
    if not weights_fit(&instance.data, ranges + d + 1, 1e-301):
        return OUT_OF_RANGE
    if model.bounds == NULL or instance.has_heights and instance.data.space == PLANE:
        instance.bounds = NULL
    else:
        copy(<double*>instance.bounds, model.bounds, 2 * d)
    cdef bint unbounded = model.bounds == NULL or instance.has_heights  # until the chart is laid
    for k in range(d):
        instance.lower[k] = -INFINITY if unbounded else model.bounds[2 * k]
        instance.upper[k] = INFINITY if unbounded else model.bounds[2 * k + 1]
    if model.space == ELLIPSOID:
        status = finish_on_globe(instance, &scan)
        return set_model(instance, model, ranges + d + 1) if status == SOLVED else status
    if free:
        drop_discs(&instance.data, ranges)
        instance.in_plane = not instance.has_heights and pin_to_plane(instance, ranges)
    place_region(instance, ranges)
    if not instance.length < 10 * LARGEST_INPUT:
        return OUT_OF_RANGE
    if choose_units(instance, ranges[d + 1].high):
        if borrowed:
            return pack(instance, source, model, omit_nan, False, workers, watch)
        change_units(instance)
        run_scan(&scan)
        if free:
            drop_discs(&instance.data, ranges)
        place_region(instance, ranges)
    if instance.length == 0:  # a free offset lets x roam this far, and rounding must not hide scale
        instance.length = clamp(1e6 * model.scale, 1e-20, 1) if free and model.scale > 0 else 1
    status = INTERRUPTED if watch.halted else set_model(instance, model, ranges + d + 1)
    if status == SOLVED and instance.data.space == SLANT:
        return lay_chart(instance, model)
    return status


cdef double largest_miss(const Instance* instance, double penalty) noexcept nogil:
    """Return a size that no residual with E ≤ penalty exceeds. It may be infinite."""
    return facts_at(instance.loss, instance.a, instance.scale, penalty).largest_miss * (1 + 1e-12)


cdef double largest_overshoot(const Instance* instance, double level) noexcept nogil:
    """The same for a positive residual and ln E ≤ level, where e^level may overflow."""
    cdef double miss = largest_miss(instance, exp(level + 1e-9))
    if instance.a > 0:  # from a·t = 2 on, E is above e^(a·t)/2a
        return min(miss, max(2.0, level + log(2 * instance.a)) / instance.a * (1 + 1e-12))
    return miss


cdef void free_instance(Instance* instance) noexcept nogil:
    release(instance.memory)
    instance.memory, instance.capacity = NULL, 0
