"""Keeps the best point so far, and the separate local minima that may tie with it."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log, log1p

from gwcore.instance cimport is_convex
from gwcore.kernels.types cimport GRADIENT, LINEX, VALUE
from gwcore.local.large cimport is_large
from gwcore.local.state cimport Descent, out_of_iterations
from gwcore.objective cimport copy_pass, log_value, reach_from, typical_spacing
from gwcore.search.state cimport MOST_ALTERNATIVES, MOST_MINIMA, Minimum, allowance, level_of
from gwcore.spaces cimport between, on_globe, resolution, separation
from gwcore.status cimport INTERRUPTED, ITERATION_LIMIT, SOLVED, STOPPED
from gwcore.units cimport log_factor
from gwcore.vectors cimport copy, max_distance


cdef bint is_exponential(const Search* s, double level) noexcept nogil:
    """Return whether, at this level, linex's linear part is below rounding all over the region."""
    if s.instance.loss != LINEX:
        return False
    cdef double reach = s.d * s.instance.length + max(0.0, -s.instance.least_radius)
    if on_globe(s.instance):
        reach = reach_from(s.instance, s.best.x)
    return level > 45 + log(s.instance.total_weight * (reach + 1 / fabs(s.instance.a)))


cdef double relative_noise(const Search* s, const Sums* sums, const double* x) noexcept nogil:
    """Return how far F can be above the best bound by rounding alone, relative to F."""
    if sums.value == 0:
        return 0
    cdef double spacing = s.d * resolution(s.instance, x)
    return (3 * (allowance(s, sums, 0) + spacing * sums.pull) / sums.value
            + 16 * DBL_EPSILON * (1 + fabs(log_value(sums))))


cdef inline double lowered(const Search* s, double level, double share) noexcept nogil:
    if share < 1e-3 or not is_exponential(s, level - share):
        return level + log1p(-share) if share < 1 else -INFINITY
    return level - share  # an error in a distance scales an exponential, but cannot cancel it


cdef double least_level(const Search* s, const Sample* sample) noexcept nogil:
    return lowered(s, log_value(&sample.sums), relative_noise(s, &sample.sums, sample.x))


cdef void adopt(Search* s, const Sample* sample, Status status) noexcept nogil:
    """Make a sample of the true F and its gradient the incumbent."""
    cdef double noise = relative_noise(s, &sample.sums, sample.x), rise
    copy_pass(&s.best, sample.x, &sample.sums, NULL, s.d)
    s.best_status, s.best_level = status, log_value(&sample.sums)
    # A tenth of the gap is kept back, so that the reported gap stays within the one asked for.
    s.settled_level = lowered(s, s.best_level, 0.9 * s.gap + noise)
    s.tie_level = s.equal_level = s.best_level + log1p(s.gap) + (
        noise if is_exponential(s, s.best_level) else log1p(noise)
    )
    if s.descent.options.plausible_rise > 0:
        rise = log(s.descent.options.plausible_rise) - log_factor(s.instance)
        s.tie_level = max(rise, s.equal_level) + log1p(exp(-fabs(rise - s.equal_level)))


cdef bint rules_out_ties(Search* s, const Quadratic* below, double curvature) noexcept nogil:
    """Return whether, with this curvature, all that ties is too near to count as separate."""
    cdef double near = typical_spacing(s.objective) / 32, slope = 0
    cdef Py_ssize_t k
    for k in range(s.d):
        if (below.centre[k] > s.low[k] if below.slope[k] > 0 else below.centre[k] < s.high[k]):
            slope += fabs(below.slope[k])
    return curvature * near > slope and s.equal_level < level_of(
        below.value + near * (0.5 * curvature * near - slope), below.shift
    )


cdef bint rises_between(Search* s, const double* x, const double* other, double top) noexcept nogil:
    """Return whether F rises above `top` on the way. No share is 1/2, for symmetric data."""
    cdef double[2] shares = [0.382, 0.793]
    cdef Py_ssize_t i
    for i in range(2):
        between(s.instance, s.sample.x, x, other, shares[i])
        s.tactics.measure(s, &s.sample, VALUE)
        if log_value(&s.sample.sums) > top:  # only then is the rounding error worth a pass
            s.tactics.measure(s, &s.sample, GRADIENT)
            if least_level(s, &s.sample) > top:
                return True
    return False


cdef int find_basin(Search* s, const double* x, double level, double near) noexcept nogil:
    """Return the nearest known minimum if it is near, or no rise parts x from it. Otherwise −1."""
    cdef int i, nearest = -1
    cdef double distance, least = INFINITY
    for i in range(s.minimum_count):
        distance = separation(s.instance, x, s.minima[i].x)
        if distance < least:
            nearest, least = i, distance
    if nearest < 0 or least <= near or is_convex(s.instance):
        return nearest
    if rises_between(s, x, s.minima[nearest].x, max(level, s.minima[nearest].level) + 1e-10):
        return -1
    return nearest


cdef void remember(Search* s, const Sample* sample) noexcept nogil:
    cdef double level = log_value(&sample.sums)
    cdef int i, slot = -1
    # Only minima that tie must be told apart, and on many points that costs more than a slot.
    if s.minimum_count > 0 and (count_ties(s) > 0 and least_level(s, sample) <= s.tie_level
                                or not is_large(s.descent)):
        slot = find_basin(s, sample.x, level, 1e-6 * typical_spacing(s.objective))
    if slot < 0 and s.minimum_count < MOST_MINIMA:
        slot = s.minimum_count
        s.minimum_count += 1
        s.minima[slot].level = INFINITY
    elif slot < 0:  # the list is full: the highest makes room
        slot = 0
        for i in range(MOST_MINIMA):
            if s.minima[i].level > s.minima[slot].level:
                slot = i
    if level < s.minima[slot].level:
        copy(s.minima[slot].x, sample.x, s.d)
        s.minima[slot].level, s.minima[slot].least_level = level, least_level(s, sample)


cdef void polish(Search* s, const double* start, double reach) noexcept nogil:
    """Descend from `start`, and keep what that finds."""
    cdef Descent* descent = s.descent
    cdef Status status = s.tactics.descend(s, start, reach)
    cdef double level = log_value(&descent.current.sums)
    if status in (STOPPED, INTERRUPTED) or status == ITERATION_LIMIT and out_of_iterations(descent):
        s.ending = status
    if level < s.best_level or not s.best_level < INFINITY or (
        status == SOLVED and s.best_status != SOLVED
        and least_level(s, descent.current) <= s.best_level
    ):
        adopt(s, descent.current, status)
        s.valley = descent.valley
    if status == SOLVED and not is_convex(s.instance):
        remember(s, descent.current)


cdef int count_ties(const Search* s) noexcept nogil:
    cdef int i, count = 0
    for i in range(s.minimum_count):
        count += s.minima[i].least_level <= s.tie_level
    return count


cdef int list_alternatives(Search* s, double* out) noexcept nogil:
    """Write the minima that tie with the incumbent and are separate from it. Return how many."""
    cdef int i, count = 0, own
    cdef Minimum* minimum
    if s.minimum_count == 0 or (
        s.minimum_count == 1 and max_distance(s.minima[0].x, s.best.x, s.d) == 0
    ):
        return 0
    own = find_basin(s, s.best.x, s.best_level, 1e-6 * typical_spacing(s.objective))
    for i in range(s.minimum_count):
        minimum = &s.minima[i]
        if i != own and minimum.least_level <= s.tie_level and count < MOST_ALTERNATIVES:
            copy(out + count * s.d, minimum.x, s.d)
            count += 1
    return count
