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
    gapped = "\n\n" in text[:10_000]
    if mark and not gapped and (columns := _cut(text, delimiter, request, mark, len(numbers))):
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
    with suppress(ValueError, DeprecationWarning), warnings.catch_warnings():
        warnings.simplefilter("error")  # An old NumPy only warns of a bad integer.
        if columns := _as_fixed_point(text, delimiter, request, mark):
            return columns
    if mark == ".":
        return _load(text, delimiter, request, "f8")
    swap = bytes.maketrans(b".,", b",.")
    columns = _load(text.encode().translate(swap).decode(), delimiter, request, "f8")
    for column in request.text:
        joined = "\n".join(map(str, columns[column]))
        columns[column] = joined.encode().translate(swap).decode().split("\n")
    return columns


def _as_fixed_point(text: str, delimiter: str, request: Request, mark: str) -> Columns | None:
    """NumPy parses integers five times as fast as floats, so drop the marks and then divide.

    Up to 15 digits both operands are exact, and so the quotient is correctly rounded.
    """
    if '"' in text or (delimiter == SPACES and not _is_single_spaced(text)):
        return None
    if re.search(r"\d{16}", text[:300].replace(mark, "")):
        return None
    data, width, numeric = text.encode(), request.width, list(request.numeric)
    codes = np.frombuffer(data, dtype=np.uint8)
    stops = np.flatnonzero((codes == ord(delimiter)) | (codes == 10) | (codes == ord(mark)))
    closing = np.flatnonzero(codes.take(stops) != ord(mark))
    ends, before = stops.take(closing), stops.take(closing - 1)
    marked = codes.take(before) == ord(mark)
    ends_line = np.flatnonzero(codes.take(ends) == 10)
    if len(ends) + np.count_nonzero(marked) != len(stops) or len(ends) != width * len(ends_line):
        return None
    places = ((ends - before - 1) * marked).reshape(-1, width)
    is_bare = (np.diff(ends, prepend=-1) <= len(_POWERS)) & _is_digit(codes.take(ends - 1))
    is_bare &= ~marked | _is_digit(codes.take(before + 1, mode="clip"))
    if not numeric or (ends_line % width != width - 1).any():
        return None
    if len(numeric) == width and is_bare.all() and (delimiter == SPACES or " " not in text):
        whole = data.translate(bytes.maketrans(b"\n", delimiter.encode()), mark.encode())
        integers = np.fromstring(whole, dtype=np.int64, sep=delimiter).reshape(places.shape)
        return dict(enumerate((integers / _POWERS.take(places)).T))
    is_bare, marked = is_bare.reshape(-1, width), marked.reshape(-1, width)
    if not is_bare[:, numeric].all() or marked[:, list(request.text)].any():
        return None
    columns = _load(text.replace(mark, ""), delimiter, request, "i8")
    return columns | {c: columns[c] / _POWERS.take(places[:, c]) for c in numeric}


def _is_digit(codes: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return codes - np.uint8(ord("0")) < 10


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
