# The few goals that a box leaves open, and the weight that conflicts among them must cost.

from libc.math cimport INFINITY

from gwcore.instance cimport weight_of
from gwcore.kernels.types cimport Data
from gwcore.worst.cuts cimport Cuts
from gwcore.worst.subsets cimport is_same_goal

cdef enum:
    MOST_CONFLICTING = 32

# The open goals of one box, with equal ones merged.
cdef struct Few:
    Py_ssize_t count
    Py_ssize_t[MOST_CONFLICTING] rows
    double[MOST_CONFLICTING] weights  # what no conflict has been charged to yet


cdef inline bint merge_few(
    const Data* data, const Py_ssize_t* rows, Py_ssize_t count, Py_ssize_t most, Few* few
) noexcept nogil:
    """Return whether at most `most` of these goals differ."""
    cdef Py_ssize_t i, j
    few.count = 0
    for i in range(count):
        j = 0
        while j < few.count and not is_same_goal(data, rows[i], data, few.rows[j]):
            j += 1
        if j == most:
            return False
        if j == few.count:
            few.rows[j], few.weights[j], few.count = rows[i], 0, j + 1
        few.weights[j] += weight_of(data, rows[i])
    return True


cdef inline double charge_conflict(Cuts* m, Few* few) noexcept nogil:
    """Take the least weight of the goals with a share from each of them, and return it."""
    cdef bint[MOST_CONFLICTING] involved
    cdef double least = INFINITY
    cdef Py_ssize_t j
    for j in range(few.count):
        involved[j] = False
    for j in range(m.count):
        involved[m.subset.rows[m.cuts[j].goal]] |= m.cuts[j].share > 0
    for j in range(few.count):
        least = min(least, few.weights[j]) if involved[j] else least
    for j in range(few.count):
        few.weights[j] -= least if involved[j] else 0
    return least if least < INFINITY else 0
