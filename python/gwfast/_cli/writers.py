"""Answers as CSV, JSON and GeoJSON."""

import csv
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations_with_replacement, starmap
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .._files.table import Loaded
from .answers import Answers, Record, is_first_field
from .destinations import replacing
from .terminal import say

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)[a-z]*"
# A spreadsheet shows these numbers as they are written...
_PLAIN_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,10}")
# ...but takes these for a formula, another number, a date, a time or a truth value.
_CONVERTED = re.compile(
    rf"[-=+@'\t\r\n].*|true|false|(?=.*\d)(\W|\d|[et]|[ap]m|{_MONTH})*", re.IGNORECASE | re.DOTALL
)


def write_file(answers: Answers, path: Path) -> None:
    suffix = path.suffix.lower()
    anchors = answers.loaded.anchors
    labels = {*(answers.groups or ()), *(() if anchors is None else anchors)}
    # Excel reads a CSV as UTF-8 only if it is marked, and other programs prefer it unmarked.
    marked = suffix == ".csv" and not all(label.isascii() for label in labels)
    with (
        replacing(path) as scratch,
        scratch.open("x", encoding="utf-8-sig" if marked else "utf-8", newline="") as stream,
    ):
        WRITERS[suffix](answers, stream)


def write_json(answers: Answers, stream: TextIO) -> None:
    if answers.is_single:
        stream.write(_encoded(next(iter(answers))))
    else:
        _write_array(answers, stream)
    stream.write("\n")


def check_geojson(loaded: Loaded) -> None:
    """Refuse or warn of points that a map cannot place."""
    table, system = loaded.table, loaded.system
    if (dimension := table.points.shape[1]) not in (2, 3):
        raise ValueError(f"GeoJSON holds 2 or 3 coordinates, but the points have {dimension}")
    if not table.geographic and not (system and (system.code or system.transformer)):
        say("warning", "the coordinates are planar, and a map will take GeoJSON's for degrees")


def write_features(stream: TextIO, loaded: Loaded, features: Iterable[tuple[Any, Record]]) -> None:
    """GeoJSON of points, given as the table's are, in the coordinate system of the input."""
    system = loaded.system

    def position(point: Any) -> Any:
        if system and not system.geographic and not system.code and system.transformer:
            return system.to_degrees(np.array([system.in_file(point)]))[0, ::-1]
        if system and (system.code or not system.geographic):
            return system.in_file(point)
        return point[::-1] if loaded.table.geographic else point

    def feature(point: Any, properties: Record) -> Record:
        known = np.isfinite(point).all()
        geometry = {"type": "Point", "coordinates": position(point)} if known else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    stream.write('{"type": "FeatureCollection", ')
    if system and system.code:
        name = "urn:ogc:def:crs:" + system.code.replace(":", "::")
        stream.write(f'"crs": {_encoded({"type": "name", "properties": {"name": name}})}, ')
    stream.write('"features": ')
    _write_array(starmap(feature, features), stream)
    stream.write("}\n")


def _write_geojson(answers: Answers, stream: TextIO) -> None:
    write_features(stream, answers.loaded, _features(answers))


def _write_csv(answers: Answers, stream: TextIO) -> None:
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    axes = answers.axes
    for index, record in enumerate(answers):
        row = {"group": _as_text(record.pop("group"))} if "group" in record else {}
        first, later = _scalars(answers, record)
        row |= dict(zip(axes, record["x"], strict=True)) | first
        others = (" ".join(map(repr, point)) for point in record["alternatives"].tolist())
        row["alternatives"] = "; ".join(f"({point})" for point in others)
        row |= {k: _as_text(v) if k.endswith("_at") else v for k, v in later.items()}
        if index == 0:
            writer.writerow(row)
        writer.writerow(map(_plain, row.values()))


WRITERS: dict[str, Callable[[Answers, TextIO], None]] = {
    ".csv": _write_csv,
    ".json": write_json,
    ".geojson": _write_geojson,
}


def _as_text(label: str) -> str:
    """Put an apostrophe before a label that a spreadsheet would run or change."""
    changed = _CONVERTED.fullmatch(label) and not _PLAIN_NUMBER.fullmatch(label)
    return "'" + label if changed else label


def _features(answers: Answers) -> Iterator[tuple[Any, Record]]:
    for record in answers:
        first, later = _scalars(answers, record)
        first = {key: value for key, value in first.items() if key not in ("lat", "lon")}
        later = {key: value for key, value in later.items() if not key.startswith("crs")}
        yield record["x"], first | {"alternative": False} | later
        for point in record["alternatives"]:
            # The later fields describe the answer alone.
            yield point, first | {"alternative": True} | dict.fromkeys(later)


def _scalars(answers: Answers, record: Record) -> tuple[Record, Record]:
    """The fields that fit a cell: those before the list of alternatives, and those after."""
    first: Record = {}
    later: Record = {}
    for key, value in record.items():
        if key == "covariance" and value is not None:
            axes = ["north", "east", "up"] if answers.table.geographic else answers.axes
            for i, j in combinations_with_replacement(range(len(value)), 2):
                later[f"cov_{axes[i]}_{axes[j]}"] = value[i, j]
        elif key.endswith("_at"):
            later[key] = "; ".join(map(str, value))
        elif key != "covariance" and not isinstance(value, np.ndarray):
            (first if is_first_field(key) else later)[key] = value
    return first, later


def _write_array(records: Iterable[Record], stream: TextIO) -> None:
    """One record a line, so that a million need not be held at once."""
    stream.write("[")
    for index, record in enumerate(records):
        stream.write((",\n" if index else "\n") + _encoded(record))
    stream.write("\n]")


def _encoded(record: Record) -> str:
    return json.dumps(_plain(record), allow_nan=False)


def _plain(value: Any) -> Any:
    """Built-in types only, and None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value
