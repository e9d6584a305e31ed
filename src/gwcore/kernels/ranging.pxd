# Sums for a quadratic that lies below F when the loss is squared and p = 2.
#
# For a step δ from x, with D the distance from x + δ and r ≥ 0, the identity
# 2·d·D = d² + D² − (D − d)² gives
#     F(x + δ) = F + ∇F·δ + Σ w·(1 − r/d)·‖δ‖² + Σ (w·r/d)·(D − d)².
# A term with r < 0 is at least its tangent plus w·‖δ‖². Where F ≤ ceiling,
# D ≤ r + √(ceiling/w), and D − d = (2·z·δ + ‖δ‖²)/(D + d). So the last sum is at least
# Σ m·(z·δ + ‖δ‖²/2)² with m = 4·w·r/(d·(d + r + √(ceiling/w))²), which is at least the
# m-weighted scatter of z·δ about its mean.

from gwcore.kernels.norms cimport offset
from gwcore.kernels.sums cimport dot
from gwcore.kernels.types cimport (
    BLOCK, FIRST_MOMENTS, ISOTROPIC, ISOTROPIC_SIZE, MASS, SECOND_MOMENTS, Block, Query, Sums,
    tiny_length,
)
from gwcore.kernels.vec cimport load, splat, store, total, vec, vmax, vsqrt


cdef inline void add_isotropic(vec weights, vec ratios, Sums* sums) noexcept nogil:
    """Take in Σ w and Σ w·max(r, 0)/d."""
    sums.extra[ISOTROPIC] += total(weights - ratios)
    sums.extra[ISOTROPIC_SIZE] += total(weights + ratios)


cdef inline void add_ranging_moments(
    const Block* b, const Query* query, Py_ssize_t d, Sums* sums
) noexcept nogil:
    cdef vec weight, radius, ratio, span, mass, z
    cdef vec weights = splat(0), ratios = splat(0), masses = splat(0)
    cdef Py_ssize_t i, j, k
    cdef double* weighted = b.spare + BLOCK
    for i in range(b.vectors):
        weight, radius = load(b.weight, i), vmax(load(b.radius, i), splat(0))
        ratio = weight * radius * load(b.cross, i)
        weights, ratios = weights + weight, ratios + ratio
        if query.ceiling >= 0:
            span = radius + vsqrt(splat(query.ceiling) / vmax(weight, splat(1e-300)))
            span = vmax(span + load(b.distance, i), splat(tiny_length()))
            mass = 4.0 * ratio / (span * span)
            masses = masses + mass
            store(b.spare, i, mass)
    add_isotropic(weights, ratios, sums)
    if query.ceiling < 0:
        return
    sums.extra[MASS] += total(masses)
    for k in range(d):
        for i in range(b.vectors):
            z = offset(b, query.x, k, i)
            store(b.direction + k * BLOCK, i, z)
            store(weighted, i, load(b.spare, i) * z)
        sums.extra[FIRST_MOMENTS + k] += dot(b.spare, b.direction + k * BLOCK, b.vectors)
        for j in range(k + 1):
            sums.extra[SECOND_MOMENTS + 3 * k + j] += dot(
                weighted, b.direction + j * BLOCK, b.vectors
            )
