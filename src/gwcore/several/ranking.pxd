# Items ordered by a key: a binary heap with the least on top, and a sort.

cdef struct Entry:
    double key
    int item


cdef inline void sift_down(Entry* heap, Py_ssize_t count, Py_ssize_t at) noexcept nogil:
    cdef Entry sinking = heap[at]
    cdef Py_ssize_t child = 2 * at + 1
    while child < count:
        child += child + 1 < count and heap[child + 1].key < heap[child].key
        if not heap[child].key < sinking.key:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = sinking


cdef inline void heapify(Entry* heap, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count // 2 - 1, -1, -1):
        sift_down(heap, count, at)


cdef inline Entry pop(Entry* heap, Py_ssize_t* count) noexcept nogil:
    cdef Entry least = heap[0]
    count[0] -= 1
    heap[0] = heap[count[0]]
    sift_down(heap, count[0], 0)
    return least


cdef inline void push(Entry* heap, Py_ssize_t* count, Entry entry) noexcept nogil:
    cdef Py_ssize_t at = count[0]
    while at > 0 and entry.key < heap[(at - 1) // 2].key:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = entry
    count[0] += 1


cdef inline void sort(Entry* entries, Py_ssize_t count) noexcept nogil:
    """Shell's sort: the lists are short, and unlike qsort it orders ties alike everywhere."""
    cdef Py_ssize_t i, at, gap = 1
    cdef Entry entry
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, count):
            entry, at = entries[i], i
            while at >= gap and entry.key < entries[at - gap].key:
                entries[at] = entries[at - gap]
                at -= gap
            entries[at] = entry
        gap //= 3


cdef inline Py_ssize_t keep_least(
    Entry* entries, Py_ssize_t count, Py_ssize_t most, Entry entry
) noexcept nogil:
    """Insert into a sorted list of at most `most` entries, and return its new length."""
    cdef Py_ssize_t at = min(count, most - 1)
    if count == most and not entry.key < entries[at].key:
        return count
    while at > 0 and entry.key < entries[at - 1].key:
        entries[at] = entries[at - 1]
        at -= 1
    entries[at] = entry
    return min(count + 1, most)
