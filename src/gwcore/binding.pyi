from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Column = _Floats | float

class Failure(Exception): ...

class Packed:
    n: int
    d: int
    def __init__(
        self, points: _Floats, radii: _Column, weights: _Column, settings: dict[str, Any]
    ) -> None: ...
    def solve(
        self, settings: dict[str, Any], callback: Callable[[tuple[Any, ...]], object] | None
    ) -> tuple[Any, ...]: ...
    def evaluate(self, x: _Floats, with_gradient: bool, workers: int) -> tuple[Any, Any, Any]: ...
    def terms(self, x: _Floats) -> tuple[_Floats, _Floats, _Floats, float]: ...
    def table(self) -> _Floats: ...
    def hull(self) -> _Floats: ...

def solve(
    points: _Floats, radii: _Column, weights: _Column, settings: dict[str, Any]
) -> tuple[Any, ...]: ...
def solve_batch(
    points: _Floats,
    radii: _Column,
    weights: _Column,
    offsets: NDArray[np.intp] | None,
    settings: dict[str, Any],
    omit_nan: bool,
    summaries: NDArray[np.void],
) -> dict[str, Any]: ...
