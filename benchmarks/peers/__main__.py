"""Time gwfast beside its peers, and rewrite the figures in the manual and the README."""

import argparse
import subprocess
import sys
import time

SECTIONS = (
    *("everyday", "growth", "long_vectors", "solves", "passes", "overheads"),  # docs/performance.md
    *("globe", "positioning", "several", "worst"),  # the page of each job
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"unknown section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    failed = []
    for name in chosen:  # each in its own process, where no other peer's threads are left
        start = time.perf_counter()
        if subprocess.run([sys.executable, "-m", f"benchmarks.peers.{name}"]).returncode != 0:
            failed.append(name)
        print(f"{name} took {time.perf_counter() - start:.0f} s\n", flush=True)
    if failed:
        print(f"Failed, and not rewritten: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
