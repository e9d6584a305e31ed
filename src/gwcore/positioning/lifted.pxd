# A start and a proof in closed form, for a free offset and p = 2.
#
# Take A from the centroid and r from its mean, as a and b, and let C be the offset plus that mean.
# Then eᵢ = dᵢ² − (C + bᵢ)² is linear in x, C and ‖x‖² − C². With h = ‖a‖² − b², regress h and b
# on a: h = 2·a·x̂ + h⊥ and b = −a·v + b⊥. For y = x − x̂ − C·v and S = Σ w·a·aᵀ,
#     Σ w·e² = W·(‖x‖² − C² + h̄)² + 4·yᵀSy + Σ w·(h⊥ − 2·C·b⊥)².
# A good fit makes all three parts small. So x lies near the line x̂ + C·v, and C near a root of
# G(C) = ‖x̂ + C·v‖² − C² + h̄. The roots are Bancroft's two solutions; for a circle, x̂ is Kåsa's.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, exp, fabs, sqrt

from gwcore.instance cimport Instance
from gwcore.kernels.types cimport GRADIENT, Sums
from gwcore.local.matrices cimport diagonalise
from gwcore.objective cimport Objective, evaluate
from gwcore.positioning.profile cimport is_euclidean, row_kernels
from gwcore.positioning.types cimport LIFTED, Fit, Moments
from gwcore.search.state cimport Search, allowance, level_of, round_down
from gwcore.vectors cimport clamp, copy, dot, max_distance

# The regression. Vectors are in the eigenvectors of S, over the coordinates that are free.
cdef struct Lifting:
    bint usable
    Py_ssize_t count
    Py_ssize_t[3] free
    double[3] origin
    double[9] axes
    double[3] spreads  # the eigenvalues
    double[3] base  # x̂
    double[3] drift  # v
    double mean_height  # h̄
    double[3] misfit  # Σ w·(h⊥ − 2·C·b⊥)², by powers of C
    double mean_radius
    double least_weight
    int root_count
    double[2] roots


cdef inline double covariance(
    const Moments* moments, Py_ssize_t k, Py_ssize_t j, double total_weight
) noexcept nogil:
    return (moments.second[LIFTED * max(j, k) + min(j, k)]
            - moments.first[k] * moments.first[j] / total_weight)


cdef inline void lift(Lifting* lifting, Objective* objective) noexcept nogil:
    """Regress, unless the points lie on a line or a plane. A pinned coordinate only adds to h."""
    cdef const Instance* instance = objective.instance
    cdef Py_ssize_t j, k, d = objective.d, count = 0
    cdef double weight = instance.total_weight, trace = 0, height, radius
    cdef double[9] scatter
    cdef double[3] heights, radii
    cdef Moments moments
    lifting.usable, lifting.root_count = False, 0
    if not is_euclidean(instance):
        return
    for k in range(d):
        lifting.origin[k] = instance.low[k]
        if instance.low[k] < instance.high[k]:
            lifting.origin[k], lifting.free[count] = instance.centroid[k], k
            count += 1
    row_kernels().lift(&objective.rows, &instance.data, lifting.origin, weight, &moments)
    for k in range(count):
        heights[k] = covariance(&moments, d + 1, lifting.free[k], weight)
        radii[k] = covariance(&moments, d, lifting.free[k], weight)
        for j in range(count):
            scatter[k * count + j] = covariance(&moments, lifting.free[k], lifting.free[j], weight)
        trace += scatter[k * count + k]
    diagonalise(scatter, lifting.axes, count, objective)
    lifting.count, lifting.mean_height = count, moments.first[d + 1] / weight
    lifting.mean_radius, lifting.least_weight = moments.mean_radius, moments.least_weight
    lifting.misfit[0] = covariance(&moments, d + 1, d + 1, weight)
    lifting.misfit[1] = -4 * covariance(&moments, d + 1, d, weight)
    lifting.misfit[2] = 4 * covariance(&moments, d, d, weight)
    for k in range(count):
        lifting.spreads[k] = scatter[k * count + k]
        if not lifting.spreads[k] > max(1e-11 * trace, 1e-100):
            return
        height = dot(lifting.axes + k * count, heights, count)
        radius = dot(lifting.axes + k * count, radii, count)
        lifting.base[k], lifting.drift[k] = (0.5 * height / lifting.spreads[k],
                                             -radius / lifting.spreads[k])
        lifting.misfit[0] -= 2 * height * lifting.base[k]
        lifting.misfit[1] -= 4 * height * lifting.drift[k]
        lifting.misfit[2] += 4 * radius * lifting.drift[k]
    lifting.usable = count > 0


cdef inline void place_on_line(const Lifting* lifting, double offset, double* x) noexcept nogil:
    """Write the free coordinates of x̂ + C·v."""
    cdef Py_ssize_t j, k
    for j in range(lifting.count):
        x[lifting.free[j]] = lifting.origin[lifting.free[j]]
        for k in range(lifting.count):
            x[lifting.free[j]] += lifting.axes[k * lifting.count + j] * (
                lifting.base[k] + offset * lifting.drift[k]
            )


cdef inline void find_roots(Lifting* lifting, const Instance* instance) noexcept nogil:
    """List the roots of G that can be fits, the best first. Without any, try its turning point."""
    cdef Py_ssize_t count = lifting.count
    cdef double square = dot(lifting.drift, lifting.drift, count) - 1
    cdef double half = dot(lifting.base, lifting.drift, count)
    cdef double constant = dot(lifting.base, lifting.base, count) + lifting.mean_height
    cdef double root = half * half - square * constant, least = INFINITY, offset, misfit
    cdef double pivot = -half - copysign(sqrt(max(root, 0.0)), half)
    cdef int which
    for which in range(2 if root > 0 else 1):
        offset = constant / pivot if which else pivot / square
        if 0 <= offset < 1e6 * instance.length:  # C is a mean distance
            misfit = lifting.misfit[0] + offset * (lifting.misfit[1] + offset * lifting.misfit[2])
            misfit /= (offset + instance.length) ** 2
            if offset + instance.bare_radii[0] < lifting.mean_radius - 0.1 * instance.length:
                misfit = 1e300  # some distance would be negative
            offset = clamp(offset, instance.offset_low + lifting.mean_radius,
                           instance.offset_high + lifting.mean_radius)
            lifting.roots[lifting.root_count] = offset
            if misfit < least and lifting.root_count == 1:
                lifting.roots[0], lifting.roots[1] = offset, lifting.roots[0]
            least, lifting.root_count = misfit, lifting.root_count + 1


cdef inline double last_feasible(const double* quadratic, double top) noexcept nogil:
    """Bound the z from 0 to `top` at which a quadratic, given by powers, is not positive."""
    cdef double c = quadratic[0], b = quadratic[1], a = quadratic[2]
    if not c < 0 or not (a > 0 or b > 0) or not c + top * (b + top * a) > 0:
        return top
    cdef double root = sqrt(max(b * b - 4 * a * c, 0.0))
    return min(top, (1 + 1e-6) * (-2 * c / (b + root) if b > 0 else (root - b) / (2 * a)))


cdef inline double farthest_offset(
    const Lifting* lifting, double weight, double offset, double side, double norm, double growth,
    double top,
) noexcept nogil:
    """Bound the z ≥ 0 for which C = offset + side·z allows √(Σ w·e²) ≤ N = norm + growth·z.

    Each of the three parts is at most N². In the first, ‖x‖² differs from ‖x̂ + C·v‖² by ‖y‖², and
    by a cross term of at most N times the size of x̂ + C·v under S⁻¹.
    """
    cdef double[3][3] conditions
    cdef double[3] gap, error, squared, point
    cdef double size = 0, speed = 0, softest = 0
    cdef Py_ssize_t k, count = lifting.count
    for k in range(count):
        point[k] = lifting.base[k] + offset * lifting.drift[k]
        size += point[k] * point[k] / lifting.spreads[k]
        speed += lifting.drift[k] * lifting.drift[k] / lifting.spreads[k]
        softest = max(softest, 0.25 / lifting.spreads[k])
    size, speed = sqrt(size) + 1 / sqrt(weight), sqrt(speed)
    gap[0] = dot(point, point, count) - offset * offset + lifting.mean_height
    gap[1] = 2 * side * (dot(point, lifting.drift, count) - offset)
    gap[2] = dot(lifting.drift, lifting.drift, count) - 1
    error[0], error[1], error[2] = size * norm, size * growth + speed * norm, speed * growth
    squared[0], squared[1], squared[2] = norm * norm, 2 * norm * growth, growth * growth
    conditions[0][0] = lifting.misfit[0] + offset * (lifting.misfit[1] + offset * lifting.misfit[2])
    conditions[0][1] = side * (lifting.misfit[1] + 2 * offset * lifting.misfit[2])
    conditions[0][2] = lifting.misfit[2]
    for k in range(3):
        conditions[0][k] -= squared[k]
        conditions[1][k] = gap[k] - error[k]
        conditions[2][k] = -gap[k] - error[k] - softest * squared[k]
    for k in range(8):
        top = last_feasible(conditions[k % 3], top)
    return top


cdef inline double enclose_ties(
    const Lifting* lifting, const Search* s, double* low, double* high
) noexcept nogil:
    """Return how far from the incumbent a squared loss can be up to tie_level. If that is finite,
    narrow the box to those places too.

    The best offset without limits can only lower F. It makes C the mean distance, and so
    |e| = |t|·|d + C + b| ≤ |t|·(2·C + B). The moments' rounding counts as a further miss.
    """
    cdef const Instance* instance = s.instance
    cdef double weight = instance.total_weight, miss = exp(0.5 * s.tie_level), diameter = 0
    cdef double largest = miss / sqrt(lifting.least_weight), reach = 0, side, norm, width, softest
    cdef double below = lifting.mean_radius - instance.bare_radii[0]
    cdef double above = instance.bare_radii[1] - lifting.mean_radius
    cdef double offset = max(0.0, s.best.sums.offset + lifting.mean_radius)
    cdef double[2][3] ends
    cdef double[2] offsets
    cdef Py_ssize_t end, j, k, count = lifting.count
    for k in range(s.d):
        diameter += (max(instance.hull_high[k], lifting.origin[k])
                     - min(instance.hull_low[k], lifting.origin[k])) ** 2
    diameter = sqrt(diameter)
    cdef double extent = diameter + below + above
    cdef double excess = max(above + min(above + largest, diameter), min(below, largest))
    cdef double doubt = 3 * extent * sqrt(weight * DBL_EPSILON * (64 + instance.data.n))
    norm = miss * (2 * offset + excess) + doubt * (2 * offset + extent)
    for end in range(2):
        side = 2 * end - 1
        offsets[end] = offset + side * farthest_offset(
            lifting, weight, offset, side, norm, 2 * side * (miss + doubt),
            INFINITY if end else max(0.0, offset - max(0.0, below - largest)),
        )
        if not offsets[end] < 1e6 * extent:
            return INFINITY
        copy(ends[end], lifting.origin, s.d)
        place_on_line(lifting, offsets[end], ends[end])
        width = 0
        for k in range(s.d):
            width += (ends[end][k] - s.best.x[k]) ** 2
        reach = max(reach, width)
    norm, softest = 0.5 * (norm + 2 * (miss + doubt) * (offsets[1] - offset)), 0
    for j in range(count):
        width = 0
        for k in range(count):
            width += lifting.axes[k * count + j] ** 2 / lifting.spreads[k]
        k, width = lifting.free[j], norm * sqrt(width)
        softest = max(softest, 1 / lifting.spreads[j])
        low[k] = clamp(min(ends[0][k], ends[1][k]) - width, low[k], s.best.x[k])
        high[k] = clamp(max(ends[0][k], ends[1][k]) + width, s.best.x[k], high[k])
    return sqrt(reach) + norm * sqrt(softest)


cdef inline double least_scatter(Search* s, const Fit* fit) noexcept nogil:
    cdef double[9] matrix, vectors
    cdef double least = INFINITY
    cdef Py_ssize_t j, k, count = s.free_count
    for k in range(count):
        for j in range(k + 1):
            matrix[k * count + j] = matrix[j * count + k] = fit.scatter[3 * s.free[k] + s.free[j]]
    diagonalise(matrix, vectors, count, s.objective)
    for k in range(count):
        least = min(least, matrix[k * count + k])
    return least


cdef inline bint prove_within(Search* s, double reach) noexcept nogil:
    """Return whether no other minimum of the squared loss is within `reach`, and bound F there.

    A step δ changes each d by s = u·δ + (‖δ‖² − s²)/(2d), the offset by the mean γ, and each t by
    ε = s − γ. With T = Σ w·t/d, the change in F is exactly
        ∇F·δ + T·(‖δ‖² − γ²) − 2·γ·Σ w·(t/d)·ε + Σ w·(1 − t/d)·ε².
    Here |γ| ≤ ‖δ‖. Also √(Σ w·ε²) ≥ k·‖δ‖, for k the root of the scatter's least eigenvalue, less
    `reach` times K = √W/(4·min d). That leaves a quadratic below F, of curvature κ. Along a ray,
    F rises by at least κ + k² − 2·K′·(√F + k·reach) times ‖δ‖², with K′ the K of the far end.
    """
    cdef const Fit* fit = &s.objective.rows.fit
    cdef const Sums* sums = &s.best.sums
    cdef const Instance* instance = s.instance
    cdef double slope = 0, force
    cdef Py_ssize_t k
    if not instance.offset_low < sums.offset < instance.offset_high:
        return False
    if fit.x[0] != s.best.x[0] or max_distance(fit.x, s.best.x, s.d) > 0:
        copy(s.sample.x, s.best.x, s.d)
        evaluate(s.objective, &s.sample, GRADIENT)
    cdef double summing = DBL_EPSILON * (64 + instance.data.n), weight = instance.total_weight
    # Rounding moves each t/d by up to `noise`, and so T by W times that.
    cdef double noise = s.rounding * (1 + 2 * fit.most_inverse * (
        fabs(instance.bare_radii[0]) + fabs(instance.bare_radii[1])
    ))
    cdef double turning = sqrt(weight) * 0.25 * fit.most_inverse
    cdef double rate = sqrt(max(0.0, least_scatter(s, fit) - summing * weight)) - reach * turning
    cdef double cross = sqrt(fit.bending_square) * (1 + summing) + noise * sqrt(weight)
    cdef double curvature = rate * ((1 - fit.most_bending - noise) * rate - 2 * cross)
    curvature += min(fit.bending, 0.0) - noise * weight - summing * cross * sqrt(weight)
    if not (rate > 0 and curvature > 0 and fit.most_bending < 0.9):
        return False
    cdef double clearance = 1 - reach * fit.most_inverse
    cdef bint rises = rate * clearance > reach * turning and (
        (curvature + rate * rate) * clearance > 2 * turning * (sqrt(sums.value) + rate * reach)
    )
    if not (rises or exp(s.tie_level) - sums.value < curvature * (1e-3 * instance.length) ** 2):
        return False
    for k in range(s.d):
        force = sums.gradient[k]
        if not (force > 0 and s.best.x[k] <= instance.lower[k]
                or force < 0 and s.best.x[k] >= instance.upper[k]):
            slope += fabs(force)
    slope += 3 * (s.rounding * sums.spring + summing * sums.pull)
    s.lower_bound = max(s.lower_bound, round_down(level_of(
        sums.value * (1 - summing) - allowance(s, sums, 0) - slope * slope / (4 * curvature), 0
    )))
    return s.lower_bound >= s.settled_level
