from gwcore.instance cimport Instance
from gwcore.kernels.types cimport PLANE, SUM
from gwcore.local.state cimport Descent
from gwcore.positioning.profile cimport needs_rows
from gwcore.search.state cimport Search
from gwcore.status cimport Proof, Status


cdef Proof find_position(Search* s, double* start) noexcept nogil
cdef Status descend_to_position(Descent* descent, double* start) noexcept nogil
cdef bint has_run_off(const Instance* instance, const double* x) noexcept nogil


cdef inline bint is_positioning(const Instance* instance) noexcept nogil:
    """Return whether find_position is the search for this model."""
    return instance.criterion == SUM and instance.facts.smooth and (
        needs_rows(instance) or not instance.facts.convex and instance.data.space == PLANE
    )
