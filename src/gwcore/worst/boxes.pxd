from gwcore.instance cimport Instance
from gwcore.search.state cimport MOST_FREE, Box
from gwcore.worst.cuts cimport Cuts

cdef enum:
    FACE = 7  # the bits of a box's note that name its face; 0 for a box of plain coordinates

# The boxes that hold every place worth a look.
cdef struct Chart:
    const Instance* instance
    Py_ssize_t d
    Py_ssize_t count  # of free axes
    Py_ssize_t[MOST_FREE] axes
    double[MOST_FREE] low  # the region, which may be infinite
    double[MOST_FREE] high
    double* pivot  # a place amid the points; it holds the coordinates that are not free
    double span  # no point is further from the pivot
    double near  # plain coordinates serve up to this far from it
    double least_radius
    double largest_radius
    bint has_faces
    bint is_whole  # false if a far field is left out
    bint splits_offset  # a free offset is the side after the last axis

# A box, as seen from its centre.
cdef struct View:
    double* x
    int face
    double[MOST_FREE] half  # of the step along each axis
    double radius  # no distance changes by more; on a face, no difference from the pivot's
    double closeness  # on a face: ξ
    double remoteness  # on a face: the distance from the pivot; otherwise 0
    double[2] remoteness_range  # on a face: the same over the box
    double remainder  # on a face: how far those differences can be from their tangents

cdef void open_chart(
    Chart* chart, const Instance* instance, double* pivot, bint splits_offset
) noexcept nogil
cdef bint first_box_of(const Chart* chart, Box* box, int index) noexcept nogil
cdef double longest_side(const Chart* chart, const Box* box, Py_ssize_t* side) noexcept nogil
cdef bint view_box(const Chart* chart, const Box* box, View* view) noexcept nogil
cdef bint is_within_bounds(const Chart* chart, const double* x) noexcept nogil
cdef double bound_goals(
    Cuts* m, const Chart* chart, const Box* box, const View* view, double offset, double level
) noexcept nogil
