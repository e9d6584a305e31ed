"""Keeps each point at its best facility. The triangle inequality says which few to look at."""

from libc.math cimport log
from libc.string cimport memset

from gwcore.memory cimport allocate, carve
from gwcore.several.demand cimport (
    ARC, FLAT, GEODESIC, dislike, distance, penalty, row_of, sway,
)
from gwcore.several.ranking cimport sort
from gwcore.several.sieve cimport BATCH, sift
from gwcore.threads cimport look, seconds_now
from gwcore.vectors cimport copy

cdef double WORK_BETWEEN_LOOKS = 2e5


cdef inline int* carve_integers(double** arena, Py_ssize_t count) noexcept nogil:
    return <int*>carve(arena, count // 2 + 1)


cdef Roster carve_roster(double** arena, Py_ssize_t count) noexcept nogil:
    cdef int* items = carve_integers(arena, count)
    return Roster(items, <char*>carve(arena, count // 8 + 1), 0)


cdef bint open_plan(
    Plan* plan, const Demand* demand, uint64_t seed, double deadline, Watch* watch
) noexcept nogil:
    """Start with no facility placed. Return False without memory; else release plan.memory."""
    cdef Py_ssize_t n = demand.n, k = demand.k, d = demand.d
    cdef size_t size = sizeof(double) * (n * 21 // 8 + k * (2 * d + 14) + BATCH * (d + 3))
    memset(plan, 0, sizeof(Plan))
    plan.memory = allocate(size)
    if plan.memory == NULL:
        return False
    cdef double* arena = <double*>memset(plan.memory, 0, size)
    plan.room = carve(&arena, BATCH * (d + 2))
    plan.x, plan.saved_x = carve(&arena, k * d), carve(&arena, k * d)
    plan.tallies, plan.saved_tallies = <Tally*>carve(&arena, 4 * k), <Tally*>carve(&arena, 4 * k)
    plan.near, plan.first = <Entry*>carve(&arena, 2 * k), carve_integers(&arena, k)
    plan.stale, plan.moved = carve_roster(&arena, k), carve_roster(&arena, k)
    plan.marked, plan.touched = carve_roster(&arena, k), carve_roster(&arena, k)
    plan.owner, plan.saved_owner = carve_integers(&arena, n), carve_integers(&arena, n)
    plan.following, plan.preceding = carve_integers(&arena, n), carve_integers(&arena, n)
    plan.shifted = carve_roster(&arena, n)
    plan.demand, plan.random, plan.deadline, plan.watch = demand, seed, deadline, watch
    plan.closed, plan.unit, plan.squarings = -1, 1, 3
    return True


cdef bint must_halt(Plan* plan) noexcept nogil:
    if plan.work >= plan.next_look and not plan.halted:
        plan.next_look = plan.work + WORK_BETWEEN_LOOKS
        plan.halted = look(plan.watch) or seconds_now() >= plan.deadline
    return plan.halted


cdef inline void charge(Plan* plan, Py_ssize_t distances) noexcept nogil:
    cdef const Demand* demand = plan.demand
    cdef double each = 4 + 0.4 * demand.d
    if demand.metric == FLAT:
        each = 3
    elif demand.metric >= ARC:
        each = 300 if demand.metric == GEODESIC else 8
    elif demand.model.p != 1 and demand.model.p != 2 and demand.model.p < INFINITY:
        each = 15 * demand.d
    plan.work += distances * (each + (10 if demand.facts.exponential else 0))


cdef inline void link(Plan* plan, int i, int j) noexcept nogil:
    plan.owner[i], plan.following[i], plan.preceding[i] = j, plan.first[j], -1
    if plan.first[j] >= 0:
        plan.preceding[plan.first[j]] = i
    plan.first[j] = i


cdef inline void unlink(Plan* plan, int i) noexcept nogil:
    cdef int after = plan.following[i], before = plan.preceding[i]
    if after >= 0:
        plan.preceding[after] = before
    if before >= 0:
        plan.following[before] = after
    else:
        plan.first[plan.owner[i]] = after


cdef inline void touch(Plan* plan, int j) noexcept nogil:
    if not plan.touched.holds[j]:
        enrol(&plan.touched, j)
        plan.saved_tallies[j] = plan.tallies[j]
        copy(plan.saved_x + j * plan.demand.d, site_of(plan, j), plan.demand.d)


cdef inline void count_in(
    const Demand* demand, Tally* tally, const double* row, double far, double shift
) noexcept nogil:
    cdef double radius = row[demand.d], weight = row[demand.d + 1]
    cdef double cost = weight * penalty(demand, far - radius, shift) if weight > 0 else 0
    tally.cost = max(tally.cost, cost) if demand.model.criterion == MAX else tally.cost + cost
    tally.load += weight
    tally.farthest = max(tally.farthest, far)
    tally.reach = max(tally.reach, far + sway(demand, radius, far))


cdef void measure(Plan* plan, int j) noexcept nogil:
    cdef Demand demand = plan.demand[0]  # a copy stays in registers
    cdef const double* x = site_of(plan, j)
    cdef Tally tally = Tally(0, 0, 0, 0)
    cdef int i = plan.first[j], seen = 4
    touch(plan, j)
    while i >= 0:
        count_in(&demand, &tally, row_of(&demand, i), distance(&demand, row_of(&demand, i), x),
                 plan.shift)
        i, seen = plan.following[i], seen + 1
    plan.tallies[j] = tally
    charge(plan, seen)


cdef void adopt(Plan* plan, const double* x, const int* owner) noexcept nogil:
    """Take over the first plan.count places and the assignment, which may be the plan's own."""
    cdef int i, j
    copy(plan.x, x, plan.count * plan.demand.d)
    for j in range(plan.demand.k):
        plan.first[j] = -1
    for i in range(plan.demand.n - 1, -1, -1):
        link(plan, i, owner[i])
    for j in range(plan.count):
        measure(plan, j)
    calibrate(plan)


cdef void place(Plan* plan, int j, const double* x) noexcept nogil:
    touch(plan, j)
    copy(site_of(plan, j), x, plan.demand.d)
    enrol(&plan.moved, j)
    measure(plan, j)
    if plan.closed == j:
        plan.closed = -1


cdef bint decides(const Plan* plan, int i, int j) noexcept nogil:
    """Return whether point i is, or would be, among those that fix the worst of facility j."""
    cdef const Demand* demand = plan.demand
    cdef const double* row = row_of(demand, i)
    cdef double far = distance(demand, row, site_of(plan, j))
    cdef double cost = row[demand.d + 1] * penalty(demand, far - row[demand.d], plan.shift)
    if far >= 0.998 * max(demand.max_distance, plan.tallies[j].farthest):
        return True
    return demand.model.criterion == MAX and cost >= 0.998 * plan.tallies[j].cost


cdef void transfer(Plan* plan, int i, int j) noexcept nogil:
    """Give point i to facility j. The tallies of both are left for the caller to mend."""
    cdef int giver = plan.owner[i]
    if not plan.shifted.holds[i]:
        enrol(&plan.shifted, i)
        plan.saved_owner[i] = giver
    touch(plan, giver)
    touch(plan, j)
    if plan.demand.model.criterion != MAX or decides(plan, i, giver):
        enrol(&plan.stale, giver)
    if plan.demand.model.criterion != MAX or decides(plan, i, j):
        enrol(&plan.stale, j)
    unlink(plan, i)
    link(plan, i, j)
    plan.work += 10


cdef Py_ssize_t list_rivals(Plan* plan, int j) noexcept nogil:
    """Sort into plan.near the facilities that might win a point from j."""
    cdef Demand demand = plan.demand[0]
    cdef bint everyone = plan.moved.holds[j]
    cdef Py_ssize_t at, count = 0, choices = plan.count if everyone else plan.moved.count
    cdef double apart
    cdef int rival
    for at in range(choices):
        rival = at if everyone else plan.moved.items[at]
        apart = distance(&demand, site_of(plan, j), site_of(plan, rival))
        if apart < plan.tallies[j].reach and rival != j and rival != plan.closed:
            plan.near[count] = Entry(apart, rival)
            count += 1
    sort(plan.near, count)
    charge(plan, choices // 2 + 2 * count)
    return count


cdef inline bint defects(Plan* plan, const Demand* demand, int i, Py_ssize_t rivals) noexcept nogil:
    """Send point i to the facility that it likes best. Return whether that is another."""
    cdef const double* row = row_of(demand, i)
    cdef double radius = row[demand.d], own = distance(demand, row, site_of(plan, plan.owner[i]))
    cdef double least = dislike(demand, radius, own), limit = own + sway(demand, radius, own)
    cdef double far, key, best_far = 0
    cdef Py_ssize_t at = 0
    cdef int best = -1
    while at < rivals and plan.near[at].key < limit:
        far = distance(demand, row, site_of(plan, plan.near[at].item))
        key = dislike(demand, radius, far)
        if key < least:
            best, best_far, least = plan.near[at].item, far, key
            limit = own + sway(demand, radius, far)
        at += 1
    charge(plan, at + 3)
    if best >= 0:
        transfer(plan, i, best)
        count_in(demand, plan.tallies + best, row, best_far, plan.shift)
    return best >= 0


cdef void review(Plan* plan, int j) noexcept nogil:
    cdef Demand demand = plan.demand[0]
    cdef Py_ssize_t at, count, rivals = list_rivals(plan, j)
    cdef int i = plan.first[j] if rivals > 0 else -1
    cdef int[BATCH] points
    cdef bint lost = False
    while i >= 0:
        count = 0
        while i >= 0 and count < BATCH:
            points[count], i, count = i, plan.following[i], count + 1
        if demand.model.p == 2 and not demand.by_penalty:
            plan.work += count * demand.d * (1 + 0.15 * rivals)
            if demand.d == 2:  # a constant unrolls
                count = sift(&demand, 2, points, count, plan.x, j, plan.near, rivals, plan.room)
            else:
                count = sift(&demand, demand.d, points, count, plan.x, j, plan.near, rivals,
                             plan.room)
        for at in range(count):
            lost |= defects(plan, &demand, points[at], rivals)
    if lost:
        measure(plan, j)


cdef void reallocate(Plan* plan) noexcept nogil:
    """Restore the rule of assignment after the moves in plan.moved, ignoring capacities."""
    cdef Demand demand = plan.demand[0]
    cdef Py_ssize_t at
    cdef const double* x
    cdef int other
    for at in range(plan.moved.count):
        enrol(&plan.marked, plan.moved.items[at])
    for at in range(plan.moved.count if plan.moved.count < plan.count else 0):
        x = site_of(plan, plan.moved.items[at])
        for other in range(plan.count):
            if distance(&demand, x, site_of(plan, other)) < plan.tallies[other].reach:
                enrol(&plan.marked, other)
        charge(plan, plan.count // 2)
    for at in range(plan.marked.count):
        if not (must_halt(plan) and plan.watch.halted):  # a deadline waits for the labels
            review(plan, plan.marked.items[at])
    dismiss(&plan.marked)
    dismiss(&plan.moved)


cdef void close_facility(Plan* plan, int j) noexcept nogil:
    """Empty a facility until it is next placed. There must be another."""
    cdef Entry heir = Entry(INFINITY, 1 if j == 0 else 0)
    cdef double apart
    cdef int other
    for other in range(plan.count):
        apart = distance(plan.demand, site_of(plan, j), site_of(plan, other))
        if apart < heir.key and other != j:
            heir = Entry(apart, other)
    charge(plan, plan.count // 2)
    while plan.first[j] >= 0:
        transfer(plan, plan.first[j], heir.item)
    plan.closed = j
    measure(plan, j)
    measure(plan, heir.item)
    enrol(&plan.moved, heir.item)
    reallocate(plan)


cdef void commit(Plan* plan) noexcept nogil:
    dismiss(&plan.touched)
    dismiss(&plan.shifted)
    dismiss(&plan.stale)
    dismiss(&plan.moved)
    plan.closed = -1


cdef void undo(Plan* plan) noexcept nogil:
    cdef Py_ssize_t at, d = plan.demand.d
    cdef int i, j
    for at in range(plan.shifted.count):
        i = plan.shifted.items[at]
        unlink(plan, i)
        link(plan, i, plan.saved_owner[i])
    for at in range(plan.touched.count):
        j = plan.touched.items[at]
        plan.tallies[j] = plan.saved_tallies[j]
        copy(site_of(plan, j), plan.saved_x + j * d, d)
    plan.work += 5 * plan.shifted.count
    commit(plan)


cdef double total_cost(const Plan* plan) noexcept nogil:
    """Return F·e^(−shift)."""
    cdef double cost = 0
    cdef Py_ssize_t j
    for j in range(plan.count):
        if plan.demand.model.criterion == MAX:
            cost = max(cost, plan.tallies[j].cost)
        else:
            cost += plan.tallies[j].cost
    return cost


cdef Grade grade(const Plan* plan) noexcept nogil:
    cdef double broken = 0
    cdef Py_ssize_t j
    for j in range(plan.count):
        broken += breach(plan, plan.tallies + j, j)
    return Grade(broken, log(total_cost(plan)) + plan.shift)


cdef double needed_shift(const Plan* plan) noexcept nogil:
    cdef const Demand* demand = plan.demand
    cdef const double* row
    cdef double steepest = 0, far
    cdef Py_ssize_t i
    for i in range(demand.n):
        row = row_of(demand, i)
        if row[demand.d + 1] > 0:
            far = distance(demand, row, site_of(plan, plan.owner[i]))
            steepest = max(steepest, demand.model.a * (far - row[demand.d]))
    return steepest if steepest > 150 else 0


cdef void calibrate(Plan* plan) noexcept nogil:
    """Commit, and keep the costs and their powers within the range of a double."""
    cdef double cost = total_cost(plan)
    cdef int j
    if plan.demand.facts.exponential and (cost > 1e100 or plan.shift > 0 and cost < 1e-30):
        plan.shift, plan.fine = needed_shift(plan), 0
        for j in range(plan.count):
            measure(plan, j)
        cost = total_cost(plan)
    plan.unit = cost if cost > 0 else 1
    if plan.fine == 0:
        plan.fine = 2 * typical_merit(plan)
    commit(plan)
