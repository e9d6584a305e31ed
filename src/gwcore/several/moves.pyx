"""The first plan, the random changes to try, and Cooper's alternation after each."""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp
from libc.string cimport memcpy, memset

from gwcore.kernels.types cimport MAX
from gwcore.memory cimport allocate, carve, release
from gwcore.search.random cimport uniform
from gwcore.several.capacity cimport balance, open_balancer
from gwcore.several.demand cimport dislike, distance, penalty, row_of, step_from
from gwcore.several.plan cimport (
    adopt, beats, calibrate, close_facility, decides, dismiss, enrol, grade, measure, merit_of,
    must_halt, open_plan, pick, place, reallocate, rise, site_of, transfer, undo, worth,
)
from gwcore.several.ranking cimport keep_least
from gwcore.several.siting cimport ROUGH, free_siter, open_siter, relocate
from gwcore.vectors cimport clamp, copy, p_norm

cdef enum:
    REGION = 8  # the facilities around a change that share out their points anew
    MOST_SHED = 4


cdef bint open_chain(
    Chain* chain, const Demand* demand, uint64_t seed, double deadline, Watch* watch
) noexcept nogil:
    """Prepare a chain that is zeroed. Return False without memory. Free it either way."""
    cdef Py_ssize_t k = demand.k, d = demand.d
    cdef size_t size = sizeof(double) * (k * (d + 5) + 2 * d) + sizeof(int) * demand.n
    chain.memory = allocate(size)
    if chain.memory == NULL:
        return False
    cdef double* arena = <double*>memset(chain.memory, 0, size)
    chain.best_x, chain.use = carve(&arena, k * d), carve(&arena, k)
    chain.target, chain.step = carve(&arena, d), carve(&arena, d)
    chain.ranks = <Entry*>carve(&arena, 4 * k)
    chain.best_owner, chain.best = <int*>arena, Grade(INFINITY, INFINITY)
    return (open_plan(&chain.plan, demand, seed, deadline, watch)
            and open_siter(&chain.siter, demand)
            and (demand.capacity == NULL or open_balancer(&chain.balancer, demand)))


cdef void free_chain(Chain* chain) noexcept nogil:
    release(chain.memory)
    release(chain.plan.memory)
    release(chain.balancer.memory)
    free_siter(&chain.siter)
    memset(chain, 0, sizeof(Chain))


cdef void keep_if_best(Chain* chain) noexcept nogil:
    """Commit the plan."""
    cdef Plan* plan = &chain.plan
    calibrate(plan)
    cdef Grade mark = grade(plan)
    plan.work += 2 * plan.count
    if beats(mark, chain.best, 0) or chain.best.breach == INFINITY:
        chain.best = Grade(min(mark.breach, DBL_MAX), mark.level)
        copy(chain.best_x, plan.x, plan.count * plan.demand.d)
        memcpy(chain.best_owner, plan.owner, sizeof(int) * plan.demand.n)
        plan.work += 0.1 * plan.demand.n


cdef void return_to_best(Chain* chain) noexcept nogil:
    adopt(&chain.plan, chain.best_x, chain.best_owner)


cdef Py_ssize_t list_nearest(Plan* plan, const double* x, Py_ssize_t most) noexcept nogil:
    """Sort into plan.near the facilities nearest to x, and return how many."""
    cdef Py_ssize_t count = 0
    cdef int j
    for j in range(plan.count):
        count = keep_least(plan.near, count, most,
                           Entry(distance(plan.demand, x, site_of(plan, j)), j))
    plan.work += 2 * plan.count
    return count


cdef void widen_region(Chain* chain, const double* x) noexcept nogil:
    cdef Py_ssize_t at
    if chain.plan.demand.capacity != NULL:
        for at in range(list_nearest(&chain.plan, x, REGION)):
            enrol(&chain.balancer.region, chain.plan.near[at].item)


cdef void take_in_all(Chain* chain) noexcept nogil:
    """Have the next allocation, and then the next location, look at every facility."""
    cdef int j
    for j in range(chain.plan.count):
        enrol(&chain.plan.moved, j)
        enrol(&chain.plan.stale, j)
        if chain.plan.demand.capacity != NULL:
            enrol(&chain.balancer.region, j)


cdef void allocate_points(Chain* chain, bint afresh, Care care) noexcept nogil:
    cdef const Demand* demand = chain.plan.demand
    if demand.capacity == NULL:
        reallocate(&chain.plan)
        return
    # Prices take longer to settle among many points, and exchanges cannot stand in for them.
    cdef bint crowded = demand.n > 100 * demand.k
    cdef double haste = clamp(2e-6 * demand.n, 0.01, 0.06)
    if care == ROUGH:
        haste = 0.15 if crowded else 0.3
    balance(&chain.plan, &chain.balancer, afresh or demand.n > 500 * demand.k, haste)


cdef void settle(
    Chain* chain, Care care, int iterations, double allowed, double last_work
) noexcept nogil:
    """Alternate location and allocation, but give up once a rise below `allowed` is unlikely."""
    cdef Plan* plan = &chain.plan
    cdef double before = rise(plan), now
    cdef Py_ssize_t at
    cdef int _iteration
    for _iteration in range(iterations):
        if plan.stale.count == 0 or plan.work > last_work or must_halt(plan):
            return
        for at in range(plan.stale.count):
            if not must_halt(plan):
                relocate(plan, &chain.siter, plan.stale.items[at], care)
        dismiss(&plan.stale)
        allocate_points(chain, False, care)
        now = rise(plan)
        if now - allowed > 3 * (before - now):
            return
        if now >= before and not plan.demand.facts.smooth:  # ties would go round for ever
            return
        before = now


cdef int any_facility(Plan* plan) noexcept nogil:
    return plan.demand.fixed + pick(plan, plan.count - plan.demand.fixed)


cdef int costly_facility(Plan* plan) noexcept nogil:
    """Draw a facility in proportion to its merit."""
    cdef double left = 0
    cdef int j
    for j in range(plan.count):
        left += merit_of(plan, j)
    left *= uniform(&plan.random)
    plan.work += 2 * plan.count
    for j in range(plan.count):
        left -= merit_of(plan, j)
        if left < 0:
            return j
    return pick(plan, plan.count)


cdef int costly_point(Plan* plan, int j) noexcept nogil:
    """Draw a point of j in proportion to its cost, or take one that is beyond max_distance."""
    cdef const Demand* demand = plan.demand
    cdef int i = plan.first[j], chosen = i
    cdef const double* row
    cdef double far, share, summed = 0
    cdef bint strays = plan.tallies[j].farthest > demand.max_distance and pick(plan, 4) > 0
    while i >= 0:
        row = row_of(demand, i)
        far = distance(demand, row, site_of(plan, j))
        share = row[demand.d + 1] * penalty(demand, far - row[demand.d], plan.shift)
        share = far > demand.max_distance if strays else worth(plan, share)
        summed += share
        if share > summed * uniform(&plan.random):
            chosen = i
        i = plan.following[i]
        plan.work += 4 + demand.d
    return chosen if chosen >= 0 else pick(plan, demand.n)


cdef void aim(Chain* chain, const double* origin, double radius) noexcept nogil:
    """Set the target `radius` from the origin, in a random direction."""
    cdef const Demand* demand = chain.plan.demand
    cdef Py_ssize_t k
    for k in range(demand.axes):
        chain.step[k] = uniform(&chain.plan.random) - uniform(&chain.plan.random) + 1e-30
    cdef double size = p_norm(chain.step, demand.axes, demand.model.p)
    for k in range(demand.axes):
        chain.step[k] *= max(radius, 0.0) / size
    step_from(demand, origin, chain.step, chain.target)


cdef inline void aim_at_goal(Chain* chain, int i) noexcept nogil:
    cdef const double* row = row_of(chain.plan.demand, i)
    aim(chain, row, row[chain.plan.demand.d])


cdef void seed_facilities(Chain* chain) noexcept nogil:
    """As k-means++ does (Arthur and Vassilvitskii), put each new facility at a costly point."""
    cdef Plan* plan = &chain.plan
    cdef const Demand* demand = plan.demand
    cdef int j
    memset(plan.owner, 0, sizeof(int) * demand.n)
    for j in range(demand.k):
        if j < demand.fixed:
            copy(chain.target, demand.fixed_x + j * demand.d, demand.d)
        elif j == 0:
            aim_at_goal(chain, pick(plan, demand.n))
        else:
            aim_at_goal(chain, costly_point(plan, costly_facility(plan)))
        plan.count = j + 1
        if j == 0:
            adopt(plan, chain.target, plan.owner)
        else:
            place(plan, j, chain.target)
            reallocate(plan)
            calibrate(plan)
        if must_halt(plan) and plan.watch.halted:  # a deadline waits for a whole plan
            break
    plan.fine = 0
    calibrate(plan)


cdef int neighbour_of(Plan* plan, int j, Py_ssize_t among) noexcept nogil:
    """Draw one of the `among` facilities nearest to j, itself included."""
    return plan.near[pick(plan, list_nearest(plan, site_of(plan, j), among))].item


cdef void jump(Chain* chain, int j) noexcept nogil:
    """Move a facility to the target."""
    cdef Plan* plan = &chain.plan
    widen_region(chain, site_of(plan, j))
    widen_region(chain, chain.target)
    if plan.demand.capacity == NULL and plan.count > 1:
        close_facility(plan, j)
    place(plan, j, chain.target)
    enrol(&plan.stale, j)


cdef int idle_facility(Chain* chain) noexcept nogil:
    """Draw a facility that would be little missed, and bring one estimate of that up to date."""
    cdef Plan* plan = &chain.plan
    cdef const Demand* demand = plan.demand
    cdef int _draw, other, j = demand.fixed + chain.cursor
    chain.cursor = (chain.cursor + 1) % (plan.count - demand.fixed)
    chain.use[j] = merit_of(plan, j)
    if demand.capacity == NULL and plan.count > 1:
        close_facility(plan, j)
        chain.use[j] = rise(plan)
        undo(plan)
    j = any_facility(plan)
    for _draw in range(pick(plan, plan.count // 10 + 2)):
        other = any_facility(plan)
        j = other if chain.use[other] < chain.use[j] else j
    return j


cdef void shake(Chain* chain, int j) noexcept nogil:
    """Move a few facilities around j, each by a part of its own span."""
    cdef Plan* plan = &chain.plan
    cdef int _turn, other
    widen_region(chain, site_of(plan, j))
    for _turn in range(1 + pick(plan, 3)):
        other = neighbour_of(plan, j, 5) if _turn else j
        if other >= plan.demand.fixed:
            aim(chain, site_of(plan, other), uniform(&plan.random) * plan.tallies[other].farthest)
            place(plan, other, chain.target)
            enrol(&plan.stale, other)


cdef int second_choice(Plan* plan, int i, Py_ssize_t among) noexcept nogil:
    """Draw one of the other facilities that point i likes best. There must be one."""
    cdef const Demand* demand = plan.demand
    cdef const double* row = row_of(demand, i)
    cdef Py_ssize_t count = 0
    cdef double key
    cdef int j
    for j in range(plan.count):
        if j != plan.owner[i]:
            key = dislike(demand, row[demand.d], distance(demand, row, site_of(plan, j)))
            count = keep_least(plan.near, count, among, Entry(key, j))
    plan.work += 2 * plan.count
    return plan.near[pick(plan, count)].item


cdef void hand_over(Chain* chain, int i, int taker) noexcept nogil:
    """Move a point, and let both facilities adjust before it can return."""
    cdef Plan* plan = &chain.plan
    cdef int[2] both = [plan.owner[i], taker]
    cdef int j
    transfer(plan, i, taker)
    for j in both:
        measure(plan, j)
        enrol(&plan.moved, j)
        relocate(plan, &chain.siter, j, ROUGH)


cdef bint shed(Chain* chain) noexcept nogil:
    """Try to relieve the worst facility of a trial of one of the points that make it so.

    Alternation alone jams under a max: those points are nearest to their own facility, though a
    neighbour with slack could stretch to them.
    """
    cdef Plan* plan = &chain.plan
    cdef Py_ssize_t at, count = 0, d = plan.demand.d
    cdef int[MOST_SHED] points
    cdef int taker, j = plan.touched.items[0]
    cdef double before
    for at in range(plan.touched.count):
        if merit_of(plan, plan.touched.items[at]) > merit_of(plan, j):
            j = plan.touched.items[at]
    cdef int i = plan.first[j]
    while i >= 0 and count < MOST_SHED:
        points[count] = i
        i, count = plan.following[i], count + decides(plan, i, j)
        plan.work += 5
    for at in range(count):
        taker = second_choice(plan, points[at], 1)
        before = merit_of(plan, j) + merit_of(plan, taker)
        copy(chain.target, site_of(plan, j), d)
        copy(chain.step, site_of(plan, taker), d)
        hand_over(chain, points[at], taker)
        if merit_of(plan, j) + merit_of(plan, taker) < 0.999 * before:
            dismiss(&plan.stale)
            allocate_points(chain, False, ROUGH)
            return True
        transfer(plan, points[at], j)
        place(plan, j, chain.target)
        place(plan, taker, chain.step)
        dismiss(&plan.moved)
    dismiss(&plan.stale)
    return False


cdef void trade_places(Chain* chain, int j, int other) noexcept nogil:
    cdef Plan* plan = &chain.plan
    copy(chain.target, site_of(plan, other), plan.demand.d)
    copy(chain.step, site_of(plan, j), plan.demand.d)
    widen_region(chain, chain.target)
    widen_region(chain, chain.step)
    place(plan, other, chain.step)
    place(plan, j, chain.target)


cdef void perturb(Chain* chain, double allowed) noexcept nogil:
    """Make one random change and settle it. The caller then commits or undoes it."""
    cdef Plan* plan = &chain.plan
    cdef const Demand* demand = plan.demand
    cdef double draw = uniform(&plan.random)
    cdef int i, j = any_facility(plan), other = any_facility(plan), iterations = 30
    dismiss(&chain.balancer.region)
    cdef bint unequal = demand.capacity != NULL and demand.capacity[j] != demand.capacity[other]
    if unequal and pick(plan, 8) == 0:
        trade_places(chain, j, other)
    elif demand.goals and not demand.by_penalty and pick(plan, 3) == 0:
        # F jumps where a point changes sides, so its minimum may lie where no descent would stay.
        aim(chain, site_of(plan, j), demand.length * exp(-2 - 12 * uniform(&plan.random)))
        place(plan, j, chain.target)
        iterations = 0
    elif draw < 0.35:
        j = idle_facility(chain)
        aim_at_goal(chain, costly_point(plan, costly_facility(plan)))
        jump(chain, j)
    elif draw < 0.55:
        aim_at_goal(chain, costly_point(plan, neighbour_of(plan, j, 7)))
        jump(chain, j)
    elif draw < 0.92 or plan.count == 1:
        shake(chain, j)
    else:
        i = costly_point(plan, costly_facility(plan))
        widen_region(chain, row_of(demand, i))
        hand_over(chain, i, second_choice(plan, i, 1 + pick(plan, 2)))
    allocate_points(chain, True, ROUGH)
    settle(chain, ROUGH, iterations, allowed, INFINITY)
    if demand.model.criterion == MAX and demand.capacity == NULL and plan.count > 1:
        while iterations > 0 and plan.touched.count > 0 and rise(plan) < 1000 and shed(chain):
            settle(chain, ROUGH, iterations, allowed, INFINITY)
            iterations -= 1
