"""A linear model of the worst miss of a few goals, and the lower bound that it proves.

F ≤ e^level means that each goal's miss is within some ρ on either side. So the model is in lengths
for every loss: minimise s, where miss + row·step ≤ ρ + κ·s/give for every cut.

The bound. Take any shares λ ≥ 0, and let B be the least of Σ λ·(miss + row·step) over a box of
steps. If Σ λ·τ ≤ B, then at every step some cut reaches its τ, and so F is at least the least of
the w·E(±τ). We choose τ = ρ + κ·rise. The shares, ρ and κ decide how tight this is, but not
whether it holds.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, log, sqrt

from gwcore.kernels.types cimport BLOCK, Block, Data
from gwcore.memory cimport allocate, carve, release
from gwcore.objective cimport reach_from, spend
from gwcore.search.state cimport round_down
from gwcore.spaces cimport on_globe
from gwcore.vectors cimport dot, fill
from gwcore.wgs84 cimport distance_error
from gwcore.worst.projection cimport Projection, project
from gwcore.worst.subsets cimport empty_subset, free_subset, grow, reserve
from gwcore.worst.sweeps cimport (
    direction_of, gauge_of, level_of_miss, measure_block, miss_at_level, sign_of,
)

# A linear programme is solved as the projection of a point this many of its sizes away.
cdef double REMOTE = 1e8


cdef bint open_cuts(Cuts* m, Objective* objective, Loss loss, double rounding) noexcept nogil:
    """Return False without memory. Free the cuts either way."""
    cdef Py_ssize_t width = objective.d + 2
    m.gauge, m.instance, m.d = gauge_of(objective, loss), objective.instance, objective.d
    m.rounding = rounding
    m.blur = distance_error(m.instance.data.equator) if on_globe(m.instance) else 0
    cdef double* arena = <double*>allocate(9 * width * sizeof(double))
    m.out_of_memory = arena == NULL
    if arena != NULL:
        m.low, m.high, m.ease = carve(&arena, width), carve(&arena, width), carve(&arena, width)
        m.step, m.work = carve(&arena, width), arena
        m.low[width - 1], m.high[width - 1] = -INFINITY, INFINITY
    return not m.out_of_memory


cdef void free_cuts(Cuts* m) noexcept nogil:
    free_subset(&m.subset)
    release(m.low)
    release(m.goals)
    release(m.directions)
    release(m.cuts)
    release(m.rows)
    release(m.solver)


cdef void empty_goals(Cuts* m, bint weighted) noexcept nogil:
    empty_subset(&m.subset, &m.instance.data, weighted)
    m.count, m.level = 0, NAN


cdef bint reserve_goals(Cuts* m, Py_ssize_t more) noexcept nogil:
    cdef Py_ssize_t count = m.subset.data.n + more
    m.out_of_memory |= not (
        reserve(&m.subset, count) and grow(<void**>&m.goals, &m.goal_room, count, sizeof(Goal))
        and grow(<void**>&m.directions, &m.direction_room, count, m.d * sizeof(double))
    )
    return not m.out_of_memory


cdef void aim(Gauge* gauge, const double* x) noexcept nogil:
    gauge.query.x, gauge.query.reach = x, reach_from(gauge.objective.instance, x)


cdef void read_goals(Cuts* m, const double* x, double* curvatures) noexcept nogil:
    """Measure the goals from x. Unless NULL, `curvatures` takes the diagonal of Σ share·∇²d."""
    cdef const Data* data = &m.subset.data
    cdef Py_ssize_t i, j, k
    cdef Goal* goal
    cdef Block b
    aim(&m.gauge, x)
    fill(curvatures, 0, 0 if curvatures == NULL else m.d)
    for i in range(data.n):
        goal, j = m.goals + i, i % BLOCK
        if j == 0:
            measure_block(&m.gauge, data, i, True, m.gauge.objective.scratch, NULL, &b)
        goal.distance, goal.residual = b.distance[j], b.distance[j] - b.radius[j]
        for k in range(m.d):
            m.directions[i * m.d + k] = direction_of(&b, j, k)
        # For p < 2 the bend is infinite on an axis, and a step would never leave it.
        for k in range(m.d if curvatures != NULL and goal.share != 0 and goal.distance > 0 else 0):
            curvatures[k] += goal.share * min(b.bend[k * b.bend_stride + j], 1e4 / goal.distance)
    spend(m.gauge.objective, (data.n + 100) * m.d)


cdef void set_level(Cuts* m, double level) noexcept nogil:
    """Give every goal its ρ and κ. The goals must have been read."""
    cdef const double* weights = m.subset.data.weights
    cdef Py_ssize_t i
    cdef Goal* goal
    cdef double guess
    cdef int side
    for i in range(m.levelled if level == m.level else 0, m.subset.data.n):
        goal = m.goals + i
        for side in range(m.gauge.sides):
            if i > 0 and weights[i] == weights[i - 1]:
                goal.allowed[side] = m.goals[i - 1].allowed[side]
                goal.give[side] = m.goals[i - 1].give[side]
            else:
                guess = m.goals[i - 1].allowed[side] if i > 0 else m.instance.length
                goal.allowed[side] = miss_at_level(&m.gauge, level - log(weights[i]), sign_of(side),
                                                   guess, goal.give + side)
    m.level, m.levelled = level, m.subset.data.n


cdef double* add_cut(Cuts* m, Py_ssize_t goal, int side, double offset) noexcept nogil:
    """Add a goal's tangent where it was last read. Return its row, or NULL without memory."""
    cdef double sign = sign_of(side), distance = m.goals[goal].distance
    cdef Py_ssize_t k, room = max(m.count + 1, 32 if m.d < 32 else 0)
    if not (grow(<void**>&m.cuts, &m.cut_room, room, sizeof(Cut))
            and grow(<void**>&m.rows, &m.row_room, room, (m.d + 2) * sizeof(double))):
        m.out_of_memory = True
        return NULL
    cdef double* row = row_of(m, m.count)
    for k in range(m.d):
        row[k] = sign * m.directions[goal * m.d + k]
    row[m.d] = -sign
    m.cuts[m.count] = Cut(goal, side, 0, sign * (m.goals[goal].residual - offset),
                          distance + fabs(m.subset.data.radii[goal]) + fabs(offset), 0)
    m.count += 1
    return row


cdef void shift_cut(Cuts* m, Py_ssize_t j, const double* step, double amount) noexcept nogil:
    """Measure a cut's steps from amount·step onwards."""
    cdef const double* row = row_of(m, j)
    cdef Cut* cut = m.cuts + j
    cdef Py_ssize_t k
    cut.miss += amount * dot(row, step, m.d + 1)
    cut.size += fabs(cut.miss) / 16  # `rounding` is at least 16 ulps
    for k in range(m.d + 1):
        cut.size += fabs(row[k] * step[k])


cdef void solve_cuts(Cuts* m, double give, double caution) noexcept nogil:
    """Minimise s + Σ (step/ease)²/2 between low and high, and fill the step and the shares.

    Each cut is kept clear of its ρ by its own rounding and by `caution`, unless that is 0.
    """
    cdef Py_ssize_t j, width = m.d + 2, most = m.count
    cdef Projection p
    cdef Cut* cut
    for j in range(width):
        most += m.low[j] > -INFINITY or m.high[j] < INFINITY
    most = min(most, width)
    if not grow(<void**>&m.solver, &m.solver_room,
                3 * m.count + 2 * width + (most + 1) * (width + most + 3), sizeof(double)):
        m.out_of_memory, m.count = True, 0
        return
    cdef double* arena = m.solver
    p.width, p.count, p.most_active = width, m.count, most
    p.rows, p.low, p.high, p.ease, p.step = m.rows, m.low, m.high, m.ease, m.step
    p.rooms, p.tolerances = carve(&arena, m.count), carve(&arena, m.count)
    p.shares, p.basis = carve(&arena, m.count + 2 * width), carve(&arena, (most + 1) * width)
    p.triangle, p.parts = carve(&arena, most * most), carve(&arena, most)
    p.mix, p.active = carve(&arena, most), <Py_ssize_t*>arena
    for j in range(m.count):
        cut = m.cuts + j
        row_of(m, j)[width - 1] = -give_of(m, cut) / give
        p.tolerances[j] = DBL_EPSILON * cut.size + m.blur / 8
        p.rooms[j] = allowed_by(m, cut) - cut.miss
        if caution > 0:
            p.rooms[j] -= caution + 2 * p.tolerances[j]
    fill(m.step, 0, width)
    m.step[width - 1] = -m.ease[width - 1] * m.ease[width - 1]
    project(&p, m.gauge.objective)
    for j in range(m.count):
        m.cuts[j].share = max(p.shares[j], 0.0)


cdef double level_by_shares(Cuts* m) noexcept nogil:
    """Return a level that F reaches at every step between low and high, which must be finite."""
    cdef double surplus = 0, give = 0, level = INFINITY, rise, miss, reach
    cdef double* slopes = m.work
    cdef const double* row
    cdef const Cut* cut
    cdef Py_ssize_t j, k
    fill(slopes, 0, m.d + 1)
    for j in range(m.count):
        cut, row = m.cuts + j, row_of(m, j)
        if cut.share > 0:
            reach = cut.size + allowed_by(m, cut)
            for k in range(m.d + 1):
                slopes[k] += cut.share * row[k]
                reach += fabs(row[k]) * max(-m.low[k], m.high[k])
            surplus += cut.share * (cut.miss - allowed_by(m, cut) - m.rounding * reach - m.blur)
            give += cut.share * give_of(m, cut)
    for k in range(m.d + 1):
        surplus += min(slopes[k] * m.low[k], slopes[k] * m.high[k])
    rise = surplus / give
    rise -= m.rounding * fabs(rise)
    for j in range(m.count):
        cut = m.cuts + j
        if cut.share > 0:
            miss = (allowed_by(m, cut) + give_of(m, cut) * rise) * (1 - 8 * DBL_EPSILON)
            if not 0 < miss < INFINITY:
                return -INFINITY
            level = min(level, round_down(log(m.subset.data.weights[cut.goal]))
                        + round_down(level_of_miss(&m.gauge, sign_of(cut.side) * miss, NULL)))
    return round_down(level) if give > 0 else -INFINITY


cdef double least_level_within(Cuts* m) noexcept nogil:
    """Return the same with the best shares, which solve a linear programme."""
    cdef double swing = 0, give = INFINITY, change, half
    cdef Py_ssize_t j, k
    if m.count == 0:
        return -INFINITY
    for j in range(m.count):
        change = DBL_EPSILON * m.cuts[j].size
        for k in range(m.d):
            change += fabs(row_of(m, j)[k]) * (m.high[k] - m.low[k])
        swing, give = max(swing, change), min(give, give_of(m, m.cuts + j))
    for k in range(m.d + 1):
        half = m.high[k] - m.low[k]
        m.ease[k] = sqrt(REMOTE * half) if k == m.d else half * sqrt(REMOTE / swing)
    m.ease[m.d + 1] = sqrt(REMOTE * swing)
    solve_cuts(m, give, 0)
    return level_by_shares(m)
