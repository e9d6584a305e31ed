# What noise in the ranges does to a fix. Range i has normal noise of variance σ²/wᵢ.
#
# To first order a fix errs by A⁻¹·Σ wᵢ·E′(tᵢ)·uᵢ, where uᵢ = ∇dᵢ, so its covariance is A⁻¹·B·A⁻¹
# (Huber's sandwich) with A = Σ wᵢ·mean(E″)·uᵢuᵢᵀ and B = Σ wᵢ²·var(E′)·uᵢuᵢᵀ. For squared loss that
# is σ²·(Σ wᵢuᵢuᵢᵀ)⁻¹. Fitting an offset too leaves of each uᵢ its difference from the mean.
# All is in working units.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, copysign, exp, fabs, sqrt

from gwcore.instance cimport Instance, weight_of
from gwcore.kernels.losses cimport Term, lone_term
from gwcore.kernels.types cimport Query
from gwcore.kernels.vec cimport largest, splat
from gwcore.local.matrices cimport diagonalise
from gwcore.objective cimport Objective, spend
from gwcore.units cimport unshift
from gwcore.vectors cimport dot, fill

cdef enum:
    NODES = 64  # of the midpoint rule for a mean over the noise, within ±5σ

# A fix, linearised. Weightless and disbelieved ranges have no stiffness.
cdef struct Fit:
    Objective* objective  # of the instance; it watches for interrupts
    Py_ssize_t n
    Py_ssize_t d
    bint fits_offset
    bint on_bound
    const unsigned char* marks  # any that is set stands for a disbelieved range; may be NULL
    double* misses
    double* directions  # d rows of n; that of a fixed coordinate is 0
    double* stiffness  # w·mean(E″)
    double* scatter  # w²·var(E′)/σ²
    double* inverse  # d × d: that of A where it has one, and 0 along open directions
    double* openness  # d × d: the projection onto the open directions
    double* work  # 2·d·(d + 1)
    Py_ssize_t spare  # the believed ranges, less the unknowns that they determine


cdef inline Term term_at(const Instance* instance, double miss) noexcept nogil:
    cdef Query query
    query.a, query.scale, query.smoothing = instance.a, instance.scale, 0
    return lone_term(&query, instance.loss, splat(miss), 0, splat(0))


cdef inline double rise_of_one_miss(const Instance* instance, double miss) noexcept nogil:
    """Return what the caller's F gains from one more range of the mean weight, which misses by as
    many deviations as `miss` is for weight 1."""
    cdef Py_ssize_t i, count = 0
    for i in range(instance.data.n):
        count += weight_of(&instance.data, i) > 0
    cdef double weight = instance.total_weight / count
    miss = min(miss / sqrt(weight), 100 / fabs(instance.a), 1e100)
    cdef double cost = 0
    for i in range(2):
        cost += 0.5 * largest(term_at(instance, miss if i else -miss).value)
    return min(unshift(instance, weight * cost, 0, 0), DBL_MAX)


cdef inline double mean_curvature(
    const Instance* instance, double deviation, double* inefficiency
) noexcept nogil:
    """Return mean(E″) = mean(t·E′)/σ², by Stein's lemma, and write var(E′)/(σ·mean(E″))²."""
    # The moments of a steep exponential come from misses too rare to occur in one fix.
    deviation = min(max(deviation, 1e-70), 1 / fabs(instance.a), 1e70)
    cdef double mass = 0, first = 0, second = 0, cross = 0, z, density, slope, unit = 0
    cdef Py_ssize_t i
    for i in range(NODES):
        z = (i - 0.5 * (NODES - 1)) * (10.0 / NODES)
        slope = largest(term_at(instance, z * deviation).slope)
        if i == 0:
            unit = fabs(slope)
        slope /= unit
        density = exp(-0.5 * z * z)
        mass += density
        first += density * slope
        second += density * slope * slope
        cross += density * slope * z
    inefficiency[0] = (second * mass - first * first) / (cross * cross)
    return unit * cross / (mass * deviation)


cdef inline double believed_weight(const Fit* fit, Py_ssize_t i) noexcept nogil:
    if fit.marks != NULL and fit.marks[i]:
        return 0
    return weight_of(&fit.objective.instance.data, i)


cdef inline void weigh_ranges(Fit* fit, double sigma) noexcept nogil:
    """Fill stiffness and scatter. A sigma of 0 gives those of least squares."""
    cdef const Instance* instance = fit.objective.instance
    cdef double weight, last = 0, curvature = 1, inefficiency = 1, unit = 0
    cdef Py_ssize_t i
    for i in range(fit.n):
        weight = believed_weight(fit, i)
        if sigma > 0 and 0 < weight != last and not spend(fit.objective, 10 * NODES):
            last = weight
            curvature = mean_curvature(instance, sigma / sqrt(weight), &inefficiency)
            if unit == 0:  # only ratios matter, and these cannot overflow
                unit = curvature
            curvature /= unit
        fit.stiffness[i] = weight * curvature
        fit.scatter[i] = weight * curvature * curvature * inefficiency


cdef inline void centre(const Fit* fit, double* values) noexcept nogil:
    cdef double mass = 0, mean
    cdef Py_ssize_t i
    for i in range(fit.n):
        mass += fit.stiffness[i]
    mean = dot(fit.stiffness, values, fit.n) / mass if mass > 0 else 0
    for i in range(fit.n):
        values[i] -= mean


cdef inline void add_outer_products(
    const Fit* fit, const double* factors, double* matrix
) noexcept nogil:
    cdef Py_ssize_t i, j, k, n = fit.n, d = fit.d
    cdef double summed
    fill(matrix, 0, d * d)
    for j in range(d):
        for k in range(0 if spend(fit.objective, n * j) else j + 1):
            summed = 0
            for i in range(n):
                summed += factors[i] * fit.directions[j * n + i] * fit.directions[k * n + i]
            matrix[j * d + k] = matrix[k * d + j] = summed


cdef inline void invert(Fit* fit) noexcept nogil:
    """Fill inverse, openness and spare. A direction is open if it would have a million times the
    deviation of one that every range measured; rounding in the fix hides anything finer."""
    cdef Py_ssize_t i, j, k, d = fit.d
    cdef double* matrix = fit.work
    cdef double* vectors = fit.work + d * d
    cdef double mass = 0, value
    cdef bint is_open
    fit.spare = -fit.fits_offset
    for i in range(fit.n):
        mass += fit.stiffness[i]
        fit.spare += fit.stiffness[i] > 0
    for k in range(d if fit.fits_offset else 0):
        centre(fit, fit.directions + k * fit.n)
    add_outer_products(fit, fit.stiffness, matrix)
    diagonalise(matrix, vectors, d, fit.objective)
    fill(fit.inverse, 0, d * d)
    fill(fit.openness, 0, d * d)
    for k in range(d):
        is_open = not matrix[k * d + k] > 1e-12 * mass
        fit.spare -= not is_open
        for i in range(0 if spend(fit.objective, d * d) else d):
            for j in range(d):
                value = vectors[k * d + i] * vectors[k * d + j]
                if is_open:
                    fit.openness[i * d + j] += value
                else:
                    fit.inverse[i * d + j] += value / matrix[k * d + k]


cdef inline double least_squares_miss(Fit* fit) noexcept nogil:
    """Return Σ w·t² over the believed ranges, after a step from the fix to that of least squares,
    where it is σ² times a χ² of `spare` degrees. The fit must be inverted for a sigma of 0."""
    cdef Py_ssize_t i, k, n = fit.n, d = fit.d
    cdef double* gradient = fit.work
    cdef double total = 0
    if fit.fits_offset:
        centre(fit, fit.misses)
    fill(gradient, 0, d)
    for i in range(n):
        if fit.stiffness[i] > 0:
            total += fit.stiffness[i] * fit.misses[i] * fit.misses[i]
            for k in range(d):
                gradient[k] += fit.stiffness[i] * fit.misses[i] * fit.directions[k * n + i]
    for k in range(0 if fit.on_bound else d):
        total -= gradient[k] * dot(fit.inverse + k * d, gradient, d)
    return max(total, 0.0)


cdef inline double rare_chi_square(Py_ssize_t degrees) noexcept nogil:
    """Return the χ² that one fit in a thousand exceeds, by Wilson and Hilferty's cube root."""
    cdef double variance = 2 / (9.0 * max(degrees, 1)), root = 1 - variance + 3.09 * sqrt(variance)
    return max(degrees, 1) * root * root * root


cdef inline void multiply(
    const Fit* fit, const double* left, const double* symmetric, double* product
) noexcept nogil:
    cdef Py_ssize_t i, j, d = fit.d
    for i in range(d):
        for j in range(0 if spend(fit.objective, d * d) else d):
            product[i * d + j] = dot(left + i * d, symmetric + j * d, d)


cdef inline void write_covariance(Fit* fit, double sigma, double* covariance) noexcept nogil:
    """The fit must be inverted. `sigma` sets the unit of length."""
    cdef Py_ssize_t i, j, d = fit.d
    cdef double* openness = fit.openness
    cdef double value
    add_outer_products(fit, fit.scatter, fit.work)
    multiply(fit, fit.inverse, fit.work, fit.work + d * d)
    multiply(fit, fit.work + d * d, fit.inverse, covariance)
    for i in range(d):
        for j in range(i + 1):
            value = covariance[i * d + j] * sigma * sigma if covariance[i * d + j] != 0 else 0
            if min(openness[i * d + i], openness[j * d + j], fabs(openness[i * d + j])) > 1e-10:
                value = copysign(INFINITY, openness[i * d + j])
            covariance[i * d + j] = covariance[j * d + i] = value
