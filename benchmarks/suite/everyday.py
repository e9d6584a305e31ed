"""The everyday family. `nfev` includes the work on summaries, as fractions of a pass."""

import gwfast

from .costs import SolveCosts
from .family import BY_NAME, FIX_LOSSES, SITES, long_vectors


class Everyday(SolveCosts):
    params = (tuple(BY_NAME), (("auto", 500), ("auto", 100_000), ("newton", 100_000)))
    param_names = ("row", "method and n")

    def setup(self, row: str, call: tuple[str, int]) -> None:
        self.data = BY_NAME[row].data(call[1])

    def solve(self, row: str, call: tuple[str, int]) -> gwfast.Result:
        return gwfast.solve(*self.data, **BY_NAME[row].model, method=call[0], workers=1)


class Fixes(SolveCosts):
    """Ten fixes at each site. The counts are totals."""

    params = (tuple(SITES), FIX_LOSSES)
    param_names = ("site", "loss")

    def setup(self, site: str, loss: str) -> None:
        self.data = SITES[site].anchors, SITES[site].ranges(10)

    def solve(self, site: str, loss: str) -> gwfast.BatchResult:
        return gwfast.solve_batch(*self.data, loss=loss, workers=1)


class LongMedian(SolveCosts):
    """Vectors of 1,000 numbers, a quarter of them far off."""

    params = (20, 500)
    param_names = ("n",)

    def setup(self, n: int) -> None:
        self.points = long_vectors(n, 1000, tainted=True)

    def solve(self, n: int) -> gwfast.Result:
        return gwfast.solve(self.points, loss="absolute", workers=1)
