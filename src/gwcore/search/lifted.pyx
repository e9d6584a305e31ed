"""A fix from a few Euclidean ranges: its start, its proof and its boxes, all by shells.pyx."""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from gwcore.instance cimport largest_miss
from gwcore.objective cimport typical_spacing
from gwcore.quadratic cimport Quadratic, moved_to
from gwcore.search.boxes cimport (
    apply_minorant, farthest_from, measure_extent, open_whole_extent, value_of,
)
from gwcore.search.minima cimport polish, rules_out_ties
from gwcore.search.quadratics cimport find_axes, lowest_in_box, lowest_parabola
from gwcore.search.shells cimport (
    MOST_RANGES, Lifted, Range, Ranges, expand, find_shells, lift, read_ranges, tighten,
)
from gwcore.search.state cimport level_of, round_down
from gwcore.status cimport SOLVED
from gwcore.vectors cimport copy, dot


cdef bint has_few_ranges(const Search* s) noexcept nogil:
    return (s.instance.p == 2 and 2 <= s.d <= 3 and s.instance.data.n <= MOST_RANGES
            and s.instance.largest_radius > 0 and s.instance.sharpness * s.instance.length < 1e4)


cdef bint has_thin_shells(const Search* s) noexcept nogil:
    """Return whether a typical shell is thin beside its radius."""
    cdef double miss = largest_miss(
        s.instance, exp(s.tie_level) * s.instance.data.n / s.instance.total_weight
    )
    return miss < 0.5 * s.instance.mean_radius and miss * fabs(s.instance.a) < 30


cdef inline double shell_ceiling(const Search* s) noexcept nogil:
    return 1.001 * value_of(s.tie_level, 0) + 1e-290


cdef void bound_lifted(Search* s, Box* box, Extent* e, double enough) noexcept nogil:
    """Expand about the incumbent if the box holds it, and otherwise about the centre."""
    cdef double ceiling = shell_ceiling(s), value
    cdef bint holds_best = True
    cdef double[3] x
    cdef Ranges ranges
    cdef Lifted lifted
    cdef Quadratic q
    cdef Py_ssize_t k
    if not ceiling < 1e100:
        return
    copy(x, e.centre, 3)
    for k in range(s.d):
        holds_best &= e.low[k] <= s.best.x[k] <= e.high[k]
    if holds_best:
        copy(x, s.best.x, s.d)
    read_ranges(s, x, &ranges)
    if not find_shells(s, &ranges, x, e, ceiling):
        box.bound = max(box.bound, round_down(log(ceiling)))
        return
    for k in range(ranges.count):
        if not s.instance.a * (ranges.each[k].base - ranges.each[k].radius) < 200:  # e^u must fit
            return
    value = expand(s, &ranges, x, e)
    if not holds_best and value < ceiling:
        s.lead_level = level_of(value, 0)
        copy(s.lead, x, s.d)
    lift(s, &ranges, x, farthest_from(e, x), &lifted)
    if not apply_minorant(s, &lifted.scatter, box, e, enough) and lifted.mass > 0:
        q = tighten(s, &lifted, e, value_of(enough, 0))
        apply_minorant(s, &q, box, e, enough)
    box.bound = min(box.bound, round_down(log(ceiling)))  # the shells say nothing of higher places


cdef bint reflect(const Lifted* lifted, const double* axis, double* mirror) noexcept nogil:
    """Along the softest axis, only U keeps F up, and it has a second root."""
    cdef double step = -2 * dot(lifted.offset, axis, 3)
    cdef int k
    for k in range(3):
        mirror[k] = lifted.scatter.centre[k] + step * axis[k]
    return fabs(step) < INFINITY


cdef bint prove_lifted(Search* s) noexcept nogil:
    """Return whether the quadratic at the incumbent proves it, and its mirror image has been tried.

    Where all axes but one are stiff, ties lie near a line, and M·U² leaves two places on it.
    """
    cdef double[3] x, mirror, curvatures, step
    cdef double[9] axes
    cdef double level, bound, spacing = typical_spacing(s.objective)
    cdef bint is_proved = False
    cdef Extent whole, near
    cdef Ranges ranges
    cdef Lifted lifted
    cdef int k, _attempt
    for _attempt in range(2):
        level, x[2] = s.best_level, 0
        copy(x, s.best.x, s.d)
        open_whole_extent(s, &whole)
        for k in range(3):
            near.low[k] = max(whole.low[k], x[k] - 1e-6 * spacing)
            near.high[k] = min(whole.high[k], x[k] + 1e-6 * spacing)
        measure_extent(s, &near)
        read_ranges(s, x, &ranges)
        if not find_shells(s, &ranges, x, &whole, shell_ceiling(s)):
            return False
        expand(s, &ranges, x, &near)
        lift(s, &ranges, x, farthest_from(&whole, x), &lifted)
        find_axes(&lifted.scatter, whole.low, whole.high, curvatures, axes)
        bound = lowest_parabola(&lifted.scatter, curvatures[0], whole.low, whole.high)
        if not level_of(bound, 0) >= s.settled_level:
            bound = max(bound, lowest_in_box(&lifted.scatter, whole.low, whole.high, step))
        bound = round_down(level_of(min(bound, shell_ceiling(s)), 0))
        s.lower_bound = max(s.lower_bound, bound)
        is_proved = bound >= s.settled_level and rules_out_ties(s, &lifted.scatter, curvatures[1])
        if is_proved and s.tie_level == s.equal_level and (
            rules_out_ties(s, &lifted.scatter, curvatures[0])
        ):
            s.is_isolated = True
            return True
        if _attempt == 0 and reflect(&lifted, axes, mirror):
            polish(s, mirror, 0.01 * spacing)
        if is_proved or s.ending != SOLVED or not s.best_level < level - 1e-9:
            break
    s.is_isolated = is_proved and s.free_count > 1
    return is_proved and s.ending == SOLVED and lifted.mass > 0


cdef bint intersect_spheres(const Search* s, double* x) noexcept nogil:
    """Minimise Σ w·(D² − r²)²/r² exactly: a start that is close wherever the ranges agree.

    About the anchors' mean, and along the scatter's axes, δₖ = −gₖ/(cₖ + 2λ) with λ = 2·M·U. That
    is one equation in λ, whose root lies above −c₀/2, or at it for a pair of mirror images.
    """
    cdef double[3] centre, curvatures, slopes, step
    cdef double[9] axes
    cdef double tension, low, length, rate, goal, change, shift, floor = 0
    cdef Ranges ranges
    cdef Lifted lifted
    cdef Extent whole
    cdef Range* r
    cdef int i, k, _step
    centre[2] = 0
    copy(centre, s.instance.centroid, s.d)
    read_ranges(s, centre, &ranges)
    for i in range(ranges.count):
        floor += 0.1 * fabs(ranges.each[i].radius) / ranges.count
    for i in range(ranges.count):
        r = &ranges.each[i]
        r.base, r.value, r.slope, r.curvature = max(r.radius, 1e-3 * floor), 0, 0, r.weight
        r.low = r.high = max(r.radius, floor)
    lift(s, &ranges, centre, 0, &lifted)
    for k in range(3):
        centre[k] -= lifted.offset[k]
        whole.low[k], whole.high[k] = 0, k < s.d
    cdef Quadratic q = moved_to(&lifted.scatter, centre, 3)
    cdef double square = dot(lifted.offset, lifted.offset, 3) - lifted.mean  # ‖δ‖² at U = 0
    find_axes(&q, whole.low, whole.high, curvatures, axes)
    for k in range(3):
        slopes[k] = dot(axes + 3 * k, q.slope, 3)
    low = -curvatures[0] + 1e-9 * (curvatures[s.d - 1] + lifted.mass * floor * floor)
    tension = max(low, -4 * lifted.mass * square * (1 - 1e-6), 0.0)  # 2λ
    for _step in range(12):  # Newton's method on 1/‖δ‖, which is nearly linear
        length = rate = 0
        for k in range(3):
            step[k] = -slopes[k] / (curvatures[k] + tension)
            length += step[k] * step[k]
            rate += step[k] * step[k] / (curvatures[k] + tension)
        goal = square + 0.25 * tension / lifted.mass
        if not (goal > 0 and length > 0) or fabs(length - goal) < 1e-6 * goal:
            break
        change = (1 / sqrt(goal) - 1 / sqrt(length)) / (
            rate / (length * sqrt(length)) + 0.125 / (lifted.mass * goal * sqrt(goal))
        )
        if tension == low and change < 0:
            break
        shift = max(low, -4 * lifted.mass * square)
        tension = tension + change if tension + change > shift else (
            low if shift == low else 0.5 * (tension + shift)
        )
    if length < goal:
        step[0] = sqrt(goal - length + step[0] * step[0]) * (-1 if step[0] < 0 else 1)
    for k in range(s.d):
        x[k] = centre[k] + step[0] * axes[k] + step[1] * axes[3 + k] + step[2] * axes[6 + k]
    return dot(x, x, s.d) < INFINITY
