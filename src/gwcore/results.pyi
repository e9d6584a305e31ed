from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Result_co = TypeVar("_Result_co", covariant=True)

def marked(marks: NDArray[np.uint8]) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...

class Maker(Generic[_Result_co]):
    def __init__(
        self,
        kind: type[_Result_co],
        blank: dict[str, Any],
        methods: tuple[str, ...],
        explain: Callable[..., str],
    ) -> None: ...
    def from_row(
        self,
        x: _Floats,
        jac: _Floats,
        alternatives: _Floats,
        covariance: _Floats | None,
        marks: NDArray[np.uint8] | None,
        summary: bytes,
        method: str,
        tol: float,
    ) -> _Result_co: ...
