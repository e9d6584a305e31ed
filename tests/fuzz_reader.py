"""Fuzz the detection in `gwfast.read`.

    python tests/fuzz_reader.py --seconds 600

Each seed writes a known table in a random style, and checks one property:

- a sound file gives the table exactly, or says that its decimal mark is ambiguous;
- a file with one spoilt row is refused, and the message gives that row's line;
- a file with random damage gives a sane table or a ValueError, and the block parser agrees with
  the row parser;
- damaged JSON, TSPLIB, positions in one cell, and GIS, packed and binary files give a sane table
  or a ValueError.
"""

import argparse
import functools
import gzip
import importlib.util
import io
import json
import random
import re
import struct
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

from gwfast._files import read
from gwfast._files.formats import blocks, delimited

NAMES = {
    "x": ["x", "X", "Easting", "pos_x", "x (m)", "X_COORD"],
    "y": ["y", "Y", "Northing", "pos_y", "y (m)", "Y_COORD"],
    "lat": ["lat", "Latitude", "LAT", "Latitude (deg)", "Breite"],
    "lon": ["lon", "lng", "Longitude", "LONG", "Länge"],
    "weight": ["weight", "Demand", "POPULATION", "w", "Population 2020"],
    "radius": ["radius", "Range", "distance", "r", "goalRadius"],
    "label": ["name", "Town", "site"],
    "remark": ["remark", "Notes"],
    "id": ["id", "code"],
}
WORDS = ["Ayr", "Zürich", "Summerville", "St.Ives", "O'Fallon", "A-7", "x", "N", "Meaux", "km"]
PHRASES = ["New York", "Biel, Bienne", "a;b", 'the "Hub"', "two\nlines", "5 Ways", "a|b", "Lot 7"]
TITLES = ["Depots", "Survey of 2024", "Sites, final; v2", "Exported: 2024-01-05 10:30"]
COMMENTS = ["# checked", '# 5" pipe, "open', "// 1 2 3 4 5 6 7 8 9", "#"]
SPOILT = ["abc", "1.2.3", "#N/A", "nan", "inf", "1e999", "--1", "1_0", "0x1F", "?", "12a", "#REF!"]
SYSTEMS = ["EPSG:3857", "urn:ogc:def:crs:EPSG::25832", "EPSG:4269", "EPSG:4978", "CRS84", "mine"]
POSITIONS = ["POINT ({} {})", "{}, {}", "[{}, {}]", "{{'lon': {}, 'lat': {}}}", "{}°N {}°E"]
DEBRIS = [*',;\t |"\n\r#.-+e0159\0\xa0%/°', "Total", "sep=;\n", "\n\n", "x,y\n", "nan", '""', "{"]


@dataclass
class Style:
    delimiter: str
    mark: str
    thousands: str
    quote_all: bool
    padding: str
    line_end: str
    encoding: str

    @classmethod
    def draw(cls, rng):
        delimiter = rng.choice(",,,;;\t\t| ")
        mark = rng.choice(".,") if delimiter != "," or rng.random() < 0.2 else "."
        marks = ["'", "\xa0", "," if mark == "." else "."] + [" "] * (delimiter != " ")
        return cls(
            delimiter=delimiter,
            mark=mark,
            thousands=rng.choice(marks) if rng.random() < 0.3 else "",
            quote_all=rng.random() < 0.1,
            padding=" " * (rng.random() < 0.15),
            line_end=rng.choice(["\n", "\n", "\r\n", "\r"]),
            encoding=rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        )

    def number(self, value, places):
        text = f"{value:,.{places}f}"
        return text.translate({ord(","): self.thousands, ord("."): self.mark})

    def line(self, cells):
        def quoted(cell):
            if self.quote_all or any(c in cell for c in (self.delimiter, '"', "\n")):
                return '"' + cell.replace('"', '""') + '"'
            return cell

        return (self.delimiter + self.padding).join(map(quoted, cells))

    def encode(self, text):
        return text.replace("\n", self.line_end).encode(self.encoding, "replace")


class Case:
    """A table of known numbers, and the cells of a file that holds it."""

    def __init__(self, rng):
        self.rng = rng
        self.style = style = Style.draw(rng)
        self.geographic = rng.random() < 0.3
        self.headed = self.geographic or rng.random() < 0.8
        if not self.headed and style.delimiter == "," and style.thousands == " ":
            style.thousands = ""  # 12 345,6 is two numbers either way.
        self.axes = ["lat", "lon"] if self.geographic else ["x", "y"]
        optional = ["weight", "radius", "label", "remark", "id"] if self.headed else ["label"]
        self.roles = self.axes + [role for role in optional if rng.random() < 0.5]
        if self.headed:
            rng.shuffle(self.roles)
        count = rng.choice([1, 2, 3, 5, 8, 20, 40])
        self.truth, columns = {}, []
        for role in self.roles:
            if role in ("label", "remark"):
                pool = WORDS + PHRASES + [""] * (style.delimiter != " " and role == "remark")
                columns.append([rng.choice(pool) for _ in range(count)])
                continue
            high = {"lat": 90, "lon": 180}.get(role) or rng.choice([10, 900, 5e4, 5e6])
            low = -high if role in self.axes else 1
            places = 0 if role == "id" else rng.choice([0, 1, 2, 3, 3, 6])
            self.truth[role] = [round(rng.uniform(low, high), places) for _ in range(count)]
            columns.append([style.number(value, places) for value in self.truth[role]])
        self.header = [rng.choice(NAMES[role]) for role in self.roles]
        self.rows = [list(cells) for cells in zip(*columns, strict=True)]

    def lines(self, spoilt=None):
        """The file's lines, and the index among them of the row `spoilt`."""
        rng, style = self.rng, self.style
        lines, index = [], None
        if style.delimiter != " " and rng.random() < 0.1:
            lines.append(f"sep={style.delimiter}")
        if self.headed and rng.random() < 0.3:
            lines += [rng.choice(TITLES), ""][: rng.randint(1, 2)]
        if self.headed:
            lines.append(style.line(self.header))
        for position, cells in enumerate(self.rows):
            if rng.random() < 0.05:
                lines.append(rng.choice(["", "  ", style.delimiter * 3, *COMMENTS]))
            if position == spoilt:
                index = len(lines)
            lines.append(style.line(cells))
        if "label" in self.roles and style.delimiter != " " and rng.random() < 0.2:
            summed = self.truth if rng.random() < 0.5 else self.truth.keys() & {"weight"}
            cells = {role: style.number(sum(self.truth[role]), 6) for role in summed}
            cells["label"] = rng.choice(["Total", "TOTAL:", "Grand total", "Summe"])
            lines.append(style.line([cells.get(role, "") for role in self.roles]))
        if rng.random() < 0.1:
            lines += ["", "Source: a census"]
        return lines, index

    def encode(self, lines):
        return self.style.encode("\n".join(lines) + "\n" * self.rng.randint(0, 2))

    def is_ambiguous(self, error):
        spelt = [c for row in self.rows for c in row if re.fullmatch(r"-?\d{1,3}[.,]\d{3}", c)]
        return bool(spelt) and "--decimal" in str(error)


def attempt(data, **choices):
    try:
        table = read(io.BytesIO(data), **choices)
    except ValueError as error:
        # Our own errors are plain ValueErrors raised by our own code.
        origin = traceback.extract_tb(error.__traceback__)[-1]
        assert type(error) is ValueError and origin.line.startswith("raise"), error  # noqa: PT017, PT018
        return error
    assert len(table.points) == len(table.weights) == len(table.radii) > 0
    assert np.isfinite(table.points).all()
    assert (table.weights >= 0).all()
    assert choices.get("allow_missing") or np.isfinite(table.radii).all()
    return table


def check_sound(rng, seen):
    case = Case(rng)
    seen.append(data := case.encode(case.lines()[0]))
    table = attempt(data)
    # With no other mark in the file, 1.234 is rightly taken for a decimal.
    cells = [
        c for row in case.rows for c, r in zip(row, case.roles, strict=True) if r in case.truth
    ]
    looks_english = case.style.thousands == "." and not any("," in cell for cell in cells)
    if looks_english or (isinstance(table, ValueError) and case.is_ambiguous(table)):
        table = attempt(data, decimal=case.style.mark)
    assert not isinstance(table, ValueError), table
    count = len(case.rows)
    assert table.geographic == case.geographic
    assert table.points.T.tolist() == [case.truth[axis] for axis in case.axes], table.notes
    assert table.weights.tolist() == case.truth.get("weight", [1] * count), table.notes
    assert table.radii.tolist() == case.truth.get("radius", [0] * count), table.notes


def check_spoilt(rng, seen):
    case = Case(rng)
    if len(case.rows) < 3:
        return
    row = rng.randrange(len(case.rows))
    column = case.roles.index(rng.choice([role for role in case.truth if role != "id"]))
    fault = rng.choice(["text", "text", "empty", "extra", "lost"])
    if fault == "extra":
        case.rows[row].insert(column, "7")
    elif fault == "lost":
        del case.rows[row][column]
    else:
        case.rows[row][column] = rng.choice(SPOILT) if fault == "text" else ""
    if not case.headed and row == 0 and [*filter(None, case.rows[0])] == [str(len(case.rows) - 1)]:
        return  # What is left is the number of rows, which some formats put first.
    lines, index = case.lines(row)
    seen.append(data := case.encode(lines))
    error = attempt(data, decimal=case.style.mark)
    number = 1 + sum(line.count("\n") + 1 for line in lines[:index])
    assert isinstance(error, ValueError), (number, error.notes)
    assert re.search(rf"\bline {number}\b", str(error)), (number, error)


def damaged(rng, text):
    for _ in range(rng.choice([0, 1, 1, 2, 5, 20])):
        at = rng.randint(0, len(text))
        piece = rng.choice([rng.choice(DEBRIS), rng.choice(DEBRIS), "", text[at // 2 : at][:30]])
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 4]) :]
    return text


def check_damaged(rng, seen):
    case = Case(rng)
    data = case.style.encode(damaged(rng, "\n".join(case.lines()[0])))
    if rng.random() < 0.1:
        at = rng.randint(0, len(data))
        data = data[:at] + rng.randbytes(rng.randint(1, 9)) + data[at:]
    choices = {"allow_missing": rng.random() < 0.3}
    if case.headed and "label" in case.roles and rng.random() < 0.5:
        choices["group_by"] = case.header[case.roles.index("label")]
    if rng.random() < 0.2:
        choices["coords"] = rng.choice(["1,2", "2,3", "1", "x,y"])
    seen += [data, choices]
    with (
        mock.patch.multiple(delimited, CAREFUL_ROWS=2, BLOCK_CHARACTERS=rng.choice([1, 60, 500])),
        mock.patch.object(blocks, "_pyarrow", rng.choice([blocks._pyarrow, lambda: None])),
    ):
        by_block = attempt(data, **choices)
    by_row = attempt(data, **choices)
    if isinstance(by_block, ValueError):
        # Blocks hide their decimal marks, so they may leave a doubt that rows would settle.
        assert isinstance(by_row, ValueError) or "decimal" in str(by_block), by_block
        return
    assert not isinstance(by_row, ValueError), by_row
    for field in ("points", "weights", "radii", "groups"):
        np.testing.assert_array_equal(getattr(by_block, field), getattr(by_row, field))


def check_documents(rng, seen):
    def junk(value):
        if rng.random() < 0.04:
            return rng.choice([None, [], {}, "", "7", True, 1e308, 10**400, [[1]], {"type": []}])
        if isinstance(value, dict):
            return {key: junk(item) for key, item in value.items()}
        return [junk(item) for item in value] if isinstance(value, list) else value

    points = [[rng.randint(-80, 80), rng.uniform(-80, 80)] for _ in range(rng.randint(1, 4))]
    kind = rng.randrange(6)
    crs = {"properties": {"name": rng.choice(SYSTEMS)}} if has("pyproj") else None
    if kind == 0:
        records = [{"at": {"lat": y, "lon": x}, "p": [x, y], "orders": 2} for x, y in points]
        whole = rng.choice([records, {"data": records}, dict(enumerate(records)), points])
        text = json.dumps(junk(whole))
    elif kind == 1:
        form = rng.choice(POSITIONS)
        text = "site\tplace\n" + "".join(f"A\t{form.format(*point)}\n" for point in points)
    elif kind == 2:
        features = [{"geometry": {"x": x, "y": y}, "attributes": {"w": 2}} for x, y in points]
        text = json.dumps(junk({"spatialReference": {"wkid": 4326}, "features": features}))
    elif kind < 5:
        shapes = [{"type": "Point", "coordinates": point} for point in points]
        shapes.append({"type": "MultiPoint", "coordinates": points})
        features = [{"type": "Feature", "geometry": s, "properties": {"w": 2}} for s in shapes]
        text = json.dumps(junk({"type": "FeatureCollection", "crs": crs, "features": features}))
        text = text if kind == 3 else "\n".join(json.dumps(junk(item)) for item in features)
    else:
        metric = rng.choice(["EUC_2D", "GEO", "EUC_3D", "MAN_2D"])
        nodes = "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(points, 1))
        demands = "".join(f"{i + 1} 3\n" for i in range(len(points)))
        text = (
            f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {metric}\n"
            f"NODE_COORD_SECTION\n{nodes}DEMAND_SECTION\n{demands}EOF\n"
        )
    choices = {"allow_missing": rng.random() < 0.3, "geographic": rng.choice([None, True, False])}
    seen += [data := damaged(rng, text).encode(), choices]
    attempt(data, **choices)


def has(module):
    return importlib.util.find_spec(module) is not None


@functools.cache
def containers():
    """Sound files of each format that a library reads, as the parts of an archive or whole."""
    needs = {".xlsx": "python_calamine", ".parquet": "pyarrow", ".kml": "pyogrio"}
    paths = sorted((Path(__file__).parent / "files").iterdir())
    files = [
        path.read_bytes() for path in paths if path.suffix in needs and has(needs[path.suffix])
    ]
    files.append(gzip.compress(b"x,y\n1,2\n3,4\n", mtime=0))
    if has("pyogrio"):
        from pyogrio.raw import write

        shapes = np.array([struct.pack("<BIdd", 1, 1, x, 60) for x in (10, 11)], dtype=object)
        with tempfile.TemporaryDirectory() as folder:
            for name in ("a.shp", "b.gpkg", "b.gpx"):
                columns = [np.array([1.0, 2.0])], ["ele"]
                write(f"{folder}/{name}", shapes, *columns, geometry_type="Point", crs="EPSG:4326")
            files += [path.read_bytes() for path in sorted(Path(folder).glob("b.*"))]
            files.append(
                {path.name: path.read_bytes() for path in sorted(Path(folder).glob("a.*"))}
            )
    return files


def check_containers(rng, seen):
    def spoilt(data):
        at = rng.randrange(len(data))
        piece = rng.choice([rng.randbytes(rng.randint(0, 4)), rng.choice(DEBRIS).encode()])
        return data[:at] + piece + data[at + rng.choice([len(piece), len(piece), 7, len(data)]) :]

    data = rng.choice(containers())
    if isinstance(data, bytes) and data.startswith(b"PK") and rng.random() < 0.8:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            data = {name: archive.read(name) for name in archive.namelist()}
    if isinstance(data, dict):
        victim = rng.choice([*data])
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            for name, part in data.items():
                archive.writestr(name, spoilt(part) if name == victim else part)
        seen.append(victim)
        attempt(stream.getvalue())
    else:
        seen.append(data[:20])
        attempt(spoilt(data))


CHECKS = (
    check_sound,
    check_spoilt,
    check_damaged,
    check_damaged,
    check_documents,
    check_containers,
)


def failure(seed):
    """What went wrong with this seed, or None."""
    seen = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            CHECKS[seed % len(CHECKS)](random.Random(seed), seen)
    except Exception:
        return f"seed {seed}: {seen}\n{traceback.format_exc(limit=-1)}"
    return None


def main():
    parser = argparse.ArgumentParser(description="Fuzz the detection in gwfast.read.")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--show", type=int, default=10, help="how many failures to print")
    arguments = parser.parse_args()
    deadline, seed, failures = time.monotonic() + arguments.seconds, arguments.seed, 0
    while time.monotonic() < deadline:
        if report := failure(seed):
            failures += 1
            if failures <= arguments.show:
                print(report, flush=True)
        seed += 1
    print(f"{seed - arguments.seed} cases, {failures} failures")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
