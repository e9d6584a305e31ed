"""A plan as tables: its facilities, and the input's rows with theirs."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats
from .._files.grid import Stored
from .._files.table import Loaded
from .._result import Indices
from .._several.placement import Placement
from .answers import Record
from .destinations import replacing
from .writers import _as_text, _encoded, _plain, _write_array, write_features

# Where a record lies, and its fields.
Feature = tuple[Floats, Record]

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,10}")


@dataclass(frozen=True)
class Plan:
    """A placement beside the file that it serves."""

    loaded: Loaded
    rows: Indices  # of the table, one for each of the placement's points
    fixed: int
    placement: Placement

    @property
    def weights(self) -> Floats:
        return self.loaded.table.weights[self.rows]

    @property
    def axes(self) -> list[str]:
        d = self.placement.x.shape[1]
        if self.loaded.table.geographic:
            return ["lat", "lon"]
        return list("xyz"[:d]) if d <= 3 else [f"x{axis + 1}" for axis in range(d)]

    def summary(self) -> Record:
        found, shares = self.placement, self.weights / self.weights.max()
        return {
            "k": len(found.x) - self.fixed,
            **{name: found[name] for name in ("fun", "log_fun", "success", "message")},
            "mean_distance": np.average(found.distances, weights=shares),
            "max_distance": found.distances.max(),
            "max_load": found.loads.max(),
            "unit": self.loaded.table.unit,
        }

    def facilities(self) -> Iterator[Feature]:
        """They are numbered from 1. The mean distance is weighted."""
        found, shares = self.placement, self.weights / self.weights.max()
        counts = np.bincount(found.labels, minlength=len(found.x))
        groups = np.split(np.lexsort((found.distances, found.labels)), np.cumsum(counts)[:-1])
        system, name_column = self.loaded.system, self._name_column()
        for index, (place, members) in enumerate(zip(found.x, groups, strict=True)):
            far, share = found.distances[members], shares[members]
            record = {"facility": index + 1, **dict(zip(self.axes, place, strict=True))}
            if system and not system.geographic and self.loaded.table.geographic:
                record |= dict(zip(("crs_x", "crs_y"), system.in_file(place), strict=True))
            record |= {
                "fixed": index < self.fixed,
                "points": len(members),
                "load": found.loads[index],
                "mean_distance": np.average(far, weights=share) if share.any() else math.nan,
                "max_distance": far[-1] if len(far) else math.nan,
            }
            if name_column is not None:
                cells = self.loaded.cells[self.rows[members[0]]] if len(members) else None
                record["near"] = cells[name_column] if cells else ""
            yield place, record

    def whole(self) -> Record:
        facilities = [record for _, record in self.facilities()]
        return {**self.placement, **self.summary(), "facilities": facilities}

    def assignments(self) -> Iterator[Feature]:
        """A row that was left out has no facility."""
        loaded = self.loaded
        names = _distinct([*loaded.header, "facility", "distance"])
        readers = [self._reader_for(column) for column in range(len(loaded.header))]
        ends = zip((self.placement.labels + 1).tolist(), self.placement.distances, strict=True)
        served = dict(zip(self.rows.tolist(), ends, strict=True))
        for row, cells in enumerate(loaded.cells):
            values = [read(cell) for read, cell in zip(readers, cells, strict=True)]
            values += served.get(row, (None, None))
            yield loaded.table.points[row], dict(zip(names, values, strict=True))

    def _reader_for(self, column: int) -> Callable[[str], Any]:
        """A column holds numbers if it was read as such, or if that changes none of its cells."""
        roles = self.loaded.table.columns
        was_read = self.loaded.header[column] in (*roles.coords, roles.weight, roles.radius)
        is_number = _DECIMAL.fullmatch if was_read else _survives_as_number
        cells = (row[column] for row in self.loaded.cells)
        return _number if all(is_number(cell) for cell in cells if cell) else str

    def _name_column(self) -> int | None:
        """The first column of words, which tells a planner where a facility is."""
        roles, sample = self.loaded.table.columns, self.loaded.cells[:20]
        for column, name in enumerate(self.loaded.header if sample else ()):
            is_words = any(any(map(str.isalpha, row[column])) for row in sample)
            if is_words and name not in (*roles.coords, roles.weight, roles.radius):
                return column
        return None


def _survives_as_number(cell: str) -> bool:
    if not _DECIMAL.fullmatch(cell):
        return False
    return isinstance(cell, Stored) or str(_number(cell)) == cell


def _number(cell: str) -> float | None:
    return None if not cell else int(cell) if _INTEGER.fullmatch(cell) else float(cell)


def _distinct(names: list[str]) -> list[str]:
    """Number the repeats, so that no column hides another."""
    taken: list[str] = []
    for name in names:
        numbered = (f"{name}_{count}" for count in range(2, len(names) + 2))
        taken.append(next(n for n in numbered if n not in taken) if name in taken else name)
    return taken


def write_table(
    path: Path, loaded: Loaded, features: Iterable[Feature], document: Record | None = None
) -> None:
    """JSON holds the records, unless there is a `document` to take their place."""
    suffix, records = path.suffix.lower(), (record for _, record in features)
    # Excel reads a CSV as UTF-8 only if it is marked, and other programs prefer it unmarked.
    marked = suffix == ".csv" and not all(
        "".join(r).isascii() for r in [loaded.header, *loaded.cells]
    )
    with (
        replacing(path) as scratch,
        scratch.open("x", encoding="utf-8-sig" if marked else "utf-8", newline="") as stream,
    ):
        if suffix == ".geojson":
            write_features(stream, loaded, features)
        elif suffix == ".json" and document is not None:
            stream.write(_encoded(document) + "\n")
        elif suffix == ".json":
            _write_array(records, stream)
            stream.write("\n")
        else:
            writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
            for index, record in enumerate(records):
                if index == 0:
                    writer.writerow(map(_as_text, record))
                values = record.values()
                writer.writerow(_as_text(v) if isinstance(v, str) else _plain(v) for v in values)
