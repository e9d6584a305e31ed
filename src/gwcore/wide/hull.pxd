# For a few rows: one step to the least F on their whole affine hull, from their inner products.
# That squares the rounding error, so the step is only trusted as far as the next pass confirms it.

from libc.math cimport sqrt

from gwcore.kernels.dispatch cimport active_kernels
from gwcore.kernels.types cimport MOST_PAIRED, SQUARED
from gwcore.status cimport BAD_DATA, INTERRUPTED, SOLVED, Status
from gwcore.threads cimport look
from gwcore.vectors cimport dot, fill
from gwcore.wide.state cimport Wide, row_of
from gwcore.wide.subspace cimport solve_within
from gwcore.wide.sweeps cimport place_among_rows

cdef enum:
    COLUMNS_BETWEEN_LOOKS = 96 << 10


cdef inline bint is_few(const Wide* w) noexcept nogil:
    """Return whether the products cost less than the passes that they save."""
    return (2 < w.rows.n <= MOST_PAIRED + 1 and w.rows.d >= 8 * w.rows.n
            and w.model.loss != SQUARED)


cdef inline void factorise(double* gram, Py_ssize_t count) noexcept nogil:
    """Make it the Cholesky factor. A row in the span of those before it gets a zero column."""
    cdef Py_ssize_t j, k
    cdef double rest
    for j in range(count):
        for k in range(j + 1):
            rest = gram[j * count + k] - dot(gram + j * count, gram + k * count, k)
            if k < j:
                gram[j * count + k] = rest / gram[k * count + k] if gram[k * count + k] > 0 else 0
            else:
                gram[j * count + j] = sqrt(rest) if rest > 1e-12 * gram[j * count + j] else 0


cdef inline Status step_in_hull(Wide* w) noexcept nogil:
    cdef double[MOST_PAIRED * MOST_PAIRED] gram
    cdef double[MOST_PAIRED + 1] step
    cdef Py_ssize_t j, k, first = 0, n = w.rows.n, count = n - 1
    fill(gram, 0, count * count)
    while first < w.rows.d:
        active_kernels().pair_rows(row_of(w, 0) + first, w.rows.row_step, count,
                                   min(w.rows.d - first, <Py_ssize_t>COLUMNS_BETWEEN_LOOKS), gram)
        first += COLUMNS_BETWEEN_LOOKS
        if look(w.watch):
            return INTERRUPTED
    w.passes += 1
    for j in range(count):
        if not gram[j * count + j] < 1e280:
            return BAD_DATA
    factorise(gram, count)
    fill(w.places, 0, n * n)  # the first row is the origin, and no row has a height
    for j in range(count):
        for k in range(j + 1):
            w.places[k * n + j + 1] = gram[j * count + k]
    cdef Status status = solve_within(w, count, True, step)
    if status != SOLVED:
        return status
    w.factors[0] = 0
    for j in range(count - 1, -1, -1):  # from coordinates back to shares of the rows
        w.factors[j + 1] = step[j] / gram[j * count + j] if gram[j * count + j] > 0 else 0
        for k in range(j):
            step[k] -= w.factors[j + 1] * gram[j * count + k]
    place_among_rows(w)
    return SOLVED
