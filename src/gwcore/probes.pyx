"""Windows into the core for the tests. Nothing else imports this module."""

from libc.math cimport INFINITY

from gwcore.ellipsoid cimport Patch, patch_of
from gwcore.evaluation cimport evaluate_terms
from gwcore.instance cimport Instance, Model, default_model, free_instance, pack
from gwcore.kernels.types cimport ELLIPSOID, GRADIENT, HESSIAN, SLANT, Loss, Source
from gwcore.local.state cimport open_descent
from gwcore.local.updates cimport Secant, update_inverse
from gwcore.objective cimport Sample, evaluate, open_objective, set_smoothing
from gwcore.options cimport Method, Options, default_options
from gwcore.positioning.tactics cimport bound_one_box
from gwcore.quadratic cimport Quadratic
from gwcore.search.aids cimport Aids, free_aids, open_aids
from gwcore.search.boxes cimport Extent, apply_minorant, farthest_from, open_extent
from gwcore.search.charts cimport Chart, close_chart, open_chart
from gwcore.search.cuts cimport cut_bound
from gwcore.search.lifted cimport bound_lifted, has_few_ranges
from gwcore.search.margins cimport across_margin, margin_within
from gwcore.search.minima cimport adopt
from gwcore.search.patches cimport lay_patch
from gwcore.search.plane cimport plane_tactics
from gwcore.search.state cimport Box, Search, open_search
from gwcore.search.summary cimport bound_tier_by_interval, minorise_tier, open_tier, summarise
from gwcore.solver cimport Solver, free_solver
from gwcore.status cimport SOLVED, STALLED
from gwcore.subsets cimport draw_sample
from gwcore.threads cimport Watch, start_watch
from gwcore.units cimport log_factor, to_working, unshift

import numpy as np


cdef double* address(array) except NULL:
    """Point into a contiguous array of doubles. Memoryviews would triple the time to compile."""
    return <double*><size_t>array.ctypes.data


cdef object to_array(const double* values, Py_ssize_t count):
    return np.array([values[i] for i in range(count)])


cdef class Probe:
    """An open solver on data of ordinary size and offset, where working units are the caller's."""

    cdef Instance instance
    cdef Solver solver
    cdef Options options
    cdef Watch watch

    def __cinit__(self, points, radii, weights, Loss loss, double a, double p, double scale=0,
                  bint globe=False, offset=(0, 0), bounds=None):
        table = np.column_stack([points, radii, weights]).astype(float, order="C")
        cdef Py_ssize_t d = table.shape[1] - 2
        cdef double* first = address(table)
        cdef Source source = Source(len(table), d, first, d + 2, 1, first + d, d + 2,
                                    first + d + 1, d + 2)
        cdef Model model = default_model()
        model.loss, model.a, model.p, model.scale = loss, a, p, scale
        model.offset_low, model.offset_high = offset
        if globe:
            model.space = ELLIPSOID if d == 2 else SLANT
        if bounds is not None:
            bounds = np.array(bounds, float)
            model.bounds = address(bounds)
        self.options = default_options()
        start_watch(&self.watch, NULL, NULL)
        if not (pack(&self.instance, &source, &model, False, False, 1, &self.watch) == SOLVED
                and open_objective(&self.solver.objective, &self.instance, 1, &self.watch)
                and open_descent(&self.solver.descent, &self.solver.objective, &self.options)
                and open_search(&self.solver.search, &self.solver.descent)):
            raise ValueError("cannot probe this instance")
        if not globe and (self.instance.recentred or self.instance.length_exponent != 0):
            raise ValueError("the instance must be of ordinary size and offset")

    def __dealloc__(self):
        free_solver(&self.solver)
        free_instance(&self.instance)

    def derivatives(self, x, double smoothing=0):
        """Return F, its gradient and its Hessian, from one pass."""
        cdef Sample* sample = self.solver.descent.current
        cdef Py_ssize_t d = self.instance.data.d
        for k in range(d):
            sample.x[k] = x[k]
        set_smoothing(&self.solver.objective, smoothing)
        evaluate(&self.solver.objective, sample, HESSIAN)
        set_smoothing(&self.solver.objective, 0)
        scale = unshift(&self.instance, 1, sample.sums.shift, 0)
        lower = scale * to_array(sample.sums.extra, d * d).reshape(d, d)
        return (scale * sample.sums.value, scale * to_array(sample.sums.gradient, d),
                lower + np.tril(lower, -1).T)

    def geodesics(self, x):
        """Return each point's residual, and the gradient of its distance."""
        place, rows = np.array(x, float), np.empty((5, self.instance.data.n))
        cdef double shift
        evaluate_terms(&self.instance, address(place), &self.watch, address(rows), address(rows[3]),
                       &shift)
        return rows[0], rows[3:]

    def working(self, x):
        """Return a place in working coordinates."""
        places = np.array([x, x], float)
        to_working(&self.instance, address(places[0]), address(places[1]))
        return places[1]

    def position_bound(self, low, high, int note=0):
        """Return the bound of gwcore.positioning on ln F, over a box in its coordinates."""
        sides = np.array([low, high], float)
        return log_factor(&self.instance) + bound_one_box(
            &self.solver.search, address(sides[0]), address(sides[1]), note
        )

    def box_bound(self, str kind, low, high, incumbent, int tier=0):
        """Return one kind of bound on ln F over a box, the box once trimmed, and the tie level.

        Every coordinate must be free. A kind that does not apply gives −inf.
        """
        cdef Search* s = &self.solver.search
        cdef Box box
        cdef Aids aids
        for k in range(s.d):
            box.low[k], box.high[k], s.sample.x[k] = low[k], high[k], incumbent[k]
        s.boxes = 10**6 * (tier & 1)  # a long search tries more
        box.bound, box.note, s.tactics, s.lead_level = -INFINITY, 0, plane_tactics(), INFINITY
        evaluate(s.objective, &s.sample, GRADIENT)
        adopt(s, &s.sample, STALLED)
        open_aids(s, &aids)
        if kind == "search":
            s.tactics.bound_box(s, &box, s.tie_level)
        elif kind == "cuts" and s.instance.facts.convex:
            box.bound = cut_bound(s, &box, s.instance, NULL, s.tie_level, True)
        elif s.aids != NULL:
            bound_with_aid(s, &aids, kind, &box, tier)
        free_aids(s)
        return (box.bound + log_factor(s.instance), to_array(box.low, s.d),
                to_array(box.high, s.d), s.tie_level + log_factor(s.instance))

    def globe_bounds(self, boxes, incumbent):
        """Return bounds on ln F over boxes of degrees, with the chart drawn at the incumbent."""
        cdef Search* s = &self.solver.search
        cdef Box box
        cdef Aids aids
        cdef Chart chart
        s.sample.x[0], s.sample.x[1] = incumbent
        evaluate(s.objective, &s.sample, GRADIENT)
        adopt(s, &s.sample, SOLVED)
        s.descent.ended_smooth, s.waiting, levels = False, 0, []
        open_chart(s, &chart, &aids)
        s.tactics.prove_outright(s)
        for (box.low[0], box.low[1]), (box.high[0], box.high[1]) in boxes:
            box.bound, box.note, box.waits, s.closed_bound = -INFINITY, 0, False, s.tie_level
            s.tactics.bound_box(s, &box, s.tie_level)
            if box.waits:
                s.tactics.bound_box(s, &box, s.tie_level)
            levels.append(box.bound if box.bound < INFINITY else s.closed_bound)
        close_chart(s)
        return np.add(levels, log_factor(s.instance))

    def lowest_behind_chart(self, double level, double furthest, double mean, double reach):
        """Return the least ln F on the ellipsoid where a chart shows this ln F."""
        cdef const Instance* instance = &self.instance
        return log_factor(instance) + across_margin(
            instance, level - log_factor(instance), margin_within(instance, furthest, mean, reach),
            -1,
        )


cdef void bound_with_aid(Search* s, Aids* aids, str kind, Box* box, int tier):
    cdef Extent e
    cdef Quadratic q
    open_extent(s, box, &e)
    if kind == "lifted" and has_few_ranges(s) and s.tie_level < 600:
        bound_lifted(s, box, &e, INFINITY)
    elif kind == "summary" and s.instance.facts.smooth:
        if draw_sample(&aids.sample, s.instance, 32) and summarise(
            s, &aids.pyramid, &aids.sample, s.best.x, s.best.sums.value / s.instance.total_weight,
            600,
        ) and open_tier(s, &aids.pyramid, tier % aids.pyramid.count):
            minorise_tier(s, &aids.pyramid, tier % aids.pyramid.count, e.centre, &e.region, &q)
            box.bound = bound_tier_by_interval(s, &aids.pyramid, tier % aids.pyramid.count,
                                               &aids.sample, e.centre, e.region.sway)
            apply_minorant(s, &q, box, &e, INFINITY)
    elif kind in ("patch", "lens"):
        aids.patch_count, s.descent.ended_smooth = 1, False
        lay_patch(s, &aids.patches[0], s.best.x, NULL)
        aids.patches[0].wanted = 12 * farthest_from(&e, aids.patches[0].centre)
        if kind == "lens":
            aids.patches[0].nearness = 1 if tier & 2 else 0.05
            aids.patches[0].radius, s.boxes = 0, 10**6  # a long search uses cuts too
            s.tactics.bound_box(s, box, s.tie_level)
        elif farthest_from(&e, aids.patches[0].centre) <= aids.patches[0].radius:
            apply_minorant(s, &aids.patches[0].below, box, &e, INFINITY)


def patch(low, high):
    """Return the centre, the half-widths and the radius of a box of degrees, in km."""
    corners = np.array([low, high], float)
    cdef Patch found = patch_of(6378.137, address(corners[0]), address(corners[1]))
    return found.centre, found.half, found.radius


def update(Method method, inverse, s, y, gradient, double drop, double step):
    """Return H₊, or None if the update is skipped."""
    matrix, rows = np.array(inverse, order="C"), np.array([s, y, gradient, s])
    cdef Secant move = Secant(len(s), address(rows[0]), address(rows[1]), address(rows[2]), drop,
                              step)
    return matrix if update_inverse(method, address(matrix), &move, address(rows[3])) else None
