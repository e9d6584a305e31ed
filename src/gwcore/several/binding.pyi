from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def locate(
    points: _Floats,
    radii: _Floats | float,
    weights: _Floats | float,
    settings: dict[str, Any],
    k: int,
    fixed: _Floats,
    capacity: _Floats | None,
    max_distance: float,
    nearest: bool,
    time_limit: float,
    progress: Callable[[float], None] | None,
) -> dict[str, Any]: ...
