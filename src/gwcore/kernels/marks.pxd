# Marking the points that have a kink or a cone near x, which a pass then leaves out.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from gwcore.kernels.losses cimport facts_of, residual
from gwcore.kernels.minorant cimport lead_of
from gwcore.kernels.norms cimport offset
from gwcore.kernels.regions cimport Region
from gwcore.kernels.types cimport LINEAR, Block, Query
from gwcore.kernels.vec cimport LANES, if_less, load, splat, store, vabs, vec, vmin

cdef extern from "gwcore/kernels/scatter.h" nogil:
    unsigned int signs "gw_signs"(vec v)


cdef inline double share_of(const Region* region) noexcept nogil:
    return 1.000001 * region.nearness


cdef inline vec euclidean_clearance(
    const Block* b, Py_ssize_t i, const Region* region, bint kinked
) noexcept nogil:
    """Return what is negative near the point itself, or near a kink of its loss."""
    cdef double sway = share_of(region) * region.sway
    cdef vec clearance = load(b.distance, i) - sway
    return (vmin(clearance, vabs(residual(b, i))) if kinked else clearance) - sway


cdef inline vec unless_marked(
    vec weight, vec clearance, uint64_t* marks, Py_ssize_t i
) noexcept nogil:
    marks[<size_t>i * LANES // 64] |= <uint64_t>signs(clearance) << <size_t>i * LANES % 64
    return if_less(clearance, splat(0), splat(0), weight)


cdef inline void set_aside(
    const Block* b, const Query* query, const Region* region, Py_ssize_t d, uint64_t* marks,
    double* weights,
) noexcept nogil:
    """For any norm, write the weights of the points that stay."""
    cdef double half = share_of(region) * region.half, p = query.p
    cdef bint kinked = facts_of(query.loss).kinked and query.loss != LINEAR
    cdef Py_ssize_t i, k
    cdef vec clearance
    for i in range(b.vectors):
        clearance = euclidean_clearance(b, i, region, kinked)
        if p < 2:
            for k in range(d):
                clearance = vmin(clearance, vabs(offset(b, query.x, k, i)) - half)
        elif p == INFINITY:
            clearance = vmin(clearance, lead_of(b, query.x, d, i) - 2 * half)
        store(weights, i, unless_marked(load(b.weight, i), clearance, marks, i))
