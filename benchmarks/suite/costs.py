"""What is measured of every solve: time, iterations and evaluations."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np


class SolveCosts(ABC):
    """A subclass sets `params`, and prepares its data in `setup`. asv skips abstract classes."""

    # At least 3 and at most 100 samples, within 0.1 s. asv's defaults suit far slower calls.
    repeat = (3, 100, 0.1)
    warmup_time = 0.01

    @abstractmethod
    def solve(self, *params: Any) -> Any:
        """Return a result with `nit` and `nfev`."""

    def is_solved(self, result: Any) -> bool:
        if result.method == "auto":
            return bool(np.all(result.certified))
        return bool(np.all(result.success))

    def count(self, field: str, params: tuple[Any, ...]) -> int:
        result = self.solve(*params)
        # Giving up early is cheap, and must not pass for an improvement.
        if not self.is_solved(result):
            raise RuntimeError(f"not solved: {result}")
        return int(np.sum(result[field]))

    def time_solve(self, *params: Any) -> None:
        self.solve(*params)

    def track_iterations(self, *params: Any) -> int:
        return self.count("nit", params)

    def track_evaluations(self, *params: Any) -> int:
        return self.count("nfev", params)

    track_iterations.unit = "iterations"  # type: ignore[attr-defined]
    track_evaluations.unit = "evaluations"  # type: ignore[attr-defined]
