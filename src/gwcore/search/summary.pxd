from gwcore.instance cimport Instance
from gwcore.kernels.regions cimport Grid, Region, Tally
from gwcore.quadratic cimport Quadratic
from gwcore.search.state cimport Search

cdef enum:
    MOST_TIERS = 8

# The cells of one grid, as clusters. They are made when first needed.
cdef struct Tier:
    int cells
    int layers
    double reach  # from the middle of a cell to its corner
    double deviation  # the largest of any cluster in the curved part
    double* table
    Instance[2] parts  # curved and straight
    double* shapes[2]

cdef struct Pyramid:
    Grid grid  # the finest
    Tier[MOST_TIERS] tiers  # each half as fine as the one before
    int count  # 0 if there is no summary
    Tally tally
    double rounding
    void* memory

cdef bint summarise(
    Search* s, Pyramid* pyramid, const Instance* sample, const double* anchor, double mean_penalty,
    double most_cells,
) noexcept nogil
cdef void free_pyramid(Pyramid* pyramid) noexcept nogil
cdef bint open_tier(const Search* s, Pyramid* pyramid, int index) noexcept nogil
cdef double bound_tier_by_interval(
    Search* s, const Pyramid* pyramid, int index, const Instance* sample, const double* x,
    double sway,
) noexcept nogil
cdef double minorise_tier(
    Search* s, Pyramid* pyramid, int index, const double* x, Region* region, Quadratic* q
) noexcept nogil
