"""Boxes in the plane, on the globe and out to infinity, and the cuts that hold all over one.

With a free offset only the differences g = d − ‖x − pivot‖ matter, and they are smooth at infinity.
So beyond a cube around the pivot, x = pivot + near·Y/ξ, with Y on a face of the unit cube and ξ
in (0, 1]. A box on a face has ξ in place of the coordinate that the face fixes.

With a = (A − pivot)/near and n(v) = v/‖v‖, g = −near·∫₀¹ a·n(Y − s·ξ·a) ds. Along w, n changes at a
rate of at most ‖w‖/‖v‖, and that rate by at most (2/√3)·‖w‖²/‖v‖². Here ‖v‖ ≥ 1 − ξ·‖a‖ ≥ 1/2.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, fabs, log, sqrt

from gwcore.ellipsoid cimport Patch, degree_lengths, patch_of
from gwcore.instance cimport has_free_offset, radius_of
from gwcore.kernels.geodesics cimport least_bend
from gwcore.kernels.vec cimport largest, splat
from gwcore.search.state cimport round_down
from gwcore.spaces cimport on_globe
from gwcore.vectors cimport clamp, copy, fill, p_norm
from gwcore.wgs84 cimport direction_error, polar_radius
from gwcore.worst.corners cimport bound_by_facets, cut_at_corners
from gwcore.worst.cuts cimport Cut, Goal, add_cut, aim, least_level_within, read_goals, set_level
from gwcore.worst.sweeps cimport INSIDE, OUTSIDE, Suspect, find_worst, level_of_miss, sign_of


cdef double reach_of_offset(Chart* chart) noexcept nogil:
    """Return how far from the pivot, in each coordinate, a best place may need to be."""
    cdef const Instance* instance = chart.instance
    cdef double least = max(0.0, instance.offset_low + chart.largest_radius)
    # From further out, every miss is positive whatever the offset, and falls on the way in.
    cdef double reach = chart.span + max(0.0, instance.offset_high + chart.largest_radius)
    # Under these norms, there is a way in from further out that shortens all distances alike.
    if instance.p == 1 or instance.p == INFINITY:
        return min(reach, least + chart.span * (1 if instance.p == 1 else 3))
    chart.has_faces = instance.p == 2
    return reach


cdef void open_chart(
    Chart* chart, const Instance* instance, double* pivot, bint splits_offset
) noexcept nogil:
    """`pivot` is room for d coordinates."""
    cdef bint roams = has_free_offset(instance) and not on_globe(instance)
    cdef const double* low = instance.lower if roams else instance.low
    cdef const double* high = instance.upper if roams else instance.high
    cdef Py_ssize_t i, k
    cdef double reach = INFINITY, most = 0
    chart.instance, chart.d, chart.pivot, chart.count = instance, instance.data.d, pivot, 0
    chart.has_faces, chart.is_whole, chart.near = False, True, INFINITY
    chart.splits_offset = splits_offset and has_free_offset(instance)
    for k in range(chart.d):
        pivot[k] = clamp(0.5 * (instance.hull_low[k] + instance.hull_high[k]), low[k], high[k])
        pivot[k] = max(pivot[k] - instance.hull_low[k], instance.hull_high[k] - pivot[k])
    chart.span = 1.001 * max(p_norm(pivot, chart.d, instance.p), 1e-3 * instance.length)
    chart.least_radius, chart.largest_radius = INFINITY, -INFINITY
    for i in range(instance.data.n if has_free_offset(instance) else 0):
        chart.least_radius = min(chart.least_radius, radius_of(&instance.data, i))
        chart.largest_radius = max(chart.largest_radius, radius_of(&instance.data, i))
    if roams:
        reach = 1.001 * reach_of_offset(chart)
    for k in range(chart.d):
        pivot[k] = clamp(0.5 * (instance.hull_low[k] + instance.hull_high[k]), low[k], high[k])
        i = min(chart.count, MOST_FREE - 1)
        if low[k] < high[k]:
            chart.axes[i], chart.count = k, chart.count + 1
            chart.low[i] = max(low[k], pivot[k] - reach)
            chart.high[i] = min(high[k], pivot[k] + reach)
            most = max(most, pivot[k] - chart.low[i], chart.high[i] - pivot[k])
    chart.has_faces &= most > 2 * chart.span
    if chart.has_faces:
        chart.near = 2 * chart.span
    elif most == INFINITY:
        chart.near, chart.is_whole = 8 * chart.span, False


cdef void set_offset_side(const Chart* chart, Box* box, int face) noexcept nogil:
    """A best offset lies among the residuals, or as near them as its limits allow."""
    cdef const Instance* instance = chart.instance
    cdef double[MOST_FREE] corner
    cdef double low = -chart.span, high = chart.span
    cdef Py_ssize_t i
    if face == 0:
        for i in range(chart.count):
            corner[i] = max(box.high[i] - chart.pivot[chart.axes[i]],
                            chart.pivot[chart.axes[i]] - box.low[i])
        low, high = 0, chart.span + 1.001 * p_norm(corner, chart.count, instance.p)
        if on_globe(instance):
            high = M_PI * instance.data.equator
    low, high = low - chart.largest_radius, high - chart.least_radius
    if face == 0:
        low = clamp(low, instance.offset_low, instance.offset_high)
        high = clamp(high, instance.offset_low, instance.offset_high)
    else:  # an offset at its limit may be this far from every residual that it meets
        low, high = low - instance.scale, high + instance.scale
    box.low[chart.count], box.high[chart.count] = low, high


cdef bint first_box_of(const Chart* chart, Box* box, int index) noexcept nogil:
    """Give the plain box first, and then the faces. Return whether more follow."""
    cdef Py_ssize_t i
    box.note = index
    for i in range(chart.count):
        if index == 0:
            box.low[i] = max(chart.low[i], chart.pivot[chart.axes[i]] - 1.001 * chart.near)
            box.high[i] = min(chart.high[i], chart.pivot[chart.axes[i]] + 1.001 * chart.near)
        else:
            box.low[i], box.high[i] = 0 if i == (index - 1) // 2 else -1, 1
    if chart.splits_offset:
        set_offset_side(chart, box, index)
    return chart.has_faces and index < 2 * chart.count


cdef double longest_side(const Chart* chart, const Box* box, Py_ssize_t* side) noexcept nogil:
    """Choose the side that moves the misses most, and return by how much; 0 to split no more."""
    cdef double[MOST_FREE + 1] lengths = [1, 1, 1, 1]
    cdef Py_ssize_t i, face = box.note & FACE, axis = (face - 1) // 2
    cdef double width = 0
    if on_globe(chart.instance):
        degree_lengths(chart.instance.data.equator, clamp(
            0, box.low[0], box.high[0]) if chart.axes[0] == 0 else chart.pivot[0], lengths)
        lengths[0], lengths[1] = lengths[chart.axes[0]], lengths[1] if chart.count == 2 else 1
    elif face:
        fill(lengths, chart.span, chart.count)
        lengths[axis] *= 0.5
    side[0] = 0
    for i in range(chart.count + chart.splits_offset):
        if lengths[i] * (box.high[i] - box.low[i]) > width:
            side[0], width = i, lengths[i] * (box.high[i] - box.low[i])
    # Out there, the rounding of the distances hides their differences.
    return 0 if face and box.high[axis] < 1e-9 else width


cdef void view_plain(
    const Chart* chart, const double* low, const double* high, View* view
) noexcept nogil:
    cdef double[2] first, last
    cdef Py_ssize_t i, k
    cdef Patch patch
    copy(view.x, chart.pivot, chart.d)
    view.face, view.remoteness = 0, 0
    for i in range(chart.count):
        k = chart.axes[i]
        view.x[k] = 0.5 * (low[i] + high[i])
        view.half[i] = max(high[i] - view.x[k], view.x[k] - low[i])
    if not on_globe(chart.instance):
        view.radius = p_norm(view.half, chart.count, chart.instance.p) * (1 + 16 * DBL_EPSILON)
        return
    copy(first, view.x, 2)
    copy(last, view.x, 2)
    for i in range(chart.count):
        first[chart.axes[i]], last[chart.axes[i]] = low[i], high[i]
    patch = patch_of(chart.instance.data.equator, first, last)
    view.radius, view.half[0], view.half[1] = patch.radius, patch.half[0], patch.half[1]


cdef bint enclose(const Chart* chart, const Box* box, double* low, double* high) noexcept nogil:
    """Give plain coordinates that hold a box of a face, within the region. False if none are."""
    cdef Py_ssize_t i, face = box.note & FACE, axis = (face - 1) // 2
    cdef double nearest = chart.near / box.high[axis] * (1 - 4 * DBL_EPSILON), first, last
    cdef double furthest = chart.near / max(box.low[axis], 1e-100) * (1 + 4 * DBL_EPSILON), pivot
    for i in range(chart.count):
        first, last, pivot = box.low[i], box.high[i], chart.pivot[chart.axes[i]]
        if i == axis:
            first = last = 1 if face % 2 else -1
        low[i] = max(chart.low[i], pivot + min(first * nearest, first * furthest)
                     - 2 * DBL_EPSILON * fabs(pivot))
        high[i] = min(chart.high[i], pivot + max(last * nearest, last * furthest)
                      + 2 * DBL_EPSILON * fabs(pivot))
        if low[i] > high[i]:
            return False
    return True


cdef bint view_box(const Chart* chart, const Box* box, View* view) noexcept nogil:
    """Fill the view, whose x must point to room. Return False if the box is outside the region."""
    cdef Py_ssize_t i, face = box.note & FACE, axis = (face - 1) // 2
    cdef double[MOST_FREE] low, high, way
    cdef double across = 0, change
    if face == 0:
        view_plain(chart, box.low, box.high, view)
        return True
    copy(view.x, chart.pivot, chart.d)
    view.face, view.closeness = face, 0.5 * (box.low[axis] + box.high[axis])
    for i in range(chart.count):
        view.half[i] = 0.5 * (box.high[i] - box.low[i])
        way[i] = 0.5 * (box.low[i] + box.high[i]) if i != axis else 1 if face % 2 else -1
        view.x[chart.axes[i]] += way[i] * chart.near / view.closeness
        across += view.half[i] * view.half[i] if i != axis else 0
    view.remoteness = p_norm(way, chart.count, 2) * chart.near / view.closeness
    change = sqrt(across) + 16 * DBL_EPSILON  # of ‖Y‖, which is at least 1
    view.remoteness_range[0] = view.remoteness * (1 - change) * view.closeness / box.high[axis]
    view.remoteness_range[1] = view.remoteness * (1 + change) * view.closeness / box.low[axis]
    change = (sqrt(across) + 0.5 * view.half[axis]) / (1 - 0.5 * box.high[axis])
    # The centre itself was rounded, by less than an ulp of its coordinates.
    across = 16 * DBL_EPSILON * (view.remoteness + p_norm(chart.pivot, chart.d, 2))
    view.radius = chart.span * change + across
    view.remainder = 0.578 * chart.span * change * change + across
    return enclose(chart, box, low, high)


cdef bint is_within_bounds(const Chart* chart, const double* x) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(chart.count):
        if not chart.low[i] <= x[chart.axes[i]] <= chart.high[i]:
            return False
    return True


cdef void limit_to_view(
    Cuts* m, const Chart* chart, const View* view, double offset
) noexcept nogil:
    """Set the steps. The best offset for these goals is among their residuals, or at a limit."""
    cdef double low = INFINITY, high = -INFINITY, margin
    cdef Py_ssize_t i, k
    for k in range(m.d + 1):
        m.low[k] = m.high[k] = 0
    for i in range(2 if on_globe(m.instance) else chart.count):
        k = i if on_globe(m.instance) else chart.axes[i]
        m.low[k], m.high[k] = -view.half[i], view.half[i]
    if not has_free_offset(m.instance):
        return
    for i in range(m.subset.data.n):
        margin = m.rounding * (m.goals[i].distance + fabs(m.goals[i].residual))
        margin += view.radius + m.blur
        low, high = min(low, m.goals[i].residual - margin), max(high, m.goals[i].residual + margin)
    if view.face == 0:
        low = clamp(low, m.instance.offset_low, m.instance.offset_high)
        high = clamp(high, m.instance.offset_low, m.instance.offset_high)
    m.low[m.d], m.high[m.d] = low - offset, high - offset


cdef inline bint may_bind(
    const Cuts* m, Py_ssize_t i, int side, const View* view, double offset
) noexcept nogil:
    """Leaving out a cut is always safe. These are left out because they would not help."""
    cdef const Goal* goal = m.goals + i
    cdef double reach = view.radius * (3 if has_free_offset(m.instance) else 1)
    return (side < m.gauge.sides and sign_of(side) * (goal.residual - offset) + reach
            > goal.allowed[side] - 0.01 * goal.give[side])


cdef void cut_on_face(Cuts* m, const Chart* chart, const View* view, double* row) noexcept nogil:
    """Turn the last cut into one on g, by the chain rule."""
    cdef Cut* cut = m.cuts + m.count - 1
    cdef Py_ssize_t i, k
    cdef double way, outwards = 0
    for i in range(chart.count):
        k = chart.axes[i]
        way = view.x[k] - chart.pivot[k]
        row[k] -= sign_of(cut.side) * way / view.remoteness
        outwards += row[k] * way
        row[k] *= chart.near / view.closeness
    row[chart.axes[(view.face - 1) // 2]] = -outwards / view.closeness
    cut.miss, cut.size = cut.miss - view.remainder, 4 * cut.size


cdef void cut_round(Cuts* m, const View* view, double* row) noexcept nogil:
    """Lower the last cut by what a Euclidean or geodesic distance can bend away from it."""
    cdef Cut* cut = m.cuts + m.count - 1
    cdef double distance = m.goals[cut.goal].distance, radius = view.radius, sag = 0, polar
    if cut.side == INSIDE:  # ‖z + δ‖ ≤ d + u·δ + ‖δ‖²/(2·d), on the globe too
        sag = 0.5 * radius * radius / distance
    if on_globe(m.instance):
        polar = polar_radius(m.instance.data.equator)
        if cut.side == OUTSIDE and (distance + radius > 0.999 * M_PI * polar or radius > polar):
            sag = INFINITY
        elif cut.side == OUTSIDE:
            sag = 0.5 * radius * radius * max(
                0.0, -largest(least_bend(splat(distance), splat(radius), polar)))
        sag += radius * (direction_error() + m.blur / distance)
    if not sag < 0.7 * radius and sag != 0:
        fill(row, 0, m.d)
        sag = radius
    cut.miss -= sag * (1 + m.rounding)


cdef double bound_by_one(const Cuts* m, const View* view) noexcept nogil:
    """Return the level of a goal that is above its ρ all over the box, or else −∞."""
    cdef const Goal* goal
    cdef double miss
    cdef Py_ssize_t i
    cdef int side
    for i in range(m.subset.data.n):
        goal = m.goals + i
        side = INSIDE if goal.residual < 0 else OUTSIDE
        miss = fabs(goal.residual) - view.radius - m.blur
        miss -= m.rounding * (2 * goal.distance + fabs(goal.residual) + view.radius)
        if side < m.gauge.sides and miss > goal.allowed[side] + 1e-3 * goal.give[side]:
            return round_down(round_down(log(m.subset.data.weights[i]))
                              + round_down(level_of_miss(&m.gauge, sign_of(side) * miss, NULL)))
    return -INFINITY


cdef double bound_view(
    Cuts* m, const Chart* chart, const View* view, double offset, double level
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double* row
    cdef double bound
    cdef int side
    read_goals(m, view.x, NULL)
    set_level(m, level)
    m.count, bound = 0, -INFINITY if has_free_offset(m.instance) else bound_by_one(m, view)
    if bound > level:
        return bound
    limit_to_view(m, chart, view, offset)
    for i in range(m.subset.data.n):
        for side in range(2):
            row = add_cut(m, i, side, offset) if may_bind(m, i, side, view, offset) else NULL
            if row != NULL and view.face:
                cut_on_face(m, chart, view, row)
            elif row != NULL and m.instance.p == 2:
                cut_round(m, view, row)
    if m.instance.p != 2:
        cut_at_corners(m, chart, view, offset)
    bound = -INFINITY if m.out_of_memory else least_level_within(m)
    if bound > level or m.out_of_memory or 1 < m.instance.p < INFINITY:
        return bound
    return max(bound, bound_by_facets(m, view.x, offset, max(bound, level - 0.1)))


cdef double bound_goals(
    Cuts* m, const Chart* chart, const Box* box, const View* view, double offset, double level
) noexcept nogil:
    """Return a level that the working set reaches all over a box, with any offset.

    It is tightest near `level`, and if `offset` is good at the centre. The cuts are left with the
    shares that prove it; if there are none, one goal does.
    """
    cdef double[MOST_FREE] low, high
    cdef double bound = bound_view(m, chart, view, offset, level)
    cdef const Instance* instance = m.instance
    cdef Suspect worst
    cdef View plain
    if view.face == 0 or bound > level or instance.bounds == NULL and (
        instance.offset_low == -INFINITY and instance.offset_high == INFINITY
    ):
        return bound
    # The cuts of a face know nothing of the limits, which plain ones do.
    enclose(chart, box, low, high)
    plain.x = m.work + 2 * (m.d + 2)
    view_plain(chart, low, high, &plain)
    if plain.radius > 1e9 * chart.span:
        return bound
    aim(&m.gauge, plain.x)
    find_worst(&m.gauge, &m.subset.data, &offset, &worst)
    return max(bound, bound_view(m, chart, &plain, offset, level))
