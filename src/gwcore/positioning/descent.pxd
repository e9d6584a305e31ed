# A descent with a free offset, whose minimum may lie far from the points, or at infinity.

from libc.math cimport fabs

from gwcore.instance cimport Instance, has_free_offset
from gwcore.kernels.types cimport PLANE, SLANT
from gwcore.local.kinks cimport minimise
from gwcore.local.state cimport Descent, out_of_iterations
from gwcore.positioning.field cimport least_ring, middle_of
from gwcore.positioning.heights cimport unwind
from gwcore.spaces cimport separation
from gwcore.status cimport INTERRUPTED, ITERATION_LIMIT, SOLVED, STALLED, STOPPED, Status
from gwcore.vectors cimport clamp, copy


cdef inline double horizon(const Instance* instance) noexcept nogil:
    """Return the distance from which a fit counts as a plane's. Beyond it, the curvature of F along
    the line of sight is under 1e-10 of that across it, and Newton's step is not to be trusted."""
    return 1e5 * instance.length + 16 * least_ring(instance)


cdef inline double remoteness(const Instance* instance, const double* x) noexcept nogil:
    cdef double most = 0
    cdef Py_ssize_t k
    for k in range(instance.data.d):
        most = max(most, fabs(x[k] - middle_of(instance, k)))
    return most


cdef inline bint is_at_infinity(const Instance* instance, const double* x) noexcept nogil:
    return (has_free_offset(instance) and instance.data.space == PLANE
            and remoteness(instance, x) >= 0.999 * horizon(instance))


cdef inline Status descend_in_stages(Descent* s, const double* start, double reach) noexcept nogil:
    """Descend within a fence, and move that out for as long as the descent runs into it.

    Each stage sees an instance whose length is its distance from the points, since steps and
    tolerances are measured in that. A descent that reaches the horizon has stalled.
    """
    cdef const Instance* instance = s.instance
    cdef Instance fenced = instance[0]
    cdef double far = horizon(instance), distance = remoteness(instance, start), size, middle
    cdef double inwards = min(1.0, 0.125 * far / distance)
    cdef double margin = max(0.0, instance.offset_high + instance.bare_radii[1])
    cdef Status status
    cdef Py_ssize_t k
    fenced.bounds = fenced.lower = fenced.low = s.objective.rows.fence
    fenced.upper = fenced.high = fenced.low + s.d
    for k in range(s.d):
        middle = middle_of(instance, k)
        s.current.x[k] = clamp(start[k] if inwards == 1 else middle + inwards * (start[k] - middle),
                               instance.hull_low[k] - margin, instance.hull_high[k] + margin)
    distance = remoteness(instance, s.current.x)
    reach = min(reach * max(1.0, distance / instance.length) ** 2, max(reach, distance))
    s.instance = &fenced
    while True:
        fenced.length = max(instance.length, distance)
        size = min(8 * fenced.length + 2 * least_ring(instance), far)
        for k in range(s.d):
            middle = middle_of(instance, k)
            fenced.low[k] = max(middle - size, instance.lower[k])
            fenced.high[k] = min(middle + size, instance.upper[k])
            if instance.low[k] == instance.high[k]:
                fenced.low[k] = fenced.high[k] = instance.low[k]
        status = minimise(s, s.current.x, reach)
        distance = reach = remoteness(instance, s.current.x)
        if status == STOPPED or status == INTERRUPTED:
            break
        if distance >= 0.999 * far or out_of_iterations(s) and distance >= 0.999 * size:
            status = STALLED if distance >= 0.999 * far else ITERATION_LIMIT
            break
        if out_of_iterations(s) or (
            distance < (0.999 * size if status == SOLVED else 2 * fenced.length)
        ):
            break
    s.instance = instance
    return status


cdef inline Status descend_on_globe(Descent* s, const double* start, double reach) noexcept nogil:
    """Descend in stages here too, each with a length that suits its distance from the points."""
    cdef const Instance* instance = s.instance
    cdef Instance stretched = instance[0]
    cdef double distance = separation(instance, start, instance.centroid)
    cdef Status status
    copy(s.current.x, start, s.d)
    s.instance = &stretched
    while True:
        stretched.length = max(instance.length, 1.5 * distance)
        status = minimise(s, s.current.x, reach)
        if instance.data.space == SLANT:
            unwind(instance, s.current.x)
        distance = reach = separation(instance, s.current.x, instance.centroid)
        if status not in (STALLED, ITERATION_LIMIT) or out_of_iterations(s) or (
            distance < 2 * stretched.length
        ):
            break
    s.instance = instance
    return status
