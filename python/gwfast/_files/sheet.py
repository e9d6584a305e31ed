"""The form that every format is brought to before its columns are chosen."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from .collector import Collector

# The header, the delimiter and the kind of each column are judged on this many rows.
SAMPLE_ROWS = 500

Progress = Callable[[float], None]


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What the user settled; None leaves it to detection. The fields are `read`'s keywords."""

    coords: tuple[str, ...] | None = None
    weight: str | None = None
    radius: str | float | None = None
    group_by: str | None = None
    geographic: bool | None = None
    unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    allow_missing: bool = False


class Stored(str):
    """The text of a number that the file stores as a number, so its spelling is not in doubt."""

    __slots__ = ()


class Row(NamedTuple):
    number: int
    cells: list[str]
    commented: bool = False


class Count(NamedTuple):
    number: int
    rows: int


@dataclass(kw_only=True)
class Sheet:
    """A table whose header is known and whose body is still to be read, by `fill`."""

    header: list[str] | None
    width: int
    sample: list[list[str]]
    fill: Callable[[Collector], None]
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)
    # Whether 1.234 is less than two when nothing else in the file tells.
    point_is_decimal: Literal["surely", "probably", "unknown"] = "surely"
    # Whether an empty cell leaves no trace, as between spaces.
    gaps_collapse: bool = False
    # The number of rows, if the file states it above them.
    stated_count: Count | None = None
    # The columns of a format that defines its own coordinates.
    coords: tuple[int, ...] | None = None
    # Whether programs write the format, so that it has no blank rows, footnotes or bare totals.
    only_points: bool = False

    def name(self, column: int) -> str:
        named = self.header[column] if self.header and column < len(self.header) else ""
        return " ".join(named.split()) or f"col{column + 1}"

    def names(self, columns: Iterable[int]) -> str:
        return listed([shown(self.name(column)) for column in columns], limit=12)

    def sampled(self, column: int) -> Iterator[str]:
        """The filled cells at the top of a column."""
        return (cells[column] for cells in self.sample if column < len(cells) and cells[column])

    def place(self, number: int, column: int) -> str:
        name = f" ({shown(self.name(column))})" if self.header else ""
        return f"{self.row_word} {number}, column {column + 1}{name}"


def cell_text(value: object) -> str:
    """The cell for a value from a typed format."""
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return trimmed(str(value))


def trimmed(text: str) -> str:
    """Drop spaces, and the invisible marks that pasting and joining files leave behind."""
    return text.strip().strip("\0\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a").strip()


def shown(text: str) -> str:
    """Quote a cell for a message, escaping control characters."""
    return repr(str(text) if len(text) <= 60 else text[:57] + "...")


def listed(items: list[str], limit: int = 5) -> str:
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more
