"""The default call beside general optimisers, and beside solvers made for the one job."""

from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks.peers.rivals import PEERS
from benchmarks.peers.works import WORKS, Work, time_at_accuracy
from benchmarks.report import (
    DOCS,
    best_of_turns,
    format_ratio,
    format_time,
    is_trial,
    markdown_table,
    publish,
)


def measure(work: Work, rounds: int) -> list[list[str]]:
    """Return a line for each peer, the fastest first."""
    timed = partial(time_at_accuracy, answer=work.solve(1e-13), accuracy=work.accuracy)
    with threadpool_limits(1):
        measures = {
            name: partial(timed, solver, count=work.judged)
            for name, solver in PEERS[work.options["loss"]](work).items()
        }
        measures["gwfast"] = partial(timed, work.solve, count=work.count)
        timings = best_of_turns(measures, rounds)
    ours = timings.pop("gwfast")
    if ours.error > work.accuracy:
        raise RuntimeError(f"gwfast is not accurate enough on {work.name}")
    lines = []
    for name, peer in sorted(timings.items(), key=lambda item: item[1]):
        first = ["", ""] if lines else [work.name, format_time(ours.seconds)]
        short = f" (off by {peer.error:.0e})" if peer.error > work.accuracy else ""
        ratio = format_ratio(peer.seconds / ours.seconds)
        lines.append([*first, name + short, format_time(peer.seconds), ratio])
    return lines


def main() -> None:
    trial = is_trial(__doc__)
    lines = [line for work in WORKS for line in measure(work, 1 if trial else 3)]
    table = markdown_table(["work", "gwfast", "peer", "its time", "ratio"], lines)
    publish(DOCS / "performance.md", trial, solves=table)


if __name__ == "__main__":
    main()
