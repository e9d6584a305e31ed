# What the kernels of bounding.pyx read and write. They serve up to three dimensions.

from libc.stdint cimport uint64_t

from gwcore.kernels.types cimport Block, Data, Kernels, Query, Sums

# Where a MINORANT pass leaves its sums in Sums.extra, after the lower triangle of the matrix M.
# For every step δ in the region, F(x + δ) ≥ value − drop + (gradient + tilt)·δ + δᵀMδ/2.
cdef enum:
    DROP = 9
    BULK = 10  # the size of the terms of M, for its rounding
    TILT = 11
    BLUR = 15  # for clusters: how far their sum may be from the points'
    JERK = 14  # if the ball is 0: about the size of the third derivative
    BESIDE = 16  # where the Hessian starts, if it is wanted beside M

# The columns that say how a cluster's points lie around their centroid.
cdef enum:
    VARIANCE = 0
    DEVIATION = 1  # its root
    ANISOTROPY = 2  # at least the greatest variance along a line, less the least
    EXTENT = 3  # no point is further away
    FUZZ = 4  # how far rounding may have moved a variance. That of all directions is not too low.
    STRAY = 5  # for a loss that is not convex: no point's miss is further from the mean miss
    SCATTER = 6  # and at least the variance of the misses, beyond what a stand-in accounts for
    COVARIANCE = 7  # the lower triangle, row by row

# The steps δ from Query.x that a pass must allow for.
cdef struct Region:
    double ball  # ‖δ‖₂ is at most this. With 0, M is the Hessian.
    double half  # the same for ‖δ‖∞
    double sway  # and for the change in any distance
    double floor  # a concave kink nearer than this costs a constant, not curvature; ≤ ball
    uint64_t* kinked  # if set: a point with a kink near x gets its bit here, and is left out
    double nearness  # how near, as a share of the region
    const double* shapes  # if set: the rows are clusters, with these columns
    bint share_radius  # the points of a cluster all have its radius
    bint with_hessian
    const Kernels* kernels

# Cells that add up moments. Outer cells also take the points beyond them.
cdef struct Grid:
    double[3] centre  # moments are about it
    double[3] side  # of a cell
    int cells  # along each coordinate
    int layers  # by the miss at Query.x: an even number, or 1
    double layer_range  # the miss at which the layers end
    bint separated  # each cell has a curved and a straight part: see summary.pyx
    bint squares  # the curved part is Σ w·d², which the tally holds in place of the cells
    double radius  # the one that separated terms share
    double spread  # of the radii
    int width  # doubles in a cell

# What adding the moments finds besides.
cdef struct Tally:
    double constant  # that separating leaves
    double mass  # for Grid.squares: Σ w and Σ w·z. The constant then includes Σ w·‖z‖².
    double[3] moment
    double[3] low  # the points' box, about the centre
    double[3] high

cdef enum:
    MOST_KINKS = 8
    SUM_COUNT = 11

# The sums over a geodesic disc, each times e^(−shift).
cdef enum:
    AT_CENTRE  # F there
    CONSTANT
    NORTH  # the slope
    EAST
    NORTH_NORTH  # the matrix
    NORTH_EAST
    EAST_EAST
    PULL  # Σ |q|
    LEVERAGE  # Σ |q|·(d + |r|)
    STIFFNESS  # Σ |m|
    SIZE  # of the matrix's terms

# Points whose goal circles cross the disc. For these, w·|t| ≥ q·t with any |q| ≤ w.
cdef struct Kinks:
    int count
    double[MOST_KINKS] weight
    double[MOST_KINKS] distance
    double[MOST_KINKS] miss
    double[2][MOST_KINKS] direction
    double[MOST_KINKS] slope

cdef struct Disc:
    double rho
    double polar
    double shift
    double[SUM_COUNT] sums
    Kinks kinks

cdef struct Bounding:
    void (*minorise)(const Data*, const Query*, Py_ssize_t start, Py_ssize_t stop,
                     double* scratch, Sums*) noexcept nogil
    void (*add_moments)(const Data*, const Query*, const Grid*, Py_ssize_t start, Py_ssize_t stop,
                        double* scratch, double* table, Tally*) noexcept nogil
    void (*add_to_disc)(Disc*, const Block*, const Query*) noexcept nogil


cdef inline Region region_of(double ball, double half, double sway, double floor) noexcept nogil:
    return Region(ball, half, sway, floor, NULL, 1, NULL, False, False, NULL)


cdef inline double least_floor() noexcept nogil:
    return 1e-100


cdef inline int moment_count(Py_ssize_t d) noexcept nogil:
    """Return how many there are of Σ m, Σ m·z and the lower triangle of Σ m·z·zᵀ."""
    return (d + 1) * (d + 2) // 2


cdef inline int cell_width(Py_ssize_t d, bint two_parts) noexcept nogil:
    return ((2 * moment_count(d) if two_parts else moment_count(d) + 2) + 3) & -4
