"""Solves many problems in one call, sharing them out between threads."""

from libc.math cimport NAN
from libc.string cimport memset

from gwcore.fix cimport solve_fix
from gwcore.instance cimport Instance, free_instance, pack, useful_workers
from gwcore.memory cimport allocate, release
from gwcore.outcome cimport Outcome
from gwcore.search.state cimport MOST_ALTERNATIVES
from gwcore.solver cimport Solver, free_solver
from gwcore.status cimport INTERRUPTED, NO_MEMORY, SOLVED
from gwcore.threads cimport MOST_WORKERS, look, run_tasks
from gwcore.vectors cimport copy, fill
from gwcore.wide.solver cimport may_be_wide, solve_wide_in_place

# One thread's reusable memory. It is far longer than a cache line, so threads share little.
cdef struct Bench:
    Instance instance
    Solver solver
    double* alternatives
    bint out_of_memory

cdef struct Job:
    Batch* batch
    Bench* benches
    Py_ssize_t problems_per_task
    int inner_workers
    Watch* watch
    const double* last_fix  # of a track; NULL before the first


cdef Source source_of(const Batch* batch, Py_ssize_t problem) noexcept nogil:
    cdef Source source = batch.source
    if batch.offsets == NULL:
        source.points += problem * batch.points_step
        source.radii += problem * batch.radii_step
        source.weights += problem * batch.weights_step
    else:
        source.n = batch.offsets[problem + 1] - batch.offsets[problem]
        source.points += batch.offsets[problem] * source.row_step
        source.radii += batch.offsets[problem] * source.radius_step
        source.weights += batch.offsets[problem] * source.weight_step
    return source


cdef Status solve_one(Job* job, Bench* bench, Py_ssize_t problem) noexcept nogil:
    cdef Batch* batch = job.batch
    cdef Source source = source_of(batch, problem)
    cdef Options options = batch.options
    cdef Py_ssize_t d = source.d, count
    cdef Outcome outcome
    outcome.x, outcome.gradient = batch.x + problem * d, batch.gradients + problem * d
    outcome.alternatives, options.workers = bench.alternatives, job.inner_workers
    outcome.covariance = NULL if options.sigma == 0 else batch.covariances + problem * d * d
    outcome.marks = batch.marks
    if batch.marks != NULL:
        outcome.marks += problem * source.n if batch.offsets == NULL else batch.offsets[problem]
    if job.last_fix != NULL:
        options.x0 = job.last_fix
    elif options.x0 != NULL:
        options.x0 += problem * batch.start_step
    if batch.marks == NULL and may_be_wide(&source, &batch.model, &options) and solve_wide_in_place(
        &source, &batch.model, &options, job.watch, &outcome
    ):
        batch.summaries[problem] = outcome.summary
        return <Status>outcome.summary.status
    cdef Status status = pack(&bench.instance, &source, &batch.model, batch.omit_nan, True,
                              options.workers, job.watch)
    cdef bint packed = status == SOLVED
    if packed:
        status = solve_fix(&bench.solver, &bench.instance, &options, job.watch, &outcome)
    if status < 0 or not packed:
        fill(outcome.x, NAN, d)
        fill(outcome.gradient, NAN, d)
        fill(outcome.covariance, NAN, 0 if options.sigma == 0 else d * d)
        batch.summaries[problem] = Summary(NAN, NAN, NAN, NAN, NAN, 0, 0, 0, 0, status, 0, 0,
                                           NAN, NAN, 0)
        return status
    if options.track and status == SOLVED:
        job.last_fix = outcome.x
    batch.summaries[problem], count = outcome.summary, outcome.summary.alternative_count * d
    if count > 0:
        batch.alternatives[problem] = <double*>allocate(sizeof(double) * count)
        if batch.alternatives[problem] == NULL:
            return NO_MEMORY
        copy(batch.alternatives[problem], outcome.alternatives, count)
    return status


cdef void solve_some(void* context, Py_ssize_t task, int worker) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef Bench* bench = job.benches + worker
    cdef Py_ssize_t problem, first = task * job.problems_per_task
    if look(job.watch):
        return
    for problem in range(first, min(job.batch.count, first + job.problems_per_task)):
        if bench.out_of_memory or bench.solver.objective.halted:
            return
        bench.out_of_memory = solve_one(job, bench, problem) == NO_MEMORY


cdef Status solve_batch(Batch* batch, Watch* watch) noexcept nogil:
    """Return SOLVED if every summary was filled. Bad data shows in a problem's own status."""
    cdef Py_ssize_t d = batch.source.d, rows = batch.source.n, room = MOST_ALTERNATIVES * d
    cdef int worker, workers = min(batch.options.workers, <int>MOST_WORKERS)
    cdef Status status = SOLVED
    cdef Job job
    if batch.count == 0:
        return SOLVED
    if batch.offsets != NULL:
        rows //= batch.count
    job.batch, job.watch, job.inner_workers, job.last_fix = batch, watch, 1, NULL
    # A track's rows go in order. For those, and for a few large problems, share out each pass.
    if batch.options.track or batch.count < useful_workers(rows, d, workers):
        job.inner_workers, workers = workers, 1
    job.problems_per_task = max(1, min(2048 // (rows + 16), batch.count // (4 * workers)))
    job.benches = <Bench*>allocate(workers * (sizeof(Bench) + sizeof(double) * room))
    if job.benches == NULL:
        return NO_MEMORY
    memset(job.benches, 0, workers * sizeof(Bench))
    for worker in range(workers):
        job.benches[worker].alternatives = <double*>(job.benches + workers) + worker * room
    run_tasks(solve_some, &job, (batch.count - 1) // job.problems_per_task + 1, workers, watch)
    for worker in range(workers):
        if job.benches[worker].out_of_memory:
            status = NO_MEMORY
        free_instance(&job.benches[worker].instance)
        free_solver(&job.benches[worker].solver)
    release(job.benches)
    return INTERRUPTED if watch.halted else status
