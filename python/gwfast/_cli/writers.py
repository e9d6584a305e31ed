"""Answers as CSV, JSON and GeoJSON."""

import csv
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .answers import Answers, Record
from .destinations import replacing

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)[a-z]*"
# A spreadsheet shows these numbers as they are written...
_PLAIN_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,10}")
# ...but takes these for a formula, another number, a date, a time or a truth value.
_CONVERTED = re.compile(
    rf"[-=+@'\t\r\n].*|true|false|(?=.*\d)(\W|\d|[et]|[ap]m|{_MONTH})*", re.IGNORECASE | re.DOTALL
)


def write_file(answers: Answers, path: Path) -> None:
    suffix = path.suffix.lower()
    # Excel reads a CSV as UTF-8 only if it is marked, and other programs prefer it unmarked.
    marked = suffix == ".csv" and not all(label.isascii() for label in answers.groups or ())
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


def _write_geojson(answers: Answers, stream: TextIO) -> None:
    stream.write('{"type": "FeatureCollection", "features": ')
    _write_array(_features(answers), stream)
    stream.write("}\n")


def _write_csv(answers: Answers, stream: TextIO) -> None:
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    axes = answers.axes
    for index, record in enumerate(answers):
        row = {"group": _as_text(record.pop("group"))} if "group" in record else {}
        row |= dict(zip(axes, record["x"], strict=True)) | _scalars(record)
        others = (" ".join(map(repr, point)) for point in record["alternatives"].tolist())
        row["alternatives"] = "; ".join(f"({point})" for point in others)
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


def _features(answers: Answers) -> Iterator[Record]:
    order = slice(None, None, -1 if answers.table.geographic else 1)

    def feature(point: Any, properties: Record) -> Record:
        geometry = {"type": "Point", "coordinates": point[order]}
        known = np.isfinite(point).all()
        return {
            "type": "Feature",
            "geometry": geometry if known else None,
            "properties": properties,
        }

    for record in answers:
        properties = {k: v for k, v in _scalars(record).items() if k not in ("lat", "lon")}
        yield feature(record["x"], properties | {"alternative": False})
        for point in record["alternatives"]:
            yield feature(point, properties | {"alternative": True})


def _scalars(record: Record) -> Record:
    return {key: value for key, value in record.items() if not isinstance(value, np.ndarray)}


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
