# Where the facilities stand and whom they serve, with a journal that can undo a trial.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from gwcore.kernels.types cimport MAX
from gwcore.search.random cimport uniform
from gwcore.several.demand cimport Demand
from gwcore.several.ranking cimport Entry
from gwcore.threads cimport Watch

# What the points of one facility add up to.
cdef struct Tally:
    double cost  # their part of F, times e^(−shift)
    double load
    double farthest
    double reach  # a facility farther than this from theirs can win none of them

# A set of small integers.
cdef struct Roster:
    int* items
    char* holds
    Py_ssize_t count

# How good a plan is: first by its breach of the limits, and then by ln F.
cdef struct Grade:
    double breach
    double level

cdef struct Plan:
    const Demand* demand
    Py_ssize_t count  # the facilities placed so far
    int closed  # one that takes no points for now, or −1
    double* x
    Tally* tallies
    int* owner
    int* first  # each facility's points form a list, which −1 ends
    int* following
    int* preceding
    Roster stale  # facilities whose points have changed
    Roster moved  # facilities whose points, and whose neighbours', may be better off elsewhere
    Roster marked
    Entry* near  # room for k
    double* room  # for the sieve

    Roster touched  # the journal
    double* saved_x
    Tally* saved_tallies
    Roster shifted
    int* saved_owner

    double shift
    double unit  # for criterion="max": about F
    int squarings
    double fine  # the merit of a breach of 1

    uint64_t random
    double work  # in units of 1 to 3 ns
    double next_look
    double deadline
    Watch* watch
    bint halted
    bint out_of_memory
    void* memory

cdef bint open_plan(
    Plan* plan, const Demand* demand, uint64_t seed, double deadline, Watch* watch
) noexcept nogil
cdef bint must_halt(Plan* plan) noexcept nogil
cdef void adopt(Plan* plan, const double* x, const int* owner) noexcept nogil
cdef void measure(Plan* plan, int j) noexcept nogil
cdef void place(Plan* plan, int j, const double* x) noexcept nogil
cdef bint decides(const Plan* plan, int i, int j) noexcept nogil
cdef void transfer(Plan* plan, int i, int j) noexcept nogil
cdef void close_facility(Plan* plan, int j) noexcept nogil
cdef void reallocate(Plan* plan) noexcept nogil
cdef void commit(Plan* plan) noexcept nogil
cdef void undo(Plan* plan) noexcept nogil
cdef double total_cost(const Plan* plan) noexcept nogil
cdef Grade grade(const Plan* plan) noexcept nogil
cdef void calibrate(Plan* plan) noexcept nogil


cdef inline void enrol(Roster* roster, int item) noexcept nogil:
    if not roster.holds[item]:
        roster.holds[item], roster.items[roster.count] = True, item
        roster.count += 1


cdef inline void dismiss(Roster* roster) noexcept nogil:
    while roster.count > 0:
        roster.count -= 1
        roster.holds[roster.items[roster.count]] = False


cdef inline double* site_of(const Plan* plan, Py_ssize_t j) noexcept nogil:
    return plan.x + j * plan.demand.d


cdef inline int pick(Plan* plan, Py_ssize_t count) noexcept nogil:
    return <int>(uniform(&plan.random) * count)


cdef inline double overload(const Demand* demand, Py_ssize_t j, double load) noexcept nogil:
    """Allow for rounding in the sum of the weights."""
    return 0 if load <= demand.capacity[j] * (1 + 1e-13) else load - demand.capacity[j]


cdef inline double breach(const Plan* plan, const Tally* tally, Py_ssize_t j) noexcept nogil:
    """Return by what share a facility breaks the limits."""
    cdef const Demand* demand = plan.demand
    cdef double share = 0
    if tally.farthest > demand.max_distance * (1 + 1e-13):
        share = tally.farthest / demand.max_distance - 1
    if demand.capacity != NULL:
        share += overload(demand, j, tally.load) / demand.mean_load
    return share


cdef inline double worth(const Plan* plan, double cost) noexcept nogil:
    """A max is flat in all facilities but one, so the search lowers a sum of high powers."""
    cdef int _i
    if plan.demand.model.criterion != MAX:
        return cost
    cost = min(cost / plan.unit, 16.0)
    for _i in range(plan.squarings):
        cost *= cost
    return cost


cdef inline double merit(const Plan* plan, const Tally* tally, Py_ssize_t j) noexcept nogil:
    return worth(plan, tally.cost) + plan.fine * breach(plan, tally, j)


cdef inline double merit_of(const Plan* plan, Py_ssize_t j) noexcept nogil:
    return merit(plan, plan.tallies + j, j)


cdef inline double typical_merit(const Plan* plan) noexcept nogil:
    """Return about one facility's share, the scale of temperatures and fines."""
    return 2 if plan.demand.model.criterion == MAX else plan.unit / plan.count


cdef inline double rise(const Plan* plan) noexcept nogil:
    """Return the change in merit since the last commit."""
    cdef double change = 0
    cdef Py_ssize_t at, j
    for at in range(plan.touched.count):
        j = plan.touched.items[at]
        change += merit_of(plan, j) - merit(plan, plan.saved_tallies + j, j)
    return change


cdef inline bint beats(Grade first, Grade second, double margin) noexcept nogil:
    if first.breach != second.breach:
        return first.breach < second.breach * (1 - margin)
    return first.level < second.level - margin


cdef inline bint is_perfect(Grade mark) noexcept nogil:
    return mark.breach == 0 and mark.level == -INFINITY
