"""Sets up the working state of a descent."""

from libc.math cimport INFINITY, NAN, fabs

from gwcore.memory cimport allocate, carve, release
from gwcore.objective cimport carve_sample, further_room, set_smoothing, sums_size


cdef bint open_descent(Descent* s, Objective* objective, const Options* options) noexcept nogil:
    """Prepare a descent that is zeroed or was opened before. Return False without memory."""
    cdef Py_ssize_t i, d = objective.d
    cdef Py_ssize_t further = further_room(objective, d)
    cdef Py_ssize_t square = 2 * d + 3 if objective.lean else d * d
    cdef size_t size = sizeof(double) * (4 * (d + sums_size(d) + further) + 13 * d + 3 * square)
    if size > s.capacity:
        free_descent(s)
        s.memory = allocate(size)
        if s.memory == NULL:
            return False
        s.capacity = size
    cdef double* arena = <double*>s.memory
    for i in range(4):
        carve_sample(&s.samples[i], &arena, d)
        arena += further
    s.current, s.previous = &s.samples[0], &s.samples[1]
    s.trial, s.probe = &s.samples[2], &s.samples[3]
    s.held, s.gradient, s.direction = carve(&arena, d), carve(&arena, d), carve(&arena, d)
    s.newton, s.downhill, s.tested_point = carve(&arena, d), carve(&arena, d), carve(&arena, d)
    s.path, s.work = carve(&arena, 3 * d), carve(&arena, 4 * d)
    s.matrix, s.eigenvectors = carve(&arena, square), carve(&arena, square)
    s.inverse = carve(&arena, square)
    s.objective, s.instance, s.options, s.d = objective, objective.instance, options, d
    s.method, s.tol, s.precision, s.roughness = options.method, options.tol, INFINITY, 0.01
    s.iterations, s.maxiter, s.on_iteration = 0, options.maxiter, NULL
    s.may_extrapolate = s.extrapolated = s.knows_previous = s.knows_current = False
    s.stationarity = s.tested_point[0] = NAN
    smooth(s, 0)
    return True


cdef void free_descent(Descent* s) noexcept nogil:
    release(s.memory)
    s.memory, s.capacity = NULL, 0


cdef void smooth(Descent* s, double smoothing) noexcept nogil:
    """Set the objective's smoothing, and scale the merit so that its Hessian is near I/unit²."""
    set_smoothing(s.objective, smoothing)
    cdef double rate = fabs(s.objective.query.a)
    s.unit = s.instance.length
    if rate * s.unit > 1:
        s.unit = 1 / rate
    s.offset = s.instance.total_weight * s.unit
    if s.instance.facts.exponential:
        s.offset *= rate * s.unit
    elif s.instance.facts.degree == 2:
        s.offset *= min(s.unit, s.objective.query.scale) if s.instance.facts.scaled else s.unit


cdef bint count_iteration(Descent* s, const double* x) noexcept nogil:
    """Count an iteration that ended at x, and return whether the caller asks to stop."""
    s.iterations += 1
    return s.on_iteration != NULL and not s.objective.halted and s.on_iteration(s.context, x)
