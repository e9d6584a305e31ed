"""Descends to a least worst miss: by quadratic programmes on a working set, which grows by the
goals that its solution misses worst.

Of each ∇²d = diag(bend) − cross·u·uᵀ only the diagonal is kept. The rest acts along the active
cuts' normals, where the cuts themselves fix the step, so convergence is still superlinear.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from gwcore.instance cimport coordinate_of, has_free_offset, is_convex, weight_of
from gwcore.kernels.types cimport BLOCK
from gwcore.local.state cimport count_iteration, out_of_iterations
from gwcore.memory cimport release
from gwcore.objective cimport spend
from gwcore.spaces cimport advance, on_globe, resolution
from gwcore.status cimport INTERRUPTED, ITERATION_LIMIT, NO_MEMORY, SOLVED, STALLED, STOPPED
from gwcore.vectors cimport copy, dot, max_norm
from gwcore.worst.cuts cimport (
    Cut, add_cut, aim, allowed_by, free_cuts, give_of, read_goals, reserve_goals, row_of,
    set_level, shift_cut, solve_cuts,
)
from gwcore.worst.places cimport confine, limit_steps
from gwcore.worst.subsets cimport append, empty_subset, free_subset, grow, seal
from gwcore.worst.suspects cimport (
    extend_shortlist, is_enlisted, is_worse, sample_shortlist, sweep_many,
)
from gwcore.worst.sweeps cimport (
    INSIDE, OUTSIDE, find_worst, level_of_miss, sign_of, sweep, worse_side,
)

cdef enum:
    OLDEST_CUT = 6
    FEW_GOALS = 12  # so few all join the working set at once
    SHORTLIST_FROM = 32 * BLOCK
    SAMPLE_FROM = 128 * BLOCK

# What the quadratic programme expects of its step, in lengths of the misses.
cdef struct Forecast:
    double gain
    double noise
    double give  # the mean κ
    double stride

cdef struct Walk:
    Py_ssize_t worst  # the goal
    double give
    double radius  # no curvature is taken for less than 1/radius
    double across  # the squared sine between the last step and the misses' gradients
    double stride  # of the last step
    double* trial
    double trial_offset
    Py_ssize_t trial_worst


cdef void free_minimax(Minimax* mm) noexcept nogil:
    free_cuts(&mm.cuts)
    free_subset(&mm.shortlist)
    release(mm.suspects)
    release(mm.first_sweep)


cdef double find_level(Cuts* m, const double* x, double* offset, Py_ssize_t* goal) noexcept nogil:
    cdef Suspect worst
    aim(&m.gauge, x)
    cdef double level = find_worst(&m.gauge, &m.subset.data, offset, &worst)
    goal[0] = worst.index
    return level


cdef double working_level(Minimax* mm, const double* x, double* offset) noexcept nogil:
    """Return the working set's level at x, with a free offset at its best."""
    cdef Py_ssize_t goal
    return find_level(&mm.cuts, x, offset, &goal)


cdef void lead_off_point(const Cuts* m, double* row) noexcept nogil:
    """On a point itself, every way out is as good. Take the first that the bounds allow."""
    cdef Py_ssize_t k
    for k in range(m.d):
        if m.low[k] < m.high[k]:
            row[k] = -1 if m.high[k] >= -m.low[k] else 1
            return


cdef void lay_cuts(Minimax* mm, Walk* w) noexcept nogil:
    """Add the tangents at x, and set the curvatures."""
    cdef Cuts* m = &mm.cuts
    cdef Py_ssize_t i, k
    cdef double longest = 0, shortest, residual
    cdef double* row
    cdef int side
    read_goals(m, mm.x, m.ease)
    set_level(m, mm.level)
    limit_steps(m.instance, mm.x, mm.offset, m.low, m.high)
    for i in range(m.subset.data.n):
        residual = fabs(m.goals[i].residual - mm.offset)
        for side in range(m.gauge.sides):
            if m.goals[i].allowed[side] < 1e6 * (residual + m.instance.length) and (
                side == OUTSIDE or m.subset.data.radii[i] > 0 or has_free_offset(m.instance)
            ):
                row = add_cut(m, i, side, mm.offset)
                if row != NULL and side == INSIDE and m.goals[i].distance == 0:
                    lead_off_point(m, row)
    shortest = 1000 * (DBL_EPSILON * fabs(m.goals[w.worst].residual) + resolution(m.instance, mm.x))
    for k in range(m.d):
        m.ease[k] = max(1 / max(w.across * m.ease[k], 1 / w.radius), shortest)
        longest = max(longest, m.ease[k])
        m.ease[k] = sqrt(m.ease[k]) if m.low[k] < m.high[k] else 0
    m.ease[m.d + 1] = sqrt(10 * longest)
    m.ease[m.d] = m.ease[m.d + 1] if has_free_offset(m.instance) else 0


cdef Forecast plan_step(Minimax* mm, Walk* w) noexcept nogil:
    """Solve for the step, and pass the shares on to the goals."""
    cdef Cuts* m = &mm.cuts
    cdef Forecast forecast = Forecast(0, 0, 0, 0)
    cdef double total = 0, blur = resolution(m.instance, mm.x)
    cdef const Cut* cut
    cdef Py_ssize_t j
    solve_cuts(m, w.give, blur + 1e-300)
    for j in range(m.count):
        total += m.cuts[j].share
    for j in range(m.subset.data.n):
        m.goals[j].share = 0
    for j in range(m.count):
        cut = m.cuts + j
        if cut.share > 0:
            m.goals[cut.goal].share += sign_of(cut.side) * cut.share / total
            forecast.gain += cut.share / total * (
                allowed_by(m, cut) - cut.miss - dot(row_of(m, j), m.step, m.d + 1))
            forecast.noise += cut.share / total * (8 * DBL_EPSILON * cut.size + 2 * blur + m.blur)
            forecast.give += cut.share / total * give_of(m, cut)
    if total > 0:
        forecast.stride, w.give = max_norm(m.step, m.d), forecast.give
    return forecast


cdef double try_step(Minimax* mm, Walk* w) noexcept nogil:
    cdef Cuts* m = &mm.cuts
    advance(m.instance, w.trial, mm.x, m.step, 1)
    w.trial_offset = mm.offset + m.step[m.d]
    return find_level(m, w.trial, &w.trial_offset, &w.trial_worst)


cdef double try_apex(Minimax* mm, Walk* w) noexcept nogil:
    """A minimum on a data point has no tangent that a step could settle on."""
    cdef Cuts* m = &mm.cuts
    cdef Py_ssize_t k
    for k in range(m.d):
        w.trial[k] = coordinate_of(&m.subset.data, w.worst, k)
    confine(m.instance, w.trial)
    w.trial_offset = mm.offset
    return find_level(m, w.trial, &w.trial_offset, &w.trial_worst)


cdef double try_corrected_step(Minimax* mm, Walk* w) noexcept nogil:
    """Solve again with the misses that the trial really had, which follows a curved valley."""
    cdef Cuts* m = &mm.cuts
    cdef Py_ssize_t j
    cdef Cut* cut
    read_goals(m, w.trial, NULL)
    for j in range(m.count):
        cut = m.cuts + j
        cut.miss = (sign_of(cut.side) * (m.goals[cut.goal].residual - mm.offset)
                    - dot(row_of(m, j), m.step, m.d))
    solve_cuts(m, w.give, resolution(m.instance, mm.x) + 1e-300)
    return try_step(mm, w)


cdef void keep_cuts(Minimax* mm, Walk* w, bint moved) noexcept nogil:
    """A tangent from outside holds everywhere, so the recent ones show a norm's kinks."""
    cdef Cuts* m = &mm.cuts
    cdef double* step = m.work + 3 * (m.d + 2)
    cdef Py_ssize_t j, kept = 0
    cdef Cut cut
    for j in range(m.d):
        step[j] = w.trial[j] - mm.x[j]
    step[m.d] = w.trial_offset - mm.offset
    for j in range(m.count):
        cut = m.cuts[j]
        if cut.side == OUTSIDE and (moved or cut.age > 0) and (
            cut.share > 0 or cut.age < OLDEST_CUT and m.goals[cut.goal].share > 0
        ):
            cut.age = 1 if cut.share > 0 else cut.age + 1
            m.cuts[kept] = cut
            copy(row_of(m, kept), row_of(m, j), m.d + 1)
            if moved:
                shift_cut(m, kept, step, 1)
            kept += 1
    m.count = kept
    if moved:
        return
    read_goals(m, w.trial, NULL)
    for j in range(m.subset.data.n):
        if m.goals[j].share > 0 or (
            m.goals[j].residual - w.trial_offset > 0.9 * m.goals[j].allowed[OUTSIDE]
        ):
            if add_cut(m, j, OUTSIDE, w.trial_offset) != NULL:
                m.cuts[m.count - 1].age = 1
                shift_cut(m, m.count - 1, step, -1)


cdef void adapt(Minimax* mm, Walk* w, const Forecast* forecast, double level) noexcept nogil:
    """Trust the model further or less far, by the share of its gain that came true."""
    cdef Cuts* m = &mm.cuts
    cdef double ratio = (mm.level - level) * forecast.give / forecast.gain
    cdef double length = m.instance.length, used = max_norm(m.ease, m.d)
    if ratio > 0.5 and (w.radius < length or forecast.stride > 0.3 * w.stride):
        w.radius = min(8 * w.radius, 1e10 * length)
    elif not ratio > 0.01:  # with old cuts kept, a failure has already mended the model
        w.radius = min(w.radius, used * used) * (0.2 if m.instance.p == 2 else 1 - 0.7 / m.d)
    if has_free_offset(m.instance) and m.instance.p == 2 and forecast.stride > 0:
        w.across = max(1e-6, 1 - m.step[m.d] * m.step[m.d] / dot(m.step, m.step, m.d))


cdef Status descend_working_set(Minimax* mm) noexcept nogil:
    """Descend from mm.x. Unless the level ends at −∞, the cuts and their shares are for mm.x."""
    cdef Cuts* m = &mm.cuts
    cdef Py_ssize_t i, steps = 0, calm = 0
    cdef double level, miss
    cdef bint moved, stopped = False, settled = False
    cdef Forecast forecast
    cdef Walk w = Walk(0, 0, m.instance.length, 1, INFINITY, m.work + 2 * (m.d + 2), 0, 0)
    m.count, mm.level = 0, find_level(m, mm.x, &mm.offset, &w.worst)
    if mm.level > -INFINITY:
        read_goals(m, mm.x, NULL)
        miss = m.goals[w.worst].residual - mm.offset
        level_of_miss(&m.gauge, miss, &w.give)
        for i in range(m.subset.data.n):
            m.goals[i].share = (i == w.worst) * (1 if miss > 0 else -1)
    while mm.level > -INFINITY:
        lay_cuts(mm, &w)
        forecast = plan_step(mm, &w)
        if m.out_of_memory or m.gauge.objective.halted or stopped:
            break
        # Once the gain is lost in rounding, go on for as long as the steps still shrink.
        calm = calm + 1 if forecast.gain <= forecast.noise else 0
        if calm > 0 and (settled or forecast.stride <= 0.1 * forecast.noise and forecast.give > 0
                         or calm > 1 and not forecast.stride < 0.7 * w.stride):
            return SOLVED if w.radius > 1e-8 * m.instance.length else STALLED
        if mm.counter != NULL and out_of_iterations(mm.counter):
            return ITERATION_LIMIT
        steps += 1
        if steps > 150 + (10 if m.instance.p == 2 else 150) * min(m.d, 200):
            return STALLED

        level = INFINITY
        if m.goals[w.worst].share > 0.999 and 0 < m.goals[w.worst].distance <= 2 * forecast.stride:
            level = try_apex(mm, &w)
        if not level < mm.level:
            level = try_step(mm, &w)
        if calm == 0 and not level < mm.level and m.instance.p == 2:
            level = try_corrected_step(mm, &w)
        moved = level < mm.level or calm > 0 and level <= mm.level + forecast.noise / forecast.give
        settled = calm > 0 and not moved and m.instance.p == 2
        if calm == 0:
            adapt(mm, &w, &forecast, level)
        if m.instance.p == 2:
            m.count = 0
        else:
            keep_cuts(mm, &w, moved)
        w.stride = forecast.stride
        if moved:
            copy(mm.x, w.trial, m.d)
            mm.offset, mm.level, w.worst = w.trial_offset, level, w.trial_worst
            stopped = mm.counter != NULL and count_iteration(mm.counter, mm.x)
    if m.out_of_memory:
        return NO_MEMORY
    return INTERRUPTED if m.gauge.objective.halted else STOPPED if stopped else SOLVED


cdef bint enlist(Minimax* mm, const Data* data, const Py_ssize_t* rows) noexcept nogil:
    """Sweep from mm.x, and add the worst of the goals above mm.level. Return whether there are any.

    `rows` are given for the shortlist. Otherwise this sets mm.worst, and lengthens the shortlist.
    """
    cdef Cuts* m = &mm.cuts
    cdef int side, sides = m.gauge.sides
    cdef Py_ssize_t blocks = (data.n - 1) // BLOCK + 1, wanted = min(m.d + 2, 32)
    cdef Py_ssize_t depth = min((wanted - 1) // blocks + 1, data.n), count = blocks * depth * sides
    cdef Py_ssize_t j, i, best, _each, before = m.subset.data.n
    cdef Suspect[2] pair
    cdef Suspect* suspect
    m.out_of_memory |= not grow(<void**>&mm.suspects, &mm.suspect_room, count, sizeof(Suspect))
    if not reserve_goals(m, sides * wanted):
        return False
    aim(&m.gauge, mm.x)
    if rows == NULL and data.n >= SHORTLIST_FROM and sides == 1 and not (
        data.weights_vary or on_globe(m.instance)
    ):
        sweep_many(mm, data, pair)
    else:
        sweep(&m.gauge, data, mm.offset, pair, mm.suspects, depth)
    if spend(m.gauge.objective, data.n * m.d):
        return False
    if rows == NULL:
        worse_side(&m.gauge, data, pair, mm.offset, &mm.worst)
        m.gauge.objective.evaluations += data == &m.instance.data
    for side in range(sides):
        for _each in range(wanted):
            best = side
            for j in range(blocks * depth):
                if mm.suspects[j * sides + side].rank > mm.suspects[best].rank:
                    best = j * sides + side
            suspect = mm.suspects + best
            if suspect.rank == -INFINITY or not is_worse(mm, data, suspect, side):
                break
            i, suspect.rank = suspect.index, -INFINITY
            if not is_enlisted(m, i if rows == NULL else rows[i]):
                append(&m.subset, data, i, i if rows == NULL else rows[i], weight_of(data, i))
    seal(&m.subset)
    if m.subset.data.n == before:
        return False
    return rows != NULL or data.n < SHORTLIST_FROM or extend_shortlist(mm, data, count)


cdef Status descend_all(Minimax* mm, const Data* data, const double* start) noexcept nogil:
    """Descend from `start` for all of `data`, to which the working set must belong."""
    cdef Cuts* m = &mm.cuts
    cdef double* origin = m.work + 4 * (m.d + 2)
    cdef double offset = 0
    cdef Status status = SOLVED
    cdef Py_ssize_t i
    copy(origin, start, m.d)
    confine(m.instance, origin)
    copy(mm.x, origin, m.d)
    if m.subset.data.n == 0:
        empty_subset(&mm.shortlist, data, data.weights_vary)
        mm.offset, mm.level, mm.has_first_sweep = 0, -INFINITY, False
        if has_free_offset(m.instance):
            aim(&m.gauge, mm.x)
            find_worst(&m.gauge, data, &mm.offset, &mm.worst)
        if data.n > FEW_GOALS:
            if not (data.n >= SAMPLE_FROM and sample_shortlist(mm, data)
                    and enlist(mm, &mm.shortlist.data, mm.shortlist.rows)):
                enlist(mm, data, NULL)
        elif reserve_goals(m, data.n):
            for i in range(data.n):
                if weight_of(data, i) > 0:
                    append(&m.subset, data, i, i, weight_of(data, i))
            seal(&m.subset)
    while m.subset.data.n > 0 and not m.out_of_memory:
        # Too few goals can lead into another basin.
        if not is_convex(m.instance) and working_level(mm, origin, &offset) < working_level(
            mm, mm.x, &mm.offset
        ):
            copy(mm.x, origin, m.d)
        status = descend_working_set(mm)
        if status != SOLVED and status != STALLED:
            break
        if not (mm.shortlist.data.n > 0 and enlist(mm, &mm.shortlist.data, mm.shortlist.rows)
                or enlist(mm, data, NULL)):
            break
    return NO_MEMORY if m.out_of_memory else INTERRUPTED if m.gauge.objective.halted else status
