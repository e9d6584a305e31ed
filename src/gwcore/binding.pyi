from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from gwcore.results import Maker

_Result = TypeVar("_Result")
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
        self,
        maker: Maker[_Result],
        settings: dict[str, Any],
        callback: Callable[[_Result], object] | None,
    ) -> _Result: ...
    def evaluate(self, x: _Floats, with_gradient: bool, workers: int) -> tuple[Any, Any, Any]: ...
    def terms(self, x: _Floats) -> tuple[_Floats, _Floats, _Floats, float]: ...
    def table(self) -> _Floats: ...
    def hull(self) -> _Floats: ...

class Shortcut(Generic[_Result]):
    def __init__(self, maker: Maker[_Result], most_work: int) -> None: ...
    def remember(self, keywords: object, settings: dict[str, Any]) -> None: ...
    def solve(
        self, points: object, radii: object, weights: object, keywords: object
    ) -> _Result | None: ...
    def solve_packed(self, packed: Packed, keywords: object) -> _Result | None: ...

def solve(
    maker: Maker[_Result],
    points: _Floats,
    radii: _Column,
    weights: _Column,
    settings: dict[str, Any],
) -> _Result: ...
def solve_batch(
    points: _Floats,
    radii: _Column,
    weights: _Column,
    offsets: NDArray[np.intp] | None,
    settings: dict[str, Any],
    omit_nan: bool,
    track: bool,
    summaries: NDArray[np.void],
) -> dict[str, Any]: ...
