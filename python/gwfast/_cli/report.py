"""Answers as text for a person."""

import math
import sys
from collections.abc import Iterator

from .. import _names
from .._files import Table
from .._files.wording import listed
from .answers import ELLIPSE, Answers, Record
from .terminal import in_flags, printable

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
        return _single(next(iter(answers)), answers, style)
    describe = _group if answers.seconds is None else _method
    return _aligned([describe(record, answers, style) for record in answers])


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


def _single(record: Record, answers: Answers, style: str) -> Iterator[str]:
    axes, unit = answers.axes, f" {answers.table.unit}" if answers.table.unit else ""

    def point(values: list[float]) -> str:
        return ", ".join(_coordinates(values, style))

    alternatives = [point(other) for other in record["alternatives"][:_SHOWN_ALTERNATIVES]]
    if hidden := len(record["alternatives"]) - len(alternatives):
        alternatives.append(f"and {hidden:,} more, which --json lists")
    lines = [
        (", ".join(axes) if len(axes) <= 3 else "x", point(record["x"])),
        *(("alternative", text) for text in alternatives),
        *_in_the_files_system(record),
        *_fitted(record, answers, style).items(),
        *_ellipse(record, answers, unit),
        *_marked(record, answers),
        ("F", _objective(record)),
        ("certified", "yes" if record["certified"] else "no"),
        ("lower bound", _lower_bound(record)),
        ("gap", _gap(record)),
        ("method", record["method"]),
        ("iterations", record["nit"]),
        ("evaluations", record["nfev"]),
        ("status", f"{_STATUS[record['status']]}: {in_flags(record['message'])}"),
    ]
    return (f"{name:<12} {value}" for name, value in lines)


def _in_the_files_system(record: Record) -> Iterator[tuple[str, str]]:
    place = [record[key] for key in ("crs_x", "crs_y") if key in record]
    if place and place != record["x"][:2].tolist():
        yield record["crs"] or "in the file", ", ".join(f"{value:.12g}" for value in place)


def _fitted(record: Record, answers: Answers, style: str) -> dict[str, str]:
    styles = {"height": ".3f", "offset": ".9g" if answers.table.geographic else style}
    return {k: _coordinates([record[k]], s)[0] for k, s in styles.items() if k in answers.model}


def _ellipse(record: Record, answers: Answers, unit: str) -> Iterator[tuple[str, str]]:
    if record["covariance"] is None:
        return
    axes = ["north", "east", "up"] if answers.table.geographic else answers.axes
    spreads = zip(axes, record["covariance"].diagonal() ** 0.5, strict=False)
    yield "std. error", ", ".join(f"{axis} {spread:.3g}{unit}" for axis, spread in spreads)
    if ELLIPSE[0] in record:
        major, minor, angle = (record[key] for key in ELLIPSE)
        turn = f", the longer {angle:.1f}° from {axes[0]} towards {axes[1]}" * math.isfinite(angle)
        yield "95% ellipse", f"semi-axes {major:.3g} and {minor:.3g}{unit}{turn}"


def _marked(record: Record, answers: Answers) -> Iterator[tuple[str, str]]:
    """The points that decide a max, or whose goals are given up."""
    if field := answers.marked:
        places = [printable(str(place)) for place in record[f"{field}_at"]]
        word = answers.loaded.row_word if answers.loaded.anchors is None else "anchor"
        name = "disbelieved" if answers.model["loss"] != "hamming" and field == "missed" else field
        yield name, f"{word}{'s' * (len(places) > 1)} {listed(places, 10)}" if places else "none"


def _point_and_objective(record: Record, answers: Answers, style: str) -> dict[str, str]:
    point = zip(answers.axes, _coordinates(record["x"].tolist(), style), strict=True)
    return {**dict(point), **_fitted(record, answers, style), "F": _objective(record)}


def _group(record: Record, answers: Answers, style: str) -> dict[str, str]:
    return {
        "group": printable(record["group"]),
        **_point_and_objective(record, answers, style),
        "certified": "yes" if record["certified"] else "no",
        "lower_bound": _lower_bound(record),
        "gap": _gap(record),
        "alternatives": str(len(record["alternatives"])),
        **{key: f"{record[key]:.3g}" for key in ELLIPSE if key in record},
        **dict(_marked(record, answers)),
        "status": _STATUS[record["status"]] + ", misfit" * bool(record["misfit"]),
    }


def _method(record: Record, answers: Answers, style: str) -> dict[str, str]:
    return {
        "method": record["method"],
        **_point_and_objective(record, answers, style),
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
