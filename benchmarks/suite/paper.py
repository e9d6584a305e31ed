"""The paper's comparisons of methods, from its start and with its tolerance."""

import gwfast

from .costs import SolveCosts
from .instances import (
    BFGS_METHODS,
    PAPER_CASES,
    PAPER_METHODS,
    TABLE_7_NORMS,
    TABLE_7_SIZES,
    paper_options,
    paper_problem,
    table_7_problem,
)


class Table7(SolveCosts):
    """The seven BFGS methods on random instances."""

    params = (BFGS_METHODS, TABLE_7_SIZES, TABLE_7_NORMS)
    param_names = ("method", "n", "p")

    def setup(self, method: str, n: int, p: float) -> None:
        self.problem, self.options = table_7_problem(n, p), paper_options(method)

    def solve(self, method: str, n: int, p: float) -> gwfast.Result:
        return self.problem.solve(**self.options)


class Table4(SolveCosts):
    """The ten methods on the 30-point example, with each of its three columns of radii."""

    params = (PAPER_METHODS, PAPER_CASES)
    param_names = ("method", "case")

    def setup(self, method: str, case: int) -> None:
        self.problem, self.options = paper_problem(case), paper_options(method, seed=case)

    def solve(self, method: str, case: int) -> gwfast.Result:
        return self.problem.solve(**self.options)
