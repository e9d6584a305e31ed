# How far F on the ellipsoid can lie below F on an azimuthal equidistant chart.
#
# Let a point be d from the chart's origin, and a place s. Their distance D on the chart is never
# below the true one, and the true one is at least Δ, that of the same hinge on a sphere of radius
# b = 1 (Toponogov). Along the way to the place, (D²/2)″ = 1, and (Δ²/2)″ = 1 − Λ(Δ)·sin²h, where
# Λ(x) = (1 − x·cot x)/sin²x rises with x, and h ≤ min(d, Δ) is the point's distance from that
# line. So D − Δ ≤ Λ(d + s)·d·s²/2, as long as d + s < π.

from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p, sin, sqrt, tan

from gwcore.instance cimport Instance
from gwcore.wgs84 cimport direction_error, distance_error, polar_radius

cdef struct Margin:
    double sag  # a distance on the chart is too long by at most this
    double mean_sag  # the same for the weighted mean of the distances
    double error  # and then out by at most this


cdef inline Margin margin_within(
    const Instance* instance, double furthest, double mean, double reach
) noexcept nogil:
    """Return the margin up to `reach` from the origin, given the points' distances from there."""
    cdef double polar = polar_radius(instance.data.equator), x = (furthest + reach) / polar
    cdef double growth = 1.0 / 3 + 0.2 * x * x if x < 0.5 else (1 - x / tan(x)) / sin(x) ** 2
    cdef double sizes = furthest + max(instance.largest_radius, -instance.least_radius)
    cdef double share = 0.500001 * growth * (reach / polar) ** 2
    return Margin(share * furthest if x < 2.8 else INFINITY, share * mean,
                  distance_error(instance.data.equator) + direction_error() * reach + 4e-16 * sizes)


cdef inline double moved_by(double level, double log_amount, double side) noexcept nogil:
    """Return ln(e^level + side·e^log_amount), or −inf if that is not positive."""
    if side < 0:
        return level + log1p(-exp(log_amount - level)) if log_amount < level else -INFINITY
    return max(level, log_amount) + log1p(exp(-fabs(level - log_amount)))


cdef inline double after_change(
    const Instance* instance, double level, double change, double side
) noexcept nogil:
    """Return the highest (side 1) or lowest (−1) level once every miss has moved by `change`.

    The root of E, of its degree, changes no faster than t; Minkowski's inequality sums that. An
    exponential loss has |E′| ≤ |a|·E + √(2·|a|·E), so √F + √(2·W/|a|) grows at a rate of |a|/2.
    """
    cdef double degree = instance.facts.degree, mass = log(instance.total_weight), growth
    if not instance.facts.exponential:
        return degree * moved_by(level / degree, mass / degree + log(change), side)
    growth = 0.5 * fabs(instance.a) * change
    return 2 * moved_by(0.5 * level + side * growth, 0.5 * mass + max(0.0, side * growth)
                        + log(-expm1(-growth) * sqrt(2 / fabs(instance.a))), side)


cdef inline double across_margin(
    const Instance* instance, double level, Margin margin, double side
) noexcept nogil:
    """Take a true level up to the chart (side 1), or one on the chart down to the truth (−1).

    A shorter distance lowers a term by at most the loss's steepest slope, which may be the better.
    """
    if not margin.sag < INFINITY:
        return side * INFINITY
    cdef double sag = 1.000001 * margin.sag, error = 1.000001 * margin.error
    cdef double first = after_change(instance, level, sag + error, side), second = first
    cdef double fall = 1.000001 * instance.total_weight * instance.facts.steepest * margin.mean_sag
    if 0 < fall < INFINITY and side > 0:
        second = after_change(instance, moved_by(level, log(fall), 1), error, 1)
    elif 0 < fall < INFINITY:
        second = moved_by(after_change(instance, level, error, -1), log(fall), -1)
    level = min(first, second) if side > 0 else max(first, second)
    return level + side * 1e-14 * (1 + fabs(level)) if fabs(level) < INFINITY else level
