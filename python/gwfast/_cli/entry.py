"""Running a command, and turning whatever stops it into a message and an exit code."""

import io
import os
import sys
from collections.abc import Sequence

from .arguments import parse
from .commands import compare, solve
from .locate import locate
from .terminal import say

SOLVED, NOT_CONVERGED, BAD_INPUT = 0, 1, 2
# What a shell reports for a program ended by SIGINT or SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    _prepare_streams()
    try:
        options = parse(sys.argv[1:] if argv is None else argv)
        converged = {"solve": solve, "compare": compare, "locate": locate}[options.command](options)
    except SystemExit as request:  # argparse has printed help or an error.
        return int(request.code or 0)
    except KeyboardInterrupt:
        say("error", "interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes again as it exits, and would complain.
        for descriptor in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        return PIPE_CLOSED
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        say("error", "there is not enough memory for this problem")
    except (ValueError, ImportError) as error:
        say("error", str(error))
    else:
        return SOLVED if converged else NOT_CONVERGED
    return BAD_INPUT


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # The caller closed it.
            setattr(sys, name, io.StringIO())
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label must not crash a console that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
