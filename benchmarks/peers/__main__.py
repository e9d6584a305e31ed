"""Time gwfast beside its peers, and rewrite the figures of docs/performance.md and the README."""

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


def write(section: str, text: str) -> None:
    print(text, end="\n\n", flush=True)
    replace_section(DOCS / "performance.md", section, text)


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
    write("hardware", describe_hardware())
    timed_passes = {n: passes.measure(n) for n in passes.SIZES}
    write("pass", passes.table(timed_passes))
    rows = [solves.measure(work) for work in WORKS]
    write("solves", solves.summary(rows))
    write("other-peers", solves.slower_peers(rows))
    solves.draw(rows, DOCS / "images" / "peers.png")
    write("proof", overheads.proof_beside_newton())
    write("direct", overheads.proof_beside_direct())
    write("growth", overheads.growth())
    write("import", overheads.import_time())
    replace_section(DOCS.parent / "README.md", "headline", headline(timed_passes, rows))


if __name__ == "__main__":
    main()
