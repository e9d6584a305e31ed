"""Reading points from the files that people have."""

from .reader import read
from .table import Table

__all__ = ["Table", "read"]

# Pickles then name the public class, and survive a move of the private modules.
Table.__module__ = "gwfast"
