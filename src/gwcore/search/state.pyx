"""Sets up the working state of the global search."""

from gwcore.instance cimport chunk_count, chunk_size
from gwcore.kernels.types cimport BLOCK
from gwcore.memory cimport allocate, carve, release
from gwcore.objective cimport carve_sample, sums_size
from gwcore.status cimport SOLVED
from gwcore.vectors cimport copy


cdef bint open_search(Search* s, Descent* descent) noexcept nogil:
    """Prepare a search that is zeroed or was opened before. Return False without memory."""
    cdef const Instance* instance = descent.instance
    cdef Py_ssize_t k, d = descent.d, n = instance.data.n
    cdef size_t size = sizeof(double) * (2 * sums_size(d) + (5 + MOST_CORNERS + MOST_MINIMA) * d)
    if size > s.capacity:
        free_search(s)
        s.memory = allocate(size)
        if s.memory == NULL:
            return False
        s.capacity = size
    cdef double* arena = <double*>s.memory
    carve_sample(&s.best, &arena, d)
    carve_sample(&s.sample, &arena, d)
    s.low, s.high, s.corners = carve(&arena, d), carve(&arena, d), carve(&arena, MOST_CORNERS * d)
    s.lead = carve(&arena, d)
    for k in range(MOST_MINIMA):
        s.minima[k].x = carve(&arena, d)
    copy(s.low, instance.low, d)
    copy(s.high, instance.high, d)
    s.free_count = 0
    for k in range(d):
        if instance.low[k] < instance.high[k]:
            if s.free_count < MOST_FREE:
                s.free[s.free_count] = k
            s.free_count += 1
    # Half an ulp for each addition that a term passes through, and 16 ulps for the term itself.
    cdef Py_ssize_t additions = min(n, <Py_ssize_t>BLOCK) + d + chunk_count(n, d)
    additions += min(n, chunk_size(n, d)) // BLOCK
    s.rounding = DBL_EPSILON * (16 + 0.5 * additions)
    s.descent, s.objective, s.instance, s.d = descent, descent.objective, instance, d
    s.gap, s.ending, s.minimum_count, s.boxes = descent.options.gap, SOLVED, 0, 0
    s.best_level, s.lower_bound = INFINITY, -INFINITY
    s.aids, s.is_isolated, s.fills_curve, s.valley.is_known = NULL, False, False, False
    s.default_budget = max(5000, min(<Py_ssize_t>MOST_BOXES, 300000000 // n))  # a few seconds
    return True


cdef void free_search(Search* s) noexcept nogil:
    release(s.memory)
    s.memory, s.capacity = NULL, 0
