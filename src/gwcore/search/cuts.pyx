"""Lower bounds on F over a box that need no smoothness, in any norm and dimension.

For a convex E, F(x) ≥ F(y) + Σ q·(d(x) − d(y)) with q = w·E′ at any y. With d replaced by its
tangent where q > 0, the right side is concave in x, and so is least at a corner. We call it a
cut. Any average of cuts is a cut too, which recovers second order across a kink.
"""

from libc.math cimport INFINITY, exp, fabs

from gwcore.kernels.types cimport CORNERS, VALUE, Sums
from gwcore.objective cimport evaluate, log_value
from gwcore.quadratic cimport moved_to
from gwcore.search.boxes cimport place_centre
from gwcore.search.hinges cimport Hinges, add_hinge, open_hinges, solve_hinges
from gwcore.search.minima cimport is_exponential, least_level
from gwcore.search.state cimport LONG_SEARCH, MOST_CORNERS, allowance, level_of, round_down
from gwcore.vectors cimport clamp, copy, max_distance

cdef enum:
    MOST_CUTS = 14

cdef struct Cuts:
    double[MOST_CUTS][MOST_CORNERS] corners  # values times e^(−shift), or levels
    int count
    double shift
    bint in_levels


cdef double place_corners(Search* s, const Box* box) noexcept nogil:
    """Return the sum of the box's sides."""
    cdef Py_ssize_t i, corner
    cdef double* x
    cdef double reach = 0
    for corner in range(1 << s.free_count):
        x = s.corners + corner * s.d
        copy(x, s.instance.low, s.d)
        for i in range(s.free_count):
            x[s.free[i]] = box.high[i] if corner >> i & 1 else box.low[i]
    for i in range(s.free_count):
        reach += box.high[i] - box.low[i]
    s.objective.query.corners, s.objective.query.corner_count = s.corners, 1 << s.free_count
    return reach


cdef double add_rest(const Search* s, const Quadratic* rest, double* corners) noexcept nogil:
    """Add a concave function below the quadratic, by Gershgorin's discs. Return its value."""
    cdef Quadratic about = moved_to(rest, s.sample.x, s.d)
    cdef Py_ssize_t corner, j, k
    cdef double curvature, step
    for corner in range(1 << s.free_count):
        corners[corner] += about.value - s.rounding * fabs(rest.value)
    for k in range(s.d):
        curvature = about.matrix[k][k]
        for j in range(s.d):
            curvature -= fabs(about.matrix[k][j]) if j != k else 0
        for corner in range(1 << s.free_count):
            step = s.corners[corner * s.d + k] - s.sample.x[k]
            corners[corner] += step * (about.slope[k] + 0.5 * min(curvature, 0.0) * step)
    return about.value


cdef double add_cut(Search* s, Cuts* cuts, const Quadratic* rest, double reach) noexcept nogil:
    """Add the cut at s.sample.x, if its scale is like the first's. Return the level there."""
    cdef const Sums* sums = &s.sample.sums
    cdef double* corners = cuts.corners[cuts.count]
    cdef Py_ssize_t i, k, corner
    cdef double change, level, scale = 1
    evaluate(s.objective, &s.sample, CORNERS)
    level = log_value(sums)
    if cuts.count == 0:
        cuts.shift, cuts.in_levels = sums.shift, is_exponential(s, level) and rest == NULL
    if not cuts.in_levels and sums.shift != cuts.shift:
        scale = exp(sums.shift - cuts.shift)
    if (cuts.in_levels and not is_exponential(s, level) or not 1e-30 < scale < 1e30
            or rest != NULL and (sums.shift != rest.shift or scale != 1)):
        return INFINITY if rest != NULL else level
    for corner in range(1 << s.free_count):
        change = sums.extra[corner] - allowance(s, sums, reach)
        for i in range(s.free_count):
            k = s.free[i]
            change += sums.gradient[k] * (s.corners[corner * s.d + k] - s.sample.x[k])
        # For a sum of exponentials, Jensen's inequality gives the same cut on ln F.
        corners[corner] = (level + change / sums.value if cuts.in_levels
                           else (sums.value + change) * scale)
    cuts.count += 1
    return level if rest == NULL else level_of(sums.value + add_rest(s, rest, corners), sums.shift)


cdef void play(const Cuts* cuts, int corners, double* shares, double* mix) noexcept nogil:
    """Find the shares of the cuts whose average has the highest lowest corner.

    That is a matrix game. Its other side is the mix of corners at which the highest cut is lowest.
    The unknowns are that height, and the mix of all corners but the first.
    """
    cdef Hinges h
    cdef double least = INFINITY, most = -INFINITY, scale
    cdef double* row
    cdef int j, corner
    for j in range(cuts.count):
        for corner in range(corners):
            least, most = min(least, cuts.corners[j][corner]), max(most, cuts.corners[j][corner])
    scale = 1 / (most - least) if most > least else 0
    open_hinges(&h, corners)
    h.low[0] = h.high[0] = 1
    for j in range(cuts.count):
        row = add_hinge(&h, (cuts.corners[j][0] - least) * scale, 0, 2)
        row[0] = -1
        for corner in range(1, corners):
            row[corner] = (cuts.corners[j][corner] - cuts.corners[j][0]) * scale
    row = add_hinge(&h, 1, -4, 0)
    for corner in range(1, corners):
        row[corner], h.low[corner] = -1, -4
    solve_hinges(&h)
    copy(shares, h.multiplier + corners, cuts.count)
    copy(mix, h.residual, corners)
    mix[0] = h.residual[corners + cuts.count]


cdef double level_of_average(
    const Search* s, const Cuts* cuts, const double* shares
) noexcept nogil:
    cdef double least = INFINITY, total = 0, value, size
    cdef int j, corner
    for j in range(cuts.count):
        total += shares[j]
    for corner in range(1 << s.free_count):
        value = size = 0
        for j in range(cuts.count):
            value += shares[j] * cuts.corners[j][corner]
            size += shares[j] * fabs(cuts.corners[j][corner])
        value = (value - 1e-16 * (cuts.count - 1) * size) / total
        if not value >= least:
            least = value if value == value else -INFINITY
    if not cuts.in_levels:
        return round_down(level_of(least, cuts.shift))
    return round_down(least) if is_exponential(s, least) else -INFINITY


cdef double cut_bound(
    Search* s, Box* box, const Instance* rows, const Quadratic* rest, double enough, bint blends
) noexcept nogil:
    """Bound the rows' terms plus `rest`, which may be NULL, and set the centre's levels.

    With `blends`, each further cut is taken where the best average of the others is lowest.
    """
    cdef double[MOST_CUTS] shares
    cdef double[MOST_CORNERS] mix
    cdef double reach = place_corners(s, box), bound = -INFINITY, level, last = -INFINITY, place
    cdef Py_ssize_t i, corner
    cdef int count, stalls = 0
    cdef Cuts cuts
    cuts.count, shares[0] = 0, 1
    s.objective.instance = rows
    place_centre(s, box, s.sample.x)
    level = box.level = box.least_level = add_cut(s, &cuts, rest, reach)
    if cuts.count > 0:
        bound = level_of_average(s, &cuts, shares)
    if rest == NULL and bound <= enough:
        box.least_level = least_level(s, &s.sample)
    # Only the incumbent's slopes are exact along a flat optimum, or along the ridge of steep linex.
    if blends and rest == NULL and cuts.count > 0 and bound <= enough and (
        s.boxes > LONG_SEARCH or cuts.in_levels
    ):
        place = s.d * max_distance(s.sample.x, s.best.x, s.d)
        copy(s.sample.x, s.best.x, s.d)
        add_cut(s, &cuts, rest, reach + place)
    # No bound can pass a level that F reaches; then only the level that settles is worth work.
    while blends and 0 < cuts.count < MOST_CUTS and stalls < 3 and not s.objective.halted:
        if level <= enough:
            enough = s.settled_level
        play(&cuts, 1 << s.free_count, shares, mix)
        bound = max(bound, level_of_average(s, &cuts, shares))
        stalls = stalls + 1 if -INFINITY < bound <= last else 0
        if bound > enough or level < s.settled_level:
            break
        for i in range(s.free_count):
            place = 0
            for corner in range(1 << s.free_count):
                place += mix[corner] * (corner >> i & 1)
            s.sample.x[s.free[i]] = box.low[i] + clamp(place, 0, 1) * (box.high[i] - box.low[i])
        count, last = cuts.count, bound
        level = add_cut(s, &cuts, rest, reach)
        if level < s.lead_level:
            s.lead_level = level
            copy(s.lead, s.sample.x, s.d)
        if cuts.count == count or not can_reach(s, &cuts, mix, enough):
            break
    s.objective.instance = s.instance
    return bound


cdef bint can_reach(
    const Search* s, const Cuts* cuts, const double* mix, double goal
) noexcept nogil:
    """No average of cuts, however many, is above the newest cut at the mix where it was taken."""
    cdef double value = 0
    cdef int corner
    for corner in range(1 << s.free_count):
        value += mix[corner] * cuts.corners[cuts.count - 1][corner]
    return (value if cuts.in_levels else level_of(value, cuts.shift)) > goal


cdef double interval_bound(Search* s, const double* centre, double sway) noexcept nogil:
    """No distance in the box differs from the centre's by more than `sway`."""
    copy(s.sample.x, centre, s.d)
    s.objective.query.slack = sway + s.rounding * (
        s.d * s.instance.length + max(s.instance.largest_radius, -s.instance.least_radius)
    )
    evaluate(s.objective, &s.sample, VALUE)
    s.objective.query.slack = 0
    return round_down(level_of(s.sample.sums.value * (1 - s.rounding), s.sample.sums.shift))


cdef bint interval_may_win(const Search* s, double sway, double enough) noexcept nogil:
    """Judge by the pass in s.sample. Being of first order, the interval bound wins only where F
    changes by much of itself, or where no parabola fits the loss.
    """
    cdef const Sums* sums = &s.sample.sums
    if not s.instance.facts.convex:
        return sway * s.instance.sharpness > 0.5
    if not sums.pull * sway > 0.3 * sums.value:
        return False
    # For the squared loss it is at most Σ w·(|t| − sway)².
    return not s.instance.facts.quadratic or enough < level_of(
        sums.value + sway * (sway * s.instance.total_weight - sums.pull), sums.shift
    )
