"""The search's tactics for a free offset, and for Cauchy's loss.

Under a convex loss, each bound finds the best offset itself. Under Cauchy's, the offset is one more
side of the box: in the far field, the offset less ‖x − o‖.
"""

from libc.math cimport INFINITY, NAN

from gwcore.instance cimport Instance, has_free_offset
from gwcore.kernels.types cimport PLANE
from gwcore.objective cimport Objective, log_value, spend
from gwcore.positioning.curved cimport (
    ellipsoid_patch, parallax, sag, slant_patch, span_of_points,
)
from gwcore.positioning.descent cimport horizon, is_at_infinity
from gwcore.positioning.field cimport (
    NEAR, box_around_far_box, centre_in_field, face_of, far_patch, near_patch, norm_of_directions,
    open_field, survey_field, trim_far_box, wedge_patch,
)
from gwcore.positioning.model cimport bound_patch, clear_patch
from gwcore.positioning.polar cimport (
    choose_polar_side, far_box_around, make_polar, meets_bounds, polar_centre, polar_patch,
    survey_anchors,
)
from gwcore.positioning.profile cimport (
    best_offset, needs_rows, open_rows, read_rows, report_balance, residuals_of, row_kernels,
)
from gwcore.positioning.types cimport Balance, Patch, Rows, Series
from gwcore.search.globe cimport globe_tactics
from gwcore.search.minima cimport least_level
from gwcore.search.plane cimport plane_tactics
from gwcore.search.state cimport Box
from gwcore.spaces cimport on_globe
from gwcore.vectors cimport clamp, copy, fill, max_distance

# Once the best fit is at infinity, a finite one is sought only if it is better by this share.
cdef double WORTH_SEEKING = 1e-3


cdef inline bint splits_offset(const Instance* instance) noexcept nogil:
    return has_free_offset(instance) and not instance.facts.convex


cdef inline bint is_polar(const Hunt* hunt, const Box* box) noexcept nogil:
    return hunt.has_polar_boxes and box.note != NEAR


cdef bint first_box(Search* s, Box* box, int index) noexcept nogil:
    cdef const Hunt* hunt = <Hunt*>s.context
    cdef const Instance* instance = s.instance
    cdef double nearest = 0, farthest = 0
    cdef Py_ssize_t i, last = s.free_count
    box.note = index
    if not open_field(&hunt.field, s, box):
        box.bound = INFINITY
    elif is_polar(hunt, box):
        make_polar(&hunt.field, s, box)
    elif splits_offset(instance):  # a best offset lies within the range of d − r
        nearest, farthest = -hunt.field.radius, hunt.field.radius
        for i in range(last if index == NEAR else 0):
            farthest += max(box.high[i] - hunt.field.origin[s.free[i]],
                            hunt.field.origin[s.free[i]] - box.low[i])
        box.low[last] = (0 if index == NEAR else nearest) - instance.bare_radii[1]
        box.high[last] = farthest - instance.bare_radii[0]
        if index == NEAR:
            box.low[last] = clamp(box.low[last], instance.offset_low, instance.offset_high)
            box.high[last] = clamp(box.high[last], instance.offset_low, instance.offset_high)
    for i in range(index + 1, 2 * s.free_count + 1):
        if reaches_beyond(&hunt.field, s, i):
            return True
    return False


cdef bint reaches_beyond(const Field* field, const Search* s, Py_ssize_t note) noexcept nogil:
    cdef Box box
    box.note = note
    return open_field(field, s, &box)


cdef void place_centre(const Search* s, const Box* box, double* x) noexcept nogil:
    cdef const Hunt* hunt = <Hunt*>s.context
    cdef double[3] outwards
    cdef Py_ssize_t k
    if is_polar(hunt, box):
        polar_centre(&hunt.field, s, box, x, outwards)
    else:
        centre_in_field(&hunt.field, s, box, x)
    for k in range(s.d):
        x[k] = clamp(x[k], s.instance.lower[k], s.instance.upper[k])


cdef double choose_side(const Search* s, const Box* box, Py_ssize_t* side) noexcept nogil:
    """A far side's width is how much it can change the residuals."""
    cdef const Hunt* hunt = <Hunt*>s.context
    cdef double widest = 0, width
    cdef Py_ssize_t i
    if is_polar(hunt, box):
        return choose_polar_side(&hunt.field, s, box, side)
    side[0] = 0
    for i in range(hunt.sides):
        width = box.high[i] - box.low[i]
        if box.note != NEAR and i < s.free_count:
            width *= hunt.field.radius * (hunt.field.radius if i == face_of(box) else 1)
        if width > widest:
            widest, side[0] = width, i
    return widest


cdef void raise_bound(Search* s, Box* box, const Patch* patch, double enough) noexcept nogil:
    box.bound = max(box.bound, bound_patch(s.objective, patch, s.settled_level, enough))
    spend(s.objective, 8 * (s.instance.data.n + 100))


cdef void read_centre(Search* s) noexcept nogil:
    s.objective.evaluations += 1
    s.objective.gradient_evaluations += 1
    read_rows(s.objective, s.sample.x, True)


cdef void bound_near_box(Search* s, Box* box, double enough) noexcept nogil:
    cdef Patch patch
    if splits_offset(s.instance):
        clear_patch(s, &patch, box.low[s.free_count], box.high[s.free_count])
    else:
        clear_patch(s, &patch, s.instance.offset_low, s.instance.offset_high)
    centre_in_field(&(<Hunt*>s.context).field, s, box, s.sample.x)
    read_centre(s)
    near_patch(s, box, s.sample.x, &patch)
    raise_bound(s, box, &patch, enough)


cdef void bound_from_around(Search* s, Box* box, Box* around, double enough) noexcept nogil:
    """Raise a far box's bound by that of a near box which holds it."""
    around.bound = box.bound
    bound_near_box(s, around, enough)
    box.bound = around.bound


cdef double bound_far_box(Search* s, Box* box, double enough) noexcept nogil:
    """Return the centre's distance from o.

    The far coordinates follow bounds, a limit on the offset, and any norm but p = 2 only to first
    order. So a finite box that meets one of these gets a second bound, along straight axes.
    """
    cdef const Field* field = &(<Hunt*>s.context).field
    cdef const Instance* instance = s.instance
    cdef Py_ssize_t face = face_of(box), last = s.free_count
    cdef double norm = centre_in_field(field, s, box, s.sample.x)
    cdef double nearest = norm_of_directions(s, box, False) / box.high[face] * (1 - 1e-14)
    cdef double farthest = norm_of_directions(s, box, True) / box.low[face] * (1 + 1e-14)
    # The range of the offset less ‖x − o‖, and then that of the offset itself.
    cdef double low = -INFINITY, high = field.radius - instance.bare_radii[0]
    if splits_offset(instance):
        low, high = box.low[last], box.high[last]
    cdef bint limited = high + farthest > instance.offset_high
    cdef bint finite = box.high[face] < 2.5 * box.low[face]
    cdef Box around
    cdef Patch patch
    around.low[last], around.high[last] = low + nearest, min(high + farthest, instance.offset_high)
    high = min(high, instance.offset_high - nearest)
    if low > high:
        box.bound = INFINITY
        return norm
    read_centre(s)
    clear_patch(s, &patch, low + norm, high + norm)
    if finite and instance.p != 2:
        wedge_patch(field, s, box, s.sample.x, True, &patch)
    else:
        far_patch(field, s, box, s.sample.x, norm, &patch)
    raise_bound(s, box, &patch, enough)
    if box.bound <= enough and finite and limited:
        clear_patch(s, &patch, around.low[last], around.high[last])
        wedge_patch(field, s, box, s.sample.x, False, &patch)
        raise_bound(s, box, &patch, enough)
    if box.bound <= enough and finite and box_around_far_box(field, s, box, &around):
        bound_from_around(s, box, &around, enough)
    return norm


cdef void bound_polar_box(Search* s, Box* box, double enough) noexcept nogil:
    """Polar sides do not follow bounds, so a box that meets one gets a straight bound too."""
    cdef const Field* field = &(<Hunt*>s.context).field
    cdef double[3] outwards
    cdef Box far, around
    cdef Patch patch
    if not far_box_around(field, s, box, &far):
        box.bound = INFINITY
        return
    polar_centre(field, s, box, s.sample.x, outwards)
    read_centre(s)
    clear_patch(s, &patch, 0, 0)
    polar_patch(field, s, box, outwards, &patch)
    raise_bound(s, box, &patch, enough)
    if box.bound <= enough and meets_bounds(field, s, box, &around):
        bound_from_around(s, box, &around, enough)


cdef void measure_centre(Search* s, Box* box, double norm) noexcept nogil:
    """Set the levels of a box whose bound left the rows as read at s.sample.x."""
    cdef const Instance* instance = s.instance
    cdef Objective* objective = s.objective
    cdef Rows* rows = &objective.rows
    cdef Series series = residuals_of(rows)
    cdef double low = instance.offset_low, high = instance.offset_high, offset
    cdef Py_ssize_t last = (<Hunt*>s.context).sides - 1
    cdef Balance balance
    s.tactics.place_centre(s, box, s.corners + s.d)
    if max_distance(s.corners + s.d, s.sample.x, s.d) > 0:
        copy(s.sample.x, s.corners + s.d, s.d)
        read_rows(objective, s.sample.x, False)
    if splits_offset(instance):
        low = high = clamp(norm + 0.5 * (box.low[last] + box.high[last]), low, high)
    offset = best_offset(objective, &series, &objective.query, low, high, &balance)
    report_balance(&balance, offset, &s.sample.sums)
    box.level, box.least_level = log_value(&s.sample.sums), least_level(s, &s.sample)
    if splits_offset(instance) and box.level < s.best_level:
        rows.hint = offset - row_kernels().survey(rows, &series).total / instance.total_weight


cdef void bound_box(Search* s, Box* box, double enough) noexcept nogil:
    cdef Hunt* hunt = <Hunt*>s.context
    cdef double norm = 0
    box.level = box.least_level = INFINITY
    if is_polar(hunt, box) and box.bound < INFINITY:
        bound_polar_box(s, box, enough)
    elif box.bound == INFINITY or box.note != NEAR and not trim_far_box(&hunt.field, s, box):
        box.bound = INFINITY
    elif box.note == NEAR:
        bound_near_box(s, box, enough)
    else:
        norm = bound_far_box(s, box, enough)
    if box.bound <= enough and is_at_infinity(s.instance, s.best.x) and (
        box.bound > s.best_level - WORTH_SEEKING * (1 if s.instance.p == 2 else 50)
        or box.note != NEAR and box.high[face_of(box)] * horizon(s.instance) < 10
    ):
        hunt.given_up, box.bound = min(hunt.given_up, box.bound), INFINITY
    if box.bound <= enough:
        measure_centre(s, box, norm)


# On the globe. A box's note says by what factor its distance dilutes a step's effect on the misses.

cdef bint first_globe_box(Search* s, Box* box, int _index) noexcept nogil:
    cdef const Instance* instance = s.instance
    cdef Py_ssize_t i, last = (<Hunt*>s.context).sides - splits_offset(instance)
    for i in range(last):
        box.low[i] = instance.low[i if on_globe(instance) else s.free[i]]
        box.high[i] = instance.high[i if on_globe(instance) else s.free[i]]
    if splits_offset(instance):
        box.low[last] = -span_of_points(instance) - instance.bare_radii[1]
        box.high[last] = span_of_points(instance) - instance.bare_radii[0]
    box.note = 1
    return False


cdef double choose_globe_side(const Search* s, const Box* box, Py_ssize_t* side) noexcept nogil:
    cdef const Hunt* hunt = <Hunt*>s.context
    cdef Py_ssize_t last = hunt.sides - 1
    cdef double width = 0
    side[0] = 0
    if hunt.sides > splits_offset(s.instance):
        width = hunt.usual.choose_side(s, box, side)
    if splits_offset(s.instance) and (box.high[last] - box.low[last]) * box.note > width:
        side[0] = last
        return max(width, box.high[last] - box.low[last])
    return width


cdef void bound_globe_box(Search* s, Box* box, double enough) noexcept nogil:
    cdef const Instance* instance = s.instance
    cdef const Rows* rows = &s.objective.rows
    cdef Py_ssize_t last = (<Hunt*>s.context).sides - 1
    cdef double low = -INFINITY, high = INFINITY
    cdef Patch patch, shared
    box.level = box.least_level = INFINITY
    s.tactics.place_centre(s, box, s.sample.x)
    read_centre(s)
    clear_patch(s, &patch, 0, 0)
    cdef double reach = (ellipsoid_patch(s, box, &patch) if on_globe(instance)
                         else slant_patch(s, box, &patch))
    cdef double distance = rows.residuals[0] + rows.radii[0]
    cdef double turning = parallax(instance, distance, reach), doubt = s.rounding * rows.sizes[0]
    if splits_offset(instance):
        low, high = box.low[last] + distance - doubt, box.high[last] + distance + doubt
    patch.offset_low = max(low - reach, instance.offset_low)
    patch.offset_high = min(high + reach, instance.offset_high)
    box.note = <Py_ssize_t>clamp(1 / turning, 1, 1e9)
    if patch.offset_low > patch.offset_high:
        box.bound = INFINITY
    elif has_free_offset(instance) and turning < 1:
        clear_patch(s, &shared, max(low, instance.offset_low - reach - doubt),
                    min(high, instance.offset_high + reach + doubt))
        shared.count, shared.slack = 0, turning * reach + doubt
        fill(rows.errors, 0, rows.stride)
        raise_bound(s, box, &shared, enough)
    if box.bound <= enough:
        patch.slack += sag(s, box, reach) if on_globe(instance) else 0
        raise_bound(s, box, &patch, enough)
    if box.bound <= enough:
        measure_centre(s, box, distance)


cdef bint begin_hunt(Hunt* hunt, Search* s) noexcept nogil:
    """Give the search these tactics, all but its descent. Return False without memory."""
    if not needs_rows(s.instance) and not open_rows(&s.objective.rows, s.instance):
        return False
    s.tactics = hunt.usual = globe_tactics() if on_globe(s.instance) else plane_tactics()
    s.context, hunt.given_up = hunt, INFINITY
    if s.instance.data.space == PLANE:
        s.tactics.first_box, s.tactics.bound_box = first_box, bound_box
        s.tactics.place_centre, s.tactics.choose_side = place_centre, choose_side
    else:
        s.tactics.first_box, s.tactics.bound_box = first_globe_box, bound_globe_box
        s.tactics.choose_side = choose_globe_side
    hunt.sides = (2 if on_globe(s.instance) else s.free_count) + splits_offset(s.instance)
    hunt.field.origin = s.objective.rows.fence + 2 * s.d
    hunt.field.reach = hunt.field.origin + s.d
    hunt.has_polar_boxes = False
    return True


cdef void survey_space(Hunt* hunt, Search* s) noexcept nogil:
    """Lay out the fields of a flat space, before any box is bounded."""
    if s.instance.data.space == PLANE:
        survey_field(&hunt.field, s)
        hunt.has_polar_boxes = survey_anchors(&hunt.field, s)


cdef double bound_one_box(
    Search* s, const double* low, const double* high, int note
) noexcept nogil:
    """Return the best level that these tactics prove over a box, for the tests."""
    cdef Hunt hunt
    cdef Box box
    if not begin_hunt(&hunt, s):
        return NAN
    survey_space(&hunt, s)
    copy(box.low, low, hunt.sides)
    copy(box.high, high, hunt.sides)
    copy(s.best.x, s.instance.centroid, s.d)
    box.note, box.bound, s.settled_level = note, -INFINITY, -INFINITY
    s.tactics.bound_box(s, &box, INFINITY)
    return box.bound
