# Lists of the goals that a box leaves open: neither met nor missed all over it.

from libc.math cimport fabs

from gwcore.kernels.types cimport BLOCK, Block, Data
from gwcore.kernels.vec cimport LANES, if_less, load, splat, store, total, vabs, vec
from gwcore.memory cimport release
from gwcore.objective cimport spend
from gwcore.worst.cuts cimport Cuts
from gwcore.worst.subsets cimport Subset, empty_subset, free_subset, gather, grow, reserve
from gwcore.worst.sweeps cimport STAGE, measure_block

cdef struct Roll:
    double missed  # the weight of the goals that are missed all over the box
    Py_ssize_t first  # in Rolls.rows
    Py_ssize_t count

# Zero it once. Roll 0 stands for all the goals.
cdef struct Rolls:
    Roll* rolls
    Py_ssize_t count, room
    Py_ssize_t* rows
    Py_ssize_t row_count, row_room
    Subset called  # the goals of the last roll, which the box's other half will want too
    Py_ssize_t called_index


cdef inline bint open_roll(Rolls* r, const Data* data, Py_ssize_t index) noexcept nogil:
    """Gather a roll's goals, and make room for one more roll. Return False without memory."""
    if not grow(<void**>&r.rolls, &r.room, r.count + 64, sizeof(Roll)):
        return False
    if r.count == 0:
        r.rolls[0], r.count = Roll(0, 0, data.n), 1
    cdef Roll roll = r.rolls[index]
    if index > 0 and index != r.called_index:
        empty_subset(&r.called, data, True)
        if not reserve(&r.called, roll.count + 1):
            return False
        gather(&r.called, data, r.rows + roll.first, roll.count)
        r.called_index = index
    return grow(<void**>&r.rows, &r.row_room, r.row_count + roll.count + 1, sizeof(Py_ssize_t))


cdef inline Roll call_roll(
    Rolls* r, const Cuts* m, Py_ssize_t index, double offset, double reach, double* at_centre
) noexcept nogil:
    """Return what is left of an open roll in a box whose misses are within `reach` of those at
    the gauge's x. `at_centre` takes F there. The rows last until the next call, unless kept."""
    cdef const Data* data = &m.instance.data
    cdef Roll result = Roll(r.rolls[index].missed, r.row_count, 0)
    cdef const Py_ssize_t* rows = r.rows + r.rolls[index].first
    cdef Py_ssize_t* kept = r.rows + result.first
    cdef Py_ssize_t i, start = 0, live, count = 0
    cdef double scale = m.instance.scale, rounding = m.rounding
    cdef vec excess, doubt, weight, missed, central, zero = splat(0)
    cdef double[STAGE] stage
    cdef Block b
    if index > 0:
        data = &r.called.data
    at_centre[0] = result.missed
    reach += m.blur + rounding * (fabs(offset) + reach + scale)
    while start < data.n:
        live, missed, central = min(<Py_ssize_t>BLOCK, data.n - start), zero, zero
        measure_block(&m.gauge, data, start, False, m.gauge.objective.scratch, stage, &b)
        for i in range((live + LANES - 1) // LANES):
            excess = vabs(load(b.distance, i) - load(b.radius, i) - offset) - scale
            doubt = reach + rounding * (load(b.distance, i) + vabs(load(b.radius, i)))
            weight = load(b.weight, i)
            missed = missed + if_less(doubt, excess, weight, zero)
            central = central + if_less(zero, excess, weight, zero)
            store(b.distance, i, if_less(doubt, vabs(excess), zero, weight))
        for i in range(live):
            kept[count] = rows[start + i] if index > 0 else start + i
            count += b.distance[i] > 0
        result.missed += total(missed)
        at_centre[0] += total(central)
        start += BLOCK
    result.count = count
    spend(m.gauge.objective, (data.n + 100) * data.d)
    return result


cdef inline Py_ssize_t keep_roll(Rolls* r, Roll roll, Py_ssize_t index) noexcept nogil:
    """Return the roll for a box's halves: the old one, if the new is hardly shorter or too much."""
    if 4 * roll.count > 3 * r.rolls[index].count or (
        roll.first + roll.count > max(1 << 23, 4 * r.rolls[0].count)
    ):
        return index
    r.rolls[r.count] = roll
    r.count, r.row_count = r.count + 1, roll.first + roll.count
    return r.count - 1


cdef inline void free_rolls(Rolls* r) noexcept nogil:
    release(r.rolls)
    release(r.rows)
    free_subset(&r.called)
