"""Importing the optional dependencies."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which the '{extra}' extra installs: "
            f'in a clone of gwfast, run pip install ".[{extra}]"'
        ) from error
