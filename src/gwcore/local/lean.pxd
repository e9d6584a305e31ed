# When a solve goes without d × d matrices. A convex F has no saddle for a Hessian to reveal.

from gwcore.instance cimport Instance, is_convex
from gwcore.kernels.types cimport MANY_DIMENSIONS
from gwcore.local.kinks cimport has_kinks, is_steep
from gwcore.options cimport AUTO, ICA, MMLSBFGS, SMMLSBFGS, WEISZFELD, Method

cdef enum:
    MOST_FOR_NEWTON = 1024  # dimensions; beyond, each of its steps takes seconds


cdef inline bint is_memoryless(Method method) noexcept nogil:
    return MMLSBFGS <= method <= SMMLSBFGS


cdef inline bint can_be_lean(const Instance* instance, Method method) noexcept nogil:
    """Kinks and proofs go better with a Hessian, so they keep it while it is affordable."""
    cdef bint has_no_matrix = method == WEISZFELD or is_memoryless(method)
    if instance.data.d <= MANY_DIMENSIONS or not is_convex(instance):
        return False
    if instance.data.d > MOST_FOR_NEWTON:
        return has_no_matrix or method in (AUTO, ICA)
    return has_no_matrix and not (has_kinks(instance) or is_steep(instance))


cdef inline Method lean_method(const Instance* instance, Method method) noexcept nogil:
    """Return what stands in for a method that needs a matrix. Kinks lie along the axes."""
    if method == WEISZFELD or is_memoryless(method):
        return method
    return WEISZFELD if instance.p < 2 else MMLSBFGS
