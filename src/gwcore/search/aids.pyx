"""Decides which patches and summaries to make, and bounds boxes by them."""

from libc.math cimport INFINITY, exp, pow

from gwcore.instance cimport Instance, free_instance, is_convex
from gwcore.local.large cimport is_large
from gwcore.objective cimport Sample, typical_spacing
from gwcore.quadratic cimport read_quadratic
from gwcore.search.boxes cimport apply_minorant, distance_between, farthest_from, value_of
from gwcore.search.certificates cimport shrink_region
from gwcore.search.minima cimport adopt, polish
from gwcore.search.patches cimport find_ball, free_patch, judge_patch, lay_patch
from gwcore.search.state cimport level_of
from gwcore.search.summary cimport (
    bound_tier_by_interval, free_pyramid, minorise_tier, open_tier, summarise,
)
from gwcore.status cimport SOLVED, STALLED
from gwcore.vectors cimport clamp, copy, max_distance

cdef enum:
    MOST_IDLE_DESCENTS = 3
    POINTS_PER_CELL = 22  # in a first summary that no patch gives a size


cdef bint suits_summaries(Search* s) noexcept nogil:
    """A loss that is not convex gains from them only if a cell is not much wider than its scale."""
    cdef const Instance* instance = s.instance
    cdef double cells = <double>instance.data.n / POINTS_PER_CELL
    if instance.least_radius < instance.largest_radius:  # layers take their share
        cells /= 10
    return is_large(s.descent) and (
        typical_spacing(s.objective) < 2.3 * instance.scale * pow(cells, 1.0 / s.d)
    )


cdef void open_aids(Search* s, Aids* aids) noexcept nogil:
    aids.sample.memory = aids.pyramid.memory = NULL
    aids.pyramid.count = aids.patch_count = aids.spots_made = aids.rebuilds = aids.idle_descents = 0
    aids.is_ranging, aids.patched_level, aids.summary_boxes = False, INFINITY, 0
    aids.widening = MOST_WIDENING
    s.aids = aids if 2 <= s.d <= 3 else NULL


cdef void free_aids(Search* s) noexcept nogil:
    cdef Aids* aids = <Aids*>s.aids
    cdef int i
    if aids != NULL:
        for i in range(aids.patch_count):
            free_patch(&aids.patches[i])
        free_pyramid(&aids.pyramid)
        free_instance(&aids.sample)
    s.aids = NULL


cdef Patch* nearest_patch(const Search* s, Aids* aids, const double* x, double near) noexcept nogil:
    cdef Patch* nearest = NULL
    cdef int i
    for i in range(aids.patch_count):
        if max_distance(aids.patches[i].centre, x, s.d) <= near:
            nearest = &aids.patches[i]
            near = max_distance(nearest.centre, x, s.d)
    return nearest


cdef inline double same_place(Search* s) noexcept nogil:
    return 2e-4 * typical_spacing(s.objective)


cdef bint patch_around(Search* s, Aids* aids, const double* x) noexcept nogil:
    """Lay a patch at a minimum, and return whether it is new. The oldest keep their places."""
    cdef double spacing = typical_spacing(s.objective)
    cdef Patch* patch = &aids.patches[min(aids.patch_count, MOST_PATCHES - 1)]
    if nearest_patch(s, aids, x, same_place(s)) != NULL:
        return False
    if aids.patch_count == MOST_PATCHES:
        free_patch(patch)
    aids.patch_count = min(aids.patch_count + 1, <int>MOST_PATCHES)
    lay_patch(s, patch, x, &aids.sample if aids.sample.memory != NULL else NULL)
    if aids.pyramid.count == 0:
        patch.wanted = 0.05 * spacing
    return True


cdef void patch_ahead(Search* s, Aids* aids, const double* x) noexcept nogil:
    """Let the pass that should end the first descent, at x, lay a patch as well."""
    cdef const Sample* before = s.descent.previous
    cdef Quadratic hessian
    if not s.instance.facts.convex or is_convex(s.instance) or (  # a tangent will do
        before.sums.push * s.instance.length < 0.01 * s.gap * before.sums.value
    ):
        return
    adopt(s, before, STALLED)
    shrink_region(s)
    read_quadratic(&hessian, before.x, &before.sums, s.d)
    aids.patch_count = 1
    find_ball(s, &aids.patches[0], x, &aids.sample, &hessian, s.descent.current)
    s.descent.knows_current = aids.patches[0].radius > 0


cdef void patch_incumbent(Search* s, Aids* aids) noexcept nogil:
    """Keep a patch that was laid ahead, if it was near enough."""
    cdef Patch* patch = &aids.patches[0]
    if aids.patch_count == 1 and patch.radius > 0:
        judge_patch(s, patch)
        if patch.is_alone and nearest_patch(s, aids, s.best.x, same_place(s)) != NULL:
            return
    aids.patch_count = 0
    patch_around(s, aids, s.best.x)


cdef bint summarise_at(Search* s, Aids* aids, const double* x, double level) noexcept nogil:
    """Cells about as wide as the patch leave little between the two. Each further summary has
    four times as many, while they hold several points each.
    """
    cdef double n = s.instance.data.n, cells = 4 * aids.cells
    if aids.rebuilds == 0:
        cells = min(n / POINTS_PER_CELL, 12000)
        if aids.patches[0].is_alone:
            cells = clamp(pow(0.5 * typical_spacing(s.objective) / aids.patches[0].radius, s.d),
                          min(n / 40, 500), min(n / 20, 70000))
    cdef int i
    if cells > min(n / 8, 300000) and aids.rebuilds > 0:
        return False
    aids.rebuilds, aids.cells = aids.rebuilds + 1, cells
    for i in range(aids.patch_count):
        aids.patches[i].wanted = 0
    return summarise(s, &aids.pyramid, &aids.sample, x, exp(level) / s.instance.total_weight, cells)


cdef bint descend_from(Search* s, Aids* aids, const double* x, double reach) noexcept nogil:
    """Return whether that finds a new minimum, which then gets its patch."""
    cdef double[3] found
    polish(s, x, reach)
    copy(found, s.descent.current.x, s.d)
    cdef bint is_new = s.ending == SOLVED and patch_around(s, aids, found)
    aids.idle_descents += not is_new
    return is_new


cdef bint find_more_aid(Search* s, Aids* aids, const Extent* e) noexcept nogil:
    """For a box that the summary left, try what costs less than passes for it and its like."""
    cdef Patch* patch = nearest_patch(s, aids, e.centre, 0.15 * typical_spacing(s.objective))
    if patch == NULL and aids.idle_descents < MOST_IDLE_DESCENTS:
        return descend_from(s, aids, e.centre, 2 * e.region.ball)
    if patch == NULL:
        return s.waiting > 2 and summarise_at(s, aids, e.centre, s.best_level)
    return s.waiting > 2 and summarise_at(s, aids, patch.centre, s.best_level)


cdef bint bound_by_patches(
    Search* s, Aids* aids, Box* box, Extent* e, double enough
) noexcept nogil:
    """Return whether the box is done with."""
    cdef Patch* patch
    cdef int i
    for i in range(aids.patch_count):
        patch = &aids.patches[i]
        if not farthest_from(e, patch.centre) < patch.radius:
            continue
        if patch.is_alone:
            s.closed_bound, box.bound = min(s.closed_bound, patch.bound), INFINITY
            return True
        if apply_minorant(s, &patch.below, box, e, enough):
            return True
    for i in range(min(aids.spots_made, <int>MOST_SPOTS)):
        if farthest_from(e, aids.spots[i].below.centre) <= aids.spots[i].radius and (
            apply_minorant(s, &aids.spots[i].below, box, e, enough)
        ):
            return True
    return False


cdef bint may_close_on_summary(
    Search* s, Aids* aids, const Extent* e, const Quadratic* q, double blur, double enough
) noexcept nogil:
    """Judge a box that the finest tier left open. Where F looks lower there, descend."""
    cdef double spacing = typical_spacing(s.objective), ball = e.region.ball
    cdef double reach = aids.pyramid.tiers[0].reach
    cdef Patch* patch = nearest_patch(s, aids, e.centre, 0.05 * spacing)
    if ball > max(0.7 * reach, 0.01 * spacing):
        return True
    if patch == NULL and aids.idle_descents < MOST_IDLE_DESCENTS and (
        level_of(q.value + blur, q.shift) < s.best_level
    ):
        descend_from(s, aids, q.centre, 2 * reach)
        return True
    if ball > 1e-3 * spacing and (
        ball > reach * (0.1 if level_of(q.value, q.shift) > enough else 0.7)
        or patch != NULL and patch.is_alone and ball > 0.1 * patch.radius
        and distance_between(e.centre, patch.centre) < patch.radius
    ):
        return True
    patch = nearest_patch(s, aids, e.centre, 0.15 * spacing)
    if patch != NULL:
        patch.wanted = max(patch.wanted, farthest_from(e, patch.centre))
    return False


cdef void bound_by_summary(
    Search* s, Aids* aids, Box* box, Extent* e, double enough
) noexcept nogil:
    """Go on to a finer tier only while the blur, and not the box's size, is what keeps it open."""
    cdef Pyramid* pyramid = &aids.pyramid
    cdef double blur, bound
    cdef int index = pyramid.count - 1
    cdef Quadratic q
    aids.summary_boxes += 1
    if box.note // NOTES == aids.rebuilds:
        index = min(index, box.note % NOTES)
    while index > 0 and pyramid.tiers[index].reach > 4 * e.region.ball:
        index -= 1
    while open_tier(s, pyramid, index):
        box.note = NOTES * aids.rebuilds + index
        blur = minorise_tier(s, pyramid, index, e.centre, &e.region, &q)
        if apply_minorant(s, &q, box, e, enough):
            return
        if level_of(q.value + blur, q.shift) > enough + 1 and not s.instance.facts.quadratic:
            box.bound = max(box.bound, bound_tier_by_interval(s, pyramid, index, &aids.sample,
                                                              e.centre, e.region.sway))
            if box.bound > enough:
                return
        if index == 0:
            if may_close_on_summary(s, aids, e, &q, blur, enough):
                return
            break
        bound = value_of(box.bound, q.shift)
        if blur < 1.3 * (value_of(enough, q.shift) - bound) or box.bound == -INFINITY:
            return
        index -= 1
    box.note, box.waits = NOTES * aids.rebuilds + PAST_SUMMARY, True
