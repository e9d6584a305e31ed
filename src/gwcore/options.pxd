from libc.stdint cimport uint64_t

# In the order of METHODS in gwfast._names.
cdef enum Method:
    AUTO
    NEWTON
    BFGS
    SBFGS
    TSBFGS
    MBFGS
    MMLSBFGS
    TMLSBFGS
    SMMLSBFGS
    WEISZFELD
    GAUSS_NEWTON
    ICA
    METHOD_COUNT

cdef struct Options:
    Method method
    const double* x0  # NULL for the weighted centroid
    double tol
    double gap
    Py_ssize_t maxiter  # over the whole solve; negative for no limit but each descent's own
    Py_ssize_t max_boxes  # 0 to choose from n
    double sufficient_decrease  # the paper's ρ
    double curvature  # the paper's σ
    double smoothing  # the first ε, in the caller's units; 0 to choose
    Py_ssize_t population
    uint64_t seed
    int workers
    double sigma  # the noise of a range of weight 1; 0 for none, negative to estimate it
    double plausible_rise  # minima whose F is within this of the best are alternatives too
    bint track  # x0 is the last fix: return the plausible minimum nearest to it


cdef inline Options default_options() noexcept nogil:
    return Options(method=AUTO, x0=NULL, tol=1e-9, gap=1e-6, maxiter=-1, max_boxes=0,
                   sufficient_decrease=1e-4, curvature=0.1, smoothing=0, population=80, seed=0,
                   workers=1, sigma=0, plausible_rise=0, track=False)


cdef inline bint is_quasi_newton(Method method) noexcept nogil:
    return BFGS <= method < WEISZFELD
