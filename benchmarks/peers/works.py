"""Jobs that have solvers of their own, and how any solver is timed on one."""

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
    accuracy: float = 1e-6  # the largest error allowed in any coordinate
    count: int = 1  # problems in gwfast's call
    judged: int = 1  # the first problems: the peers solve only these

    def solve(self, tol: float) -> Floats:
        call = gwfast.solve if self.count == 1 else gwfast.solve_batch
        result = call(*self.data(), **self.options, tol=tol, workers=1)
        if not (result.certified if self.count == 1 else result.certified.all()):
            raise RuntimeError(f"no certificate for {self.name}")
        return result.x if self.count == 1 else result.x[: self.judged]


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
    return Timing(best_time(partial(solver, tol), seconds=0.2, repeat=1) / count, errors[tol])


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


WORKS = (
    Work("Table 7's linex, n = 1e4", partial(table_7_data, 10_000), {"loss": "linex"}),
    Work("median, n = 1e4", partial(cloud, 10_000, 2), {"loss": "absolute"}),
    Work(
        "1e4 fixes from 8 anchors",
        partial(fixes, 10_000),
        {"loss": "squared"},
        count=10_000,
        judged=100,
    ),
    Work(
        "20-point medians in 3-D",
        partial(cloud, 10_000, 20, 3),
        {"loss": "absolute"},
        accuracy=1e-2,  # about what geomad's defaults give
        count=10_000,
        judged=10_000,
    ),
)
