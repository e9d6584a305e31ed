from gwcore.positioning.field cimport Field
from gwcore.search.state cimport Search, Tactics

cdef struct Hunt:
    Field field
    bint has_polar_boxes  # in its far fields
    Tactics usual  # those of the space
    Py_ssize_t sides
    double given_up  # the least bound of the boxes that were left unproved

cdef bint begin_hunt(Hunt* hunt, Search* s) noexcept nogil
cdef void survey_space(Hunt* hunt, Search* s) noexcept nogil
cdef double bound_one_box(Search* s, const double* low, const double* high, int note) noexcept nogil
