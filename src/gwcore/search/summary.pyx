"""Summaries of many points: grids whose cells hold a mass, a centroid and a covariance.

A cell stands for its points under a convex loss, by Jensen's inequality (see bounding.pyx); any
other loss also pays for the variance of their misses. That loses the spread of their radii, which
one of two things keeps small.

- Squared loss and linex separate. With τ = r₀ − r and t = d − r₀,
  E(τ + t) = E(τ) + E′(τ)·t + E(t)·E″(τ)/E″(0). So F is a constant, a straight part with masses
  w·E′(τ), and a curved part in which all points have the radius r₀. For squared loss and p = 2,
  r₀ = 0 makes that part a quadratic, which needs no cells.
- Otherwise the cells have layers, by the miss at an anchor. They are thinnest where
  that miss is 0, so that near the anchor no layer straddles much of a kink.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log, pow, sqrt
from libc.string cimport memset

from gwcore.instance cimport free_instance, largest_miss
from gwcore.kernels.regions cimport BLUR, Tally, cell_width
from gwcore.kernels.types cimport BLOCK, LINEAR, Data, Loss
from gwcore.memory cimport allocate, release
from gwcore.objective cimport Objective, count_passes, reach_from, scratch_of, spend
from gwcore.quadratic cimport add_quadratic, shift_quadratic
from gwcore.search.boxes cimport read_minorant
from gwcore.search.cells cimport cell_count, make_part, shares_radius
from gwcore.search.cuts cimport interval_bound
from gwcore.subsets cimport pass_over
from gwcore.threads cimport look, run_tasks
from gwcore.vectors cimport copy

cdef enum:
    MOST_SHARES = 4  # of the points, each with a table of its own
    STRETCH = 256 * BLOCK  # between looks for an interrupt

cdef struct Sweep:
    Objective* objective
    const Grid* grid
    double* tables
    Py_ssize_t table_size
    Py_ssize_t share
    Tally[MOST_SHARES] tallies


cdef bint should_separate(const Instance* instance, double mean_penalty) noexcept nogil:
    """Unless p = 2, a cell's error counts once for each part, and both grow with the radii's
    spread. In a layer it counts only by the miss, but layers lose the misses' own spread,
    which a steep loss cannot afford.
    """
    cdef double spread = instance.largest_radius - instance.least_radius
    cdef double miss = largest_miss(instance, mean_penalty)
    if instance.p != 2 and fabs(instance.a) * miss < 3 and (
        instance.data.d == 3 or miss < 0.2 * spread
    ):
        return False
    return instance.facts.quadratic or (  # no mass may underflow
        instance.facts.exponential and fabs(instance.a) * spread < 300
    )


cdef void plan_grid(
    Grid* grid, const Instance* instance, const Data* sample, double mean_penalty, double most_cells
) noexcept nogil:
    """Lay the cells over the sample. Few points then lie beyond them."""
    cdef Py_ssize_t i, k, d = sample.d
    cdef double low, high, along
    cdef bint radii_vary = instance.least_radius < instance.largest_radius
    grid.spread = instance.largest_radius - instance.least_radius
    grid.separated = radii_vary and should_separate(instance, mean_penalty)
    grid.radius = instance.largest_radius if instance.a < 0 else instance.least_radius
    grid.squares = (grid.separated and instance.facts.quadratic and instance.p == 2
                    and instance.least_radius > -0.05 * instance.mean_radius
                    and reach_from(instance, instance.low) < 1e50)
    if grid.squares:
        grid.radius = 0
    grid.width, grid.layers = cell_width(d, grid.separated and not grid.squares), 1
    if radii_vary and not grid.separated:
        most_cells *= 3
        grid.layers = 32 if most_cells > 6000 else 16
    grid.layer_range = min(4 * largest_miss(instance, mean_penalty), instance.length) + 1e-50
    along, grid.cells = pow(most_cells / grid.layers, 1.0 / d) + 0.01, 4
    while 2 * grid.cells <= along:
        grid.cells *= 2
    if 1.5 * grid.cells <= along:
        grid.cells += grid.cells // 2
    for k in range(d):
        low, high = INFINITY, -INFINITY
        for i in range(sample.n):
            low = min(low, sample.coordinates[k * sample.stride + i])
            high = max(high, sample.coordinates[k * sample.stride + i])
        grid.centre[k] = 0.5 * (low + high)
        grid.side[k] = max(high - low, 1e-9 * instance.length) / grid.cells


cdef void sweep_share(void* context, Py_ssize_t index, int worker) noexcept nogil:
    cdef Sweep* sweep = <Sweep*>context
    cdef Objective* objective = sweep.objective
    cdef const Data* data = &objective.instance.data
    cdef double* table = sweep.tables + index * sweep.table_size
    cdef Py_ssize_t start = index * sweep.share, stop = min(data.n, start + sweep.share)
    memset(table, 0, sizeof(double) * sweep.table_size)
    cdef Tally tally
    memset(&tally, 0, sizeof(Tally))
    while start < stop and not look(objective.watch):
        objective.bounding.add_moments(
            data, &objective.query, sweep.grid, start, min(stop, start + STRETCH),
            scratch_of(objective, worker), table, &tally,
        )
        start += STRETCH
    sweep.tallies[index] = tally


cdef void coarsen(const Tier* fine, Tier* coarse, Py_ssize_t d, int width) noexcept nogil:
    cdef Py_ssize_t i, j, k, layer, entry, cells = fine.cells, merged = fine.layers // coarse.layers
    cdef const double* source = fine.table
    cdef double* target
    memset(coarse.table, 0, sizeof(double) * width * cell_count(coarse.cells, coarse.layers, d))
    for i in range(cells if d == 3 else 1):
        for j in range(cells):
            for k in range(cells):
                for layer in range(fine.layers):
                    target = coarse.table + width * (layer >> (merged - 1)) + width * (
                        ((i // 2 * coarse.cells + j // 2) * coarse.cells + k // 2) * coarse.layers
                    )
                    for entry in range(width):
                        target[entry] += source[entry]
                    source += width


cdef Py_ssize_t plan_tiers(Pyramid* pyramid, Py_ssize_t d) noexcept nogil:
    """Return the size of the tables of all tiers but the finest."""
    cdef const Grid* grid = &pyramid.grid
    cdef int cells = grid.cells, layers = grid.layers
    cdef Py_ssize_t k, size = 0
    cdef double reach = 0
    cdef Tier* tier
    for k in range(d):
        reach += 0.25 * grid.side[k] * grid.side[k]
    while True:
        tier = &pyramid.tiers[pyramid.count]
        tier.cells, tier.layers, tier.reach = cells, layers, sqrt(reach) * grid.cells / cells
        tier.deviation = 0
        tier.parts[0].memory = tier.parts[1].memory = NULL
        size += grid.width * cell_count(cells, layers, d) if pyramid.count > 0 else 0
        pyramid.count += 1
        if cells < 6 or pyramid.count == MOST_TIERS:
            return size
        cells, layers = cells // 2, layers // 2 if layers > 4 else layers


cdef bint summarise(
    Search* s, Pyramid* pyramid, const Instance* sample, const double* anchor, double mean_penalty,
    double most_cells,
) noexcept nogil:
    """Replace the pyramid by one with about that many cells, in one pass. Return if that worked."""
    cdef Grid* grid = &pyramid.grid
    cdef Objective* objective = s.objective
    cdef Py_ssize_t i, share, n = s.instance.data.n, shares = 1 if n < 100000 else 2
    cdef Region region
    cdef Sweep sweep
    free_pyramid(pyramid)
    plan_grid(grid, s.instance, &sample.data, mean_penalty, most_cells)
    sweep.table_size = grid.width * cell_count(grid.cells, grid.layers, s.d)
    if n > 400 * sweep.table_size // grid.width:
        shares *= 2
    cdef Py_ssize_t others = max(plan_tiers(pyramid, s.d), (shares - 1) * sweep.table_size)
    pyramid.memory = allocate(sizeof(double) * (sweep.table_size + others))
    if pyramid.memory == NULL:
        pyramid.count = 0
        return False
    sweep.objective, sweep.grid, sweep.tables = objective, grid, <double*>pyramid.memory
    sweep.share = (n // shares + BLOCK) & -BLOCK
    region.kernels, objective.query.region = objective.kernels, &region
    objective.query.x, objective.query.reach = anchor, reach_from(s.instance, anchor)
    run_tasks(sweep_share, &sweep, shares, objective.workers, objective.watch)
    count_passes(objective, 1, False)
    spend(objective, INFINITY if objective.watch.halted else n * s.d)
    pyramid.tally = sweep.tallies[0]
    for share in range(1, shares):
        pyramid.tally.constant += sweep.tallies[share].constant
        pyramid.tally.mass += sweep.tallies[share].mass
        for i in range(s.d):
            pyramid.tally.moment[i] += sweep.tallies[share].moment[i]
            pyramid.tally.low[i] = min(pyramid.tally.low[i], sweep.tallies[share].low[i])
            pyramid.tally.high[i] = max(pyramid.tally.high[i], sweep.tallies[share].high[i])
        for i in range(sweep.table_size):
            sweep.tables[i] += sweep.tables[share * sweep.table_size + i]
    pyramid.tiers[0].table = sweep.tables
    for i in range(1, pyramid.count):
        pyramid.tiers[i].table = pyramid.tiers[i - 1].table + grid.width * cell_count(
            pyramid.tiers[i - 1].cells, pyramid.tiers[i - 1].layers, s.d
        )
        coarsen(&pyramid.tiers[i - 1], &pyramid.tiers[i], s.d, grid.width)
    # A cell may add up all n points in a row, and a mass may have lost a factor e^8.
    pyramid.rounding = s.rounding + DBL_EPSILON * (n + 20000)
    return not objective.halted


cdef void free_pyramid(Pyramid* pyramid) noexcept nogil:
    cdef int i
    for i in range(pyramid.count):
        free_instance(&pyramid.tiers[i].parts[0])
        free_instance(&pyramid.tiers[i].parts[1])
    release(pyramid.memory)
    pyramid.memory, pyramid.count = NULL, 0


cdef bint open_tier(const Search* s, Pyramid* pyramid, int index) noexcept nogil:
    cdef Tier* tier = &pyramid.tiers[index]
    cdef int part
    for part in range(pyramid.grid.squares, 1 + pyramid.grid.separated):
        if tier.parts[part].memory == NULL and not (
            make_part(s, pyramid, tier, part, 2) if s.d == 2
            else make_part(s, pyramid, tier, part, 3)
        ):
            return False
    return True


cdef double bound_tier_by_interval(
    Search* s, const Pyramid* pyramid, int index, const Instance* sample, const double* x,
    double sway,
) noexcept nogil:
    """Return a level for a wide box, where F is far from any parabola.

    No term of F is negative, so the sample will do, with its points' own weights. Under a convex
    loss so will the clusters, whose mean distance is within d times its deviation of its
    centroid's, less the most that a straight part can take off.
    """
    cdef const Tier* tier = &pyramid.tiers[index]
    cdef double level, bound, straight
    s.objective.instance = sample
    bound = interval_bound(s, x, sway) - log(1.001 * s.instance.data.n / sample.data.n)
    if bound <= s.tie_level and s.instance.facts.convex and not (
        pyramid.grid.separated and s.instance.facts.quadratic
    ):
        s.objective.instance = &tier.parts[0]
        sway += s.d * tier.deviation if s.instance.p < 2 else tier.deviation
        sway += 4 * pyramid.rounding * (s.instance.length + fabs(s.instance.least_radius))
        level = interval_bound(s, x, sway) - 2 * pyramid.rounding
        if pyramid.grid.separated:  # for linex, each |E′(τ)| is below 1
            straight = 1.001 * s.instance.total_weight * (reach_from(s.instance, x) + sway)
            level += log(max(1 - straight * exp(-level), 0.0)) - 1e-9
        bound = max(bound, level)
    s.objective.instance = s.instance
    return bound


cdef void expand_squares(
    const Pyramid* pyramid, const double* x, Py_ssize_t d, double ball, Quadratic* q
) noexcept nogil:
    """Give Σ w·(‖y‖² − 2·y·z), with y = x − centre. By Cauchy and Schwarz, within the ball its
    rounding errors add up to less than the allowance.
    """
    cdef const Tally* tally = &pyramid.tally
    cdef double y, square = 0
    cdef Py_ssize_t k
    memset(q, 0, sizeof(Quadratic))
    for k in range(d):
        y = x[k] - pyramid.grid.centre[k]
        q.centre[k], q.matrix[k][k] = x[k], 2 * tally.mass
        q.slope[k] = 2 * (tally.mass * y - tally.moment[k])
        q.value += y * (tally.mass * y - 2 * tally.moment[k])
        square += y * y
    q.value -= 4 * pyramid.rounding * (tally.mass * (square + ball * ball) + tally.constant)


cdef double minorise_tier(
    Search* s, Pyramid* pyramid, int index, const double* x, Region* region, Quadratic* q
) noexcept nogil:
    """Fill q from an open tier. Return about how far that may be below F at x."""
    cdef Loss loss = s.objective.query.loss
    cdef Quadratic straight
    cdef double blur = 0
    cdef Tier* tier = &pyramid.tiers[index]
    cdef int part
    copy(s.sample.x, x, s.d)
    if pyramid.grid.squares:
        expand_squares(pyramid, x, s.d, region.ball, q)
    for part in range(pyramid.grid.squares, 1 + pyramid.grid.separated):
        region.shapes, region.share_radius = tier.shapes[part], shares_radius(s.instance, tier)
        s.objective.query.loss = LINEAR if part else loss
        pass_over(s.objective, &tier.parts[part], &s.sample, region)
        read_minorant(&straight if part else q, x, &s.sample.sums, s.d, region.ball,
                      pyramid.rounding)
        blur += s.sample.sums.extra[BLUR] * (exp(-q.shift) if part and q.shift > 0 else 1)
    s.objective.query.loss, region.shapes = loss, NULL
    if pyramid.grid.separated:
        straight.value += pyramid.tally.constant * (1 - pyramid.rounding)
        if q.shift > 0:
            shift_quadratic(&straight, q.shift)
        add_quadratic(q, &straight)
    return blur
