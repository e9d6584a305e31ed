from gwcore.quadratic cimport Quadratic

# Boxes are three pairs of coordinates, with low = high for one that is absent or fixed.

cdef void allow_for_rounding(
    Quadratic* q, double size, double pull, double bulk, double radius
) noexcept nogil
cdef double lowest_in_box(
    const Quadratic* q, const double* low, const double* high, double* step
) noexcept nogil
cdef void trim_box(const Quadratic* q, double* low, double* high, double ceiling) noexcept nogil
cdef void find_axes(
    const Quadratic* q, const double* low, const double* high, double* curvatures, double* axes
) noexcept nogil
cdef double lowest_parabola(
    const Quadratic* q, double curvature, const double* low, const double* high
) noexcept nogil
