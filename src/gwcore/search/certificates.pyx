"""Lower bounds over the whole region, from convexity."""

from libc.math cimport INFINITY, exp, fabs

from gwcore.instance cimport is_convex, largest_miss
from gwcore.kernels.types cimport GRADIENT, Sums
from gwcore.local.driver cimport descend
from gwcore.local.kinks cimport has_kinks
from gwcore.local.large cimport Focus, can_focus, enter_focus, is_large, leave_focus
from gwcore.local.state cimport Descent, out_of_iterations, smooth
from gwcore.objective cimport Sample, evaluate, typical_spacing
from gwcore.search.minima cimport adopt
from gwcore.search.state cimport allowance, level_of, round_down
from gwcore.status cimport INTERRUPTED, SOLVED, STOPPED, Status
from gwcore.vectors cimport clamp, copy, fill, max_norm


cdef void shrink_region(Search* s) noexcept nogil:
    """By Jensen's inequality, F(x) ≥ W·E(‖x − centroid‖ − mean radius) where that is > 0."""
    cdef const double* centroid = s.instance.centroid
    cdef double reach = largest_miss(s.instance, exp(s.tie_level) / s.instance.total_weight)
    cdef Py_ssize_t k
    reach = 1.001 * (reach + max(0.0, s.instance.mean_radius))
    reach += 4 * s.rounding * (max_norm(centroid, s.d) + s.d * s.instance.length
                               + max(0.0, -s.instance.least_radius))
    for k in range(s.d):
        s.low[k] = clamp(centroid[k] - reach, s.low[k], s.best.x[k])
        s.high[k] = clamp(centroid[k] + reach, s.best.x[k], s.high[k])
        s.low[k] = clamp(s.low[k], s.instance.low[k], s.instance.high[k])
        s.high[k] = clamp(s.high[k], s.instance.low[k], s.instance.high[k])


cdef double tangent_bound(const Search* s, const Sample* at, double smoothing) noexcept nogil:
    """F(y) ≥ F + ∇F·(y − x) − 2·push·‖y − x‖, less Σq times the most that smoothing adds to d."""
    cdef const Sums* sums = &at.sums
    cdef double bound = sums.value - sums.pull * smoothing * (s.d + 1), reach = 0, down, up
    cdef Py_ssize_t k
    for k in range(s.d):
        down, up = s.low[k] - at.x[k], s.high[k] - at.x[k]
        bound += min(sums.gradient[k] * down, sums.gradient[k] * up)
        reach += max(fabs(down), fabs(up))
    bound -= 2 * sums.push * reach + allowance(s, sums, reach)
    return round_down(level_of(bound, sums.shift))


cdef inline bint raise_lower_bound(Search* s, double level) noexcept nogil:
    s.lower_bound = max(s.lower_bound, level)
    return s.lower_bound >= s.settled_level


cdef bint prove_convex(Search* s) noexcept nogil:
    """Take the tangent at a tighter minimum: of F, or of a smoothed F where the kinks hide one."""
    cdef Descent* descent = s.descent
    cdef double tol = descent.tol, roughness = descent.roughness, smoothing = 0
    cdef double first = 0.3 * s.gap * s.best.sums.value / (s.best.sums.pull * (s.d + 1))
    cdef bint proved = False
    cdef Status status
    cdef int attempt
    if s.instance.sharpness != 0:  # any more, and the smoothing would change the loss
        first = min(first, 0.5 / s.instance.sharpness)
    descent.tol, descent.roughness = 0, 0
    for attempt in range(1 if has_kinks(s.instance) else 0, 4):
        if out_of_iterations(descent) or attempt > 0 and not first > 0:
            break
        smoothing = 0 if attempt == 0 else first if attempt == 1 else 0.1 * smoothing
        copy(descent.current.x, s.best.x, s.d)
        smooth(descent, smoothing)
        status = descend(descent, max(10 * smoothing, 1e-6 * s.instance.length))
        if status in (STOPPED, INTERRUPTED):
            s.ending = status
            break
        proved = raise_lower_bound(s, tangent_bound(s, descent.current, smoothing))
        if proved:
            break
    descent.tol, descent.roughness = tol, roughness
    smooth(descent, 0)
    return proved


cdef bint prove_convex_in_focus(Search* s) noexcept nogil:
    """Without its matrix, the quadratic of the points left out is their tangent: a bound too."""
    cdef Focus focus
    cdef double half = max(1e-5, 30.0 / s.instance.data.n) * typical_spacing(s.objective)
    if not enter_focus(s.descent, &focus, s.best.x, half):
        return False
    fill(&focus.folded.taylor.matrix[0][0], 0, 9)
    cdef bint proved = prove_convex(s)
    leave_focus(s.descent, &focus)
    return proved


cdef bint tangent_suffices(Search* s, const Sample* at) noexcept nogil:
    """Raise the bound by this pass. Return whether that proves the incumbent, and bars a tie."""
    cdef double bound = tangent_bound(s, at, 0)
    # The part of F from t > 0 is convex; without kinks, and if it is all that counts, strictly so.
    return raise_lower_bound(s, bound) and (
        is_convex(s.instance) or bound > -INFINITY and s.descent.ended_smooth
    )


cdef bint prove_by_tangent(Search* s) noexcept nogil:
    """Return whether the incumbent is proved optimal, with no separate minimum that ties."""
    cdef bint convex = is_convex(s.instance)
    if is_large(s.descent) and can_focus(s.instance):  # its gradient is then only Taylor's
        return convex and (prove_convex_in_focus(s) or s.ending == SOLVED and prove_convex(s))
    if s.descent.extrapolated:  # likewise; a pass is worth it only if the bound looks like closing
        if not (convex or tangent_bound(s, &s.best, 0) >= s.settled_level):
            return False
        if tangent_suffices(s, s.descent.previous):
            return True
        copy(s.sample.x, s.best.x, s.d)
        evaluate(s.objective, &s.sample, GRADIENT)
        adopt(s, &s.sample, s.best_status)
    return tangent_suffices(s, &s.best) or convex and prove_convex(s)
