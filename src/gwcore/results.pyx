"""Builds results from the core's outcomes. In Python, that would take longer than a small solve."""

from cpython.object cimport PyObject_GenericSetAttr

from gwcore.status cimport DECIDES, MISFIT, MISSED, NOT_SOUGHT, PROVED, SOLVED, is_proved

import numpy as np

cdef object frombuffer = np.frombuffer, new_object = object.__new__
cdef list NO_ROWS = [frombuffer(b"").reshape(0, columns) for columns in range(4)]


cdef inline object frozen(const double* values, Py_ssize_t count):
    return frombuffer((<const char*>values)[:count * sizeof(double)])


cdef object frozen_rows(const double* values, Py_ssize_t count, Py_ssize_t d):
    if count == 0 and d < len(NO_ROWS):  # the usual case: a new array is a tenth of a small solve
        return NO_ROWS[d]
    return frozen(values, count * d).reshape(count, d)


def marked(marks):
    """Return the rows that decide, and those that are missed."""
    rows = (marks != 0).nonzero()[0]
    bits = marks[rows]
    deciding, missed = rows[bits & DECIDES != 0], rows[bits & MISSED != 0]
    deciding.setflags(False)
    missed.setflags(False)
    return deciding, missed


cdef class Maker:
    """Makes results of the class `kind`, whose fields start as `blank` has them."""

    def __cinit__(self, kind, dict blank, tuple methods, explain):
        self.kind, self.blank, self.methods, self.explain = kind, blank, methods, explain
        self.solved = (explain(SOLVED, NOT_SOUGHT, 0, 0, 0, 0, 0),
                       explain(SOLVED, PROVED, 0, 0, 0, 0, 0))
        self.on_globe = "lat" in blank

    cdef make(
        self, const Outcome* outcome, Py_ssize_t d, covariance, marks, int method, double tol
    ):
        return self.assemble(
            frozen(outcome.x, d), frozen(outcome.gradient, d),
            frozen_rows(outcome.alternatives, outcome.summary.alternative_count, d),
            covariance, marks, &outcome.summary, self.methods[method], tol,
        )

    def from_row(self, x, jac, alternatives, covariance, marks, bytes summary, method, tol):
        """Return one problem's result, from its parts of a batch."""
        return self.assemble(x, jac, alternatives, covariance, marks,
                             <const Summary*><const char*>summary, method, tol)

    cdef assemble(self, x, jac, alternatives, covariance, marks, const Summary* s, method, tol):
        cdef dict values = self.blank.copy()
        values["x"], values["jac"], values["alternatives"] = x, jac, alternatives
        values["fun"], values["log_fun"], values["method"] = s.fun, s.log_fun, method
        values["lower_bound"], values["gap"] = s.lower_bound, s.gap
        values["nit"], values["nfev"] = s.iterations, s.evaluations
        values["njev"], values["certified"] = s.gradient_evaluations, is_proved(s.proof)
        values["status"], values["success"] = s.status, s.status == SOLVED
        if s.status == SOLVED and s.proof <= PROVED and not s.notes:
            values["message"] = self.solved[s.proof]
        else:
            values["message"] = self.explain(s.status, s.proof, s.gap, s.boxes, s.stationarity,
                                             s.notes, tol)
        if s.offset != 0:
            values["offset"] = s.offset
        if covariance is not None:
            covariance.setflags(False)
            values["covariance"], values["misfit"] = covariance, s.notes & MISFIT != 0
        if marks is not None:
            values["deciding"], values["missed"] = marked(marks)
        if self.on_globe:
            values["lat"], values["lon"] = x.tolist()[:2]
            values["height"] = s.height
        result = new_object(self.kind)
        PyObject_GenericSetAttr(result, "__dict__", values)
        return result
