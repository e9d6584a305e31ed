"""The paper's comparisons of methods, from its start and with its tolerance."""

import gwfast

from .costs import SolveCosts
from .instances import (
    BFGS_METHODS,
    PAPER_CASES,
    PAPER_METHODS,
    PAPER_SETTINGS,
    TABLE_7_NORMS,
    TABLE_7_SIZES,
    paper_problem,
    table_7_problem,
)


class Table7(SolveCosts):
    """The seven BFGS methods on random instances."""

    params = (BFGS_METHODS, TABLE_7_SIZES, TABLE_7_NORMS)
    param_names = ("method", "n", "p")

    def setup(self, method: str, n: int, p: float) -> None:
        self.problem = table_7_problem(n, p)

    def solve(self, method: str, n: int, p: float) -> gwfast.Result:
        return self.problem.solve(method=method, **PAPER_SETTINGS)


class Table4(SolveCosts):
    """The ten methods on the 30-point example, with each of its three columns of radii."""

    params = (PAPER_METHODS, PAPER_CASES)
    param_names = ("method", "case")

    def setup(self, method: str, case: int) -> None:
        self.problem = paper_problem(case)

    def solve(self, method: str, case: int) -> gwfast.Result:
        return self.problem.solve(method=method, rng=case, **PAPER_SETTINGS)
