"""The search for several facilities.

In each round, scouts anneal plans of their own. The elite plan then takes over each part of theirs
that improves it. Large inputs are searched as a summary first. All effort is counted in work.
"""

from libc.math cimport INFINITY, fabs, log
from libc.string cimport memset

from gwcore.kernels.types cimport MAX
from gwcore.memory cimport allocate, release
from gwcore.search.random cimport uniform
from gwcore.several.demand cimport GEODESIC, distance, has_limits, on_globe, row_of
from gwcore.several.grafts cimport graft
from gwcore.several.moves cimport (
    allocate_points, free_chain, keep_if_best, open_chain, perturb, return_to_best,
    seed_facilities, settle, take_in_all,
)
from gwcore.several.plan cimport (
    Grade, Plan, adopt, beats, calibrate, enrol, grade, is_perfect, must_halt, rise, site_of,
    typical_merit, undo,
)
from gwcore.several.ranking cimport Entry
from gwcore.several.siting cimport FINE, GLOBAL, ROUGH, Care
from gwcore.several.summary cimport Cell, divide, merge
from gwcore.status cimport INTERRUPTED, NO_MEMORY, SOLVED
from gwcore.threads cimport run_tasks, seconds_now
from gwcore.vectors cimport max_norm

# These were tuned on TSPLIB's p654, u1060 and pcb3038.
cdef double EFFORT = 8e8  # for up to 100 facilities
cdef double HEAT = 0.02  # the first temperature, in one facility's share of F
# The search ends once the elite has been matched this often, or unbeaten for this many rounds.
cdef int CONFIRMATIONS = 10, PATIENCE = 6


cdef inline void forget_best(Chain* chain) noexcept nogil:
    chain.best = Grade(INFINITY, INFINITY)


cdef inline bint has_plan(const Chain* chain) noexcept nogil:
    return chain.best.breach < INFINITY


cdef inline double tie(const Chain* chain) noexcept nogil:
    """Return the relative difference that rough descents cannot see. On a kink it is larger."""
    cdef const Demand* demand = chain.plan.demand
    if demand.model.criterion == MAX:
        return 3e-4
    return 3e-5 if demand.goals or demand.max_distance < INFINITY else 1e-6


cdef void adjust_fine(Plan* plan) noexcept nogil:
    """Hover at the edge of the limits, where the best plans are."""
    plan.fine *= 1.3 if grade(plan).breach > 0 else 0.9
    plan.fine = min(max(plan.fine, 0.3 * typical_merit(plan)), 1e6 * typical_merit(plan))


cdef void anneal(Chain* chain, Py_ssize_t trials, double work, double heat) noexcept nogil:
    """Cool from `heat` until the trials or the work run out, and end at the best plan."""
    cdef Plan* plan = &chain.plan
    cdef double began = plan.work, done = 0, allowed
    cdef Py_ssize_t trial = 0
    while done < 1 and not must_halt(plan) and not is_perfect(chain.best):
        allowed = heat * (1 - done) * (1 - done) * typical_merit(plan)
        allowed *= -log(1 - uniform(&plan.random))
        plan.squarings = <int>(3 + 3 * done)
        perturb(chain, allowed)
        if rise(plan) < allowed or has_limits(plan.demand) and beats(grade(plan), chain.best, 0):
            keep_if_best(chain)
        else:
            undo(plan)
        trial += 1
        if trial % 16 == 0 and has_limits(plan.demand):
            adjust_fine(plan)
        done = max(<double>trial / trials, (plan.work - began) / work)
    if not has_plan(chain):
        keep_if_best(chain)
    return_to_best(chain)


cdef void start(Chain* chain, double work) noexcept nogil:
    seed_facilities(chain)
    take_in_all(chain)
    allocate_points(chain, True, ROUGH)
    settle(chain, ROUGH, 50, INFINITY, chain.plan.work + work)
    keep_if_best(chain)


cdef void scout(void* context, Py_ssize_t index, int _worker) noexcept nogil:
    cdef Locator* locator = <Locator*>context
    cdef Chain* chain = &locator.scouts[index]
    forget_best(chain)
    if seconds_now() >= chain.plan.deadline:
        chain.plan.halted = True
        return
    if chain.plan.count == 0:
        start(chain, locator.round_work)
    anneal(chain, locator.round_trials, locator.round_work, HEAT)


cdef void learn_from(Chain* elite, Chain* other, double work) noexcept nogil:
    """Graft the worse of the two plans on to the better, which the elite keeps."""
    cdef bint outdone = beats(other.best, elite.best, 0)
    graft(other if outdone else elite, &elite.plan if outdone else &other.plan, work)
    if outdone:
        adopt(&elite.plan, other.best_x, other.best_owner)
        keep_if_best(elite)


cdef bint keep_if_no_worse(Chain* chain) noexcept nogil:
    """Commit or undo, and return whether the plan gained."""
    cdef Grade mark = grade(&chain.plan)
    cdef bint gained = beats(mark, chain.best, 1e-13)
    if beats(chain.best, mark, 1e-13):
        undo(&chain.plan)
    else:
        calibrate(&chain.plan)
        chain.best = grade(&chain.plan)
    return gained


cdef void polish(Chain* chain, Care care, double work) noexcept nogil:
    """Settle the whole plan to full precision."""
    cdef Plan* plan = &chain.plan
    cdef const Demand* demand = plan.demand
    cdef double last_work = plan.work + work
    cdef bint gained = True
    cdef int j
    while gained and plan.work < last_work and not must_halt(plan):
        gained = False
        if demand.goals and not demand.by_penalty:  # a point that changes sides can raise F
            for j in range(demand.fixed, demand.k):
                enrol(&plan.stale, j)
                settle(chain, care, 1, INFINITY, last_work)
                gained |= keep_if_no_worse(chain)
            continue
        take_in_all(chain)
        settle(chain, care, 1000, INFINITY, last_work)
        gained = keep_if_no_worse(chain)
        if demand.capacity != NULL and plan.work < last_work:
            take_in_all(chain)
            allocate_points(chain, True, FINE)
            settle(chain, care, 1000, INFINITY, last_work)
            gained |= keep_if_no_worse(chain)
    forget_best(chain)
    keep_if_best(chain)


cdef bint fits_exactly(const Plan* plan) noexcept nogil:
    """Return whether the limits hold and every miss is within the descent's tolerance."""
    cdef const Demand* demand = plan.demand
    cdef const double* row
    cdef Py_ssize_t i, d = demand.d
    cdef double miss
    for i in range(demand.n):
        row = row_of(demand, i)
        miss = distance(demand, row, site_of(plan, plan.owner[i])) - row[d]
        if row[d + 1] > 0 and fabs(miss) > 1e-8 * fabs(row[d]) + 1e-15 * max_norm(row, d):
            return False
    return grade(plan).breach == 0


cdef int hear_scouts(Locator* locator, int confirmations) noexcept nogil:
    """Return how often the elite has been matched since it last improved."""
    cdef Chain* elite = &locator.elite
    cdef Chain* chain
    cdef Grade before
    cdef bint matched
    cdef int index
    locator.spent = 0
    for index in range(SCOUTS):
        chain, before = &locator.scouts[index], elite.best
        if has_plan(chain):
            matched = not beats(before, chain.best, tie(elite))
            learn_from(elite, chain, 0.5 * locator.round_work)
            if beats(elite.best, before, tie(elite)):
                confirmations = 0
            elif matched:
                confirmations += 1
                chain.plan.count = 0  # it has nothing more to teach, so it starts again
        elite.plan.halted |= chain.plan.halted
        elite.plan.out_of_memory |= chain.plan.out_of_memory
        locator.spent += chain.plan.work
    if elite.plan.demand.goals:  # rough descents stop well short of an exact fit
        polish(elite, FINE, 0.1 * locator.round_work)
    locator.spent += elite.plan.work
    return confirmations


cdef bint open_next(
    Locator* locator, Chain* chain, const Demand* demand, double deadline
) noexcept nogil:
    cdef uint64_t seed = <uint64_t>(uniform(&locator.seed) * 9007199254740992.0)
    return open_chain(chain, demand, seed, deadline, locator.watch)


cdef bint explore(
    Locator* locator, const Demand* demand, double budget, double deadline
) noexcept nogil:
    """Leave the best plan for this demand in the elite. Return False without memory."""
    cdef Chain* elite = &locator.elite
    cdef int index, confirmations = 0, unbeaten = 0
    cdef Grade before
    if not open_next(locator, elite, demand, deadline):
        return False
    locator.round_trials = 40 + 15 * (demand.k - demand.fixed)
    locator.round_work = budget / (3 * SCOUTS)
    start(elite, locator.round_work)
    if demand.k == demand.fixed:
        return not elite.plan.out_of_memory
    for index in range(SCOUTS):
        if not open_next(locator, &locator.scouts[index], demand, deadline):
            return False
    while confirmations < CONFIRMATIONS and unbeaten < PATIENCE and locator.spent < 0.9 * budget:
        if must_halt(&elite.plan) or is_perfect(elite.best) or fits_exactly(&elite.plan):
            break
        before = elite.best
        locator.round_work = min(locator.round_work, (budget - locator.spent) / SCOUTS)
        run_tasks(scout, locator, SCOUTS, locator.workers, locator.watch)
        confirmations = hear_scouts(locator, confirmations)
        unbeaten = 0 if beats(elite.best, before, tie(elite)) else unbeaten + 1
        locator.round_trials += locator.round_trials // 2
    for index in range(SCOUTS):
        free_chain(&locator.scouts[index])
    return not elite.plan.out_of_memory


cdef bint explore_summary(Locator* locator, Py_ssize_t most) noexcept nogil:
    """Search a summary, and hand its best plan to an elite on the whole demand."""
    cdef Demand* demand = &locator.demand
    cdef Demand coarse = demand[0]
    cdef Py_ssize_t at, i, width = demand.d + 2
    cdef Chain* elite = &locator.elite
    coarse.rows = <double*>allocate(
        most * (sizeof(double) * (width + 1) + sizeof(Cell) + sizeof(Entry)))
    if coarse.rows == NULL:
        return False
    cdef Cell* cells = <Cell*>(coarse.rows + most * (width + 1))
    coarse.n = divide(demand, locator.order, cells, <Entry*>(cells + most), most, locator.watch)
    coarse.equal_weights = False
    for at in range(coarse.n):
        merge(demand, cells + at, coarse.rows + at * width)
    if demand.capacity != NULL:  # whole cells are clumsier than points, so they get some slack
        coarse.capacity = coarse.rows + most * width
        for at in range(demand.k):
            coarse.capacity[at] = demand.capacity[at] + demand.mean_load * demand.k / coarse.n
    cdef bint enough = explore(locator, &coarse, 0.6 * locator.budget,
                               locator.deadline - 0.4 * min(locator.time_limit, 1e300))
    cdef Chain found = elite[0]
    memset(elite, 0, sizeof(Chain))
    locator.timed_out = found.plan.halted
    enough = enough and open_next(locator, elite, demand, locator.deadline)
    if enough:
        for at in range(coarse.n):
            for i in range(cells[at].start, cells[at].stop):
                elite.plan.owner[i] = found.best_owner[at]
        elite.plan.count, elite.plan.work = demand.k, locator.spent
        adopt(&elite.plan, found.best_x, elite.plan.owner)
        take_in_all(elite)
        allocate_points(elite, True, FINE)
        keep_if_best(elite)
    free_chain(&found)
    release(coarse.rows)
    return enough


cdef void measure_exactly(Locator* locator) noexcept nogil:
    cdef Chain* elite = &locator.elite
    locator.demand.metric = GEODESIC
    adopt(&elite.plan, elite.plan.x, elite.plan.owner)
    take_in_all(elite)
    allocate_points(elite, False, FINE)
    forget_best(elite)
    keep_if_best(elite)


cdef void finish(Locator* locator) noexcept nogil:
    cdef Demand* demand = &locator.demand
    cdef double work = 0.1 * locator.budget + 100.0 * demand.n
    polish(&locator.elite, FINE, work)
    if demand.goals or not demand.facts.convex:
        polish(&locator.elite, GLOBAL, work)
    if on_globe(demand):
        measure_exactly(locator)
        polish(&locator.elite, FINE, 4 * work)


cdef Status locate(Locator* locator) noexcept nogil:
    cdef Demand* demand = &locator.demand
    cdef Chain* elite = &locator.elite
    cdef Py_ssize_t i, new = demand.k - demand.fixed, cells = max(<Py_ssize_t>5000, 100 * demand.k)
    if demand.capacity != NULL:  # a trial there visits many more points
        cells = max(<Py_ssize_t>2000, 50 * demand.k)
    locator.deadline = seconds_now() + locator.time_limit
    locator.budget = EFFORT * max(1.0, new / 100.0) ** 0.6
    if has_limits(demand) or demand.model.criterion == MAX:  # their trials cost more
        locator.budget *= 2
    locator.order = <int*>allocate(sizeof(int) * demand.n)
    if locator.order == NULL:
        return NO_MEMORY
    for i in range(demand.n):
        locator.order[i] = i
    if demand.n <= 2 * cells or new == 0:
        if not explore(locator, demand, locator.budget, locator.deadline):
            return NO_MEMORY
    else:
        if not explore_summary(locator, cells):
            return NO_MEMORY
        polish(elite, FINE, 0.2 * locator.budget + 300.0 * demand.n)
        if elite.plan.work < locator.budget:
            anneal(elite, 100 * demand.k, min(locator.budget - elite.plan.work, locator.spent), 0)
    finish(locator)
    locator.spent = max(locator.spent, elite.plan.work)
    locator.timed_out |= elite.plan.halted
    if locator.watch.halted:
        return INTERRUPTED
    return NO_MEMORY if elite.plan.out_of_memory else SOLVED


cdef void free_locator(Locator* locator) noexcept nogil:
    cdef int index
    free_chain(&locator.elite)
    for index in range(SCOUTS):
        free_chain(&locator.scouts[index])
    release(locator.order)
    release(locator.demand.rows)
