"""Runs tasks on threads that live for one call, so forks and concurrent callers share nothing."""

from posix.time cimport CLOCK_MONOTONIC, CLOCK_REALTIME, clock_gettime, timespec

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_mutex_t:
        pass
    ctypedef struct pthread_cond_t:
        pass
    pthread_t pthread_self()
    int pthread_equal(pthread_t, pthread_t)
    int pthread_create(pthread_t*, void*, void* (*)(void*) noexcept nogil, void*)
    int pthread_join(pthread_t, void**)
    int pthread_mutex_init(pthread_mutex_t*, void*)
    int pthread_mutex_destroy(pthread_mutex_t*)
    int pthread_mutex_lock(pthread_mutex_t*)
    int pthread_mutex_unlock(pthread_mutex_t*)
    int pthread_cond_init(pthread_cond_t*, void*)
    int pthread_cond_destroy(pthread_cond_t*)
    int pthread_cond_signal(pthread_cond_t*)
    int pthread_cond_timedwait(pthread_cond_t*, pthread_mutex_t*, const timespec*)

cdef extern from * nogil:
    """
    #define gw_read(flag) __atomic_load_n(flag, __ATOMIC_ACQUIRE)
    #define gw_add(counter, step) __atomic_fetch_add(counter, step, __ATOMIC_ACQ_REL)
    """
    int atomic_read "gw_read"(int* flag)
    Py_ssize_t atomic_claim "gw_add"(Py_ssize_t* counter, Py_ssize_t step)
    int atomic_add "gw_add"(int* counter, int step)

# Looking takes the GIL, which another thread may hold for milliseconds.
cdef double SECONDS_BETWEEN_LOOKS = 0.05

cdef struct Team:
    Task task
    void* context
    Py_ssize_t count
    Py_ssize_t next_task
    int next_worker
    int finished
    pthread_mutex_t lock
    pthread_cond_t changed


cdef inline double seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef void start_watch(
    Watch* watch, bint (*should_halt)(void*) noexcept nogil, void* context
) noexcept nogil:
    watch[0] = Watch(should_halt, context, pthread_self(), 0, False)


cdef bint look(Watch* watch) noexcept nogil:
    """Return whether to give up. Any thread may ask; only the owner consults the caller."""
    if atomic_read(&watch.halted):
        return True
    if watch.should_halt == NULL or not pthread_equal(watch.owner, pthread_self()):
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


cdef void* work(void* argument) noexcept nogil:
    cdef Team* team = <Team*>argument
    take_tasks(team, atomic_add(&team.next_worker, 1))
    pthread_mutex_lock(&team.lock)
    atomic_add(&team.finished, 1)
    pthread_cond_signal(&team.changed)
    pthread_mutex_unlock(&team.lock)
    return NULL


cdef void wait_for(Team* team, int helpers, Watch* watch) noexcept nogil:
    cdef timespec deadline
    # The last task usually ends sooner than a sleeping thread would wake.
    cdef double spin_until = seconds() + 2e-4
    while atomic_read(&team.finished) < helpers:
        if seconds() < spin_until:
            continue
        look(watch)
        clock_gettime(CLOCK_REALTIME, &deadline)
        deadline.tv_nsec += <long>(SECONDS_BETWEEN_LOOKS * 1e9)
        deadline.tv_sec += deadline.tv_nsec // 1000000000
        deadline.tv_nsec %= 1000000000
        pthread_mutex_lock(&team.lock)
        if atomic_read(&team.finished) < helpers:
            pthread_cond_timedwait(&team.changed, &team.lock, &deadline)
        pthread_mutex_unlock(&team.lock)


cdef void run_tasks(
    Task task, void* context, Py_ssize_t count, int workers, Watch* watch
) noexcept nogil:
    """Call task(context, index, worker) for each index. The caller is worker 0."""
    cdef pthread_t[MOST_WORKERS] threads
    cdef Team team
    cdef int helpers = 0, helper
    cdef Py_ssize_t index
    if workers <= 1 or count <= 1:
        for index in range(count):
            task(context, index, 0)
        return
    team.task, team.context, team.count = task, context, count
    team.next_task, team.next_worker, team.finished = 0, 1, 0
    pthread_mutex_init(&team.lock, NULL)
    pthread_cond_init(&team.changed, NULL)
    # A thread that cannot start only leaves more tasks to the others.
    while helpers + 1 < min(workers, count, MOST_WORKERS):
        if pthread_create(&threads[helpers], NULL, work, &team) != 0:
            break
        helpers += 1
    take_tasks(&team, 0)
    wait_for(&team, helpers, watch)
    for helper in range(helpers):
        pthread_join(threads[helper], NULL)
    pthread_cond_destroy(&team.changed)
    pthread_mutex_destroy(&team.lock)
