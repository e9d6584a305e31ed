"""Parquet, through pyarrow."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from typing import IO, Any

import numpy as np

from .._extras import require
from . import limits
from .collector import Block, Collector
from .sheet import SAMPLE_ROWS, Progress, Row, Sheet, Stored, cell_text


def is_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1\x15")


def open_parquet(stream: IO[bytes], progress: Progress) -> Sheet:
    parquet = require("pyarrow.parquet", "parquet")
    with _parsing():
        file = parquet.ParquetFile(stream)
        limits.check_rows(file.metadata.num_rows)
        names = file.schema_arrow.names
        head = next(file.iter_batches(SAMPLE_ROWS), None)
        if head is None:
            raise ValueError("the file has a header but no rows")
        sample = [row.cells for row in _rows(head, 1, range(len(names)))]
    return Sheet(
        header=[cell_text(name) for name in names],
        width=len(names),
        sample=sample,
        fill=partial(_fill, file, progress),
        row_word="row",
        only_points=True,
    )


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (require("pyarrow", "parquet").ArrowException, OSError, OverflowError) as error:
        raise ValueError(f"the Parquet file cannot be read: {error}") from error


def _fill(file: Any, progress: Progress, collector: Collector) -> None:
    number = 1
    with _parsing():
        for batch in file.iter_batches(1 << 14, use_threads=False):
            if not _add_typed_block(collector, number, batch):
                wanted = {*collector.numeric, *collector.label_columns}
                collector.add_rows(_rows(batch, number, wanted))
            number += batch.num_rows
            progress(number / (file.metadata.num_rows + 1))


def _add_typed_block(collector: Collector, number: int, batch: Any) -> bool:
    types = require("pyarrow", "parquet").types
    columns = [batch.column(column) for column in collector.numeric]
    if not all(types.is_floating(c.type) or types.is_integer(c.type) for c in columns):
        return False
    values = np.column_stack([c.to_numpy(zero_copy_only=False).astype(float) for c in columns])
    labels = {
        column: _cells(batch.column(column))
        for column in collector.label_columns
        if column == collector.group_column or not types.is_primitive(batch.column(column).type)
    }
    return collector.add_block(number, Block.of(values, labels, collector.group_column))


def _cells(column: Any) -> list[str]:
    if require("pyarrow", "parquet").types.is_temporal(column.type):
        # Python's datetime cannot hold nanoseconds.
        column = column.cast("string")
    return [
        Stored(value) if isinstance(value, Decimal) else cell_text(value)
        for value in column.to_pylist()
    ]


def _rows(batch: Any, first_number: int, wanted: range | set[int]) -> Iterator[Row]:
    columns = [
        _cells(column) if index in wanted else [""] * batch.num_rows
        for index, column in enumerate(batch.columns)
    ]
    for number, cells in enumerate(zip(*columns, strict=True), first_number):
        yield Row(number, list(cells))
