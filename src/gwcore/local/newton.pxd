from gwcore.kernels.types cimport Sums
from gwcore.local.state cimport Descent

# What the quadratic model of F says about the current point.
cdef struct Forecast:
    double distance  # to the model's minimum, in the largest coordinate
    double decrease  # of F on the way there
    double least_curvature  # if negative, along Descent.downhill; otherwise 0
    double largest_curvature

cdef Forecast model_step(Descent* s, const Sums* sums, bint is_hessian, double* step) noexcept nogil
