# A few thousand rows that stand for many, so that a trial costs the same for any n.

from libc.math cimport INFINITY, nextafter

from gwcore.kernels.types cimport MAX
from gwcore.several.demand cimport Demand, on_globe
from gwcore.several.globe cimport from_normal, squash
from gwcore.several.ranking cimport Entry, pop, push
from gwcore.threads cimport Watch, look
from gwcore.vectors cimport fill

# A run of rows, and where it would be split.
cdef struct Cell:
    int start
    int stop
    int axis
    double middle


cdef inline double survey(const Demand* demand, Cell* cell) noexcept nogil:
    """Choose the cell's widest axis, the radius included. Return how much a split is needed."""
    cdef Py_ssize_t i, k, width = demand.d + 2
    cdef double value, low, high, widest = 0, weight = 0
    for k in range(demand.d + 1):
        low, high = INFINITY, -INFINITY
        for i in range(cell.start, cell.stop):
            value = demand.rows[i * width + k]
            low, high = min(low, value), max(high, value)
        if high - low > widest:
            widest, cell.axis = high - low, k
            cell.middle = max(0.5 * (low + high), nextafter(low, high))
    if demand.model.criterion == MAX or demand.max_distance < INFINITY:
        return widest  # one stray point can decide the plan
    for i in range(cell.start, cell.stop):
        weight += demand.rows[i * width + width - 1]
    return weight * widest * widest


cdef inline int split(Demand* demand, int* order, const Cell* cell) noexcept nogil:
    """Put the rows below the middle first, and return where the others start."""
    cdef Py_ssize_t k, width = demand.d + 2, low = cell.start, high = cell.stop - 1
    cdef double* rows = demand.rows
    while True:
        while rows[low * width + cell.axis] < cell.middle:
            low += 1
        while rows[high * width + cell.axis] >= cell.middle:
            high -= 1
        if low > high:
            return low
        order[low], order[high] = order[high], order[low]
        for k in range(width):
            rows[low * width + k], rows[high * width + k] = (
                rows[high * width + k], rows[low * width + k])


cdef inline Py_ssize_t divide(
    Demand* demand, int* order, Cell* cells, Entry* heap, Py_ssize_t most, Watch* watch
) noexcept nogil:
    """Sort the rows, and `order` with them, into at most `most` cells. Return how many."""
    cdef Py_ssize_t count = 1, waiting = 0
    cdef int parent
    cells[0] = Cell(0, demand.n, 0, 0)
    push(heap, &waiting, Entry(-survey(demand, cells), 0))
    while count < most and heap[0].key < 0 and not look(watch):
        parent = pop(heap, &waiting).item
        cells[count] = Cell(split(demand, order, cells + parent), cells[parent].stop, 0, 0)
        cells[parent].stop = cells[count].start
        push(heap, &waiting, Entry(-survey(demand, cells + parent), parent))
        push(heap, &waiting, Entry(-survey(demand, cells + count), count))
        count += 1
    return count


cdef inline void merge(const Demand* demand, const Cell* cell, double* out) noexcept nogil:
    """Write the row for a cell: its centroid, or with radii one of its own, whose goal is real."""
    cdef Py_ssize_t _i, k, d = demand.d
    cdef const double* first = demand.rows + <Py_ssize_t>cell.start * (d + 2)
    cdef const double* row = first
    cdef double weight = 0, heaviest = 0
    fill(out, 0, d + 1)
    for _i in range(cell.stop - cell.start):
        weight, heaviest = weight + row[d + 1], max(heaviest, row[d + 1])
        for k in range(d + 1):
            out[k] += row[d + 1] * (row[k] - first[k])
        row += d + 2
    for k in range(d + 1):
        out[k] = first[k] + (out[k] / weight if weight > 0 and not demand.by_penalty else 0)
    out[d + 1] = heaviest if demand.model.criterion == MAX and demand.capacity == NULL else weight
    if on_globe(demand):
        from_normal(demand.equator, out[0], out[1], out[2] / squash(), out)
