"""Answers as text for a person."""

import math
import sys
from collections.abc import Iterator

from .. import _names
from .._files import Table
from .answers import Answers, Record
from .terminal import printable

_STATUS = {
    _names.SOLVED: "solved",
    _names.ITERATION_LIMIT: "iteration limit",
    _names.STALLED: "stalled",
    _names.NO_DATA: "no data",
}
_SHOWN_ALTERNATIVES = 8


def report(answers: Answers) -> Iterator[str]:
    """The lines to print."""
    style = _coordinate_style(answers.table)
    if answers.is_single:
        return _single(next(iter(answers)), answers.axes, style)
    describe = _group if answers.seconds is None else _method
    return _aligned([describe(record, answers.axes, style) for record in answers])


def extent_of(table: Table) -> float:
    return max(float(axis.max()) - float(axis.min()) for axis in table.points.T)


def _coordinate_style(table: Table) -> str:
    """Enough decimals to resolve a ten-millionth of the points' extent."""
    extent = extent_of(table)
    if not 1e-9 < extent < 1e12:
        return ".12g"
    return f".{max(6, 7 - math.floor(math.log10(extent)))}f"


def _coordinates(point: list[float], style: str) -> list[str]:
    texts = ["" if math.isnan(value) else format(value, style) for value in point]
    return [text if text.strip("-0.") else text.lstrip("-") for text in texts]


def _magnitude(value: float, logarithm: float) -> str:
    """A value of F, from its logarithm if it is beyond a double."""
    if math.isnan(value):
        return ""
    if value < sys.float_info.max:
        return f"{value:.2f}" if 1e5 <= value < 1e13 else f"{value:.7g}"
    if not logarithm < 1e8:  # It no longer holds the leading digits.
        return f"exp({logarithm:.7g})"
    exponent, fraction = divmod(logarithm / math.log(10), 1)
    return f"{10**fraction:.6f}e+{exponent:.0f}"


def _objective(record: Record) -> str:
    return _magnitude(record["fun"], record["log_fun"])


def _lower_bound(record: Record) -> str:
    if not record["gap"] < 1:
        return _magnitude(record["lower_bound"], math.log(sys.float_info.max))
    return _magnitude(record["lower_bound"], record["log_fun"] + math.log1p(-record["gap"]))


def _gap(record: Record) -> str:
    return "" if math.isnan(record["gap"]) else f"{abs(record['gap']):.2g}"


def _single(record: Record, axes: list[str], style: str) -> Iterator[str]:
    def point(values: list[float]) -> str:
        return ", ".join(_coordinates(values, style))

    alternatives = [point(other) for other in record["alternatives"][:_SHOWN_ALTERNATIVES]]
    if hidden := len(record["alternatives"]) - len(alternatives):
        alternatives.append(f"and {hidden:,} more, which --json lists")
    lines = [
        (", ".join(axes) if len(axes) <= 3 else "x", point(record["x"])),
        *(("alternative", text) for text in alternatives),
        ("F", _objective(record)),
        ("certified", "yes" if record["certified"] else "no"),
        ("lower bound", _lower_bound(record)),
        ("gap", _gap(record)),
        ("method", record["method"]),
        ("iterations", record["nit"]),
        ("evaluations", record["nfev"]),
        ("status", f"{_STATUS[record['status']]}: {record['message']}"),
    ]
    return (f"{name:<13}{value}" for name, value in lines)


def _point_and_objective(record: Record, axes: list[str], style: str) -> dict[str, str]:
    point = zip(axes, _coordinates(record["x"].tolist(), style), strict=True)
    return {**dict(point), "F": _objective(record)}


def _group(record: Record, axes: list[str], style: str) -> dict[str, str]:
    return {
        "group": printable(record["group"]),
        **_point_and_objective(record, axes, style),
        "certified": "yes" if record["certified"] else "no",
        "lower_bound": _lower_bound(record),
        "gap": _gap(record),
        "alternatives": str(len(record["alternatives"])),
        "status": _STATUS[record["status"]],
    }


def _method(record: Record, axes: list[str], style: str) -> dict[str, str]:
    return {
        "method": record["method"],
        **_point_and_objective(record, axes, style),
        "iterations": str(record["nit"]),
        "evaluations": str(record["nfev"]),
        "ms": f"{1e3 * record['seconds']:.3f}",
        "status": _STATUS[record["status"]] + ", certified" * bool(record["certified"]),
    }


def _aligned(rows: list[dict[str, str]]) -> Iterator[str]:
    """A table whose first and last columns are words, and whose others are numbers."""
    names = list(rows[0])
    widths = [max(len(name), *(len(row[name]) for row in rows)) for name in names]
    template = "  ".join([f"{{:<{widths[0]}}}", *(f"{{:>{w}}}" for w in widths[1:-1]), "{}"])
    yield template.format(*names)
    for row in rows:
        yield template.format(*row.values())
