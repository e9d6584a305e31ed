"""Time gwfast beside its peers, and rewrite the figures of docs/performance.md and the README."""

import argparse

from benchmarks.peers import overheads, passes, solves
from benchmarks.peers.variants import VARIANTS
from benchmarks.peers.works import WORKS
from benchmarks.report import DOCS, describe_hardware, format_ratio, markdown_table, replace_section

HEADLINES = (
    "newton, n = 500",
    "newton, n = 1e6, two threads",
    "certified median, n = 1e4",
    "1e5 fixes from 8 anchors, certified",
)


def headline(timed_passes: dict[int, passes.Pass], rows: list[solves.Row]) -> str:
    best = next(iter(VARIANTS))
    lines = [
        [f"value and gradient, n = {n:,}", min(timed.peers, key=timed.peers.get), timed.ratio(best)]
        for n, timed in timed_passes.items()
    ]
    lines += [
        [row.work.name, row.fastest_peer, row.ratio()] for row in rows if row.work.name in HEADLINES
    ]
    header = ["work", "fastest peer", f"gwfast is faster by ({best})"]
    return markdown_table(header, [[*names, format_ratio(ratio)] for *names, ratio in lines])


def main() -> None:
    argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__).parse_args()
    timed_passes = {n: passes.measure(n) for n in passes.SIZES}
    rows = [solves.measure(work) for work in WORKS]
    # The page is written only once all is measured, so that it never mixes two runs.
    sections = {
        "hardware": describe_hardware(),
        "pass": passes.table(timed_passes),
        "solves": solves.summary(rows),
        "other-peers": solves.slower_peers(rows),
        "proof": overheads.proof_beside_newton(),
        "direct": overheads.proof_beside_direct(),
        "growth": overheads.growth(),
        "import": overheads.import_time(),
    }
    solves.draw(rows, DOCS / "images" / "peers.png")
    for name, text in sections.items():
        print(text, end="\n\n")
        replace_section(DOCS / "performance.md", name, text)
    replace_section(DOCS.parent / "README.md", "headline", headline(timed_passes, rows))


if __name__ == "__main__":
    main()
