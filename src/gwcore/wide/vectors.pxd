# Operations on one long vector. Those of gwcore.vectors wait for each addition in turn.

from gwcore.kernels.sums cimport dot as dot_vectors
from gwcore.kernels.vec cimport LANES, largest, load, splat, vabs, vec, vmax
from gwcore.vectors cimport dot, max_norm


cdef inline void add_multiple(
    double* out, double factor, const double* v, Py_ssize_t d
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(d):
        out[k] += factor * v[k]


cdef inline double long_dot(const double* u, const double* v, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t vectors = <size_t>d // LANES, done = vectors * LANES
    return dot_vectors(u, v, vectors) + dot(u + done, v + done, d - done)


cdef inline double long_max_norm(const double* v, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t i, vectors = <size_t>d // LANES, done = vectors * LANES
    cdef vec most = splat(max_norm(v + done, d - done))
    for i in range(vectors):
        most = vmax(most, vabs(load(v, i)))
    return largest(most)
