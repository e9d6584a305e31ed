# Drawing the chart of a place, and descending on charts.

from libc.math cimport INFINITY, fabs, log

from gwcore.ellipsoid cimport geodesic, travel
from gwcore.instance cimport Instance, Model, default_model, pack, radius_of, weight_of
from gwcore.kernels.types cimport GRADIENT, VALUE, Data, Source, Terms
from gwcore.local.approach cimport minimise_afresh
from gwcore.local.kinks cimport has_kinks
from gwcore.local.large cimport minimise_near
from gwcore.local.optimality cimport jump_to_data_point
from gwcore.local.state cimport Descent, open_descent, smooth
from gwcore.memory cimport allocate
from gwcore.objective cimport (
    Objective, count_passes, evaluate, log_value, open_objective, spend, typical_spacing,
)
from gwcore.options cimport Options
from gwcore.search.aids cimport Aids, free_aids
from gwcore.search.lifted cimport has_few_ranges, intersect_spheres
from gwcore.search.minima cimport is_exponential
from gwcore.search.plane cimport plane_tactics
from gwcore.search.state cimport Search, open_search
from gwcore.status cimport INTERRUPTED, SOLVED, Status
from gwcore.vectors cimport copy, fill, max_norm
from gwcore.wgs84 cimport distance_error

cdef enum:
    MANY_POINTS = 500  # from here on, a pass of geodesics costs more than a box's overhead

# The problem on the azimuthal equidistant chart of one place, with a planar search of its own.
cdef struct Chart:
    double[2] origin
    double furthest  # of the points
    double mean  # of their distances, by weight
    double reach  # every place up to tie_level is this near the origin
    double settled_radius  # this disc holds nothing better, and no separate tie
    double settled_bound
    int redraws
    bint is_ready  # to bound boxes
    Instance instance
    Options options
    Objective objective
    Descent descent
    Search search
    double* rows  # n of each: the misses at the origin, two coordinates, radii and weights
    Aids* aids


# Drawing a chart.

cdef inline void count_work(Search* s, Chart* chart) noexcept nogil:
    """A planar pass over all points counts as a pass."""
    cdef Objective* flat = &chart.objective
    cdef double share = <double>chart.instance.data.n / s.instance.data.n
    count_passes(s.objective, share * flat.gradient_evaluations, True)
    count_passes(s.objective, share * (flat.evaluations - flat.gradient_evaluations), False)
    flat.evaluations = flat.gradient_evaluations = 0
    s.objective.halted |= flat.halted


cdef inline bint project(Search* s, Chart* chart) noexcept nogil:
    cdef const Data* data = &s.instance.data
    cdef Py_ssize_t i, n = data.n
    cdef double distance, furthest = 0, summed = 0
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
    for i in range(n):
        distance = rows[i] + radius_of(data, i)
        rows[n + i], rows[2 * n + i] = -distance * rows[n + i], -distance * rows[2 * n + i]
        furthest, summed = max(furthest, distance), summed + weight_of(data, i) * distance
    chart.furthest = furthest + distance_error(data.equator)
    chart.mean = summed / s.instance.total_weight + distance_error(data.equator)
    return True


cdef inline void keep_decisive(const Search* s, Chart* chart, Source* source) noexcept nogil:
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


cdef inline bint draw(
    Search* s, Chart* chart, const double* origin, bint for_bounds
) noexcept nogil:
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


cdef inline void read_off(
    const Search* s, const Chart* chart, const double* at, double* x
) noexcept nogil:
    """Give about the place that lies at a point of the chart: well enough for a start."""
    travel(s.instance, x, chart.origin, at, 1, NULL)


cdef inline double find_on_chart(
    const Search* s, const Chart* chart, const double* x, double* at
) noexcept nogil:
    """Give where a place lies on the chart, and return its distance from the origin."""
    cdef double distance = geodesic(s.instance.data.equator, chart.origin, x, at)
    at[0], at[1] = -distance * at[0], -distance * at[1]
    return distance


# Descending.

cdef inline bint guess_fix(Search* s, Chart* chart, double* x) noexcept nogil:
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


cdef inline bint follow_charts(Search* s, Chart* chart, double* x, double* reach) noexcept nogil:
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


cdef inline Status arrive(Search* s, const Chart* chart, const double* x) noexcept nogil:
    """Take over a minimum that the last chart had at its origin."""
    cdef Descent* descent = s.descent
    copy(descent.current.x, x, 2)
    evaluate(s.objective, descent.current, GRADIENT)
    descent.stationarity, descent.ended_smooth = chart.descent.stationarity, False
    descent.valley.is_known = False
    if descent.stationarity == 0:
        jump_to_data_point(descent)
    return INTERRUPTED if s.objective.halted else SOLVED
