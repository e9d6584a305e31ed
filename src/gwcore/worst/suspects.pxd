# Finding and judging the goals that may have to join the working set.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, log

from gwcore.instance cimport radius_of, weight_of
from gwcore.kernels.types cimport BLOCK, Data
from gwcore.spaces cimport displacement
from gwcore.vectors cimport p_norm
from gwcore.worst.cuts cimport Cuts
from gwcore.worst.minimax cimport Minimax
from gwcore.worst.subsets cimport append, grow, reserve, seal
from gwcore.worst.sweeps cimport Suspect, find_worst, level_of_miss, sign_of, sweep


cdef inline bint is_enlisted(const Cuts* m, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m.subset.data.n):
        if m.subset.rows[i] == row:
            return True
    return False


cdef inline bint is_worse(
    Minimax* mm, const Data* data, const Suspect* suspect, int side
) noexcept nogil:
    """Return whether a suspect lies above the working set's level by more than rounding."""
    cdef double radius = radius_of(data, suspect.index)
    cdef double size = fabs(suspect.residual + radius) + fabs(radius) + fabs(mm.offset)
    cdef double miss = sign_of(side) * (suspect.residual - mm.offset)
    miss -= 4 * DBL_EPSILON * size + mm.cuts.blur / 4
    return miss > 0 and mm.level < log(weight_of(data, suspect.index)) + level_of_miss(
        &mm.cuts.gauge, sign_of(side) * miss, NULL)


cdef inline bint extend_shortlist(Minimax* mm, const Data* data, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j, i
    if not reserve(&mm.shortlist, mm.shortlist.data.n + count):
        mm.cuts.out_of_memory = True
        return False
    for j in range(count):
        i = mm.suspects[j].index
        if i >= 0:
            append(&mm.shortlist, data, i, i, weight_of(data, i))
    seal(&mm.shortlist)
    return True


cdef inline bint sample_shortlist(Minimax* mm, const Data* data) noexcept nogil:
    """Start the shortlist with a point of each block, so that the first sweep is from close by."""
    cdef Py_ssize_t i, block, blocks = data.n // BLOCK
    if not reserve(&mm.shortlist, blocks):
        mm.cuts.out_of_memory = True
        return False
    for block in range(blocks):
        i = block * BLOCK + block * 101 % BLOCK  # not in step with any period of the rows
        append(&mm.shortlist, data, i, i, weight_of(data, i))
    seal(&mm.shortlist)
    return True


cdef inline void sweep_many(Minimax* mm, const Data* data, Suspect* pair) noexcept nogil:
    """With equal weights and one side, a later sweep passes over the blocks that were well inside.

    No distance has grown by more than x has moved since the first.
    """
    cdef Cuts* m = &mm.cuts
    cdef Py_ssize_t j, blocks = (data.n - 1) // BLOCK + 1
    cdef double moved, size, offset = 0
    if mm.has_first_sweep and m.subset.data.n > 0:
        find_worst(&m.gauge, &m.subset.data, &offset, pair)
        displacement(m.instance, m.work, mm.x, mm.first_sweep)
        moved = p_norm(m.work, m.d, m.instance.p)
        size = pair.residual + moved
        m.gauge.earlier = mm.first_sweep + m.d
        m.gauge.worth_a_look = pair.residual - moved - 8 * m.rounding * size
    sweep(&m.gauge, data, 0, pair, mm.suspects, 1)
    m.gauge.earlier = NULL
    if mm.has_first_sweep or m.gauge.objective.halted:
        return
    mm.has_first_sweep = grow(<void**>&mm.first_sweep, &mm.first_sweep_room, m.d + blocks,
                              sizeof(double))
    m.out_of_memory |= not mm.has_first_sweep
    for j in range(m.d + blocks if mm.has_first_sweep else 0):
        mm.first_sweep[j] = mm.x[j] if j < m.d else mm.suspects[j - m.d].residual
