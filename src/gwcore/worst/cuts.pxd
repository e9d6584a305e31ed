from gwcore.instance cimport Instance
from gwcore.kernels.types cimport Loss
from gwcore.objective cimport Objective
from gwcore.worst.subsets cimport Subset
from gwcore.worst.sweeps cimport Gauge

# What is known of one point of the working set. Pairs are by side.
cdef struct Goal:
    double distance
    double residual  # d − r
    double share  # its multipliers, less those from inside
    double[2] allowed  # ρ, the size of the miss at which its term reaches the level
    double[2] give  # κ = dρ/d(level)
    double[8] corners  # its residuals at a box's corners

# One side of one goal, as a linear function of the step: ±t ≥ miss + row·step.
cdef struct Cut:
    Py_ssize_t goal
    int side
    int age  # in steps since it was made or last had a share
    double miss
    double size  # of the numbers that it came from, which scales its rounding
    double share

# A working set of goals, and a linear model of their worst miss. Zero it once.
# A step has d + 2 parts: the place, the offset, and the change in the worst miss.
cdef struct Cuts:
    Gauge gauge
    const Instance* instance
    Py_ssize_t d
    double rounding
    double blur  # the rounding of a distance that its size does not show
    bint out_of_memory
    Subset subset
    Goal* goals
    double* directions  # u, a row for each goal
    double level  # to which `allowed` belongs
    Py_ssize_t levelled  # the goals that have it
    Py_ssize_t count
    Cut* cuts
    double* rows
    double* low  # of the step
    double* high
    double* ease  # 1/√curvature
    double* step
    double* work  # five rows of d + 2, which no call keeps but the last: a descent's start
    double* solver
    Py_ssize_t goal_room, direction_room, cut_room, row_room, solver_room

cdef bint open_cuts(Cuts* m, Objective* objective, Loss loss, double rounding) noexcept nogil
cdef void free_cuts(Cuts* m) noexcept nogil
cdef void empty_goals(Cuts* m, bint weighted) noexcept nogil
cdef bint reserve_goals(Cuts* m, Py_ssize_t more) noexcept nogil
cdef void aim(Gauge* gauge, const double* x) noexcept nogil
cdef void read_goals(Cuts* m, const double* x, double* curvatures) noexcept nogil
cdef void set_level(Cuts* m, double level) noexcept nogil
cdef double* add_cut(Cuts* m, Py_ssize_t goal, int side, double offset) noexcept nogil
cdef void shift_cut(Cuts* m, Py_ssize_t j, const double* step, double amount) noexcept nogil
cdef void solve_cuts(Cuts* m, double give, double caution) noexcept nogil
cdef double level_by_shares(Cuts* m) noexcept nogil
cdef double least_level_within(Cuts* m) noexcept nogil


cdef inline double* row_of(const Cuts* m, Py_ssize_t j) noexcept nogil:
    return m.rows + j * (m.d + 2)


cdef inline double allowed_by(const Cuts* m, const Cut* cut) noexcept nogil:
    return m.goals[cut.goal].allowed[cut.side]


cdef inline double give_of(const Cuts* m, const Cut* cut) noexcept nogil:
    return m.goals[cut.goal].give[cut.side]
