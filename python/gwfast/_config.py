"""What this installation is, and where its C interface lies."""

import os
import sys

import numpy as np

from gwcore.kernels import dispatch
from gwfast._arguments import count_workers

__version__ = "0.2.0"


def get_include() -> str:
    """Return the folder that holds ``gwfast.h``."""
    return os.path.join(os.path.dirname(__file__), "include")


def show_config() -> None:
    """Print the versions, the kernel variant in use and the default number of threads."""
    lines = {
        "gwfast": __version__,
        "python": sys.version.split()[0],
        "numpy": np.__version__,
        "compiler": dispatch.compiler,
        "simd": dispatch.variant,
        "simd available": ", ".join(dispatch.available),
        "threads": count_workers(None, sys.maxsize),
    }
    for name, value in lines.items():
        print(f"{name}: {value}")
