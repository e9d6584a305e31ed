# The losses E(t) of the residual t = d − r. Each is 0 at t = 0, and never falls as |t| grows.
# A loss is two functions: its facts, and its term. No other file tells one loss from another.

from libc.math cimport INFINITY, copysign, exp, expm1, fabs, log, sqrt

from gwcore.kernels.blocks cimport fetch_values
from gwcore.kernels.elementary cimport exp_tail, reduce_exponent, tame, vlog
from gwcore.kernels.types cimport (
    ABSOLUTE, BLOCK, CAUCHY, HAMMING, HUBER, LINEAR, LINEX, SQUARED, Block, Facts, Loss, Query,
    tiny_length,
)
from gwcore.kernels.vec cimport (
    if_less, largest, load, splat, store, vabs, vec, vmax, vmin, vsqrt, with_sign,
)

# E, E′, E″ and m, each times e^(−shift). The compiler drops whichever a caller does not read.
cdef struct Term:
    vec value
    vec slope
    vec stiffness
    vec least_curvature  # m: E(t + h) ≥ E + E′·h + m·h²/2 for all |h| ≤ ρ


cdef inline vec residual(const Block* b, Py_ssize_t i) noexcept nogil:
    return load(b.distance, i) - load(b.radius, i)


# Linex: E = (e^u − u − 1)/|a|, with u = a·t. Dividing by |a| keeps a² out of E″.

cdef inline Facts linex_facts(double a, double penalty) noexcept nogil:
    return Facts(convex=True, kinked=False, smooth=True, exponential=True, quadratic=False,
                 scaled=False, degree=1, tail=1, steepest=INFINITY if a > 0 else 1, outside=LINEX,
                 largest_miss=penalty + sqrt(2 * penalty / fabs(a)))


cdef inline void prepare_linex(
    Block* b, Py_ssize_t i, vec u, double shift, bint steep
) noexcept nogil:
    """Leave u = a·t and the parts of e^(u − shift) in b.spare: two short loops beat a long one."""
    cdef vec scale
    store(b.spare, i, u)
    store(b.spare + BLOCK, i, reduce_exponent(tame(u - shift) if steep else u, &scale))
    store(b.spare + 2 * BLOCK, i, scale)


cdef inline Term linex(const Block* b, Py_ssize_t i, double a, double one, vec rho) noexcept nogil:
    """`one` is e^(−shift)."""
    cdef Term term
    cdef vec u = load(b.spare, i), r = load(b.spare + BLOCK, i), z = fabs(a) * rho
    cdef vec scale = load(b.spare + 2 * BLOCK, i), tail = exp_tail(r)
    # For |u| ≤ ln(2)/2 and no shift, all but the tail cancels exactly.
    cdef vec excess = scale - one, growth = scale * tail + (scale * r + excess)
    term.value = (scale * tail + (excess + (scale * r - one * u))) * (1 / fabs(a))
    term.slope = growth * copysign(1, a)
    term.stiffness = growth * fabs(a) + one * fabs(a)
    # The best m is E″·2·(e^(−z) − 1 + z)/z², and e^(−z) ≥ (6 − 2z)/(6 + 4z + z²).
    term.least_curvature = term.stiffness * (splat(2) / (z + 1.0 + splat(3) / (z + 3.0)))
    return term


# Squared: E = t².

cdef inline Facts squared_facts(double penalty) noexcept nogil:
    return Facts(convex=True, kinked=False, smooth=True, exponential=False, quadratic=True,
                 scaled=False, degree=2, tail=2, steepest=INFINITY, outside=SQUARED,
                 largest_miss=sqrt(penalty))


cdef inline Term squared(vec t, double root_of_one) noexcept nogil:
    cdef vec stiffness = splat(2 * root_of_one * root_of_one)
    t = t * root_of_one
    return Term(t * t, t * (2 * root_of_one), stiffness, stiffness)


# Absolute: E = |t|, smoothed to √(t² + ε²) − ε.

cdef inline Facts absolute_facts(double penalty) noexcept nogil:
    return Facts(convex=True, kinked=True, smooth=True, exponential=False, quadratic=False,
                 scaled=False, degree=1, tail=1, steepest=1, outside=LINEAR, largest_miss=penalty)


cdef inline Term absolute(vec t, vec distance, double smoothing) noexcept nogil:
    cdef Term term
    cdef vec size, inverse
    if smoothing > 0:
        size = vsqrt(t * t + smoothing * smoothing)
        inverse = splat(1) / size
        term.value = size - smoothing
        term.slope = t * inverse
        term.stiffness = (smoothing * inverse) * (smoothing * inverse) * inverse
    else:
        term.value = vabs(t)
        # At t = 0 the slope is 0, except on the point itself, where t can only grow.
        term.slope = if_less(splat(0), vmax(term.value, tiny_length() - distance),
                             with_sign(splat(1), t), splat(0))
        term.stiffness = splat(0)
    term.least_curvature = splat(0)
    return term


# Huber: E = t² for |t| ≤ s, and 2·s·|t| − s² beyond.

cdef inline Facts huber_facts(double s, double penalty) noexcept nogil:
    return Facts(convex=True, kinked=False, smooth=True, exponential=False, quadratic=False,
                 scaled=True, degree=2, tail=1, steepest=2 * s, outside=HUBER,
                 largest_miss=sqrt(penalty) if penalty <= s * s else 0.5 * (penalty / s + s))


cdef inline Term huber(vec t, double s, vec rho) noexcept nogil:
    cdef vec size = vabs(t), inner = vmin(size, splat(s))
    # A step h that leaves ±s by e has the remainder h² − e².
    cdef vec inside = vmin((s - inner) / vmax(rho, splat(tiny_length())), splat(1))
    return Term(inner * (2.0 * size - inner), with_sign(2.0 * inner, t),
                if_less(splat(s), size, splat(0), splat(2)), 2.0 * inside * (2.0 - inside))


# Cauchy: E = s²·ln(1 + y²), with y = t/s.

cdef inline Facts cauchy_facts(double s, double penalty) noexcept nogil:
    return Facts(convex=False, kinked=False, smooth=True, exponential=False, quadratic=False,
                 scaled=True, degree=2, tail=0, steepest=s, outside=CAUCHY,
                 largest_miss=s * sqrt(expm1(penalty / (s * s))))


cdef inline vec least_cauchy_stiffness(vec y, vec reach) noexcept nogil:
    """Return the least E″ within `reach` of y ≥ 0. It falls as far as y = √3, and then rises."""
    y = vmin(vmax(splat(1.7320508075688772), y - reach), y + reach)
    cdef vec share = splat(1) / (1.0 + y * y)
    return 2.0 * share * (2.0 * share - 1.0)


cdef inline Term cauchy(vec t, double s, vec rho) noexcept nogil:
    cdef Term term
    cdef vec y = vabs(t) * (1 / s), huge = splat(1e100), tamed = vmin(y, huge)
    cdef vec square = tamed * tamed, rounded = 1.0 + square, share = splat(1) / (1.0 + y * y)
    cdef vec logarithm = vlog(if_less(y, huge, rounded, y))
    # The second part puts back what adding 1 rounded away.
    term.value = (s * s) * if_less(y, huge, logarithm + (square - (rounded - 1.0)) * share,
                                   2.0 * logarithm)
    term.slope = 2.0 * t * share
    term.stiffness = 2.0 * share * (2.0 * share - 1.0)
    # Taylor's remainder is a mean of E″, with 3/4 of its weight on the nearer half of the step.
    term.least_curvature = (0.75 * least_cauchy_stiffness(y, rho * (0.5 / s))
                            + 0.25 * least_cauchy_stiffness(y, rho * (1 / s)))
    return term


# Hamming: E = 0 for |t| ≤ s, and 1 beyond. It has no slopes, and gwcore.worst searches it.

cdef inline Facts hamming_facts(double s, double penalty) noexcept nogil:
    return Facts(convex=False, kinked=False, smooth=False, exponential=False, quadratic=False,
                 scaled=True, degree=0, tail=0, steepest=INFINITY, outside=HAMMING,
                 largest_miss=s if penalty < 1 else INFINITY)


cdef inline Term hamming(vec t, double s) noexcept nogil:
    return Term(if_less(splat(s), vabs(t), splat(1), splat(0)), splat(0), splat(0),
                splat(-INFINITY))


# The table.

cdef inline Facts facts_at(Loss loss, double a, double scale, double penalty) noexcept nogil:
    if loss == LINEX:
        return linex_facts(a, penalty)
    if loss == SQUARED:
        return squared_facts(penalty)
    if loss == HUBER:
        return huber_facts(scale, penalty)
    if loss == CAUCHY:
        return cauchy_facts(scale, penalty)
    if loss == HAMMING:
        return hamming_facts(scale, penalty)
    return absolute_facts(penalty)


cdef inline Term term_within(
    const Block* b, Py_ssize_t i, const Query* query, Loss loss, double one, double root_of_one,
    vec rho,
) noexcept nogil:
    if loss == LINEX:
        return linex(b, i, query.a, one, rho)
    if loss == SQUARED:
        return squared(residual(b, i), root_of_one)
    if loss == HUBER:
        return huber(residual(b, i), query.scale, rho)
    if loss == CAUCHY:
        return cauchy(residual(b, i), query.scale, rho)
    if loss == HAMMING:
        return hamming(residual(b, i), query.scale)
    if loss == LINEAR:
        return Term(residual(b, i), splat(1), splat(0), splat(0))
    return absolute(residual(b, i), load(b.distance, i), query.smoothing)


cdef inline Facts facts_of(Loss loss) noexcept nogil:
    """Return the facts that depend on no parameter. For a constant loss, they are constants."""
    return facts_at(loss, 1, 1, 0)


cdef inline Term term_of(
    const Block* b, Py_ssize_t i, const Query* query, Loss loss, double one, double root_of_one
) noexcept nogil:
    return term_within(b, i, query, loss, one, root_of_one, splat(0))


cdef inline Term lone_term(
    const Query* query, Loss loss, vec t, double shift, vec rho
) noexcept nogil:
    """Return the term of residuals that belong to no block. A kink at 0 gets the slope 0."""
    cdef double[3 * BLOCK] spare
    cdef double one = 1 if shift == 0 else exp(-shift)
    cdef vec radius = if_less(splat(0), vabs(t), splat(0), splat(1)), distance = t + radius
    cdef Block b
    b.spare, b.distance, b.radius = spare, <double*>&distance, <double*>&radius
    if facts_of(loss).exponential:
        prepare_linex(&b, 0, query.a * t, shift, True)
    return term_within(&b, 0, query, loss, one, 1 if shift == 0 else exp(-shift / 2), rho)


# Applying a loss to a block.

cdef inline bint is_steep(const Query* query) noexcept nogil:
    return not fabs(query.a) * query.reach < 150


cdef inline double needed_shift(const Block* b, const Query* query, double shift) noexcept nogil:
    """Return a shift, `shift` or larger, under which this block cannot overflow."""
    cdef vec most = splat(-INFINITY)
    cdef Py_ssize_t i
    if query.reach > 1e100 and facts_of(query.loss).quadratic:
        return 2 * log(query.reach)
    if not (is_steep(query) and facts_of(query.loss).exponential):
        return shift
    for i in range(b.vectors):
        most = vmax(most, query.a * residual(b, i))
    # The largest term is left near e^100, so that it still dominates under a tiny weight.
    return largest(most) - 100 if largest(most) > shift + 150 else shift


cdef inline vec penalise(
    Block* b, const Query* query, Loss loss, double shift, bint derivatives
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double one = 1, root_of_one = 1
    cdef vec summed = splat(0), weight
    cdef Term term
    if shift > 0:
        one, root_of_one = exp(-shift), exp(-shift / 2)
    for i in range(b.vectors if facts_of(loss).exponential else 0):
        prepare_linex(b, i, query.a * residual(b, i), shift, True)
    for i in range(b.vectors):
        fetch_values(b, i)
        term, weight = term_of(b, i, query, loss, one, root_of_one), load(b.weight, i)
        summed = summed + weight * term.value
        if derivatives:
            store(b.penalty, i, weight * term.value)
            store(b.slope, i, weight * term.slope)
            store(b.stiffness, i, weight * term.stiffness)
    return summed


cdef inline vec apply_loss(
    Block* b, const Query* query, double shift, bint derivatives
) noexcept nogil:
    """Return Σ w·E by lane. Naming a loss gives it a loop of its own; the others share the last."""
    if query.loss == LINEX:
        return penalise(b, query, LINEX, shift, derivatives)
    if query.loss == SQUARED:
        return penalise(b, query, SQUARED, shift, derivatives)
    if query.loss == LINEAR:
        return penalise(b, query, LINEAR, shift, derivatives)
    if query.loss == ABSOLUTE:
        return penalise(b, query, ABSOLUTE, shift, derivatives)
    return penalise(b, query, query.loss, shift, derivatives)
