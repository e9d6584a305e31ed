"""Lets the plane's starts, summaries and bounds serve the ellipsoid, through a chart.

At the origin of an azimuthal equidistant chart, F and its slopes and kinks are the true ones.
Elsewhere a planar bound holds once it is lowered by the margin of margins.pxd. What the margin
leaves open goes to the bounds of globe.pyx.
"""

from libc.math cimport INFINITY, M_PI, fabs, hypot, log, nextafter, remainder, sin
from libc.string cimport memset

from gwcore.ellipsoid cimport Patch, patch_of
from gwcore.instance cimport Instance, free_instance, largest_overshoot, radius_of, weight_of
from gwcore.kernels.types cimport HESSIAN, Data
from gwcore.local.approach cimport open_sample
from gwcore.local.driver cimport descend as run_driver
from gwcore.local.kinks cimport has_kinks, is_steep, minimise
from gwcore.local.large cimport is_large
from gwcore.local.state cimport Descent, free_descent
from gwcore.memory cimport release
from gwcore.objective cimport evaluate, free_objective, typical_spacing
from gwcore.options cimport NEWTON
from gwcore.quadratic cimport Quadratic
from gwcore.search.aids cimport free_aids, open_aids, summarise_at
from gwcore.search.globe cimport globe_tactics
from gwcore.search.lifted cimport has_few_ranges, has_thin_shells
from gwcore.search.margins cimport Margin, across_margin, margin_within
from gwcore.search.minima cimport adopt
from gwcore.search.patches cimport free_patch, lay_patch
from gwcore.search.projection cimport (
    MANY_POINTS, arrive, count_work, draw, find_on_chart, follow_charts, guess_fix, read_off,
)
from gwcore.search.quadratics cimport find_axes
from gwcore.search.state cimport Box, free_search, level_of
from gwcore.spaces cimport confine_start
from gwcore.status cimport SOLVED, Status
from gwcore.vectors cimport clamp, copy, fill, max_distance, max_norm
from gwcore.wgs84 cimport direction_error, distance_error, polar_radius

cdef enum:
    FEW_RANGES = 32
    MOST_REDRAWS = 8
    PATIENCE = 200  # passes, after which every box that the chart leaves open gets geodesics


cdef Status descend(Search* s, const double* start, double reach) noexcept nogil:
    """Smoothing takes dozens of passes, which are better spent on a chart."""
    cdef Chart* chart = <Chart*>s.context
    cdef const Instance* instance = s.instance
    cdef Descent* descent = s.descent
    cdef double[2] x
    copy(x, start, 2)
    confine_start(instance, x)
    if descent.maxiter >= 0 or descent.on_iteration != NULL or descent.options.smoothing > 0:
        return minimise(descent, x, reach)
    if instance.data.n <= FEW_RANGES and instance.largest_radius > 0 and (
        s.best_level == INFINITY and descent.options.x0 == NULL and guess_fix(s, chart, x)
    ):
        reach = 0.05 * instance.length
    elif instance.data.n >= MANY_POINTS and (has_kinks(instance) or is_steep(instance)):
        if follow_charts(s, chart, x, &reach):
            return arrive(s, chart, x)
        if not has_kinks(instance) and reach * instance.sharpness < 1:  # F is smooth so near
            copy(descent.current.x, x, 2)
            descent.ended_smooth = run_driver(descent, reach) == SOLVED
            descent.valley.is_known = False
            if descent.ended_smooth:
                return SOLVED
    return minimise(descent, x, reach)


cdef double confinement(const Search* s, const Chart* chart) noexcept nogil:
    """At a distance D from the origin, a miss is at least D − d − r."""
    cdef const Instance* instance = s.instance
    cdef const Data* data = &instance.data
    cdef double top = s.tie_level, mean = 0, least = INFINITY, most = -INFINITY
    cdef double beyond
    cdef Py_ssize_t i
    for i in range(data.n):
        beyond = chart.rows[i] + 2 * radius_of(data, i)
        mean, most = mean + weight_of(data, i) * beyond, max(most, beyond)
        if data.n <= FEW_RANGES and weight_of(data, i) > 0:
            least = min(least, beyond + largest_overshoot(instance, top - log(weight_of(data, i))))
    if instance.facts.convex:  # by Jensen's inequality
        most = mean / instance.total_weight
    least = min(least, most + largest_overshoot(instance, top - log(instance.total_weight)))
    return least + 1e-9 * (least + chart.furthest + max(instance.largest_radius, 0.0)
                           - min(instance.least_radius, 0.0)) + 2 * distance_error(data.equator)


cdef bint make_ready(Search* s, Chart* chart) noexcept nogil:
    """Draw the incumbent's chart, and let the planar search prepare what it needs."""
    cdef Search* flat = &chart.search
    chart.redraws += 1
    chart.settled_radius = 0
    if s.best_status != SOLVED or not draw(s, chart, s.best.x, True):
        return False
    chart.reach = confinement(s, chart)
    fill(chart.descent.current.x, 0, 2)
    evaluate(flat.objective, chart.descent.current, HESSIAN)
    adopt(flat, chart.descent.current, SOLVED)
    chart.descent.ended_smooth = s.descent.ended_smooth
    open_aids(flat, chart.aids)
    if is_large(&chart.descent) and not open_sample(&chart.descent, &chart.aids.sample):
        free_instance(&chart.aids.sample)
    chart.aids.is_ranging = has_few_ranges(flat) and has_thin_shells(flat)
    if not chart.aids.is_ranging:
        flat.tactics.prove_outright(flat)  # for its patch and summary; its verdict is not ours
        settle_disc(s, chart)
        if chart.aids.sample.memory != NULL and chart.settled_radius < chart.reach:
            make_up_for_margin(s, chart)
    count_work(s, chart)
    chart.is_ready = True
    return True


cdef void make_up_for_margin(Search* s, Chart* chart) noexcept nogil:
    """A patch that proves the chart leaves no room to spare, and no summary has been made."""
    cdef Search* flat = &chart.search
    cdef Aids* aids = chart.aids
    cdef double[2] low, high
    cdef int _attempt
    if aids.pyramid.count == 0:
        aids.patches[0].is_alone = False  # or its width would call for a coarse summary
        summarise_at(flat, aids, flat.best.x, flat.best_level)
    copy(low, flat.low, 2)
    copy(high, flat.high, 2)
    for _attempt in range(3 if aids.patch_count == 1 and max_norm(flat.best.x, 2) == 0 else 0):
        if not chart.settled_radius < 0.3 * aids.patches[0].radius:
            break
        fill(flat.low, -0.35 * aids.patches[0].radius, 2)  # a smaller ball curves more
        fill(flat.high, 0.35 * aids.patches[0].radius, 2)
        free_patch(&aids.patches[0])
        lay_patch(flat, &aids.patches[0], flat.best.x, NULL)
        settle_disc(s, chart)
    copy(flat.low, low, 2)
    copy(flat.high, high, 2)


cdef void settle_disc(Search* s, Chart* chart) noexcept nogil:
    """Try the planar patch against the margin, ring by ring from the outside."""
    cdef double[3] low = [-1, -1, 0]
    cdef double[3] high = [1, 1, 0]
    cdef double[3] curvatures
    cdef double[9] axes
    cdef double near = typical_spacing(s.objective) / 32, outer, inner, step, bound
    if chart.aids.patch_count == 0 or max_norm(chart.aids.patches[0].centre, 2) > 0:
        return
    cdef const Quadratic* below = &chart.aids.patches[0].below
    cdef double slope = hypot(below.slope[0], below.slope[1]) * (1 + 1e-9)
    outer = chart.settled_radius = min(chart.aids.patches[0].radius, chart.reach)
    if not outer > 0:
        return
    find_axes(below, low, high, curvatures, axes)
    chart.settled_bound = INFINITY
    if not curvatures[0] > 0:
        outer = chart.settled_radius = 0
    while outer > 0:
        inner = 0.8 * outer if outer > near else 0.5 * outer if outer > 1e-5 * near else 0
        step = clamp(slope / curvatures[0], inner, outer)
        bound = below.value * (1 - 1e-15) + step * (0.4999999 * curvatures[0] * step - slope)
        bound = across_margin(s.instance, level_of(bound, below.shift),
                              margin_within(s.instance, chart.furthest, chart.mean, outer), -1)
        if bound >= s.settled_level and (inner < near or bound > s.equal_level):
            chart.settled_bound = min(chart.settled_bound, bound)
        else:
            chart.settled_radius, chart.settled_bound = inner, INFINITY
        outer = inner


cdef double bound_flat(
    Search* s, Chart* chart, Box* box, double reach, double enough, double* planar
) noexcept nogil:
    """Return a true bound on the places of a box of the chart that are within `reach`.

    The box may lose parts that are above tie_level.
    """
    cdef Search* flat = &chart.search
    cdef Margin margin = margin_within(s.instance, chart.furthest, chart.mean, reach)
    cdef double top = across_margin(s.instance, s.tie_level, margin, 1)
    cdef double goal = top
    cdef Box whole = box[0]
    cdef int i
    if enough != s.tie_level:
        goal = across_margin(s.instance, enough, margin, 1)
    for i in range(chart.aids.patch_count):  # no patch is alone until the margin says so
        chart.aids.patches[i].is_alone = False
    flat.tie_level, flat.equal_level, flat.lead_level = top, INFINITY, INFINITY
    box.bound, box.waits, flat.waiting = -INFINITY, False, s.waiting
    flat.tactics.bound_box(flat, box, goal)
    flat.boxes += 1
    if flat.tie_level != top or flat.ending != SOLVED:  # it found a lower minimum, and used that
        box[0], flat.lead_level = whole, flat.best_level
        box.bound, box.level = -INFINITY, INFINITY
        copy(flat.lead, flat.best.x, 2)
    planar[0] = min(box.bound, nextafter(top, INFINITY)) if box.bound < INFINITY else -INFINITY
    if planar[0] > goal:
        return nextafter(enough, INFINITY)
    return across_margin(s.instance, planar[0], margin, -1)


cdef bint prove_by_trimming(Search* s, Chart* chart) noexcept nogil:
    """Trim the box around the origin again and again. Its margin shrinks as its square."""
    cdef double near = typical_spacing(s.objective) / 32, reach = chart.reach, bound, planar
    cdef Box box
    box.low[0] = box.low[1] = -reach
    box.high[0] = box.high[1] = reach
    box.note = 0
    while s.boxes < 12 and chart.search.ending == SOLVED:
        bound = bound_flat(s, chart, &box, reach, s.tie_level, &planar)
        s.boxes += 1
        reach = min(reach, hypot(max(box.high[0], -box.low[0]), max(box.high[1], -box.low[1])))
        if bound >= s.settled_level and reach <= near and s.tie_level == s.equal_level:
            s.lower_bound = max(s.lower_bound, min(bound, s.tie_level))
            return True
        if not reach < 0.8 * chart.reach:
            break
        chart.reach = reach
    return False


cdef bint prove_outright(Search* s) noexcept nogil:
    cdef Chart* chart = <Chart*>s.context
    cdef bint proved = globe_tactics().prove_outright(s)
    if proved or not make_ready(s, chart) or not chart.reach < 2 * s.instance.data.equator:
        return proved
    if chart.aids.is_ranging:
        proved = s.descent.options.max_boxes == 0 and prove_by_trimming(s, chart)
        count_work(s, chart)
    elif chart.settled_radius >= chart.reach:
        s.lower_bound, proved = max(s.lower_bound, min(chart.settled_bound, s.tie_level)), True
    s.is_isolated = proved and not chart.aids.is_ranging
    return proved


cdef bint bound_by_chart(Search* s, Chart* chart, Box* box, double enough) noexcept nogil:
    """Return False if the box needs the geodesics themselves."""
    cdef Search* flat = &chart.search
    cdef double equator = s.instance.data.equator, planar, turn, half
    cdef Patch patch = patch_of(equator, box.low, box.high)
    cdef double[2] at
    cdef double distance = find_on_chart(s, chart, patch.centre, at)
    cdef double radius = patch.radius + 2 * distance_error(equator) + direction_error() * distance
    cdef double angle = (distance + radius) / polar_radius(equator)
    cdef Box square
    cdef int k
    box.level = box.least_level = INFINITY
    if distance + radius <= chart.settled_radius:
        s.closed_bound, box.bound = min(s.closed_bound, chart.settled_bound), INFINITY
        return True
    if distance - radius > chart.reach:
        box.bound = INFINITY
        return True
    if s.instance.data.n < MANY_POINTS or chart.aids.pyramid.count == 0 and (
        s.objective.evaluations > PATIENCE or not s.instance.facts.convex
    ):
        return False
    if distance < chart.settled_radius and radius > 0.1 * chart.settled_radius:
        return True  # its halves may yet close
    if not (angle + chart.furthest / equator < 1.8 and distance < 4 * chart.instance.length):
        return radius > 0.5 * chart.reach
    square.note = box.note
    # The chart stretches a length by at most angle/sin(angle). It turns north by at most the
    # difference in longitude, and is otherwise within angle² of a rigid motion.
    turn = fabs(remainder(patch.centre[1] - chart.origin[1], 360)) * (M_PI / 180)
    for k in range(2):
        half = min(radius * angle / sin(angle), patch.half[k] + turn * patch.half[1 - k]
                   + radius * angle * angle + (radius - patch.radius))
        square.low[k], square.high[k] = at[k] - half, at[k] + half
    box.bound = max(box.bound, bound_flat(s, chart, &square, distance + radius, enough, &planar))
    box.note, box.waits = square.note, square.waits
    count_work(s, chart)
    if min(square.level, flat.lead_level) < s.best_level:
        s.lead_level = min(square.level, flat.lead_level)
        read_off(s, chart, flat.lead if flat.lead_level <= square.level else at, s.lead)
    if box.bound > enough or box.waits:
        return True
    if s.objective.evaluations > PATIENCE:
        return False
    # Halving a box does not narrow its margin, unless the box is near the origin.
    # Where F levels off, the margin outgrows it, and small boxes would each end up with a pass.
    cdef double share = 0.05 if s.instance.facts.convex else 0.25
    return not (radius < share * distance and (planar > enough or radius < 1e-3 * distance)
                or radius < 1e-7 * typical_spacing(s.objective))


cdef void bound_box(Search* s, Box* box, double enough) noexcept nogil:
    cdef Chart* chart = <Chart*>s.context
    if s.instance.data.n >= MANY_POINTS and chart.redraws < MOST_REDRAWS and (
        not chart.is_ready
        or s.best_status == SOLVED and max_distance(s.best.x, chart.origin, 2) > 0
    ):
        make_ready(s, chart)
    if not (chart.is_ready and bound_by_chart(s, chart, box, enough)):
        globe_tactics().bound_box(s, box, enough)


cdef void open_chart(Search* s, Chart* chart, Aids* aids) noexcept nogil:
    """Give the search its tactics for the ellipsoid. Close the chart when they are done with."""
    memset(chart, 0, sizeof(Chart))
    chart.options, chart.aids = s.descent.options[0], aids
    chart.options.method, chart.options.x0, chart.options.maxiter = NEWTON, NULL, -1
    chart.options.smoothing = chart.options.plausible_rise = 0
    s.tactics, s.context = globe_tactics(), chart
    s.tactics.descend, s.tactics.prove_outright = descend, prove_outright
    s.tactics.bound_box = bound_box


cdef void close_chart(Search* s) noexcept nogil:
    cdef Chart* chart = <Chart*>s.context
    free_aids(&chart.search)
    free_search(&chart.search)
    free_descent(&chart.descent)
    free_objective(&chart.objective)
    free_instance(&chart.instance)
    release(chart.rows)
    s.tactics, s.context = globe_tactics(), NULL
