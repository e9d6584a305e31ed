"""Lets the plane's starts, summaries and bounds serve the ellipsoid, through a chart.

At the origin of an azimuthal equidistant chart, F and its slopes and kinks are the true ones.
Elsewhere a planar bound holds once it is lowered by the margin of margins.pxd. What the margin
leaves open goes to the bounds of globe.pyx.
"""

from libc.math cimport INFINITY, M_PI, fabs, hypot, log, nextafter, remainder, sin
from libc.string cimport memset

from gwcore.ellipsoid cimport Patch, geodesic, patch_of, travel
from gwcore.instance cimport (
    Model, default_model, free_instance, largest_overshoot, pack, radius_of, weight_of,
)
from gwcore.kernels.types cimport GRADIENT, HESSIAN, VALUE, Data, Source, Terms
from gwcore.local.driver cimport descend as run_driver
from gwcore.local.kinks cimport has_kinks, is_steep, minimise
from gwcore.local.large cimport is_large, minimise_afresh, minimise_near, open_sample
from gwcore.local.optimality cimport jump_to_data_point
from gwcore.local.state cimport free_descent, open_descent, smooth
from gwcore.memory cimport allocate, release
from gwcore.objective cimport (
    count_passes, evaluate, free_objective, log_value, open_objective, spend, typical_spacing,
)
from gwcore.options cimport NEWTON
from gwcore.quadratic cimport Quadratic
from gwcore.search.aids cimport free_aids, open_aids
from gwcore.search.globe cimport globe_tactics
from gwcore.search.lifted cimport has_few_ranges, has_thin_shells, intersect_spheres
from gwcore.search.margins cimport Margin, across_margin, margin_within
from gwcore.search.minima cimport adopt, is_exponential
from gwcore.search.plane cimport plane_tactics
from gwcore.search.quadratics cimport find_axes
from gwcore.search.state cimport Box, free_search, level_of, open_search
from gwcore.spaces cimport confine_start
from gwcore.status cimport INTERRUPTED, SOLVED, Status
from gwcore.vectors cimport clamp, copy, fill, max_distance, max_norm
from gwcore.wgs84 cimport direction_error, distance_error, polar_radius

cdef enum:
    MANY_POINTS = 500  # from here on, a pass of geodesics costs more than a box's overhead
    FEW_RANGES = 32
    MOST_REDRAWS = 8


# Drawing a chart.

cdef void count_work(Search* s, Chart* chart) noexcept nogil:
    """A planar pass over all points counts as a pass."""
    cdef Objective* flat = &chart.objective
    cdef double share = <double>chart.instance.data.n / s.instance.data.n
    count_passes(s.objective, share * flat.gradient_evaluations, True)
    count_passes(s.objective, share * (flat.evaluations - flat.gradient_evaluations), False)
    flat.evaluations = flat.gradient_evaluations = 0
    s.objective.halted |= flat.halted


cdef bint project(Search* s, Chart* chart) noexcept nogil:
    cdef const Data* data = &s.instance.data
    cdef Py_ssize_t i, n = data.n
    cdef double distance
    if chart.rows == NULL:
        chart.rows = <double*>allocate(5 * sizeof(double) * n)
    if chart.rows == NULL or spend(s.objective, 8 * n):
        return False
    cdef double* rows = chart.rows
    cdef Terms terms = Terms(rows, NULL, NULL, rows + n, n)
    smooth(s.descent, 0)
    s.objective.query.x = chart.origin
    s.objective.kernels.terms(data, &s.objective.query, 0, s.objective.scratch, &terms)
    count_passes(s.objective, 1, True)
    chart.furthest = 0
    for i in range(n):
        distance = rows[i] + radius_of(data, i)
        rows[n + i], rows[2 * n + i] = -distance * rows[n + i], -distance * rows[2 * n + i]
        chart.furthest = max(chart.furthest, distance)
    chart.furthest += distance_error(data.equator)
    return True


cdef void keep_decisive(const Search* s, Chart* chart, Source* source) noexcept nogil:
    """Under a steep exponential, few points make up F. Leaving the others out only lowers it."""
    cdef const Instance* globe = s.instance
    cdef Py_ssize_t i, n = source.n, kept = 0
    cdef double least = s.best_level + log(fabs(globe.a) / globe.total_weight) - 30
    cdef double* rows = chart.rows
    for i in range(n):
        if globe.a * rows[i] > least:
            rows[n + kept], rows[2 * n + kept] = rows[n + i], rows[2 * n + i]
            rows[3 * n + kept] = radius_of(&globe.data, i)
            rows[4 * n + kept] = weight_of(&globe.data, i)
            kept += 1
    source[0] = Source(kept, 2, rows + n, 1, n, rows + 3 * n, 1, rows + 4 * n, 1)


cdef bint draw(Search* s, Chart* chart, const double* origin, bint for_bounds) noexcept nogil:
    """Return whether there is now a planar search whose working units are those of s."""
    cdef const Instance* globe = s.instance
    cdef const Source* given = &globe.data.rows
    cdef const Instance* flat = &chart.instance
    cdef Model model = default_model()
    free_aids(&chart.search)
    copy(chart.origin, origin, 2)
    chart.is_ready = False
    if not project(s, chart) or chart.furthest > 2 * globe.data.equator:
        return False
    cdef Source source = Source(given.n, 2, chart.rows + given.n, 1, given.n, given.radii,
                                given.radius_step, given.weights, given.weight_step)
    if for_bounds and given.n >= MANY_POINTS and is_exponential(s, s.best_level):
        keep_decisive(s, chart, &source)
    model.loss, model.a, model.scale = globe.loss, globe.a, globe.scale
    if not (pack(&chart.instance, &source, &model, False, True, chart.options.workers,
                 s.objective.watch) == SOLVED
            and not flat.recentred and flat.length_exponent == flat.weight_exponent == 0
            and flat.a == globe.a and flat.scale == globe.scale
            and open_objective(&chart.objective, flat, chart.options.workers, s.objective.watch)
            and open_descent(&chart.descent, &chart.objective, &chart.options)
            and open_search(&chart.search, &chart.descent)):
        return False
    chart.search.tactics, chart.descent.precision = plane_tactics(), s.descent.precision
    return chart.search.free_count == 2


cdef void read_off(const Search* s, const Chart* chart, const double* at, double* x) noexcept nogil:
    """Give about the place that lies at a point of the chart: well enough for a start."""
    travel(s.instance, x, chart.origin, at, 1, NULL)


cdef double find_on_chart(
    const Search* s, const Chart* chart, const double* x, double* at
) noexcept nogil:
    """Give where a place lies on the chart, and return its distance from the origin."""
    cdef double distance = geodesic(s.instance.data.equator, chart.origin, x, at)
    at[0], at[1] = -distance * at[0], -distance * at[1]
    return distance


# Descending.

cdef bint guess_fix(Search* s, Chart* chart, double* x) noexcept nogil:
    """Move x to where the ranges meet on its chart, if F is lower there."""
    cdef Search* flat = &chart.search
    if not (draw(s, chart, x, False) and has_few_ranges(flat)
            and intersect_spheres(flat, flat.lead)):
        return False
    fill(flat.sample.x, 0, 2)
    evaluate(flat.objective, &flat.sample, VALUE)
    cdef double level = log_value(&flat.sample.sums)
    copy(flat.sample.x, flat.lead, 2)
    evaluate(flat.objective, &flat.sample, VALUE)
    count_work(s, chart)
    if not log_value(&flat.sample.sums) < level:
        return False
    read_off(s, chart, flat.lead, x)
    return True


cdef bint follow_charts(Search* s, Chart* chart, double* x, double* reach) noexcept nogil:
    """Solve on the chart of x, and draw the next at the answer. Return whether that settled.

    Each move is a small share of the one before: the chart's error in curvature.
    """
    cdef double[2] middle = [0, 0]
    cdef double moved, last = INFINITY, spacing = typical_spacing(s.objective)
    cdef double enough = max(min(s.descent.tol, 1e-9) * spacing,
                             distance_error(s.instance.data.equator))
    cdef Status status
    while draw(s, chart, x, False):
        if last == INFINITY and s.best_level == INFINITY and s.descent.options.x0 == NULL:
            status = minimise_afresh(&chart.descent, middle)
        else:
            status = minimise_near(&chart.descent, middle, reach[0])
        s.descent.iterations += chart.descent.iterations
        count_work(s, chart)
        moved = max_norm(chart.descent.current.x, 2)
        if status != SOLVED or not moved < 0.5 * last:
            break
        read_off(s, chart, chart.descent.current.x, x)
        reach[0], last = max(0.2 * moved, 1e-6 * spacing), moved
        if moved <= enough:
            return True
        if not has_kinks(s.instance) and moved * s.instance.sharpness < 1:
            break
    return False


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


cdef Status arrive(Search* s, const Chart* chart, const double* x) noexcept nogil:
    """Take over a minimum that the last chart had at its origin."""
    cdef Descent* descent = s.descent
    copy(descent.current.x, x, 2)
    evaluate(s.objective, descent.current, GRADIENT)
    descent.stationarity, descent.ended_smooth = chart.descent.stationarity, False
    descent.valley.is_known = False
    if descent.stationarity == 0:
        jump_to_data_point(descent)
    return INTERRUPTED if s.objective.halted else SOLVED


# Proving.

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
    count_work(s, chart)
    chart.is_ready = True
    return True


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
                              margin_within(s.instance, chart.furthest, outer), -1)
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
    cdef Margin margin = margin_within(s.instance, chart.furthest, reach)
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
    if s.instance.data.n < MANY_POINTS:
        return False
    if distance < chart.settled_radius and radius > 0.1 * chart.settled_radius:
        return True  # its halves may yet close
    if not (angle + chart.furthest / equator < 2.5 and distance < 4 * chart.instance.length):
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
    # Halving a box does not narrow its margin, unless the box is near the origin.
    return not (radius < 0.05 * distance and (planar > enough or radius < 1e-3 * distance)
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
