"""Assigns the points of a region within the capacities: an auction, and then exchanges.

A point's weight scales its cost and its load alike, so one price for a unit of weight at each
facility decides the transportation problem (Bertsekas's auction). With equal weights that is the
answer. With unequal ones, the exchanges mend what whole points leave over.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from gwcore.kernels.types cimport MAX
from gwcore.memory cimport allocate, carve
from gwcore.search.random cimport uniform
from gwcore.several.demand cimport dislike, distance, penalty, row_of
from gwcore.several.plan cimport (
    dismiss, measure, must_halt, overload, site_of, transfer, worth,
)
from gwcore.several.ranking cimport heapify, keep_least, pop

cdef enum:
    NEIGHBOURS = 32  # in a large region, a point chooses among this many around its facility
    EXCHANGE_ROUNDS = 8


cdef bint open_balancer(Balancer* b, const Demand* demand) noexcept nogil:
    cdef Py_ssize_t n = demand.n, k = demand.k
    cdef size_t size = sizeof(double) * (n * (2 * CHOICES + 4) + 4 * k)
    b.memory = allocate(size)
    if b.memory == NULL:
        return False
    cdef double* arena = <double*>b.memory
    b.region = Roster(<int*>carve(&arena, k), NULL, 0)
    b.region.holds = <char*>memset(carve(&arena, k), 0, k)
    b.price, b.load, b.paid = carve(&arena, k), carve(&arena, k), carve(&arena, n)
    b.choices, b.heap = <Entry*>carve(&arena, 2 * CHOICES * n), <Entry*>carve(&arena, 2 * n)
    b.points = <int*>arena
    b.evictions = b.points + n
    return True


cdef inline double weight_of(const Plan* plan, int i) noexcept nogil:
    return row_of(plan.demand, i)[plan.demand.d + 1]


cdef inline double unit_cost(const Plan* plan, int i, int j) noexcept nogil:
    cdef const Demand* demand = plan.demand
    cdef const double* row = row_of(demand, i)
    cdef double far = distance(demand, row, site_of(plan, j)), weight = row[demand.d + 1]
    if weight == 0:
        return dislike(demand, row[demand.d], far)
    cdef double cost = penalty(demand, far - row[demand.d], plan.shift)
    if demand.model.criterion == MAX:
        cost = worth(plan, weight * cost) / weight
    elif not demand.facts.smooth:  # among equal steps, the smaller miss
        cost += 1e-6 * abs(far - row[demand.d]) / demand.length
    if far > demand.max_distance * (1 + 1e-13):
        cost += 4 * plan.fine * (far / demand.max_distance - 0.9) / weight
    return cost


cdef void list_choices(Plan* plan, Balancer* b) noexcept nogil:
    cdef Py_ssize_t at, other, count, near, most = plan.count if plan.demand.goals else NEIGHBOURS
    cdef int i, j, m
    b.count, b.width = 0, min(<Py_ssize_t>CHOICES, b.region.count)
    for at in range(b.region.count):
        j, near = b.region.items[at], 0
        for other in range(b.region.count):
            m = b.region.items[other]
            near = keep_least(plan.near, near, most,
                              Entry(distance(plan.demand, site_of(plan, j), site_of(plan, m)), m))
        b.price[j], b.load[j], i = 0, plan.tallies[j].load, plan.first[j]
        while i >= 0:
            count = 0
            for other in range(near):
                m = plan.near[other].item
                count = keep_least(b.choices + <Py_ssize_t>i * CHOICES, count, CHOICES,
                                   Entry(unit_cost(plan, i, m), m))
            b.paid[i], b.evictions[i], b.points[b.count] = unit_cost(plan, i, j), 0, i
            b.count += 1
            plan.work += near * (6 + plan.demand.d)
            i = plan.following[i]
        plan.work += 5 * b.region.count


cdef inline const Entry* choices_of(const Balancer* b, Py_ssize_t i) noexcept nogil:
    return b.choices + i * CHOICES


cdef inline void hand_over(Plan* plan, Balancer* b, int i, Entry choice) noexcept nogil:
    b.paid[i] = choice.key
    if choice.item != plan.owner[i]:
        b.load[plan.owner[i]] -= weight_of(plan, i)
        b.load[choice.item] += weight_of(plan, i)
        transfer(plan, i, choice.item)


cdef inline Entry best_offer(const Balancer* b, int i, int excluded) noexcept nogil:
    cdef const Entry* choices = choices_of(b, i)
    cdef Entry best = choices[0]
    cdef double least = INFINITY
    cdef int at
    for at in range(b.width):
        if choices[at].key + b.price[choices[at].item] < least and choices[at].item != excluded:
            best, least = choices[at], choices[at].key + b.price[choices[at].item]
    return best


cdef void raise_price(Plan* plan, Balancer* b, int j, double step) noexcept nogil:
    """Make an overloaded facility dear enough that the points with least to lose leave it."""
    cdef Py_ssize_t count = 0
    cdef int i = plan.first[j]
    cdef Entry offer, leaving
    cdef double regret = 0
    while i >= 0:
        if weight_of(plan, i) > 0:
            offer = best_offer(b, i, j)
            b.heap[count] = Entry(offer.key + b.price[offer.item] - b.paid[i] - b.price[j], i)
            count += 1
        i = plan.following[i]
    plan.work += 20 + 14 * count
    heapify(b.heap, count)
    while count > 0 and overload(plan.demand, j, b.load[j]) > 0:
        leaving = pop(b.heap, &count)
        i = leaving.item
        # A heavy point on a border would bounce for ever: now and then, lighter ones go instead.
        if not plan.demand.equal_weights and b.evictions[i] >= 2 and uniform(&plan.random) < 0.5:
            continue
        b.evictions[i] += 1
        regret = leaving.key
        hand_over(plan, b, i, best_offer(b, i, j))
        plan.work += 30
    if count > 0 and plan.demand.equal_weights:
        regret = b.heap[0].key
    b.price[j] += max(regret, 0.0) + step


cdef void auction(Plan* plan, Balancer* b, double haste) noexcept nogil:
    """The least step in price grows by `haste` in each sweep, which ends any war of prices."""
    cdef double spread = 0, step
    cdef Py_ssize_t at
    cdef bint crowded = True
    cdef int i, j
    for at in range(b.count):
        i = b.points[at]
        hand_over(plan, b, i, choices_of(b, i)[0])
        if weight_of(plan, i) > 0:
            spread += choices_of(b, i)[1].key - 0.999 * b.paid[i]
    spread = spread / b.count if spread > 0 else 1
    step = 1e-2 * haste * spread * b.region.count / (b.region.count + b.count)
    while crowded and step < 3 * spread and not must_halt(plan):
        crowded = False
        for at in range(b.region.count):
            j = b.region.items[at]
            if overload(plan.demand, j, b.load[j]) > 0:
                raise_price(plan, b, j, step)
                crowded = True
        step *= 1 + haste


cdef inline double strain(const Plan* plan, const Balancer* b, int j, double added) noexcept nogil:
    """Return how much the overload of j would grow."""
    return overload(plan.demand, j, b.load[j] + added) - overload(plan.demand, j, b.load[j])


cdef bint displace(Plan* plan, Balancer* b, int i, Entry choice) noexcept nogil:
    """Move i to a full facility, if one of its points can go on to i's or to any other."""
    cdef int j = plan.owner[i], m = choice.item, other = plan.first[m], at, partner = -1
    cdef double weight = weight_of(plan, i), gain = weight * (b.paid[i] - choice.key)
    cdef double own, cost, strained, least = -1e-12 * weight * b.paid[i], least_strain = 0
    cdef double noise = 1e-12 * plan.demand.mean_load
    cdef bint overloaded = overload(plan.demand, j, b.load[j]) > 0
    cdef Entry onward, best
    while other >= 0:
        own = weight_of(plan, other)
        for at in range(b.width if own > 0 else 0):
            onward = choices_of(b, other)[at]
            cost = own * (onward.key - b.paid[other]) - gain
            if cost >= least and not overloaded:
                break
            if onward.item == m:
                continue
            strained = strain(plan, b, m, weight - own)
            if onward.item == j:
                strained += strain(plan, b, j, own - weight)
            else:
                strained += strain(plan, b, j, -weight) + strain(plan, b, onward.item, own)
            if strained < least_strain - noise or strained <= least_strain and cost < least:
                least, least_strain, partner, best = cost, strained, other, onward
        other = plan.following[other]
        plan.work += 30 if overloaded else 8
    if partner >= 0:
        hand_over(plan, b, i, choice)
        hand_over(plan, b, partner, best)
    return partner >= 0


cdef bint exchange(Plan* plan, Balancer* b, int i, double last_work) noexcept nogil:
    """Look for a move of point i that lowers the overload, or else the cost."""
    cdef int j = plan.owner[i], at
    cdef double weight = weight_of(plan, i)
    cdef bint overloaded = weight > 0 and overload(plan.demand, j, b.load[j]) > 0
    cdef double relief = -strain(plan, b, j, -weight)
    cdef Entry choice
    for at in range(b.width):
        choice = choices_of(b, i)[at]
        if choice.key >= b.paid[i]:
            break
        if choice.item != j and strain(plan, b, choice.item, weight) <= relief:
            hand_over(plan, b, i, choice)
            return True
    for at in range(b.width if plan.work < last_work else 0):
        choice = choices_of(b, i)[at]
        if choice.key >= b.paid[i] and not overloaded:
            break
        if choice.item != j and displace(plan, b, i, choice):
            return True
    return False


cdef void relieve(Plan* plan, Balancer* b, int j, bint anywhere) noexcept nogil:
    """Send points from an overloaded facility to any with room, the cheapest relief first."""
    cdef Py_ssize_t count = 0
    cdef double weight
    cdef Entry best
    cdef int i = plan.first[j]
    while i >= 0:
        best, weight = find_room(plan, b, i, anywhere), weight_of(plan, i)
        if best.item >= 0 and weight > 0:
            b.heap[count] = Entry((best.key - b.paid[i]) * weight / -strain(plan, b, j, -weight), i)
            count += 1
        i = plan.following[i]
    heapify(b.heap, count)
    while count > 0 and overload(plan.demand, j, b.load[j]) > 0:
        i = pop(b.heap, &count).item
        best = find_room(plan, b, i, anywhere)
        if best.item >= 0:
            hand_over(plan, b, i, best)


cdef Entry find_room(Plan* plan, Balancer* b, int i, bint anywhere) noexcept nogil:
    cdef Entry best = Entry(INFINITY, -1), choice
    cdef Py_ssize_t at, count = b.region.count if anywhere else b.width
    for at in range(count):
        choice = Entry(0, b.region.items[at]) if anywhere else choices_of(b, i)[at]
        if overload(plan.demand, choice.item, b.load[choice.item] + weight_of(plan, i)) == 0:
            choice.key = unit_cost(plan, i, choice.item) if anywhere else choice.key
            best = choice if choice.key < best.key else best
    plan.work += 3 * count
    return best


cdef void balance(Plan* plan, Balancer* b, bint afresh, double haste) noexcept nogil:
    """Reassign the points of b.region: afresh, or by exchanges alone."""
    cdef Py_ssize_t at
    cdef int j, rounds = 0
    cdef bint changed = True
    dismiss(&plan.moved)
    if b.region.count < 2:
        return
    list_choices(plan, b)
    if afresh and b.count > 0:
        auction(plan, b, haste)
    # Displacing is quadratic in a facility's size, and gains little where that is large.
    cdef double last_work = plan.work + 2000.0 * b.count
    while changed and rounds < EXCHANGE_ROUNDS:
        changed, rounds = False, rounds + 1
        for at in range(b.region.count):
            j = b.region.items[at]
            if overload(plan.demand, j, b.load[j]) > 0:
                relieve(plan, b, j, False)
        for at in range(0 if must_halt(plan) else b.count):
            changed |= exchange(plan, b, b.points[at], last_work)
        plan.work += 5 * b.count
        for at in range(b.region.count if b.region.count > b.width else 0):
            j = b.region.items[at]
            if overload(plan.demand, j, b.load[j]) > 0:
                relieve(plan, b, j, True)
    for at in range(b.region.count):
        measure(plan, b.region.items[at])
