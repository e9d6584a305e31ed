# A lower bound on F over a patch, from a linear model of every residual.
#
# A convex E lies above each of its tangents. So for slopes q taken at any residuals, F is at least
# a linear function of the steps, less Σ |q|·error, and that is least at a corner. The best slopes
# are those at the model's own minimum, which Newton's method finds. Cauchy's loss is first
# replaced by a convex quadratic below it: see lay_chords.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from gwcore.instance cimport Instance
from gwcore.kernels.types cimport SQUARED, Query, Range
from gwcore.local.matrices cimport solve_definite
from gwcore.objective cimport Objective
from gwcore.positioning.profile cimport best_offset, row_kernels, weigh_at
from gwcore.positioning.types cimport MOST_STEPS, Balance, Patch, Rows, Series
from gwcore.search.state cimport Search, level_of, round_down
from gwcore.vectors cimport clamp, copy, dot, fill

cdef enum:
    MOST_ROUNDS = 10

# The model's variables: a step along each axis, and last the offset.
cdef struct Steps:
    Py_ssize_t count
    double[MOST_STEPS] at
    double[MOST_STEPS] low
    double[MOST_STEPS] high
    double[MOST_STEPS] gradient
    double[MOST_STEPS * MOST_STEPS] hessian  # a lower triangle
    double summing  # bounds the error of a sum, relative to the size of its terms
    double widest  # the largest spread of a residual


cdef inline void clear_patch(const Search* s, Patch* patch, double low, double high) noexcept nogil:
    """Begin a patch over the free coordinates, with this range for the offset."""
    cdef Py_ssize_t i
    patch.count, patch.radius, patch.rounding = s.free_count, 0, s.rounding
    patch.width, patch.offset_low, patch.offset_high = s.free_count, low, high
    for i in range(s.free_count):
        patch.coordinates[i], patch.common[i] = s.free[i], 0
        fill(patch.axes[i], 0, 3)


cdef inline void newton_in_box(Steps* m, Objective* objective) noexcept nogil:
    """Move towards the quadratic's minimum in the box, by active sets. Any point would be valid."""
    cdef double[MOST_STEPS * MOST_STEPS] matrix, factor
    cdef double[MOST_STEPS] slope, step
    cdef bint[MOST_STEPS] held
    cdef Py_ssize_t j, k, blocked, _round, count = m.count
    cdef double share, room
    copy(slope, m.gradient, count)
    for k in range(count):
        held[k] = m.at[k] <= m.low[k] and slope[k] >= 0 or m.at[k] >= m.high[k] and slope[k] <= 0
        # Where the model is flat, this sends the step far beyond the box.
        m.hessian[k * count + k] = m.hessian[k * count + k] * (1 + 1e-11) + 1e-200 + (
            1e-7 * fabs(slope[k]) / max(m.high[k] - m.low[k], 1e-100)
        )
    for _round in range(2 * count):
        for k in range(count):
            step[k] = 0 if held[k] else -slope[k]
            for j in range(k + 1):
                matrix[k * count + j] = j == k if held[k] or held[j] else m.hessian[k * count + j]
        if not solve_definite(matrix, factor, step, count, 0, objective):
            return
        share, blocked = 1, -1
        for k in range(count):
            room = (m.high[k] if step[k] > 0 else m.low[k]) - m.at[k]
            if fabs(room) < share * fabs(step[k]):
                share, blocked = fabs(room / step[k]), k
        for k in range(count):
            m.at[k] = clamp(m.at[k] + share * step[k], m.low[k], m.high[k])
            for j in range(count):
                slope[j] += share * step[k] * m.hessian[max(j, k) * count + min(j, k)]
        if blocked >= 0:
            m.at[blocked] = m.high[blocked] if step[blocked] > 0 else m.low[blocked]
            held[blocked] = True
            continue
        for k in range(count):
            if held[k] and slope[k] != 0 and m.at[k] != (m.low[k] if slope[k] > 0 else m.high[k]):
                blocked = k
        if blocked < 0:
            return
        held[blocked] = False


cdef inline double fall_to_corner(const Steps* m, const Balance* balance) noexcept nogil:
    """Return how far the tangents' sum can fall within the box."""
    cdef double fall = 0, reach = m.widest + m.high[m.count - 1] - m.low[m.count - 1]
    cdef Py_ssize_t k
    for k in range(m.count):
        fall += m.gradient[k] * (m.at[k] - (m.low[k] if m.gradient[k] > 0 else m.high[k]))
    return fall + m.summing * (balance.value + balance.leverage + 2 * balance.pull * reach)


cdef inline void differentiate(Rows* rows, Steps* m, bint with_hessian) noexcept nogil:
    if with_hessian:
        fill(m.hessian, 0, m.count * m.count)
    row_kernels().project(rows, rows.columns, m.count, m.gradient,
                          &m.hessian[0] if with_hessian else NULL)


cdef inline double lowest_squares(
    Objective* objective, Steps* m, const double* weights
) noexcept nogil:
    """Bound Σ weights·t². Slopes times θ are tangents too, and give θ·(2 − θ)·V − θ·fall."""
    cdef Rows* rows = &objective.rows
    cdef Series series = Series(rows.bases, weights, rows.errors)
    cdef Query query = objective.query
    cdef Py_ssize_t last = m.count - 1
    query.loss = SQUARED
    row_kernels().weigh(rows, &series, &query, m.at[last], 0)
    differentiate(rows, m, True)
    newton_in_box(m, objective)
    row_kernels().follow(rows, m.at, last)
    series.values = rows.misses
    cdef Balance balance = row_kernels().weigh(rows, &series, &query, m.at[last], 0)
    differentiate(rows, m, False)
    cdef double rest = balance.value - 0.5 * (fall_to_corner(m, &balance) + balance.leverage)
    return rest * (rest / balance.value) * (1 - m.summing) if rest > 0 else 0


cdef inline double lowest_convex(
    Objective* objective, Steps* m, double needed, double enough
) noexcept nogil:
    """Bound a convex loss, as a level. Stop above `enough`, or if no level that counts is near.

    A kink is smoothed. Its slopes are still those of tangents at t = 0, which add up to Σ q·t.
    """
    cdef Rows* rows = &objective.rows
    cdef Series series = Series(rows.misses, rows.weights, rows.errors)
    cdef Query query = objective.query
    cdef bint kinked = objective.instance.facts.kinked
    cdef double[MOST_STEPS] before, step
    cdef double bound = -INFINITY, falling = 0, rising, value, fall, ceiling, rounded_off = 0
    cdef Py_ssize_t k, _round, last = m.count - 1
    cdef Balance balance
    query.smoothing = 0.1 * m.widest if kinked else 0
    for _round in range(MOST_ROUNDS):
        row_kernels().follow(rows, m.at, last)
        m.at[last] = best_offset(objective, &series, &query, m.low[last], m.high[last], &balance)
        differentiate(rows, m, True)
        value, fall = balance.work if kinked else balance.value, fall_to_corner(m, &balance)
        value -= balance.leverage + m.summing * fabs(value)
        bound = max(bound, level_of(value - fall, balance.shift))
        if kinked:
            rounded_off = query.smoothing * query.smoothing * balance.stiffness
        ceiling = level_of(value + rounded_off, balance.shift)
        if bound > enough or ceiling < (needed if bound < needed else enough) or last == 0:
            break
        rising = dot(m.gradient, step, last) if falling < 0 else 0
        if rising > -0.5 * falling:  # the step went too far
            for k in range(last):
                step[k] *= max(0.1, falling / (falling - rising))
                m.at[k] = clamp(before[k] + step[k], -1, 1)
            falling *= max(0.1, falling / (falling - rising))
        elif fall < rounded_off:
            query.smoothing, falling = 0.2 * query.smoothing, 0
        else:
            copy(before, m.at, last)
            newton_in_box(m, objective)
            for k in range(last):
                step[k] = m.at[k] - before[k]
            falling = dot(m.gradient, step, last)
            if not falling < 0:
                break
    return bound


cdef inline double bound_patch(
    Objective* objective, const Patch* patch, double needed, double enough
) noexcept nogil:
    """Return a level below F, from the rows as read at the patch's centre."""
    cdef const Instance* instance = objective.instance
    cdef Rows* rows = &objective.rows
    cdef Range values = row_kernels().lay_model(rows, patch)
    cdef Series nearest = Series(rows.misses, rows.weights, rows.errors)
    cdef double bound = -INFINITY, chords = 0
    cdef Py_ssize_t last = patch.count
    cdef Balance least
    cdef Steps m
    m.count, m.widest, m.summing = last + 1, values.total, DBL_EPSILON * (16 + rows.n)
    fill(m.at, 0, last)
    fill(m.low, -1, last)
    fill(m.high, 1, last)
    m.low[last] = clamp(values.low, patch.offset_low, patch.offset_high)
    m.high[last] = clamp(values.high, patch.offset_low, patch.offset_high)
    m.at[last] = 0.5 * (m.low[last] + m.high[last])
    least.value = 0
    if not instance.facts.convex or m.low[last] > values.low or m.high[last] < values.high:
        # Each point by itself can miss by no less than its interval allows.
        row_kernels().enclose(rows, m.low[last], m.high[last])
        values = row_kernels().survey(rows, &nearest) if instance.facts.exponential else values
        least = weigh_at(rows, &nearest, &objective.query, &values, 0)
        least.value *= 1 - m.summing
        bound = level_of(least.value, least.shift)
        if bound > enough:
            return round_down(bound)
    if instance.facts.convex and not instance.facts.quadratic:
        return round_down(max(bound, lowest_convex(objective, &m, needed, enough)))
    if instance.facts.convex:
        least.value = 0
    else:
        chords = row_kernels().lay_chords(rows, instance.scale) * (1 + m.summing)
    least.value += lowest_squares(objective, &m,
                                  rows.weights if instance.facts.convex else rows.chords)
    return round_down(max(bound, level_of(least.value - chords, 0)))
