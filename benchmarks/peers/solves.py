"""Whole solves beside the peers: the measurement, its tables and its chart."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.peers.rivals import PEERS
from benchmarks.peers.variants import VARIANTS, on_each_variant
from benchmarks.peers.works import Timing, Work, time_at_accuracy, time_gwfast
from benchmarks.report import best_of_turns, format_ratio, format_time, markdown_table


class Row(NamedTuple):
    work: Work
    ours: dict[str, Timing]  # by variant
    peers: dict[str, Timing]

    @property
    def fastest_peer(self) -> str:
        """Return the fastest, even if it fell short of the accuracy that gwfast must meet."""
        return min(self.peers, key=lambda name: self.peers[name].seconds)

    def ratio(self, variant: str = next(iter(VARIANTS))) -> float:
        return self.peers[self.fastest_peer].seconds / self.ours[variant].seconds


def measure(work: Work) -> Row:
    answer = work.answer()
    with threadpool_limits(work.threads):
        peers = {
            name: partial(time_at_accuracy, solver, answer, work.accuracy, work.judged)
            for name, solver in PEERS[work.options["loss"]](work).items()
        }
        timings = best_of_turns(on_each_variant(time_gwfast, work, answer) | peers)
    ours = {name: timings.pop(name) for name in VARIANTS}
    if any(timing.error > work.accuracy for timing in ours.values()):
        raise RuntimeError(f"gwfast is not accurate enough on {work.name}")
    return Row(work, ours, timings)


def _verdict(row: Row) -> str:
    return "met" if row.ratio() >= row.work.target else "missed" if row.ratio() >= 1 else "**lost**"


def summary(rows: list[Row]) -> str:
    ours = [title for name in VARIANTS for title in (f"gwfast, {name}", "ratio")]
    lines = []
    for row in rows:
        cells = [row.work.name, row.fastest_peer, format_time(row.peers[row.fastest_peer].seconds)]
        for name, timing in row.ours.items():
            cells += [format_time(timing.seconds), format_ratio(row.ratio(name))]
        lines.append([*cells, f"{row.work.target:g}×, {_verdict(row)}"])
    return markdown_table(["work", "fastest peer", "its time", *ours, "target"], lines)


def slower_peers(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        slower = [
            f"{name}: {format_time(timing.seconds)}"
            for name, timing in row.peers.items()
            if name != row.fastest_peer
        ]
        inexact = [
            f"{name}: {timing.error:.0e}"
            for name, timing in row.peers.items()
            if timing.error > row.work.accuracy
        ]
        if slower or inexact:
            lines.append([row.work.name, "; ".join(slower), "; ".join(inexact)])
    return markdown_table(["work", "the other peers", "peers short of the accuracy"], lines)


def draw(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    ax, height = figure.subplots(), 0.8 / len(VARIANTS)
    for order, name in enumerate(VARIANTS):
        places = [index - 0.4 + (order + 0.5) * height for index in range(len(rows))]
        ratios = [row.ratio(name) for row in rows]
        bars = ax.barh(places, [ratio - 1 for ratio in ratios], height, left=1, label=name)
        ax.bar_label(bars, map(format_ratio, ratios), padding=3, fontsize=8)
    targets = [row.work.target for row in rows]
    ax.scatter(targets, range(len(rows)), 200, "black", marker="|", label="target")
    ax.set(xscale="log", xlabel="times faster than the fastest peer")
    ax.set_xlim(0.8 * min(1, *map(Row.ratio, rows)), 2 * max(*targets, *map(Row.ratio, rows)))
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.set_yticks(range(len(rows)), [row.work.name for row in rows])
    ax.invert_yaxis()
    ax.legend(loc="upper right")
    figure.savefig(path, dpi=100)
