from gwcore.outcome cimport Outcome, Summary


cdef class Maker:
    cdef object kind, explain
    cdef dict blank
    cdef tuple methods, solved
    cdef bint on_globe

    cdef make(self, const Outcome* outcome, Py_ssize_t d, covariance, marks, int method, double tol)
    cdef assemble(self, x, jac, alternatives, covariance, marks, const Summary* s, method, tol)
