"""A global search for the audit: Nelder-Mead from many starts, on F compiled by Numba.

It shares nothing with gwfast. It only proposes places; `oracle` judges them in long doubles.
"""

import math

import numba
import numpy as np

import oracle
from audit_cases import LOSSES

SAMPLE = 300  # points that stand for a large instance while basins are sought
compiled = numba.njit(cache=True, error_model="numpy")


@compiled
def level(x, table, model):
    """Return ln F, up to a constant. A row of `table` is a point, its radius and its weight."""
    loss, a, s, p = model
    d, summed, shift = len(x), 0.0, 0.0
    for i in range(len(table)):
        most = distance = 0.0
        for k in range(d):
            z = abs(x[k] - table[i, k])
            most, distance = max(most, z), distance + (z * z if p == 2 else z)
        if p == 2:
            distance = math.sqrt(distance)
        elif p == math.inf:
            distance = most
        elif p != 1 and most > 0:
            distance = 0.0
            for k in range(d):
                z = abs(x[k] - table[i, k])
                distance += 1.0 if z == most else (z / most) ** p
            distance = most * distance ** (1 / p)
        t = distance - table[i, d]
        if loss == 0:
            u = a * t
            if u > shift + 300:
                summed, shift = summed * math.exp(shift - u), u
            if shift > 0:
                term = math.exp(u - shift)
            elif abs(u) < 1e-2:
                term = u * u / 2 * (1 + u / 3 * (1 + u / 4 * (1 + u / 5 * (1 + u / 6))))
            else:
                term = math.exp(u) - 1 - u
        elif loss == 2:
            term = abs(t)
        elif loss == 4:
            term = math.log1p(t * t / (s * s))
        else:
            term = t * t if loss == 1 or abs(t) <= s else s * (2 * abs(t) - s)
        summed += table[i, d + 1] * term
    return math.log(summed) + shift if summed > 0 else -math.inf


@compiled
def try_corner(simplex, row, worst, share, box, table, model):
    """Put in `row` the place `share` of the way from the others' centre to the worst corner."""
    d = box.shape[1]
    for k in range(d):
        centre = 0.0
        for j in range(d + 1):
            centre += simplex[j, k] / d if j != worst else 0.0
        place = centre + share * (simplex[worst, k] - centre)
        simplex[row, k] = min(max(place, box[0, k]), box[1, k])
    simplex[row, d] = level(simplex[row, :d], table, model)
    return simplex[row, d]


@compiled
def nelder_mead(simplex, finest, rounds, box, table, model):
    """Shrink d + 1 corners, whose last column takes the level. Two more rows hold trials."""
    d, best = box.shape[1], 0
    for j in range(d + 1):
        simplex[j, d] = level(simplex[j, :d], table, model)
    for round_ in range(rounds + 1):
        best = worst = 0
        width, second = 0.0, -math.inf
        for j in range(d + 1):
            best = j if simplex[j, d] < simplex[best, d] else best
            worst = j if simplex[j, d] >= simplex[worst, d] else worst
        for j in range(d + 1):
            second = max(second, simplex[j, d]) if j != worst else second
            for k in range(d):
                width = max(width, abs(simplex[j, k] - simplex[best, k]))
        if width <= finest or round_ == rounds:
            break
        row, reflected = d + 1, try_corner(simplex, d + 1, worst, -1.0, box, table, model)
        if reflected < simplex[best, d]:
            row += try_corner(simplex, d + 2, worst, -2.0, box, table, model) < reflected
        elif reflected >= second:
            share = -0.5 if reflected < simplex[worst, d] else 0.5
            row += try_corner(simplex, d + 2, worst, share, box, table, model) < reflected
        if simplex[row, d] < simplex[worst, d]:
            for k in range(d + 1):
                simplex[worst, k] = simplex[row, k]
            continue
        for j in range(d + 1):
            for k in range(d):
                simplex[j, k] = (simplex[j, k] + simplex[best, k]) / 2
            simplex[j, d] = level(simplex[j, :d], table, model)
    return best


class Landscape:
    def __init__(self, case, rng):
        self.rng, self.box, self.extent = rng, np.array(oracle.region(case)), oracle.extent(case)
        self.table = np.column_stack([case["points"], case["radii"], case["weights"]])
        constants = LOSSES.index(case["loss"]), case["a"], case.get("scale", 0), case["p"]
        self.model = tuple(map(float, constants))
        self.finest = oracle.position_slack(case, 1e-15) / 8

    def sample(self):
        """Return a few rows whose F resembles the whole's: the heaviest, and a weighted draw."""
        if len(self.table) <= SAMPLE:
            return self.table
        light, heavy = np.split(self.table[self.table[:, -1].argsort()], [-20])
        total = light[:, -1].sum()
        drawn = self.rng.choice(light, SAMPLE, p=light[:, -1] / total)
        drawn[:, -1] = total / SAMPLE
        return np.vstack([heavy, drawn])

    def descend(self, x, table, step, finest, rounds):
        """Return the level and place reached. `step` and `finest` are shares of the extent."""
        d = len(x)
        simplex = self.rng.normal(size=(d + 3, d + 1)) * (step * self.extent)
        simplex[0] = 0
        simplex[:, :d] = np.minimum(np.maximum(simplex[:, :d] + x, self.box[0]), self.box[1])
        finest = max(finest * self.extent, self.finest)
        best = simplex[nelder_mead(simplex, finest, rounds * d, self.box, table, self.model)]
        return best[d], best[:d]

    def polish(self, x):
        """A fresh simplex frees one that has collapsed on a kink."""
        if len(self.table) > SAMPLE:
            return self.descend(x, self.table, 3e-3, 1e-9, 50)[1]
        last = np.inf
        for step in (1e-2, 1e-3, 1e-5, 1e-2, 1e-4, 1e-6, 1e-3, 1e-7):
            reached, x = self.descend(x, self.table, step, 0, 150)
            if not reached < last - 1e-11:
                break
            last = reached
        return x

    def mirror_images(self, x):
        """Return x reflected in the points' flattest plane, and in their last coordinate."""
        points = self.table[:, :-2]
        centre = points.mean(axis=0)
        normal = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, 0]
        return [x - 2 * ((x - centre) @ v) * v for v in (normal, np.eye(len(x))[-1])]

    def minima(self, claimed):
        """Return the lowest few separate minima, and the one reached from `claimed`."""
        table = self.sample()
        places = self.rng.uniform(*self.box, (100, len(claimed)))
        places = places[np.argsort([level(x, table, self.model) for x in places])]
        starts = [(x, 0.1) for x in (*places[:5], *places[5::19])]
        starts += [(x, 0.01) for x in self.mirror_images(claimed)]
        found = [self.descend(x, table, step, 1e-4, 50) for x, step in starts]
        separate = [claimed]
        for _, x in sorted(found, key=lambda pair: pair[0]):
            if np.abs(x - separate).max(axis=1).min() > 0.01 * self.extent:
                separate.append(x)
        return np.array([self.polish(x) for x in separate[: 4 if table is self.table else 3]])
