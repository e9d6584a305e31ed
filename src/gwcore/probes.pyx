"""Windows into the core for the tests. Nothing else imports this module."""

from libc.math cimport INFINITY

from gwcore.ellipsoid cimport Patch, patch_of
from gwcore.evaluation cimport evaluate_terms
from gwcore.instance cimport Instance, Model, default_model, free_instance, pack
from gwcore.kernels.types cimport ELLIPSOID, HESSIAN, Loss, Source
from gwcore.local.state cimport open_descent
from gwcore.local.updates cimport Secant, update_inverse
from gwcore.objective cimport Sample, evaluate, open_objective, set_smoothing
from gwcore.options cimport Method, Options, default_options
from gwcore.search.plane cimport plane_tactics
from gwcore.search.state cimport Box, open_search
from gwcore.solver cimport Solver, free_solver
from gwcore.status cimport SOLVED
from gwcore.threads cimport Watch, start_watch
from gwcore.units cimport log_factor, unshift

import numpy as np


cdef double* address(array) except NULL:
    """Point into a contiguous array of doubles. Memoryviews would triple the time to compile."""
    return <double*><size_t>array.ctypes.data


cdef object to_array(const double* values, Py_ssize_t count):
    return np.array([values[i] for i in range(count)])


cdef class Probe:
    """An open solver on data of ordinary size and offset, where working units are the caller's."""

    cdef Instance instance
    cdef Solver solver
    cdef Options options
    cdef Watch watch

    def __cinit__(self, points, radii, weights, Loss loss, double a, double p, double scale=0,
                  bint globe=False):
        table = np.column_stack([points, radii, weights]).astype(float, order="C")
        cdef Py_ssize_t d = table.shape[1] - 2
        cdef double* first = address(table)
        cdef Source source = Source(len(table), d, first, d + 2, 1, first + d, d + 2,
                                    first + d + 1, d + 2)
        cdef Model model = default_model()
        model.loss, model.a, model.p, model.scale = loss, a, p, scale
        if globe:
            model.space = ELLIPSOID
        self.options = default_options()
        start_watch(&self.watch, NULL, NULL)
        if not (pack(&self.instance, &source, &model, False, False, 1, &self.watch) == SOLVED
                and open_objective(&self.solver.objective, &self.instance, 1, &self.watch)
                and open_descent(&self.solver.descent, &self.solver.objective, &self.options)
                and open_search(&self.solver.search, &self.solver.descent)):
            raise ValueError("cannot probe this instance")
        if self.instance.recentred or self.instance.length_exponent != 0:
            raise ValueError("the instance must be of ordinary size and offset")

    def __dealloc__(self):
        free_solver(&self.solver)
        free_instance(&self.instance)

    def derivatives(self, x, double smoothing=0):
        """Return F, its gradient and its Hessian, from one pass."""
        cdef Sample* sample = self.solver.descent.current
        cdef Py_ssize_t d = self.instance.data.d
        for k in range(d):
            sample.x[k] = x[k]
        set_smoothing(&self.solver.objective, smoothing)
        evaluate(&self.solver.objective, sample, HESSIAN)
        set_smoothing(&self.solver.objective, 0)
        scale = unshift(&self.instance, 1, sample.sums.shift, 0)
        lower = scale * to_array(sample.sums.extra, d * d).reshape(d, d)
        return (scale * sample.sums.value, scale * to_array(sample.sums.gradient, d),
                lower + np.tril(lower, -1).T)

    def geodesics(self, x):
        """Return each point's residual, and the gradient of its distance."""
        place, rows = np.array(x, float), np.empty((5, self.instance.data.n))
        cdef double shift
        evaluate_terms(&self.instance, address(place), &self.watch, address(rows), address(rows[3]),
                       &shift)
        return rows[0], rows[3:]

    def box_bound(self, low, high):
        """Return the best bound on ln F over a box, for an instance with every coordinate free."""
        cdef Box box
        for k in range(self.solver.search.free_count):
            box.low[k], box.high[k] = low[k], high[k]
        box.bound = self.solver.search.settled_level = -INFINITY
        plane_tactics().bound_box(&self.solver.search, &box, INFINITY)
        return box.bound + log_factor(&self.instance)


def patch(low, high):
    """Return the centre, the half-widths and the radius of a box of degrees, in km."""
    corners = np.array([low, high], float)
    cdef Patch found = patch_of(6378.137, address(corners[0]), address(corners[1]))
    return found.centre, found.half, found.radius


def update(Method method, inverse, s, y, gradient, double drop, double step):
    """Return H₊, or None if the update is skipped."""
    matrix, rows = np.array(inverse, order="C"), np.array([s, y, gradient, s])
    cdef Secant move = Secant(len(s), address(rows[0]), address(rows[1]), address(rows[2]), drop,
                              step)
    return matrix if update_inverse(method, address(matrix), &move, address(rows[3])) else None
