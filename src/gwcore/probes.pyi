from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]

class Probe:
    def __init__(
        self,
        points: _Floats,
        radii: _Floats,
        weights: _Floats,
        loss: int,
        a: float,
        p: float,
        scale: float = 0,
        globe: bool = False,
        offset: tuple[float, float] = (0, 0),
        bounds: ArrayLike | None = None,
    ) -> None: ...
    def derivatives(self, x: ArrayLike, smoothing: float = 0) -> tuple[Any, ...]: ...
    def globe_bounds(self, boxes: ArrayLike, incumbent: ArrayLike) -> _Floats: ...
    def lowest_behind_chart(
        self, level: float, furthest: float, mean: float, reach: float
    ) -> float: ...
    def geodesics(self, x: ArrayLike) -> tuple[_Floats, _Floats]: ...
    def box_bound(
        self, kind: str, low: ArrayLike, high: ArrayLike, incumbent: ArrayLike, tier: int = 0
    ) -> tuple[float, _Floats, _Floats, float]: ...
    def working(self, x: ArrayLike) -> _Floats: ...
    def position_bound(self, low: ArrayLike, high: ArrayLike, note: int = 0) -> float: ...

def patch(low: ArrayLike, high: ArrayLike) -> tuple[list[float], list[float], float]: ...
def update(
    method: int,
    inverse: _Floats,
    s: _Floats,
    y: _Floats,
    gradient: _Floats,
    drop: float,
    step: float,
) -> _Floats | None: ...
