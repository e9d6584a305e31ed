"""Build a commit's wheel, at most once for each state of the package's sources."""

import hashlib
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from benchmarks.gate.history import package_sources


def wheel_of(repo: Path, commit: str) -> Path | None:
    """Return the wheel of `commit`, or None if it does not build."""
    identity = f"{sysconfig.get_config_var('SOABI')}\n{package_sources(repo, commit)}"
    kept = repo / ".asv" / "wheels" / hashlib.sha256(identity.encode()).hexdigest()[:16]
    if not any(kept.glob("*.whl")):
        print(f"Building {commit[:8]}", flush=True)
        _build(repo, commit, kept)
    return next(kept.glob("*.whl"), None)


def _build(repo: Path, commit: str, destination: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        archive, source = Path(scratch, "source.zip"), Path(scratch, "source")
        subprocess.run(["git", "-C", repo, "archive", "-o", archive, commit], check=True)
        shutil.unpack_archive(archive, source)
        pip_wheel = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps"]
        subprocess.run([*pip_wheel, "-w", destination, source], stdin=subprocess.DEVNULL)
