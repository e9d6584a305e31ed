# The nearest point of a polyhedron, by the dual method of Goldfarb and Idnani (1983):
#     minimise Σ ((step − start)/ease)²  with  row·step ≤ room  and  low ≤ step ≤ high.
# It adds the most violated constraint, and drops those whose multipliers fall to 0. The normals
# of the active ones, times ease, are kept as Rᵀ·Q with orthonormal rows in Q.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, hypot, sqrt

from gwcore.local.matrices cimport rotate
from gwcore.objective cimport Objective, spend
from gwcore.vectors cimport dot, fill

# Constraints count the rows first, and then each variable's low and high.
cdef struct Projection:
    Py_ssize_t width  # variables
    Py_ssize_t count  # rows
    Py_ssize_t most_active
    const double* rows
    const double* low
    const double* high
    const double* ease  # 0 pins a variable
    double* step  # brings the start
    double* rooms
    double* tolerances  # a row may be violated by this much
    double* shares  # the multiplier of each constraint; negative while it is not active
    Py_ssize_t active_count
    Py_ssize_t* active
    double* basis  # Q
    double* triangle  # R, in rows of most_active
    double* parts  # of a normal along Q
    double* mix  # the same in terms of the active normals


cdef inline double excess_of(const Projection* p, Py_ssize_t j) noexcept nogil:
    if j < p.count:
        return dot(p.rows + j * p.width, p.step, p.width) - p.rooms[j]
    j -= p.count
    return p.step[j // 2] - p.high[j // 2] if j % 2 else p.low[j // 2] - p.step[j // 2]


cdef inline Py_ssize_t most_violated(const Projection* p) noexcept nogil:
    cdef Py_ssize_t j, k, worst = -1
    cdef double most = 0, excess
    for j in range(p.count + 2 * p.width):
        excess = excess_of(p, j) if p.shares[j] < 0 else 0
        if excess > most and j < p.count:
            excess -= p.tolerances[j]
            for k in range(p.width):
                excess -= 2 * DBL_EPSILON * fabs(p.rows[j * p.width + k] * p.step[k])
        if excess > most and (j < p.count or p.ease[(j - p.count) // 2] > 0):
            most, worst = excess, j
    return worst


cdef inline double split_normal(Projection* p, Py_ssize_t j, double* rest) noexcept nogil:
    """Fill parts and mix, and leave in `rest` what lies across Q. Return its square, or 0."""
    cdef Py_ssize_t i, k, _twice, m = p.active_count
    cdef double part, whole
    for k in range(p.width):
        rest[k] = p.rows[j * p.width + k] * p.ease[k] if j < p.count else 0
    if j >= p.count:
        rest[(j - p.count) // 2] = (1 if (j - p.count) % 2 else -1) * p.ease[(j - p.count) // 2]
    whole = dot(rest, rest, p.width)
    fill(p.parts, 0, m)
    for _twice in range(2):
        for i in range(m):
            part = dot(p.basis + i * p.width, rest, p.width)
            p.parts[i] += part
            for k in range(p.width):
                rest[k] -= part * p.basis[i * p.width + k]
    for i in range(m - 1, -1, -1):
        part = p.parts[i] - dot(p.triangle + i * p.most_active + i + 1, p.mix + i + 1, m - i - 1)
        p.mix[i] = part / p.triangle[i * p.most_active + i]
    part = dot(rest, rest, p.width)
    return part if part > 1e-28 * whole and m < p.most_active else 0


cdef inline void drop(Projection* p, Py_ssize_t place) noexcept nogil:
    cdef Py_ssize_t i, j, m = p.active_count - 1, pitch = p.most_active
    cdef double* corner
    cdef double size, cosine, sine
    p.shares[p.active[place]], p.active_count = -1, m
    for j in range(place, m):
        p.active[j] = p.active[j + 1]
        for i in range(j + 2):
            p.triangle[i * pitch + j] = p.triangle[i * pitch + j + 1]
    for j in range(place, m):
        corner = p.triangle + j * pitch + j
        size = hypot(corner[0], corner[pitch])
        cosine, sine = corner[0] / size, -corner[pitch] / size
        rotate(corner, corner + pitch, 1, m - j, cosine, sine)
        rotate(p.basis + j * p.width, p.basis + (j + 1) * p.width, 1, p.width, cosine, sine)


cdef inline void restore_active(Projection* p) noexcept nogil:
    """Undo the rounding of a long move, so that a vertex is met to the precision of its rooms."""
    cdef Py_ssize_t i, k
    cdef double part
    for i in range(p.active_count):
        part = excess_of(p, p.active[i])
        for k in range(i):
            part -= p.triangle[k * p.most_active + i] * p.parts[k]
        p.parts[i] = part / p.triangle[i * p.most_active + i]
    for i in range(p.active_count):
        for k in range(p.width):
            p.step[k] -= p.parts[i] * p.ease[k] * p.basis[i * p.width + k]


cdef inline bint enforce(Projection* p, Py_ssize_t j) noexcept nogil:
    """Make a violated constraint active. Return False if rounding hides the way to do so."""
    cdef Py_ssize_t i, k, leaving, m
    cdef double share = 0, square, amount
    cdef double* rest
    while True:
        m, leaving = p.active_count, -1
        rest = p.basis + m * p.width
        square = split_normal(p, j, rest)
        amount = max(excess_of(p, j), 0.0) / square if square > 0 else INFINITY
        for i in range(m):
            if p.mix[i] > 0 and p.shares[p.active[i]] < amount * p.mix[i]:
                amount, leaving = p.shares[p.active[i]] / p.mix[i], i
        if not amount < INFINITY:
            return False
        share += amount
        for i in range(m):
            p.shares[p.active[i]] = max(p.shares[p.active[i]] - amount * p.mix[i], 0.0)
        for k in range(p.width if square > 0 else 0):
            p.step[k] -= amount * p.ease[k] * rest[k]
        if leaving < 0:
            break
        drop(p, leaving)
    square = sqrt(square)
    for k in range(p.width):
        rest[k] /= square
    for i in range(m):
        p.triangle[i * p.most_active + m] = p.parts[i]
    p.triangle[m * p.most_active + m] = square
    p.active[m], p.shares[j], p.active_count = j, share, m + 1
    restore_active(p)
    return True


cdef inline void project(Projection* p, Objective* objective) noexcept nogil:
    """Move the step. If this ends early, the multipliers are still not negative, and so of use."""
    cdef Py_ssize_t i, j, _round
    p.active_count = 0
    fill(p.shares, -1, p.count + 2 * p.width)
    for _round in range(30 + 10 * p.most_active):
        j = most_violated(p)
        if j < 0 or not enforce(p, j) or spend(objective, p.width * (p.count + 4 * p.active_count)):
            break
    for i in range(p.active_count):
        j = p.active[i] - p.count
        if j >= 0:
            p.step[j // 2] = p.high[j // 2] if j % 2 else p.low[j // 2]
