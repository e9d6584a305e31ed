# Quadratics in up to three coordinates. The entries of an absent coordinate are 0.

from libc.math cimport exp

from gwcore.kernels.types cimport Sums

# value + slope·δ + δᵀ·matrix·δ/2, for δ = x − centre. All are times e^(−shift).
cdef struct Quadratic:
    double[3] centre
    double value
    double[3] slope
    double[3][3] matrix
    double shift


cdef inline void read_quadratic(
    Quadratic* q, const double* x, const Sums* sums, Py_ssize_t d
) noexcept nogil:
    """Take the value, the gradient and the matrix of a pass at x."""
    cdef Py_ssize_t j, k
    q.value, q.shift = sums.value, sums.shift
    for k in range(3):
        q.centre[k], q.slope[k] = x[k] if k < d else 0, sums.gradient[k] if k < d else 0
        for j in range(k + 1):
            q.matrix[k][j] = q.matrix[j][k] = sums.extra[k * d + j] if k < d else 0


cdef inline double value_at(const Quadratic* q, const double* step) noexcept nogil:
    cdef double value = 0
    cdef int k
    for k in range(3):
        value += step[k] * (q.slope[k] + 0.5 * (
            q.matrix[k][0] * step[0] + q.matrix[k][1] * step[1] + q.matrix[k][2] * step[2]
        ))
    return q.value + value


cdef inline Quadratic moved_to(const Quadratic* q, const double* x, Py_ssize_t d) noexcept nogil:
    """Return the same function, written about x."""
    cdef Quadratic moved = q[0]
    cdef double[3] step
    cdef int j, k
    for k in range(3):
        moved.centre[k] = x[k] if k < d else 0
        step[k] = moved.centre[k] - q.centre[k]
    moved.value = value_at(q, step)
    for k in range(3):
        for j in range(3):
            moved.slope[k] += q.matrix[k][j] * step[j]
    return moved


cdef inline void add_quadratic(Quadratic* q, const Quadratic* other) noexcept nogil:
    """Both must have the same shift."""
    cdef Quadratic part = moved_to(other, q.centre, 3)
    cdef int j, k
    q.value += part.value
    for k in range(3):
        q.slope[k] += part.slope[k]
        for j in range(3):
            q.matrix[k][j] += part.matrix[k][j]


cdef inline void scale_quadratic(Quadratic* q, double scale) noexcept nogil:
    cdef int j, k
    q.value *= scale
    for k in range(3):
        q.slope[k] *= scale
        for j in range(3):
            q.matrix[k][j] *= scale


cdef inline void shift_quadratic(Quadratic* q, double shift) noexcept nogil:
    """Write the same function under a larger shift."""
    scale_quadratic(q, exp(q.shift - shift))
    q.shift = shift
