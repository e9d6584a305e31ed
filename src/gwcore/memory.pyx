"""The core's one allocator."""

from libc.stdlib cimport free, malloc

from gwcore.system cimport physical_memory, use_huge_pages

cdef enum:
    CACHE_LINE = 64
    HUGE_PAGE = 1 << 21

cdef Py_ssize_t successes_left = -1
cdef double most_bytes = physical_memory() or 1e18


cdef void* allocate(size_t size) noexcept nogil:
    """Return memory aligned to a cache line, or NULL.

    A system may promise more than it has, and end the process when that is used.
    """
    global successes_left
    if successes_left == 0 or size > most_bytes:
        return NULL
    if successes_left > 0:
        successes_left -= 1
    # Faulting in small pages would cost more than a pass over the points.
    cdef size_t alignment = HUGE_PAGE if size >= 2 * HUGE_PAGE else CACHE_LINE
    cdef void* raw = malloc(size + alignment)
    if raw == NULL:
        return NULL
    cdef void** aligned = <void**>((<size_t>raw + alignment) & ~(alignment - 1))
    (aligned - 1)[0] = raw
    if alignment == HUGE_PAGE:
        use_huge_pages(aligned, size)
    return aligned


cdef void release(void* memory) noexcept nogil:
    if memory != NULL:
        free((<void**>memory - 1)[0])


def fail_after(Py_ssize_t count):
    """Make every allocation fail after `count` more, for the tests. −1 ends the failures."""
    global successes_left
    successes_left = count
