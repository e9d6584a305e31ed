# A box of the plane's search, with what every bound needs to know of it.

from libc.math cimport INFINITY, exp, log, sqrt

from gwcore.kernels.regions cimport BULK, DROP, TILT, Region, least_floor, region_of
from gwcore.kernels.types cimport Sums
from gwcore.quadratic cimport Quadratic, read_quadratic
from gwcore.search.quadratics cimport allow_for_rounding, lowest_in_box, trim_box
from gwcore.search.state cimport Box, Search, level_of, round_down
from gwcore.vectors cimport copy, fill, p_norm

# The box over all coordinates, for d ≤ 3.
cdef struct Extent:
    double[3] low
    double[3] high
    double[3] centre
    Region region  # the steps from the centre


cdef inline void place_centre(const Search* s, const Box* box, double* x) noexcept nogil:
    cdef Py_ssize_t i
    copy(x, s.instance.low, s.d)
    for i in range(s.free_count):
        x[s.free[i]] = 0.5 * (box.low[i] + box.high[i])


cdef inline double length_of(const double* v) noexcept nogil:
    return sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]) * (1 + 1e-15)


cdef inline double distance_between(const double* x, const double* y) noexcept nogil:
    cdef double[3] apart = [x[0] - y[0], x[1] - y[1], x[2] - y[2]]
    return length_of(apart)


cdef inline void measure_extent(const Search* s, Extent* e) noexcept nogil:
    """Fill in the rest from low and high."""
    cdef double[3] half
    cdef int k
    for k in range(3):
        e.centre[k] = 0.5 * (e.low[k] + e.high[k])
        half[k] = max(e.high[k] - e.centre[k], e.centre[k] - e.low[k]) * (1 + 1e-15)
    cdef double ball = max(length_of(half), 2 * least_floor())
    e.region = region_of(ball, max(half[0], half[1], half[2]), ball, 0.5 * ball)
    if s.instance.p != 2:
        e.region.sway = max(p_norm(half, 3, s.instance.p) * (1 + 1e-14), 2 * least_floor())


cdef inline void open_extent(const Search* s, const Box* box, Extent* e) noexcept nogil:
    cdef Py_ssize_t i
    fill(e.low, 0, 3)
    copy(e.low, s.instance.low, s.d)
    copy(e.high, e.low, 3)
    for i in range(s.free_count):
        e.low[s.free[i]], e.high[s.free[i]] = box.low[i], box.high[i]
    measure_extent(s, e)


cdef inline void open_whole_extent(const Search* s, Extent* e) noexcept nogil:
    """Take the box that holds every point up to tie_level."""
    e.low[2] = e.high[2] = 0
    copy(e.low, s.low, s.d)
    copy(e.high, s.high, s.d)
    measure_extent(s, e)


cdef inline double farthest_from(const Extent* e, const double* x) noexcept nogil:
    cdef double[3] far
    cdef int k
    for k in range(3):
        far[k] = max(x[k] - e.low[k], e.high[k] - x[k])
    return length_of(far)


cdef inline Region ball_region(const Search* s, double radius) noexcept nogil:
    """Around a minimum the quadratic must touch F, so no kink may cost a constant."""
    cdef double[3] diagonal
    fill(diagonal, 1 / sqrt(s.d), 3)
    cdef double sway = radius * (1 + 1e-14) * (
        p_norm(diagonal, s.d, s.instance.p) if s.instance.p < 2 else 1
    )
    return region_of(radius, radius, sway, least_floor())


cdef inline void read_minorant(
    Quadratic* q, const double* x, const Sums* sums, Py_ssize_t d, double radius, double rounding
) noexcept nogil:
    """Turn the sums of a MINORANT pass into a quadratic that is below them, rounding included."""
    cdef Py_ssize_t k
    read_quadratic(q, x, sums, d)
    q.value -= sums.extra[DROP] * (1 + rounding)
    for k in range(d):
        q.slope[k] += sums.extra[TILT + k]
    allow_for_rounding(q, rounding * (max(sums.value, -sums.value) + sums.leverage),
                       2 * rounding * (sums.pull + sums.spring), 2 * rounding * sums.extra[BULK],
                       radius)


cdef inline double value_of(double level, double shift) noexcept nogil:
    """Undo level_of, rounding up."""
    return exp(-round_down(round_down(shift - level))) if level > -INFINITY else 0


cdef inline bint apply_minorant(
    const Search* s, const Quadratic* q, Box* box, Extent* e, double enough
) noexcept nogil:
    """Raise the box's bound by a quadratic below F. Return whether that is enough, or else trim."""
    cdef double[3] step
    cdef Py_ssize_t i
    box.bound = max(box.bound, round_down(level_of(lowest_in_box(q, e.low, e.high, step), q.shift)))
    if box.bound > enough:
        return True
    if s.tie_level - q.shift < log(1e300):
        trim_box(q, e.low, e.high, value_of(s.tie_level, q.shift))
        for i in range(s.free_count):
            box.low[i], box.high[i] = e.low[s.free[i]], e.high[s.free[i]]
        measure_extent(s, e)
    return False
