"""Checks that several pictures share."""

from typing import Any

from gwfast._problem import Problem


def check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a gwfast.Problem, not {type(problem).__name__}")
