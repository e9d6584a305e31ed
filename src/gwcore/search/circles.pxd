# The goal circles that cross a geodesic disc, whose slopes are chosen to balance the others'.

from libc.math cimport fabs, sqrt

from gwcore.ellipsoid cimport Patch
from gwcore.kernels.discs cimport add_terms, add_to, clear_lanes, report_lanes
from gwcore.kernels.regions cimport AT_CENTRE, EAST, LEVERAGE, NORTH, PULL, SUM_COUNT, Disc, Kinks
from gwcore.kernels.vec cimport LANES, load, splat, vabs, vec
from gwcore.vectors cimport clamp


cdef inline void balance_kinks(Disc* disc, const Patch* patch) noexcept nogil:
    """Each slope in turn maximises Σ q·t − ‖gradient‖, in units of the patch's half-widths.

    Without this, a minimum that lies along one circle takes a hundred times the boxes.
    """
    cdef Kinks* kinks = &disc.kinks
    cdef double north = disc.sums[NORTH] * patch.half[0]
    cdef double east = disc.sums[EAST] * patch.half[1]
    cdef double u, v, size, miss, best
    cdef int step, i
    for step in range(4 * kinks.count):
        i = step % kinks.count
        u, v = kinks.direction[0][i] * patch.half[0], kinks.direction[1][i] * patch.half[1]
        size, miss = u * u + v * v, kinks.miss[i]
        north, east = north - kinks.slope[i] * u, east - kinks.slope[i] * v
        best = kinks.weight[i] if miss > 0 else -kinks.weight[i]
        if step >= kinks.count and miss * miss < size:
            best = (fabs(north * v - east * u) * miss / sqrt(size - miss * miss)
                    - (north * u + east * v)) / size
        kinks.slope[i] = clamp(best, -kinks.weight[i], kinks.weight[i])
        north, east = north + kinks.slope[i] * u, east + kinks.slope[i] * v


cdef inline void add_kinks(Disc* disc, const Patch* patch) noexcept nogil:
    cdef Kinks* kinks = &disc.kinks
    cdef vec weight, miss, q
    cdef vec[SUM_COUNT] sums
    cdef int i
    balance_kinks(disc, patch)
    clear_lanes(sums)
    for i in range((kinks.count + LANES - 1) // LANES):
        weight, miss, q = load(kinks.weight, i), load(kinks.miss, i), load(kinks.slope, i)
        add_to(sums, AT_CENTRE, weight * vabs(miss))
        add_to(sums, LEVERAGE, weight * (2.0 * load(kinks.distance, i) + vabs(miss)))
        add_to(sums, PULL, weight - vabs(q))
        add_terms(sums, disc, q * miss, splat(0), q, splat(0), load(kinks.distance, i),
                  load(kinks.direction[0], i), load(kinks.direction[1], i))
    report_lanes(sums, disc)
