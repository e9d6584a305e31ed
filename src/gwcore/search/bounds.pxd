from gwcore.kernels.types cimport SQUARED
from gwcore.objective cimport Sample
from gwcore.search.state cimport Box, Search


cdef void place_centre(const Search* s, const Box* box, double* x) noexcept nogil
cdef void bound_box(Search* s, Box* box, double enough) noexcept nogil
cdef double lowest_parabola(
    const Search* s, const Sample* at, double curvature, const double* low, const double* high
) noexcept nogil


cdef inline bint is_ranging(const Search* s) noexcept nogil:
    """Return whether the quadratic of ranging.pxd applies."""
    return s.instance.loss == SQUARED and s.instance.p == 2 and s.d <= 3
