"""Moves one facility to the best place for its points, with the single-facility solver."""

from libc.math cimport INFINITY, fabs

from gwcore.instance cimport Model, free_instance, pack
from gwcore.kernels.types cimport BARE_GRADIENT, MAX, Source
from gwcore.local.kinks cimport minimise
from gwcore.local.state cimport open_descent
from gwcore.memory cimport allocate, carve, release
from gwcore.objective cimport Sample, evaluate, log_value, open_objective
from gwcore.options cimport NEWTON, Options, default_options
from gwcore.outcome cimport Outcome
from gwcore.search.state cimport MOST_ALTERNATIVES
from gwcore.several.cuts cimport Cuts, cut, open_cuts, slope_of_norm
from gwcore.several.demand cimport FLAT, distance, has_limits, on_globe, penalty
from gwcore.several.plan cimport Tally, breach, must_halt, place, site_of
from gwcore.several.tables cimport lay_out, list_coverable, list_members, take_spot
from gwcore.solver cimport free_solver, solve
from gwcore.status cimport NO_MEMORY, SOLVED, Status
from gwcore.units cimport times_power_of_two, to_caller, to_working
from gwcore.vectors cimport clamp, copy, fill


cdef bint open_siter(Siter* siter, const Demand* demand) noexcept nogil:
    cdef Py_ssize_t n = demand.n, d = demand.d, axes = demand.axes
    cdef Py_ssize_t room = (MOST_ALTERNATIVES + 8) * d
    if demand.max_distance < INFINITY or demand.model.criterion == MAX:
        room += d * d
    siter.memory = allocate(sizeof(double) * (n * (axes + 2) + 3 * d + room) + sizeof(int) * n)
    cdef double* arena = <double*>siter.memory
    if arena != NULL:
        siter.table, siter.spot = carve(&arena, n * (axes + 2)), carve(&arena, d)
        siter.bounds, siter.room = carve(&arena, 2 * d), carve(&arena, room)
        siter.members = <int*>arena
    return siter.memory != NULL


cdef void free_siter(Siter* siter) noexcept nogil:
    free_instance(&siter.instance)
    free_solver(&siter.solver)
    release(siter.memory)
    siter.memory = NULL


cdef void go_to_centroid(Siter* siter, const Model* model, Py_ssize_t d) noexcept nogil:
    """Sum from the first point, so that neither an offset nor equal points leave any rounding."""
    cdef double* sums = siter.room
    cdef const double* row = siter.table
    cdef double mass = 0
    cdef Py_ssize_t _at, k
    fill(sums, 0, d)
    for _at in range(siter.count):
        mass += row[d + 1]
        for k in range(d):
            sums[k] += row[d + 1] * (row[k] - siter.table[k])
        row += d + 2
    for k in range(d if mass > 0 else 0):
        siter.spot[k] = siter.table[k] + sums[k] / mass
        if model.bounds != NULL:
            siter.spot[k] = clamp(siter.spot[k], model.bounds[2 * k], model.bounds[2 * k + 1])


cdef bint pack_table(Plan* plan, Siter* siter, const Model* model) noexcept nogil:
    """Return whether there is a problem to solve: there is none if the points have no weight."""
    cdef Py_ssize_t d = plan.demand.axes
    cdef Source source = Source(siter.count, d, siter.table, d + 2, 1, siter.table + d, d + 2,
                                siter.table + d + 1, d + 2)
    cdef Status status = pack(&siter.instance, &source, model, False, False, 1, plan.watch)
    plan.work += 100 + siter.count * d
    return check_memory(plan, status != NO_MEMORY) and status == SOLVED


cdef inline bint check_memory(Plan* plan, bint enough) noexcept nogil:
    if not enough:
        plan.halted = plan.out_of_memory = True
    return enough


cdef bint open_solver(Plan* plan, Siter* siter, const Options* options) noexcept nogil:
    cdef Solver* solver = &siter.solver
    return check_memory(plan, open_objective(&solver.objective, &siter.instance, 1, plan.watch)
                        and open_descent(&solver.descent, &solver.objective, options))


cdef inline void charge_passes(Plan* plan, Siter* siter, Py_ssize_t passes) noexcept nogil:
    cdef Py_ssize_t d = plan.demand.axes
    cdef double each = 0.5 * d + 0.1 * d * d
    if plan.demand.model.p != 2 or plan.demand.facts.exponential:
        each *= 2.5
    plan.work += passes * (50 * d + siter.count * each)


cdef void descend_from_spot(Plan* plan, Siter* siter, double reach, Care care) noexcept nogil:
    cdef Options options = default_options()
    options.method = NEWTON
    if care == ROUGH:
        options.tol = 1e-2
    if not open_solver(plan, siter, &options):
        return
    to_working(&siter.instance, siter.spot, siter.room)
    reach = times_power_of_two(reach, -siter.instance.length_exponent)
    minimise(&siter.solver.descent, siter.room,
             clamp(reach, 1e-6 * siter.instance.length, siter.instance.length))
    to_caller(&siter.instance, siter.solver.descent.current.x, siter.spot)
    charge_passes(plan, siter, siter.solver.objective.evaluations)


cdef void solve_from_spot(Plan* plan, Siter* siter, Care care) noexcept nogil:
    cdef Py_ssize_t d = plan.demand.axes
    cdef Options options = default_options()
    cdef Outcome outcome
    options.x0 = siter.spot
    options.max_boxes = 300 if care == ROUGH else 3000
    outcome.x, outcome.gradient = siter.room, siter.room + d
    outcome.alternatives = siter.room + 2 * d
    outcome.covariance, outcome.marks = NULL, NULL
    cdef Status status = solve(&siter.solver, &siter.instance, &options, plan.watch, &outcome)
    if check_memory(plan, status != NO_MEMORY) and status >= 0:
        copy(siter.spot, outcome.x, d)
        charge_passes(plan, siter, 30 + outcome.summary.evaluations + outcome.summary.boxes)


cdef double farthest_from(
    Plan* plan, const Siter* siter, const Demand* flat, const double* x, const double** row
) noexcept nogil:
    cdef double far, most = -1
    cdef Py_ssize_t at, width = flat.d + 2
    for at in range(siter.count):
        far = distance(flat, x, siter.table + at * width)
        if far > most:
            most, row[0] = far, siter.table + at * width
    plan.work += siter.count * flat.d
    return most


cdef double judge(
    Plan* plan, Siter* siter, const Demand* flat, const double* x, double* slope
) noexcept nogil:
    """Return a number that rises with F at x, and write a direction in which it does."""
    cdef Sample* sample = siter.solver.descent.trial
    cdef const double* row
    cdef const double* worst = siter.table
    cdef Py_ssize_t at, k, d = flat.d
    cdef double t, cost, most = -1, miss = 0
    if flat.model.criterion == MAX:
        for at in range(siter.count):
            row = siter.table + at * (d + 2)
            t = distance(flat, x, row) - row[d]
            cost = row[d + 1] * penalty(flat, t, plan.shift)
            if cost > most:
                most, worst, miss = cost, row, t
        slope_of_norm(x, worst, d, flat.model.p, slope)
        for k in range(d if miss < 0 else 0):
            slope[k] = -slope[k]
        plan.work += 40 + 1.5 * siter.count * d
        return most
    to_working(&siter.instance, x, sample.x)
    evaluate(&siter.solver.objective, sample, BARE_GRADIENT)
    copy(slope, sample.sums.gradient, d)
    charge_passes(plan, siter, 1)
    return log_value(&sample.sums)


cdef void search_by_cuts(
    Plan* plan, Siter* siter, const Demand* flat, bint weighty, Care care
) noexcept nogil:
    """Minimise F within max_distance of every point, or failing that the greatest distance."""
    cdef Py_ssize_t k, d = flat.d
    cdef const double* bounds = flat.model.bounds
    cdef const double* row = NULL
    cdef double* slope = siter.room + d
    cdef double far = farthest_from(plan, siter, flat, siter.spot, &row), level, depth
    cdef double least_far = INFINITY, least_level = INFINITY, size = far
    cdef double rounding = 1e-14 * flat.equator if on_globe(plan.demand) else 0
    # A hair inside the limit, so that the plan keeps it however the distances are rounded.
    cdef double limit = flat.max_distance * (1 - 1e-11) - rounding
    for k in range(siter.count):
        size = max(size, far + siter.table[k * (d + 2) + d])
    size *= 2 if flat.model.p <= 2 else 2 * d
    cdef Cuts cuts = open_cuts(siter.room + 2 * d, siter.spot, bounds, d, size,
                               1e-4 if care == ROUGH else 1e-14)
    while not must_halt(plan):
        fill(slope, 0, d)
        depth = 0
        for k in range(0 if bounds == NULL else d):
            level = cuts.centre[k] - clamp(cuts.centre[k], bounds[2 * k], bounds[2 * k + 1])
            if level != 0:
                slope[k], depth = 1 if level > 0 else -1, fabs(level)
                break
        if depth == 0:
            far = farthest_from(plan, siter, flat, cuts.centre, &row) if limit < INFINITY else 0
            if far > limit:
                if far < least_far:
                    least_far = far
                    copy(siter.spot, cuts.centre, d)
                slope_of_norm(cuts.centre, row, d, flat.model.p, slope)
                depth = far - max(limit, least_far)
            else:
                level = judge(plan, siter, flat, cuts.centre, slope) if weighty else 0
                if level < least_level:
                    least_level, least_far = level, 0
                    copy(siter.spot, cuts.centre, d)
        plan.work += 20 + 5 * d * d
        if not cut(&cuts, slope, depth):
            return


cdef inline bint is_worse(const Plan* plan, int j, const Tally* before) noexcept nogil:
    cdef const Tally* now = plan.tallies + j
    if breach(plan, now, j) != breach(plan, before, j):
        return breach(plan, now, j) > breach(plan, before, j)
    return now.cost > before.cost * (1 + 1e-12)


cdef void choose_spot(
    Plan* plan, Siter* siter, const Demand* flat, double reach, Care care
) noexcept nogil:
    cdef Options options = default_options()
    cdef const double* row = NULL
    cdef bint packed = False, worst_only = flat.model.criterion == MAX
    # In few dimensions, a rough answer costs the ellipsoid method less than a proof costs `solve`.
    cdef bint by_cuts = worst_only and care == ROUGH and flat.d <= 3
    if flat.facts.quadratic and flat.model.p == 2 and flat.no_radii and not worst_only:
        go_to_centroid(siter, &flat.model, flat.d)
    elif not by_cuts and pack_table(plan, siter, &flat.model):
        packed = True
        if care == GLOBAL or worst_only or not flat.facts.smooth:
            solve_from_spot(plan, siter, care)
        else:
            descend_from_spot(plan, siter, reach, care)
    if by_cuts or flat.max_distance < INFINITY and (
        farthest_from(plan, siter, flat, siter.spot, &row) > flat.max_distance
    ):
        packed = not worst_only and (packed or pack_table(plan, siter, &flat.model))
        search_by_cuts(plan, siter, flat,
                       worst_only or packed and open_solver(plan, siter, &options), care)


cdef void relocate(Plan* plan, Siter* siter, int j, Care care) noexcept nogil:
    cdef const Demand* demand = plan.demand
    cdef Demand flat = demand[0]
    cdef Tally before = plan.tallies[j]
    cdef bint for_its_own = demand.facts.smooth or has_limits(demand)
    if j < demand.fixed or plan.first[j] < 0:
        return
    if for_its_own:
        list_members(plan, siter, j)
    else:
        list_coverable(plan, siter, j, demand.model.scale * (1 if care == ROUGH else 2))
    lay_out(plan, siter, j, &flat.model)
    if on_globe(demand):
        flat.d, flat.metric = 2, FLAT
    choose_spot(plan, siter, &flat, 0.5 * before.farthest, care)
    if plan.out_of_memory or plan.watch.halted:
        return
    copy(siter.room, site_of(plan, j), demand.d)
    take_spot(plan, siter, j)
    if for_its_own and is_worse(plan, j, &before):
        place(plan, j, siter.room)
