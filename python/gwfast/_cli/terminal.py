"""Standard error: notes, warnings, and a progress line that only a terminal gets."""

import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._files.grid import Progress

QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2


def say(kind: str, message: str) -> None:
    print(f"{kind}: {printable(in_flags(message))}", file=sys.stderr)


def in_flags(message: str) -> str:
    """Name the library's keywords as the command line does."""
    message = re.sub(r'\b(loss|criterion|method|offset|height)="([\w-]+)"', r"--\1 \2", message)
    return message.replace("offset=(low, high)", "--offset LOW:HIGH")


def printable(text: str) -> str:
    """Escape what would move the cursor or break a table's row."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)


@contextmanager
def working(task: str) -> Iterator[Progress]:
    """Show that a long task is alive. The task may report the fraction that it has done."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return

    share, finished, began = "", threading.Event(), time.monotonic()

    def report(fraction: float) -> None:
        nonlocal share
        share = f" {fraction:.0%}"

    def draw() -> None:
        line = ""
        while not finished.wait(_REDRAW_SECONDS if line else QUIET_SECONDS):
            line = f"{task}{share}, {time.monotonic() - began:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    # The solver releases the GIL and reports nothing, so the clock needs a thread of its own.
    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield report
    finally:
        finished.set()
        thread.join()
