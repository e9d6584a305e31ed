"""The C interface: checks the caller's structs, then calls the core. See gwfast.h."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from gwcore.evaluation cimport evaluate_rows
from gwcore.fix cimport solve_fix
from gwcore.instance cimport Instance, Model, default_model, free_instance, pack
from gwcore.kernels.losses cimport facts_of
from gwcore.kernels.types cimport LOSS_COUNT, Criterion, Facts, Loss, Source, Space
from gwcore.memory cimport allocate, release
from gwcore.options cimport AUTO, METHOD_COUNT, Method, Options, default_options
from gwcore.outcome cimport Outcome
from gwcore.search.state cimport MOST_ALTERNATIVES
from gwcore.solver cimport Solver, free_solver
from gwcore.status cimport (
    BAD_ARGUMENT, BAD_DATA, MISFIT, NO_MEMORY, OUT_OF_RANGE, SOLVED, Status, is_proved,
)
from gwcore.threads cimport MOST_WORKERS, Watch, start_watch
from gwcore.vectors cimport copy

# Where each struct ended in version 1. In every later one, a new field's default is 0.
cdef extern from *:
    const size_t FIRST_PROBLEM_SIZE "offsetof(gwfast_problem, scale)"
    const size_t FIRST_OPTIONS_SIZE "offsetof(gwfast_options, sigma)"
    const size_t FIRST_RESULT_SIZE "offsetof(gwfast_result, covariance)"

cdef double DEFAULT_RADIUS = 0, DEFAULT_WEIGHT = 1, LARGEST = 1e300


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
        return "a pointer is NULL, a size is wrong, or fields are out of range or do not combine"
    if status == GWFAST_BAD_DATA:
        return "a value is not finite, a weight is negative, or a place is not on the globe"
    if status == GWFAST_OUT_OF_RANGE:
        return "the data is beyond the range of doubles"
    if status == GWFAST_NO_MEMORY:
        return "not enough memory"
    return "unknown status"


cdef bint clear(void* given, size_t size, size_t first_size, size_t full_size) noexcept nogil:
    """Zero a struct of either version, and set its size."""
    if given == NULL or size not in (first_size, full_size):
        return False
    memset(given, 0, size)
    (<size_t*>given)[0] = size
    return True


cdef bint widen(void* full, const void* given, size_t first_size, size_t full_size) noexcept nogil:
    """Copy a struct of either version into one of this version."""
    if given == NULL or (<const size_t*>given)[0] not in (first_size, full_size):
        return False
    memset(full, 0, full_size)
    memcpy(full, given, (<const size_t*>given)[0])
    return True


cdef int gwfast_init_problem(gwfast_problem* problem, size_t size) noexcept nogil:
    cdef Model usual = default_model()
    if not clear(problem, size, FIRST_PROBLEM_SIZE, sizeof(gwfast_problem)):
        return BAD_ARGUMENT
    problem.loss, problem.a, problem.b, problem.p = usual.loss, usual.a, usual.b, usual.p
    return SOLVED


cdef int gwfast_init_options(gwfast_options* options, size_t size) noexcept nogil:
    cdef Options usual = default_options()
    if not clear(options, size, FIRST_OPTIONS_SIZE, sizeof(gwfast_options)):
        return BAD_ARGUMENT
    options.method, options.tol, options.gap = usual.method, usual.tol, usual.gap
    options.maxiter, options.workers = usual.maxiter, usual.workers
    return SOLVED


cdef int gwfast_init_result(gwfast_result* result, size_t size) noexcept nogil:
    return SOLVED if clear(result, size, FIRST_RESULT_SIZE, sizeof(gwfast_result)) else BAD_ARGUMENT


cdef Status check_values(const double* values, int64_t count, double least) noexcept nogil:
    cdef Status status = SOLVED
    cdef int64_t i
    for i in range(0 if values == NULL else count):
        if not (fabs(values[i]) < INFINITY and values[i] >= least):
            return BAD_DATA
        if fabs(values[i]) > LARGEST:
            status = OUT_OF_RANGE
    return status


cdef Status check_places(
    const gwfast_problem* problem, const double* places, int64_t count
) noexcept nogil:
    cdef int64_t i, d = problem.d
    for i in range(0 if places == NULL or problem.space == GWFAST_PLANE else count):
        if not (fabs(places[i * d]) <= 90 and fabs(places[i * d + 1]) <= 360):
            return BAD_DATA
    return check_values(places, count * d, -INFINITY)


cdef Status fault_of(const gwfast_problem* problem) noexcept nogil:
    """Tell a huge value from one that is not finite. The core's quick check takes both for bad."""
    cdef Status points = check_places(problem, problem.points, problem.n)
    cdef Status radii = check_values(problem.radii, problem.n, -INFINITY)
    cdef Status weights = check_values(problem.weights, problem.n, 0)
    if BAD_DATA not in (points, radii, weights) and OUT_OF_RANGE in (points, radii, weights):
        return OUT_OF_RANGE
    return BAD_DATA


cdef inline bint is_interval(double low, double high) noexcept nogil:
    return low <= high and low < INFINITY and high > -INFINITY


cdef bint read_problem(gwfast_problem* problem, const gwfast_problem* given) noexcept nogil:
    cdef int64_t k
    if not (widen(problem, given, FIRST_PROBLEM_SIZE, sizeof(gwfast_problem))
            and problem.points != NULL and problem.n > 0 and problem.d > 0
            and <double>problem.n * problem.d < 1e15 and 0 <= problem.loss < LOSS_COUNT
            and problem.p >= 1 and 0 < fabs(problem.a) < INFINITY and 0 < problem.b < INFINITY
            and is_interval(problem.offset_low, problem.offset_high)
            and (problem.space == GWFAST_PLANE
                 or problem.space == GWFAST_ELLIPSOID and problem.d == 2
                 or problem.space == GWFAST_SLANT and problem.d == 3)):
        return False
    for k in range(problem.d if problem.bounds != NULL else 0):
        if not is_interval(problem.bounds[2 * k], problem.bounds[2 * k + 1]):
            return False
    if problem.space != GWFAST_PLANE and problem.bounds != NULL and not (
        problem.bounds[0] <= 90 and problem.bounds[1] >= -90
    ):
        return False
    cdef Facts facts = facts_of(<Loss>problem.loss)
    if not (0 < problem.scale < INFINITY if facts.scaled else problem.scale == 0):
        return False
    return problem.criterion == GWFAST_SUM or problem.criterion == GWFAST_MAX and facts.convex


cdef bint read_options(
    Options* options, const gwfast_options* given, const gwfast_problem* problem
) noexcept nogil:
    cdef gwfast_options full
    options[0] = default_options()
    if given == NULL:
        return True
    if not (widen(&full, given, FIRST_OPTIONS_SIZE, sizeof(gwfast_options))
            and 0 <= full.method < METHOD_COUNT and 0 <= full.tol < 1 and 0 <= full.gap < 1
            and full.max_boxes >= 0 and full.workers >= 1 and full.track in (0, 1)
            and (0 <= full.sigma < INFINITY or full.sigma == GWFAST_ESTIMATE_SIGMA)):
        return False
    options.method, options.x0, options.seed = <Method>full.method, full.x0, full.seed
    options.tol, options.gap, options.track = full.tol, full.gap, full.track
    options.maxiter, options.max_boxes, options.sigma = full.maxiter, full.max_boxes, full.sigma
    options.workers = <int>min(full.workers, <int64_t>MOST_WORKERS)
    cdef bint has_gradient = problem.criterion == GWFAST_SUM and facts_of(<Loss>problem.loss).smooth
    return has_gradient or options.method == AUTO and options.sigma == 0


cdef Status pack_problem(
    Instance* instance, const gwfast_problem* problem, int workers, Watch* watch
) noexcept nogil:
    cdef Model model = default_model()
    model.loss, model.a, model.b = <Loss>problem.loss, problem.a, problem.b
    model.p, model.bounds, model.scale = problem.p, problem.bounds, problem.scale
    model.criterion, model.space = <Criterion>problem.criterion, <Space>problem.space
    model.unit = problem.metres if problem.metres != 0 else model.unit
    model.offset_low, model.offset_high = problem.offset_low, problem.offset_high
    cdef Source source = Source(problem.n, problem.d, problem.points, problem.d, 1,
                                &DEFAULT_RADIUS, 0, &DEFAULT_WEIGHT, 0)
    if problem.radii != NULL:
        source.radii, source.radius_step = problem.radii, 1
    if problem.weights != NULL:
        source.weights, source.weight_step = problem.weights, 1
    memset(instance, 0, sizeof(Instance))
    start_watch(watch, NULL, NULL)
    cdef Status status = pack(instance, &source, &model, False, True, workers, watch)
    return fault_of(problem) if status == BAD_DATA else status


cdef void write_result(
    gwfast_result* result, const Outcome* outcome, const Instance* instance, bint has_sigma
) noexcept nogil:
    cdef Py_ssize_t d = instance.data.d
    copy(result.x, outcome.x, d)
    if result.gradient != NULL:
        copy(result.gradient, outcome.gradient, d)
    result.alternatives_found = outcome.summary.alternative_count
    if result.alternatives != NULL:
        copy(result.alternatives, outcome.alternatives,
             d * min(result.alternatives_found, result.alternatives_capacity))
    if result.covariance != NULL and has_sigma:
        copy(result.covariance, outcome.covariance, d * d)
    if result.marks != NULL:
        memcpy(result.marks, outcome.marks, instance.data.n)
    result.fun, result.log_fun = outcome.summary.fun, outcome.summary.log_fun
    result.lower_bound, result.gap = outcome.summary.lower_bound, outcome.summary.gap
    result.nit, result.nfev = outcome.summary.iterations, outcome.summary.evaluations
    result.njev = outcome.summary.gradient_evaluations
    result.certified = is_proved(outcome.summary.proof)
    result.offset, result.misfit = outcome.summary.offset, outcome.summary.notes & MISFIT != 0


cdef Status solve_packed(
    const Instance* instance, const Options* options, Watch* watch, gwfast_result* result
) noexcept nogil:
    cdef bint has_sigma = options.sigma != 0
    cdef Py_ssize_t d = instance.data.d, doubles = (2 + MOST_ALTERNATIVES + has_sigma * d) * d
    cdef Py_ssize_t marks = instance.data.n if result.marks != NULL or has_sigma else 0
    cdef Solver solver
    cdef Outcome outcome
    outcome.x = <double*>allocate(sizeof(double) * doubles + marks)
    if outcome.x == NULL:
        return NO_MEMORY
    outcome.gradient, outcome.alternatives = outcome.x + d, outcome.x + 2 * d
    outcome.covariance, outcome.marks = outcome.alternatives + MOST_ALTERNATIVES * d, NULL
    if marks > 0:
        outcome.marks = <unsigned char*>memset(outcome.x + doubles, 0, marks)
    memset(&solver, 0, sizeof(Solver))
    cdef Status status = solve_fix(&solver, instance, options, watch, &outcome)
    if status >= 0:
        write_result(result, &outcome, instance, has_sigma)
    free_solver(&solver)
    release(outcome.x)
    return status


cdef int gwfast_solve(
    const gwfast_problem* problem, const gwfast_options* options, gwfast_result* result
) noexcept nogil:
    cdef gwfast_problem full
    cdef gwfast_result answer
    cdef Instance instance
    cdef Options chosen
    cdef Watch watch
    if not (read_problem(&full, problem) and read_options(&chosen, options, &full)
            and widen(&answer, result, FIRST_RESULT_SIZE, sizeof(gwfast_result))
            and answer.x != NULL and answer.alternatives_capacity >= 0):
        return BAD_ARGUMENT
    cdef Status status = check_places(&full, chosen.x0, 1)
    if status != SOLVED:
        return status
    status = pack_problem(&instance, &full, chosen.workers, &watch)
    if status == SOLVED:
        status = solve_packed(&instance, &chosen, &watch, &answer)
        memcpy(result, &answer, answer.size)
    free_instance(&instance)
    return status


cdef int gwfast_evaluate(
    const gwfast_problem* problem, const double* x, int64_t count,
    double* values, double* log_values, double* gradients,
) noexcept nogil:
    cdef gwfast_problem full
    cdef Instance instance
    cdef Watch watch
    if not (read_problem(&full, problem) and x != NULL and 0 <= <double>count * full.d < 1e15
            and full.space != GWFAST_SLANT):
        return BAD_ARGUMENT
    cdef Status status = check_places(&full, x, count)
    if status != SOLVED:
        return status
    status = pack_problem(&instance, &full, 1, &watch)
    if status == SOLVED:
        status = evaluate_rows(&instance, x, count, 1, &watch, values, log_values, gradients)
    free_instance(&instance)
    return status
