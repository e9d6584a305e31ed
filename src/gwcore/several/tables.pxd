# One facility's points as a planar problem. On the globe, the plane is the azimuthal equidistant
# chart around the facility. It has the true F and gradient at its centre, so a facility that stays
# there is at a true minimum.

from libc.math cimport fabs

from gwcore.instance cimport Model
from gwcore.several.demand cimport (
    GEODESIC, Demand, confine, distance, on_globe, penalty, row_of, step_from,
)
from gwcore.several.globe cimport Frame, chart_bounds, chart_by_chord, frame_at, geodesic
from gwcore.several.plan cimport Plan, place, site_of
from gwcore.several.ranking cimport Entry
from gwcore.several.siting cimport Siter
from gwcore.vectors cimport copy, fill, max_distance


cdef inline void list_members(Plan* plan, Siter* siter, int j) noexcept nogil:
    cdef int i = plan.first[j]
    siter.count = 0
    while i >= 0:
        siter.members[siter.count] = i
        siter.count += 1
        i = plan.following[i]


cdef inline bint is_covered_by_another(Plan* plan, int i, int j, Py_ssize_t others) noexcept nogil:
    cdef const double* row = row_of(plan.demand, i)
    cdef Py_ssize_t at
    cdef double miss
    cdef int other
    for at in range(others if plan.owner[i] == j else 1):
        other = plan.near[at].item if plan.owner[i] == j else plan.owner[i]
        miss = distance(plan.demand, row, site_of(plan, other)) - row[plan.demand.d]
        if penalty(plan.demand, miss, 0) == 0:
            return True
    return False


cdef inline void list_coverable(Plan* plan, Siter* siter, int j, double stride) noexcept nogil:
    """For hamming: list the points that j could cover within a stride, and no other covers."""
    cdef const Demand* demand = plan.demand
    cdef const double* x = site_of(plan, j)
    cdef const double* row
    cdef Py_ssize_t at, others = 0
    cdef double apart, within = demand.model.scale + stride
    cdef int i, other
    for other in range(plan.count):
        apart = distance(demand, x, site_of(plan, other))
        if other != j and (demand.goals or apart <= plan.tallies[other].farthest + 2 * within):
            plan.near[others] = Entry(apart, other)
            others += 1
    plan.near[others].item = j
    siter.count = 0
    for at in range(others + 1):
        i = plan.first[plan.near[at].item]
        while i >= 0:
            row = row_of(demand, i)
            if fabs(distance(demand, row, x) - row[demand.d]) <= within:
                siter.members[siter.count] = i
                siter.count += not is_covered_by_another(plan, i, j, others)
                plan.work += 10
            i = plan.following[i]
            plan.work += 3


cdef inline void lay_out(Plan* plan, Siter* siter, int j, Model* model) noexcept nogil:
    """Fill the table, the spot and the model."""
    cdef const Demand* demand = plan.demand
    cdef const double* x = site_of(plan, j)
    cdef const double* row
    cdef double* out = siter.table
    cdef Py_ssize_t at, width = demand.axes + 2
    cdef Frame frame
    model[0] = demand.model
    if not on_globe(demand):
        copy(siter.spot, x, demand.d)
        for at in range(siter.count):
            if width == 4:  # a constant unrolls
                copy(out + 4 * at, row_of(demand, siter.members[at]), 4)
            else:
                copy(out + width * at, row_of(demand, siter.members[at]), width)
        plan.work += siter.count * width
        return
    frame = frame_at(demand.equator, x)
    fill(siter.spot, 0, 2)
    for at in range(siter.count):
        row = row_of(demand, siter.members[at])
        if demand.metric == GEODESIC:
            geodesic(demand.equator, x, row, out)
        else:
            chart_by_chord(&frame, x, row, distance(demand, x, row), out)
        out[2], out[3] = row[3], row[4]
        out += 4
    plan.work += 200 + siter.count * (300 if demand.metric == GEODESIC else 20)
    if model.bounds != NULL:
        chart_bounds(&frame, x, model.bounds, siter.bounds)
        model.bounds = siter.bounds


cdef inline void take_spot(Plan* plan, Siter* siter, int j) noexcept nogil:
    cdef const Demand* demand = plan.demand
    cdef double[3] x
    cdef Py_ssize_t at
    if not on_globe(demand):
        place(plan, j, siter.spot)
        return
    step_from(demand, site_of(plan, j), siter.spot, x)
    for at in range(siter.count):  # a facility on a point must be exactly there
        if max_distance(siter.spot, siter.table + 4 * at, 2) == 0:
            copy(x, row_of(demand, siter.members[at]), 3)
            confine(demand, x)
            break
    place(plan, j, x)
