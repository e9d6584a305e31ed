from gwcore.instance cimport Instance, Model, is_convex
from gwcore.kernels.types cimport PLANE, SUM, Source
from gwcore.options cimport AUTO, NEWTON, Options
from gwcore.outcome cimport Callback, Outcome
from gwcore.status cimport Status
from gwcore.threads cimport Watch


cdef Status solve_wide(
    const Instance* instance, const Options* options, Watch* watch, Outcome* outcome,
    Callback callback, void* context,
) noexcept nogil
cdef bint solve_wide_in_place(
    const Source* source, const Model* model, const Options* options, Watch* watch, Outcome* outcome
) noexcept nogil


cdef inline bint is_long(Py_ssize_t d, const Options* options) noexcept nogil:
    """Return whether the Hessians of Newton's method would cost more than all else."""
    return (d > 16 and options.method in (AUTO, NEWTON) and options.smoothing == 0
            and options.sigma == 0)


cdef inline bint is_wide(const Instance* instance, const Options* options) noexcept nogil:
    """Return whether solve_wide applies. Steep linex is best left to a small Hessian."""
    return (is_long(instance.data.d, options) and instance.p == 2 and is_convex(instance)
            and instance.bounds == NULL and instance.criterion == SUM
            and instance.offset_low == instance.offset_high
            and (instance.data.d > 256 or not abs(instance.a) * instance.length > 300))


cdef inline bint may_be_wide(
    const Source* source, const Model* model, const Options* options
) noexcept nogil:
    """Return whether solve_wide_in_place is worth a call."""
    return (is_long(source.d, options) and source.column_step == 1 and model.p == 2
            and model.bounds == NULL and model.criterion == SUM and model.space == PLANE
            and model.offset_low == 0 == model.offset_high)
