# Boxes that cover a flat space out to infinity, and their patches.
#
# A cube around the points is the near field, with the usual coordinates. Each of its faces has a
# far field behind it: x = o + v/κ, where v is on that face of the cube [−1, 1]^d and κ falls to 0.
# There a free offset takes up ‖x − o‖, and what is left of a distance, with a = A − o, is
#     g = (‖v − κ·a‖ − ‖v‖)/κ = −∫ ∇‖·‖(v − τ·κ·a)·a dτ, for τ from 0 to 1,
# which is smooth at κ = 0. A far box holds κ in the face's own side, and v in the others.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, pow, sqrt

from gwcore.instance cimport Instance, has_free_offset
from gwcore.kernels.types cimport Terms
from gwcore.objective cimport Objective
from gwcore.positioning.profile cimport read_rows
from gwcore.positioning.types cimport Patch, Rows
from gwcore.search.state cimport Box, Search
from gwcore.vectors cimport clamp, copy, fill, max_norm, p_norm

cdef enum:
    NEAR = 0  # a near box's note. A far one's is 1 + 2·side, and 1 more on the upper face.

cdef struct Field:
    double* origin  # o
    double* reach  # each |aₖ| is at most this
    double radius  # and ‖a‖ this, under p = 2 as well
    double near  # half the side of the cube


cdef inline double middle_of(const Instance* instance, Py_ssize_t k) noexcept nogil:
    return clamp(0.5 * (instance.hull_low[k] + instance.hull_high[k]), instance.lower[k],
                 instance.upper[k])


cdef inline double least_ring(const Instance* instance) noexcept nogil:
    """Return the distance from the hull beyond which the lower limit cannot hold the offset."""
    return max(0.0, instance.offset_low + instance.bare_radii[1])


cdef inline void survey_field(Field* field, Search* s) noexcept nogil:
    """Fill the field, and widen s.low and s.high to where a free offset can lead.

    Under p = 1 or ∞, a place beyond the cube can move inwards with all distances falling alike.
    """
    cdef const Instance* instance = s.instance
    cdef double margin = max(0.0, instance.offset_high + instance.bare_radii[1]), limit
    cdef Py_ssize_t k
    for k in range(s.d):
        field.origin[k] = middle_of(instance, k)
        field.reach[k] = max(instance.hull_high[k] - field.origin[k],
                             field.origin[k] - instance.hull_low[k]) * (1 + 4 * DBL_EPSILON)
    field.radius = max(p_norm(field.reach, s.d, min(instance.p, 2.0)), 0.5 * instance.length)
    field.near = 3 * field.radius + least_ring(instance) if has_free_offset(instance) else INFINITY
    limit = INFINITY if 1 < instance.p < INFINITY else field.near
    for k in range(s.d if has_free_offset(instance) else 0):
        s.low[k] = clamp(max(instance.hull_low[k] - margin, field.origin[k] - limit),
                         instance.lower[k], instance.upper[k])
        s.high[k] = clamp(min(instance.hull_high[k] + margin, field.origin[k] + limit),
                          instance.lower[k], instance.upper[k])


cdef inline Py_ssize_t face_of(const Box* box) noexcept nogil:
    return (box.note - 1) >> 1


cdef inline double sign_of(const Box* box) noexcept nogil:
    return -1 if box.note & 1 else 1


cdef inline bint open_field(const Field* field, const Search* s, Box* box) noexcept nogil:
    """Give a box all of the field that its note names. Return False if the region has none."""
    cdef Py_ssize_t i, k
    cdef double end
    for i in range(s.free_count):
        k = s.free[i]
        if box.note == NEAR:
            box.low[i] = max(s.low[k], field.origin[k] - field.near * (1 + 1e-9))
            box.high[i] = min(s.high[k], field.origin[k] + field.near * (1 + 1e-9))
        elif i == face_of(box):
            end = s.high[k] - field.origin[k] if sign_of(box) > 0 else field.origin[k] - s.low[k]
            if not end > field.near * (1 + 1e-10):
                return False
            box.low[i], box.high[i] = (1 - 4 * DBL_EPSILON) / end, 1 / field.near
        else:
            box.low[i], box.high[i] = -1, 1
        if box.low[i] > box.high[i]:
            return False
    return True


cdef inline bint trim_far_box(const Field* field, const Search* s, Box* box) noexcept nogil:
    """Cut off the directions that leave the region. Return whether any are left."""
    cdef Py_ssize_t i, k, face = face_of(box)
    cdef double below, above
    for i in range(s.free_count):
        if i != face:
            k = s.free[i]
            below, above = s.low[k] - field.origin[k], s.high[k] - field.origin[k]
            below *= box.high[face] * (1 + 1e-15) if below < 0 else box.low[face] * (1 - 1e-15)
            above *= box.high[face] * (1 + 1e-15) if above > 0 else box.low[face] * (1 - 1e-15)
            box.low[i], box.high[i] = max(box.low[i], below), min(box.high[i], above)
            if box.low[i] > box.high[i]:
                return False
    return True


cdef inline double centre_in_field(
    const Field* field, const Search* s, const Box* box, double* x
) noexcept nogil:
    """Write a box's centre, which may be out of bounds. Return ‖x − o‖ for a far box, or else 0."""
    cdef Py_ssize_t i, face = face_of(box)
    cdef double[3] v
    copy(x, field.origin, s.d)
    if box.note == NEAR:
        for i in range(s.free_count):
            x[s.free[i]] = 0.5 * (box.low[i] + box.high[i])
        return 0
    cdef double distance = 2 / (box.low[face] + box.high[face])
    for i in range(s.free_count):
        v[i] = sign_of(box) if i == face else 0.5 * (box.low[i] + box.high[i])
        x[s.free[i]] += v[i] * distance
    return distance * p_norm(v, s.free_count, s.instance.p)


cdef inline double norm_of_directions(const Search* s, const Box* box, bint largest) noexcept nogil:
    """Return the least or the largest ‖v‖ in a far box."""
    cdef double[3] v
    cdef Py_ssize_t i
    for i in range(s.free_count):
        v[i] = max(box.high[i], -box.low[i]) if largest else clamp(0, box.low[i], box.high[i])
    v[face_of(box)] = 1
    return p_norm(v, s.free_count, s.instance.p)


cdef inline bint box_around_far_box(
    const Field* field, const Search* s, const Box* far, Box* box
) noexcept nogil:
    """Enclose a far box that ends before infinity. Return whether the region cuts it."""
    cdef Py_ssize_t i, k, face = face_of(far)
    cdef double low, high, inner = (1 - 1e-15) / far.high[face], outer = (1 + 1e-15) / far.low[face]
    cdef bint cut = False
    box.note = NEAR
    for i in range(s.free_count):
        k = s.free[i]
        low = sign_of(far) if i == face else far.low[i]
        high = sign_of(far) if i == face else far.high[i]
        low = field.origin[k] + min(low * inner, low * outer) - 1e-15 * outer
        high = field.origin[k] + max(high * inner, high * outer) + 1e-15 * outer
        box.low[i], box.high[i] = clamp(low, s.low[k], s.high[k]), clamp(high, s.low[k], s.high[k])
        cut |= low < s.low[k] or high > s.high[k]
    return cut


cdef inline double excess_at_corners(
    Search* s, const double* x, const Patch* patch, const double* outwards
) noexcept nogil:
    """Fill rows.errors. A distance less its tangent is convex, and so is largest at a corner.

    Return the same for the norm of `outwards`, the free part of x − o, unless that is NULL.
    """
    cdef Objective* objective = s.objective
    cdef Rows* rows = &objective.rows
    cdef Terms at_corner = Terms(rows.misses, NULL, NULL, NULL, 0)
    cdef double* corner = s.corners + s.d
    cdef double[3] step, moved
    cdef double excess, most = 0, side
    cdef Py_ssize_t i, j, k, which, count = s.free_count
    fill(rows.errors, 0, rows.stride)
    copy(corner, x, s.d)
    objective.query.x = corner
    for which in range(1 << count):
        fill(step, 0, count)
        excess = 0
        for k in range(count):
            side = 1 if which >> k & 1 else -1
            excess -= side * patch.common[k]
            for j in range(count):
                step[j] += side * patch.axes[k][j]
        for j in range(count):
            corner[s.free[j]] = x[s.free[j]] + step[j]
            moved[j] = step[j] + (0 if outwards == NULL else outwards[j])
        if outwards != NULL:
            most = max(most, excess + p_norm(moved, count, s.instance.p)
                       - p_norm(outwards, count, s.instance.p))
        objective.kernels.terms(&s.instance.data, &objective.query, 0, objective.scratch,
                                &at_corner)
        for i in range(rows.n):
            excess = rows.misses[i] - rows.residuals[i]
            for j in range(count):
                excess -= rows.directions[s.free[j] * rows.stride + i] * step[j]
            rows.errors[i] = max(rows.errors[i], excess)
    return most


cdef inline void near_patch(
    Search* s, const Box* box, const double* x, Patch* patch
) noexcept nogil:
    """Describe a near box, whose centre x has been read."""
    cdef double[3] half
    cdef double square = 0, reach = 0
    cdef Py_ssize_t i
    for i in range(s.free_count):
        half[i] = max(box.high[i] - x[s.free[i]], x[s.free[i]] - box.low[i])
        half[i] += 2 * DBL_EPSILON * (half[i] + fabs(x[s.free[i]]))
        patch.axes[i][i] = half[i]
        square, reach = square + half[i] * half[i], reach + half[i]
    patch.slack = 4 * s.rounding * reach
    if s.instance.p == 2:
        patch.radius = max(sqrt(square), 1e-150)
    else:
        patch.slack += 2 * DBL_EPSILON * s.d * max_norm(x, s.d)  # the corners are rounded
        excess_at_corners(s, x, patch, NULL)


cdef inline void wedge_patch(
    const Field* field, Search* s, const Box* box, const double* x, bint relative, Patch* patch
) noexcept nogil:
    """Describe a far box that ends before infinity, under any norm, by straight axes.

    From its centre, δ = (v′ − v)/κ′ + v·(1/κ′ − 1/κ). The offset is `relative` to ‖x − o‖, or not.
    """
    cdef Py_ssize_t i, j, face = face_of(box), count = s.free_count
    cdef double[3] outwards
    cdef double outer = (1 + 1e-14) / box.low[face], p = s.instance.p
    for j in range(count):
        outwards[j] = x[s.free[j]] - field.origin[s.free[j]]
        patch.axes[j][j] = (0.5 * (box.high[j] - box.low[j]) + 4 * DBL_EPSILON) * outer
    cdef double norm = p_norm(outwards, count, p)
    for j in range(count):
        patch.axes[face][j] = outwards[j] * (outer / fabs(outwards[face]) - 1)
    for i in range(count if relative else 0):
        for j in range(count):
            patch.common[i] += patch.axes[i][j] * copysign(pow(fabs(outwards[j]) / norm, p - 1),
                                                           outwards[j])
    patch.slack = s.rounding * (outer - fabs(outwards[face])) * 8 + 16 * DBL_EPSILON * outer
    patch.offset_high += excess_at_corners(s, x, patch, &outwards[0] if relative else NULL)


cdef inline double extreme_direction(
    const double* low, const double* high, Py_ssize_t d, Py_ssize_t k, double p, double side
) noexcept nogil:
    """Return the largest side·∂‖z‖/∂zₖ in a box. Its size is (1 + Σ |zⱼ/zₖ|^p)^(1/p − 1)."""
    cdef double own = high[k] if side > 0 else -low[k], others = 0, size
    cdef Py_ssize_t j
    if own == 0:
        return 0
    for j in range(d):
        if j != k:
            size = fabs(clamp(0, low[j], high[j])) if own > 0 else max(high[j], -low[j])
            others += pow(size / fabs(own), p)
    return pow(1 + others, 1 / p - 1) * (1 if own > 0 else -1)


cdef inline double far_slack(const Field* field, Search* s, const Box* box) noexcept nogil:
    """Bound the change of g over a far box under any norm, by the range of ∇‖·‖."""
    cdef double* low = s.corners + s.d
    cdef double* high = low + s.d
    cdef Py_ssize_t i, k, face = face_of(box)
    cdef double slack = 0, p = s.instance.p
    for k in range(s.d):
        high[k] = box.high[face] * field.reach[k]
        low[k] = -high[k]
    for i in range(s.free_count):
        low[s.free[i]] += sign_of(box) if i == face else box.low[i]
        high[s.free[i]] += sign_of(box) if i == face else box.high[i]
    for k in range(s.d):
        slack += field.reach[k] * (extreme_direction(low, high, s.d, k, p, 1) + 1e-15 * (16 + p)
                                   + extreme_direction(low, high, s.d, k, p, -1))
    return slack


cdef inline void far_patch(
    const Field* field, Search* s, const Box* box, const double* x, double norm, Patch* patch
) noexcept nogil:
    """Describe a far box, whose centre x has been read and lies `norm` from o.

    For p = 2, the third derivative of the norm is at most 2/(√3·‖z‖²). That bounds g's second.
    """
    cdef Py_ssize_t i, j, face = face_of(box)
    cdef double sideways = 0, kappa = 0.5 * (box.low[face] + box.high[face]), half, outwards, least
    fill(s.objective.rows.errors, 0, s.objective.rows.stride)
    if s.instance.p != 2:
        patch.count, patch.slack = 0, far_slack(field, s, box)
        return
    for i in range(s.free_count):
        half = 0.5 * (box.high[i] - box.low[i]) + DBL_EPSILON * (kappa if i == face else 1)
        if i == face:
            outwards = half * field.radius
            for j in range(s.free_count):
                patch.axes[i][j] = (field.origin[s.free[j]] - x[s.free[j]]) * (half / kappa)
        else:
            sideways, patch.axes[i][i] = sideways + half * half, half / kappa
        for j in range(s.free_count):
            patch.common[i] += patch.axes[i][j] * (x[s.free[j]] - field.origin[s.free[j]]) / norm
    least = norm_of_directions(s, box, False) - box.high[face] * field.radius
    patch.slack = 0.578 * field.radius / (least * least) * (
        sideways + outwards * (sqrt(sideways) + outwards / 3)
    ) + 16 * DBL_EPSILON * norm
