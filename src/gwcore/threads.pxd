# Lets the calling thread notice Ctrl-C during long work, and tell the other threads.
cdef struct Watch:
    bint (*should_halt)(void* context) noexcept nogil  # may be NULL
    void* context
    size_t owner  # a thread
    double next_look
    int halted

ctypedef void (*Task)(void* context, Py_ssize_t index, int worker) noexcept nogil

cdef enum:
    MOST_WORKERS = 256

cdef double seconds_now() noexcept nogil
cdef void start_watch(
    Watch* watch, bint (*should_halt)(void*) noexcept nogil, void* context
) noexcept nogil
cdef bint look(Watch* watch) noexcept nogil
cdef void run_tasks(
    Task task, void* context, Py_ssize_t count, int workers, Watch* watch
) noexcept nogil
