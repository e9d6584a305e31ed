"""The bridge from Python to the search for several facilities."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport ldexp, log

from gwcore.batch cimport Batch
from gwcore.binding cimport Call
from gwcore.instance cimport Instance, free_instance
from gwcore.several.demand cimport Demand, distance, open_demand, read_place, row_of, write_place
from gwcore.several.plan cimport Plan, site_of, total_cost
from gwcore.several.search cimport Locator, free_locator, locate as locate_in_core
from gwcore.status cimport OUT_OF_RANGE, SOLVED, Status
from gwcore.threads cimport start_watch
from gwcore.units cimport log_factor, times_power_of_two, unshift
from gwcore.vectors cimport max_distance

import numpy as np

from gwcore.binding import Failure


cdef class Job:
    """Owns the memory of one search."""

    cdef Locator locator
    cdef Instance units
    cdef Call call
    cdef object progress

    def __dealloc__(self):
        free_locator(&self.locator)
        free_instance(&self.units)

    cdef int set_facilities(self, Py_ssize_t k, fixed, capacity, double limit) except -1:
        cdef Demand* demand = &self.locator.demand
        cdef const double* given = self.call.address(fixed)
        cdef double* x
        cdef Py_ssize_t j
        demand.fixed, demand.k = len(fixed), len(fixed) + k
        demand.fixed_x = self.call.address(np.empty((demand.fixed, demand.d)))
        for j in range(demand.fixed):
            x = demand.fixed_x + j * demand.d
            read_place(demand, &self.units, given + j * demand.axes, x)
            if not max_distance(x, demand.rows, demand.d) < 1e140:  # its square must be finite
                raise Failure(OUT_OF_RANGE)
        if capacity is not None:
            with np.errstate(over="ignore"):
                demand.capacity = self.call.address(np.ldexp(capacity, -self.units.weight_exponent))
        demand.mean_load = self.units.total_weight / demand.k
        demand.max_distance = ldexp(limit, -self.units.length_exponent)
        return 0

    cdef dict answer(self):
        cdef const Plan* plan = &self.locator.elite.plan
        cdef const Demand* demand = plan.demand
        x, distances = np.empty((demand.k, demand.axes)), np.empty(demand.n)
        labels = np.empty(demand.n, np.intp)
        cdef double* places = self.call.address(x)
        cdef double* far = self.call.address(distances)
        cdef Py_ssize_t* owner = <Py_ssize_t*>self.call.address(labels)
        cdef Py_ssize_t i, row
        for i in range(demand.k):
            write_place(demand, &self.units, site_of(plan, i), places + i * demand.axes)
        with nogil:
            for i in range(demand.n):
                row = self.locator.order[i]
                owner[row] = plan.owner[i]
                far[row] = times_power_of_two(
                    distance(demand, row_of(demand, i), site_of(plan, plan.owner[i])),
                    self.units.length_exponent)
        return dict(
            x=x, labels=labels, distances=distances,
            fun=unshift(&self.units, total_cost(plan), plan.shift, 0),
            log_fun=log(total_cost(plan)) + plan.shift + log_factor(&self.units),
            timed_out=self.locator.timed_out, work=self.locator.spent,
        )


cdef bint check_in(void* context) noexcept with gil:
    cdef Job job = <Job>context
    try:
        PyErr_CheckSignals()
        if job.progress is not None and job.locator.budget > 0:
            job.progress(min(job.locator.spent / job.locator.budget, 1.0))
    except BaseException as error:
        job.call.error = error
        return True
    return False


def locate(points, radii, weights, dict settings, Py_ssize_t k, fixed, capacity,
           double limit, bint nearest, double time_limit, progress):
    """Place k new facilities. `fixed` and `capacity` are contiguous; the latter may be None."""
    cdef Job job = Job.__new__(Job)
    cdef Call call = Call.__new__(Call)
    cdef Locator* locator = &job.locator
    cdef Batch given
    cdef Status status
    job.call, job.progress = call, progress
    start_watch(&call.watch, check_in, <void*>job)
    call.read_data(&given, points, radii, weights)
    call.read_model(&given.model, settings)
    with nogil:
        status = open_demand(&locator.demand, &job.units, &given.source, &given.model, &call.watch)
    call.check(status)
    if status != SOLVED:
        raise Failure(status)
    job.set_facilities(k, fixed, capacity, limit)
    locator.demand.by_penalty = locator.demand.goals and not nearest
    locator.seed, locator.workers = settings["rng"], settings["workers"]
    locator.time_limit, locator.watch = time_limit, &call.watch
    with nogil:
        status = locate_in_core(locator)
    call.check(status)
    return job.answer()
