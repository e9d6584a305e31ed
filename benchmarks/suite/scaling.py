"""Time and memory as the number of points grows. Checking and packing the data count too."""

import gwfast

from .costs import SolveCosts
from .instances import table_7_data


class Sizes(SolveCosts):
    params = (("newton", "bfgs"), ("linex", "squared", "absolute"), (100, 10_000, 1_000_000))
    param_names = ("method", "loss", "n")

    def setup(self, method: str, loss: str, n: int) -> None:
        self.data = table_7_data(n)

    def solve(self, method: str, loss: str, n: int) -> gwfast.Result:
        return gwfast.solve(*self.data, loss=loss, method=method, workers=1)


class Memory:
    """The peak of the whole process: the interpreter, the caller's arrays and the solve."""

    params = (("newton", "auto"), (100, 1_000_000))
    param_names = ("method", "n")

    def setup(self, method: str, n: int) -> None:
        self.data = table_7_data(n)

    def peakmem_solve(self, method: str, n: int) -> None:
        gwfast.solve(*self.data, method=method, workers=1)
