# Part of binding.pyx: the way round Python's checks for a loop of small solves.

cdef enum:
    MOST_PLANS = 64


cdef class Plan:
    cdef Model model
    cdef Options options
    cdef dict settings


cdef tuple key_of(dict keywords):
    """Return all that is given but x0, or None if a value might change or is an array."""
    cdef list key = []
    for name, value in keywords.items():
        if name != "x0":
            if not (type(value) in (str, float, int) or value is None):
                return None
            key.append(name)
            key.append(value)
    return tuple(key)


cdef inline bint is_doubles(values, int ndim) except -1:
    return type(values) is ndarray and values.dtype is DOUBLE and values.ndim == ndim


cdef bint has_plain_views(Call call, Py_ssize_t n) noexcept:
    """Return whether the arrays read so far are aligned, and have n rows."""
    cdef Py_buffer* view
    for i in range(call.view_count):
        view = &call.views[i]
        if view.shape[0] != n or (
            <size_t>view.buf | view.strides[0] | view.strides[view.ndim - 1]
        ) % sizeof(double):
            return False
    return True


cdef class Shortcut:
    """Solves with keywords that have passed their checks before, and arrays that need none.

    Those checks take several times as long as a small solve. Any other call gets None, and must
    go the usual way, which also names what is wrong with it.
    """

    cdef dict plans
    cdef Maker maker
    cdef Py_ssize_t most_work

    def __cinit__(self, Maker maker, Py_ssize_t most_work):
        self.plans, self.maker, self.most_work = {}, maker, most_work

    def remember(self, dict keywords, dict settings):
        """Keep settings that follow from their keywords alone: no seed, and no count of cores."""
        key = key_of(keywords)
        if key is None or settings["rng"] != 0 or settings["workers"] != 1:
            return
        cdef Plan plan = Plan.__new__(Plan)
        cdef Call call = Call.__new__(Call)
        call.read_model(&plan.model, settings)
        call.read_options(&plan.options, settings)
        plan.options.x0, plan.settings = NULL, settings
        if len(self.plans) >= MOST_PLANS:
            self.plans.clear()
        self.plans[key] = plan

    cdef bint read_start(self, Call call, Options* options, x0, Py_ssize_t d) except -1:
        if x0 is None:
            return True
        if not is_doubles(x0, 1):
            return False
        cdef Py_buffer* view = call.view(x0)
        if view.shape[0] != d or view.strides[0] != sizeof(double) or <size_t>view.buf % 8:
            return False
        options.x0 = <double*>view.buf
        for k in range(d):
            if not fabs(options.x0[k]) < 1e300:
                return False
        return True

    def solve(self, points, radii, weights, dict keywords):
        cdef Plan plan = self.plans.get(key_of(keywords))
        if plan is None or not (
            is_doubles(points, 2) and (type(radii) is float or is_doubles(radii, 1))
            and (type(weights) is float or is_doubles(weights, 1))
        ):
            return None
        cdef Call call = Call.__new__(Call)
        cdef Batch given
        given.model, given.options = plan.model, plan.options
        call.read_data(&given, points, radii, weights)
        cdef Py_ssize_t n = given.source.n, d = given.source.d
        if not (0 < n * d < self.most_work and has_plain_views(call, n)
                and self.read_start(call, &given.options, keywords.get("x0"), d)):
            return None
        try:
            return pack_and_run(call, self.maker, &given, room_for_marks(plan.settings, n))
        except Failure:
            return None

    def solve_packed(self, Packed packed, dict keywords):
        cdef Plan plan = self.plans.get(key_of(keywords))
        if plan is None or packed.n * packed.d >= self.most_work:
            return None
        cdef Call call = Call.__new__(Call)
        cdef Options options = plan.options
        if not self.read_start(call, &options, keywords.get("x0"), packed.d):
            return None
        return run(call, self.maker, &packed.instance, &options,
                   room_for_marks(plan.settings, packed.n))
