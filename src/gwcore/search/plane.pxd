from gwcore.instance cimport Instance
from gwcore.quadratic cimport Quadratic
from gwcore.search.patches cimport Patch
from gwcore.search.state cimport Search, Tactics
from gwcore.search.summary cimport Pyramid

cdef enum:
    MOST_PATCHES = 8
    MOST_SPOTS = 12

# A pass over very many points is made over a ball that is wider than its box, and kept.
cdef struct Spot:
    Quadratic below
    double radius

# What spares the boxes a pass over all points, in two or three dimensions.
cdef struct Aids:
    Instance sample  # its memory is NULL unless the instance is large
    Pyramid pyramid
    Patch[MOST_PATCHES] patches
    int patch_count
    Spot[MOST_SPOTS] spots  # the latest
    int spots_made
    double patched_level  # of the last incumbent that got a patch
    bint is_ranging  # a few ranges agree well
    Py_ssize_t summary_boxes
    int rebuilds  # of the pyramid
    double cells  # asked of the last
    int idle_descents  # from boxes that the summary could not close, to no new minimum

cdef Tactics plane_tactics() noexcept nogil
cdef void open_aids(Search* s, Aids* aids) noexcept nogil
cdef void free_aids(Search* s) noexcept nogil
