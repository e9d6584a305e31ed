# A priority queue of boxes: the lowest bound first, and among equals the lowest centre.

from libc.string cimport memcpy

from gwcore.memory cimport allocate, release
from gwcore.search.state cimport Box

cdef struct Heap:
    Box* boxes
    Py_ssize_t count
    Py_ssize_t capacity


cdef inline bint comes_before(const Box* first, const Box* second) noexcept nogil:
    return first.bound < second.bound or first.bound == second.bound and first.level < second.level


cdef inline bint push(Heap* heap, const Box* box) noexcept nogil:
    """Return False without memory."""
    cdef Box* grown
    cdef Py_ssize_t place = heap.count
    if heap.count == heap.capacity:
        grown = <Box*>allocate(sizeof(Box) * (2 * heap.capacity + 256))
        if grown == NULL:
            return False
        if heap.count > 0:
            memcpy(grown, heap.boxes, sizeof(Box) * heap.count)
        release(heap.boxes)
        heap.boxes, heap.capacity = grown, 2 * heap.capacity + 256
    while place > 0 and comes_before(box, heap.boxes + (place - 1) // 2):
        heap.boxes[place] = heap.boxes[(place - 1) // 2]
        place = (place - 1) // 2
    heap.boxes[place] = box[0]
    heap.count += 1
    return True


cdef inline Box pop(Heap* heap) noexcept nogil:
    cdef Box first = heap.boxes[0], last = heap.boxes[heap.count - 1]
    cdef Py_ssize_t place = 0, child = 1
    heap.count -= 1
    while child < heap.count:
        if child + 1 < heap.count and comes_before(heap.boxes + child + 1, heap.boxes + child):
            child += 1
        if not comes_before(heap.boxes + child, &last):
            break
        heap.boxes[place] = heap.boxes[child]
        place, child = child, 2 * child + 1
    heap.boxes[place] = last
    return first
