"""One value-and-gradient pass beside NumPy and Numba, and beside only reading the data."""

import os
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import gwfast
from benchmarks.peers.objectives import with_numba, with_numpy
from benchmarks.peers.variants import VARIANTS, on_each_variant
from benchmarks.report import (
    DOCS,
    best_of_turns,
    best_time,
    format_ratio,
    format_time,
    is_trial,
    markdown_table,
    publish,
)
from benchmarks.suite.instances import table_7_data

SIZES = (10_000, 1_000_000)
PLACE = np.array([31.0, 30.0])
brief_time = partial(best_time, seconds=0.2)


class Pass(NamedTuple):
    """Seconds for one point."""

    ours: dict[str, float]  # by variant
    peers: dict[str, float]
    floor: float

    def ratio(self, variant: str) -> float:
        return min(self.peers.values()) / self.ours[variant]


def time_gwfast(n: int) -> float:
    os.environ["OMP_NUM_THREADS"] = "1"  # in a process of its own
    problem = gwfast.Problem(*table_7_data(n))
    return brief_time(partial(problem.value_and_gradient, PLACE))


def measure(n: int, rounds: int) -> Pass:
    data = table_7_data(n)
    value, gradient = gwfast.Problem(*data).value_and_gradient(PLACE)
    measures = on_each_variant(time_gwfast, n)
    measures["floor"] = partial(brief_time, np.column_stack(data).ravel().max)
    with threadpool_limits(1):
        for name, objective in (("NumPy", with_numpy(*data)), ("Numba", with_numba(*data))):
            np.testing.assert_allclose(objective(PLACE)[1], gradient / value, rtol=1e-9)
            measures[name] = partial(brief_time, partial(objective, PLACE))
        times = {name: seconds / n for name, seconds in best_of_turns(measures, rounds).items()}
    ours, floor = {name: times.pop(name) for name in VARIANTS}, times.pop("floor")
    return Pass(ours, times, floor)


def table(passes: dict[int, Pass]) -> str:
    ours = [title for name in VARIANTS for title in (f"gwfast, {name}", "ratio")]
    lines = []
    for n, timed in passes.items():
        cells = [f"{n:,}", *map(format_time, timed.peers.values())]
        for name, seconds in timed.ours.items():
            cells += [format_time(seconds), format_ratio(timed.ratio(name))]
        lines.append([*cells, format_time(timed.floor)])
    return markdown_table(["n", "NumPy", "Numba", *ours, "reading only"], lines)


def main() -> None:
    trial = is_trial(__doc__)
    passes = {n: measure(n, 1 if trial else 3) for n in SIZES[: 1 if trial else None]}
    publish(DOCS / "performance.md", trial, passes=table(passes))


if __name__ == "__main__":
    main()
