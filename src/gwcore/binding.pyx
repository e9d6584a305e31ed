"""The bridge from Python. gwfast checks the arguments; the core checks only the arrays' values.

Arrays must hold aligned doubles, and `settings` are those of gwfast._keywords. A negative status
is raised as Failure or a built-in exception.
"""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.string cimport memset

from gwcore.batch cimport Batch, solve_batch as solve_batch_in_core
from gwcore.evaluation cimport evaluate_rows, evaluate_terms
from gwcore.fix cimport solve_fix
from gwcore.instance cimport (
    Instance, Model, coordinate_of, default_model, free_instance, pack, radius_of, weight_of,
)
from gwcore.kernels.types cimport Source
from gwcore.local.lean cimport MOST_FOR_NEWTON
from gwcore.memory cimport allocate, release
from gwcore.options cimport Options, default_options
from gwcore.outcome cimport Outcome, Summary
from gwcore.search.state cimport MOST_ALTERNATIVES
from gwcore.solver cimport Solver, free_solver
from gwcore.status cimport NO_MEMORY, SOLVED, Status
from gwcore.threads cimport start_watch
from gwcore.units cimport times_power_of_two
from gwcore.vectors cimport copy
from gwcore.wide.solver cimport is_wide, may_be_wide, solve_wide_in_place

import numpy as np

cdef object empty = np.empty, zeros = np.zeros, ndarray = np.ndarray, DOUBLE = np.dtype(float)

cdef enum:
    BRIEF_WORK = 1000  # coordinates that are packed in about the time it takes to drop the GIL


class Failure(Exception):
    """The core refused the data. args[0] is its status."""


cdef class Call:
    """Holds the buffers of one call into the core, and any exception raised meanwhile."""

    def __cinit__(self):
        start_watch(&self.watch, signal_raised, <void*>self)

    def __dealloc__(self):
        for i in range(self.view_count):
            PyBuffer_Release(&self.views[i])

    cdef Py_buffer* view(self, array) except NULL:
        PyObject_GetBuffer(array, &self.views[self.view_count], PyBUF_STRIDES)
        self.view_count += 1
        return &self.views[self.view_count - 1]

    cdef double* address(self, array) except? NULL:
        return NULL if array is None else <double*>self.view(array).buf

    cdef const double* column(
        self, values, int slot, Py_ssize_t* step, Py_ssize_t* problem_step
    ) except NULL:
        step[0] = problem_step[0] = 0
        if isinstance(values, float):
            self.scalars[slot] = values
            return &self.scalars[slot]
        cdef Py_buffer* view = self.view(values)
        step[0] = stride(view, view.ndim - 1)
        problem_step[0] = stride(view, 0) if view.ndim == 2 else 0
        return <double*>view.buf

    cdef int read_data(self, Batch* batch, points, radii, weights) except -1:
        cdef Py_buffer* view = self.view(points)
        cdef Source* source = &batch.source
        cdef int row = view.ndim - 2
        source.n, source.d, source.points = view.shape[row], view.shape[row + 1], <double*>view.buf
        source.row_step, source.column_step = stride(view, row), stride(view, row + 1)
        batch.points_step = stride(view, 0) if row == 1 else 0
        source.radii = self.column(radii, 0, &source.radius_step, &batch.radii_step)
        source.weights = self.column(weights, 1, &source.weight_step, &batch.weights_step)
        return 0

    cdef int read_model(self, Model* model, dict settings) except -1:
        model[0] = default_model()
        model.scale, model.criterion = settings["scale"] or 0, settings["criterion"]
        model.space, model.unit = settings["space"], settings["metres"]
        model.offset_low, model.offset_high = settings["offset"]
        model.loss, model.p = settings["loss"], settings["p"]
        model.a, model.b = settings["a"], settings["b"]
        model.bounds = self.address(settings["bounds"])
        return 0

    cdef int read_options(self, Options* options, dict settings) except -1:
        options[0] = default_options()
        options.method, options.x0 = settings["method"], self.address(settings["x0"])
        options.tol, options.gap = settings["tol"], settings["gap"]
        options.maxiter, options.max_boxes = settings["maxiter"], settings["max_boxes"]
        options.seed, options.workers = settings["rng"], settings["workers"]
        options.sufficient_decrease, options.curvature = settings["wolfe"]
        options.smoothing, options.population = settings["smoothing"], settings["population"]
        options.sigma = settings["sigma"] or 0
        return 0

    cdef int check(self, Status status) except -1:
        error, self.error = self.error, None
        if error is not None:
            raise error
        if status == NO_MEMORY:
            raise MemoryError("not enough memory for this problem")
        if status < 0:
            raise Failure(status)
        return 0


cdef inline Py_ssize_t stride(const Py_buffer* view, int axis) noexcept:
    return view.strides[axis] // <Py_ssize_t>sizeof(double)


cdef bint signal_raised(void* context) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        (<Call>context).error = error
        return True
    return False


cdef bint call_back(void* context, const Outcome* so_far) noexcept with gil:
    cdef Call call = <Call>context
    try:
        return bool(call.callback(
            call.maker.make(so_far, call.d, None, None, call.options.method, call.options.tol)
        ))
    except StopIteration:
        return True
    except BaseException as error:
        call.error = error
        return True


cdef object room_for_marks(dict settings, Py_ssize_t rows):
    """Only a max and the losses with a scale single out any points."""
    return zeros(rows, np.uint8) if settings["criterion"] or settings["scale"] else None


cdef int fill_instance(
    Call call, Instance* instance, const Batch* given, bint may_borrow, int workers
) except -1:
    cdef Status status
    if given.source.n * given.source.d < BRIEF_WORK:
        status = pack(instance, &given.source, &given.model, False, may_borrow, 1, &call.watch)
    else:
        with nogil:
            status = pack(instance, &given.source, &given.model, False, may_borrow, workers,
                          &call.watch)
    call.check(status)
    if status != SOLVED:
        raise Failure(status)
    return 0


cdef int blame_matrices(Py_ssize_t d) except -1:
    if d > MOST_FOR_NEWTON:
        raise MemoryError(
            f"not enough memory for this method, which here needs several {d} × {d} matrices of "
            f"{8e-9 * d * d:.3g} GB each. With a convex loss and no positive radius, the methods "
            "auto, weiszfeld, mmlsbfgs, tmlsbfgs and smmlsbfgs need none"
        )
    return 0


cdef run(Call call, Maker maker, const Instance* instance, const Options* options, marks):
    cdef Py_ssize_t d = instance.data.d
    cdef Solver solver
    cdef Outcome outcome
    cdef Status status
    memset(&solver, 0, sizeof(Solver))
    if call.callback is not None:
        call.maker, call.options, call.d = maker, options, d
        solver.callback, solver.context = call_back, <void*>call
    covariance = None if options.sigma == 0 else empty((d, d))
    outcome.covariance = call.address(covariance)
    outcome.marks = <unsigned char*>call.address(marks)
    outcome.x = <double*>allocate((2 + MOST_ALTERNATIVES) * d * sizeof(double))
    if outcome.x == NULL:
        call.check(NO_MEMORY)
    outcome.gradient, outcome.alternatives = outcome.x + d, outcome.x + 2 * d
    try:
        with nogil:
            status = solve_fix(&solver, instance, options, &call.watch, &outcome)
            free_solver(&solver)
        if status == NO_MEMORY and not (is_wide(instance, options) or solver.objective.lean):
            blame_matrices(d)
        call.check(status)
        return maker.make(&outcome, d, covariance, marks, options.method, options.tol)
    finally:
        release(outcome.x)


cdef run_in_place(Call call, Maker maker, const Batch* given):
    """Return the result for long vectors, or None if they must be packed after all."""
    cdef Py_ssize_t d = given.source.d
    cdef Outcome outcome
    cdef bint done
    outcome.x = outcome.alternatives = <double*>allocate(2 * d * sizeof(double))
    if outcome.x == NULL:
        call.check(NO_MEMORY)
    outcome.gradient = outcome.x + d
    try:
        with nogil:
            done = solve_wide_in_place(&given.source, &given.model, &given.options, &call.watch,
                                       &outcome)
        call.check(SOLVED)
        if done:
            return maker.make(&outcome, d, None, None, given.options.method, given.options.tol)
        return None
    finally:
        release(outcome.x)


cdef pack_and_run(Call call, Maker maker, const Batch* given, marks):
    cdef Instance instance
    if marks is None and may_be_wide(&given.source, &given.model, &given.options):
        result = run_in_place(call, maker, given)
        if result is not None:
            return result
    memset(&instance, 0, sizeof(Instance))
    try:
        fill_instance(call, &instance, given, True, given.options.workers)
        return run(call, maker, &instance, &given.options, marks)
    finally:
        free_instance(&instance)


def solve(Maker maker, points, radii, weights, dict settings):
    """Return a result. The arrays may be read in place, so they must not change meanwhile."""
    cdef Call call = Call.__new__(Call)
    cdef Batch given
    call.read_data(&given, points, radii, weights)
    call.read_model(&given.model, settings)
    call.read_options(&given.options, settings)
    return pack_and_run(call, maker, &given, room_for_marks(settings, given.source.n))


cdef class Packed:
    """An instance with its own data. It never changes, so threads and callbacks may share it."""

    def __cinit__(self, points, radii, weights, dict settings):
        cdef Call call = Call.__new__(Call)
        cdef Batch given
        call.read_data(&given, points, radii, weights)
        call.read_model(&given.model, settings)
        self.n, self.d = given.source.n, given.source.d
        fill_instance(call, &self.instance, &given, False, settings["workers"])

    def __dealloc__(self):
        free_instance(&self.instance)

    def solve(self, Maker maker, dict settings, callback):
        """Return a result. `callback` takes those on the way."""
        cdef Call call = Call.__new__(Call)
        cdef Options options
        call.read_options(&options, settings)
        call.callback = callback
        return run(call, maker, &self.instance, &options, room_for_marks(settings, self.n))

    def evaluate(self, x, bint with_gradient, int workers):
        """Return F, ln F and ∇F (or None) at one point, or at each row of a contiguous array."""
        cdef Call call = Call.__new__(Call)
        cdef const Py_buffer* view = call.view(x)
        cdef const double* at = <double*>view.buf
        cdef Py_ssize_t count = view.shape[0] if view.ndim == 2 else 1
        cdef double* value = call.scalars
        cdef double* level = call.scalars + 1
        if view.ndim == 2:
            values, levels = empty(count), empty(count)
            value, level = call.address(values), call.address(levels)
        gradients = empty(x.shape) if with_gradient else None
        cdef double* gradient = call.address(gradients)
        cdef Status status
        with nogil:
            status = evaluate_rows(&self.instance, at, count, workers, &call.watch,
                                   value, level, gradient)
        call.check(status)
        return (values, levels, gradients) if view.ndim == 2 else (value[0], level[0], gradients)

    def terms(self, x):
        """Return each point's residual, w·E and w·E′ at x, and s: the last two are times e^(−s)."""
        cdef Call call = Call.__new__(Call)
        rows = empty((3, self.n))
        cdef double* at = call.address(x)
        cdef double* out = call.address(rows)
        cdef double shift = 0
        cdef Status status
        with nogil:
            status = evaluate_terms(&self.instance, at, &call.watch, out, NULL, &shift)
        call.check(status)
        return (*rows, shift)

    def table(self):
        """Return rows of coordinates, radius and weight. Weightless rows copy another's place."""
        cdef const Instance* instance = &self.instance
        cdef Py_ssize_t i, k, d = self.d
        cdef Call call = Call.__new__(Call)
        result = empty((self.n, d + 2))
        cdef double* row = call.address(result)
        for i in range(self.n):
            for k in range(d):
                row[k] = self.position(coordinate_of(&instance.data, i, k), k)
            row[d] = times_power_of_two(radius_of(&instance.data, i), instance.length_exponent)
            row[d + 1] = times_power_of_two(weight_of(&instance.data, i), instance.weight_exponent)
            row += d + 2
        return result

    def hull(self):
        return np.array([
            (self.position(self.instance.hull_low[k], k),
             self.position(self.instance.hull_high[k], k))
            for k in range(self.d)
        ])

    cdef double position(self, double x, Py_ssize_t k) noexcept:
        return self.instance.origin[k] + times_power_of_two(x, self.instance.length_exponent)


def solve_batch(points, radii, weights, offsets, dict settings, bint omit_nan, bint track,
                summaries):
    """Fill `summaries`, and return the other arrays by name, each in problem order."""
    cdef Call call = Call.__new__(Call)
    cdef Batch batch
    cdef Status status
    cdef Py_ssize_t i, size, total = 0
    cdef double* joined
    call.read_data(&batch, points, radii, weights)
    call.read_model(&batch.model, settings)
    call.read_options(&batch.options, settings)
    cdef Py_ssize_t count = len(summaries), d = batch.source.d
    x, gradients, lists = empty((count, d)), empty((count, d)), zeros(count, np.uintp)
    covariances = None if batch.options.sigma == 0 else empty((count, d, d))
    marks = room_for_marks(settings, batch.source.n * (count if offsets is None else 1))
    batch.covariances, batch.marks = call.address(covariances), <unsigned char*>call.address(marks)
    batch.count, batch.omit_nan, batch.options.track = count, omit_nan, track
    batch.start_step = d if np.ndim(settings["x0"]) == 2 else 0
    batch.offsets = <Py_ssize_t*>call.address(offsets)
    batch.summaries = <Summary*>call.address(summaries)
    batch.x, batch.gradients = call.address(x), call.address(gradients)
    batch.alternatives = <double**>call.address(lists)
    with nogil:
        status = solve_batch_in_core(&batch, &call.watch)
    try:
        call.check(status)
        alternatives = empty((summaries["alternative_count"].sum(), d))
        joined = call.address(alternatives)
        for i in range(count):
            size = batch.summaries[i].alternative_count * d
            copy(joined + total, batch.alternatives[i], size)
            total += size
    finally:
        for i in range(count):
            release(batch.alternatives[i])
    return {"x": x, "jac": gradients, "alternatives": alternatives, "covariance": covariances,
            "marks": marks}


include "shortcut.pxi"
