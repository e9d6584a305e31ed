"""Decide whether the head is worse than the base. Counts decide; time and memory are reported."""

import math
import statistics
from collections import defaultdict
from typing import NamedTuple

from benchmarks.report import markdown_table

ALLOWED_GROWTH_PERCENT = 5


class Measurement(NamedTuple):
    value: float  # NaN if the benchmark failed or was skipped
    kind: str  # asv's type of benchmark

    @property
    def is_count(self) -> bool:
        return self.kind == "track"


# By the benchmark's name and its parameters.
Measurements = dict[tuple[str, str], Measurement]


def _comparable(base: Measurements, head: Measurements) -> list[tuple[str, str]]:
    return [
        key
        for key in head
        if key in base and math.isfinite(base[key].value) and math.isfinite(head[key].value)
    ]


def find_failures(base: Measurements | None, head: Measurements) -> list[str]:
    """Return every reason to fail. Without a base, the head only has to run."""
    failures = [
        f"{name}({case}) failed or was skipped"
        for (name, case), measurement in head.items()
        if not math.isfinite(measurement.value)
    ]
    if not any(each.is_count and math.isfinite(each.value) for each in head.values()):
        return [*failures, "no count was measured"]
    if base is None:
        return failures
    counts = [key for key in _comparable(base, head) if head[key].is_count]
    if not counts:
        failures.append("no count was measured on both commits")
    for name, case in counts:
        before, after = base[name, case].value, head[name, case].value
        if 100 * after > (100 + ALLOWED_GROWTH_PERCENT) * before:
            failures.append(f"{name}({case}) grew from {before:.0f} to {after:.0f}")
    return failures


def summarise(base: Measurements | None, head: Measurements) -> str:
    """Return a table with a row for each benchmark, and its head-to-base ratios."""
    values, ratios = defaultdict(list), defaultdict(list)
    for (name, _), measurement in head.items():
        if math.isfinite(measurement.value):
            values[name, measurement.kind].append(measurement.value)
    if base is not None:
        for name, case in _comparable(base, head):
            if base[name, case].value > 0:
                ratios[name].append(head[name, case].value / base[name, case].value)
    rows = []
    for (name, kind), measured in values.items():
        row = [name, len(measured), _format(statistics.mean(measured), kind)]
        if found := ratios[name]:
            rows.append([*row, len(found), f"{statistics.median(found):.2f}", f"{max(found):.2f}"])
        else:
            rows.append([*row, 0, "", ""])
    header = ["benchmark", "cases", "mean at head", "compared", "median ratio", "worst ratio"]
    return markdown_table(header, rows)


def _format(value: float, kind: str) -> str:
    if kind == "time":
        return f"{value * 1e3:.3f} ms"
    return f"{value / 1e6:.0f} MB" if kind == "peakmemory" else f"{value:.1f}"
