"""The default call and newton on the everyday family, beside the fastest local solver."""

from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import gwfast
from benchmarks.peers.local import local_peer
from benchmarks.report import (
    DOCS,
    describe_hardware,
    format_ratio,
    format_time,
    is_trial,
    markdown_table,
    publish,
    times_in_turns,
)
from benchmarks.suite.family import FIX_LOSSES, HARD_ROWS, ROWS, SITES, Row, Site

SIZES = {"n = 500": 500, "n = 1e4": 10_000, "n = 1e6": 1_000_000}
FIXES = "small fixes"


class Race(NamedTuple):
    """The times are seconds for one problem."""

    peer: float
    newton: float
    default: float
    passes: float
    certified: float  # the share of the problems
    peer_is_optimal: bool

    def ratio(self, call: str = "default") -> float:
        return self.peer / getattr(self, call)


Races = dict[str, Race]


def race(row: Row, n: int, seconds: float) -> Race:
    data = row.data(n)
    ours = partial(gwfast.solve, *data, **row.model, workers=1)
    theirs = local_peer(*data, **row.model)
    result, reached = ours(), gwfast.Problem(*data, **row.model).log_value(theirs())
    if result.log_fun > reached + 2e-6:
        raise RuntimeError(f"the peer found a lower F on {row.name}, n = {n}")
    times = times_in_turns(theirs, partial(ours, method="newton"), ours, seconds=seconds)
    return Race(*times, result.nfev, result.certified, reached < result.log_fun + 1e-5)


def race_fixes(site: Site, loss: str, count: int, seconds: float) -> Race:
    ranges, weights = site.ranges(count), np.ones(len(site.anchors))
    ours = partial(gwfast.solve_batch, site.anchors, ranges, loss=loss, workers=1)
    peers = [local_peer(site.anchors, row, weights, loss) for row in ranges]
    result = ours()
    reached = [
        gwfast.Problem(site.anchors, row, loss=loss).value(solve())
        for row, solve in zip(ranges, peers, strict=True)
    ]
    optimal = bool(np.all(reached <= result.fun * (1 + 1e-5) + 1e-6))
    calls = (lambda: [solve() for solve in peers]), partial(ours, method="newton"), ours
    times = [time / count for time in times_in_turns(*calls, seconds=seconds)]
    return Race(*times, result.nfev.mean(), result.certified.mean(), optimal)


def _mean(races: Races, call: str = "default") -> str:
    return format_ratio(geometric_mean(each.ratio(call) for each in races.values()))


def _worst(races: Races, call: str = "default") -> str:
    return format_ratio(min(each.ratio(call) for each in races.values()))


def headline(groups: dict[str, Races]) -> str:
    lines = [
        [
            *(group, _mean(races), _worst(races)),
            f"{100 * np.mean([each.certified for each in races.values()]):.4g}%",
            *(_mean(races, "newton"), _worst(races, "newton")),
        ]
        for group, races in groups.items()
    ]
    header = ["work", "default call: geometric mean", "worst row", "certified"]
    return markdown_table([*header, "`newton`: geometric mean", "worst row"], lines)


def table(group: str, races: Races) -> str:
    lines = [
        [
            name + ("" if each.certified == 1 else f" ({each.certified:.0%} certified)"),
            format_time(each.peer) + ("" if each.peer_is_optimal else " †"),
            *(format_time(each.default), format_ratio(each.ratio()), f"{each.passes:.0f}"),
            *(format_time(each.newton), format_ratio(each.ratio("newton"))),
        ]
        for name, each in races.items()
    ]
    lines.append(["geometric mean", "", "", _mean(races), "", "", _mean(races, "newton")])
    return markdown_table([group, "peer", "default", "ratio", "passes", "`newton`", "ratio"], lines)


def draw(groups: dict[str, Races], path: Path) -> None:
    figure = Figure(figsize=(8, 8), layout="constrained")
    ax = figure.subplots()
    for (group, races), marker in zip(groups.items(), "osD^", strict=True):
        ratios = [each.ratio() for each in races.values()]
        ax.scatter(ratios, list(races), marker=marker, label=group, zorder=2)
    ax.axvline(1, color="black", linewidth=1)
    ax.set(xscale="log", xlabel="the peer's time for a guess, over gwfast's for a proof")
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.grid(color="0.9")
    ax.margins(y=0.02)
    ax.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=4)
    figure.savefig(path, dpi=100)


def main() -> None:
    trial = is_trial(__doc__)
    seconds = 0 if trial else 0.3
    groups = {
        group: {row.name: race(row, min(n, 500) if trial else n, seconds) for row in ROWS}
        for group, n in SIZES.items()
    }
    groups[FIXES] = {
        f"{name}, {loss}": race_fixes(site, loss, 2 if trial else 40, seconds)
        for name, site in SITES.items()
        for loss in FIX_LOSSES
    }
    tables = "\n\n".join(table(group, races) for group, races in groups.items())
    hard = {row.name: race(row, 50 if trial else 10_000, seconds) for row in HARD_ROWS}
    sections = {"everyday": tables, "hard": table("n = 1e4", hard)}
    publish(DOCS / "performance.md", trial, hardware=describe_hardware(), **sections)
    publish(DOCS.parent / "README.md", trial, headline=headline(groups))
    if not trial:
        draw(groups, DOCS / "images" / "peers.png")


if __name__ == "__main__":
    main()
