"""A window onto the bounds of a max, for the tests. Nothing else imports this module."""

from libc.float cimport DBL_EPSILON
from libc.string cimport memset

from gwcore.binding cimport Packed
from gwcore.instance cimport weight_of
from gwcore.objective cimport Objective, free_objective, open_objective
from gwcore.search.state cimport MOST_FREE, Box
from gwcore.threads cimport Watch, start_watch
from gwcore.units cimport log_factor
from gwcore.worst.boxes cimport Chart, View, bound_goals, open_chart, view_box
from gwcore.worst.cuts cimport Cuts, aim, empty_goals, free_cuts, open_cuts, reserve_goals
from gwcore.worst.subsets cimport append, seal
from gwcore.worst.sweeps cimport Suspect, find_worst


def look_at_box(Packed packed, int face, low, high, level=None):
    """Return a box's centre and radius, and with a level near ln F, its bound on ln F.

    The instance must have at most three coordinates, all free, and need no change of units.
    """
    cdef double[MOST_FREE] pivot, x
    cdef Objective objective
    cdef Watch watch
    cdef Chart chart
    cdef View view
    cdef Cuts m
    cdef Box box
    cdef Suspect worst
    cdef double offset = 0, factor = log_factor(&packed.instance)
    cdef Py_ssize_t i
    if packed.instance.recentred:
        raise ValueError("the box would be in other units than the points")
    open_chart(&chart, &packed.instance, pivot, False)
    box.note, view.x = face, x
    for i in range(packed.d):
        box.low[i], box.high[i] = low[i], high[i]
    view_box(&chart, &box, &view)
    centre = [x[i] for i in range(packed.d)]
    if level is None:
        return centre, view.radius, None
    memset(&objective, 0, sizeof(Objective))
    memset(&m, 0, sizeof(Cuts))
    start_watch(&watch, NULL, NULL)
    try:
        if not (open_objective(&objective, &packed.instance, 1, &watch)
                and open_cuts(&m, &objective, packed.instance.loss, 16 * DBL_EPSILON)):
            raise MemoryError
        empty_goals(&m, True)
        if not reserve_goals(&m, packed.n):
            raise MemoryError
        for i in range(packed.n):
            append(&m.subset, &packed.instance.data, i, i, weight_of(&packed.instance.data, i))
        seal(&m.subset)
        aim(&m.gauge, x)
        find_worst(&m.gauge, &m.subset.data, &offset, &worst)
        return centre, view.radius, factor + bound_goals(&m, &chart, &box, &view, offset,
                                                         level - factor)
    finally:
        free_cuts(&m)
        free_objective(&objective)
