"""A quadratic below F for a fix from a few Euclidean ranges, written in the squared distances.

Where F is low, every miss is small, so each distance D lies in a thin shell. Take any d₀ > 0, and
let the term be at least v + q·s + m·s²/2 on its shell, for s = D − d₀. With y = D² − d₀², we have
s = (y − s²)/2d₀ and s² = y²/(D + d₀)². So the term is at least v + ν·y + μ·y², where ν = q/2d₀,
and μ is (m − q/d₀)/2 over the (D + d₀)² of the shell that makes it least.

For a step δ, every y is linear in δ but for one common ‖δ‖². So with M = Σ μ and U the μ-weighted
mean of y, Σ μ·y² = M·U² + Σ μ·(y − U)², and the last sum is quadratic in δ. For any λ,
M·U² ≥ λ·U − λ²/4M, which leaves a quadratic below F. It follows a distant tag's curved valley
exactly, which no expansion in the distances can.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from gwcore.instance cimport coordinate_of, largest_miss, radius_of, weight_of
from gwcore.kernels.losses cimport Term, lone_term
from gwcore.kernels.types cimport Data, Query
from gwcore.kernels.vec cimport largest, splat
from gwcore.objective cimport count_passes, spend
from gwcore.search.boxes cimport farthest_from
from gwcore.search.hinges cimport Hinges, add_hinge, open_hinges, solve_hinges
from gwcore.search.quadratics cimport allow_for_rounding, lowest_in_box
from gwcore.vectors cimport clamp, copy, dot, fill


cdef void read_ranges(const Search* s, const double* x, Ranges* ranges) noexcept nogil:
    cdef const Data* data = &s.instance.data
    cdef Py_ssize_t i, k
    cdef Range* r
    ranges.count = 0
    for i in range(data.n):
        if weight_of(data, i) > 0:
            r = &ranges.each[ranges.count]
            r.radius, r.weight = radius_of(data, i), weight_of(data, i)
            r.offset[2] = r.baseline[2] = 0
            for k in range(s.d):
                r.offset[k] = x[k] - coordinate_of(data, i, k)
                r.baseline[k] = coordinate_of(data, 0, k) - coordinate_of(data, i, k)
            r.distance = sqrt(dot(r.offset, r.offset, 3))
            ranges.count += 1


cdef bint find_shells(
    const Search* s, Ranges* ranges, const double* x, const Extent* e, double ceiling
) noexcept nogil:
    """Limit each distance to what the box and the ceiling allow. Return False if that is none."""
    cdef double near, far, miss = 0, down, up, weight = 0, margin
    cdef int i, k
    cdef Range* r
    for i in range(ranges.count):
        r, near, far = &ranges.each[i], 0, 0
        for k in range(3):
            down, up = r.offset[k] + (e.low[k] - x[k]), r.offset[k] + (e.high[k] - x[k])
            near += max(down, -up, 0.0) * max(down, -up, 0.0)
            far += max(-down, up) * max(-down, up)
        if r.weight != weight:
            weight = r.weight
            miss = max(largest_miss(s.instance, ceiling / weight), 1e-7 * s.instance.length)
        far = sqrt(far)
        margin = 16 * DBL_EPSILON * (far + r.distance + fabs(r.radius))
        r.low = max(max(sqrt(near), r.radius - miss) - margin, 0.0)
        r.high = min(far, r.radius + miss) + margin
        if r.low > r.high:
            return False
        r.base = max(clamp(r.distance, r.low, r.high), 1e-3 * r.high + 1e-50)
    return True


cdef Term term_at(const Search* s, double miss, double sway) noexcept nogil:
    cdef const Query* query = &s.objective.query
    return lone_term(query, s.instance.loss, splat(miss), 0, splat(sway))


cdef double expand_smoothly(const Search* s, Ranges* ranges) noexcept nogil:
    """Take each loss's own parabola. Return F at the centre, if that is within every shell."""
    cdef double value = 0
    cdef Term term
    cdef Range* r
    cdef int i
    for i in range(ranges.count):
        r = &ranges.each[i]
        term = term_at(s, r.base - r.radius, max(r.high - r.base, r.base - r.low))
        r.value, r.slope = r.weight * largest(term.value), r.weight * largest(term.slope)
        r.curvature = r.weight * largest(term.least_curvature)
        value += r.value if r.base == r.distance else INFINITY
    return value


cdef void choose_slopes(
    const Search* s, Ranges* ranges, const double* x, const Extent* e
) noexcept nogil:
    """Take the multipliers of the best fit in the box, with each t linear in δ and a free ‖δ‖²."""
    cdef double radius = farthest_from(e, x), heaviest = 0, share, limit = 4.0 * ranges.count
    cdef double* row
    cdef Hinges h
    cdef Range* r
    cdef int i, k
    for i in range(ranges.count):
        heaviest = max(heaviest, ranges.each[i].weight)
    open_hinges(&h, 4)  # δ and ‖δ‖², over the radius and over its square
    for i in range(ranges.count):
        r = &ranges.each[i]
        share = r.weight / heaviest
        row = add_hinge(
            &h, ((r.distance - r.base) * (r.distance + r.base) / (2 * r.base) + r.base - r.radius)
            / radius, share if r.radius < r.low else -share, -share if r.radius > r.high else share,
        )
        for k in range(3):
            row[k] = r.offset[k] / r.base
        row[3] = 0.5 * radius / r.base
    for k in range(4):
        add_hinge(&h, (x[k] - e.low[k]) / radius if k < 3 else 0, -limit, 0)[k] = 1
        add_hinge(&h, (x[k] - e.high[k]) / radius if k < 3 else -1, 0, limit)[k] = 1
    solve_hinges(&h)
    for i in range(ranges.count):
        ranges.each[i].slope = heaviest * h.multiplier[4 + i]


cdef double expand_at_kinks(const Search* s, Ranges* ranges) noexcept nogil:
    """For any |q| ≤ w, w·|t| ≥ q·t + (w − |q|)·t²/max |t|. Return F at the centre."""
    cdef double value = 0
    cdef Range* r
    cdef int i
    for i in range(ranges.count):
        r = &ranges.each[i]
        r.curvature, r.slope = 0, clamp(r.slope, -r.weight, r.weight)
        if fabs(r.slope) < 0.999999 * r.weight and r.radius > 0:
            r.slope, r.base = clamp(r.slope * r.radius / r.base, -r.weight, r.weight), r.radius
            r.curvature = 1.999 * (r.weight - fabs(r.slope)) / max(r.high - r.base, r.base - r.low)
        r.value = r.slope * (r.base - r.radius)
        value += r.weight * fabs(r.distance - r.radius)
    return value


cdef double expand(
    const Search* s, Ranges* ranges, const double* x, const Extent* e
) noexcept nogil:
    cdef int i
    if not s.instance.facts.kinked:
        return expand_smoothly(s, ranges)
    if s.settled_level > -INFINITY:
        choose_slopes(s, ranges, x, e)
    else:  # the fit is exact
        for i in range(ranges.count):
            ranges.each[i].slope = 0
    return expand_at_kinks(s, ranges)


cdef void lift(
    const Search* s, const Ranges* ranges, const double* x, double radius, Lifted* lifted
) noexcept nogil:
    """Sum the terms. Each y may be out by η, and (y + η)² is within θ·y² + η²/θ of y²."""
    cdef double[MOST_RANGES] masses, ys
    cdef double[3] middle, apart
    cdef double gains = 0, losses = 0, size = 0, pull = 0, bulk = 0, tilt, bend, error, rest
    cdef Quadratic* q = &lifted.scatter
    cdef const Range* r
    cdef int i, j, k
    fill(<double*>lifted, 0, sizeof(Lifted) // sizeof(double))
    fill(middle, 0, 3)
    copy(q.centre, x, 3)
    for i in range(ranges.count):
        r = &ranges.each[i]
        bend = 0.5 * (r.curvature - r.slope / r.base) - 1e-6 * fabs(r.slope / r.base)
        rest = r.base + (r.high if bend > 0 else r.low)
        masses[i] = (bend - 1e-6 * fabs(bend)) / (rest * rest)
        gains, losses = gains + max(masses[i], 0.0), losses - min(masses[i], 0.0)
    for i in range(ranges.count):
        r = &ranges.each[i]
        ys[i], tilt = (r.distance - r.base) * (r.distance + r.base), 0.5 * r.slope / r.base
        error = 8 * DBL_EPSILON * (r.distance + r.base) * (r.distance + r.base)
        if masses[i] < 0 and gains < 4 * losses:  # M must stay positive: pay for the worst y
            rest = max(r.high - r.base, r.base - r.low) * (r.high + r.base)
            q.value, masses[i] = q.value + 1.000001 * masses[i] * rest * rest, 0
        q.value += r.value + tilt * ys[i] - 2e6 * fabs(masses[i]) * error * error
        size += fabs(r.value) + fabs(tilt) * (r.distance + r.base) * (r.distance + r.base) / 2
        size += fabs(r.slope * r.radius)
        pull, bulk = pull + 2 * fabs(tilt) * r.distance, bulk + fabs(tilt)
        lifted.mass, lifted.mean = lifted.mass + masses[i], lifted.mean + masses[i] * ys[i]
        for k in range(3):
            q.slope[k] += 2 * tilt * r.offset[k]
            q.matrix[k][k] += 2 * tilt
            middle[k] += masses[i] * r.baseline[k]
            lifted.offset[k] += masses[i] * r.offset[k]
    rest = 1 / lifted.mass if lifted.mass > 0 else 0
    lifted.mean, lifted.radius = lifted.mean * rest, radius
    for k in range(3):
        middle[k], lifted.offset[k] = middle[k] * rest, lifted.offset[k] * rest
    for i in range(ranges.count):
        rest = ys[i] - lifted.mean
        for k in range(3):
            apart[k] = 2 * (ranges.each[i].baseline[k] - middle[k])
            q.slope[k] += 2 * masses[i] * rest * apart[k]
            for j in range(k + 1):
                q.matrix[k][j] += 2 * masses[i] * apart[k] * apart[j]
                q.matrix[j][k] = q.matrix[k][j]
        q.value += masses[i] * rest * rest
        size += 2 * fabs(masses[i]) * rest * rest
        bulk += 2 * fabs(masses[i]) * (dot(apart, apart, 3) + dot(middle, middle, 3))
    allow_for_rounding(q, s.rounding * size, s.rounding * pull, s.rounding * bulk, radius)
    count_passes(s.objective, 1, True)
    spend(s.objective, 1000)


cdef Quadratic with_multiplier(
    const Search* s, const Lifted* lifted, double tension
) noexcept nogil:
    cdef Quadratic q = lifted.scatter
    cdef double cost = 0.2500001 * tension * tension / lifted.mass
    cdef double reach = sqrt(dot(lifted.offset, lifted.offset, 3)) + lifted.radius
    cdef int k
    q.value += tension * lifted.mean - cost
    q.value -= 4 * s.rounding * fabs(tension) * (reach * reach + fabs(lifted.mean))
    for k in range(3):
        q.slope[k] += 2 * tension * lifted.offset[k]
        q.matrix[k][k] += 2 * tension
    return q


cdef inline double mean_at(const Lifted* lifted, const double* step) noexcept nogil:
    return lifted.mean + 2 * dot(lifted.offset, step, 3) + dot(step, step, 3)


cdef Quadratic tighten(
    const Search* s, const Lifted* lifted, const Extent* e, double enough
) noexcept nogil:
    """The bound is concave in λ, with the slope U − λ/2M. Try where its tangents cross."""
    cdef double[3] step
    cdef Quadratic best = lifted.scatter, q
    cdef double highest = lowest_in_box(&best, e.low, e.high, step), value, slope
    cdef double[3] near = [0, highest, mean_at(lifted, step)]  # λ, the bound and its slope
    cdef double[3] far = [0, 0, 0]
    cdef double tension = 2 * lifted.mass * near[2]
    cdef int _attempt
    for _attempt in range(4):
        if highest > enough or not fabs(tension) < INFINITY:
            break
        q = with_multiplier(s, lifted, tension)
        value = lowest_in_box(&q, e.low, e.high, step)
        slope = mean_at(lifted, step) - 0.5 * tension / lifted.mass
        if value > highest:
            best, highest = q, value
        if slope * near[2] > 0:
            near[0], near[1], near[2] = tension, value, slope
        else:
            far[0], far[1], far[2] = tension, value, slope
        if far[2] == 0:
            break
        tension = (far[1] - near[1] + near[2] * near[0] - far[2] * far[0]) / (near[2] - far[2])
        if near[1] + near[2] * (tension - near[0]) < highest + 0.1 * (enough - highest):
            break
    return best
