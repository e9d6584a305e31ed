"""Reading points from the files that people have.

Data and imports run one way:

1. `formats/` turns bytes into `grid`s of cells.
2. `layout` finds the header, and `selection` the delimiter, sheet or layer: that is a `sheet`.
3. `roles` says which column holds what, by `headings` and `pairs`.
4. `collector` makes numbers of the rows, by `numerals` and `marks`, and sets `totals` aside.
5. `assembly` applies `units` and `systems`, and makes the `table`. `logs` does so for range logs.
"""

from .reader import read
from .table import Table

__all__ = ["Table", "read"]

# Pickles then name the public class, and survive a move of the private modules.
Table.__module__ = "gwfast"
