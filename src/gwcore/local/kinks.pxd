from gwcore.instance cimport Instance
from gwcore.local.state cimport Descent
from gwcore.status cimport Status


cdef Status minimise(Descent* s, const double* start, double reach) noexcept nogil


cdef inline bint has_kinks(const Instance* instance) noexcept nogil:
    """Return whether F has kinks, or bends as sharp as kinks, away from the data points."""
    return not 1.2 <= instance.p <= 20 or instance.facts.kinked and instance.largest_radius > 0


cdef inline bint is_steep(const Instance* instance) noexcept nogil:
    """Return whether E bends as sharply as a kink. Linex then acts like the largest residual."""
    return instance.sharpness * instance.length > 300
