"""The search's tactics for a sum of penalties under a norm. Other models override some.

A box tries the cheapest bound first: a patch's quadratic, a summary, a lens, and then all points.
"""

from libc.math cimport INFINITY

from gwcore.instance cimport Instance
from gwcore.kernels.regions cimport DROP, Region
from gwcore.kernels.types cimport Wanted
from gwcore.local.kinks cimport has_kinks, is_steep
from gwcore.local.large cimport can_focus, minimise_near
from gwcore.objective cimport Sample, evaluate, log_value, typical_spacing
from gwcore.quadratic cimport Quadratic, add_quadratic
from gwcore.search.aids cimport (
    MOST_SPOTS, MOST_WIDENING, Aids, Spot, bound_by_patches, bound_by_summary, find_more_aid,
    is_past_summary, nearest_patch, patch_around, patch_incumbent, summarise_at,
)
from gwcore.search.boxes cimport (
    Extent, apply_minorant, ball_region, distance_between, farthest_from, open_extent,
    open_whole_extent, place_centre, read_minorant,
)
from gwcore.search.certificates cimport prove_by_tangent, shrink_region
from gwcore.search.cuts cimport cut_bound, interval_bound, interval_may_win
from gwcore.search.lifted cimport bound_lifted, has_few_ranges, has_thin_shells, prove_lifted
from gwcore.search.minima cimport is_exponential, least_level
from gwcore.search.patches cimport Lens, Patch, find_lens, renew_lens
from gwcore.search.state cimport LONG_SEARCH, MOST_FREE, Box, Search, level_of, tie_resolution
from gwcore.status cimport SOLVED, Status
from gwcore.subsets cimport pass_over
from gwcore.vectors cimport clamp, copy, max_distance, p_norm

cdef enum:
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
    patch_incumbent(s, aids)
    open_whole_extent(s, &whole)
    if aids.patches[0].is_alone and farthest_from(&whole, aids.patches[0].centre) <= (
        aids.patches[0].radius
    ):
        s.lower_bound, s.is_isolated = max(s.lower_bound, aids.patches[0].bound), True
        return True
    if aids.sample.memory != NULL and aids.pyramid.count == 0 and s.instance.facts.smooth:
        summarise_at(s, aids, s.best.x, s.best_level)
    return False


cdef inline Py_ssize_t summary_boxes(const Search* s) noexcept nogil:
    return 0 if s.aids == NULL else (<Aids*>s.aids).summary_boxes


cdef bint wants_cuts(
    const Search* s, const Instance* rows, double share, double level
) noexcept nogil:
    """Cuts are dear. They pay where a box, this share of the rows' reach, has few kinks in it, or
    where F is so steep that only ln F is near a quadratic. A long search tries them anyway.
    """
    if not s.instance.facts.convex:
        return False
    if is_steep(s.instance) or is_exponential(s, level):
        return True
    return (has_kinks(s.instance) or s.instance.least_radius <= 0) and (
        rows.data.n * min(share, 1.0) <= 16 or s.boxes - summary_boxes(s) > 3 * LONG_SEARCH
    )


cdef inline void name_lead(Search* s, const double* x, double level) noexcept nogil:
    if level < s.lead_level:
        s.lead_level = level
        copy(s.lead, x, s.d)


cdef bint bound_through(
    Search* s, const Lens* lens, Box* box, Extent* e, double enough
) noexcept nogil:
    """Return False if the lens is too far below F to close the box: at its centre, or on a kink."""
    cdef double lowest, least = s.best_level - 0.5 * s.gap
    cdef bint is_wide = e.region.ball > 0.15 * lens.reach
    cdef Quadratic q
    cdef double near = tie_resolution(typical_spacing(s.objective))
    # Around a slightly higher minimum, halving would go on for ever without ruling out a tie.
    if box.bound >= s.settled_level and e.region.ball < near and (
        max_distance(e.centre, s.best.x, s.d) > near
    ):
        least = max(least, enough)
    copy(s.sample.x, e.centre, s.d)
    pass_over(s.objective, &lens.kinked, &s.sample, &e.region)
    read_minorant(&q, e.centre, &s.sample.sums, s.d, e.region.ball, s.rounding)
    add_quadratic(&q, &lens.rest)
    box.least_level = level_of(q.value + s.sample.sums.extra[DROP], 0)
    if q.shift != 0 or not (box.least_level > least or is_wide):
        return False
    if apply_minorant(s, &q, box, e, enough) or not (
        wants_cuts(s, &lens.kinked, e.region.ball / lens.radius, -INFINITY)
    ):
        return True
    box.bound = max(box.bound, cut_bound(s, box, &lens.kinked, &lens.rest, enough, True))
    lowest, s.lead_level, box.level = s.lead_level, INFINITY, INFINITY  # those are not F's
    return lowest > least or is_wide or box.bound > enough


cdef bint bound_by_lens(Search* s, Aids* aids, Box* box, Extent* e, double enough) noexcept nogil:
    """Return False if no lens holds the box, or only one that is too far below F to close it."""
    cdef Patch* patch = nearest_patch(s, aids, e.centre, INFINITY)
    cdef const Lens* lens
    if patch == NULL or s.instance.data.n < LEAST_FOR_LENSES or not can_focus(s.instance):
        return False
    if patch.wanted == 0:  # its minimum was found after the summary had passed these boxes on
        patch.wanted = min(3 * farthest_from(e, patch.centre), 0.15 * typical_spacing(s.objective))
    while True:
        lens = find_lens(s, patch, e)
        if lens == NULL:
            return False
        if bound_through(s, lens, box, e, enough):
            return True
        if s.sample.sums.shift != 0 or not renew_lens(s, patch, lens, e):
            return False


cdef void bound_by_points(Search* s, Aids* aids, Box* box, Extent* e, double enough) noexcept nogil:
    cdef Spot* spot = &aids.spots[aids.spots_made % MOST_SPOTS]
    cdef Patch* patch = nearest_patch(s, aids, e.centre, INFINITY)
    cdef Region region = e.region
    if aids.pyramid.count > 0 and patch != NULL:
        region = ball_region(s, clamp(1.3 * distance_between(e.centre, patch.centre),
                                      region.ball, aids.widening * region.ball))
        region.floor = e.region.floor
        aids.spots_made += 1
    copy(s.sample.x, e.centre, s.d)
    pass_over(s.objective, s.instance, &s.sample, &region)
    read_minorant(&spot.below, e.centre, &s.sample.sums, s.d, region.ball, s.rounding)
    spot.radius = region.ball
    cdef double level = log_value(&s.sample.sums)
    name_lead(s, e.centre, level)
    cdef bint closes = apply_minorant(s, &spot.below, box, e, enough)
    aids.widening = clamp(aids.widening * (1.2 if closes else 0.6), 1, MOST_WIDENING)
    if closes:
        return
    box.least_level = least_level(s, &s.sample)
    if interval_may_win(s, e.region.sway, enough):
        box.bound = max(box.bound, interval_bound(s, e.centre, e.region.sway))
    if box.bound <= enough and wants_cuts(
        s, s.instance, 4 * e.region.ball / typical_spacing(s.objective), level
    ):
        box.bound = max(box.bound, cut_bound(s, box, s.instance, NULL, enough, True))


cdef void bound_by_cuts_alone(Search* s, Box* box, double enough) noexcept nogil:
    """On a line, or with fixed coordinates beyond the third."""
    cdef double[MOST_FREE] half
    cdef Py_ssize_t i
    for i in range(s.free_count):
        half[i] = 0.500001 * (box.high[i] - box.low[i])
    cdef double sway = p_norm(half, s.free_count, s.instance.p)
    if s.instance.facts.convex:
        box.bound = max(box.bound, cut_bound(s, box, s.instance, NULL, enough,
                                             wants_cuts(s, s.instance, 0, INFINITY)))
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
    if aids.is_ranging or s.boxes > LONG_SEARCH and has_few_ranges(s):
        bound_lifted(s, box, &e, enough)
        # Its allowance for rounding is too coarse for a fit that is nearly exact.
        if box.bound > enough or s.boxes < LONG_SEARCH and e.region.ball > 1e-7 * s.instance.length:
            return
    if not aids.is_ranging and s.best_status == SOLVED and aids.patched_level != s.best_level:
        aids.patched_level = s.best_level
        patch_around(s, aids, s.best.x)
    while not bound_by_patches(s, aids, box, &e, enough) and s.ending == SOLVED:
        if aids.pyramid.count > 0 and not is_past_summary(aids, box):
            bound_by_summary(s, aids, box, &e, enough)
            return
        if bound_by_lens(s, aids, box, &e, enough):
            return
        if aids.pyramid.count == 0 or not find_more_aid(s, aids, &e):
            bound_by_points(s, aids, box, &e, enough)
            return


cdef Tactics plane_tactics() noexcept nogil:
    return Tactics(measure, descend, prove_outright, first_box, place_box_centre, choose_side,
                   bound_box)
