"""Checks that several pictures share."""

from typing import Any

from gwfast._problem import Problem
from gwfast._result import Result


def check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a gwfast.Problem, not {type(problem).__name__}")


def check_rows(result: Result, n: int) -> None:
    last = max(result.deciding.max(initial=-1), result.missed.max(initial=-1))
    if last >= n:
        raise ValueError(f"result names row {last}, but the problem has {n} points")
