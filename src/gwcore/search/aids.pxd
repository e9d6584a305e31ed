from gwcore.instance cimport Instance
from gwcore.quadratic cimport Quadratic
from gwcore.search.boxes cimport Extent
from gwcore.search.patches cimport Patch
from gwcore.search.state cimport Box, Search
from gwcore.search.summary cimport MOST_TIERS, Pyramid

cdef enum:
    MOST_PATCHES = 8
    MOST_SPOTS = 12
    MOST_WIDENING = 16
    # A box's note is NOTES times the number of its summary, plus its tier or PAST_SUMMARY.
    PAST_SUMMARY = MOST_TIERS
    NOTES = MOST_TIERS + 1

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
    double widening  # a limit on a spot's radius over its box's, which falls when they fail
    double patched_level  # of the last incumbent that got a patch
    bint is_ranging  # a few ranges agree well
    Py_ssize_t summary_boxes
    int rebuilds  # of the pyramid
    double cells  # asked of the last
    int idle_descents  # from boxes that the summary could not close, to no new minimum

cdef bint suits_summaries(Search* s) noexcept nogil
cdef void open_aids(Search* s, Aids* aids) noexcept nogil
cdef void free_aids(Search* s) noexcept nogil
cdef Patch* nearest_patch(const Search* s, Aids* aids, const double* x, double near) noexcept nogil
cdef bint patch_around(Search* s, Aids* aids, const double* x) noexcept nogil
cdef void patch_ahead(Search* s, Aids* aids, const double* x) noexcept nogil
cdef void patch_incumbent(Search* s, Aids* aids) noexcept nogil
cdef bint summarise_at(Search* s, Aids* aids, const double* x, double level) noexcept nogil
cdef bint find_more_aid(Search* s, Aids* aids, const Extent* e) noexcept nogil
cdef bint bound_by_patches(Search* s, Aids* aids, Box* box, Extent* e, double enough) noexcept nogil
cdef void bound_by_summary(Search* s, Aids* aids, Box* box, Extent* e, double enough) noexcept nogil


cdef inline bint is_past_summary(const Aids* aids, const Box* box) noexcept nogil:
    return box.note == NOTES * aids.rebuilds + PAST_SUMMARY
