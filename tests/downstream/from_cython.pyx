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


def solve(const double[:, ::1] points, const double[::1] radii, dict fields):
    """Return what Python's result holds too."""
    cdef capi.gwfast_problem problem
    cdef capi.gwfast_options options
    cdef capi.gwfast_result result
    cdef double[3] x
    cdef double[4] covariance = [0, 0, 0, 0]
    cdef bytearray marks = bytearray(b"?" * points.shape[0])
    capi.gwfast_init_problem(&problem, sizeof(problem))
    capi.gwfast_init_options(&options, sizeof(options))
    capi.gwfast_init_result(&result, sizeof(result))
    problem.n, problem.d = points.shape[0], points.shape[1]
    problem.points, problem.radii = &points[0, 0], &radii[0]
    problem.loss, problem.criterion = fields["loss"], fields["criterion"]
    problem.scale, options.sigma = fields["scale"] or 0, fields["sigma"] or 0
    problem.offset_low, problem.offset_high = fields["offset"]
    problem.space, problem.metres = fields["space"], fields["metres"]
    result.x, result.covariance, result.marks = x, covariance, marks
    return {
        "status": capi.gwfast_solve(&problem, &options, &result),
        "x": list(x)[:problem.d],
        "fun": result.fun,
        "certified": result.certified,
        "offset": result.offset,
        "misfit": result.misfit,
        "covariance": list(covariance) if options.sigma else None,
        "deciding": [row for row, mark in enumerate(marks) if mark & capi.GWFAST_DECIDES],
        "missed": [row for row, mark in enumerate(marks) if mark & capi.GWFAST_MISSED],
    }
