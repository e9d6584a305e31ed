# exp, log, powers and angles on vectors. The coefficients are Chebyshev fits made with mpmath.

from gwcore.kernels.vec cimport (
    from_exponent, if_less, load, splat, store, to_exponent, vabs, vec, vmax, vmin, vsqrt,
)


cdef inline vec add_ln2_times(vec count, vec v) noexcept nogil:
    # The first part of ln 2 has 29 bits, so its product is exact.
    return (v + count * 0.6931471787393093) + count * 1.8206359985041462e-09


cdef inline vec tame(vec u) noexcept nogil:
    """Clamp an exponent, so that every later product is normal and finite."""
    return vmin(vmax(u, splat(-650.0)), splat(650.0))


cdef inline vec reduce_exponent(vec u, vec* scale) noexcept nogil:
    """Return r, where e^u = scale·e^r, scale is a power of two and |r| ≤ ln(2)/2."""
    # Adding 1.5·2^52 rounds to an integer; the extra 1023 is the exponent's bias.
    cdef vec rounded = u * 1.4426950408889634 + 6755399441056767.0
    scale[0] = to_exponent(rounded)
    return add_ln2_times(6755399441056767.0 - rounded, u)


cdef inline vec exp_tail(vec r) noexcept nogil:
    """Return e^r − 1 − r for |r| ≤ ln(2)/2."""
    cdef vec r2 = r * r, r4 = r2 * r2
    return r2 * (
        (0.5000000000000001 + r * 0.16666666666666669)
        + r2 * (0.041666666666623824 + r * 0.008333333333330039)
        + r4 * (
            (0.0013888888917367081 + r * 0.00019841269863171557)
            + r2 * (2.4801521057868204e-05 + r * 2.7557268276905696e-06)
            + r4 * (2.7620201591031547e-07 + r * 2.5100472505694996e-08)
        )
    )


cdef inline vec vexp(vec u) noexcept nogil:
    cdef vec scale, r = reduce_exponent(tame(u), &scale)
    return scale + scale * (r + exp_tail(r))


cdef inline vec vlog(vec x) noexcept nogil:
    """Return ln x for 1e-300 < x < 1e300, as k·ln 2 + 2·atanh((m − 1)/(m + 1))."""
    cdef vec biased = from_exponent(x * 1.4142135623730951)
    cdef vec k = biased - 4503599627371519.0
    cdef vec m = x * to_exponent(4503599627371519.0 - k)
    cdef vec f = (m - 1.0) / (m + 1.0), z = f * f, z2 = z * z
    cdef vec series = (
        (0.666666666666667 + z * 0.3999999999989889)
        + z2 * (0.28571428626253836 + z * 0.22222211089379496)
        + z2 * z2 * ((0.1818289243253687 + z * 0.15331611722055008) + z2 * 0.14617807153417325)
    )
    return k * 0.6931471787393093 + (2.0 * f + (f * z * series + k * 1.8206359985041462e-09))


cdef inline vec inverse_cube_root(vec x) noexcept nogil:
    """Return x^(−1/3) for 1 ≤ x ≤ 3: a fit to 1e-4, then one step of fifth order."""
    cdef vec x2 = x * x
    cdef vec y = (1.6590411014180921 - x * 1.1639955384180949) + x2 * (
        (0.7240884161843657 - x * 0.26791979114406234)
        + x2 * (0.05299012591978208 - x * 0.004316446277409755)
    )
    cdef vec e = 1.0 - (x * y) * (y * y)
    return y + (y * e) * ((1.0 / 3 + e * (2.0 / 9)) + (e * e) * (14.0 / 81 + e * (35.0 / 243)))


cdef inline void raise_to(
    double* out, const double* base, double exponent, Py_ssize_t vectors
) noexcept nogil:
    cdef Py_ssize_t i
    if exponent == 0.5:
        for i in range(vectors):
            store(out, i, vsqrt(load(base, i)))
    elif exponent == 2:
        for i in range(vectors):
            store(out, i, load(base, i) * load(base, i))
    else:
        # Two short loops overlap their iterations better than one long one.
        for i in range(vectors):
            store(out, i, exponent * vlog(vmax(load(base, i), splat(1e-290))))
        for i in range(vectors):
            store(out, i, vexp(load(out, i)))


cdef inline vec nearest_integer(vec v) noexcept nogil:
    return (v + 6755399441055744.0) - 6755399441055744.0


cdef inline vec sine_of_degrees(vec degrees, vec* cosine) noexcept nogil:
    """The reduction to ±45° is exact, so angles that differ by whole turns give the same bits."""
    cdef vec quarters = nearest_integer(degrees * (1.0 / 90))
    cdef vec x = (degrees - 90.0 * quarters) * 0.017453292519943295, z = x * x, z2 = z * z
    cdef vec s = x + (x * z) * (
        (-0.16666666666666666 + z * 0.008333333333330946)
        + z2 * (-0.000198412698367542 + z * 2.7557316100283695e-06)
        + z2 * z2 * (-2.505113137221863e-08 + z * 1.5918095236696045e-10)
    )
    cdef vec c = 1.0 - (0.5 * z - z2 * (
        (0.041666666666666664 - z * 0.0013888888888887395)
        + z2 * (2.480158729876295e-05 - z * 2.7557317270310494e-07)
        + z2 * z2 * (2.0876145972632665e-09 - z * 1.1382611118883183e-11)
    ))
    quarters = quarters - 4.0 * nearest_integer(0.25 * quarters)  # from −2 to 2
    cdef vec along = 1.0 - vabs(quarters), across = quarters * (2.0 - vabs(quarters))
    cosine[0] = c * along - s * across
    return s * along + c * across


cdef inline vec angle_of(vec sine, vec cosine) noexcept nogil:
    """Return the angle of a unit vector with sine ≥ 0, by an arcsine within ±π/8."""
    cdef vec small = vmin(sine, vabs(cosine)), large = vmax(sine, vabs(cosine))
    cdef vec edge = splat(0.3826834323650898)
    cdef vec y = if_less(edge, small, (small - large) * 0.7071067811865476, small)
    cdef vec z = y * y, z2 = z * z, z4 = z2 * z2
    cdef vec angle = if_less(edge, small, splat(0.7853981633974483), splat(0)) + (y + (y * z) * (
        (0.16666666666666652 + z * 0.07500000000018317)
        + z2 * (0.04464285710201231 + z * 0.030381947966801274)
        + z4 * (
            (0.022372005397018994 + z * 0.01735659725843341)
            + z2 * (0.013907085577981284 + z * 0.012083787846908507)
            + z4 * (0.006872450189403568 + z * 0.01655225218869539)
        )
    ))
    angle = if_less(vabs(cosine), sine, 1.5707963267948966 - angle, angle)
    return if_less(cosine, splat(0), 3.141592653589793 - angle, angle)
