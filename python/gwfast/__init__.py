"""Goal Weber location, trilateration and geometric medians, with a proof of the optimum.

Start with `solve`.
"""

import importlib as _importlib
import typing as _typing

from gwfast._batch import solve_batch
from gwfast._batch_result import BatchResult
from gwfast._config import __version__, get_include, show_config
from gwfast._problem import Problem, solve
from gwfast._result import Result

__all__ = [
    "BatchResult",
    "Placement",
    "Problem",
    "Result",
    "Table",
    "__version__",
    "datasets",
    "geo",
    "get_include",
    "locate",
    "plot",
    "read",
    "show_config",
    "solve",
    "solve_batch",
]

# Pickles then name the public classes, and survive a move of the private modules.
BatchResult.__module__ = Problem.__module__ = Result.__module__ = __name__

if _typing.TYPE_CHECKING:
    from gwfast import datasets, geo, plot
    from gwfast._files import Table, read
    from gwfast._several import Placement, locate
else:

    def __getattr__(name: str) -> object:
        """Import the rest on first use, to keep `import gwfast` quick."""
        if name in ("datasets", "geo", "plot"):
            return _importlib.import_module(f"gwfast.{name}")
        if name in ("Table", "read"):
            return getattr(_importlib.import_module("gwfast._files"), name)
        if name in ("Placement", "locate"):
            return getattr(_importlib.import_module("gwfast._several"), name)
        raise AttributeError(f"module 'gwfast' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
