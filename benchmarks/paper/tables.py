"""The paper's tables beside ours, as Markdown."""

from statistics import mean

import gwfast
from benchmarks.paper import printed
from benchmarks.paper.cells import cost_of, format_point, proved_optimum, solve_as_paper
from benchmarks.report import format_time, markdown_table
from benchmarks.suite.instances import PAPER_CASES, TABLE_7_NORMS, paper_problem, table_7_problem

_OPTIMUM_HEADER = ("x, paper", "x", "F, paper", "F")


def _beside(paper: tuple[float, float, int], result: gwfast.Result) -> list[object]:
    return [format_point(paper[:2]), format_point(result.x, 4), paper[2], f"{result.fun:.2f}"]


def optima() -> str:
    rows = [
        [case, *_beside(paper, proved_optimum(paper_problem(case)))]
        for case, paper in printed.OPTIMA.items()
    ]
    return markdown_table(["radius column", *_OPTIMUM_HEADER], rows)


def table_4() -> str:
    rows = []
    for method, paper in printed.TABLE_4.items():
        costs = [cost_of(paper_problem(case), method, seed=case) for case in PAPER_CASES]
        seconds, *counts = map(mean, zip(*costs, strict=True))
        means = [f"{count:.1f}" for count in counts]
        rows.append([f"`{method}`", f"{paper:.2f} s", format_time(seconds), *means])
    return markdown_table(["method", "time, paper", "time", "iterations", "evaluations"], rows)


def table_5() -> str:
    rows = [
        [f"{p:g}", *_beside(paper, solve_as_paper(paper_problem(2, p), "bfgs"))]
        for p, paper in printed.TABLE_5.items()
    ]
    return markdown_table(["p", *_OPTIMUM_HEADER], rows)


def table_6() -> str:
    rows = [
        [n, f"{p:g}", format_point(paper), format_point(proved_optimum(table_7_problem(n, p)).x)]
        for (n, p), paper in printed.TABLE_6.items()
    ]
    return markdown_table(["n", "p", "x, paper", "x"], rows)


def table_7() -> str:
    rows, ours, theirs = [], [], []
    for (method, n), papers in printed.TABLE_7.items():
        row = [f"`{method}`", n]
        for p, (seconds, iterations) in zip(TABLE_7_NORMS, papers, strict=True):
            cost = cost_of(table_7_problem(n, p), method)
            row.append(f"{format_time(cost.seconds)} ({seconds:.2f} s)")
            row.append(f"{cost.iterations} ({iterations})")
            row.append(cost.evaluations)
            ours.append(cost.iterations)
            theirs.append(iterations)
        rows.append(row)
    header = ["method", "n"]
    for p in TABLE_7_NORMS:
        header += [f"p = {p:g}: time", "iter.", "eval."]
    return (
        f"{markdown_table(header, rows)}\n\n"
        f"The mean is {mean(ours):.2f} iterations, from {min(ours)} to {max(ours)}. "
        f"The paper's is {mean(theirs):.2f}, from {min(theirs)} to {max(theirs)}."
    )
