from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

class Failure(Exception): ...

class Packed:
    n: int
    d: int
    def __init__(
        self,
        points: _Floats,
        radii: _Floats | float,
        weights: _Floats | float,
        model: tuple[Any, ...],
        workers: int,
        may_borrow: bool,
    ) -> None: ...
    def solve(
        self, options: tuple[Any, ...], callback: Callable[[tuple[Any, ...]], object] | None
    ) -> tuple[Any, ...]: ...
    def evaluate(self, x: _Floats, with_gradient: bool, workers: int) -> tuple[Any, Any, Any]: ...
    def terms(self, x: _Floats) -> tuple[_Floats, _Floats, _Floats, float]: ...
    def table(self) -> _Floats: ...
    def hull(self) -> _Floats: ...

def solve_batch(
    points: _Floats,
    radii: _Floats | float,
    weights: _Floats | float,
    offsets: NDArray[np.intp] | None,
    model: tuple[Any, ...],
    options: tuple[Any, ...],
    omit_nan: bool,
    summaries: NDArray[np.void],
) -> tuple[_Floats, _Floats, _Floats]: ...
