"""Bounds around a local minimum, where most boxes would crowd.

One pass gives a quadratic below F over a ball. If it curves upwards, the ball holds nothing better
and no other minimum. Where kinks spoil that, lenses let each box read only the few points whose
kinks are near.
"""

from libc.math cimport sqrt

from gwcore.instance cimport free_instance
from gwcore.kernels.regions cimport BESIDE, Region
from gwcore.local.kinks cimport has_kinks
from gwcore.local.large cimport can_focus
from gwcore.objective cimport copy_pass, typical_spacing
from gwcore.options cimport NEWTON
from gwcore.quadratic cimport add_quadratic, read_quadratic
from gwcore.search.boxes cimport ball_region, farthest_from, open_whole_extent, read_minorant
from gwcore.search.minima cimport rules_out_ties
from gwcore.search.quadratics cimport find_axes, lowest_parabola
from gwcore.search.state cimport level_of, round_down
from gwcore.subsets cimport pass_over, set_kinks_aside
from gwcore.vectors cimport clamp, copy, fill, max_distance

cdef enum:
    FEW = 24  # points that are not worth another lens

cdef double FIRST_NEARNESS = 0.11
cdef double NARROWING = 0.3  # from one lens to the next


cdef double least_curvature(const Search* s, const Quadratic* q) noexcept nogil:
    cdef double[3] curvatures
    cdef double[9] axes
    cdef Extent whole
    open_whole_extent(s, &whole)
    find_axes(q, whole.low, whole.high, curvatures, axes)
    return curvatures[0]


cdef double minorise_ball(
    Search* s, const Instance* rows, const double* x, double radius, Quadratic* q,
    const Quadratic* correction, bint with_hessian,
) noexcept nogil:
    """Return the least curvature of the rows' quadratic over the ball."""
    cdef Region region = ball_region(s, radius)
    region.with_hessian = with_hessian
    copy(s.sample.x, x, s.d)
    pass_over(s.objective, rows, &s.sample, &region)
    read_minorant(q, x, &s.sample.sums, s.d, radius, s.rounding)
    if correction != NULL and correction.shift == q.shift:
        add_quadratic(q, correction)
    return least_curvature(s, q)


cdef inline double narrower(double radius, double curvature, double at_centre) noexcept nogil:
    """The curvature falls about in proportion to the radius."""
    if not at_centre > max(curvature, 0.0):
        return 0.3 * radius
    return radius * clamp(0.75 * at_centre / (at_centre - curvature), 0.1, 0.7)


cdef double predict_radius(
    Search* s, const Instance* rows, const double* x, double radius, const Quadratic* hessian
) noexcept nogil:
    """Return how large a ball will curve upwards, up to `radius`, judging by a sample; or 0.

    F's own Hessian, if given, takes most of the sample's error out.
    """
    cdef Quadratic q, correction
    cdef double curvature = 0
    cdef int j, k, _attempt
    if not has_kinks(rows):  # a sample's point must not count for more by lying very near
        s.objective.query.smoothing = 0.1 * typical_spacing(s.objective) / sqrt(rows.data.n)
    cdef double at_centre = minorise_ball(s, rows, x, 0, &q, NULL, False)
    correction = q
    cdef bint corrects = hessian != NULL and hessian.shift == q.shift
    cdef double doubt = 0 if corrects else 0.1
    if corrects:
        at_centre = least_curvature(s, hessian)
    for k in range(3):
        for j in range(3):
            correction.matrix[k][j] = hessian.matrix[k][j] - q.matrix[k][j] if corrects else 0
    for _attempt in range(7 if at_centre > 0 else 0):
        curvature = minorise_ball(s, rows, x, radius, &q, &correction, False)
        if curvature > doubt * at_centre:
            break
        radius = narrower(radius, curvature, at_centre)
    s.objective.query.smoothing = 0
    return radius if curvature > 0 or hessian != NULL else 0


cdef void find_ball(
    Search* s, Patch* patch, const double* x, const Instance* sample, const Quadratic* hessian,
    Sample* passenger,
) noexcept nogil:
    """Find a large ball around x that curves upwards. With a sample, that takes one pass.

    If there is a ball, the passenger gets F, its gradient and its Hessian at x.
    """
    cdef double radius, curvature = 0, at_centre = 0
    cdef Extent whole
    cdef int _attempt
    fill(patch.centre, 0, 3)
    copy(patch.centre, x, s.d)
    patch.radius = patch.wanted = 0
    patch.nearness = 1 if sample == NULL else FIRST_NEARNESS
    patch.lens_count, patch.has_all_lenses, patch.is_alone = 0, False, False
    open_whole_extent(s, &whole)
    radius = farthest_from(&whole, patch.centre) + 1e-9 * s.instance.length
    if hessian != NULL:
        at_centre = least_curvature(s, hessian)
    if sample != NULL:
        radius = predict_radius(s, sample, x, radius, hessian)
    # Lenses take over from a small ball at less cost than the passes to find it.
    cdef double least = 0.03 * typical_spacing(s.objective) if can_focus(s.instance) else 0
    for _attempt in range(6):
        if not radius > least:
            break
        curvature = minorise_ball(s, s.instance, x, radius, &patch.below, NULL, passenger != NULL)
        if curvature > 0:
            break
        radius = narrower(radius, curvature, at_centre if patch.below.shift == 0 else 0)
    if curvature > 0 and not s.objective.halted:
        patch.radius = radius
        if passenger != NULL:
            copy_pass(passenger, x, &s.sample.sums, s.sample.sums.extra + BESIDE, s.d)


cdef void judge_patch(Search* s, Patch* patch) noexcept nogil:
    cdef double curvature = least_curvature(s, &patch.below)
    cdef Extent whole
    open_whole_extent(s, &whole)
    patch.bound = round_down(level_of(
        lowest_parabola(&patch.below, curvature, whole.low, whole.high), patch.below.shift
    ))
    patch.is_alone = patch.bound >= s.settled_level and rules_out_ties(s, &patch.below, curvature)


cdef void lay_patch(
    Search* s, Patch* patch, const double* x, const Instance* sample
) noexcept nogil:
    cdef Quadratic hessian
    cdef bint has_hessian = (s.descent.ended_smooth and s.descent.method == NEWTON
                             and max_distance(s.descent.current.x, x, s.d) == 0)
    if has_hessian:
        read_quadratic(&hessian, x, &s.descent.current.sums, s.d)
    find_ball(s, patch, x, sample, &hessian if has_hessian else NULL, NULL)
    if patch.radius > 0:
        judge_patch(s, patch)


cdef bint add_lens(Search* s, Patch* patch, double radius, bint afresh) noexcept nogil:
    """Unless it is made afresh, a lens reads only the points of the one before."""
    cdef Lens* lens = &patch.lenses[patch.lens_count]
    cdef const Instance* rows = s.instance
    if not afresh:
        rows = &(lens - 1).kinked
    cdef Region region = ball_region(s, radius)
    if patch.lens_count == 0:
        region.nearness = patch.nearness
    cdef Py_ssize_t most = rows.data.n // 2  # so that all lenses together are less than a copy
    copy(s.sample.x, patch.centre, s.d)
    lens.radius, lens.reach = radius * region.nearness, radius
    lens.is_fresh, lens.kinked.memory = afresh, NULL
    if not set_kinks_aside(s.objective, rows, &s.sample, &region, &lens.kinked, most) or (
        s.sample.sums.shift != 0
    ):
        free_instance(&lens.kinked)
        return False
    read_minorant(&lens.rest, patch.centre, &s.sample.sums, s.d, radius, s.rounding)
    if not afresh:
        add_quadratic(&lens.rest, &(lens - 1).rest)
    patch.lens_count += 1
    return True


cdef const Lens* find_lens(Search* s, Patch* patch, const Extent* e) noexcept nogil:
    """Return the narrowest lens that holds the box, making it if need be; or NULL."""
    cdef double reach = farthest_from(e, patch.centre), radius
    cdef int i
    while patch.lens_count == 0 and reach <= patch.wanted:
        if not add_lens(s, patch, patch.wanted, True):
            patch.wanted *= NARROWING
    if patch.lens_count == 0 or reach > patch.lenses[0].reach:
        return NULL
    for i in range(1, MOST_LENSES):
        radius = NARROWING * patch.lenses[i - 1].radius
        if i == patch.lens_count and not patch.has_all_lenses and reach <= radius:
            patch.has_all_lenses = (patch.lenses[i - 1].kinked.data.n <= FEW
                                    or not add_lens(s, patch, radius, False))
        if i == patch.lens_count or reach > radius:
            return &patch.lenses[i - 1]
    return &patch.lenses[MOST_LENSES - 1]


cdef bint renew_lens(Search* s, Patch* patch, const Lens* lens, const Extent* e) noexcept nogil:
    """Make a lens that is too far below F in a box again, if it could be better. Return whether.

    It may have too few of the kinks, or have inherited what the wider ones gave away.
    """
    cdef double radius = lens.reach
    if lens.radius < min(lens.reach, farthest_from(e, patch.centre)):
        patch.nearness = min(1.0, 3.01 * patch.nearness)
        free_patch(patch)
        return True
    if lens.is_fresh:
        return False
    while &patch.lenses[patch.lens_count] > lens:
        patch.lens_count -= 1
        free_instance(&patch.lenses[patch.lens_count].kinked)
    patch.has_all_lenses = not add_lens(s, patch, radius, True)
    return not patch.has_all_lenses


cdef void free_patch(Patch* patch) noexcept nogil:
    cdef int i
    for i in range(patch.lens_count):
        free_instance(&patch.lenses[i].kinked)
    patch.lens_count, patch.has_all_lenses = 0, False
