# What the kernels read and write. Nothing here depends on the instruction set.

cdef enum:
    BLOCK = 256  # points handled at once: every buffer of a block stays in the L1 cache
    PADDING = 8  # the most lanes of any variant
    BLOCK_BUFFERS = 8  # a block's scratch is BLOCK_BUFFERS · BLOCK + 2 d · pitch doubles
    MOST_BORROWED = 3  # dimensions for which a pass can read the caller's arrays in place
    LEAST_EXTRA = 25  # Sums.extra holds at least this many doubles
    MANY_DIMENSIONS = 64  # above this, memory and time that grow with d are saved where possible
    ROW_GROUP = 4  # long rows handled at once
    STRETCH = 1024  # coordinates of a long row summed apart, which keeps rounding small
    MOST_PAIRED = 30  # long rows whose inner products one pass can take; a multiple of 3

# In the order of LOSSES in gwfast._names.
cdef enum Loss:
    LINEX
    SQUARED
    ABSOLUTE
    HUBER
    CAUCHY
    HAMMING
    LOSS_COUNT
    LINEAR  # only in a Query: ABSOLUTE where no residual can be negative

# What a loss says of itself, in losses.pxd.
cdef struct Facts:
    bint convex
    bint kinked  # at t = 0
    bint smooth  # elsewhere: its slopes lead a descent
    bint exponential  # it has `a` and `b`, and grows as e^(a·t)
    bint quadratic  # E = t²
    bint scaled  # it has `scale`
    int degree  # E is a length to this power. Unless exponential, that root is no steeper than t.
    int tail  # far out, E grows at least as |t| to this power
    double steepest  # E′ is never above this
    Loss outside  # what a Query may use where no residual can be negative
    double largest_miss  # no larger |t| has E within the penalty that was asked about

cdef enum Space:
    PLANE  # of any dimension, under an Lp norm
    ELLIPSOID  # WGS84. A place is (latitude, longitude) in degrees.
    SLANT  # straight lines between places with a height in metres

cdef enum Criterion:
    SUM
    MAX

# What a pass adds up besides the value, with q = w·E′ and u = ∇d.
cdef enum Wanted:
    VALUE
    BARE_GRADIENT  # may leave out pull, push, leverage and spring
    GRADIENT
    APEX  # gradient, and extra[0] = Σ q over the points that coincide with x
    CORNERS  # gradient of the terms with q > 0, and extra[c] = Σ min(q, 0)·(d(corner c) − d(x))
    MINORANT  # a quadratic below F over Query.region: see regions.pxd
    HESSIAN  # gradient, and the lower triangle of the Hessian
    GAUSS_NEWTON_METRIC  # gradient, and the lower triangle of 2·JᵀJ for residuals √(w·E)
    WEISZFELD_METRIC  # gradient, and extra[k] = Σ |q|·uₖ/(xₖ − Aₖ)

# Rows of points in any layout. Steps count doubles; a step of 0 repeats one value.
cdef struct Source:
    Py_ssize_t n
    Py_ssize_t d
    const double* points
    Py_ssize_t row_step
    Py_ssize_t column_step
    const double* radii
    Py_ssize_t radius_step
    const double* weights
    Py_ssize_t weight_step

# Columns padded to a multiple of PADDING with weightless copies of a real point.
cdef struct Data:
    Py_ssize_t n
    Py_ssize_t d
    Py_ssize_t columns  # the d coordinates, and then whatever the space prepares for each point
    Py_ssize_t stride  # between those columns
    double* coordinates
    double* radii  # a constant column holds one block only
    double* weights
    bint radii_vary
    bint weights_vary
    bint borrowed  # only the constant columns exist: each pass reads the caller's arrays
    Source rows  # where the values lie: in the columns, or in those arrays
    Space space
    double equator  # the ellipsoid's equatorial radius
    double metre  # in the caller's unit

cdef struct Query:
    const double* x
    Wanted wanted
    Loss loss
    double a
    double scale
    double p
    double smoothing
    double reach  # no residual is larger
    double slack  # residuals first move this far towards zero
    const double* corners
    int corner_count
    const void* region  # a Region

# Every sum is the true one times e^(−shift).
cdef struct Sums:
    double shift
    double offset  # the free offset that the sums are for
    double value
    double pull  # Σ |q|: the size of the gradient's terms
    double push  # Σ max(−q, 0): zero where every term is locally convex
    double leverage  # Σ |q|·(d + |r|): how far rounding in the distances moves the value
    double spring  # Σ w·|E″|·d: how far it moves the gradient
    double* gradient
    double* extra

# One block of points on its way through a pass: norm, then loss, then sums.
cdef struct Block:
    Py_ssize_t vectors
    Py_ssize_t stride
    const double* coordinates
    const double* rows  # if set: dense rows, which are not in `coordinates`. See load_point.
    const double* radius
    const double* weight
    double* distance
    Py_ssize_t pitch  # between the rows of direction, and of bend
    double* direction  # u, one row a coordinate
    double* bend  # ∇²d = diag(bend) − cross·u·uᵀ
    Py_ssize_t bend_stride  # 0 when all coordinates share one row
    double* cross
    double* penalty  # w·E
    double* slope  # w·E′
    double* stiffness  # w·E″
    double* spare  # three rows
    const double* upcoming[3]  # a later block's first coordinate, radius and weight
    Py_ssize_t upcoming_row  # the steps from there to the next row and column
    Py_ssize_t upcoming_column

# Where to write each point's own values. All but the residuals may be NULL.
cdef struct Terms:
    double* residuals
    double* penalties  # w·E; if NULL, so are the slopes
    double* slopes  # w·E′
    double* directions  # u, in d rows
    Py_ssize_t stride  # between those rows

# A group of long points, each contiguous, seen from x.
cdef struct Rows:
    const double* rows[ROW_GROUP]
    const double* x
    Py_ssize_t d
    Py_ssize_t ahead  # how far beyond each row's coordinates to fetch

cdef struct Range:
    double low
    double high
    double total

cdef struct Kernels:
    void (*accumulate)(const Data*, const Query*, Py_ssize_t start, Py_ssize_t stop,
                       double* scratch, Sums*) noexcept nogil
    void (*terms)(const Data*, const Query*, double shift, double* scratch,
                  const Terms*) noexcept nogil
    # Open one block and apply the norm. Borrowed rows need a stage of (d + 2)·BLOCK doubles.
    void (*distances)(const Data*, const Query*, Py_ssize_t start, bint derivatives,
                      double* scratch, double* stage, Block*) noexcept nogil
    # For p = 2 in two or three dimensions: the row of one block that is farthest from x.
    Py_ssize_t (*farthest)(const Data*, const double* x, Py_ssize_t start,
                           double* distance) noexcept nogil
    # On the ellipsoid, fill columns 2 to 4 with the unit vectors of geodesics.pxd.
    void (*prepare)(Data*) noexcept nogil
    void (*scan)(const Source*, Data*, Py_ssize_t start, Py_ssize_t stop, Range*) noexcept nogil
    void (*project_rows)(const Rows*, const double* v, double* out) noexcept nogil
    void (*combine_rows)(const Rows*, const double* factors, double* out) noexcept nogil
    void (*pair_rows)(const double* base, Py_ssize_t step, Py_ssize_t count, Py_ssize_t d,
                      double* gram) noexcept nogil


cdef inline double tiny_length() noexcept nogil:
    """Return what stands for a zero distance in a denominator."""
    return 1e-120


cdef inline Py_ssize_t pitch_of(const Data* data) noexcept nogil:
    return BLOCK if data.d <= MANY_DIMENSIONS else min(<Py_ssize_t>BLOCK, data.stride)


cdef inline Py_ssize_t extra_count(Wanted wanted, Py_ssize_t d) noexcept nogil:
    if wanted == HESSIAN or wanted == GAUSS_NEWTON_METRIC:
        return d * d
    if wanted == WEISZFELD_METRIC:
        return d
    return 0 if wanted <= GRADIENT else LEAST_EXTRA


cdef inline void scale_sums(Sums* sums, double factor, Wanted wanted, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t k
    sums.value *= factor
    sums.pull *= factor
    sums.push *= factor
    sums.leverage *= factor
    sums.spring *= factor
    for k in range(d):
        sums.gradient[k] *= factor
    for k in range(extra_count(wanted, d)):
        sums.extra[k] *= factor
