"""Output files: checked before the work begins, and written whole or not at all."""

import os
import secrets
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def check_destination(flag: str, path: Path, suffixes: Collection[str], source: str) -> None:
    """Refuse a path that cannot be written, or that is the input under any name."""
    if _is_source(path, source):
        raise ValueError(f"{flag} {path} would overwrite the input; choose another name")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path}: the name must end in one of {', '.join(suffixes)}")
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"{flag} {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise ValueError(f"{flag} {path} exists, and is not an ordinary file")
    if not all(os.access(place, os.W_OK) for place in (target.parent, target) if place.exists()):
        raise ValueError(f"{flag} {path}: there is no permission to write it")


def _is_source(path: Path, source: str) -> bool:
    with suppress(OSError):
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(status, path.stat())
    return False


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file, which takes the place of `path` only if the block finishes."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".gwfast-{secrets.token_hex(8)}{path.suffix}")
    try:
        yield scratch
        with scratch.open("ab") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        scratch.unlink(missing_ok=True)
