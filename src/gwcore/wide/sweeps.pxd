# The passes over the rows. The kernels give the loss: the distances are points on a line to them.

from libc.math cimport sqrt
from libc.string cimport memset

from gwcore.evaluation cimport evaluate_terms
from gwcore.instance cimport pack
from gwcore.kernels.dispatch cimport active_kernels
from gwcore.kernels.types cimport ABSOLUTE, ROW_GROUP, Rows, Source
from gwcore.status cimport BAD_DATA, INTERRUPTED, SOLVED, Status
from gwcore.threads cimport look, run_tasks
from gwcore.vectors cimport copy
from gwcore.wide.state cimport (
    DISTANCES, MEDIAN, PROJECTIONS, PULL, Sweep, Wide, row_of, weight_at,
)
from gwcore.wide.vectors cimport add_multiple, long_dot, long_max_norm


cdef inline double factor_of(const Wide* w, double share, double distance) noexcept nogil:
    return share / distance if distance > w.near else 0


cdef inline void sweep_group(
    Wide* w, Py_ssize_t first, Py_ssize_t live, double* gradient
) noexcept nogil:
    cdef Rows group
    cdef double[ROW_GROUP] values
    cdef Py_ssize_t j, d = w.rows.d
    for j in range(ROW_GROUP):
        group.rows[j] = row_of(w, first + min(j, live - 1))
    group.x, group.d = w.x, d
    group.ahead = ROW_GROUP * w.rows.row_step if d <= 4096 else 256
    if w.sweep == PROJECTIONS:
        active_kernels().project_rows(&group, w.directions + w.count * d, values)
        for j in range(live):
            w.places[w.count * w.rows.n + first + j] = values[j]
        return
    if w.sweep != PULL:
        active_kernels().project_rows(&group, NULL, values)
        for j in range(live):
            w.distances[first + j] = sqrt(values[j])
    for j in range(first, first + live if w.sweep == MEDIAN else first):
        w.factors[j] = factor_of(w, weight_at(w, j) / w.total_weight, w.distances[j])
    if w.sweep != DISTANCES:
        for j in range(ROW_GROUP):
            values[j] = w.factors[first + j] if j < live else 0
        active_kernels().combine_rows(&group, values, gradient)


cdef inline void sweep_part(void* context, Py_ssize_t part, int _worker) noexcept nogil:
    cdef Wide* w = <Wide*>context
    cdef Py_ssize_t first = part * w.rows.n // w.parts, stop = (part + 1) * w.rows.n // w.parts
    cdef Py_ssize_t d = w.rows.d, since_look = 0
    cdef double* gradient = w.gradient if part == 0 else w.partial + (part - 1) * d
    if w.sweep in (PULL, MEDIAN):
        memset(gradient, 0, sizeof(double) * d)
    while first < stop:
        sweep_group(w, first, min(<Py_ssize_t>ROW_GROUP, stop - first), gradient)
        first += ROW_GROUP
        since_look += ROW_GROUP * d
        if since_look > 1 << 19:
            since_look = 0
            if look(w.watch):
                return


cdef inline bint sweep(Wide* w, Sweep kind) noexcept nogil:
    """Return False if interrupted."""
    cdef Py_ssize_t part, d = w.rows.d
    w.sweep = kind
    w.passes += 1
    run_tasks(sweep_part, w, w.parts, w.options.workers, w.watch)
    for part in range(w.parts - 1 if kind in (PULL, MEDIAN) else 0):
        add_multiple(w.gradient, 1, w.partial + part * d, d)
    return not look(w.watch)


cdef inline void place_among_rows(Wide* w) noexcept nogil:
    """Set x = A₀ + Σ factor·(A − A₀)."""
    copy(w.x, row_of(w, 0), w.rows.d)
    sweep(w, PULL)
    add_multiple(w.x, -1, w.gradient, w.rows.d)


cdef inline Source with_columns(
    const Wide* w, const double* columns, Py_ssize_t count
) noexcept nogil:
    """Return the same goals and weights, at other places."""
    cdef Source source = w.rows
    source.points, source.d, source.row_step, source.column_step = columns, count, 1, w.rows.n
    return source


cdef inline Status apply_loss(Wide* w) noexcept nogil:
    cdef Source line = with_columns(w, w.distances, 1)
    cdef Py_ssize_t i, n = w.rows.n
    cdef double origin = 0
    cdef Status status
    if w.model.loss == ABSOLUTE:
        for i in range(n):
            w.terms[i] = w.distances[i] - w.rows.radii[i * w.rows.radius_step]
            w.terms[n + i], w.terms[2 * n + i] = weight_at(w, i) * w.terms[i], weight_at(w, i)
        return SOLVED
    status = pack(&w.small, &line, &w.model, False, True, 1, w.watch)
    if status != SOLVED:
        return status
    return evaluate_terms(&w.small, &origin, w.watch, w.terms, NULL, &w.shift)


cdef inline Status measure_rows(Wide* w) noexcept nogil:
    """Fill all that the state holds about x."""
    cdef Py_ssize_t i, n = w.rows.n
    cdef const double* slopes = w.terms + 2 * n
    cdef double value = 0, pull = 0, leverage = 0, moment = 0, cone = 0, curvature = 0, farthest = 0
    if not sweep(w, MEDIAN if w.model.loss == ABSOLUTE else DISTANCES):
        return INTERRUPTED
    cdef Status status = apply_loss(w)
    if status != SOLVED:
        return status
    for i in range(n):
        if not w.distances[i] < 1e140:  # any value that is not finite shows here
            return BAD_DATA
        value += w.terms[n + i]
        pull += slopes[i]
        leverage += slopes[i] * w.terms[i]
        moment += slopes[i] * w.distances[i]
        cone += slopes[i] if w.distances[i] <= w.near else 0
        farthest = max(farthest, w.distances[i] if weight_at(w, i) > 0 else 0)
    for i in range(n):
        if w.model.loss != ABSOLUTE:
            w.factors[i] = factor_of(w, slopes[i] / pull if pull > 0 else 0, w.distances[i])
        curvature += w.factors[i]
    w.value, w.pull, w.leverage = value, pull, leverage
    w.curvature, w.farthest = curvature, farthest
    w.cone, w.mean_distance = cone / pull if pull > 0 else 0, moment / pull if pull > 0 else 0
    if w.model.loss != ABSOLUTE and not sweep(w, PULL):
        return INTERRUPTED
    w.gradients += 1
    w.slope = sqrt(long_dot(w.gradient, w.gradient, w.rows.d))
    w.steepest = long_max_norm(w.gradient, w.rows.d)
    return SOLVED
