# Few points change facility after a move. Under a Euclidean metric, one pass without roots or
# branches finds those that might.

from libc.math cimport INFINITY

from gwcore.kernels.vec cimport LANES, load, splat, store, vec, vmin
from gwcore.several.demand cimport GEODESIC, Demand, row_of
from gwcore.several.ranking cimport Entry

cdef enum:
    BATCH = 64  # a sieve's room is BATCH·(d + 2) doubles
    GROUP = 4  # vectors at a time, to hide the latency of the sums


cdef inline void lower_squares(
    const double* columns, Py_ssize_t d, Py_ssize_t count, const double* x, double* least
) noexcept nogil:
    cdef Py_ssize_t group, k, v
    cdef vec[GROUP] square
    cdef vec z
    for group in range((count + GROUP * LANES - 1) // (GROUP * LANES)):
        for v in range(GROUP):
            square[v] = splat(0)
        for k in range(d):
            for v in range(GROUP):
                z = load(columns + k * BATCH, GROUP * group + v) - x[k]
                square[v] = square[v] + z * z
        for v in range(GROUP):
            store(least, GROUP * group + v, vmin(load(least, GROUP * group + v), square[v]))


cdef inline Py_ssize_t sift(
    const Demand* demand, Py_ssize_t d, int* points, Py_ssize_t count, const double* sites,
    int owner, const Entry* rivals, Py_ssize_t rival_count, double* room,
) noexcept nogil:
    """Keep the points to which a rival may be nearer than their owner, and return how many."""
    cdef double* own = room + d * BATCH
    cdef double* least = own + BATCH
    # Equal geodesics have chords that differ by less than 1%.
    cdef double slack = 1.03 if demand.metric == GEODESIC else 1 + 1e-14
    cdef Py_ssize_t at, k, kept = 0
    for at in range(count):
        own[at] = least[at] = INFINITY
        for k in range(d):
            room[k * BATCH + at] = row_of(demand, points[at])[k]
    lower_squares(room, d, count, sites + owner * d, own)
    for at in range(rival_count):
        lower_squares(room, d, count, sites + rivals[at].item * d, least)
    for at in range(count):
        points[kept] = points[at]
        kept += least[at] < slack * own[at]
    return kept
