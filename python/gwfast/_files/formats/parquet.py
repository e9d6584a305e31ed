"""Parquet and GeoParquet, through pyarrow."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO, Any

import numpy as np

from ..._arrays import Floats
from ..._extras import require
from .. import limits
from ..grid import SAMPLE_ROWS, Grid, Progress, Run, typed_grid, typed_run
from .geometry import UNDECLARED, WGS84, Shape, feature_grid, from_wkb

_BATCH_ROWS = 1 << 14


def is_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1\x15")


def open_parquet(stream: IO[bytes], progress: Progress) -> list[Grid]:
    """The columns as they are, and the points of a geometry column if there is one."""
    parquet = require("pyarrow.parquet", "parquet")
    with _parsing():
        file = parquet.ParquetFile(stream)
        limits.check_rows(file.metadata.num_rows)
        index = _range_index(file)
        names = [*file.schema_arrow.names, *index]
        plain = typed_grid(names, partial(_runs, file, [*index.values()], progress))
        if not (geometry := _geometry(file)):
            return [plain]
        table = file.read(use_threads=False)
        others = [(name, _values(table[name].combine_chunks())) for name in table.column_names]
    column, system = geometry
    shapes = map(_shape, dict(others)[column])
    properties = [pair for pair in (*others, *index.items()) if pair[0] != column]
    features = feature_grid(shapes, properties, system)
    # Columns that only repeat a projected geometry would lose its system.
    repeated = features.head and {*features.head[0].cells[:2]} <= {*plain.head[0].cells}
    return [features] if repeated and features.system != WGS84 else [plain, features]


@contextmanager
def _parsing() -> Iterator[None]:
    arrow_error = require("pyarrow", "parquet").ArrowException
    try:
        yield
    except (arrow_error, OSError, OverflowError, UnicodeError) as error:
        raise ValueError(f"the Parquet file cannot be read: {error}") from error


def _range_index(file: Any) -> dict[str, range]:
    """pandas stores an evenly spaced index as three numbers, and not as a column."""
    with suppress(LookupError, TypeError, ValueError, OverflowError):
        (index,) = json.loads(file.schema_arrow.metadata[b"pandas"])["index_columns"]
        values = range(index["start"], index["stop"], index["step"])
        if index["name"] is not None and len(values) == file.metadata.num_rows:
            return {str(index["name"]): values}
    return {}


def _geometry(file: Any) -> tuple[str, str] | None:
    """The column of geometries, and their system."""
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        facts = json.loads(file.metadata.metadata[b"geo"])
        column = file.schema_arrow.field(facts["primary_column"]).name
        crs = facts["columns"][column].get("crs", WGS84) or UNDECLARED
        return column, crs if isinstance(crs, str) else json.dumps(crs, ensure_ascii=False)
    for column in file.schema:
        facts = json.loads(column.logical_type.to_json())
        if facts.get("Type") in ("Geometry", "Geography") and column.path == column.name:
            return column.name, facts.get("crs") or WGS84
    return None


def _shape(value: Any) -> Shape:
    if value is None or isinstance(value, bytes):
        return from_wkb(value)
    points = value if isinstance(value, list) else [value]
    if not all(isinstance(point, dict) for point in points):
        return Shape("line or polygon", [])
    return Shape("MultiPoint", [[point.get(axis) for axis in "xyz"] for point in points])


def _runs(file: Any, extra: list[range], progress: Progress) -> Iterator[Run]:
    def values(column: Any) -> Any:
        with _parsing():
            return list(column) if isinstance(column, range) else _values(column)

    done = 0
    with _parsing():
        for whole in file.iter_batches(_BATCH_ROWS, use_threads=False):
            for batch in [whole] if done else [whole[:SAMPLE_ROWS], whole[SAMPLE_ROWS:]]:
                start, done = done, done + batch.num_rows
                columns = [*batch.columns, *(index[start:done] for index in extra)]
                if batch.num_rows:
                    yield typed_run(np.arange(start + 1, done + 1), columns, values)
            progress(done / (file.metadata.num_rows + 1))


def _values(column: Any) -> Any:
    types = require("pyarrow", "parquet").types
    column = getattr(column, "storage", column)
    if types.is_floating(column.type):
        return floats_of(column.cast("float64"))
    if types.is_temporal(column.type):  # Python's datetime cannot hold nanoseconds.
        column = column.cast("string")
    try:
        return column.to_pylist()
    except (ValueError, OverflowError):
        if not types.is_nested(column.type):
            raise
        return [f"<{column.type}>"] * len(column)


def floats_of(column: Any) -> Floats:
    """An Arrow array of doubles, with NaN for null. Its own `to_numpy` would import pandas."""
    if column.null_count or not len(column):
        return np.array(column.to_pylist(), dtype=np.float64)
    return np.frombuffer(column.buffers()[1], np.float64, len(column), 8 * column.offset)
