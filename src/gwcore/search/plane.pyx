"""The search's tactics for a sum of penalties under a norm. Other models override some.

A box tries the cheapest bound first: a patch's quadratic, a summary, a lens, and then all points.
"""

from libc.math cimport INFINITY, exp

from gwcore.instance cimport free_instance, is_convex
from gwcore.kernels.regions cimport DROP
from gwcore.kernels.types cimport Wanted
from gwcore.local.kinks cimport has_kinks, is_steep
from gwcore.local.large cimport can_focus, minimise_near
from gwcore.objective cimport Sample, evaluate, log_value, typical_spacing
from gwcore.quadratic cimport Quadratic, add_quadratic
from gwcore.search.boxes cimport (
    Extent, apply_minorant, farthest_from, open_extent, open_whole_extent, place_centre,
    read_minorant,
)
from gwcore.search.certificates cimport prove_by_tangent, shrink_region
from gwcore.search.cuts cimport cut_bound, interval_bound, interval_may_win
from gwcore.search.lifted cimport bound_lifted, has_few_ranges, has_thin_shells, prove_lifted
from gwcore.search.minima cimport is_exponential, least_level, polish
from gwcore.search.patches cimport Lens, find_lens, free_patch, lay_patch
from gwcore.search.state cimport MOST_FREE, Box, level_of
from gwcore.search.summary cimport free_pyramid, minorise_tier, open_tier, summarise
from gwcore.status cimport SOLVED, Status
from gwcore.subsets cimport pass_over
from gwcore.vectors cimport copy, max_distance, p_norm

cdef enum:
    PAST_SUMMARY = 1  # the note of a box that needs the points themselves
    LEAST_FOR_LENSES = 100


cdef void measure(Search* s, Sample* sample, Wanted wanted) noexcept nogil:
    evaluate(s.objective, sample, wanted)


cdef Status descend(Search* s, const double* start, double reach) noexcept nogil:
    return minimise_near(s.descent, start, reach)


cdef bint first_box(Search* s, Box* box, int _index) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(s.free_count):
        box.low[i], box.high[i] = s.low[s.free[i]], s.high[s.free[i]]
    return False


cdef void place_box_centre(const Search* s, const Box* box, double* x) noexcept nogil:
    place_centre(s, box, x)


cdef double choose_side(const Search* s, const Box* box, Py_ssize_t* side) noexcept nogil:
    cdef Py_ssize_t i, longest = 0
    for i in range(1, s.free_count):
        if box.high[i] - box.low[i] > box.high[longest] - box.low[longest]:
            longest = i
    side[0] = longest
    return box.high[longest] - box.low[longest]


cdef void open_aids(Search* s, Aids* aids) noexcept nogil:
    aids.sample.memory = aids.pyramid.memory = NULL
    aids.pyramid.count = aids.patch_count = aids.rebuilds = aids.idle_descents = 0
    aids.is_ranging, aids.cut_credit, aids.patched_level = False, 16, INFINITY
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


cdef bint patch_around(Search* s, Aids* aids, const double* x) noexcept nogil:
    """Lay a patch at a minimum, and return whether it is new. The oldest keep their places."""
    cdef double spacing = typical_spacing(s.objective)
    cdef Patch* patch = &aids.patches[min(aids.patch_count, MOST_PATCHES - 1)]
    if nearest_patch(s, aids, x, 1e-4 * spacing) != NULL:
        return False
    if aids.patch_count == MOST_PATCHES:
        free_patch(patch)
    aids.patch_count = min(aids.patch_count + 1, <int>MOST_PATCHES)
    lay_patch(s, patch, x, &aids.sample if aids.sample.memory != NULL else NULL)
    if aids.pyramid.count == 0:
        patch.wanted = 0.05 * spacing
    return True


cdef bint prove_outright(Search* s) noexcept nogil:
    cdef Aids* aids = <Aids*>s.aids
    cdef Extent whole
    if s.instance.facts.convex:
        shrink_region(s)
        if prove_by_tangent(s):
            return True
    if aids == NULL or s.ending != SOLVED:
        return False
    if has_few_ranges(s) and has_thin_shells(s):
        aids.is_ranging = True
        return prove_lifted(s)
    patch_around(s, aids, s.best.x)
    open_whole_extent(s, &whole)
    if aids.patches[0].is_alone and farthest_from(&whole, aids.patches[0].centre) <= (
        aids.patches[0].radius
    ):
        s.lower_bound, s.is_isolated = max(s.lower_bound, aids.patches[0].bound), True
        return True
    if aids.sample.memory != NULL and aids.pyramid.count == 0 and s.instance.facts.convex:
        summarise_at(s, aids, s.best.x, s.best_level)
    return False


cdef bint summarise_at(Search* s, Aids* aids, const double* x, double level) noexcept nogil:
    """Each further summary has four times the cells, while they hold several points each."""
    cdef double n = s.instance.data.n, cells = min(n / 16, 4096.0) * (1 << 2 * aids.rebuilds)
    cdef int i
    if cells > n / 12 and aids.rebuilds > 0:
        return False
    aids.rebuilds += 1
    for i in range(aids.patch_count):
        aids.patches[i].wanted = 0
    return summarise(s, &aids.pyramid, &aids.sample, x, exp(level) / s.instance.total_weight, cells)


cdef bint bound_by_patches(Search* s, Aids* aids, Box* box, Extent* e, double enough) noexcept nogil:
    """Return whether the box is done with."""
    cdef Patch* patch
    cdef int i
    for i in range(aids.patch_count):
        patch = &aids.patches[i]
        if farthest_from(e, patch.centre) > patch.radius:
            continue
        if patch.is_alone:
            s.closed_bound, box.bound = min(s.closed_bound, patch.bound), INFINITY
            return True
        if apply_minorant(s, &patch.below, box, e, enough):
            return True
    return False


cdef bint bound_by_summary(Search* s, Aids* aids, Box* box, Extent* e, double enough) noexcept nogil:
    """Use cells about as large as the box. Return False if the box needs the points themselves."""
    cdef Pyramid* pyramid = &aids.pyramid
    cdef double ball = e.region.ball, spacing = typical_spacing(s.objective), drop
    cdef double[3] centre
    cdef int index = pyramid.count - 1
    cdef Quadratic q
    copy(centre, e.centre, 3)
    while index > 0 and pyramid.tiers[index].reach > ball:
        index -= 1
    if not open_tier(s, pyramid, index):
        return False
    drop = minorise_tier(s, pyramid, index, centre, &e.region, &q)
    if apply_minorant(s, &q, box, e, enough):
        return True
    if level_of(q.value + 3 * drop, q.shift) < s.best_level - 1e-3 and aids.idle_descents < 3:
        descend_from(s, aids, centre, ball)
    if index > 0 or ball > max(0.7 * pyramid.tiers[0].reach, 0.1 * spacing):
        return True
    cdef Patch* patch = nearest_patch(s, aids, centre, 0.15 * spacing)
    if ball > 1e-3 * spacing and (
        level_of(q.value, q.shift) > enough and ball > 0.1 * pyramid.tiers[0].reach
        or ball > 0.7 * pyramid.tiers[0].reach
        or patch != NULL and patch.is_alone and ball > 0.1 * patch.radius
        and p_norm_between(centre, patch.centre) < patch.radius
    ):
        return True  # its halves may yet close
    if patch != NULL:
        patch.wanted = max(patch.wanted, farthest_from(e, patch.centre))
    return False


cdef inline double p_norm_between(const double* x, const double* y) noexcept nogil:
    cdef double[3] apart = [x[0] - y[0], x[1] - y[1], x[2] - y[2]]
    return p_norm(apart, 3, 2)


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
    if patch == NULL and aids.idle_descents < 3:
        return descend_from(s, aids, e.centre, 2 * e.region.ball)
    if patch != NULL and can_focus(s.instance) and find_lens(s, patch, e) != NULL:
        return False
    if patch == NULL:
        return s.waiting > 2 and summarise_at(s, aids, e.centre, s.best_level)
    return s.waiting > 2 and summarise_at(s, aids, patch.centre, s.best_level)


cdef bint wants_cuts(const Search* s, double level) noexcept nogil:
    """Return whether F has kinks, or is so steep that only ln F is near a quadratic."""
    return s.instance.facts.convex and (
        has_kinks(s.instance) or is_steep(s.instance) or s.instance.least_radius <= 0
        or is_exponential(s, level)
    )


cdef void try_cuts(
    Search* s, Aids* aids, Box* box, const Instance* rows, const Quadratic* rest, double enough
) noexcept nogil:
    aids.cut_credit = min(aids.cut_credit + 1, 64)
    if aids.cut_credit < 0 and rows.data.n > 32:
        return
    cdef double before = box.bound
    box.bound = max(box.bound, cut_bound(s, box, rows, rest, enough, True))
    aids.cut_credit += 8 if box.bound > enough or before < s.settled_level <= box.bound else -12


cdef void bound_by_points(Search* s, Aids* aids, Box* box, Extent* e, double enough) noexcept nogil:
    cdef const Lens* lens = NULL
    cdef const Quadratic* rest = NULL
    cdef const Instance* rows = s.instance
    cdef Patch* patch = nearest_patch(s, aids, e.centre, INFINITY)
    cdef Extent first = e[0]
    cdef Quadratic q
    if patch != NULL and rows.data.n >= LEAST_FOR_LENSES and can_focus(rows):
        lens = find_lens(s, patch, e)
    if lens != NULL:
        rows, rest = &lens.kinked, &lens.rest
    copy(s.sample.x, e.centre, s.d)
    pass_over(s.objective, rows, &s.sample, &e.region)
    read_minorant(&q, e.centre, &s.sample.sums, s.d, e.region.ball, s.rounding)
    cdef double level = log_value(&s.sample.sums), least = level
    if lens != NULL:
        if q.shift != 0:
            return
        add_quadratic(&q, &lens.rest)
        level = least = level_of(q.value + s.sample.sums.extra[DROP], 0)
    if not apply_minorant(s, &q, box, e, enough):
        if lens == NULL:
            least = least_level(s, &s.sample)
            if interval_may_win(s, e.region.sway, enough):
                box.bound = max(box.bound, interval_bound(s, e.centre, e.region.sway))
        if box.bound <= enough and wants_cuts(s, level):
            try_cuts(s, aids, box, rows, rest, enough)
    if level < s.lead_level:
        s.lead_level = level
        copy(s.lead, first.centre, s.d)
    box.least_level = min(box.least_level, least)


cdef void bound_by_cuts_alone(Search* s, Box* box, double enough) noexcept nogil:
    """On a line, or with fixed coordinates beyond the third."""
    cdef double[MOST_FREE] half
    cdef Py_ssize_t i
    for i in range(s.free_count):
        half[i] = 0.500001 * (box.high[i] - box.low[i])
    cdef double sway = p_norm(half, s.free_count, s.instance.p)
    if s.instance.facts.convex:
        box.bound = max(box.bound, cut_bound(s, box, s.instance, NULL, enough,
                                             wants_cuts(s, INFINITY)))
    if box.bound <= enough and (not s.instance.facts.convex or interval_may_win(s, sway, enough)):
        place_centre(s, box, s.corners)
        box.bound = max(box.bound, interval_bound(s, s.corners, sway))


cdef void bound_box(Search* s, Box* box, double enough) noexcept nogil:
    cdef Aids* aids = <Aids*>s.aids
    cdef Extent e
    box.level = box.least_level = INFINITY
    if aids == NULL:
        bound_by_cuts_alone(s, box, enough)
        return
    open_extent(s, box, &e)
    if aids.is_ranging:
        bound_lifted(s, box, &e, enough)
        if box.bound > enough or s.boxes < 300:
            return
    elif s.best_status == SOLVED and aids.patched_level != s.best_level:
        aids.patched_level = s.best_level
        patch_around(s, aids, s.best.x)
    while not bound_by_patches(s, aids, box, &e, enough) and s.ending == SOLVED:
        if aids.pyramid.count > 0 and box.note != PAST_SUMMARY + aids.rebuilds:
            if not bound_by_summary(s, aids, box, &e, enough):
                box.note, box.waits = PAST_SUMMARY + aids.rebuilds, True
            return
        if aids.pyramid.count == 0 or not find_more_aid(s, aids, &e):
            bound_by_points(s, aids, box, &e, enough)
            return


cdef Tactics plane_tactics() noexcept nogil:
    return Tactics(measure, descend, prove_outright, first_box, place_box_centre, choose_side,
                   bound_box)
