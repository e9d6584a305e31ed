from gwcore.instance cimport Instance
from gwcore.objective cimport Sample
from gwcore.quadratic cimport Quadratic
from gwcore.search.boxes cimport Extent
from gwcore.search.state cimport Search

cdef enum:
    MOST_LENSES = 10

# Within `reach`, F is at least `rest` plus the terms of the points with a kink within `radius`.
# Beyond that radius, those kinks still add a steady slope, which is often all that is needed.
cdef struct Lens:
    double radius
    double reach
    bint is_fresh  # made from all points
    Quadratic rest
    Instance kinked

# What is known around one local minimum.
cdef struct Patch:
    double[3] centre
    double radius  # 0 if there is no quadratic
    Quadratic below  # F, within that radius
    double bound  # a level, over the ball
    bint is_alone  # the ball holds nothing better, and no separate tie
    double wanted  # how far the boxes reach that wait for a lens
    double nearness  # the first lens's radius over its reach
    Lens[MOST_LENSES] lenses  # each within the one before
    int lens_count
    bint has_all_lenses

cdef double predict_radius(
    Search* s, const Instance* rows, const double* x, double radius, const Quadratic* hessian
) noexcept nogil
cdef void find_ball(
    Search* s, Patch* patch, const double* x, const Instance* sample, const Quadratic* hessian,
    Sample* passenger,
) noexcept nogil
cdef void judge_patch(Search* s, Patch* patch) noexcept nogil
cdef void lay_patch(
    Search* s, Patch* patch, const double* x, const Instance* sample
) noexcept nogil
cdef const Lens* find_lens(Search* s, Patch* patch, const Extent* e) noexcept nogil
cdef bint renew_lens(Search* s, Patch* patch, const Lens* lens, const Extent* e) noexcept nogil
cdef void free_patch(Patch* patch) noexcept nogil
