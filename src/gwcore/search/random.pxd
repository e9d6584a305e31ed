# SplitMix64 (Steele, Lea and Flood, 2014): one word of state, the same on every platform.

from libc.stdint cimport uint64_t


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """Return a number in [0, 1)."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return ((z ^ (z >> 31)) >> 11) * (1.0 / 9007199254740992.0)


cdef inline void scatter(
    uint64_t* state, double* x, const double* low, const double* high, Py_ssize_t d
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(d):
        x[k] = min(high[k], low[k] + uniform(state) * (high[k] - low[k]))
