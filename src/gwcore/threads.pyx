"""Runs tasks on threads that live for one call, so forks and concurrent callers share nothing."""

from gwcore.system cimport (
    Bell, Thread, atomic_add, atomic_claim, atomic_read, close_bell, join_thread, open_bell, ring,
    seconds, start_thread, thread_id, wait_for_ring,
)

# Looking takes the GIL, which another thread may hold for milliseconds.
cdef double SECONDS_BETWEEN_LOOKS = 0.05

cdef struct Team:
    Task task
    void* context
    Py_ssize_t count
    Py_ssize_t next_task
    int next_worker
    int finished
    Bell bell


cdef double seconds_now() noexcept nogil:
    """Return the time on a clock that never goes back."""
    return seconds()


cdef void start_watch(
    Watch* watch, bint (*should_halt)(void*) noexcept nogil, void* context
) noexcept nogil:
    watch[0] = Watch(should_halt, context, thread_id(), 0, False)


cdef bint look(Watch* watch) noexcept nogil:
    """Return whether to give up. Any thread may ask; only the owner consults the caller."""
    if atomic_read(&watch.halted):
        return True
    if watch.should_halt == NULL or watch.owner != thread_id():
        return False
    if seconds() >= watch.next_look:
        if watch.next_look > 0 and watch.should_halt(watch.context):
            atomic_add(&watch.halted, 1)
            return True
        watch.next_look = seconds() + SECONDS_BETWEEN_LOOKS
    return False


cdef void take_tasks(Team* team, int worker) noexcept nogil:
    cdef Py_ssize_t index = atomic_claim(&team.next_task, 1)
    while index < team.count:
        team.task(team.context, index, worker)
        index = atomic_claim(&team.next_task, 1)


cdef void work(void* argument) noexcept nogil:
    cdef Team* team = <Team*>argument
    take_tasks(team, atomic_add(&team.next_worker, 1))
    atomic_add(&team.finished, 1)
    ring(&team.bell)


cdef void wait_for(Team* team, int helpers, Watch* watch) noexcept nogil:
    # The last task usually ends sooner than a sleeping thread would wake.
    cdef double spin_until = seconds() + 2e-4
    while atomic_read(&team.finished) < helpers:
        if seconds() >= spin_until:
            look(watch)
            wait_for_ring(&team.bell, SECONDS_BETWEEN_LOOKS)


cdef void run_tasks(
    Task task, void* context, Py_ssize_t count, int workers, Watch* watch
) noexcept nogil:
    """Call task(context, index, worker) for each index. The caller is worker 0."""
    cdef Thread[MOST_WORKERS] threads
    cdef Team team
    cdef int helpers = 0, helper
    cdef Py_ssize_t index
    if workers <= 1 or count <= 1:
        for index in range(count):
            task(context, index, 0)
        return
    team.task, team.context, team.count = task, context, count
    team.next_task, team.next_worker, team.finished = 0, 1, 0
    open_bell(&team.bell)
    # A thread that cannot start only leaves more tasks to the others.
    while helpers + 1 < min(workers, count, MOST_WORKERS):
        if not start_thread(&threads[helpers], work, &team):
            break
        helpers += 1
    take_tasks(&team, 0)
    wait_for(&team, helpers, watch)
    for helper in range(helpers):
        join_thread(&threads[helper])
    close_bell(&team.bell)
