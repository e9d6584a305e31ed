from gwcore.options cimport Method

# One accepted step of a quasi-Newton method.
cdef struct Secant:
    Py_ssize_t d
    const double* s  # x₊ − x
    double* y  # g₊ − g; an update may overwrite it
    const double* gradient  # g₊
    double drop  # f − f₊
    double step  # α in s = −α·H·g

cdef bint update_inverse(Method method, double* inverse, Secant* move, double* work) noexcept nogil
cdef bint keep_last_step(Method method, double* kept, const Secant* move) noexcept nogil
cdef void apply_last_step(
    const double* kept, const double* g, double* out, Py_ssize_t d
) noexcept nogil
