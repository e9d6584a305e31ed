# What the positioning kernels read and write. Nothing here depends on the instruction set.

from gwcore.kernels.types cimport Data, Kernels, Query, Range, Sums

cdef enum:
    MOST_AXES = 3
    MOST_STEPS = 4  # one along each axis, and the offset
    LIFTED = 5  # the coordinates, the radius and the height on the paraboloid

# What a pass of the squared loss leaves for the proof of lifted.pxd.
cdef struct Fit:
    double[3] x
    double[9] scatter  # Σ w·(u − ū)·(u − ū)ᵀ, a lower triangle
    double bending  # Σ w·t/d
    double bending_square  # Σ w·(t/d)²
    double most_bending  # max t/d
    double most_inverse  # max 1/d

# Sums of z = (A − centre, r − mean r, ‖A − centre‖² − (r − mean r)²).
cdef struct Moments:
    double mean_radius
    double least_weight  # of those that are positive
    double[LIFTED] first  # Σ w·z
    double[LIFTED * LIFTED] second  # Σ w·z·zᵀ, a lower triangle

# Sums of the terms at one offset, with q = w·E′. All are times e^(−shift).
cdef struct Balance:
    double shift
    double value
    double net  # Σ q, which the best offset makes 0
    double pull  # Σ |q|
    double stiffness  # Σ w·E″
    double work  # Σ q·t
    double leverage  # Σ |q|·size
    double spring  # Σ w·|E″|·size

# Values with their weights, and a size for each that scales its error.
cdef struct Series:
    const double* values
    const double* weights
    const double* sizes

# How the distances can change over a box: d(x) − d − u·(axes·ξ) + common·ξ, for some ξ in
# [−1, 1]^count, lies between −slack and excess + slack.
cdef struct Patch:
    Py_ssize_t count  # of axes
    Py_ssize_t width  # of each
    Py_ssize_t[MOST_AXES] coordinates  # the rows of u that their components go with
    double[MOST_AXES][MOST_AXES] axes
    double[MOST_AXES] common
    double radius  # if positive, excess is that of a Euclidean step so long; else rows.errors
    double slack
    double rounding  # of a residual, relative to its size
    double offset_low
    double offset_high

# A value for each point, in arrays padded as the columns of Data are.
cdef struct Rows:
    Py_ssize_t n
    Py_ssize_t stride
    const double* radii
    const double* weights
    double* residuals  # d − r, without the offset
    double* sizes  # d + |r|
    double* directions  # u, in d rows
    double* penalties
    double* slopes
    double* stiffness
    double* spare
    # The linear model over a patch: t = bases + columns·steps ± errors, or bases ± spreads.
    double* bases
    double* columns  # MOST_STEPS rows
    double* errors
    double* spreads
    double* misses
    double* chords
    double* fence  # 2 d for a descent, and 2 d for the search
    double[3] position  # in space, of the place of a chart that was last read
    double hint  # a good offset, less the mean residual; NaN for none
    Fit fit
    void* memory
    size_t capacity

cdef struct RowKernels:
    void (*read)(Rows*, const Kernels*, const Data*, const Query*, bint derivatives,
                 double* scratch) noexcept nogil
    Range (*survey)(const Rows*, const Series*) noexcept nogil
    Range (*split)(const Rows*, const Series*, double pivot) noexcept nogil
    Balance (*weigh)(Rows*, const Series*, const Query*, double offset, double shift) noexcept nogil
    void (*centre)(const Rows*, double* columns, Py_ssize_t count) noexcept nogil
    void (*project)(Rows*, const double* columns, Py_ssize_t count, double* gradient,
                    double* matrix) noexcept nogil
    void (*fit_squares)(Rows*, const Data*, const double* x, double total_weight, double low,
                        double high, bint full_hessian, Sums*) noexcept nogil
    void (*lift)(const Rows*, const Data*, const double* centre, double total_weight,
                 Moments*) noexcept nogil
    Range (*lay_model)(Rows*, const Patch*) noexcept nogil
    void (*follow)(Rows*, const double* steps, Py_ssize_t count) noexcept nogil
    void (*enclose)(Rows*, double offset_low, double offset_high) noexcept nogil
    double (*lay_chords)(Rows*, double scale) noexcept nogil
