"""The C interface: checks the caller's structs, then calls the core. See gwfast.h."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from gwcore.evaluation cimport evaluate_rows
from gwcore.instance cimport Instance, Model, default_model, free_instance, pack
from gwcore.kernels.types cimport LOSS_COUNT, Loss, Source
from gwcore.memory cimport allocate, release
from gwcore.options cimport METHOD_COUNT, Method, Options, default_options
from gwcore.outcome cimport Outcome
from gwcore.search.state cimport MOST_ALTERNATIVES
from gwcore.solver cimport Solver, free_solver, solve
from gwcore.status cimport BAD_ARGUMENT, NO_MEMORY, SOLVED, Status, is_proved
from gwcore.threads cimport MOST_WORKERS, Watch, start_watch
from gwcore.vectors cimport copy

cdef double DEFAULT_RADIUS = 0, DEFAULT_WEIGHT = 1


cdef int gwfast_api_version() noexcept nogil:
    return GWFAST_API_VERSION


cdef const char* gwfast_status_message(int status) noexcept nogil:
    if status == GWFAST_OK:
        return "success"
    if status == GWFAST_ITERATION_LIMIT:
        return "reached the iteration limit"
    if status == GWFAST_STALLED:
        return "could neither lower F further nor verify a minimum"
    if status == GWFAST_NO_DATA:
        return "every weight is 0"
    if status == GWFAST_BAD_ARGUMENT:
        return "a pointer is NULL, a struct's size is wrong, or a field is outside its range"
    if status == GWFAST_BAD_DATA:
        return "a point, radius or weight is not finite, or a weight is negative"
    if status == GWFAST_OUT_OF_RANGE:
        return "the data is beyond the range of doubles"
    if status == GWFAST_NO_MEMORY:
        return "not enough memory"
    return "unknown status"


cdef int gwfast_init_problem(gwfast_problem* problem, size_t size) noexcept nogil:
    if problem == NULL or size != sizeof(gwfast_problem):
        return BAD_ARGUMENT
    memset(problem, 0, size)
    problem.size, problem.loss, problem.a, problem.b, problem.p = size, GWFAST_LINEX, 1, 1, 2
    return SOLVED


cdef int gwfast_init_options(gwfast_options* options, size_t size) noexcept nogil:
    cdef Options usual = default_options()
    if options == NULL or size != sizeof(gwfast_options):
        return BAD_ARGUMENT
    memset(options, 0, size)
    options.size, options.method, options.tol = size, usual.method, usual.tol
    options.gap, options.maxiter, options.workers = usual.gap, usual.maxiter, usual.workers
    return SOLVED


cdef int gwfast_init_result(gwfast_result* result, size_t size) noexcept nogil:
    if result == NULL or size != sizeof(gwfast_result):
        return BAD_ARGUMENT
    memset(result, 0, size)
    result.size = size
    return SOLVED


cdef bint all_finite(const double* values, int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        if not fabs(values[i]) < INFINITY:
            return False
    return True


cdef bint is_valid_problem(const gwfast_problem* problem) noexcept nogil:
    cdef int64_t k
    cdef double low, high
    if problem == NULL or problem.size != sizeof(gwfast_problem) or problem.points == NULL:
        return False
    if not (problem.n > 0 and problem.d > 0 and <double>problem.n * problem.d < 1e15
            and 0 <= problem.loss < LOSS_COUNT and problem.p >= 1
            and 0 < fabs(problem.a) < INFINITY and 0 < problem.b < INFINITY):
        return False
    for k in range(problem.d if problem.bounds != NULL else 0):
        low, high = problem.bounds[2 * k], problem.bounds[2 * k + 1]
        if not (low <= high and low < INFINITY and high > -INFINITY):
            return False
    return True


cdef bint read_options(Options* options, const gwfast_options* given, int64_t d) noexcept nogil:
    options[0] = default_options()
    if given == NULL:
        return True
    if not (given.size == sizeof(gwfast_options) and 0 <= given.method < METHOD_COUNT
            and 0 <= given.tol < 1 and 0 <= given.gap < 1 and given.max_boxes >= 0
            and given.workers >= 1 and (given.x0 == NULL or all_finite(given.x0, d))):
        return False
    options.method, options.x0, options.seed = <Method>given.method, given.x0, given.seed
    options.tol, options.gap = given.tol, given.gap
    options.maxiter, options.max_boxes = given.maxiter, given.max_boxes
    options.workers = <int>min(given.workers, <int64_t>MOST_WORKERS)
    return True


cdef Status pack_problem(
    Instance* instance, const gwfast_problem* problem, int workers, Watch* watch
) noexcept nogil:
    cdef Model model = default_model()
    model.loss, model.a, model.b = <Loss>problem.loss, problem.a, problem.b
    model.p, model.bounds = problem.p, problem.bounds
    cdef Source source = Source(problem.n, problem.d, problem.points, problem.d, 1,
                                &DEFAULT_RADIUS, 0, &DEFAULT_WEIGHT, 0)
    if problem.radii != NULL:
        source.radii, source.radius_step = problem.radii, 1
    if problem.weights != NULL:
        source.weights, source.weight_step = problem.weights, 1
    memset(instance, 0, sizeof(Instance))
    start_watch(watch, NULL, NULL)
    return pack(instance, &source, &model, False, True, workers, watch)


cdef void write_result(gwfast_result* result, const Outcome* outcome, int64_t d) noexcept nogil:
    copy(result.x, outcome.x, d)
    if result.gradient != NULL:
        copy(result.gradient, outcome.gradient, d)
    result.alternatives_found = outcome.summary.alternative_count
    if result.alternatives != NULL:
        copy(result.alternatives, outcome.alternatives,
             d * min(result.alternatives_found, result.alternatives_capacity))
    result.fun, result.log_fun = outcome.summary.fun, outcome.summary.log_fun
    result.lower_bound, result.gap = outcome.summary.lower_bound, outcome.summary.gap
    result.nit, result.nfev = outcome.summary.iterations, outcome.summary.evaluations
    result.njev = outcome.summary.gradient_evaluations
    result.certified = is_proved(outcome.summary.proof)


cdef Status solve_packed(
    const Instance* instance, const Options* options, Watch* watch, gwfast_result* result
) noexcept nogil:
    cdef Py_ssize_t d = instance.data.d
    cdef Solver solver
    cdef Outcome outcome
    outcome.x = <double*>allocate(sizeof(double) * (2 + MOST_ALTERNATIVES) * d)
    if outcome.x == NULL:
        return NO_MEMORY
    outcome.gradient, outcome.alternatives = outcome.x + d, outcome.x + 2 * d
    outcome.covariance, outcome.marks = NULL, NULL
    memset(&solver, 0, sizeof(Solver))
    cdef Status status = solve(&solver, instance, options, watch, &outcome)
    if status >= 0:
        write_result(result, &outcome, d)
    free_solver(&solver)
    release(outcome.x)
    return status


cdef int gwfast_solve(
    const gwfast_problem* problem, const gwfast_options* options, gwfast_result* result
) noexcept nogil:
    cdef Instance instance
    cdef Options chosen
    cdef Watch watch
    if not (is_valid_problem(problem) and read_options(&chosen, options, problem.d)
            and result != NULL and result.size == sizeof(gwfast_result) and result.x != NULL
            and result.alternatives_capacity >= 0):
        return BAD_ARGUMENT
    cdef Status status = pack_problem(&instance, problem, chosen.workers, &watch)
    if status == SOLVED:
        status = solve_packed(&instance, &chosen, &watch, result)
    free_instance(&instance)
    return status


cdef int gwfast_evaluate(
    const gwfast_problem* problem, const double* x, int64_t count,
    double* values, double* log_values, double* gradients,
) noexcept nogil:
    cdef Instance instance
    cdef Watch watch
    if not (is_valid_problem(problem) and x != NULL and 0 <= <double>count * problem.d < 1e15
            and all_finite(x, count * problem.d)):
        return BAD_ARGUMENT
    cdef Status status = pack_problem(&instance, problem, 1, &watch)
    if status == SOLVED:
        status = evaluate_rows(&instance, x, count, 1, &watch, values, log_values, gradients)
    free_instance(&instance)
    return status
