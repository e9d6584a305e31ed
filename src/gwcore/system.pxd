# The calls of system.h. Keep this out of other .pxd files, since windows.h defines common words.

cdef extern from "gwcore/system.h" nogil:
    ctypedef struct Thread "gw_thread":
        pass
    ctypedef struct Bell "gw_bell":
        pass
    int atomic_read "gw_read"(int* flag)
    int atomic_add "gw_add"(int* counter, int step)
    Py_ssize_t atomic_claim "gw_add"(Py_ssize_t* counter, Py_ssize_t step)
    double seconds "gw_seconds"()
    size_t thread_id "gw_thread_id"()
    bint start_thread "gw_start"(Thread* thread, void (*run)(void*) noexcept nogil, void* argument)
    void join_thread "gw_join"(Thread* thread)
    void open_bell "gw_open_bell"(Bell* bell)
    void close_bell "gw_close_bell"(Bell* bell)
    void ring "gw_ring"(Bell* bell)
    void wait_for_ring "gw_wait"(Bell* bell, double most_seconds)
    void use_huge_pages "gw_use_huge_pages"(void* start, size_t size)
    double physical_memory "gw_physical_memory"()  # in bytes; 0 if unknown
    int wider_variants "gw_wider_variants"()
