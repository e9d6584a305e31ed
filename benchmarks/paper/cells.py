"""Solves whose results go into the page, and the way they are written there."""

from collections.abc import Iterable
from typing import NamedTuple

import gwfast
from benchmarks.report import best_time
from benchmarks.suite.instances import paper_options


class Cost(NamedTuple):
    seconds: float
    iterations: int
    evaluations: int


def proved_optimum(problem: gwfast.Problem) -> gwfast.Result:
    result = problem.solve()
    if not result.certified:
        raise RuntimeError(f"{problem} was not certified: {result.message}")
    return result


def solve_as_paper(problem: gwfast.Problem, method: str, seed: int = 0) -> gwfast.Result:
    """Solve with the paper's settings, and insist on the proved optimum."""
    result = problem.solve(**paper_options(method, seed))
    if not (result.success and abs(result.log_fun - proved_optimum(problem).log_fun) < 1e-6):
        raise RuntimeError(f"{method} missed the optimum of {problem}: {result.message}")
    return result


def cost_of(problem: gwfast.Problem, method: str, seed: int = 0, seconds: float = 0.1) -> Cost:
    result = solve_as_paper(problem, method, seed)
    options = paper_options(method, seed)
    elapsed = best_time(lambda: problem.solve(**options), seconds=seconds, repeat=20)
    return Cost(elapsed, result.nit, result.nfev)


def format_point(x: Iterable[float], decimals: int = 2) -> str:
    return f"({', '.join(f'{coordinate:.{decimals}f}' for coordinate in x)})"
