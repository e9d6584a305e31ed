"""Windows into the core for the tests. Nothing else imports this module."""

from libc.math cimport INFINITY

from gwcore.instance cimport Instance, Model, free_instance, pack
from gwcore.kernels.types cimport HESSIAN, Loss, Source
from gwcore.local.state cimport open_descent
from gwcore.local.updates cimport Secant, update_inverse
from gwcore.objective cimport Sample, evaluate, open_objective, set_smoothing
from gwcore.options cimport Method, Options, default_options
from gwcore.search.bounds cimport bound_box
from gwcore.search.state cimport Box, open_search
from gwcore.solver cimport Solver, free_solver
from gwcore.status cimport SOLVED
from gwcore.threads cimport Watch, start_watch
from gwcore.units cimport log_factor, to_working, unshift

import numpy as np


cdef class Probe:
    """An open solver on data of ordinary size and offset, where working units are the caller's."""

    cdef Instance instance
    cdef Solver solver
    cdef Options options
    cdef Watch watch

    def __cinit__(self, const double[:, ::1] points, const double[::1] radii,
                  const double[::1] weights, Loss loss, double a, double p):
        cdef Source source = Source(points.shape[0], points.shape[1], &points[0, 0],
                                    points.shape[1], 1, &radii[0], 1, &weights[0], 1)
        cdef Model model = Model(loss, a, 1, p, NULL)
        self.options = default_options()
        start_watch(&self.watch, NULL, NULL)
        if not (pack(&self.instance, &source, &model, False, 1, &self.watch) == SOLVED
                and open_objective(&self.solver.objective, &self.instance, 1, &self.watch)
                and open_descent(&self.solver.descent, &self.solver.objective, &self.options)
                and open_search(&self.solver.search, &self.solver.descent)):
            raise ValueError("cannot probe this instance")
        if self.instance.recentred or self.instance.length_exponent != 0:
            raise ValueError("the instance must be of ordinary size and offset")

    def __dealloc__(self):
        free_solver(&self.solver)
        free_instance(&self.instance)

    def derivatives(self, const double[::1] x, double smoothing=0):
        """Return F, its gradient and its Hessian, from one pass."""
        cdef Sample* sample = self.solver.descent.current
        cdef Py_ssize_t d = self.instance.data.d
        to_working(&self.instance, &x[0], sample.x)
        set_smoothing(&self.solver.objective, smoothing)
        evaluate(&self.solver.objective, sample, HESSIAN)
        set_smoothing(&self.solver.objective, 0)
        scale = unshift(&self.instance, 1, sample.sums.shift, 0)
        lower = scale * np.asarray(<double[:d, :d]>sample.sums.extra)
        return (scale * sample.sums.value, scale * np.asarray(<double[:d]>sample.sums.gradient),
                lower + np.tril(lower, -1).T)

    def box_bound(self, low, high):
        """Return the best bound on ln F over a box, for an instance with every coordinate free."""
        cdef Box box
        for k in range(self.solver.search.free_count):
            box.low[k], box.high[k] = low[k], high[k]
        box.bound = self.solver.search.settled_level = -INFINITY
        bound_box(&self.solver.search, &box, INFINITY)
        return box.bound + log_factor(&self.instance)


def update(Method method, inverse, s, y, gradient, double drop, double step):
    """Return H₊, or None if the update is skipped."""
    cdef double[:, ::1] matrix = np.array(inverse)
    cdef double[:, ::1] rows = np.array([s, y, gradient, s])
    cdef Secant move = Secant(len(s), &rows[0, 0], &rows[1, 0], &rows[2, 0], drop, step)
    return np.asarray(matrix) if update_inverse(method, &matrix[0, 0], &move, &rows[3, 0]) else None
