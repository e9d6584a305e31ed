"""The least value of a quadratic over a box, and the part of the box where it is low."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from gwcore.local.matrices cimport diagonalise
from gwcore.quadratic cimport moved_to, value_at
from gwcore.vectors cimport clamp, copy, fill


cdef void allow_for_rounding(
    Quadratic* q, double size, double pull, double bulk, double radius
) noexcept nogil:
    """Lower q by at least size + pull·‖δ‖ + bulk·‖δ‖², and by little more near δ = 0.

    For any η, ‖δ‖ ≤ η/2 + ‖δ‖²/2η.
    """
    cdef double eta = radius
    cdef int k
    if pull > 0 and radius > 0:
        eta = clamp(size / pull, 1e-9 * radius, radius)
        size, bulk = size + 0.5 * pull * eta, bulk + 0.5 * pull / eta
    q.value -= size
    for k in range(3):
        q.matrix[k][k] -= 2 * bulk


cdef inline double lowest_step(
    double slope, double curvature, double low, double high
) noexcept nogil:
    if curvature > 0:
        return clamp(-slope / curvature, low, high)
    return low if slope + 0.5 * curvature * (low + high) > 0 else high


cdef inline double rise(double slope, double curvature, double step) noexcept nogil:
    return step * (slope + 0.5 * curvature * step)


cdef inline void try_step(
    const Quadratic* q, const double* step, double* best, double* least
) noexcept nogil:
    cdef double value = value_at(q, step)
    if value < least[0]:
        least[0] = value
        copy(best, step, 3)


cdef inline void search_face(
    const Quadratic* q, const double* low, const double* high, int i, int j, int k, double held,
    double* best, double* least,
) noexcept nogil:
    """Hold coordinate k. The least is inside the face only where q is convex on it."""
    cdef double a = q.matrix[i][i], b = q.matrix[i][j], c = q.matrix[j][j]
    cdef double first = q.slope[i] + q.matrix[i][k] * held
    cdef double second = q.slope[j] + q.matrix[j][k] * held, ratio
    cdef double[3] step
    cdef int side
    step[k] = held
    if a > 0:
        ratio = b / a
        if c - ratio * b > 0:
            step[j] = (ratio * first - second) / (c - ratio * b)
            step[i] = -(first + b * step[j]) / a
            if low[i] <= step[i] <= high[i] and low[j] <= step[j] <= high[j]:
                try_step(q, step, best, least)
                return
    for side in range(2):
        step[j] = high[j] if side else low[j]
        step[i] = lowest_step(first + b * step[j], a, low[i], high[i])
        try_step(q, step, best, least)
        step[i] = high[i] if side else low[i]
        step[j] = lowest_step(second + b * step[i], c, low[j], high[j])
        try_step(q, step, best, least)


cdef bint find_bottom(
    const Quadratic* q, const double* low, const double* high, double* step, double* spreads
) noexcept nogil:
    """If q is convex, give its minimum and the diagonal of its inverse matrix, by LDLᵀ."""
    cdef double[3][3] m
    cdef double[3] g
    cdef int j, k
    for k in range(3):
        g[k] = q.slope[k] if low[k] < high[k] else 0
        for j in range(3):
            m[k][j] = q.matrix[k][j] if low[k] < high[k] and low[j] < high[j] else j == k
            if low[k] < high[k] and not low[j] < high[j]:
                g[k] += q.matrix[k][j] * low[j]
    if not m[0][0] > 0:
        return False
    cdef double d0 = 1 / m[0][0], l10 = m[1][0] * d0, l20 = m[2][0] * d0
    if not m[1][1] - l10 * m[1][0] > 0:
        return False
    cdef double d1 = 1 / (m[1][1] - l10 * m[1][0]), mixed = m[2][1] - l20 * m[1][0]
    cdef double l21 = mixed * d1, d2 = m[2][2] - l20 * m[2][0] - l21 * mixed
    if not d2 > 0:
        return False
    d2 = 1 / d2
    g[1] -= l10 * g[0]
    step[2] = -(g[2] - l20 * g[0] - l21 * g[1]) * d2
    step[1] = -g[1] * d1 - l21 * step[2]
    step[0] = -g[0] * d0 - l10 * step[1] - l20 * step[2]
    mixed = l10 * l21 - l20
    spreads[0] = d0 + l10 * l10 * d1 + mixed * mixed * d2
    spreads[1], spreads[2] = d1 + l21 * l21 * d2, d2
    for k in range(3):
        if not low[k] < high[k]:
            step[k] = low[k]
    return True


cdef inline double steps_to(
    const Quadratic* q, const double* low, const double* high, double* down, double* up
) noexcept nogil:
    """Write the box about q's centre. Return how far rounding can move a value of q in it."""
    cdef double[3] far
    cdef double size = 0
    cdef int j, k
    for k in range(3):
        down[k], up[k] = low[k] - q.centre[k], high[k] - q.centre[k]
        far[k] = max(-down[k], up[k])
    for k in range(3):
        size += fabs(q.slope[k]) * far[k]
        for j in range(3):
            size += fabs(q.matrix[k][j]) * far[k] * far[j]
    return DBL_EPSILON * (16 * size + 2 * fabs(q.value))


cdef double lowest_in_box(
    const Quadratic* q, const double* low, const double* high, double* step
) noexcept nogil:
    """Return a value that q is nowhere below, and the step from its centre that comes closest.

    The least is at the bottom of a convex q, or else on a face. Where rounding decides between the
    two, they differ by no more than the rounding. The bound is −inf if q is not finite.
    """
    cdef double[3] down, up, spreads
    cdef double error = steps_to(q, low, high, down, up), least = INFINITY
    cdef int k, side
    copy(step, down, 3)
    if not error < INFINITY:
        return -INFINITY
    for k in range(2, -1, -1):
        if down[k] == up[k]:
            search_face(q, down, up, (k + 1) % 3, (k + 2) % 3, k, down[k], step, &least)
            return least - error
    if find_bottom(q, down, up, step, spreads) and (
        down[0] <= step[0] <= up[0] and down[1] <= step[1] <= up[1] and down[2] <= step[2] <= up[2]
    ):
        return value_at(q, step) - error
    for side in range(2):
        search_face(q, down, up, 0, 1, 2, up[2] if side else down[2], step, &least)
        search_face(q, down, up, 1, 2, 0, up[0] if side else down[0], step, &least)
        search_face(q, down, up, 2, 0, 1, up[1] if side else down[1], step, &least)
    return least - error


cdef inline void keep_within(double* low, double* high, double first, double last) noexcept nogil:
    """Rounding must cut nothing off, and never leaves a side without width."""
    cdef double margin = 1e-6 * (high[0] - low[0]) + 4 * DBL_EPSILON * max(fabs(first), fabs(last))
    if first - margin < high[0] and last + margin > low[0]:
        low[0], high[0] = max(low[0], first - margin), min(high[0], last + margin)


cdef void trim_to_ellipsoid(
    const Quadratic* q, double* low, double* high, double ceiling
) noexcept nogil:
    cdef double[3] down, up, step, spreads
    cdef double room = ceiling + steps_to(q, low, high, down, up), half
    cdef int k
    if not find_bottom(q, down, up, step, spreads):
        return
    for k in range(3):  # far from well conditioned, the bottom is not to be trusted
        if low[k] < high[k] and not (spreads[k] * q.matrix[k][k] < 1e8
                                     and fabs(step[k]) < 10 * max(-down[k], up[k])):
            return
    room += 100 * (room - ceiling) - value_at(q, step)
    for k in range(3 if room > 0 else 0):
        if low[k] < high[k]:
            half = 1.001 * sqrt(2 * room * spreads[k]) + 1e-6 * fabs(step[k])
            keep_within(low + k, high + k, q.centre[k] + step[k] - half,
                        q.centre[k] + step[k] + half)


cdef void trim_box(const Quadratic* q, double* low, double* high, double ceiling) noexcept nogil:
    """Cut off sides of the box on which q is above the ceiling.

    About the middle, with half-widths h, δⱼ·δₖ is at most (δⱼ²·hₖ/hⱼ + δₖ²·hⱼ/hₖ)/2 in size. That
    leaves a parabola in each coordinate.
    """
    cdef double[3] middle, half, curvature, least, down, up
    cdef double room, slope, root
    cdef int j, k
    trim_to_ellipsoid(q, low, high, ceiling)
    ceiling += 2 * steps_to(q, low, high, down, up)
    for k in range(3):
        middle[k] = 0.5 * (low[k] + high[k])
        half[k] = max(middle[k] - low[k], high[k] - middle[k])
    cdef Quadratic about = moved_to(q, middle, 3)
    for k in range(3):
        curvature[k] = about.matrix[k][k]
        for j in range(3):
            if j != k and half[k] > 0:
                curvature[k] -= fabs(about.matrix[k][j]) * half[j] / half[k]
        least[k] = rise(about.slope[k], curvature[k],
                        lowest_step(about.slope[k], curvature[k], -half[k], half[k]))
    for k in range(3):
        room = ceiling - about.value - least[(k + 1) % 3] - least[(k + 2) % 3]
        slope = fabs(about.slope[k])
        root = slope * slope + 2 * curvature[k] * room
        if not (half[k] > 0 and root > 1e-6 * slope * slope
                and rise(slope, curvature[k], half[k]) > room):
            continue
        root = 2 * room / (slope + sqrt(root))  # where the parabola climbs through the room
        if about.slope[k] > 0:
            keep_within(low + k, high + k, low[k], middle[k] + root)
        else:
            keep_within(low + k, high + k, middle[k] - root, high[k])


cdef void find_axes(
    const Quadratic* q, const double* low, const double* high, double* curvatures, double* axes
) noexcept nogil:
    """Give q's curvatures in the box, the least first, and their directions as rows.

    A coordinate that is not free has an infinite curvature.
    """
    cdef double[9] matrix, vectors
    cdef int[3] free
    cdef int i, j, rank, count = 0
    for i in range(3):
        free[count] = i
        count += low[i] < high[i]
    for i in range(count):
        for j in range(count):
            matrix[i * count + j] = q.matrix[free[i]][free[j]]
    diagonalise(matrix, vectors, count, NULL)
    fill(curvatures, INFINITY, 3)
    fill(axes, 0, 9)
    for i in range(count):
        rank = 0
        for j in range(count):
            rank += (matrix[j * (count + 1)] < matrix[i * (count + 1)]
                     or j < i and matrix[j * (count + 1)] == matrix[i * (count + 1)])
        curvatures[rank] = matrix[i * (count + 1)]
        for j in range(count):
            axes[3 * rank + free[j]] = vectors[i * count + j]
    if not fabs(q.value + q.matrix[0][0] + q.matrix[1][1] + q.matrix[2][2]) < INFINITY:
        fill(curvatures, -INFINITY, 3)


cdef double lowest_parabola(
    const Quadratic* q, double curvature, const double* low, const double* high
) noexcept nogil:
    """Return the least over a box of q with curvature·I for its matrix. This has no cancelling."""
    cdef double fall = 0
    cdef int k
    for k in range(3):
        fall += rise(q.slope[k], curvature, lowest_step(
            q.slope[k], curvature, low[k] - q.centre[k], high[k] - q.centre[k]
        ))
    return q.value + fall - 8 * DBL_EPSILON * (fabs(fall) + 0.25 * fabs(q.value))
