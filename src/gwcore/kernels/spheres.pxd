# The squared loss with a free offset, for p = 2 and a constant d of 2 or 3.

from libc.math cimport INFINITY, fabs

from gwcore.kernels.types cimport Data, Sums, tiny_length
from gwcore.kernels.vec cimport (
    begin_root, finish_root, if_less, largest, load, splat, store, total, vabs, vec, vmax, vmin,
)
from gwcore.positioning.types cimport LIFTED, Fit, Moments, Rows


cdef inline vec offset_from(
    const Data* data, const double* x, Py_ssize_t k, Py_ssize_t i
) noexcept nogil:
    return x[k] - load(data.coordinates + k * data.stride, i)


cdef inline double measure_spheres(
    Rows* rows, const Data* data, const double* x, Py_ssize_t d, Py_ssize_t vectors,
    double* pointing,
) noexcept nogil:
    """Store each d in the spare row and 1/d in the sizes. Write Σ w·u, and return Σ w·(d − r)."""
    cdef vec[3] z, summed
    cdef vec square, distance, inverse, weight, residuals = splat(0)
    cdef double least = tiny_length() * tiny_length()
    cdef Py_ssize_t i, k
    for k in range(d):
        summed[k] = splat(0)
    for i in range(vectors):
        square, weight = splat(0), load(rows.weights, i)
        for k in range(d):
            z[k] = offset_from(data, x, k, i)
            square = square + z[k] * z[k]
        distance = finish_root(square, begin_root(square, least), least, &inverse)
        store(rows.spare, i, distance)
        store(rows.sizes, i, inverse)
        residuals = residuals + weight * (distance - load(rows.radii, i))
        for k in range(d):
            summed[k] = summed[k] + (weight * inverse) * z[k]
    for k in range(d):
        pointing[k] = total(summed[k])
    return total(residuals)


cdef inline void fit_spheres(
    Rows* rows, const Data* data, const double* point, Py_ssize_t d, Py_ssize_t vectors,
    double total_weight, double low, double high, bint full_hessian, Sums* sums,
) noexcept nogil:
    """Fill the sums and rows.fit, with the Hessian or else the metric of Gauss-Newton.

    The best offset is the mean of d − r. Unless a limit holds it, it takes the mean ū from each u:
    ∇F = 2·Σ w·t·(u − ū), and ∇²F = 2·Σ w·(u − ū)·(u − ū)ᵀ + 2·Σ w·t·(I − u·uᵀ)/d.
    """
    cdef Fit* fit = &rows.fit
    cdef double[3] x, mean
    cdef vec[3] u, centred, gradient
    cdef vec[9] scatter, bent
    cdef vec zero = splat(0), value = zero, net = zero, pull = zero, leverage = zero, spring = zero
    cdef vec bending = zero, bending_square = zero, most_bending = zero, most_inverse = zero
    cdef vec weight, inverse, t, ratio, size
    cdef Py_ssize_t i, j, k
    for k in range(d):
        x[k] = fit.x[k] = point[k]
    cdef double best = measure_spheres(rows, data, x, d, vectors, mean) / total_weight
    cdef double offset = min(max(best, low), high)
    cdef double share = 1 / total_weight if offset == best else 0
    for k in range(d):
        mean[k], gradient[k] = mean[k] * share, zero
        for j in range(k + 1):
            scatter[3 * k + j] = bent[3 * k + j] = zero
    for i in range(vectors):
        weight, inverse = load(rows.weights, i), load(rows.sizes, i)
        t = load(rows.spare, i) - load(rows.radii, i) - offset
        ratio, size = t * inverse, load(rows.spare, i) + vabs(load(rows.radii, i))
        value, net, pull = value + (weight * t) * t, net + weight * t, pull + vabs(weight * t)
        leverage, spring = leverage + vabs(weight * t) * size, spring + weight * size
        bending = bending + weight * ratio
        bending_square = bending_square + (weight * ratio) * ratio
        most_bending, most_inverse = vmax(most_bending, ratio), vmax(most_inverse, inverse)
        for k in range(d):
            u[k] = offset_from(data, x, k, i) * inverse
            centred[k] = u[k] - mean[k]
            gradient[k] = gradient[k] + (weight * t) * centred[k]
            for j in range(k + 1):
                scatter[3 * k + j] = scatter[3 * k + j] + (weight * centred[k]) * centred[j]
                bent[3 * k + j] = bent[3 * k + j] + (weight * ratio * u[k]) * u[j]

    fit.bending, fit.bending_square = total(bending), total(bending_square)
    fit.most_bending, fit.most_inverse = largest(most_bending), largest(most_inverse)
    # What rounding left of the mean is taken out too.
    sums.offset = min(max(offset + total(net) * share, low), high)
    sums.value = max(0.0, total(value) - total(net) * total(net) * share)
    sums.shift, sums.pull = 0, 2 * total(pull)
    sums.push = fabs(total(pull) - total(net))
    sums.leverage, sums.spring = 2 * total(leverage), 2 * total(spring)
    for k in range(d):
        sums.gradient[k] = 2 * total(gradient[k])
        for j in range(k + 1):
            fit.scatter[3 * k + j] = total(scatter[3 * k + j])
            sums.extra[k * d + j] = 2 * fit.scatter[3 * k + j]
            if full_hessian:
                sums.extra[k * d + j] += 2 * (fit.bending * (j == k) - total(bent[3 * k + j]))


cdef inline void add_moments(
    const Rows* rows, const Data* data, const double* origin, Py_ssize_t d, Py_ssize_t vectors,
    Moments* moments,
) noexcept nogil:
    cdef vec[LIFTED] z, first
    cdef vec[LIFTED * LIFTED] second
    cdef vec weight, lightest = splat(INFINITY)
    cdef Py_ssize_t i, j, k
    for k in range(d + 2):
        first[k] = splat(0)
        for j in range(k + 1):
            second[LIFTED * k + j] = splat(0)
    for i in range(vectors):
        weight, z[d] = load(rows.weights, i), load(rows.radii, i) - moments.mean_radius
        lightest = vmin(lightest, if_less(splat(0), weight, weight, lightest))
        z[d + 1] = -z[d] * z[d]
        for k in range(d):
            z[k] = -offset_from(data, origin, k, i)
            z[d + 1] = z[d + 1] + z[k] * z[k]
        for k in range(d + 2):
            first[k] = first[k] + weight * z[k]
            for j in range(k + 1):
                second[LIFTED * k + j] = second[LIFTED * k + j] + (weight * z[k]) * z[j]
    moments.least_weight = -largest(-lightest)
    for k in range(d + 2):
        moments.first[k] = total(first[k])
        for j in range(k + 1):
            moments.second[LIFTED * k + j] = total(second[LIFTED * k + j])
