"""Importing the optional dependencies."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra brings it, or why it fails."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except Exception as error:  # A clash with NumPy's version raises anything.
        if not (isinstance(error, ModuleNotFoundError) and error.name in (module, package)):
            raise ImportError(f"{package} is installed, but fails to import: {error}") from error
        raise ImportError(
            f"this needs {package}, which the '{extra}' extra installs: "
            f'in a clone of gwfast, run pip install ".[{extra}]"'
        ) from error
