"""The rows of the comparison, and how any solver is timed on one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import gwfast
from benchmarks.report import best_time
from benchmarks.suite.instances import Floats, table_7_data

Solver = Callable[[float], Floats]
TOLERANCES = [10 ** (-half / 2) for half in range(2, 29)]


@dataclass(frozen=True)
class Work:
    name: str
    data: Callable[[], tuple[Floats, ...]]
    options: dict[str, Any]
    target: float
    threads: int = 1
    accuracy: float = 1e-6  # the largest error allowed in any coordinate
    count: int = 1  # problems in gwfast's call
    judged: int = 1  # the first problems: the peers solve only these

    def solve(self, tol: float) -> Floats:
        call = gwfast.solve if self.count == 1 else gwfast.solve_batch
        result = call(*self.data(), **self.options, tol=tol, workers=self.threads)
        return result.x if self.count == 1 else result.x[: self.judged]

    def answer(self) -> Floats:
        """Return the proved optimum, and make sure that the timed call succeeds."""
        call = gwfast.solve if self.count == 1 else gwfast.solve_batch
        proved = call(*self.data(), **self.options | {"method": "auto"}, tol=1e-13)
        if not np.all(proved.certified & call(*self.data(), **self.options).success):
            raise RuntimeError(f"gwfast did not solve {self.name}")
        return np.atleast_2d(proved.x)[: self.judged]


class Timing(NamedTuple):
    seconds: float  # for one problem
    error: float


def time_at_accuracy(solver: Solver, answer: Floats, accuracy: float, count: int) -> Timing:
    """Time the loosest tolerance that meets `accuracy`, or else the first that comes close."""
    errors = {}
    for tol in TOLERANCES:
        errors[tol] = float(np.abs(solver(tol) - answer).max())
        if errors[tol] <= accuracy:
            break
    else:
        close = 2 * np.nanmin(list(errors.values()))
        tol = next(tol for tol, error in errors.items() if error <= close)
    return Timing(best_time(partial(solver, tol)) / count, errors[tol])


def time_gwfast(work: Work, answer: Floats) -> Timing:
    return time_at_accuracy(work.solve, answer, work.accuracy, work.count)


@cache
def cloud(*shape: int) -> tuple[Floats]:
    return (np.random.default_rng(shape).uniform(1, 62, shape),)


@cache
def fixes(count: int) -> tuple[Floats, Floats]:
    """Return 8 anchors around a square of side 40, and noisy ranges from places inside it."""
    rng = np.random.default_rng(count)
    anchors = 20.0 * np.array([(x, y) for x in range(3) for y in range(3) if (x, y) != (1, 1)])
    anchors += rng.uniform(-3, 3, anchors.shape)
    places = rng.uniform(0, 40, (count, 1, 2))
    return anchors, np.linalg.norm(places - anchors, axis=2) + rng.normal(0, 0.1, (count, 8))


def _linex(name: str, n: int, target: float, p: float = 2.0, threads: int = 1) -> Work:
    options = {"loss": "linex", "p": p, "method": "newton"}
    return Work(f"newton, {name}", partial(table_7_data, n), options, target, threads)


def _fixes(name: str, method: str, target: float) -> Work:
    options = {"loss": "squared", "method": method}
    return Work(name, partial(fixes, 100_000), options, target, count=100_000, judged=500)


WORKS = (
    _linex("n = 500", 500, 20),
    _linex("n = 1e4", 10_000, 6),
    _linex("n = 1e6, two threads", 1_000_000, 8, threads=2),
    *(_linex(f"n = 1e4, p = {p:g}", 10_000, 4, p) for p in (1.5, 3.0, 1.7)),
    Work("certified median, n = 1e4", partial(cloud, 10_000, 2), {"loss": "absolute"}, 20),
    _fixes("1e5 fixes from 8 anchors, newton", "newton", 200),
    _fixes("1e5 fixes from 8 anchors, certified", "auto", 20),
    Work(
        "20-point medians in 3-D, certified",
        partial(cloud, 10_000, 20, 3),
        {"loss": "absolute"},
        target=1,
        accuracy=1e-2,  # about what geomad's defaults give
        count=10_000,
        judged=10_000,
    ),
)
