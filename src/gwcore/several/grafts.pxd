# Two good plans differ in separate patches, and each is better in some. A graft takes one over.

from libc.math cimport INFINITY

from gwcore.several.demand cimport distance
from gwcore.several.moves cimport (
    Chain, allocate_points, keep_if_best, return_to_best, settle, widen_region,
)
from gwcore.several.plan cimport (
    Plan, dismiss, enrol, must_halt, place, rise, site_of, typical_merit, undo,
)
from gwcore.several.ranking cimport sort
from gwcore.several.siting cimport ROUGH

cdef enum:
    LARGEST_GRAFT = 40  # facilities


cdef inline Py_ssize_t list_differences(Chain* chain, const Plan* donor) noexcept nogil:
    """Put in chain.ranks the facilities without a twin: j for its own, and ~j for the donor's."""
    cdef Plan* plan = &chain.plan
    cdef Py_ssize_t count = 0
    cdef int j, twin
    cdef double apart
    for j in range(plan.demand.fixed, plan.count):
        # A twin would serve the same points, so there is only one to ask.
        twin = donor.owner[plan.first[j]] if plan.first[j] >= 0 else j
        apart = distance(plan.demand, site_of(plan, j), site_of(donor, twin))
        if (twin >= plan.demand.fixed and not plan.marked.holds[twin]
                and apart <= 0.01 * plan.tallies[j].farthest):
            enrol(&plan.marked, twin)
        else:
            chain.ranks[count].item = j
            count += 1
    for j in range(plan.demand.fixed, plan.count):
        if not plan.marked.holds[j]:
            chain.ranks[count].item = ~j
            count += 1
    dismiss(&plan.marked)
    plan.work += 10 * plan.count
    return count


cdef inline bint rank_around(
    Chain* chain, const Plan* donor, int j, Py_ssize_t count
) noexcept nogil:
    """Sort the differences by their distance from j. Return whether it is one of them."""
    cdef Plan* plan = &chain.plan
    cdef bint differs = False
    cdef Py_ssize_t at
    cdef int item
    for at in range(count):
        item = chain.ranks[at].item
        differs |= item == j
        chain.ranks[at].key = distance(plan.demand, site_of(plan, j),
                                       site_of(plan, item) if item >= 0 else site_of(donor, ~item))
    if differs:
        sort(chain.ranks, count)
    plan.work += count * (40 if differs else 2)
    return differs


cdef inline bint try_graft(Chain* chain, const Plan* donor, Py_ssize_t count) noexcept nogil:
    """Replace the chain's facilities among the first `count` ranks by the donor's."""
    cdef Plan* plan = &chain.plan
    cdef Py_ssize_t at, given = 0
    cdef int j
    dismiss(&chain.balancer.region)
    for at in range(count):
        j = chain.ranks[at].item
        if j >= 0:
            while chain.ranks[given].item >= 0:
                given += 1
            widen_region(chain, site_of(plan, j))
            place(plan, j, site_of(donor, ~chain.ranks[given].item))
            enrol(&plan.stale, j)
            given += 1
    allocate_points(chain, True, ROUGH)
    settle(chain, ROUGH, 30, 0, INFINITY)
    if rise(plan) < -1e-7 * typical_merit(plan):
        keep_if_best(chain)
        return True
    undo(plan)
    return False


cdef inline void graft(Chain* chain, const Plan* donor, double work) noexcept nogil:
    """Try the donor's layout in each ball where the plans have equally many facilities."""
    cdef Plan* plan = &chain.plan
    cdef Py_ssize_t at, count = 0, surplus, tried
    cdef double last_work = plan.work + work
    cdef bint changed = True
    cdef int j
    for j in range(plan.demand.fixed, plan.count):
        if plan.work > last_work or must_halt(plan):
            break
        if changed:
            count, changed = list_differences(chain, donor), False
        if not rank_around(chain, donor, j, count):
            continue
        surplus = tried = 0
        for at in range(min(count, <Py_ssize_t>(2 * LARGEST_GRAFT))):
            surplus += 1 if chain.ranks[at].item >= 0 else -1
            if surplus == 0 and at >= 1.3 * tried:
                changed, tried = try_graft(chain, donor, at + 1), at
                if changed:
                    break
    return_to_best(chain)
