from gwcore.instance cimport Instance, has_free_offset
from gwcore.kernels.types cimport (
    BLOCK, MAX, MOST_BORROWED, PADDING, Block, Data, Loss, Query, Wanted,
)
from gwcore.objective cimport Objective, Sample

cdef enum:
    OUTSIDE = 0  # the sides from which a goal is missed: t > 0
    INSIDE = 1  # t < 0
    STAGE = (MOST_BORROWED + 2) * BLOCK + PADDING

# How misses are measured and penalised. Levels are logarithms of w·E.
cdef struct Gauge:
    Objective* objective
    Query query  # its x is where the misses are measured
    const double* earlier  # NULL, or for a sweep of one side: a residual for each block
    double worth_a_look  # a block whose earlier residual is below this is passed over
    int sides  # 1 if no goal can be missed from inside, else 2

# A point whose miss may be the worst on its side.
cdef struct Suspect:
    Py_ssize_t index  # in the data that was swept; −1 for none
    double residual  # d − r, without the free offset
    double rank  # comparable within one side of one sweep

cdef Gauge gauge_of(Objective* objective, Loss loss) noexcept nogil
cdef double level_of_miss(const Gauge* gauge, double miss, double* give) noexcept nogil
cdef double miss_at_level(
    const Gauge* gauge, double level, double sign, double guess, double* give
) noexcept nogil
cdef void sweep(
    const Gauge* gauge, const Data* data, double offset, Suspect* worst, Suspect* suspects,
    Py_ssize_t depth,
) noexcept nogil
cdef double worse_side(
    const Gauge* gauge, const Data* data, const Suspect* pair, double offset, Suspect* worst
) noexcept nogil
cdef double find_worst(
    const Gauge* gauge, const Data* data, double* offset, Suspect* worst
) noexcept nogil
cdef void describe_worst(
    const Gauge* gauge, const Data* data, Py_ssize_t index, double offset, Sample* sample,
    Wanted wanted,
) noexcept nogil
cdef void evaluate_worst(Objective* objective, Sample* sample, Wanted wanted) noexcept nogil


cdef inline bint is_ruled_by_worst(const Instance* instance) noexcept nogil:
    """Return whether F is neither a plain sum, nor one whose slopes lead to the best offset."""
    return instance.criterion == MAX or has_free_offset(instance) and not instance.facts.smooth


cdef inline double sign_of(int side) noexcept nogil:
    return 1 - 2 * side


cdef inline void measure_block(
    const Gauge* gauge, const Data* data, Py_ssize_t start, bint derivatives, double* scratch,
    double* stage, Block* block,
) noexcept nogil:
    """Find the distances of one block. `stage` has STAGE doubles, unless no rows are borrowed."""
    stage += (-(<Py_ssize_t>stage) // <Py_ssize_t>sizeof(double)) & (PADDING - 1)
    gauge.objective.kernels.distances(data, &gauge.query, start, derivatives, scratch, stage, block)


cdef inline double direction_of(const Block* block, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    return block.direction[k * block.pitch + i] if block.distance[i] > 0 else 0
