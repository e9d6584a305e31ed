"""Many small problems in one call."""

import gwfast

from .costs import SolveCosts
from .instances import ranging_fixes


class Trilateration(SolveCosts):
    """1,000 fixes from four anchors. The counts are totals."""

    params = ("auto", "newton")
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.data = ranging_fixes(1000)

    def solve(self, method: str) -> gwfast.BatchResult:
        return gwfast.solve_batch(*self.data, loss="squared", method=method, workers=1)
