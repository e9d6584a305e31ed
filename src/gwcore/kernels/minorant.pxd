# The matrix M of a quadratic that lies below F over a region.
#
# A step δ changes a distance d by s = a + e, with a = u·δ and e ≥ 0. The term then rises by at
# least q·s + m·s²/2, where q = w·E′ is in b.slope, and m, w times the loss's least curvature, is
# in b.stiffness. What is left is to bound e, from the side that its coefficient calls for.

from libc.math cimport INFINITY

from gwcore.kernels.norms cimport offset
from gwcore.kernels.regions cimport BULK, DROP, TILT, Region, least_floor
from gwcore.kernels.sums cimport (
    Derivatives, add_round_hessian, add_to_gradient, add_to_hessian, clear_derivatives,
    report_derivatives, report_matrix,
)
from gwcore.kernels.types cimport BLOCK, Block, Query, Sums
from gwcore.kernels.vec cimport (
    if_less, largest, load, splat, store, total, vabs, vec, vmax, vmin, with_sign,
)


cdef inline void add_near_cones(
    const Block* b, const Region* region, Py_ssize_t d, Sums* sums
) noexcept nogil:
    """For k < 0 and d < L, the floor: d + s ≤ d + (L − d)²/2L + (d/L)·a + ‖δ‖²/2L."""
    cdef Py_ssize_t i, j
    cdef vec distance, short, k, drop = splat(0)
    cdef vec[3] tilt
    for j in range(d):
        tilt[j] = splat(0)
    for i in range(b.vectors):
        distance = load(b.distance, i)
        short = vmax(region.floor - distance, splat(0))
        k = vmin(load(b.slope, i) - load(b.stiffness, i) * distance, splat(0))
        k = k * (short * (-1 / region.floor))
        drop = drop + k * short
        for j in range(d):
            tilt[j] = tilt[j] + k * (load(b.direction + j * BLOCK, i) * load(b.cross, i))
    sums.extra[DROP] += 0.5 * total(drop)
    for j in range(d):
        sums.extra[TILT + j] += total(tilt[j])


cdef inline void add_euclidean_minorant(
    const Block* b, const Region* region, Py_ssize_t d, Sums* sums
) noexcept nogil:
    """Here s² = ‖δ‖² − 2·d·e, so the rise is q·a + m·‖δ‖²/2 + k·e, with k = q − m·d.

    With c² = ‖δ‖² − a² and ‖δ‖ ≤ ρ, e = c²/(2·d + s + a) ≥ c²/(2·(d + ρ)), which serves k ≥ 0.
    With σ = min(ρ/d, 1), 1/(d + ρ) ≥ (1 − σ + σ²/2)/max(d, ρ) saves a division.

    For k < 0, 2·d·e = c² + e² − 2·s·e. With s = −y·‖δ‖ and τ = ‖δ‖/d, the last two terms are
    τ·‖δ‖² times y·(1 − y²) + τ·(1 − y²)²/4. The most of that over |y| ≤ 1 is convex in τ, so up to
    τ = 1 it is below the chord 0.385 + 0.134·τ. Near the point 2·d·e ≤ ‖δ‖² is better, and it
    always holds. The two are averaged, with the weight σ⁴ on the second.

    This takes x − A from b.direction, and leaves the gradient to the caller.
    """
    cdef double ball = region.ball, steepest = 1 / region.floor, flattest = 1 / region.ball
    cdef Derivatives derivatives
    cdef vec[3] u
    cdef vec q, m, distance, k, inverse, share, square, concave, near, extra, bend
    cdef vec bulk = splat(0), nearest = splat(0)
    cdef Py_ssize_t i, j
    clear_derivatives(&derivatives, d)
    for i in range(b.vectors):
        q, m, distance = load(b.slope, i), load(b.stiffness, i), load(b.distance, i)
        k, inverse = q - m * distance, load(b.cross, i)
        share, nearest = vmin(ball * inverse, splat(1)), vmax(nearest, inverse)
        square = share * share
        concave = vmin(k, splat(0)) * vmin(inverse, splat(steepest))
        near = concave * (square * square)
        extra = (concave - near) * (0.385 * share + 0.134 * square)
        bend = concave + vmax(k, splat(0)) * vmin(inverse, splat(flattest)) * (
            (1.0 - share) + 0.5 * square
        )
        bulk = bulk + (vabs(m) + vabs(bend) - extra)
        for j in range(d):
            u[j] = load(b.direction + j * BLOCK, i) * inverse
        add_round_hessian(&derivatives, d, near - bend, u, (m + extra) + bend)
    report_matrix(&derivatives, d, sums.extra)
    sums.extra[BULK] += total(bulk)
    if largest(nearest) > 0.999 * steepest:
        add_near_cones(b, region, d, sums)


cdef inline void add_gradient_by_offsets(
    Block* b, const double* x, Py_ssize_t d, Sums* sums
) noexcept nogil:
    """Leave x − A in b.direction. For a lifted cluster, that over the distance is not a unit."""
    cdef Derivatives derivatives
    cdef vec[3] u
    cdef Py_ssize_t i, k
    clear_derivatives(&derivatives, d)
    for i in range(b.vectors):
        for k in range(d):
            u[k] = offset(b, x, k, i) * load(b.cross, i)
            store(b.direction + k * BLOCK, i, offset(b, x, k, i))
        add_to_gradient(&derivatives, d, load(b.slope, i), u)
    report_derivatives(&derivatives, d, False, sums)


cdef inline vec lead_of(
    const Block* b, const double* x, Py_ssize_t d, Py_ssize_t i
) noexcept nogil:
    """Return how far the largest |zₖ| is ahead of the next."""
    cdef vec first = vabs(offset(b, x, 0, i)), second = splat(0), size
    cdef Py_ssize_t k
    for k in range(1, d):
        size = vabs(offset(b, x, k, i))
        first, second = vmax(first, size), vmax(second, vmin(first, size))
    return first - second


cdef inline vec bend_of_kink(vec gap, double within, double floor, vec* excess) noexcept nogil:
    """A kink `gap` away adds 2·(y − gap)₊ ≤ y²/2g + 2·(g − gap), for any g ≥ gap."""
    cdef vec raised = vmax(gap, splat(floor))
    excess[0] = excess[0] + 2.0 * (raised - gap)
    return if_less(gap, splat(within), splat(1) / raised, splat(0))


cdef inline vec limit_bending(
    const Block* b, const Query* query, const Region* region, Py_ssize_t d, Py_ssize_t i, vec* bend
) noexcept nogil:
    """Fill `bend` and return `excess`, such that e ≤ excess + Σ bendₖ·δₖ²/2.

    For p < 2, each |zₖ|^p lies below the even parabola that touches it. For p > 2, d² lies below
    its tangent plus (p − 1)·‖δ‖². Where either bends too much, e ≤ 2·sway will do.
    """
    cdef vec excess = splat(0), most = splat(0), size, shared
    cdef Py_ssize_t k
    if query.p == 1:
        for k in range(d):
            bend[k] = bend_of_kink(vabs(offset(b, query.x, k, i)), region.half, region.floor,
                                   &excess)
        return excess
    if query.p == INFINITY:
        shared = bend_of_kink(lead_of(b, query.x, d, i), 2 * region.half, region.floor, &excess)
        for k in range(d):
            bend[k] = shared
        return excess
    for k in range(d):
        if query.p < 2:
            size = vabs(offset(b, query.x, k, i))
            bend[k] = if_less(size, splat(least_floor()), splat(1e200),
                              vabs(load(b.direction + k * BLOCK, i)) / (size + 1e-200))
        else:
            bend[k] = load(b.cross, i)
        most = vmax(most, bend[k])
    most = most * (region.floor * region.ball)
    for k in range(d):
        bend[k] = if_less(most, splat(2 * region.sway), bend[k], splat(0))
    return if_less(most, splat(2 * region.sway), excess, splat(2 * region.sway))


cdef inline vec follow_hessian(
    const Block* b, const Query* query, const Region* region, Py_ssize_t d, Py_ssize_t i, vec k,
    vec* bend, vec* cross,
) noexcept nogil:
    """For 1 < p < ∞, give (Σ bendₖ·δₖ² − cross·a²)/2: above e where k < 0, and else below it.

    Expand both sides of (d + s)^p = Σ |zₖ + δₖ|^p to second order. That gives e in this form, with
    s for a, and the Hessian's own factors times (1 + y)^(p − 2), for |y| below half/|zₖ| or sway/d.
    Such a power is within a factor 1 − N·|y| of 1, for N = max(|p − 2|, 1). Last, s² is within
    2·sway·e of a². Return what must be above 1/2 for all this to hold.
    """
    cdef double power = 1.001 * max(query.p - 2, 1.0)
    cdef vec own = load(b.cross, i), near
    cdef vec outer = 1.0 - own * (power * region.sway / (query.p - 1)), least = outer
    cross[0] = own * if_less(k, splat(0), outer, splat(1) / vmax(outer, splat(0.5)))
    cdef vec rest = 1.0 + with_sign(cross[0] * region.sway, k)
    cdef vec scale = splat(1) / vmax(rest, splat(0.5))
    cdef Py_ssize_t j
    for j in range(d):
        near = 1.0 - splat(power * region.half) / (vabs(offset(b, query.x, j, i)) + least_floor())
        least = if_less(k, splat(0), vmin(least, near), least)
        bend[j] = scale * load(b.bend + j * BLOCK, i) * if_less(
            k, splat(0), splat(1) / vmax(near, splat(0.5)), vmax(near, splat(0))
        )
    cross[0] = cross[0] * scale
    return vmin(least, rest)


cdef inline void add_norm_minorant(
    const Block* b, const Query* query, const Region* region, Py_ssize_t d, Sums* sums
) noexcept nogil:
    """In any norm s² − a² = e·(s + a), so the rise is at least q·a + m·a²/2 + (q − |m|·sway)·e."""
    cdef double sway = region.sway
    cdef Derivatives derivatives
    cdef vec[3] u, bend, close
    cdef vec q, m, k, excess, bends, cross, margin, drop = splat(0), bulk = splat(0)
    cdef Py_ssize_t i, j
    clear_derivatives(&derivatives, d)
    for i in range(b.vectors):
        q, m = load(b.slope, i), load(b.stiffness, i)
        excess, bends = limit_bending(b, query, region, d, i, bend), splat(0)
        for j in range(d):
            u[j], bends = load(b.direction + j * BLOCK, i), bends + bend[j]
        # Any smaller m holds too, and is better where m would cost more bending than it brings.
        m = if_less(splat(sway), bends * (sway * sway) + excess,
                    vmin(m, vmax(q, splat(0)) * (1 / sway)), m)
        k, margin = (q - vabs(m) * sway) + 0.0, splat(0)  # not −0
        if 1 < query.p <= 20:
            margin = follow_hessian(b, query, region, d, i, k, close, &cross) - 0.75
            m = m - if_less(splat(0), margin, k * cross, splat(0))
            excess, bends = if_less(splat(0), margin, splat(0), excess), splat(0)
            for j in range(d):
                bend[j] = if_less(splat(0), margin, close[j], bend[j])
                bends = bends + bend[j]
        k = if_less(splat(0), margin, k, vmin(k, splat(0)))
        drop, bulk = drop - k * excess, bulk + (vabs(m) + vabs(k) * bends)
        add_to_gradient(&derivatives, d, q, u)
        add_to_hessian(&derivatives, d, k, m, u, bend)
    report_derivatives(&derivatives, d, True, sums)
    sums.extra[DROP] += total(drop)
    sums.extra[BULK] += total(bulk)
