"""A Cython module that solves without the GIL."""

from gwfast cimport capi


def median(const double[:, ::1] points, int method):
    cdef capi.gwfast_problem problem
    cdef capi.gwfast_options options
    cdef capi.gwfast_result result
    cdef double[2] x
    cdef int status
    with nogil:
        capi.gwfast_init_problem(&problem, sizeof(problem))
        capi.gwfast_init_options(&options, sizeof(options))
        capi.gwfast_init_result(&result, sizeof(result))
        problem.n, problem.d, problem.points = points.shape[0], 2, &points[0, 0]
        problem.loss, options.method, result.x = capi.GWFAST_ABSOLUTE, method, x
        status = capi.gwfast_solve(&problem, &options, &result)
    return status, x, result.fun


def api_version():
    return capi.gwfast_api_version(), capi.GWFAST_API_VERSION
