"""Lower bounds on F over a box.

E is convex, so F(x) ≥ F(y) + Σ q·(d(x) − d(y)) with q = w·E′ at any y. With d replaced by its
tangent where q > 0, the right side is concave in x, and so is least at a corner. We call it a
cut. Any average of cuts is a cut too, which recovers second order across a kink.
"""

from libc.math cimport INFINITY, exp

from gwcore.kernels.types cimport CORNERS, ISOTROPIC, ISOTROPIC_SIZE, RANGING, SQUARED, VALUE, Sums
from gwcore.local.kinks cimport has_kinks, is_steep
from gwcore.objective cimport evaluate, log_value
from gwcore.search.minima cimport is_exponential, least_level
from gwcore.search.state cimport MOST_CORNERS, MOST_FREE, allowance, level_of, round_down
from gwcore.vectors cimport clamp, copy, p_norm

cdef struct Cut:
    double[MOST_CORNERS] corners  # values times e^(−shift), or levels
    double shift
    bint in_levels


cdef void place_centre(const Search* s, const Box* box, double* x) noexcept nogil:
    cdef Py_ssize_t i
    copy(x, s.instance.low, s.d)
    for i in range(s.free_count):
        x[s.free[i]] = 0.5 * (box.low[i] + box.high[i])


cdef void place_corners(Search* s, const Box* box) noexcept nogil:
    cdef Py_ssize_t i, corner
    cdef double* x
    for corner in range(1 << s.free_count):
        x = s.corners + corner * s.d
        copy(x, s.instance.low, s.d)
        for i in range(s.free_count):
            x[s.free[i]] = box.high[i] if corner >> i & 1 else box.low[i]
    s.objective.query.corners, s.objective.query.corner_count = s.corners, 1 << s.free_count


cdef double lowest_parabola(
    const Search* s, const Sample* at, double curvature, const double* low, const double* high
) noexcept nogil:
    """Return the least of F + ∇F·δ + curvature·‖δ‖² over a box, allowing for rounding."""
    cdef const Sums* sums = &at.sums
    # A distance's rounding error moves a term of the gradient by its stiffness, 2·w, times that.
    cdef double doubt = s.rounding * (sums.pull + sums.spring)
    cdef double bound = sums.value - allowance(s, sums, 0), slope, end, least, step
    cdef Py_ssize_t k, side
    for k in range(s.d):
        least = 0 if low[k] <= at.x[k] <= high[k] else INFINITY
        for side in range(2):
            end = high[k] - at.x[k] if side else low[k] - at.x[k]
            slope = sums.gradient[k] - (doubt if end > 0 else -doubt)
            step = end
            if curvature > 0:
                step = clamp(-slope / (2 * curvature), min(end, 0.0), max(end, 0.0))
            least = min(least, step * (slope + curvature * step))
        bound += least * (1 + s.rounding)
    return bound


cdef Cut cut_at_sample(Search* s, double reach) noexcept nogil:
    cdef Cut cut
    cdef const Sums* sums = &s.sample.sums
    cdef Py_ssize_t i, k, corner
    cdef double change, level
    evaluate(s.objective, &s.sample, CORNERS)
    level = log_value(sums)
    cut.shift, cut.in_levels = sums.shift, is_exponential(s, level)
    for corner in range(1 << s.free_count):
        change = sums.extra[corner] - allowance(s, sums, reach)
        for i in range(s.free_count):
            k = s.free[i]
            change += sums.gradient[k] * (s.corners[corner * s.d + k] - s.sample.x[k])
        # For a sum of exponentials, Jensen's inequality gives the same cut on ln F.
        cut.corners[corner] = level + change / sums.value if cut.in_levels else sums.value + change
    return cut


cdef inline int lowest_corner(const Search* s, const Cut* cut) noexcept nogil:
    cdef int corner, lowest = 0
    for corner in range(1, 1 << s.free_count):
        if cut.corners[corner] < cut.corners[lowest]:
            lowest = corner
    return lowest


cdef double cut_level(const Search* s, const Cut* cut) noexcept nogil:
    cdef double least = cut.corners[lowest_corner(s, cut)]
    if not cut.in_levels:
        return round_down(level_of(least, cut.shift))
    return round_down(least) if is_exponential(s, least) else -INFINITY


cdef void blend(const Search* s, Cut* cut, const Cut* other) noexcept nogil:
    """Replace `cut` by the average with `other` whose lowest corner is highest, by bisection."""
    cdef double[MOST_CORNERS] rise
    cdef double low = 0, high = 1, share, value, least, scale = 1
    cdef int corner, lowest, _step, count = 1 << s.free_count
    if not cut.in_levels:
        scale = exp(other.shift - cut.shift)
    if cut.in_levels != other.in_levels or not 1e-30 < scale < 1e30:
        return
    for corner in range(count):
        rise[corner] = scale * other.corners[corner] - cut.corners[corner]
    for _step in range(24):
        share, least, lowest = 0.5 * (low + high), INFINITY, 0
        for corner in range(count):
            value = cut.corners[corner] + share * rise[corner]
            if value < least:
                least, lowest = value, corner
        if rise[lowest] > 0:
            low = share
        else:
            high = share
    for corner in range(count):
        cut.corners[corner] += low * rise[corner]


cdef double blend_cuts(Search* s, Cut* cut, double reach, double enough) noexcept nogil:
    """Add cuts from the lowest corner, which lies across any kink that spoils the first."""
    cdef double bound = cut_level(s, cut)
    cdef Cut other
    cdef int _extra
    for _extra in range(2 * s.free_count - 1):
        if bound > enough:
            break
        copy(s.sample.x, s.corners + lowest_corner(s, cut) * s.d, s.d)
        other = cut_at_sample(s, reach)
        if log_value(&s.sample.sums) < s.settled_level:
            break
        blend(s, cut, &other)
        bound = max(bound, cut_level(s, cut))
    return bound


cdef double interval_bound(Search* s, const Box* box, double radius) noexcept nogil:
    """No distance in the box differs from the centre's by more than the box's radius."""
    place_centre(s, box, s.sample.x)
    s.objective.query.slack = radius + s.rounding * (
        s.d * s.instance.length + max(s.instance.largest_radius, -s.instance.least_radius)
    )
    evaluate(s.objective, &s.sample, VALUE)
    s.objective.query.slack = 0
    return round_down(level_of(s.sample.sums.value * (1 - s.rounding), s.sample.sums.shift))


cdef bint interval_may_win(const Search* s, double radius, double enough) noexcept nogil:
    """Being of first order, the interval bound wins only where F changes by much of itself."""
    cdef const Sums* sums = &s.sample.sums
    if not sums.pull * radius > 0.3 * sums.value:
        return False
    # For the squared loss it is at most Σ w·(|t| − radius)².
    return s.instance.loss != SQUARED or enough < level_of(
        sums.value + radius * (radius * s.instance.total_weight - sums.pull), sums.shift
    )


cdef void bound_box(Search* s, Box* box, double enough) noexcept nogil:
    """Raise box.bound, with no more work once it is above `enough`, and set the centre's level."""
    cdef const Sums* sums = &s.sample.sums
    cdef double[MOST_FREE] half
    cdef double radius, reach = 0, bound
    cdef Py_ssize_t i
    cdef Cut cut
    place_centre(s, box, s.sample.x)
    place_corners(s, box)
    for i in range(s.free_count):
        half[i] = max(box.high[i] - s.sample.x[s.free[i]], s.sample.x[s.free[i]] - box.low[i])
        reach += 2 * half[i]
    radius = p_norm(half, s.free_count, s.instance.p)
    if is_ranging(s):
        s.objective.query.ceiling = -1
        evaluate(s.objective, &s.sample, RANGING)
        bound = round_down(level_of(lowest_parabola(
            s, &s.sample, sums.extra[ISOTROPIC] - s.rounding * sums.extra[ISOTROPIC_SIZE],
            s.corners, s.corners + ((1 << s.free_count) - 1) * s.d,
        ), 0))
    else:
        cut = cut_at_sample(s, reach)
        bound = cut_level(s, &cut)
    box.level, box.bound = log_value(sums), max(box.bound, bound)
    box.least_level = box.level if box.bound > enough else least_level(s, &s.sample)
    if box.bound <= enough and interval_may_win(s, radius, enough):
        box.bound = max(box.bound, interval_bound(s, box, radius))
    if box.bound <= enough and not is_ranging(s) and (
        has_kinks(s.instance) or is_steep(s.instance) or s.instance.least_radius <= 0
    ):
        box.bound = max(box.bound, blend_cuts(s, &cut, reach, enough))
