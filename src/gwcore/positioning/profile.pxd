from gwcore.instance cimport Instance, has_free_offset
from gwcore.kernels.types cimport PLANE, SLANT, Query, Range, Sums, Terms, Wanted
from gwcore.objective cimport Objective, Sample
from gwcore.positioning.types cimport Balance, RowKernels, Rows, Series

cdef const RowKernels* row_kernels() noexcept nogil
cdef bint open_rows(Rows* rows, const Instance* instance) noexcept nogil
cdef void read_rows(Objective* objective, const double* x, bint derivatives) noexcept nogil
cdef Balance weigh_at(
    Rows* rows, const Series* series, const Query* query, const Range* values, double offset
) noexcept nogil
cdef double best_offset(
    Objective* objective, const Series* series, const Query* query, double low, double high,
    Balance* balance,
) noexcept nogil
cdef void terms_at_offset(Objective* objective, const Sums* sums, const Terms* out) noexcept nogil
cdef void evaluate_profile(
    Objective* objective, Sample* sample, Wanted wanted,
    void (*sum_points)(Objective*, Sample*, Wanted) noexcept nogil,
) noexcept nogil


cdef inline bint needs_rows(const Instance* instance) noexcept nogil:
    """Return whether F is evaluated by evaluate_profile."""
    return has_free_offset(instance) or instance.data.space == SLANT


cdef inline Series residuals_of(const Rows* rows) noexcept nogil:
    return Series(rows.residuals, rows.weights, rows.sizes)


cdef inline void report_balance(const Balance* balance, double offset, Sums* sums) noexcept nogil:
    sums.shift, sums.value, sums.offset = balance.shift, balance.value, offset
    sums.pull, sums.push = balance.pull, max(0.0, 0.5 * (balance.pull - balance.net))
    sums.leverage, sums.spring = balance.leverage, balance.spring


cdef inline bint is_euclidean(const Instance* instance) noexcept nogil:
    """Return whether the kernels of spheres.pxd can read the instance."""
    return instance.data.space == PLANE and instance.p == 2 and 2 <= instance.data.d <= 3


cdef inline bint has_sphere_kernel(const Instance* instance) noexcept nogil:
    return instance.facts.quadratic and is_euclidean(instance)
