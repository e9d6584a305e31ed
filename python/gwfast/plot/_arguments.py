"""Checks that several pictures share."""

from typing import Any

from gwfast._problem import Problem
from gwfast._result import Result


def check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a gwfast.Problem, not {type(problem).__name__}")


def check_result(result: Any, d: int) -> None:
    if not isinstance(result, Result):
        raise TypeError(f"result must be a gwfast.Result or None, not {type(result).__name__}")
    if result.x.size != d:
        raise ValueError(f"result has {result.x.size} coordinates, but the problem has {d}")
