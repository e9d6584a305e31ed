"""Cutting a block of plain lines into columns with pyarrow or NumPy, rather than row by row.

Nothing here reports a fault: a block that is odd in any way is declined.
"""

import re
import warnings
from contextlib import suppress
from functools import cache
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats
from ..grid import Block, Request, RowNumbers
from .parquet import floats_of
from .source import count_bytes

SPACES = " "
# Aligned columns, whose cells may hold single spaces.
WIDE_SPACES = "  "

Columns = dict[int, Floats | list[str]]

_POWERS = np.array([float(10**power) for power in range(16)])


def read_block(first_number: int, text: str, delimiter: str, request: Request) -> Block | None:
    """The requested columns of whole lines, the last with its newline."""
    if not _is_plain(text, delimiter):
        return None
    numbers = np.arange(first_number, first_number + count_bytes(text.encode(), b"\n"))
    marked = "." in text or "," in text
    mark = request.mark if marked else "."
    # Most blocks hold neither blank rows nor spelt numbers, so the first try looks for neither.
    if mark and (columns := _cut(text, delimiter, request, mark, len(numbers))):
        return Block(numbers, columns, marked)
    filled, kept = _without_blank_rows(text, delimiter, numbers)
    if not len(kept):
        return None
    if mark and filled != text and (columns := _cut(filled, delimiter, request, mark, len(kept))):
        return Block(kept, columns, marked)
    as_text = request._replace(numeric=(), text=[*request.numeric, *request.text])
    columns = _cut(filled, delimiter, as_text, ".", len(kept))
    return Block(kept, columns) if columns else None


def _is_plain(text: str, delimiter: str) -> bool:
    """Whether a library would split these lines as `split_rows` does, and none is a comment."""
    if delimiter == WIDE_SPACES or not delimiter.isascii() or text.isspace() or "\0" in text:
        return False
    if delimiter == SPACES and not text.isascii() and re.search(r"[^\S \t\n]", text):
        return False
    if '"' in text:
        last_line = text[text.rfind("\n", 0, -1) + 1 :]
        if last_line.count('"') % 2 or (delimiter != SPACES and ' "' in text):
            return False
    comment = rf"\n(?:[^\S\n]|{re.escape(delimiter.strip() or ',')})*(?:[#%]|//)"
    return not any(start in text for start in "#%/") or not re.search(comment, "\n" + text)


def _without_blank_rows(text: str, delimiter: str, numbers: RowNumbers) -> tuple[str, RowNumbers]:
    lines, blank = text[:-1].split("\n"), " \t" + delimiter
    filled = [index for index, line in enumerate(lines) if line.strip(blank)]
    return "\n".join([lines[index] for index in filled]) + "\n", numbers[filled]


def _cut(text: str, delimiter: str, request: Request, mark: str, rows: int) -> Columns | None:
    if mark == delimiter:
        return None
    with suppress(ValueError):
        arrow = _pyarrow() if delimiter != SPACES or _is_single_spaced(text) else None
        if arrow:
            columns = _by_pyarrow(arrow, text, delimiter, request, mark)
        else:
            columns = _by_numpy(text, delimiter, request, mark)
        if all(len(column) == rows for column in columns.values()):
            return columns
    return None


def _is_single_spaced(text: str) -> bool:
    return text[0] != " " and not any(gap in text for gap in ("\t", "  ", " \n", "\n "))


@cache
def _pyarrow() -> ModuleType | None:
    try:
        import pyarrow.csv
    except Exception:  # One that is broken is as good as none.
        return None
    module: ModuleType = pyarrow
    return module


def _by_pyarrow(
    arrow: ModuleType, text: str, delimiter: str, request: Request, mark: str
) -> Columns:
    kinds = {str(column): arrow.float64() for column in request.numeric}
    kinds |= {str(column): arrow.string() for column in request.text}
    data = text.encode()
    names = [*map(str, range(request.width))]
    table = arrow.csv.read_csv(
        arrow.BufferReader(data),
        arrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
        arrow.csv.ParseOptions(delimiter=delimiter),
        arrow.csv.ConvertOptions(
            column_types=kinds, include_columns=[*kinds], decimal_point=mark, null_values=[]
        ),
    ).combine_chunks()
    columns: Columns = {c: floats_of(table[str(c)].chunk(0)) for c in request.numeric}
    return columns | {c: table[str(c)].to_pylist() for c in request.text}


def _by_numpy(text: str, delimiter: str, request: Request, mark: str) -> Columns:
    places = _decimal_places(text, delimiter, request, mark)
    if places is not None:
        # NumPy parses integers four times as fast, and one exact division rounds correctly.
        with suppress(ValueError, DeprecationWarning), warnings.catch_warnings():
            warnings.simplefilter("error")  # An old NumPy would take 15e3 for an integer.
            columns = _load(text.replace(mark, ""), delimiter, request, "i8")
            return columns | {c: columns[c] / _POWERS[places[:, c]] for c in request.numeric}
    if mark == ".":
        return _load(text, delimiter, request, "f8")
    swap = bytes.maketrans(b".,", b",.")
    columns = _load(text.encode().translate(swap).decode(), delimiter, request, "f8")
    for column in request.text:
        joined = "\n".join(map(str, columns[column]))
        columns[column] = joined.encode().translate(swap).decode().split("\n")
    return columns


def _decimal_places(
    text: str, delimiter: str, request: Request, mark: str
) -> NDArray[np.intp] | None:
    """For each cell, if the numbers are short and bare, and no label holds the mark."""
    if '"' in text or (delimiter == SPACES and not _is_single_spaced(text)):
        return None
    codes = np.frombuffer(text.encode(), dtype=np.uint8)
    is_mark = codes == ord(mark)
    stops = np.flatnonzero((codes == ord(delimiter)) | (codes == ord("\n")) | is_mark)
    at_mark = is_mark[stops]
    closing = np.flatnonzero(~at_mark)
    ends = stops[closing]
    if len(ends) % request.width or (at_mark[1:] & at_mark[:-1]).any():
        return None
    if (codes[stops[at_mark] + 1] - np.uint8(ord("0")) > 9).any():
        return None
    marked = at_mark[closing - 1]
    places = ((ends - stops[closing - 1] - 1) * marked).reshape(-1, request.width)
    numeric = list(request.numeric)
    lengths = np.diff(ends, prepend=-1).reshape(places.shape)[:, numeric]
    last = codes[ends - 1].reshape(places.shape)[:, numeric]
    if not numeric or lengths.max() > len(_POWERS) or (last - np.uint8(ord("0")) > 9).any():
        return None
    return None if marked.reshape(places.shape)[:, list(request.text)].any() else places


def _load(text: str, delimiter: str, request: Request, kind: str) -> Columns:
    # Naming every column makes NumPy check each row's length, which `usecols` would not.
    kinds = dict.fromkeys(range(request.width), "U1")
    kinds |= dict.fromkeys(request.numeric, kind) | dict.fromkeys(request.text, "O")
    records = np.loadtxt(
        text[:-1].split("\n"),
        dtype=[(str(column), kind) for column, kind in kinds.items()],
        delimiter=None if delimiter == SPACES else delimiter,
        comments=None,
        quotechar='"',
        encoding=None,
        ndmin=1,
    )
    columns: Columns = {column: records[str(column)] for column in request.numeric}
    return columns | {column: records[str(column)].tolist() for column in request.text}
