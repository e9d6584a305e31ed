"""A line search for the strong Wolfe conditions, which imply the paper's (11) and (12)."""

from libc.math cimport INFINITY, fabs, sqrt

from gwcore.ellipsoid cimport travel
from gwcore.local.state cimport merit, merit_noise, merit_slope, swap
from gwcore.objective cimport evaluate
from gwcore.spaces cimport advance, on_globe, room
from gwcore.vectors cimport clamp, dot, max_distance, max_norm

cdef enum:
    MOST_TRIALS = 30

# The merit and its slope, a step along the line.
cdef struct Trial:
    double step
    double level
    double slope


cdef inline double longest_step(const Descent* s) noexcept nogil:
    cdef double size = 2 * s.instance.length, longest, bound
    cdef Py_ssize_t k
    if on_globe(s.instance):
        size = min(size, 1.5 * s.instance.data.equator)
    longest = size / max_norm(s.direction, s.d)
    for k in range(0 if s.instance.bounds == NULL else s.d):
        longest = min(longest, room(s.instance, s.current.x, s.direction, k, &bound))
    return longest


cdef inline const double* place_trial(Descent* s, double step) noexcept nogil:
    """Return the direction as it arrives there."""
    cdef Py_ssize_t k
    cdef double bound
    if on_globe(s.instance):
        travel(s.instance, s.trial.x, s.current.x, s.direction, step, s.work)
    else:
        advance(s.instance, s.trial.x, s.current.x, s.direction, step)
    for k in range(0 if s.instance.bounds == NULL else s.d):
        # Land on the bound itself, not a rounding error short of it.
        if step >= room(s.instance, s.current.x, s.direction, k, &bound):
            s.trial.x[k] = bound
    return s.work if on_globe(s.instance) else s.direction


cdef double interpolate(Trial low, Trial high, double noise) noexcept nogil:
    """Return where in the bracket, from 0 to 1, the minimum seems to be."""
    cdef double width = high.step - low.step, rise = high.level - low.level
    cdef double first = low.slope * width, last = high.slope * width
    if last > 0 and fabs(rise) + last - first < 100 * noise:  # only the slopes mean anything
        return clamp(first / (first - last), 1e-3, 0.999)
    # The end tangents of a parabola cross at 1/2. Far from there, they point at a kink.
    cdef double crossing = (last - rise) / (last - first)
    if last > 0 and (0 <= crossing < 0.2 or 0.8 < crossing <= 1):
        return clamp(crossing, 1e-4, 0.9999)
    cdef double bend = first + last - 3 * rise, root = sqrt(bend * bend - first * last)
    cdef double cubic = 1 - (last + root - bend) / (last - first + 2 * root)
    return clamp(cubic, 0.01, 0.99) if 0 <= cubic <= 1 else 0.5


cdef inline double extrapolate(Trial before, Trial low) noexcept nogil:
    if not low.slope > before.slope:
        return 6 * low.step
    return clamp(low.step - low.slope * (low.step - before.step) / (low.slope - before.slope),
                 1.1 * low.step, 6 * low.step)


cdef Move search_line(Descent* s, double step, double curvature, Wanted wanted) noexcept nogil:
    """Move s.current along s.direction, leaving the old point in s.previous."""
    cdef Move move = Move(0, False, False)
    cdef Trial start, low, high, before, trial
    cdef double last_width = INFINITY, best = INFINITY, noise
    cdef double longest = longest_step(s)
    cdef const double* heading
    cdef Py_ssize_t attempt
    cdef bint decreased
    start = Trial(0, merit(s, &s.current.sums),
                  merit_slope(s, &s.current.sums) * dot(s.gradient, s.direction, s.d))
    if not start.slope < 0:
        return move
    noise = merit_noise(s, &s.current.sums, start.level)
    low, high, step = start, Trial(INFINITY, 0, 0), min(step, longest)

    for attempt in range(MOST_TRIALS):
        heading = place_trial(s, step)
        if s.objective.halted or max_distance(s.trial.x, s.current.x, s.d) == 0:
            break
        evaluate(s.objective, s.trial, wanted)
        trial = Trial(step, merit(s, &s.trial.sums),
                      merit_slope(s, &s.trial.sums) * dot(s.trial.sums.gradient, heading, s.d))
        # Near the minimum the decrease drowns in rounding, and the slope has to decide.
        decreased = trial.level <= noise + min(
            low.level, start.level + s.options.sufficient_decrease * step * start.slope
        )
        move.wolfe = decreased and (fabs(trial.slope) <= -curvature * start.slope
                                    or trial.slope < 0 and step == longest)
        if move.wolfe or decreased and trial.level < min(best, start.level - noise):
            swap(&s.trial, &s.previous)
            move.step, best = step, trial.level
        if move.wolfe:
            break
        if decreased and trial.slope < 0:
            before, low = low, trial
        else:
            high, move.shortened = trial, True
        if not move.shortened:
            step = min(extrapolate(before, low), longest)
        elif high.step - low.step <= 1e-13 * high.step:
            break
        elif attempt % 3 == 2 and high.step - low.step > 0.5 * last_width:
            step = 0.5 * (low.step + high.step)
        else:
            step = low.step + (high.step - low.step) * interpolate(low, high, noise)
        if attempt % 3 == 0:
            last_width = high.step - low.step
    if move.step > 0:
        swap(&s.current, &s.previous)
    return move
