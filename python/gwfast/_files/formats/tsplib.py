"""TSPLIB coordinate files."""

import math
import re
from collections.abc import Iterable

from ..grid import Grid, Row, Stored, columnar_grid, trimmed
from ..numerals import is_number, reading
from ..wording import shown

_KEYWORD = re.compile(r"([A-Z_]+)\s*(?::(.*))?", re.IGNORECASE)
_SIGNATURE = re.compile(
    r"^[ \t]*(NODE_COORD_SECTION|EDGE_WEIGHT_SECTION|EDGE_WEIGHT_TYPE[ \t]*:)", re.I | re.M
)
_NORMS = {"MAN": "1", "MAX": "inf"}


def is_tsplib(start: str) -> bool:
    return bool(_SIGNATURE.search(start))


def open_tsplib(text: str) -> Grid:
    facts, sections = _parse(text.split("\n"))
    nodes = sections.get("NODE_COORD_SECTION")
    if not nodes:
        raise ValueError("this TSPLIB file has no coordinates under a NODE_COORD_SECTION")
    if reading(facts.get("DIMENSION", str(len(nodes))), ".") != len(nodes):
        raise ValueError(
            f"DIMENSION is {shown(facts['DIMENSION'])}, but there are {len(nodes)} nodes"
        )
    metric = facts.get("EDGE_WEIGHT_TYPE", "").upper().removesuffix("_MEEUS")
    spatial = metric.endswith("3D") or (not metric.endswith("2D") and len(nodes[0].cells) == 4)
    axes = ["lat", "lon"] if metric in ("GEO", "GEOM") else ["x", "y", "z"][: 2 + spatial]
    header, notes = ["node", *axes], []
    for node in nodes:
        if len(node.cells) != len(header):
            raise ValueError(
                f"line {node.number}: {shown(' '.join(node.cells))} is not a node's number "
                f"followed by {len(axes)} coordinates"
            )
        if metric == "GEO":
            node.cells[1:] = map(_from_degrees_and_minutes, node.cells[1:])
    if metric == "GEO":
        notes.append("GEO coordinates are read as degrees and minutes, DDD.MM")
    if norm := _NORMS.get(metric[:3]):
        notes.append(f"the file's metric is {metric}; to measure that way, give -p {norm}")
    if metric == "ATT":
        notes.append("the file's metric is ATT, whose distances are these divided by √10")
    elif metric.startswith(("TOR", "XRAY", "SPECIAL", "EXPLICIT")):
        notes.append(f"the file's metric is {metric}, but distances are measured in straight lines")
    if "DEMAND_SECTION" in sections:
        header.append("demand")
        _append_demands(nodes, sections["DEMAND_SECTION"])
    return columnar_grid(
        zip(header, zip(*(node.cells for node in nodes), strict=True), strict=True),
        [node.number for node in nodes],
        coords=tuple(range(1, 1 + len(axes))),
        row_word="line",
        notes=notes,
        point_is_decimal="surely",
    )


def _append_demands(nodes: list[Row], rows: list[Row]) -> None:
    unmatched, demands = {node.cells[0] for node in nodes}, {}
    for number, (name, *demand), _ in rows:
        if name not in unmatched:
            raise ValueError(f"line {number}: node {shown(name)} is unknown, or has two demands")
        unmatched.remove(name)
        demands[name] = " ".join(demand)
    for node in nodes:
        node.cells.append(demands.get(node.cells[0], ""))


def _parse(lines: Iterable[str]) -> tuple[dict[str, str], dict[str, list[Row]]]:
    facts: dict[str, str] = {}
    sections: dict[str, list[Row]] = {}
    section: list[Row] | None = None
    for number, line in enumerate(map(trimmed, lines), 1):
        keyword = _KEYWORD.fullmatch(line)
        name = keyword[1].upper() if keyword else ""
        if name.endswith("_SECTION"):
            section = sections.setdefault(name, [])
        elif keyword and keyword[2] is not None:
            facts[name] = keyword[2].strip()
        elif name == "EOF":
            section = None
        elif section is not None and line and not line.startswith("#"):
            section.append(Row(number, line.split()))
        elif len(cells := line.split()) > 2 and all(map(is_number, cells)):
            raise ValueError(f"line {number}: {shown(line)} stands outside any section")
    return facts, sections


def _from_degrees_and_minutes(text: str) -> str:
    value = reading(text.replace(",", "."), ".")
    if value is None:
        return text
    hundredths, whole = math.modf(value)
    return Stored(whole + hundredths * 100 / 60)
