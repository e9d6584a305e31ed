"""What the gate asks of git, chiefly which commit to compare with."""

import json
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

PACKAGE_SOURCES = ("src", "python", "CMakeLists.txt", "pyproject.toml")
SUITE = "benchmarks/suite"


def git(repo: Path, *arguments: str) -> str:
    """Return git's answer, which is empty if it has none."""
    command = ["git", "-C", str(repo), *arguments]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    return finished.stdout.strip() if finished.returncode == 0 else ""


def find_commit(repo: Path, name: str) -> str | None:
    return git(repo, "rev-parse", "--verify", "--quiet", f"{name}^{{commit}}") or None


def describe(repo: Path, commit: str) -> str:
    return git(repo, "log", "-1", "--format=%h %s", commit)


def package_sources(repo: Path, commit: str) -> str:
    """Return a text that two commits share exactly when they build the same package."""
    return git(repo, "ls-tree", commit, "--", *PACKAGE_SOURCES)


def has_suite(repo: Path, commit: str) -> bool:
    return bool(git(repo, "ls-tree", commit, "--", SUITE))


def is_shallow(repo: Path) -> bool:
    return git(repo, "rev-parse", "--is-shallow-repository") == "true"


def _starting_points(environment: Mapping[str, str]) -> Iterator[str]:
    """Yield what the work under test may have started from, the surest first."""
    if target := environment.get("GITHUB_BASE_REF"):
        yield f"origin/{target}"
    elif environment.get("GITHUB_EVENT_NAME") == "push":
        event = json.loads(Path(environment["GITHUB_EVENT_PATH"]).read_text(encoding="utf-8"))
        if event["ref"] == "refs/heads/main":
            yield event["before"]
    yield "main"
    yield "origin/main"


def choose_base(repo: Path, head: str, environment: Mapping[str, str]) -> str | None:
    """Return the commit to compare `head` with, or None if there is no earlier package."""
    for name in _starting_points(environment):
        fork = git(repo, "merge-base", name, head)
        if fork and fork != head:
            return fork
    # Not simply the parent: a commit to the docs would hide a regression just before it.
    last_change = git(repo, "rev-list", "-1", "--first-parent", head, "--", *PACKAGE_SOURCES)
    return find_commit(repo, f"{last_change}^") if last_change else None
