from gwcore.quadratic cimport Quadratic
from gwcore.search.boxes cimport Extent
from gwcore.search.state cimport Search

cdef enum:
    MOST_RANGES = 32

cdef struct Range:
    double[3] offset  # from the anchor to the centre of the expansion
    double[3] baseline  # the same from the first anchor: its rounding is smaller
    double distance
    double radius
    double weight
    double low  # the shell, within the box
    double high
    double base  # d₀
    double value  # v, q and m
    double slope
    double curvature

cdef struct Ranges:
    Range[MOST_RANGES] each
    int count

# F ≥ scatter + mass·U², where U = mean + 2·offset·δ + ‖δ‖².
cdef struct Lifted:
    Quadratic scatter
    double mass
    double mean
    double[3] offset
    double radius  # of the steps δ

cdef void read_ranges(const Search* s, const double* x, Ranges* ranges) noexcept nogil
cdef bint find_shells(
    const Search* s, Ranges* ranges, const double* x, const Extent* e, double ceiling
) noexcept nogil
cdef double expand(
    const Search* s, Ranges* ranges, const double* x, const Extent* e
) noexcept nogil
cdef void lift(
    const Search* s, const Ranges* ranges, const double* x, double radius, Lifted* lifted
) noexcept nogil
cdef Quadratic tighten(
    const Search* s, const Lifted* lifted, const Extent* e, double enough
) noexcept nogil
