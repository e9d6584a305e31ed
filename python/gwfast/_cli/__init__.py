"""The `gwfast` command."""

from .entry import main

__all__ = ["main"]
