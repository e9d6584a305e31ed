# The primitives of vec.h. Arithmetic mixes vec and double freely; an assignment needs splat().

cdef extern from "gwcore/kernels/vec.h" nogil:
    ctypedef double vec
    enum: LANES "GW_LANES"
    vec load "gw_load"(const double* source, Py_ssize_t vector)
    void store "gw_store"(double* target, Py_ssize_t vector, vec v)
    void load_rows "gw_load_rows"(const double* rows, Py_ssize_t width, Py_ssize_t vector, vec* out)
    void prefetch "gw_prefetch"(const double* source, Py_ssize_t index)
    vec splat "gw_splat"(double x)
    vec if_less "gw_if_less"(vec a, vec b, vec yes, vec no)
    vec vabs "gw_abs"(vec v)
    vec with_sign "gw_signed"(vec v, vec sign)
    vec to_exponent "gw_to_exponent"(vec v)
    vec from_exponent "gw_from_exponent"(vec v)
    vec vsqrt "gw_sqrt"(vec v)
    vec begin_root "gw_begin_root"(vec square, double least)
    vec finish_root "gw_finish_root"(vec square, vec begun, double least, vec* inverse)
    vec vmin "gw_min"(vec a, vec b)
    vec vmax "gw_max"(vec a, vec b)
    double total "gw_total"(vec v)
    double largest "gw_largest"(vec v)
