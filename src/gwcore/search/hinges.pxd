# A tiny linear programme: minimise Σ max(low·ρ, high·ρ) over v, for rows ρ = constant + row·v.
# It is the simplex method with long steps (Barrodale and Roberts, 1973). Only its multipliers are
# used, to build bounds that hold for any multipliers, so it needs no care for rounding.

from libc.math cimport INFINITY, fabs

from gwcore.vectors cimport clamp

cdef enum:
    MOST_UNKNOWNS = 8
    MOST_ROWS = 48

cdef struct Hinges:
    int unknowns
    int rows  # the first `unknowns` of them are v itself
    double[MOST_ROWS][MOST_UNKNOWNS] table
    double[MOST_ROWS] residual
    double[MOST_ROWS] low
    double[MOST_ROWS] high
    double[MOST_ROWS] multiplier  # between low and high


cdef inline double* add_hinge(Hinges* h, double constant, double low, double high) noexcept nogil:
    """Return the new row, which starts as zeros."""
    cdef int k
    h.residual[h.rows], h.low[h.rows], h.high[h.rows] = constant, low, high
    h.multiplier[h.rows] = high if constant > 0 else low
    for k in range(MOST_UNKNOWNS):
        h.table[h.rows][k] = 0
    h.rows += 1
    return h.table[h.rows - 1]


cdef inline void open_hinges(Hinges* h, int unknowns) noexcept nogil:
    cdef int k
    h.unknowns, h.rows = unknowns, 0
    for k in range(unknowns):
        add_hinge(h, 0, 0, 0)[k] = 1


cdef inline int walk(Hinges* h, int column, double side, double slope, int leaving) noexcept nogil:
    """Go downhill along an edge, over the kinks of other rows. Return the row that stops that."""
    cdef double[MOST_ROWS] steps
    cdef double rate, step = 0
    cdef int j, row = -1
    for j in range(h.rows):
        rate, steps[j] = side * h.table[j][column], INFINITY
        if j != leaving and h.low[j] < h.high[j] and fabs(rate) > 1e-11 and (
            (rate > 0) == (h.multiplier[j] == h.low[j])
        ):
            steps[j] = max(0.0, -h.residual[j] / rate)
    while slope < 0:
        row, step = -1, INFINITY
        for j in range(h.rows):
            if steps[j] < step:
                row, step = j, steps[j]
        if row < 0:
            return -1
        steps[row] = INFINITY
        slope += (h.high[row] - h.low[row]) * fabs(h.table[row][column])
        h.multiplier[row] = h.high[row] if h.multiplier[row] == h.low[row] else h.low[row]
    for j in range(h.rows):
        h.residual[j] += step * side * h.table[j][column]
    return row


cdef inline void pivot(Hinges* h, int row, int column) noexcept nogil:
    cdef double[MOST_UNKNOWNS] ratios
    cdef double inverse = 1 / h.table[row][column], entry
    cdef int j, k
    for k in range(MOST_UNKNOWNS):
        ratios[k] = h.table[row][k] * inverse
    for j in range(h.rows):
        entry = h.table[j][column]
        for k in range(MOST_UNKNOWNS):
            h.table[j][k] -= entry * ratios[k]
        h.table[j][column] = entry * inverse
    for k in range(MOST_UNKNOWNS):
        h.table[row][k] = k == column
    h.residual[row] = 0


cdef inline void solve_hinges(Hinges* h) noexcept nogil:
    """Leave v in the first residuals. The rows should be of size 1, and their slopes too."""
    cdef int[MOST_UNKNOWNS] basis
    cdef double[MOST_UNKNOWNS] forces
    cdef double worst, excess, side
    cdef int j, k, column, row, step
    for k in range(h.unknowns):
        basis[k] = k
    for step in range(5 * h.unknowns + 1):
        for k in range(MOST_UNKNOWNS):
            forces[k] = 0
        for k in range(h.unknowns):
            h.multiplier[basis[k]] = 0
        for j in range(h.rows):
            for k in range(MOST_UNKNOWNS):
                forces[k] -= h.multiplier[j] * h.table[j][k]
        column, worst = -1, 1e-13
        for k in range(h.unknowns):
            h.multiplier[basis[k]] = clamp(forces[k], h.low[basis[k]], h.high[basis[k]])
            excess = fabs(forces[k] - h.multiplier[basis[k]])
            if excess > worst:
                column, worst = k, excess
        if column < 0 or step == 5 * h.unknowns:
            return
        side = 1 if forces[column] > h.high[basis[column]] else -1
        row = walk(h, column, side, -worst, basis[column])
        if row < 0:
            return
        pivot(h, row, column)
        basis[column] = row
