"""The objective as the solvers see it: smoothed on request, summed in a fixed order, counted."""

from libc.math cimport INFINITY, copysign, exp, fabs

from gwcore.ellipsoid cimport unit_vector
from gwcore.instance cimport (
    chunk_count, chunk_size, coordinate_of, has_free_offset, radius_of, useful_workers,
)
from gwcore.kernels.dispatch cimport active_bounding, active_kernels
from gwcore.kernels.types cimport (
    BLOCK, ELLIPSOID, HESSIAN, MINORANT, VALUE, Data, extra_count, scale_sums,
)
from gwcore.memory cimport allocate, release
from gwcore.positioning.profile cimport evaluate_profile, needs_rows, open_rows
from gwcore.quadratic cimport moved_to
from gwcore.threads cimport look, run_tasks
from gwcore.vectors cimport fill
from gwcore.worst.sweeps cimport evaluate_worst, is_ruled_by_worst

cdef enum:
    WORK_BETWEEN_LOOKS = 1 << 19  # in coordinates visited: about a millisecond
    SPACING_SAMPLES = 31


cdef double* scratch_of(const Objective* objective, int worker) noexcept nogil:
    return objective.scratch + worker * scratch_size(objective.instance)


cdef bint open_objective(
    Objective* objective, const Instance* instance, int workers, Watch* watch
) noexcept nogil:
    """Prepare an objective that is zeroed or was opened before. Return False without memory."""
    cdef Py_ssize_t chunk, n = instance.data.n, d = instance.data.d, chunks = chunk_count(n, d)
    objective.workers = useful_workers(n, d, workers)
    if chunks > 100:  # a subset can have a few more
        chunks = 128
    # Whole cache lines, so that threads never write to the same one.
    cdef Py_ssize_t each = (sums_size(d) + further_room(objective, d) + 15) & -8
    cdef size_t size = sizeof(double) * objective.workers * scratch_size(instance)
    if chunks > 1:
        size += chunks * (sizeof(double) * each + sizeof(Sums))
    if size > objective.capacity:
        release(objective.memory)
        objective.memory, objective.capacity = allocate(size), 0
        if objective.memory == NULL:
            return False
        objective.capacity = size
    cdef double* arena = <double*>objective.memory
    objective.scratch = carve(&arena, objective.workers * scratch_size(instance))
    if chunks > 1:
        objective.chunk_sums = <Sums*>(arena + chunks * each)
        for chunk in range(chunks):
            carve_sums(objective.chunk_sums + chunk, &arena, d)
            arena += each - sums_size(d)
    objective.instance, objective.kernels, objective.d = instance, active_kernels(), d
    objective.whole, objective.folded, objective.bounding = instance, NULL, active_bounding()
    objective.part_passes[0] = objective.part_passes[1] = 0
    objective.watch, objective.halted, objective.spacing = watch, False, 0
    objective.evaluations = objective.gradient_evaluations = 0
    objective.query.loss, objective.query.slack = instance.loss, 0
    if instance.largest_radius <= 0 and not has_free_offset(instance):
        objective.query.loss = instance.facts.outside
    set_smoothing(objective, 0)
    return not needs_rows(instance) or open_rows(&objective.rows, instance)


cdef void free_objective(Objective* objective) noexcept nogil:
    release(objective.memory)
    objective.memory, objective.capacity = NULL, 0
    release(objective.rows.memory)
    objective.rows.memory, objective.rows.capacity = NULL, 0


cdef void set_smoothing(Objective* objective, double smoothing) noexcept nogil:
    """Round every kink to about this width. A large |a| or p, or a small scale, makes kinks too."""
    cdef const Instance* instance = objective.instance
    cdef Query* query = &objective.query
    objective.smoothing = query.smoothing = smoothing
    query.a, query.scale, query.p = instance.a, max(instance.scale, smoothing), instance.p
    if fabs(instance.a) * smoothing > 1:
        query.a = copysign(1 / smoothing, instance.a)
    if 20 < instance.p and instance.p * smoothing > 1e-3 * instance.length:
        if instance.p * smoothing > typical_spacing(objective):
            query.p = INFINITY


cdef double reach_from(const Instance* instance, const double* x) noexcept nogil:
    """Return a bound on the size of every residual at x."""
    cdef double reach = max(instance.largest_radius, -instance.least_radius)
    cdef Py_ssize_t k
    if instance.data.space == ELLIPSOID:
        return reach + 3.15 * instance.data.equator
    for k in range(instance.data.d):
        reach += max(x[k] - instance.hull_low[k], instance.hull_high[k] - x[k])
    return reach


cdef bint spend(Objective* objective, double work) noexcept nogil:
    """Account for work, now and then look for an interrupt, and return whether to halt."""
    objective.work_since_look += work
    if objective.work_since_look > WORK_BETWEEN_LOOKS:
        objective.work_since_look = 0
        objective.halted = look(objective.watch)
    return objective.halted


cdef inline void clear(Sums* sums, Wanted wanted, Py_ssize_t d) noexcept nogil:
    sums.shift = sums.value = sums.pull = sums.push = sums.leverage = sums.spring = 0
    sums.offset = 0
    fill(sums.gradient, 0, d + extra_count(wanted, d))


cdef inline double cost_per_point(Wanted wanted, Py_ssize_t d) noexcept nogil:
    return d + 0.125 * extra_count(wanted, d)


cdef void sum_span(
    Objective* objective, Py_ssize_t start, Py_ssize_t stop, int worker, Sums* sums
) noexcept nogil:
    cdef Py_ssize_t d = objective.d, end, stretch = stop - start
    cdef double cost = cost_per_point(objective.query.wanted, d)
    if stretch * cost > WORK_BETWEEN_LOOKS:
        stretch = (<Py_ssize_t>(WORK_BETWEEN_LOOKS / cost) + BLOCK) & -BLOCK
    clear(sums, objective.query.wanted, d)
    while True:
        end = min(stop, start + stretch)
        (objective.bounding.minorise if objective.query.wanted == MINORANT
         else objective.kernels.accumulate)(&objective.instance.data, &objective.query, start, end,
                                            scratch_of(objective, worker), sums)
        start = end
        if start == stop or look(objective.watch):
            return


cdef void sum_chunk(void* context, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Objective* objective = <Objective*>context
    cdef Py_ssize_t n = objective.instance.data.n, size = chunk_size(n, objective.d)
    cdef Sums sums = objective.chunk_sums[chunk]  # a copy shares no cache line
    if look(objective.watch):
        clear(&sums, objective.query.wanted, objective.d)
    else:
        sum_span(objective, chunk * size, min(n, (chunk + 1) * size), worker, &sums)
    objective.chunk_sums[chunk] = sums


cdef void merge(Sums* sums, Sums* part, Wanted wanted, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t k
    if part.shift > sums.shift:
        scale_sums(sums, exp(sums.shift - part.shift), wanted, d)
        sums.shift = part.shift
    elif part.shift < sums.shift:
        scale_sums(part, exp(part.shift - sums.shift), wanted, d)
    sums.value += part.value
    sums.pull += part.pull
    sums.push += part.push
    sums.leverage += part.leverage
    sums.spring += part.spring
    for k in range(d + extra_count(wanted, d)):
        sums.gradient[k] += part.gradient[k]


cdef void sum_points(Objective* objective, Sample* sample, Wanted wanted) noexcept nogil:
    """Make one pass over the points, which is not counted."""
    cdef Py_ssize_t chunk, n = objective.instance.data.n, d = objective.d
    cdef Py_ssize_t chunks = chunk_count(n, d)
    objective.query.x, objective.query.wanted = sample.x, wanted
    objective.query.reach = reach_from(objective.instance, sample.x) + d * objective.smoothing
    if objective.halted:
        clear(&sample.sums, wanted, d)
    elif chunks == 1:
        sum_span(objective, 0, n, 0, &sample.sums)
    else:
        run_tasks(sum_chunk, objective, chunks, useful_workers(n, d, objective.workers),
                  objective.watch)
        clear(&sample.sums, wanted, d)
        for chunk in range(chunks):
            merge(&sample.sums, objective.chunk_sums + chunk, wanted, d)
    if objective.instance.data.space == ELLIPSOID:  # a short line rounds as badly as a long one
        sample.sums.leverage += sample.sums.pull * objective.instance.data.equator
    spend(objective, (n + 100) * cost_per_point(wanted, d))


cdef void count_passes(Objective* objective, double passes, bint with_gradient) noexcept nogil:
    """Work on a subset or a summary counts as its share of a pass, rounded down in the total."""
    cdef Py_ssize_t whole
    cdef int i
    for i in range(1 + with_gradient):
        whole = <Py_ssize_t>(objective.part_passes[i] + passes)
        objective.part_passes[i] += passes - whole
        (&objective.gradient_evaluations if i else &objective.evaluations)[0] += whole


cdef void add_folded(
    const Folded* folded, Sample* sample, Wanted wanted, Py_ssize_t d
) noexcept nogil:
    cdef Quadratic here = moved_to(&folded.taylor, sample.x, d)
    cdef Sums* sums = &sample.sums
    cdef Py_ssize_t j, k
    sums.value += here.value
    sums.pull += folded.pull
    sums.push += folded.push
    sums.leverage += folded.leverage
    sums.spring += folded.spring
    for k in range(d):
        sums.gradient[k] += here.slope[k]
        for j in range(k + 1 if wanted == HESSIAN else 0):
            sums.extra[k * d + j] += here.matrix[k][j]


cdef void evaluate(Objective* objective, Sample* sample, Wanted wanted) noexcept nogil:
    """Fill sample.sums at sample.x."""
    if objective.instance == objective.whole:
        objective.evaluations += 1
        objective.gradient_evaluations += wanted != VALUE
    else:
        count_passes(objective, <double>objective.instance.data.n / objective.whole.data.n,
                     wanted != VALUE)
    if is_ruled_by_worst(objective.instance):
        objective.query.x = sample.x
        objective.query.reach = reach_from(objective.instance, sample.x)
        evaluate_worst(objective, sample, wanted)
        spend(objective, (objective.instance.data.n + 100) * objective.d)
        return
    if needs_rows(objective.instance):
        evaluate_profile(objective, sample, wanted, sum_points)
        spend(objective, 4 * (objective.rows.n + 100) * cost_per_point(wanted, objective.d))
    else:
        sum_points(objective, sample, wanted)
    if objective.folded != NULL:
        add_folded(objective.folded, sample, wanted, objective.d)


cdef inline double straight_coordinate(const Data* data, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    """Return one of the coordinates in which near points differ little: three on the ellipsoid."""
    if data.space == ELLIPSOID:
        return data.equator * data.coordinates[(2 + k) * data.stride + i]
    return coordinate_of(data, i, k)


cdef void nearest_point(Objective* objective, const double* x, double* point) noexcept nogil:
    cdef const Data* data = &objective.instance.data
    cdef Py_ssize_t i, k, nearest = 0
    cdef double least = INFINITY, distance
    cdef double[3] position
    cdef Py_ssize_t count = data.d
    if data.space == ELLIPSOID:
        unit_vector(x, position)
        x, count = position, 3
        for k in range(3):
            position[k] *= data.equator
    for i in range(data.n):
        distance = 0
        for k in range(count):
            distance += fabs(straight_coordinate(data, i, k) - x[k])
        if distance < least:
            least, nearest = distance, i
    for k in range(data.d):
        point[k] = coordinate_of(data, nearest, k)


cdef double typical_spacing(Objective* objective) noexcept nogil:
    """Return a length that, unlike the hull's, a few far outliers cannot inflate."""
    cdef const Data* data = &objective.instance.data
    cdef double[SPACING_SAMPLES] gaps
    cdef Py_ssize_t pair, i, j, k, count = 0, pairs = min(<Py_ssize_t>SPACING_SAMPLES, data.n)
    cdef double gap
    if objective.spacing > 0:
        return objective.spacing
    for pair in range(pairs):
        i = pair * (data.n // pairs)
        j = (i + (data.n + 2) // 3) % data.n
        gap = max(0.0, radius_of(data, i))
        for k in range(3 if data.space == ELLIPSOID else data.d):
            gap = max(gap, fabs(straight_coordinate(data, i, k) - straight_coordinate(data, j, k)))
        if gap > 0:
            k = count
            while k > 0 and gaps[k - 1] > gap:  # insertion sort
                gaps[k] = gaps[k - 1]
                k -= 1
            gaps[k] = gap
            count += 1
    objective.spacing = objective.instance.length
    if count > 0:
        objective.spacing = min(objective.spacing, 4 * gaps[(count - 1) // 3])
    return objective.spacing
