"""The result of `locate`."""

from dataclasses import dataclass

import numpy as np

from gwfast._arrays import Floats
from gwfast._result import Indices, Record, read_only


@dataclass(frozen=True, eq=False, repr=False)
class Placement(Record):
    """An immutable plan, read by attribute or by key. It is the best found, and never proved.

    Attributes
    ----------
    x : ndarray, shape (m, d)
        The fixed facilities, and then the k new ones. On the globe, rows are (lat, lon).
    labels : ndarray of int, shape (n,)
        Each point's facility, as a row of `x`.
    distances : ndarray, shape (n,)
        From each point to its facility.
    loads : ndarray, shape (m,)
        The sum of the weights of each facility's points.
    fun, log_fun : float
        F and its natural logarithm. Beyond a double's range, only `log_fun` is finite.
    success : bool
        Whether the plan keeps every limit.
    message : str
        How the search ended, or which limit is broken.
    """

    x: Floats
    labels: Indices
    distances: Floats
    loads: Floats
    fun: float
    log_fun: float
    success: bool
    message: str

    _FIRST = ("message", "success", "fun")

    def __post_init__(self) -> None:
        for name in ("x", "labels", "distances", "loads"):
            kind = np.intp if name == "labels" else float
            self.__dict__[name] = read_only(np.array(self[name], dtype=kind))


# Pickles then name the public class, and survive a move of the private modules.
Placement.__module__ = "gwfast"
