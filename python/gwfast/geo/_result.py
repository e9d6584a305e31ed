"""The results of solves on the ellipsoid."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gwfast._arrays import Floats
from gwfast._batch_result import BatchResult
from gwfast._result import Result, maker_of, read_only

_NO_HEIGHTS = np.frombuffer(b"")


@dataclass(frozen=True, eq=False, repr=False)
class GeoResult(Result):
    """A `gwfast.Result` on the ellipsoid.

    Attributes
    ----------
    lat, lon : float
        The best place found, in degrees, with `lon` within ±180.
    x, alternatives : ndarray, shapes (2,) and (k, 2)
        That place and the other minimisers, as (lat, lon).
    height : float
        With `heights`, that of the target in metres. Otherwise 0.
    alternative_heights : ndarray, shape (k,)
        With `heights`, those of the alternatives. Otherwise it is empty.
    fun : float
        F, from distances in the solve's `unit`.
    jac : ndarray, shape (2,)
        The change of F per degree of latitude and of longitude.
    covariance : ndarray or None
        In `unit` squared, along north and east, and up too if the height was fitted.
    """

    lat: float
    lon: float
    _: KW_ONLY
    height: float = 0.0
    alternative_heights: Floats = field(default_factory=lambda: _NO_HEIGHTS)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.__dict__["alternative_heights"] = read_only(np.array(self.alternative_heights, float))


GEO_RESULTS = maker_of(GeoResult)


class GeoBatchResult(BatchResult):
    """A `gwfast.BatchResult` whose problems' results are `GeoResult`s."""

    lat: Floats
    lon: Floats
    height: Floats
    _maker = GEO_RESULTS
    _keys = BatchResult._keys | {"lat", "lon", "height", "alternative_heights"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.__dict__.update(lat=self.x[:, 0], lon=self.x[:, 1])

    @cached_property
    def alternative_heights(self) -> tuple[Floats, ...]:
        """For each problem, the heights of its alternatives."""
        return tuple(self._other_heights(index) for index in range(len(self)))

    def _other_heights(self, index: int) -> Floats:
        return self._alternatives_of(index)[:, 2:].reshape(-1)

    def _result_of(self, index: int) -> Result:
        result = super()._result_of(index)
        if result.alternatives.shape[1] == 2:
            return result
        heights: dict[str, Any] = {"alternative_heights": self._other_heights(index)}
        return replace(result, alternatives=result.alternatives[:, :2], **heights)


def with_heights_apart(result: GeoResult, fits_height: bool) -> GeoResult:
    """Take the core's third coordinate out of a result."""
    covariance, size = result.covariance, 2 + fits_height
    return replace(
        result,
        x=result.x[:2],
        jac=result.jac[:2],
        alternatives=result.alternatives[:, :2],
        covariance=None if covariance is None else covariance[:size, :size],
        height=float(result.x[2]),
        alternative_heights=result.alternatives[:, 2],
    )


def set_heights_apart(state: dict[str, Any], fits_height: bool) -> None:
    """Do the same to the state of a batch, whose alternatives keep all three."""
    state["summaries"]["height"] = state["x"][:, 2]
    state["x"], state["jac"] = state["x"][:, :2].copy(), state["jac"][:, :2].copy()
    if state["covariance"] is not None and not fits_height:
        state["covariance"] = state["covariance"][:, :2, :2].copy()
