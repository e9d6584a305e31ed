"""F with the offset minimised out, so that every method sees a function of x alone.

Where no limit holds the offset, it keeps Σ q at 0, and so follows x at the rate ū: the mean of
the directions u, weighted by w·E″. The gradient and the Hessian are those for u − ū.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, copysign, exp, fabs, isnan, log

from gwcore.instance cimport has_free_offset, radius_of, weight_of
from gwcore.kernels.types cimport (
    APEX, GAUSS_NEWTON_METRIC, GRADIENT, HESSIAN, LINEAR, SLANT, VALUE, WEISZFELD_METRIC, Data,
)
from gwcore.memory cimport allocate, carve, release
from gwcore.positioning.heights cimport Foothold, foothold_at, pull_back
from gwcore.positioning.types cimport MOST_STEPS
from gwcore.vectors cimport clamp, copy, fill

import importlib

from gwcore.kernels.dispatch import variant

cdef enum:
    CANDIDATES = 32  # residuals tried as the offset, for a loss that is not convex
    FINALISTS = 3  # of which so many are followed to a minimum

loops = importlib.import_module(f"gwcore.kernels.rows_{variant}")
cdef const RowKernels* kernels = <RowKernels*>PyCapsule_GetPointer(loops.table, "gwcore.kernels")


cdef const RowKernels* row_kernels() noexcept nogil:
    return kernels


cdef bint open_rows(Rows* rows, const Instance* instance) noexcept nogil:
    """Prepare rows that are zeroed or were opened before. Return False without memory."""
    cdef const Data* data = &instance.data
    cdef Py_ssize_t i, stride = data.stride, d = data.d
    cdef size_t size = sizeof(double) * ((13 + MOST_STEPS + d) * stride + 4 * d)
    if size > rows.capacity:
        release(rows.memory)
        rows.memory, rows.capacity = allocate(size), 0
        if rows.memory == NULL:
            return False
        rows.capacity = size
    cdef double* arena = <double*>rows.memory
    rows.sizes, rows.spare = carve(&arena, stride), carve(&arena, stride)
    rows.residuals, rows.directions = carve(&arena, stride), carve(&arena, d * stride)
    rows.penalties, rows.slopes = carve(&arena, stride), carve(&arena, stride)
    rows.stiffness, rows.bases = carve(&arena, stride), carve(&arena, stride)
    rows.columns, rows.errors = carve(&arena, MOST_STEPS * stride), carve(&arena, stride)
    rows.spreads, rows.misses = carve(&arena, stride), carve(&arena, stride)
    rows.chords, rows.fence = carve(&arena, stride), carve(&arena, 4 * d)
    rows.n, rows.stride, rows.radii, rows.weights = data.n, stride, data.radii, data.weights
    if data.borrowed or not (data.radii_vary and data.weights_vary):
        rows.radii, rows.weights = arena, arena + stride
        for i in range(stride):
            arena[i] = radius_of(data, min(i, data.n - 1))
            arena[stride + i] = weight_of(data, i) if i < data.n else 0
    rows.hint = rows.fit.x[0] = NAN
    return True


cdef void read_rows(Objective* objective, const double* x, bint derivatives) noexcept nogil:
    cdef Foothold at
    if objective.instance.data.space == SLANT:
        at = foothold_at(objective.instance, x)
        copy(objective.rows.position, at.position, 3)
        x = objective.rows.position
    objective.query.x, objective.query.reach = x, 0  # no square overflows: see largest_reach
    kernels.read(&objective.rows, objective.kernels, &objective.instance.data, &objective.query,
                 derivatives, objective.scratch)


cdef Balance weigh_at(
    Rows* rows, const Series* series, const Query* query, const Range* values, double offset
) noexcept nogil:
    """Weigh values of a known range, under a shift if their exponentials need one."""
    cdef double most = query.a * ((values.high if query.a > 0 else values.low) - offset)
    most -= fabs(query.a) * query.slack
    return kernels.weigh(rows, series, query, offset, most - 100 if most > 150 else 0)


cdef double median(const Rows* rows, const Series* series, double low, double high) noexcept nogil:
    """Return the weighted median of values from low to high: the middle one, if it is a range."""
    cdef double pivot
    cdef Range parts
    while low < high:
        pivot = low + 0.5 * (high - low)
        parts = kernels.split(rows, series, pivot if pivot < high else low)
        if parts.total == 0:
            return parts.low + 0.5 * (parts.high - parts.low)
        if parts.total > 0:
            low = parts.high
        else:
            high = parts.low
    return low


cdef double exponential_mean(
    Objective* objective, const Series* series, double a, const Range* values
) noexcept nogil:
    """Return the c with Σ w·e^(a·(t − c)) = Σ w, which is the best offset for linex."""
    cdef double end = values.high if a > 0 else values.low, summed = 0
    cdef Py_ssize_t i
    for i in range(objective.rows.n):
        summed += series.weights[i] * exp(a * (series.values[i] - end))
    return end + (log(summed) - log(objective.instance.total_weight)) / a


cdef double settle(
    Rows* rows, const Series* series, const Query* query, const Range* values, double offset,
    double low, double high, double longest, Balance* balance,
) noexcept nogil:
    """Follow F to a minimum in the offset, by Newton's method within a bracket."""
    cdef bint low_tried = False, high_tried = False
    cdef double step, target
    cdef int attempt
    for attempt in range(100):
        balance[0] = weigh_at(rows, series, query, values, offset)
        if fabs(balance.net) <= 4 * DBL_EPSILON * balance.pull or attempt == 99:
            break
        if balance.net > 0:
            low, low_tried = offset, True
        else:
            high, high_tried = offset, True
        step = fabs(balance.net) / balance.stiffness if balance.stiffness > 0 else INFINITY
        if step <= DBL_EPSILON * (fabs(offset) + balance.spring / balance.stiffness):
            break
        target = clamp(offset + copysign(min(step, longest), balance.net), low, high)
        longest *= 2
        if low_tried and high_tried and (not low < target < high or attempt > 8 and attempt & 1):
            target = low + 0.5 * (high - low)
            if not low < target < high:
                break
        if target == offset:
            break
        offset = target
    return offset


cdef double best_of_several(
    Objective* objective, const Series* series, const Query* query, const Range* values,
    double low, double high, Balance* balance,
) noexcept nogil:
    """Each cluster of residuals holds a minimum. Try the hint and a sample, and follow the best."""
    cdef Rows* rows = &objective.rows
    cdef double[CANDIDATES + 1] starts, levels
    cdef double offset, best = low, least = INFINITY, mean = values.total
    cdef Py_ssize_t i, chosen, _finalist, count = min(rows.n, <Py_ssize_t>CANDIDATES)
    for i in range(count):
        starts[i] = clamp(series.values[i * rows.n // count], low, high)
    if not isnan(rows.hint):
        starts[count] = clamp(mean / objective.instance.total_weight + rows.hint, low, high)
        count += 1
    for i in range(count):
        levels[i] = kernels.weigh(rows, series, query, starts[i], 0).value
    for _finalist in range(FINALISTS):
        chosen = 0
        for i in range(count):
            if levels[i] < levels[chosen]:
                chosen = i
        if levels[chosen] == INFINITY:
            break
        offset = settle(rows, series, query, values, starts[chosen], low, high, 0.5 * query.scale,
                        balance)
        if balance.value > levels[chosen] * (1 + 1e-9):  # it stepped over a ridge
            offset, balance.value = starts[chosen], levels[chosen]
        if balance.value < least:
            best, least = offset, balance.value
        for i in range(count):
            if i == chosen or fabs(starts[i] - offset) < 0.5 * query.scale:
                levels[i] = INFINITY
    balance[0] = kernels.weigh(rows, series, query, best, 0)
    return best


cdef double best_offset(
    Objective* objective, const Series* series, const Query* query, double low, double high,
    Balance* balance,
) noexcept nogil:
    """Return the best offset from low to high, and leave the rows weighed there."""
    cdef const Instance* instance = objective.instance
    cdef Rows* rows = &objective.rows
    cdef Range values = kernels.survey(rows, series)
    cdef double offset = values.total / instance.total_weight
    # Outside the range of the values, every term falls towards it.
    low, high = clamp(values.low, low, high), clamp(values.high, low, high)
    if low < high and not instance.facts.convex:
        return best_of_several(objective, series, query, &values, low, high, balance)
    if low < high and instance.facts.exponential:
        if fabs(query.a) * (values.high - values.low) > 1:
            offset = exponential_mean(objective, series, query.a, &values)
    elif low < high and not instance.facts.quadratic:
        offset = median(rows, series, values.low, values.high)
    offset = clamp(offset, low, high)
    if low == high or query.slack > 0 or instance.facts.kinked and query.smoothing == 0:
        balance[0] = weigh_at(rows, series, query, &values, offset)
        return offset
    return settle(rows, series, query, &values, offset, low, high, INFINITY, balance)


cdef void add_curvature_of_distances(
    Objective* objective, Sample* sample, Wanted wanted,
    void (*sum_points)(Objective*, Sample*, Wanted) noexcept nogil,
) noexcept nogil:
    """Make the usual pass with E(t) = t and the slopes for weights, for Σ q·∇²d and its like."""
    cdef const Instance* instance = objective.instance
    cdef Instance reweighted = instance[0]
    cdef Query query = objective.query
    cdef Sample in_space = Sample(<double*>query.x, sample.sums)
    reweighted.data.weights = objective.rows.slopes
    objective.instance, objective.query.loss = &reweighted, LINEAR
    sum_points(objective, &in_space, wanted)
    objective.instance, objective.query = instance, query


cdef void terms_at_offset(Objective* objective, const Sums* sums, const Terms* out) noexcept nogil:
    """Write each point's own values, for the place and the sums of the last evaluation."""
    cdef Data data = objective.instance.data
    cdef Py_ssize_t i
    if has_free_offset(objective.instance):
        data.radii = objective.rows.spare
        for i in range(data.stride):
            data.radii[i] = objective.rows.radii[i] + sums.offset
    objective.kernels.terms(&data, &objective.query, sums.shift, objective.scratch, out)


cdef void choose_stiffness(Objective* objective, Wanted wanted, double offset) noexcept nogil:
    """Replace w·E″ where another weight says how the offset follows x."""
    cdef Rows* rows = &objective.rows
    cdef Py_ssize_t i
    if wanted == GAUSS_NEWTON_METRIC:  # as in add_gauss_newton_metric
        for i in range(rows.n):
            if rows.penalties[i] > 1e-280:
                rows.stiffness[i] = rows.slopes[i] * (rows.slopes[i] / (2 * rows.penalties[i]))
    elif objective.instance.facts.kinked and objective.query.smoothing == 0 and wanted != HESSIAN:
        for i in range(rows.n):  # it follows the median
            rows.stiffness[i] = rows.weights[i] if rows.residuals[i] == offset else 0


cdef void evaluate_profile(
    Objective* objective, Sample* sample, Wanted wanted,
    void (*sum_points)(Objective*, Sample*, Wanted) noexcept nogil,
) noexcept nogil:
    """Fill sample.sums at sample.x and its best offset."""
    cdef const Instance* instance = objective.instance
    cdef const Query* query = &objective.query
    cdef Rows* rows = &objective.rows
    cdef Sums* sums = &sample.sums
    cdef Series series = residuals_of(rows)
    cdef Py_ssize_t d = objective.d
    cdef bint with_matrix = wanted == HESSIAN or wanted == GAUSS_NEWTON_METRIC
    cdef double[9] unwanted
    cdef double* extra = sums.extra
    cdef Balance balance
    cdef Foothold at
    objective.query.x, objective.query.reach = sample.x, 0
    if has_sphere_kernel(instance) and query.smoothing == 0 and query.slack == 0 and (
        with_matrix or wanted <= GRADIENT
    ):
        sums.extra = extra if with_matrix else unwanted
        kernels.fit_squares(rows, &instance.data, sample.x, instance.total_weight,
                            instance.offset_low, instance.offset_high, wanted == HESSIAN, sums)
        sums.extra = extra
        return

    read_rows(objective, sample.x, wanted != VALUE)
    cdef double offset = best_offset(objective, &series, query, instance.offset_low,
                                     instance.offset_high, &balance)
    if wanted == GAUSS_NEWTON_METRIC:
        fill(sums.extra, 0, d * d)
    elif wanted in (HESSIAN, APEX, WEISZFELD_METRIC):
        add_curvature_of_distances(objective, sample, wanted, sum_points)
    report_balance(&balance, offset, sums)
    if wanted != VALUE:
        choose_stiffness(objective, wanted, offset)
        if instance.offset_low < offset < instance.offset_high:
            kernels.centre(rows, rows.directions, d)
        kernels.project(rows, rows.directions, d, sums.gradient, extra if with_matrix else NULL)
    if instance.data.space == SLANT and wanted != VALUE:
        at = foothold_at(instance, sample.x)
        pull_back(instance, &at, wanted, sums)
