"""Compare two commits with asv. Fail if a seeded count grows by over 5% or a benchmark fails."""

import argparse
import os
import sys
from pathlib import Path

from benchmarks.gate import history
from benchmarks.gate.measure import measure
from benchmarks.gate.verdict import Measurements, find_failures, summarise
from benchmarks.gate.wheels import wheel_of

REPO = Path(__file__).resolve().parents[2]


def parse_arguments(repo: Path, argv: list[str] | None) -> argparse.Namespace:
    def commit(name: str) -> str:
        if found := history.find_commit(repo, name):
            return found
        raise argparse.ArgumentTypeError(f"{name!r} is not a commit")

    parser = argparse.ArgumentParser(prog="python -m benchmarks.gate", description=__doc__)
    parser.add_argument("base", nargs="?", type=commit, help="default: chosen from the history")
    parser.add_argument("head", nargs="?", type=commit, default="HEAD", help="default: HEAD")
    parser.add_argument("--wheel", type=Path, help="a wheel of the head, to save building it")
    arguments = parser.parse_args(argv)
    if arguments.wheel and not arguments.wheel.is_file():
        parser.error(f"--wheel: {arguments.wheel} is not a file")
    return arguments


def default_base(repo: Path, head: str) -> str | None:
    base = history.choose_base(repo, head, os.environ)
    if base is None and history.is_shallow(repo):
        sys.exit("This clone is too shallow to hold a base; run `git fetch --unshallow`.")
    if base is None or not history.has_suite(repo, base):
        print("No base: the package before this change had no benchmark suite.")
        return None
    return base


def measure_base(repo: Path, base: str, head: str) -> Measurements | None:
    """Return the base's results, or None if there is nothing to compare with."""
    print(f"Base: {history.describe(repo, base)}")
    if history.package_sources(repo, base) == history.package_sources(repo, head):
        print("Both commits hold the same package, so it is measured once.")
        return None
    wheel = wheel_of(repo, base)
    if wheel is None:
        print("The base does not build.")
        return None
    return measure(repo, base, wheel)


def main(argv: list[str] | None = None, repo: Path = REPO) -> int:
    arguments = parse_arguments(repo, argv)
    head = arguments.head
    print(f"Head: {history.describe(repo, head)}")
    base = arguments.base or default_base(repo, head)
    wheel = arguments.wheel or wheel_of(repo, head)
    if wheel is None:
        print("Gate failed: the head does not build.")
        return 1
    before = measure_base(repo, base, head) if base else None
    after = measure(repo, head, wheel)

    print(f"\n{summarise(before, after)}\n")
    if failures := find_failures(before, after):
        print(*failures, f"Gate failed; reasons listed above: {len(failures)}.", sep="\n")
        return 1
    if before is None:
        print("Gate passed: every benchmark ran. Nothing was compared.")
    else:
        print("Gate passed: no count grew by more than is allowed.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
