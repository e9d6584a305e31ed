# The working state of the global search. Levels are logarithms of the working F.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, log

from gwcore.instance cimport Instance
from gwcore.kernels.types cimport Sums, Wanted
from gwcore.local.state cimport Descent, Valley
from gwcore.objective cimport Objective, Sample
from gwcore.status cimport Status

cdef enum:
    MOST_FREE = 3  # dimensions that branch and bound takes on
    MOST_SIDES = 4  # of a box
    MOST_CORNERS = 8
    MOST_ALTERNATIVES = 16
    MOST_MINIMA = 40
    LONG_SEARCH = 300  # boxes, after which the dearer bounds are tried too
    MOST_BOXES = 500000  # by default

# A box in coordinates that the tactics choose.
cdef struct Box:
    double[MOST_SIDES] low
    double[MOST_SIDES] high
    double bound  # F is at least this level on the box
    double level  # at the centre
    double least_level  # the same, less its rounding error
    Py_ssize_t note  # the tactics' own, which both halves inherit
    bint waits  # bound_box wants it again, once all boxes that do not wait are done

cdef struct Minimum:
    double* x
    double level
    double least_level

# What the one search needs to know of a space, a loss and a criterion.
cdef struct Tactics:
    # Fill sample.sums with F at sample.x. Its pull and leverage set the allowance for rounding.
    void (*measure)(Search*, Sample* sample, Wanted) noexcept nogil
    # Leave a local minimum in descent.current, from a start thought to be within `reach` of one.
    Status (*descend)(Search*, const double* start, double reach) noexcept nogil
    # Raise lower_bound. Return whether the incumbent is proved, with no separate tie.
    bint (*prove_outright)(Search*) noexcept nogil
    # Fill one of the boxes that hold every point up to tie_level. Return whether more follow.
    bint (*first_box)(Search*, Box*, int index) noexcept nogil
    void (*place_centre)(const Search*, const Box*, double* x) noexcept nogil
    # Choose the side to halve next, and return the box's width as a length.
    double (*choose_side)(const Search*, const Box*, Py_ssize_t* side) noexcept nogil
    # Raise `bound`, with no more work once it is above `enough`. Set `level` and `least_level`.
    # It may cut off parts of the box that lie above tie_level.
    void (*bound_box)(Search*, Box*, double enough) noexcept nogil

cdef struct Search:
    Tactics tactics
    void* context  # the tactics' own
    void* aids  # those of plane.pxd, or NULL
    Descent* descent
    Objective* objective
    const Instance* instance
    Py_ssize_t d
    double gap
    double rounding  # bounds a sum's error, relative to the size of its terms
    Sample best  # the incumbent, with its gradient
    Status best_status  # of the descent that found it
    double best_level
    double settled_level  # a bound from here up is within the gap
    double equal_level  # a minimum up to here ties
    double tie_level  # and up to here it is listed: Options.plausible_rise higher
    Valley valley  # of the incumbent
    bint is_isolated  # F is proved to rise all round the incumbent
    bint fills_curve  # other places beside it were found to tie
    double* lead  # bound_box may name a low place here, in place of the centre
    double lead_level
    double closed_bound  # the least bound of the boxes that are done with
    Py_ssize_t waiting  # boxes
    double lower_bound  # a level
    Status ending  # SOLVED until the search must end early
    Sample sample
    double* low  # a box that holds every point up to tie_level
    double* high
    double* corners
    Py_ssize_t free_count
    Py_ssize_t[MOST_FREE] free
    Minimum[MOST_MINIMA] minima  # pairwise separate
    int minimum_count
    Py_ssize_t boxes
    Py_ssize_t default_budget  # of boxes
    void* memory
    size_t capacity

cdef bint open_search(Search* s, Descent* descent) noexcept nogil
cdef void free_search(Search* s) noexcept nogil


cdef inline double level_of(double value, double shift) noexcept nogil:
    return log(value) + shift if value > 0 else -INFINITY


cdef inline double allowance(const Search* s, const Sums* sums, double reach) noexcept nogil:
    """Bound the rounding error of sums.value, and of a linear model of F up to `reach` away."""
    return s.rounding * (sums.value + sums.leverage + sums.pull * reach)


cdef inline double tie_resolution(double spacing) noexcept nogil:
    """Minima that are nearer together than this count as one."""
    return spacing / 1024


cdef inline double valley_step(double spacing) noexcept nogil:
    """F must stay the same this far before the optima are said to fill a curve."""
    return 2e-3 * spacing


cdef inline double round_down(double level) noexcept nogil:
    return level - 4 * DBL_EPSILON * (1 + max(level, -level))
