"""The imperialist competitive algorithm (Atashpaz-Gargari and Lucas, 2007)."""

from libc.math cimport INFINITY, log1p
from libc.stdint cimport uint64_t

from gwcore.instance cimport Instance
from gwcore.kernels.types cimport GRADIENT, VALUE
from gwcore.local.kinks cimport minimise
from gwcore.local.state cimport count_iteration, merit, out_of_iterations
from gwcore.memory cimport allocate, carve, release
from gwcore.objective cimport evaluate, log_value, typical_spacing, value_noise
from gwcore.options cimport NEWTON
from gwcore.search.random cimport scatter, uniform
from gwcore.spaces cimport advance, confine_start, displacement, on_globe, resolution, separation
from gwcore.status cimport INTERRUPTED, ITERATION_LIMIT, NO_MEMORY, SOLVED, STALLED, STOPPED
from gwcore.units cimport to_working
from gwcore.vectors cimport copy

cdef double ASSIMILATION = 2  # β
cdef double REVOLUTION_RATE = 0.3
cdef double REVOLUTION_DECAY = 0.99
cdef double COLONY_WEIGHT = 0.02  # ζ
cdef enum:
    COUNTRIES_PER_EMPIRE = 10
    MOST_DECADES = 3000

# Countries 0 to empires − 1 are the imperialists; an empire is named by its imperialist.
cdef struct World:
    Descent* descent
    Py_ssize_t d
    Py_ssize_t countries
    Py_ssize_t empires
    double* position
    double* cost
    double* power  # of each empire, for one draw
    Py_ssize_t* empire  # of each colony
    uint64_t random


cdef void appraise(World* w, Py_ssize_t country) noexcept nogil:
    cdef Descent* s = w.descent
    copy(s.trial.x, w.position + country * w.d, w.d)
    evaluate(s.objective, s.trial, VALUE)
    w.cost[country] = merit(s, &s.trial.sums)


cdef void exchange(World* w, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
    cdef Py_ssize_t k
    cdef double* x = w.position + first * w.d
    cdef double* y = w.position + second * w.d
    w.cost[first], w.cost[second] = w.cost[second], w.cost[first]
    for k in range(w.d):
        x[k], y[k] = y[k], x[k]


cdef Py_ssize_t cheapest(const World* w, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t country, best = start
    for country in range(start, stop):
        if w.cost[country] < w.cost[best]:
            best = country
    return best


cdef Py_ssize_t draw_empire(World* w, const double* costs) noexcept nogil:
    """Draw an empire with chance proportional to how far its cost is below the highest."""
    cdef Py_ssize_t empire
    cdef double highest = -INFINITY, total = 0
    for empire in range(w.empires):
        highest = max(highest, costs[empire])
    for empire in range(w.empires):
        total += highest - costs[empire]
    total *= uniform(&w.random)
    for empire in range(w.empires):
        total -= highest - costs[empire]
        if total < 0:
            return empire
    return 0


cdef void place_at_random(World* w, double* x) noexcept nogil:
    cdef const Instance* instance = w.descent.instance
    if not on_globe(instance):
        scatter(&w.random, x, instance.low, instance.high, w.d)
        return
    scatter(&w.random, x, instance.hull_low, instance.hull_high, w.d)
    confine_start(instance, x)


cdef void found_empires(World* w) noexcept nogil:
    cdef Descent* s = w.descent
    cdef Py_ssize_t country
    for country in range(w.countries):
        place_at_random(w, w.position + country * w.d)
    if s.options.x0 != NULL:
        to_working(s.instance, s.options.x0, w.position)
        confine_start(s.instance, w.position)
    for country in range(w.countries):
        appraise(w, country)
    for country in range(w.empires):
        exchange(w, country, cheapest(w, country, w.countries))
    for country in range(w.empires, w.countries):  # every empire gets one colony at least
        w.empire[country] = (country - w.empires if country < 2 * w.empires
                             else draw_empire(w, w.cost))


cdef void move_colonies(World* w, double revolution_rate) noexcept nogil:
    """Assimilate or revolt. A colony that beats its imperialist takes its place."""
    cdef Descent* s = w.descent
    cdef Py_ssize_t colony, k
    cdef double* x
    cdef double* ruler
    for colony in range(w.empires, w.countries):
        x, ruler = w.position + colony * w.d, w.position + w.empire[colony] * w.d
        if uniform(&w.random) < revolution_rate:
            place_at_random(w, x)
        else:
            displacement(s.instance, s.work, x, ruler)
            for k in range(w.d):
                s.work[k] *= 2 * ASSIMILATION * uniform(&w.random)
            advance(s.instance, x, x, s.work, 1)
            confine_start(s.instance, x)
        appraise(w, colony)
        if w.cost[colony] < w.cost[w.empire[colony]]:
            exchange(w, colony, w.empire[colony])


cdef void dissolve(World* w, Py_ssize_t loser, Py_ssize_t winner) noexcept nogil:
    """Make an imperialist without colonies a colony; the last empire takes over its number."""
    cdef Py_ssize_t colony, last = w.empires - 1
    exchange(w, loser, last)
    w.empires, w.empire[last] = last, winner
    for colony in range(last, w.countries):
        if w.empire[colony] == last:
            w.empire[colony] = loser
    if w.cost[last] < w.cost[w.empire[last]]:
        exchange(w, last, w.empire[last])


cdef void contest(World* w) noexcept nogil:
    """The weakest empire loses its weakest colony, and collapses with its last."""
    cdef Py_ssize_t empire, colony, count, weakest = 0, prize = -1, left = 0
    cdef double summed
    for empire in range(w.empires):
        summed, count = 0, 0
        for colony in range(w.empires, w.countries):
            if w.empire[colony] == empire:
                summed, count = summed + w.cost[colony], count + 1
        w.power[empire] = w.cost[empire] + COLONY_WEIGHT * summed / max(count, 1)
        if w.power[empire] > w.power[weakest]:
            weakest = empire
    for colony in range(w.empires, w.countries):
        if w.empire[colony] == weakest:
            left += 1
            if prize < 0 or w.cost[colony] > w.cost[prize]:
                prize = colony
    empire = draw_empire(w, w.power)
    if empire == weakest:
        return
    if prize >= 0:
        w.empire[prize] = empire
    if left <= 1:
        dissolve(w, weakest, empire)


cdef bint has_converged(const World* w, double near) noexcept nogil:
    """Return whether three quarters of the colonies have closed in on their imperialists."""
    cdef Py_ssize_t colony, close = 0
    for colony in range(w.empires, w.countries):
        close += near >= separation(w.descent.instance, w.position + colony * w.d,
                                    w.position + w.empire[colony] * w.d)
    return 4 * close >= 3 * (w.countries - w.empires)


cdef Status run_decades(World* w) noexcept nogil:
    cdef Descent* s = w.descent
    cdef double revolution_rate = REVOLUTION_RATE
    cdef double near = max(0.01 * s.tol, 1e-14) * typical_spacing(s.objective)
    cdef Py_ssize_t best
    if on_globe(s.instance):
        near = max(near, 4 * resolution(s.instance, w.position))
    while not out_of_iterations(s) and s.iterations < max(<Py_ssize_t>MOST_DECADES, s.maxiter):
        move_colonies(w, revolution_rate)
        revolution_rate *= REVOLUTION_DECAY
        if w.empires > 1:
            contest(w)
        best = cheapest(w, 0, w.empires)
        if s.objective.halted:
            return INTERRUPTED
        if count_iteration(s, w.position + best * w.d):
            return STOPPED
        if has_converged(w, near):
            return SOLVED
    return ITERATION_LIMIT


cdef bint is_local_minimum(Descent* s, const double* x) noexcept nogil:
    """Judge x by whether Newton's method can improve on it. A population can collapse anywhere."""
    cdef Py_ssize_t decades = s.iterations
    s.method, s.maxiter, s.on_iteration = NEWTON, -1, NULL
    cdef Status status = minimise(s, x, 1e-4 * s.instance.length)
    s.iterations = decades
    cdef double level = log_value(&s.current.sums)
    cdef double distance = separation(s.instance, s.current.x, x)
    copy(s.trial.x, x, s.d)
    evaluate(s.objective, s.trial, GRADIENT)
    return status == SOLVED and (
        distance <= 0.3 * s.tol * typical_spacing(s.objective)
        or log_value(&s.trial.sums) <= level + log1p(
            0.5 * s.tol + value_noise(&s.trial.sums) / s.trial.sums.value
        )
    )


cdef Status compete(Descent* s) noexcept nogil:
    """Leave the best country in s.current, with its gradient."""
    cdef World w
    cdef Py_ssize_t countries = s.options.population
    cdef void* memory = allocate(countries * (sizeof(double) * (s.d + 2) + sizeof(Py_ssize_t)))
    if memory == NULL:
        return NO_MEMORY
    cdef double* arena = <double*>memory
    w.descent, w.d, w.countries, w.random = s, s.d, countries, s.options.seed
    w.empires = max(1, min(countries // COUNTRIES_PER_EMPIRE, 100))
    w.position = carve(&arena, countries * s.d)
    w.cost, w.power = carve(&arena, countries), carve(&arena, countries)
    w.empire = <Py_ssize_t*>arena
    found_empires(&w)
    cdef Status status = run_decades(&w)
    cdef double* best = w.position + cheapest(&w, 0, countries) * s.d
    if status == SOLVED and not is_local_minimum(s, best):
        status = STALLED
    copy(s.current.x, best, s.d)
    evaluate(s.objective, s.current, GRADIENT)
    release(memory)
    return status
