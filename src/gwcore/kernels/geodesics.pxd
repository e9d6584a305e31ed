# Geodesics on WGS84 from x to a block of points. Lengths are in equatorial radii.
#
# At its reduced latitude β, a place lies on Bessel's auxiliary sphere, where a geodesic is a great
# circle. Along an arc σ of it, with z = sin²β and α₀ the azimuth at the equator (Karney 2013):
#     length = (1 − f)·∫ √(1 + e′²·z) dσ,
#     twist = f·sin α₀·∫ (2 − f)/(1 + (1 − f)·√(1 + e′²·z)) dσ,
# where the twist is how much more longitude the arc spans than the geodesic. Both integrands are
# Chebyshev fits in z, made with mpmath. What must be solved for is the twist.

from gwcore.kernels.elementary cimport angle_of, sine_of_degrees
from gwcore.kernels.types cimport BLOCK, Block, tiny_length
from gwcore.kernels.vec cimport (
    if_less, largest, load, splat, store, vabs, vec, vmax, vmin, vsqrt, with_sign,
)
from gwcore.wgs84 cimport flattening, second_eccentricity_squared

# A place on the auxiliary sphere.
cdef struct Site:
    vec sine  # of β
    vec cosine
    vec lon_sine
    vec lon_cosine

# A point less x, in the frame of x's meridian. Differences keep short lines smooth in x.
cdef struct Chord:
    vec outward  # from the axis
    vec east
    vec up  # along the axis

# A great circle from x.
cdef struct Arc:
    vec north  # sin σ·cos α, for the azimuth α at x
    vec east  # sin σ·sin α
    vec cosine  # of σ
    vec sine
    vec inverse  # of the sine
    vec angle

cdef struct Geodesic:
    vec length
    vec twist
    vec north  # cos α
    vec east
    vec bend  # M₁₂/m₁₂: the second derivative of the length across the line


cdef inline Site site_of(vec lat, vec lon) noexcept nogil:
    cdef Site site
    cdef vec cosine, sine = sine_of_degrees(lat, &cosine) * (1 - flattening())
    cdef vec size = vsqrt(sine * sine + cosine * cosine)
    site.sine, site.cosine = sine / size, cosine / size
    site.lon_sine = sine_of_degrees(lon, &site.lon_cosine)
    return site


cdef inline Chord chord_to(
    const Block* b, Py_ssize_t i, const Site* x, const vec* position
) noexcept nogil:
    cdef vec first = load(b.coordinates + 2 * b.stride, i) - position[0]
    cdef vec second = load(b.coordinates + 3 * b.stride, i) - position[1]
    return Chord(first * x.lon_cosine + second * x.lon_sine,
                 second * x.lon_cosine - first * x.lon_sine,
                 load(b.coordinates + 4 * b.stride, i) - position[2])


cdef inline vec cosine_of(const Site* x, Chord chord) noexcept nogil:
    return 1.0 + (x.cosine * chord.outward + x.sine * chord.up)


cdef inline vec guess_twist(const Site* x, Chord chord) noexcept nogil:
    """Return one Newton step from no twist, with a Padé form for σ/sin σ."""
    cdef vec versine = 1.0 - cosine_of(x, chord), side = x.cosine * chord.east
    cdef vec stretch = flattening() * (15.0 - versine) / (15.0 - 6.0 * versine)
    return side * stretch * (
        1.0 + x.cosine * (x.cosine + chord.outward) * stretch
        + flattening() * (side * side * (1.0 / 3) - 0.5 * x.sine * (x.sine + chord.up))
    )


cdef inline Chord twisted(const Site* x, Chord chord, vec twist) noexcept nogil:
    """Turn the point about the axis. No twist is above π·f."""
    cdef vec square = twist * twist, outward = x.cosine + chord.outward
    cdef vec sine = twist + (twist * square) * (square * (1.0 / 120) - 1.0 / 6)
    cdef vec versine = square * (0.5 + square * (square * (1.0 / 720) - 1.0 / 24))
    return Chord(chord.outward - (outward * versine + chord.east * sine),
                 chord.east + (outward * sine - chord.east * versine), chord.up)


cdef inline Arc arc_of(vec north, vec east, vec cosine) noexcept nogil:
    cdef vec sine = vsqrt(north * north + east * east)
    return Arc(north, east, cosine, sine, splat(1) / vmax(sine, splat(tiny_length())),
               angle_of(sine, cosine))


cdef inline Arc arc_along(const Site* x, Chord chord) noexcept nogil:
    return arc_of(x.cosine * chord.up - x.sine * chord.outward, chord.east, cosine_of(x, chord))


cdef inline Geodesic follow(const Site* x, Arc arc) noexcept nogil:
    """With y = sin β and K = cos²α₀, the moments Zₙ = ∫ zⁿ dσ obey

    2n·Zₙ = (2n − 1)·K·Zₙ₋₁ − [y²ⁿ⁻¹·y′].
    """
    cdef Geodesic g
    cdef vec[6] moments
    cdef int n
    g.north, g.east = arc.north * arc.inverse, arc.east * arc.inverse
    cdef vec y1 = x.sine, rate1 = x.cosine * g.north
    cdef vec y2 = y1 * arc.cosine + rate1 * arc.sine, rate2 = rate1 * arc.cosine - y1 * arc.sine
    cdef vec z1 = y1 * y1, z2 = y2 * y2, peak = z1 + rate1 * rate1
    cdef vec start = y1 * rate1, end = y2 * rate2
    moments[0] = arc.angle
    for n in range(1, 6):
        moments[n] = (1 - 0.5 / n) * peak * moments[n - 1] + (0.5 / n) * (start - end)
        start, end = start * z1, end * z2
    g.length = 0.9966471893352525 * moments[0] + (
        (0.0033584502428618836 * moments[1] - 5.6585661169428525e-06 * moments[2])
        + (1.906794065507299e-08 * moments[3] - 8.031133655567425e-11 * moments[4]
           + 3.7322151932225163e-13 * moments[5])
    )
    g.twist = (x.cosine * g.east) * (
        (0.003352810664747477 * moments[0] - 5.6395781142854605e-06 * moments[1])
        + (1.898800177745835e-08 * moments[2] - 7.993659018943308e-11 * moments[3]
           + 3.722832948428303e-13 * moments[4])
    )
    # Karney's (38) and (39), times K, to order e′⁴. Only Newton's steps rest on this.
    cdef double e = second_eccentricity_squared()
    cdef vec speed = 1.0 + z1 * (0.5 * e - z1 * (0.125 * e * e))
    cdef vec excess = (y2 * (z2 - z1) * (0.5 * e - (z1 + z2) * (0.125 * e * e))
                       - rate2 * (e * moments[1] - (0.5 * e * e) * moments[2]))
    peak = vmax(peak, splat(1e-30))
    cdef vec reduced = (speed * (1 - flattening())) * (speed * arc.sine * peak + rate1 * excess)
    g.bend = (speed * arc.cosine * peak + y1 * excess) / vmax(reduced, peak * tiny_length())
    return g


cdef inline bint correct(
    const Site* x, Chord chord, Arc arc, vec untwisted, Geodesic* g, vec* twist
) noexcept nogil:
    """Take a Newton step in the twist, and carry g along. Return whether that was close enough.

    The length changes by sin α₀ for each radian of longitude, so its error is of third order.
    Lanes whose `untwisted` cosine is nearly antipodal are left to bisection.
    """
    cdef vec outward = x.cosine + chord.outward, stretch = arc.angle * arc.inverse
    cdef vec clairaut = x.cosine * g.east, miss = g.twist - twist[0]
    cdef vec step = miss / (1.0 - flattening() * (
        x.cosine * outward * stretch + clairaut * clairaut * (1.0 - stretch * arc.cosine)
    ))
    cdef vec east = outward * step, north = x.sine * arc.east * step
    cdef vec turn = (east * g.north - north * g.east) * arc.inverse, kept = 1.0 - 0.5 * turn * turn
    g.length = g.length + miss * (clairaut + 0.5 * x.cosine * g.north * turn)
    g.north, g.east = g.north * kept - g.east * turn, g.east * kept + g.north * turn
    twist[0] = twist[0] + step
    cdef vec near = 1.0 + arc.cosine  # the tolerance keeps the error below 2 nm
    return largest(if_less(untwisted, splat(antipodal_cosine()), splat(0), (
        vabs(east) + vabs(north) - arc.sine * (2e-8 + 1.5e-7 * near * near * near)
    ))) <= 1e-17


cdef inline double antipodal_cosine() noexcept nogil:
    """Beyond this, 400 km from the antipode, Newton's method for the twist is not safe."""
    return -0.998


cdef inline bint is_antipodal(vec cosine) noexcept nogil:
    return -largest(-cosine) < antipodal_cosine()


cdef inline Geodesic nearly_antipodal(
    const Site* x, Chord chord, double smoothing, vec* ridge_bend
) noexcept nogil:
    """Bisect for η, the longitude by which the arc falls short of half a turn.

    Two geodesics tie along a stretch of the antipode's parallel, so the length has a ridge there.
    Keeping the arc's northward part from 0 rounds it. ridge_bend is what that adds northwards.
    """
    cdef vec outward = x.cosine + chord.outward, y2 = x.sine + chord.up
    cdef vec radius = vsqrt(outward * outward + chord.east * chord.east)
    cdef vec inverse = splat(1) / vmax(radius, splat(tiny_length()))
    cdef vec most = angle_of(vabs(chord.east) * inverse, -outward * inverse)
    cdef vec low = vmax(most - 0.0106 * x.cosine, splat(1e-40)), high = vmax(most, low)
    cdef vec eta, half_sine, half_cosine, versine, north, rounded, miss
    cdef double width = max(smoothing, 1e-18)
    cdef Arc arc
    cdef Geodesic g
    cdef int _step
    for _step in range(42):
        eta = vsqrt(low * high)
        half_sine = sine_of_degrees(eta * 28.64788975654116, &half_cosine)
        versine = 2.0 * radius * half_sine * half_sine
        north = (x.cosine * y2 + x.sine * radius) - x.sine * versine
        rounded = with_sign(vsqrt(north * north + width * width), north)
        arc = arc_of(rounded, 2.0 * radius * half_sine * half_cosine,
                     x.sine * y2 - x.cosine * (radius - versine))
        g = follow(x, arc)
        miss = g.twist - (most - eta)
        low, high = if_less(miss, splat(0), eta, low), if_less(miss, splat(0), high, eta)
    cdef vec share = north / rounded
    g.length = g.length + miss * x.cosine * g.east
    g.north, g.east = g.north * share, with_sign(g.east, chord.east)
    ridge_bend[0] = (share * share - 1.0) * (g.bend + arc.inverse)
    return g


cdef inline void store_geodesic(
    Block* b, Py_ssize_t i, Geodesic g, vec ridge_bend, double equator
) noexcept nogil:
    cdef vec bend = g.bend * (1 / equator)
    store(b.distance, i, vmax(g.length, splat(0)) * equator)
    store(b.direction, i, -g.north)
    store(b.direction + BLOCK, i, -g.east)
    store(b.cross, i, bend)
    store(b.bend, i, bend + ridge_bend * (1 / equator))
    store(b.bend + BLOCK, i, bend)


cdef inline void replace_where(
    Block* b, Py_ssize_t i, vec cosine, Geodesic far, vec ridge_bend, double equator
) noexcept nogil:
    """Store `far` in the lanes that are nearly antipodal."""
    cdef vec limit = splat(antipodal_cosine())
    far.length = if_less(cosine, limit, far.length, load(b.distance, i) * (1 / equator))
    far.north = if_less(cosine, limit, far.north, -load(b.direction, i))
    far.east = if_less(cosine, limit, far.east, -load(b.direction + BLOCK, i))
    far.bend = if_less(cosine, limit, far.bend, load(b.cross, i) * equator)
    store_geodesic(b, i, far, if_less(cosine, limit, ridge_bend, splat(0)), equator)


cdef inline void smooth_cones(Block* b, double smoothing) noexcept nogil:
    """Replace d by D = √(d² + 2·ε²), as in the plane. Then ∇²D = (d·∇²d + u·uᵀ − ∇D·∇Dᵀ)/D."""
    cdef Py_ssize_t i, k
    cdef vec distance, smoothed, inverse, shortfall, ridge
    for i in range(b.vectors):
        distance = load(b.distance, i)
        smoothed = vsqrt(distance * distance + 2 * smoothing * smoothing)
        inverse = splat(1) / smoothed
        # (1/d − bend)/d, which is about 1/(3·R²) but drowns in rounding on a short line
        shortfall = if_less(distance, splat(1e-3 * smoothing), splat(0),
                            (1.0 - distance * load(b.cross, i)) / (distance * distance))
        ridge = (load(b.bend, i) - load(b.cross, i)) * distance * inverse
        store(b.distance, i, smoothed)
        for k in range(2):
            store(b.direction + k * BLOCK, i, load(b.direction + k * BLOCK, i) * distance * inverse)
        store(b.bend + BLOCK, i, (1.0 - shortfall * distance * distance) * inverse)
        store(b.bend, i, load(b.bend + BLOCK, i) + ridge)
        store(b.cross, i, inverse - shortfall * smoothed)


cdef inline Chord staged_chord(const Block* b, Py_ssize_t i, const vec* position) noexcept nogil:
    return Chord(load(b.spare + BLOCK, i), load(b.spare + 2 * BLOCK, i),
                 load(b.coordinates + 4 * b.stride, i) - position[2])


cdef inline void measure_geodesics(
    Block* b, const Site* x, const vec* position, double equator, double smoothing
) noexcept nogil:
    """Short loops overlap their iterations better than a long one, so the stages are apart."""
    cdef Py_ssize_t i
    cdef vec twist, ridge_bend, lowest = splat(1)
    cdef Chord chord
    cdef Arc arc
    cdef Geodesic g, far
    cdef int _round
    b.bend, b.bend_stride = b.direction + 2 * BLOCK, BLOCK
    for i in range(b.vectors):
        chord = chord_to(b, i, x, position)
        twist, lowest = guess_twist(x, chord), vmin(lowest, cosine_of(x, chord))
        store(b.bend + BLOCK, i, cosine_of(x, chord))
        store(b.spare, i, twist)
        store(b.spare + BLOCK, i, twisted(x, chord, twist).outward)
        store(b.spare + 2 * BLOCK, i, twisted(x, chord, twist).east)
    for i in range(b.vectors):
        arc = arc_along(x, staged_chord(b, i, position))
        store(b.distance, i, arc.angle)
        store(b.cross, i, arc.inverse)
        store(b.bend, i, arc.sine)
    for i in range(b.vectors):
        twist, chord = load(b.spare, i), staged_chord(b, i, position)
        arc = arc_along(x, chord)
        arc.angle, arc.inverse, arc.sine = load(b.distance, i), load(b.cross, i), load(b.bend, i)
        for _round in range(8):
            g = follow(x, arc)
            if correct(x, chord, arc, load(b.bend + BLOCK, i), &g, &twist):
                break
            chord = twisted(x, chord_to(b, i, x, position), twist)
            arc = arc_along(x, chord)
        store_geodesic(b, i, g, splat(0), equator)
    for i in range(b.vectors if is_antipodal(lowest) else 0):
        chord = chord_to(b, i, x, position)
        if is_antipodal(cosine_of(x, chord)):
            far = nearly_antipodal(x, chord, min(smoothing / equator, 1e-4), &ridge_bend)
            replace_where(b, i, cosine_of(x, chord), far, ridge_bend, equator)
    if smoothing > 0:
        smooth_cones(b, smoothing)


cdef inline vec least_bend(vec distance, vec rho, double polar) noexcept nogil:
    """Return k such that d(y) ≥ d + u·δ + k·|δ⊥|²/2, where y lies |δ| ≤ ρ along a geodesic from x.

    That needs d + ρ < π·b and ρ ≤ π·b/2, for the polar radius b. From above, any bound that holds
    in the plane holds here, since the curvature is positive (Toponogov).

    The curvature is at most 1/b², so d(y) is at least what the same hinge gives on a sphere of
    radius b = 1. Let c = cot(d + ρ). If c ≥ 0, the law of cosines gives k = c, because
    cos(d + u·δ) − cos d(y) ≥ cos(d + ρ)·|δ⊥|²/2. Otherwise, by the law of sines, the second
    derivative along the way is at least c·(sin d/sin(d + ρ))²·|δ⊥|², and that ratio is at most
    1 + ρ·|c|. With h = π/2 − d − ρ, tan h = h·(π²/4 − κ·h²)/(π²/4 − h²) for a κ from 0.177 to 0.19.
    """
    cdef vec angle = vmax((distance + rho) * (1 / polar), splat(tiny_length()))
    cdef vec h = 1.5707963267948966 - angle
    cdef vec kappa = if_less(h, splat(0), splat(0.177), splat(0.1895))
    cdef vec c = h * (2.4674011002723395 - kappa * h * h) / (
        angle * vmax(3.141592653589793 - angle, splat(1e-30))
    )
    cdef vec ratio = 1.0 - vmin(c, splat(0)) * rho * (1 / polar)
    return c * ratio * ratio * (1 / polar)
