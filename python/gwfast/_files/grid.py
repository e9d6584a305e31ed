"""What every format makes of its bytes: a grid of cells, and what the file declares about it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats

# The header, the delimiter and the kind of each column are judged on this many rows.
SAMPLE_ROWS = 500
_RUN_ROWS = 1 << 14

COMMENT = re.compile(r"\s*(#+|//+|%+)\s*((columns|fields)\s*:\s*)?", re.IGNORECASE)
SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|N/?V|NAME\?|[A-Z/0]+!)")

Progress = Callable[[float], None]
RowNumbers = NDArray[np.int64]


class Stored(str):
    """The text of a number that the file stores as a number, so its spelling is not in doubt."""

    __slots__ = ()


class Merged(str):
    """A cell that only repeats the one above it, with which it is merged."""

    __slots__ = ()


class Row(NamedTuple):
    number: int
    cells: list[str]
    # Whether its first filled cell begins as a comment does.
    commented: bool = False


class Request(NamedTuple):
    """What is wanted of a run of rows."""

    width: int
    numeric: Sequence[int]
    text: Sequence[int]
    # The decimal mark to parse `numeric` with, or None if it is in doubt.
    mark: str | None


class Block(NamedTuple):
    """The requested columns of a run. A numeric one may be left as text, and NaN is missing."""

    numbers: RowNumbers
    columns: dict[int, Floats | list[str]]
    relied_on_mark: bool = False


class Run(NamedTuple):
    """Consecutive rows. `block` is the fast way to them, and gives None if any row is odd."""

    rows: Callable[[], Iterable[Row]]
    block: Callable[[Request], Block | None] = lambda request: None


@dataclass(kw_only=True)
class Grid:
    """One way to see a file as rows of cells: a sheet, a layer, or text cut at one delimiter."""

    head: list[Row]
    # The rows from a given number on.
    body: Callable[[int], Iterable[Run]]
    name: str = ""
    # The columns' names, in a format that programs write. It has no titles, comments or totals.
    header: list[str] | None = None
    # The columns of a format that defines its own coordinates, and their declared system.
    coords: tuple[int, ...] | None = None
    system: str | None = None
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)
    # Whether 1.234 is less than two when nothing else in the file tells.
    point_is_decimal: Literal["surely", "probably", "unknown"] = "probably"
    # Whether an empty cell leaves no trace, as between spaces.
    gaps_collapse: bool = False
    # Whether cells have names such as B2, and whether the user would not see this sheet.
    lettered: bool = False
    hidden: bool = False
    # What ended `head` early.
    fault: ValueError | None = None


def typed_grid(names: Sequence[object], runs: Callable[[], Iterable[Run]], **facts: Any) -> Grid:
    """The grid of a format that names its columns. Its first run is the sample."""
    head = next((list(run.rows()) for run in runs()), [])
    facts.setdefault("row_word", "row")
    return Grid(head=head, body=lambda first: runs(), header=[*map(cell_text, names)], **facts)


def runs_of(columns: Sequence[Any], numbers: Sequence[int] | None = None) -> Iterator[Run]:
    """Runs over columns of equal length, each a list or an array."""
    count = len(columns[0]) if columns else 0
    places = np.arange(1, count + 1) if numbers is None else np.array(numbers, dtype=np.int64)
    starts = [0, *range(SAMPLE_ROWS, count, _RUN_ROWS)] if count else []
    for start, stop in zip(starts, [*starts[1:], count], strict=False):
        yield typed_run(places[start:stop], [column[start:stop] for column in columns])


def typed_run(
    numbers: RowNumbers, columns: Sequence[Any], values: Callable[[Any], Any] = lambda c: c
) -> Run:
    """`values` turns a column into a list or an array, if it is neither."""

    def texts(column: Any) -> list[str]:
        found = values(column)
        if isinstance(found, np.ndarray):
            found = [None if value != value else value for value in found.tolist()]
        return [*map(cell_text, found)]

    def floats(column: Any) -> Floats | list[str]:
        found = values(column)
        if isinstance(found, np.ndarray) and found.dtype.kind in "fiu":
            return found.astype(np.float64, copy=False)
        if all(type(v) is float or (type(v) is int and abs(v) < 2**63) for v in found):
            return np.array(found, dtype=np.float64)
        return texts(column)

    def rows() -> Iterator[Row]:
        cells = map(list, zip(*map(texts, columns), strict=True))
        return map(Row, numbers.tolist(), cells)

    def block(request: Request) -> Block:
        found = {column: floats(columns[column]) for column in request.numeric}
        return Block(numbers, found | {column: texts(columns[column]) for column in request.text})

    return Run(rows, block)


def columnar_grid(
    columns: Iterable[tuple[object, Any]], numbers: Sequence[int] | None = None, **facts: Any
) -> Grid:
    """The grid of named columns that are held whole."""
    pairs = list(columns)
    runs = partial(runs_of, [values for _, values in pairs], numbers)
    return typed_grid([name for name, _ in pairs], runs, **facts)


def cell_text(value: object) -> str:
    """The cell for a value from a typed format."""
    if isinstance(value, str):
        return value if type(value) is not str else trimmed(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, Decimal):
        return Stored(value)
    return "" if value is None else value.hex() if isinstance(value, bytes) else str(value)


def trimmed(text: str) -> str:
    """Drop spaces, and the invisible marks that pasting and joining files leave behind."""
    return text.strip().strip("\0\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a").strip()


def is_comment(text: str) -> bool:
    return bool(COMMENT.match(text)) and not SPREADSHEET_ERROR.match(text)


def first_filled(cells: list[str]) -> int:
    return next((column for column, cell in enumerate(cells) if cell), 0)
