"""The search's tactics on the ellipsoid, over boxes of latitude and longitude."""

from libc.math cimport INFINITY, M_PI, hypot, log, nearbyint
from libc.string cimport memset

from gwcore.ellipsoid cimport Patch, box_around, confine_place, degree_lengths, patch_of
from gwcore.instance cimport Instance, largest_overshoot
from gwcore.kernels.regions cimport (
    AT_CENTRE, CONSTANT, EAST, EAST_EAST, LEVERAGE, NORTH, NORTH_EAST, NORTH_NORTH, PULL, SIZE,
    STIFFNESS, Disc,
)
from gwcore.kernels.types cimport BLOCK, Block, Query, Sums
from gwcore.objective cimport Objective, reach_from, spend
from gwcore.quadratic cimport Quadratic
from gwcore.search.circles cimport add_kinks
from gwcore.search.cuts cimport interval_bound, interval_may_win
from gwcore.search.minima cimport least_level
from gwcore.search.plane cimport plane_tactics
from gwcore.search.quadratics cimport lowest_in_box
from gwcore.search.state cimport Box, Search, allowance, level_of, round_down
from gwcore.vectors cimport clamp, copy
from gwcore.wgs84 cimport direction_error, distance_error, polar_radius


cdef double confinement(const Search* s) noexcept nogil:
    """At a distance D from the centroid, every miss is at least D − spread − the largest radius."""
    cdef const Instance* instance = s.instance
    cdef double miss = largest_overshoot(instance, s.tie_level - log(instance.total_weight))
    return 1.001 * (miss + instance.spread + max(0.0, instance.largest_radius))


cdef bint first_box(Search* s, Box* box, int _index) noexcept nogil:
    cdef const Instance* instance = s.instance
    cdef double[2] middle
    cdef int k
    copy(middle, instance.centroid, 2)
    middle[1] += 360 * nearbyint((s.best.x[1] - middle[1]) / 360)
    box_around(instance.data.equator, middle, confinement(s), box.low, box.high)
    if instance.upper[1] < INFINITY and (box.low[1] + 360 <= instance.upper[1]
                                         or box.high[1] - 360 >= instance.lower[1]):
        box.low[1], box.high[1] = instance.lower[1], instance.upper[1]  # they meet on both sides
    for k in range(2):
        box.low[k] = clamp(box.low[k], instance.lower[k], instance.upper[k])
        box.high[k] = clamp(box.high[k], instance.lower[k], instance.upper[k])
    return False


cdef void place_centre(const Search* s, const Box* box, double* x) noexcept nogil:
    x[0], x[1] = 0.5 * (box.low[0] + box.high[0]), 0.5 * (box.low[1] + box.high[1])
    confine_place(s.instance, x)


cdef double choose_side(const Search* s, const Box* box, Py_ssize_t* side) noexcept nogil:
    """A box that is a few nanometres wide has the width 0, since halving it would show nothing."""
    cdef double[2] lengths
    degree_lengths(s.instance.data.equator, max(box.low[0], -box.high[0], 0.0), lengths)
    cdef double height = lengths[0] * (box.high[0] - box.low[0])
    cdef double width = lengths[1] * (box.high[1] - box.low[1])
    side[0], width = width > height, max(width, height)
    return width if width > 0.1 * distance_error(s.instance.data.equator) else 0


cdef void survey(Search* s, const Patch* patch, Disc* disc) noexcept nogil:
    """Fill the disc around the patch, and s.sample with F at its centre."""
    cdef Objective* objective = s.objective
    cdef const Instance* instance = s.instance
    cdef Query query = objective.query
    cdef Sums* sums = &s.sample.sums
    cdef Py_ssize_t start = 0
    cdef Block block
    memset(disc, 0, sizeof(Disc))
    disc.rho = patch.radius + distance_error(instance.data.equator)
    disc.polar = polar_radius(instance.data.equator)
    query.x, query.reach = s.sample.x, reach_from(instance, s.sample.x)
    while start < instance.data.n and not spend(objective, 16 * BLOCK):
        objective.kernels.distances(&instance.data, &query, start, True, objective.scratch, NULL,
                                    &block)
        objective.bounding.add_to_disc(disc, &block, &query)
        start += BLOCK
    add_kinks(disc, patch)
    objective.evaluations += 1
    objective.gradient_evaluations += 1
    sums.shift, sums.value = disc.shift, disc.sums[AT_CENTRE]
    sums.pull = disc.sums[PULL]
    sums.leverage = disc.sums[LEVERAGE] + sums.pull * instance.data.equator


cdef double quadratic_bound(const Search* s, const Patch* patch, const Disc* disc) noexcept nogil:
    cdef const Sums* sums = &s.sample.sums
    cdef double rho = disc.rho
    cdef double[3] low = [-patch.half[0], -patch.half[1], 0]
    cdef double[3] high = [patch.half[0], patch.half[1], 0]
    cdef double[3] step
    cdef Quadratic q
    memset(&q, 0, sizeof(Quadratic))
    q.value, q.slope[0], q.slope[1] = disc.sums[CONSTANT], disc.sums[NORTH], disc.sums[EAST]
    q.matrix[0][0], q.matrix[1][1] = disc.sums[NORTH_NORTH], disc.sums[EAST_EAST]
    q.matrix[0][1] = q.matrix[1][0] = disc.sums[NORTH_EAST]
    # These sums run over all blocks without a break, so their rounding grows with n.
    cdef double rounding = s.rounding + 1e-16 * s.instance.data.n
    cdef double error = allowance(s, sums, 0) + rounding * sums.value + rho * (
        (direction_error() + rounding) * (sums.pull + 2 * rho * disc.sums[SIZE])
        + disc.sums[STIFFNESS] * s.rounding * (
            4 * s.instance.data.equator + max(s.instance.largest_radius, -s.instance.least_radius)
        )
    )
    return round_down(level_of(lowest_in_box(&q, low, high, step) - error, disc.shift))


cdef void bound_box(Search* s, Box* box, double enough) noexcept nogil:
    cdef const Sums* sums = &s.sample.sums
    cdef Patch patch = patch_of(s.instance.data.equator, box.low, box.high)
    cdef Disc disc
    place_centre(s, box, s.sample.x)
    survey(s, &patch, &disc)
    box.level, box.least_level = level_of(sums.value, sums.shift), least_level(s, &s.sample)
    box.bound = max(box.bound, quadratic_bound(s, &patch, &disc))
    if box.bound <= enough and interval_may_win(s, disc.rho, enough):
        box.bound = max(box.bound, interval_bound(s, patch.centre, disc.rho))


cdef bint prove_outright(Search* s) noexcept nogil:
    """A distance is convex up to π·b/2. With no positive radius, F then lies above its tangent."""
    cdef const Instance* instance = s.instance
    cdef const Sums* sums = &s.best.sums
    cdef double reach = confinement(s), slope = hypot(sums.gradient[0], sums.gradient[1])
    if not (instance.facts.convex and instance.largest_radius <= 0 and instance.bounds == NULL
            and reach + instance.spread < 0.5 * M_PI * polar_radius(instance.data.equator)):
        return False
    s.lower_bound = max(s.lower_bound, round_down(level_of(
        sums.value - 2 * reach * (slope + direction_error() * sums.pull)
        - allowance(s, sums, 2 * reach), sums.shift
    )))
    return s.lower_bound >= s.settled_level


cdef Tactics globe_tactics() noexcept nogil:
    cdef Tactics tactics = plane_tactics()
    tactics.prove_outright, tactics.first_box = prove_outright, first_box
    tactics.place_centre, tactics.choose_side = place_centre, choose_side
    tactics.bound_box = bound_box
    return tactics
