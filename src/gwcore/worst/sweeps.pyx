"""Passes that find the worst misses, and F for a max or for missed goals with a free offset."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log
from libc.stdlib cimport qsort

from gwcore.instance cimport chunk_count, chunk_size, weight_of
from gwcore.kernels.blocks cimport fetch_values
from gwcore.kernels.losses cimport Term, apply_loss, facts_of, lone_term, needed_shift
from gwcore.kernels.types cimport ELLIPSOID, PLANE, VALUE, Sums, extra_count
from gwcore.kernels.vec cimport LANES, largest, load, splat, store, vec, vmax, with_sign
from gwcore.memory cimport allocate, release
from gwcore.objective cimport scratch_size
from gwcore.threads cimport look, run_tasks
from gwcore.vectors cimport clamp, fill

cdef enum:
    MOST_CHUNKS = 129

cdef double[BLOCK] ZEROS

# E and E′, each times e^(−shift).
cdef struct Penalty:
    double value
    double slope
    double shift

cdef struct Sweep:
    const Gauge* gauge
    const Data* data
    double offset
    Suspect* suspects
    Py_ssize_t depth
    Suspect[MOST_CHUNKS][2] worst


cdef Gauge gauge_of(Objective* objective, Loss loss) noexcept nogil:
    cdef const Instance* instance = objective.instance
    cdef Gauge gauge = Gauge(objective, objective.query, NULL, 0, 2)
    gauge.query.loss = loss
    if instance.largest_radius <= 0 and not has_free_offset(instance):
        gauge.sides = 1
    return gauge


cdef Penalty penalty_of(const Gauge* gauge, double miss) noexcept nogil:
    cdef double shift = 0
    if facts_of(gauge.query.loss).exponential:
        shift = max(0.0, gauge.query.a * miss - 100)
        if gauge.query.a * miss - shift > 200:  # the 100 was rounded to a whole ulp
            shift = gauge.query.a * miss
    elif facts_of(gauge.query.loss).quadratic and fabs(miss) > 1e100:
        shift = 2 * log(fabs(miss))
    cdef Term term = lone_term(&gauge.query, gauge.query.loss, splat(miss), shift, splat(0))
    return Penalty(largest(term.value), largest(term.slope), shift)


cdef double level_of_miss(const Gauge* gauge, double miss, double* give) noexcept nogil:
    """Return ln E. Unless NULL, `give` takes E/|E′|: how far the miss grows for a unit of level."""
    cdef Penalty penalty = penalty_of(gauge, miss)
    if give != NULL:
        give[0] = penalty.value / fabs(penalty.slope) if penalty.value > 0 else fabs(miss)
    return log(penalty.value) + penalty.shift if penalty.value > 0 else -INFINITY


cdef double miss_at_level(
    const Gauge* gauge, double level, double sign, double guess, double* give
) noexcept nogil:
    """Return the size of the miss on one side at which ln E is `level`, but 1e140 at most.

    It is Newton's method: on ln |t| where E is like a power, and on |t| where it is steeper.
    """
    cdef double size = clamp(guess, 1e-140, 1e140), rise, last
    cdef int _step
    for _step in range(60):
        rise, last = level - level_of_miss(gauge, sign * size, give), size
        if size <= 2.5 * give[0]:
            size = clamp(size * exp(rise * give[0] / size), 1e-140, 1e140)
        else:
            size = clamp(size + rise * give[0], 2 * give[0], 1e140)
        if fabs(size - last) <= max(1e-8 * give[0], 4 * DBL_EPSILON * size):
            break
    return size


cdef inline double rank_block(
    const Sweep* job, Block* b, Py_ssize_t live, double** keys
) noexcept nogil:
    """Leave d − r in b.cross, and give keys that order the misses. Return their shift."""
    cdef Py_ssize_t i
    cdef double shift
    b.vectors = (live + LANES - 1) // LANES  # the kernels' vectors may be wider than this module's
    for i in range(b.vectors):
        if i % 4 == 0:
            fetch_values(b, i)
        store(b.cross, i, load(b.distance, i) - load(b.radius, i))
    keys[0] = b.cross
    if not job.data.weights_vary:
        return 0
    for i in range(b.vectors):
        store(b.distance, i, load(b.cross, i) - job.offset)
    b.radius, keys[0] = ZEROS, b.penalty
    shift = needed_shift(b, &job.gauge.query, 0)
    apply_loss(b, &job.gauge.query, shift, True)
    for i in range(b.vectors):
        store(b.penalty, i, with_sign(load(b.penalty, i), load(b.distance, i)))
    return shift


cdef inline Py_ssize_t place_of_largest(
    const double* keys, Py_ssize_t count, double sign
) noexcept nogil:
    """Four stretches at once hide the latency of a max, and shorten the search that follows."""
    cdef Py_ssize_t i, part, first = 0, stretch = count // (4 * LANES)
    cdef vec[4] most
    cdef double best = -INFINITY
    for part in range(4):
        most[part] = splat(-INFINITY)
    for i in range(stretch):
        for part in range(4):
            most[part] = vmax(most[part], sign * load(keys, part * stretch + i))
    for part in range(4):
        if largest(most[part]) > best:
            best, first = largest(most[part]), part * stretch * LANES
    for i in range(4 * stretch * LANES, count):
        if sign * keys[i] > best:
            best, first = sign * keys[i], i
    while first < count - 1 and sign * keys[first] != best:
        first += 1
    return first


cdef inline void note_suspect(
    Sweep* job, Py_ssize_t chunk, Py_ssize_t slot, int side, Suspect suspect
) noexcept nogil:
    if suspect.rank > job.worst[chunk][side].rank:
        job.worst[chunk][side] = suspect
    if job.suspects != NULL:
        job.suspects[slot * job.gauge.sides + side] = suspect


cdef inline bint seeks_farthest(const Sweep* job) noexcept nogil:
    """Return whether the worst miss is simply at the greatest Euclidean distance."""
    cdef const Data* data = job.data
    cdef const Query* query = &job.gauge.query
    return (job.depth == job.gauge.sides == 1 and not (data.weights_vary or data.radii_vary)
            and data.space == PLANE and 2 <= data.d <= 3 and query.p == 2 and query.reach < 1e100
            and query.smoothing == 0)


cdef inline void sweep_block(
    Sweep* job, Py_ssize_t chunk, Py_ssize_t start, double* scratch
) noexcept nogil:
    cdef Py_ssize_t i, j, live = min(<Py_ssize_t>BLOCK, job.data.n - start)
    cdef double[STAGE] stage
    cdef double* keys
    cdef double shift, sign, key
    cdef Block b
    cdef int side
    measure_block(job.gauge, job.data, start, False, scratch, stage, &b)
    shift = rank_block(job, &b, live, &keys)
    for side in range(job.gauge.sides):
        sign = sign_of(side)
        for i in range(live if job.depth > 1 else 0):  # a copy to strike the chosen from
            b.spare[i] = keys[i]
        for j in range(job.depth):
            i = place_of_largest(b.spare if job.depth > 1 else keys, live, sign)
            key, b.spare[i] = sign * (b.spare if job.depth > 1 else keys)[i], -sign * INFINITY
            if job.data.weights_vary:
                key = log(key) + shift if key > 0 else -INFINITY
            note_suspect(job, chunk, start // BLOCK * job.depth + j, side,
                         Suspect(start + i if key > -INFINITY else -1, b.cross[i], key))


cdef void sweep_chunk(void* context, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Sweep* job = <Sweep*>context
    cdef const Data* data = job.data
    cdef Objective* objective = job.gauge.objective
    cdef Py_ssize_t size = chunk_size(data.n, data.d), start = chunk * size, row
    cdef double* scratch = objective.scratch + worker * scratch_size(objective.instance)
    cdef double miss = 0
    job.worst[chunk][OUTSIDE] = job.worst[chunk][INSIDE] = Suspect(-1, 0, -INFINITY)
    while start < min(data.n, (chunk + 1) * size):
        if job.gauge.earlier != NULL and job.gauge.earlier[start // BLOCK] < job.gauge.worth_a_look:
            job.suspects[start // BLOCK] = Suspect(-1, 0, -INFINITY)
        elif seeks_farthest(job):
            row = objective.kernels.farthest(data, job.gauge.query.x, start, &miss)
            miss -= data.radii[0]
            note_suspect(job, chunk, start // BLOCK, OUTSIDE, Suspect(row, miss, miss))
        else:
            sweep_block(job, chunk, start, scratch)
        start += BLOCK
        if (start * data.d) & 0x7ffff < BLOCK * data.d and look(objective.watch):
            return


cdef void sweep(
    const Gauge* gauge, const Data* data, double offset, Suspect* worst, Suspect* suspects,
    Py_ssize_t depth,
) noexcept nogil:
    """Give the worst point of each side. Unless NULL, `suspects` takes each block's `depth` worst,
    with the sides in turn. They mean nothing once the objective has halted."""
    cdef Objective* objective = gauge.objective
    cdef Py_ssize_t chunk, chunks = chunk_count(data.n, data.d)
    cdef Sweep job
    cdef int side
    job.gauge, job.data, job.offset, job.suspects, job.depth = gauge, data, offset, suspects, depth
    if chunks == 1:
        sweep_chunk(&job, 0, 0)
    else:
        run_tasks(sweep_chunk, &job, chunks, objective.workers, objective.watch)
    objective.halted |= objective.watch.halted
    for side in range(2):
        worst[side] = Suspect(-1, 0, -INFINITY)
        for chunk in range(0 if objective.halted else chunks):
            if job.worst[chunk][side].rank > worst[side].rank:
                worst[side] = job.worst[chunk][side]


cdef double level_of_suspect(
    const Gauge* gauge, const Data* data, const Suspect* suspect, double offset, double* give
) noexcept nogil:
    if suspect.index < 0:
        return -INFINITY
    return (log(weight_of(data, suspect.index))
            + level_of_miss(gauge, suspect.residual - offset, give))


cdef double worse_side(
    const Gauge* gauge, const Data* data, const Suspect* pair, double offset, Suspect* worst
) noexcept nogil:
    """Give the worse of the two sides' suspects, and return its level."""
    cdef double outside = level_of_suspect(gauge, data, pair + OUTSIDE, offset, NULL)
    cdef double inside = level_of_suspect(gauge, data, pair + INSIDE, offset, NULL)
    worst[0] = pair[INSIDE if inside > outside else OUTSIDE]
    return max(outside, inside)


cdef double balance(const Gauge* gauge, const Data* data, const Suspect* pair) noexcept nogil:
    """Return the offset at which two goals, missed from opposite sides, cost the same."""
    cdef double low = pair[INSIDE].residual, high = pair[OUTSIDE].residual
    cdef double offset = 0.5 * (low + high), excess, outer = 0, inner = 0, step
    cdef int _step
    for _step in range(100):
        if not low < offset < high:
            break
        excess = (level_of_suspect(gauge, data, pair + OUTSIDE, offset, &outer)
                  - level_of_suspect(gauge, data, pair + INSIDE, offset, &inner))
        step = excess / (1 / outer + 1 / inner)
        if not fabs(step) > DBL_EPSILON * max(fabs(offset), min(outer, inner)):
            break
        low, high = offset if excess > 0 else low, high if excess > 0 else offset
        offset = offset + step if low < offset + step < high else 0.5 * (low + high)
    return offset


cdef double find_worst(
    const Gauge* gauge, const Data* data, double* offset, Suspect* worst
) noexcept nogil:
    """Return the largest level, with a free offset at its best. `offset` brings a guess.

    A pair's balance is a lower bound, which rises whenever a worse goal takes a place in it.
    """
    cdef const Instance* instance = gauge.objective.instance
    cdef Suspect[2] pair, found
    cdef double last
    cdef int side, _round
    offset[0] = clamp(offset[0], instance.offset_low, instance.offset_high)
    sweep(gauge, data, offset[0], found, NULL, 1)
    for side in range(2):
        pair[side] = found[side if found[side].index >= 0 else 1 - side]
    for _round in range(64 if has_free_offset(instance) and pair[0].index >= 0 else 0):
        last = offset[0]
        offset[0] = clamp(balance(gauge, data, pair), instance.offset_low, instance.offset_high)
        if offset[0] == last or not data.weights_vary:
            break
        sweep(gauge, data, offset[0], found, NULL, 1)
        for side in range(2):
            if level_of_suspect(gauge, data, found + side, offset[0], NULL) > level_of_suspect(
                gauge, data, pair + side, offset[0], NULL
            ):
                pair[side] = found[side]
    return worse_side(gauge, data, found, offset[0], worst)


cdef void clear_sums(Sums* sums, double offset, Wanted wanted, Py_ssize_t d) noexcept nogil:
    sums.shift = sums.value = sums.pull = sums.push = sums.leverage = sums.spring = 0
    sums.offset = offset
    fill(sums.gradient, 0, d + extra_count(wanted, d))


cdef void describe_worst(
    const Gauge* gauge, const Data* data, Py_ssize_t index, double offset, Sample* sample,
    Wanted wanted,
) noexcept nogil:
    """Fill the sums with the one term of this point, or with 0 if there is none."""
    cdef Sums* sums = &sample.sums
    cdef Py_ssize_t k, i = index % BLOCK
    cdef double[STAGE] stage
    cdef Block b
    clear_sums(sums, offset, wanted, data.d)
    if index < 0:
        return
    measure_block(gauge, data, index - i, wanted != VALUE, gauge.objective.scratch, stage, &b)
    cdef Penalty penalty = penalty_of(gauge, b.distance[i] - b.radius[i] - offset)
    cdef double slope = weight_of(data, index) * penalty.slope
    sums.value, sums.shift = weight_of(data, index) * penalty.value, penalty.shift
    sums.pull, sums.push = fabs(slope), max(-slope, 0.0)
    sums.leverage = sums.pull * (b.distance[i] + fabs(b.radius[i]) + fabs(offset))
    if data.space == ELLIPSOID:  # a short line rounds as badly as a long one
        sums.leverage += sums.pull * data.equator
    for k in range(0 if wanted == VALUE else data.d):
        sums.gradient[k] = slope * direction_of(&b, i, k)


cdef int compare_first(const void* first, const void* second) noexcept nogil:
    cdef double a = (<const double*>first)[0], b = (<const double*>second)[0]
    return (a > b) - (a < b)


cdef void evaluate_windows(
    const Gauge* gauge, Sample* sample, Wanted wanted, double* pairs
) noexcept nogil:
    """Choose the offset that meets most weight: the middle of the heaviest window of residuals."""
    cdef const Instance* instance = gauge.objective.instance
    cdef const Data* data = &instance.data
    cdef Py_ssize_t i, first, last = 0, count = 0
    cdef double[STAGE] stage
    cdef double held = 0, most = 0, least_width = 0, middle, width, missed = 0
    cdef double offset = clamp(0, instance.offset_low, instance.offset_high)
    cdef Block b
    for i in range(data.n):
        if i % BLOCK == 0:
            measure_block(gauge, data, i, False, gauge.objective.scratch, stage, &b)
        pairs[2 * count] = b.distance[i % BLOCK] - b.radius[i % BLOCK]
        pairs[2 * count + 1] = weight_of(data, i)
        count += weight_of(data, i) > 0
    qsort(pairs, count, 2 * sizeof(double), compare_first)
    for first in range(count):
        if last <= first:
            last, held = first, 0
        while last < count:
            middle = clamp(0.5 * (pairs[2 * first] + pairs[2 * last]), instance.offset_low,
                           instance.offset_high)
            width = max(fabs(pairs[2 * first] - middle), fabs(pairs[2 * last] - middle))
            if width > instance.scale:
                break
            held, last = held + pairs[2 * last + 1], last + 1
            if held > most or held == most and width < least_width:
                most, least_width, offset = held, width, middle
        held -= pairs[2 * first + 1]
    for i in range(count):
        if fabs(pairs[2 * i] - offset) > instance.scale:
            missed += pairs[2 * i + 1]
    clear_sums(&sample.sums, offset, wanted, data.d)
    sample.sums.value = missed


cdef void evaluate_worst(Objective* objective, Sample* sample, Wanted wanted) noexcept nogil:
    """Fill sample.sums at the x of objective.query, with a free offset at its best."""
    cdef const Data* data = &objective.instance.data
    cdef Gauge gauge = gauge_of(objective, objective.instance.loss)
    cdef Suspect worst
    cdef double offset = 0
    cdef double* pairs
    if objective.instance.criterion == MAX:
        find_worst(&gauge, data, &offset, &worst)
        describe_worst(&gauge, data, worst.index, offset, sample, wanted)
    else:
        pairs = <double*>allocate(2 * sizeof(double) * data.n)
        objective.halted |= pairs == NULL
        if pairs != NULL:
            evaluate_windows(&gauge, sample, wanted, pairs)
        release(pairs)
