"""Finds out whether the optima fill a curve, and picks among ties."""

from libc.math cimport INFINITY, log1p

from gwcore.kernels.types cimport GRADIENT, VALUE
from gwcore.local.matrices cimport diagonalise
from gwcore.local.state cimport MOST_VALLEY, Valley, out_of_iterations
from gwcore.objective cimport log_value, typical_spacing
from gwcore.search.minima cimport adopt, count_ties, least_level, relative_noise
from gwcore.search.state cimport valley_step
from gwcore.spaces cimport advance, between, confine_start, displacement, separation
from gwcore.status cimport INTERRUPTED, SOLVED, STOPPED, Status
from gwcore.units cimport to_working
from gwcore.vectors cimport copy, dot, fill


cdef bint find_soft_axis(Search* s, double spacing, double* axis) noexcept nogil:
    """Return whether the last descent saw a direction in which F hardly curves."""
    cdef const Valley* valley = &s.valley
    cdef double[MOST_VALLEY * MOST_VALLEY] matrix, vectors
    cdef Py_ssize_t j, k, softest = 0, d = s.d
    cdef double soft = 0.02 * valley.force / spacing
    for k in range(d):
        for j in range(k + 1):
            matrix[k * d + j] = matrix[j * d + k] = (
                2 * soft * (j == k) if valley.held[j] or valley.held[k]
                else valley.hessian[k * d + j]
            )
    diagonalise(matrix, vectors, d, s.objective)
    for k in range(d):
        if matrix[k * (d + 1)] < matrix[softest * (d + 1)]:
            softest = k
    copy(axis, vectors + softest * d, d)
    return matrix[softest * (d + 1)] <= soft


cdef bint is_flat_along(Search* s, const double* axis, double step) noexcept nogil:
    cdef int side
    for side in range(2):
        advance(s.instance, s.sample.x, s.best.x, axis, -step if side else step)
        if separation(s.instance, s.sample.x, s.best.x) > 0.4 * step:
            s.tactics.measure(s, &s.sample, VALUE)
            if log_value(&s.sample.sums) <= s.best_level + 1e-11:
                return True
    return False


cdef bint descends_to_tie(Search* s, const double* start, double reach) noexcept nogil:
    """Return whether a descent ends as low as the incumbent. It leaves that in descent.current."""
    if out_of_iterations(s.descent) or s.ending != SOLVED:
        return False
    cdef Status status = s.tactics.descend(s, start, reach)
    if status in (STOPPED, INTERRUPTED):
        s.ending = status
    return status == SOLVED and least_level(s, s.descent.current) <= s.best_level + 1e-12


cdef void look_along_valley(Search* s) noexcept nogil:
    """Set s.fills_curve if F is the same a little way along the valley.

    A straight one shows at once. In a curved one, a descent from there stays there.
    """
    cdef double[MOST_VALLEY] axis, x
    cdef double spacing, step
    cdef int side
    if s.is_isolated or not s.valley.is_known or s.best_status != SOLVED:
        return
    s.valley.is_known = s.fills_curve = False
    spacing = typical_spacing(s.objective)
    step = valley_step(spacing)
    if not find_soft_axis(s, spacing, axis):
        return
    s.fills_curve = is_flat_along(s, axis, step)
    for side in range(0 if s.fills_curve else 2):
        advance(s.instance, x, s.valley.x, axis, -step if side else step)
        if descends_to_tie(s, x, 0.1 * step) and (
            0.4 * step < separation(s.instance, s.descent.current.x, s.valley.x) < 2 * step
        ):
            s.fills_curve = True
            return


cdef bint ties_crowd_in(Search* s) noexcept nogil:
    """Return whether a tie lies halfway to the nearest one, again and again, down to a step."""
    cdef double[MOST_VALLEY] x, other
    cdef double step = valley_step(typical_spacing(s.objective)), apart = INFINITY, distance
    cdef int i
    for i in range(s.minimum_count):
        distance = separation(s.instance, s.minima[i].x, s.best.x)
        if s.minima[i].least_level <= s.equal_level and 0.4 * step < distance < apart:
            apart = distance
            copy(other, s.minima[i].x, s.d)
    while apart < INFINITY:
        between(s.instance, x, s.best.x, other, 0.5)
        if not descends_to_tie(s, x, 0.05 * apart):
            break
        copy(other, s.descent.current.x, s.d)
        distance = separation(s.instance, other, s.best.x)
        if not 0.3 * apart < distance < 0.8 * apart:
            break
        if distance < step:
            return True
        apart = distance
    return False


cdef double euclidean_square(Search* s, const double* x, const double* y) noexcept nogil:
    displacement(s.instance, s.corners, x, y)
    return dot(s.corners, s.corners, s.d)


cdef void move_incumbent(Search* s, const double* x) noexcept nogil:
    """The proof, if there is one, must still hold within the gap."""
    cdef double settled = s.settled_level, share
    copy(s.sample.x, x, s.d)
    s.tactics.measure(s, &s.sample, GRADIENT)
    share = s.gap + relative_noise(s, &s.sample.sums, x)
    if share >= 1 or log_value(&s.sample.sums) + log1p(-share) <= max(s.lower_bound, settled):
        adopt(s, &s.sample, SOLVED)
        s.settled_level = settled


cdef void slide(Search* s, double* x, const double* goal, double top) noexcept nogil:
    """Move x towards the goal for as long as F stays below `top`, by bisection."""
    cdef double low = 0, high = 1, share = 1
    cdef int _step
    for _step in range(44):
        between(s.instance, s.sample.x, x, goal, share)
        s.tactics.measure(s, &s.sample, VALUE)
        if log_value(&s.sample.sums) <= top:
            low = share
        else:
            high = share
        if low == 1 or high < 1e-3:
            break
        share = 0.5 * (low + high)
    if low > 0:
        between(s.instance, s.sample.x, x, goal, low)
        copy(x, goal if low == 1 else s.sample.x, s.d)


cdef void slide_to_nearest(Search* s, const double* x0) noexcept nogil:
    """Flat optima are bounded along the axes, their diagonals, or the line of the points."""
    cdef double[MOST_VALLEY] x, goal, axis, way
    cdef double top = s.best_level + 1e-14
    cdef Py_ssize_t k, j, i
    copy(x, s.best.x, s.d)
    copy(goal, x0, s.d)
    confine_start(s.instance, goal)
    slide(s, x, goal, top)
    for i in range(s.d * s.d + 1):
        fill(axis, 0, s.d)
        j, k = i // s.d, i % s.d
        if j == s.d:
            find_soft_axis(s, typical_spacing(s.objective), axis)
        elif j == k or s.instance.p == INFINITY:
            axis[j], axis[k] = 1, -1 if j < k else 1
        else:
            continue
        displacement(s.instance, way, x, x0)
        advance(s.instance, goal, x, axis, dot(way, axis, s.d) / dot(axis, axis, s.d))
        slide(s, x, goal, top)
    move_incumbent(s, x)


cdef void prefer_nearest(Search* s) noexcept nogil:
    """If the caller gave an x0, make the tie that is nearest to it the incumbent."""
    cdef double* x0 = s.lead
    if s.ending != SOLVED or s.descent.options.x0 == NULL:
        return
    to_working(s.instance, s.descent.options.x0, x0)
    cdef double least = euclidean_square(s, s.best.x, x0), square
    cdef double near = 1e-6 * typical_spacing(s.objective)
    cdef int i, nearest = -1
    for i in range(s.minimum_count):
        square = euclidean_square(s, s.minima[i].x, x0)
        if square < least and s.minima[i].least_level <= s.equal_level and (
            separation(s.instance, s.minima[i].x, s.best.x) > near
        ):
            nearest, least = i, square
    if nearest >= 0:
        move_incumbent(s, s.minima[nearest].x)
    if s.fills_curve and s.instance.facts.kinked:
        slide_to_nearest(s, x0)


cdef void settle_ties(Search* s) noexcept nogil:
    """End a search: say whether the optima fill a curve, and honour x0."""
    if s.ending == SOLVED:
        look_along_valley(s)
    # A bound may hide the valley at the incumbent. Two ties alone are mostly mirror images.
    if not s.fills_curve and s.d <= MOST_VALLEY and count_ties(s) > 2:
        s.fills_curve = ties_crowd_in(s)
    prefer_nearest(s)
