# Cuts over a box for the norms other than the Euclidean, whose distances may have kinks.

from libc.math cimport INFINITY, fabs

from gwcore.instance cimport coordinate_of
from gwcore.vectors cimport clamp, copy, fill, p_norm
from gwcore.worst.boxes cimport Chart, View
from gwcore.worst.cuts cimport Cuts, add_cut, least_level_within, read_goals, row_of, shift_cut
from gwcore.worst.sweeps cimport INSIDE, OUTSIDE

cdef enum:
    MOST_CASES = 16
    MOST_SPLIT = 4  # cuts


cdef inline void cut_at_corners(
    Cuts* m, const Chart* chart, const View* view, double offset
) noexcept nogil:
    """For any other norm: add the corners' tangents, and put the inner cuts on secants.

    A distance is convex, so a plane that is above it at every corner is above it on the box.
    """
    cdef double* step = m.work + (m.d + 2)
    cdef double* place = m.work + 3 * (m.d + 2)
    cdef Py_ssize_t i, j, k, corner, corners = 1 << chart.count, central = m.count
    cdef double* row
    cdef double* residuals
    cdef double value
    for corner in range(corners):
        fill(step, 0, m.d + 1)
        copy(place, view.x, m.d)
        for i in range(chart.count):
            k = chart.axes[i]
            place[k] += view.half[i] if corner >> i & 1 else -view.half[i]
            step[k] = place[k] - view.x[k]
        read_goals(m, place, NULL)
        for j in range(central):
            i = m.cuts[j].goal
            m.goals[i].corners[corner] = m.goals[i].residual
            if m.cuts[j].side == OUTSIDE and add_cut(m, i, OUTSIDE, offset) != NULL:
                shift_cut(m, m.count - 1, step, -1)
    for j in range(central):
        if m.cuts[j].side == OUTSIDE:
            continue
        row, residuals = row_of(m, j), m.goals[m.cuts[j].goal].corners
        for i in range(chart.count):
            value = 0
            for corner in range(corners):
                value += residuals[corner] if corner >> i & 1 else -residuals[corner]
            row[chart.axes[i]] = clamp(-value / (corners * max(view.half[i], 1e-300)), -1, 1)
        m.cuts[j].miss = INFINITY
        m.cuts[j].size += 2 * view.radius + p_norm(view.x, m.d, 1) / 8  # the corners were rounded
        for corner in range(corners):
            value = offset - residuals[corner]
            for i in range(chart.count):
                value -= row[chart.axes[i]] * (view.half[i] if corner >> i & 1 else -view.half[i])
            m.cuts[j].miss = min(m.cuts[j].miss, value)


cdef inline Py_ssize_t lay_facet(
    Cuts* m, Py_ssize_t j, const double* x, double offset, Py_ssize_t index
) noexcept nogil:
    """For p = 1 or ∞, count the linear pieces whose max is a cut's distance over the box.

    Unless `index` is negative, also put that inner cut on the piece with this number.
    """
    cdef double* row = row_of(m, j)
    cdef double* z = m.work + (m.d + 2)
    cdef Py_ssize_t k, side, goal = m.cuts[j].goal, count = m.instance.p == 1
    cdef double least = 0, distance = 0, sign, slack = m.rounding * m.cuts[j].size
    for k in range(m.d):
        z[k] = x[k] - coordinate_of(&m.subset.data, goal, k)
        least = max(least, fabs(z[k]) - m.high[k])
    fill(row, 0, 0 if index < 0 else m.d)
    for k in range(m.d):
        if m.instance.p == 1:
            sign = 1 if z[k] > 0 else -1
            if 0 < m.high[k] and fabs(z[k]) < m.high[k] + slack:
                sign, count = 1 if index & count else -1, 2 * count
            if index >= 0:
                row[k], distance = -sign, distance + sign * z[k]
        for side in range(0 if m.instance.p == 1 else 2):
            sign = 1 - 2 * side
            if sign * z[k] + m.high[k] + slack >= least:
                if count == index:
                    row[k], distance = -sign, sign * z[k]
                count += 1
    if index >= 0:
        m.cuts[j].miss = offset - (distance - m.subset.data.radii[goal])
    return count


cdef inline double bound_by_facets(
    Cuts* m, const double* x, double offset, double to_beat
) noexcept nogil:
    """A secant errs to first order across a kink, and flat optima often end along one.

    At each place some piece is the distance, so the least bound over the choices of pieces holds.
    Give up once it is below `to_beat`. The shares end positive for the cuts of any choice.
    """
    cdef Py_ssize_t[MOST_SPLIT] split, counts
    cdef Py_ssize_t i, j, count, rest, choice, chosen = 0, cases = 1
    cdef double bound = INFINITY
    cdef int has_share
    for has_share in range(1, -1, -1):
        for j in range(m.count if has_share or chosen > 0 else 0):
            if m.cuts[j].side == INSIDE and (m.cuts[j].share > 0) == has_share:
                count = lay_facet(m, j, x, offset, -1)
                if count > 1 and cases * count <= MOST_CASES:
                    split[chosen], counts[chosen] = j, count
                    chosen, cases = chosen + 1, cases * count
    for choice in range(cases if chosen > 0 else 0):
        rest = choice
        for i in range(chosen):
            lay_facet(m, split[i], x, offset, rest % counts[i])
            rest //= counts[i]
        bound = min(bound, least_level_within(m))
        if not bound > to_beat:
            return -INFINITY
        for j in range(m.count):
            m.cuts[j].age += m.cuts[j].share > 0
    for j in range(m.count):
        m.cuts[j].share = m.cuts[j].age
    return bound if chosen > 0 else -INFINITY
