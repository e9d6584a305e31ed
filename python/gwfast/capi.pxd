# The C interface for Cython: cimport from gwfast.capi. gwfast.h documents every name.

from libc.stdint cimport int64_t, uint64_t

cdef extern from *:
    """
    #define GWFAST_TYPES_ONLY
    #include "gwfast.h"
    """
    enum:
        GWFAST_API_VERSION

    enum:
        GWFAST_LINEX, GWFAST_SQUARED, GWFAST_ABSOLUTE, GWFAST_HUBER, GWFAST_CAUCHY, GWFAST_HAMMING

    enum:
        GWFAST_AUTO, GWFAST_NEWTON, GWFAST_BFGS, GWFAST_SBFGS, GWFAST_TSBFGS, GWFAST_MBFGS
        GWFAST_MMLSBFGS, GWFAST_TMLSBFGS, GWFAST_SMMLSBFGS, GWFAST_WEISZFELD, GWFAST_GAUSS_NEWTON
        GWFAST_ICA

    enum:
        GWFAST_SUM, GWFAST_MAX

    enum:
        GWFAST_PLANE, GWFAST_ELLIPSOID, GWFAST_SLANT

    enum:
        GWFAST_DECIDES, GWFAST_MISSED

    const double GWFAST_ESTIMATE_SIGMA

    enum:
        GWFAST_OK, GWFAST_ITERATION_LIMIT, GWFAST_STALLED, GWFAST_NO_DATA
        GWFAST_BAD_ARGUMENT, GWFAST_BAD_DATA, GWFAST_OUT_OF_RANGE, GWFAST_NO_MEMORY

    ctypedef struct gwfast_problem:
        size_t size
        int64_t n, d
        const double* points
        const double* radii
        const double* weights
        const double* bounds
        int64_t loss
        double a, b, p
        double scale
        int64_t criterion
        double offset_low, offset_high
        int64_t space
        double metres

    ctypedef struct gwfast_options:
        size_t size
        int64_t method
        const double* x0
        double tol, gap
        int64_t maxiter, max_boxes
        uint64_t seed
        int64_t workers
        double sigma
        int64_t track

    ctypedef struct gwfast_result:
        size_t size
        double* x
        double* gradient
        double* alternatives
        int64_t alternatives_capacity
        double fun, log_fun, lower_bound, gap
        int64_t nit, nfev, njev, certified, alternatives_found
        double* covariance
        unsigned char* marks
        double offset
        int64_t misfit

cdef int gwfast_api_version() noexcept nogil
cdef const char* gwfast_status_message(int status) noexcept nogil
cdef int gwfast_init_problem(gwfast_problem* problem, size_t size) noexcept nogil
cdef int gwfast_init_options(gwfast_options* options, size_t size) noexcept nogil
cdef int gwfast_init_result(gwfast_result* result, size_t size) noexcept nogil
cdef int gwfast_solve(
    const gwfast_problem* problem, const gwfast_options* options, gwfast_result* result
) noexcept nogil
cdef int gwfast_evaluate(
    const gwfast_problem* problem, const double* x, int64_t count,
    double* values, double* log_values, double* gradients,
) noexcept nogil
