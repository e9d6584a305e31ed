from gwcore.instance cimport Instance
from gwcore.local.state cimport Descent
from gwcore.objective cimport Objective
from gwcore.options cimport Options
from gwcore.search.aids cimport Aids
from gwcore.search.state cimport Search

# The problem on the azimuthal equidistant chart of one place, with a planar search of its own.
cdef struct Chart:
    double[2] origin
    double furthest  # of the points
    double reach  # every place up to tie_level is this near the origin
    double settled_radius  # this disc holds nothing better, and no separate tie
    double settled_bound
    int redraws
    bint is_ready  # to bound boxes
    Instance instance
    Options options
    Objective objective
    Descent descent
    Search search
    double* rows  # n of each: the misses at the origin, two coordinates, radii and weights
    Aids* aids

cdef void open_chart(Search* s, Chart* chart, Aids* aids) noexcept nogil
cdef void close_chart(Search* s) noexcept nogil
