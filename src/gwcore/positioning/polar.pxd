# Far boxes for ranges from anchors that are close together, with p = 2 and no free offset.
#
# F is then low only in a thin shell, which square boxes cover by the million. Here the face's own
# side holds R in place of κ, with x = o + R·v/‖v‖, so a box can be both thin and wide.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt

from gwcore.instance cimport coordinate_of, has_free_offset
from gwcore.positioning.field cimport (
    Field, box_around_far_box, face_of, norm_of_directions, open_field, sign_of, trim_far_box,
)
from gwcore.positioning.types cimport Patch
from gwcore.search.state cimport Box, Search
from gwcore.vectors cimport copy, fill, max_norm, p_norm


cdef inline bint survey_anchors(Field* field, const Search* s) noexcept nogil:
    """If the ranges are long beside the anchors' spread, centre the field on them and say so."""
    cdef double[3] middle, reach
    cdef double low, high, radius
    cdef Py_ssize_t i, k
    if has_free_offset(s.instance) or s.instance.p != 2 or not 2 <= s.d == s.free_count:
        return False
    for k in range(s.d):
        low, high = INFINITY, -INFINITY
        for i in range(s.instance.data.n):
            low = min(low, coordinate_of(&s.instance.data, i, k))
            high = max(high, coordinate_of(&s.instance.data, i, k))
        middle[k], reach[k] = 0.5 * (low + high), 0.5 * (high - low) + 1e-6 * s.instance.length
    radius = p_norm(reach, s.d, 2)
    if not s.instance.mean_radius > 4 * radius:
        return False
    copy(field.origin, middle, s.d)
    copy(field.reach, reach, s.d)
    field.radius, field.near = radius, 3 * radius
    return True


cdef inline void make_polar(const Field* field, const Search* s, Box* box) noexcept nogil:
    """Turn the box of a whole far field into a polar one that holds it."""
    cdef Py_ssize_t face = face_of(box)
    box.low[face], box.high[face] = field.near, 1.001 * sqrt(s.d) / box.low[face]


cdef inline bint far_box_around(
    const Field* field, const Search* s, const Box* box, Box* far
) noexcept nogil:
    """Enclose what a polar box holds of its far field. Return whether there is any."""
    cdef Py_ssize_t face = face_of(box)
    cdef Box whole
    far[0], whole.note = box[0], box.note
    if not open_field(field, s, &whole):
        return False
    far.low[face] = max(whole.low[face],
                        norm_of_directions(s, box, False) / box.high[face] * (1 - 1e-14))
    far.high[face] = min(whole.high[face],
                         norm_of_directions(s, box, True) / box.low[face] * (1 + 1e-14))
    return far.low[face] <= far.high[face] and trim_far_box(field, s, far)


cdef inline bint meets_bounds(
    const Field* field, const Search* s, const Box* box, Box* around
) noexcept nogil:
    """If a bound may cut a polar box, give a near box around what is left."""
    cdef Box far
    return (s.instance.bounds != NULL and far_box_around(field, s, box, &far)
            and box_around_far_box(field, s, &far, around))


cdef inline void polar_centre(
    const Field* field, const Search* s, const Box* box, double* x, double* outwards
) noexcept nogil:
    """Write a box's centre, which may be out of bounds, and its unit vector."""
    cdef Py_ssize_t k, face = face_of(box)
    for k in range(s.d):
        outwards[k] = sign_of(box) if k == face else 0.5 * (box.low[k] + box.high[k])
    cdef double norm = p_norm(outwards, s.d, 2)
    for k in range(s.d):
        outwards[k] /= norm
        x[k] = field.origin[k] + 0.5 * (box.low[face] + box.high[face]) * outwards[k]


cdef inline double choose_polar_side(
    const Field* field, const Search* s, const Box* box, Py_ssize_t* side
) noexcept nogil:
    """Choose the side that can change the residuals most. Return the longest, which ties go by."""
    cdef Py_ssize_t k, face = face_of(box), widest = face == 0
    for k in range(s.d):
        if k != face and box.high[k] - box.low[k] > box.high[widest] - box.low[widest]:
            widest = k
    cdef double depth = box.high[face] - box.low[face], angle = box.high[widest] - box.low[widest]
    cdef double lever = field.radius
    cdef Box around
    if meets_bounds(field, s, box, &around):  # the straight bound needs a squarer box
        lever = sqrt(field.radius * box.high[face])
    side[0] = face if depth > angle * lever else widest
    return max(depth, angle * box.high[face])


cdef inline void polar_patch(
    const Field* field, Search* s, const Box* box, const double* outwards, Patch* patch
) noexcept nogil:
    """Describe a polar box whose centre has been read, and lies along the unit vector n.

    A place at an angle θ from n, which is acute, is a step δ = δ⊥ + (ΔR − e₀)·n away. Here
    e₀ = R′·(1 − cos θ), and δ⊥ is R′/‖v′‖ times the part of Δv across n. A distance changes by
    u·δ + e, which is u·δ⊥ + (u·n)·ΔR + (e − e₀) + (1 − u·n)·e₀. The third term is Taylor's
    remainder for d − ‖x − o‖, bounded as in far_patch; the step stays R·cos(θ/2) from o. In the
    last, 1 − u·n ≤ (‖a‖/R)².
    """
    cdef Py_ssize_t j, k, face = face_of(box)
    cdef double inner = box.low[face], outer = box.high[face], half, sine_squared = 0
    cdef double depth = 0.5 * (outer - inner) + 2 * DBL_EPSILON * outer
    cdef double shortest = norm_of_directions(s, box, False) * (1 - 1e-14)
    fill(s.objective.rows.errors, 0, s.objective.rows.stride)
    for k in range(s.d):
        half = 0 if k == face else (0.5 * (box.high[k] - box.low[k]) + DBL_EPSILON) / shortest
        sine_squared = min(1.0, sine_squared + half * half)
        for j in range(s.d):
            patch.axes[k][j] = (depth * outwards[j] if k == face
                                else half * outer * ((j == k) - outwards[j] * outwards[k]))
    cdef double versine = sine_squared / (1 + sqrt(1 - sine_squared))
    cdef double square = depth * depth + 2 * outer * outer * versine  # of δ
    cdef double least = inner * sqrt(1 - 0.5 * versine) - field.radius
    patch.slack = field.radius * (
        0.578 * square / (least * least) + 1.001 * field.radius * outer * versine / (inner * inner)
    ) + 8 * s.rounding * sqrt(square) + 16 * DBL_EPSILON * (outer + max_norm(field.origin, s.d))
