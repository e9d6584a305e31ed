"""Reading points from the files that people have."""

from .reader import read
from .table import Table

__all__ = ["Table", "read"]
