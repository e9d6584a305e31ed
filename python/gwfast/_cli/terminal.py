"""Standard error: notes, warnings, and a progress line that only a terminal gets."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._files.sheet import Progress

QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2


def say(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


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
