# A quadratic that lies below F over a geodesic disc of radius ρ on the ellipsoid.
#
# A step δ from the centre changes a distance by s = a + e, with a = u·δ. With q = w·E′ and m, w
# times the loss's least curvature, the term rises by at least q·s + m·s²/2. That is
# q·a + m·a²/2 + k·e, for a k within |m|·ρ of q. With c² = ‖δ‖² − a², e lies between
# least_bend·c²/2 and the plane's c²/(2·(d − ρ)). Near a point or its antipode, those limits cost
# more than the term can fall at all, and it counts as a constant.

from libc.math cimport M_PI, exp, fabs, sqrt

from gwcore.kernels.geodesics cimport least_bend
from gwcore.kernels.losses cimport (
    Term, facts_of, needed_shift, prepare_linex, residual, term_within,
)
from gwcore.kernels.regions cimport (
    AT_CENTRE, CONSTANT, EAST, EAST_EAST, LEVERAGE, MOST_KINKS, NORTH, NORTH_EAST, NORTH_NORTH,
    PULL, SIZE, STIFFNESS, SUM_COUNT, Disc, Kinks,
)
from gwcore.kernels.types cimport BLOCK, Block, Query
from gwcore.kernels.vec cimport LANES, if_less, load, splat, total, vabs, vec, vmax, vmin


cdef inline void add_to(vec* sums, int which, vec amount) noexcept nogil:
    sums[which] = sums[which] + amount


cdef inline void clear_lanes(vec* sums) noexcept nogil:
    cdef int i
    for i in range(SUM_COUNT):
        sums[i] = splat(0)


cdef inline void report_lanes(const vec* sums, Disc* disc) noexcept nogil:
    cdef int i
    for i in range(SUM_COUNT):
        disc.sums[i] += total(sums[i])


cdef inline void add_terms(
    vec* sums, const Disc* disc, vec value, vec least, vec q, vec m, vec distance, vec north,
    vec east,
) noexcept nogil:
    """`least` is a constant that the term stays above."""
    cdef double rho = disc.rho, furthest = M_PI * disc.polar - rho
    cdef vec zero = splat(0), huge = splat(1e30 / rho)
    if rho > 0.5 * M_PI * disc.polar:
        furthest = 0
    cdef vec low = if_less(distance, splat(furthest),
                           vmax(least_bend(distance, splat(rho), disc.polar), -huge), -huge)
    cdef vec high = splat(1) / vmax(distance - rho, splat(1) / huge)
    # A smaller m holds too. Where the limits are far apart, the least in size is the best.
    m = if_less((high - low) * rho, splat(1), m, vmin(m, zero))
    cdef vec sway = vabs(m) * rho
    cdef vec bend = vmin(vmin((q - sway) * low, (q - sway) * high),
                         vmin((q + sway) * low, (q + sway) * high))
    cdef vec cost = -0.25 * rho * rho * bend, fall = 1.5 * (value - least)
    add_to(sums, PULL, vabs(q))
    add_to(sums, CONSTANT, if_less(fall, cost, least, value))
    q, m = if_less(fall, cost, zero, q), if_less(fall, cost, zero, m)
    bend = if_less(fall, cost, zero, bend)
    add_to(sums, NORTH, q * north)
    add_to(sums, EAST, q * east)
    add_to(sums, NORTH_NORTH, bend + (m - bend) * north * north)
    add_to(sums, NORTH_EAST, (m - bend) * north * east)
    add_to(sums, EAST_EAST, bend + (m - bend) * east * east)
    add_to(sums, SIZE, vabs(m) + vabs(bend))


cdef inline void set_kinks_aside(Disc* disc, Block* b, double* weights) noexcept nogil:
    cdef Kinks* kinks = &disc.kinks
    cdef Py_ssize_t i
    cdef double miss
    for i in range(b.vectors * LANES):
        weights[i], miss = b.weight[i], b.distance[i] - b.radius[i]
        if fabs(miss) < disc.rho and kinks.count < MOST_KINKS and weights[i] > 0:
            kinks.weight[kinks.count], weights[i] = weights[i], 0
            kinks.distance[kinks.count], kinks.miss[kinks.count] = b.distance[i], miss
            kinks.direction[0][kinks.count] = b.direction[i]
            kinks.direction[1][kinks.count] = b.direction[BLOCK + i]
            kinks.count += 1
    b.weight = weights


cdef inline void add_to_disc(Disc* disc, Block* b, const Query* query) noexcept nogil:
    cdef double[BLOCK] weights
    cdef double shift = needed_shift(b, query, disc.shift), rho = disc.rho
    cdef Py_ssize_t i
    cdef vec weight, value, least, q, m
    cdef vec[SUM_COUNT] sums
    cdef Term term
    clear_lanes(sums)
    for i in range(SUM_COUNT if shift > disc.shift else 0):
        disc.sums[i] *= exp(disc.shift - shift)
    disc.shift = shift
    cdef double one = exp(-shift), root_of_one = sqrt(one)
    if facts_of(query.loss).kinked and disc.kinks.count < MOST_KINKS:
        set_kinks_aside(disc, b, weights)
    for i in range(b.vectors if facts_of(query.loss).exponential else 0):
        prepare_linex(b, i, query.a * residual(b, i), shift, True)
    for i in range(b.vectors):
        term = term_within(b, i, query, query.loss, one, root_of_one, splat(rho))
        weight = load(b.weight, i)
        value, q, m = weight * term.value, weight * term.slope, weight * term.least_curvature
        add_to(sums, AT_CENTRE, value)
        add_to(sums, LEVERAGE, vabs(q) * (load(b.distance, i) + vabs(load(b.radius, i))))
        add_to(sums, STIFFNESS, vabs(m))
        least = vmax(value - rho * (vabs(q) - 0.5 * rho * vmin(m, splat(0))), splat(0))
        add_terms(sums, disc, value, least, q, m, load(b.distance, i), load(b.direction, i),
                  load(b.direction + BLOCK, i))
    report_lanes(sums, disc)
