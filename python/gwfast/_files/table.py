"""What reading a file returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .grid import RowNumbers
from .systems import System


class Columns(NamedTuple):
    """The name of the column that filled each role, or None where none did."""

    coords: tuple[str, ...]
    weight: str | None
    radius: str | None
    group_by: str | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table:
    """The points of a file, ready to solve. It is immutable, and its arrays are read-only.

    Attributes
    ----------
    points : ndarray of shape (n, d)
        The coordinates; (latitude, longitude) in degrees if `geographic`.
    radii, weights : ndarray of shape (n,)
        0 and 1 where the file has no such column.
    groups : ndarray of shape (n,), or None
        Each row's label, as text, if `group_by` was given.
    geographic : bool
        Whether the points belong in `gwfast.geo.solve` rather than `gwfast.solve`.
    unit : str or None
        The unit of `radii`, and of planar `points`, if it is known.
    columns : named tuple
        The names of the columns used: `coords`, `weight`, `radius` and `group_by`.
    notes : tuple of str
        The columns used, and whatever was skipped, assumed or converted.
    """

    points: Floats
    radii: Floats
    weights: Floats
    groups: NDArray[np.object_] | None
    geographic: bool
    unit: str | None
    columns: Columns
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        for array in (self.points, self.radii, self.weights, self.groups):
            if array is not None:
                array.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"columns": tuple(self.columns)}  # Columns has no public name.

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, columns=Columns(*state["columns"]))
        # Pickling an array forgets that it was read-only.
        self.__post_init__()

    def __repr__(self) -> str:
        kind = "geographic" if self.geographic else "planar"
        return f"<Table of {len(self.points)} {kind} points from {self.columns}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class Loaded:
    """A table, and what else the command needs to know of its file."""

    table: Table
    # The table's notes, of which some are a `Caution`.
    notes: list[str]
    system: System | None = None
    # In metres, if they were asked for.
    heights: Floats | None = None
    # Where each point stands in the file.
    numbers: RowNumbers
    row_word: str
    # Every column's name, and each point's row as text if it was asked for.
    header: list[str] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)
    # In a log of ranges: each row's anchor, and the number of its fix, as labels may repeat.
    anchors: NDArray[np.object_] | None = None
    fixes: NDArray[np.intp] | None = None
