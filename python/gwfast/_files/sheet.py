"""A grid whose header is known, and whose columns are still to be chosen."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .grid import Grid
from .numerals import is_number
from .wording import quoted, shown


class Count(NamedTuple):
    number: int
    rows: int


@dataclass(kw_only=True)
class Sheet:
    grid: Grid
    header: list[str] | None
    width: int
    sample: list[list[str]]
    notes: list[str]
    # The number of the body's first row, and the first column that is in use.
    first_number: int = 1
    left: int = 0
    # The number of rows, if the file states it above them.
    stated_count: Count | None = None
    # The column that holds whole positions. Its parts count as further columns, after the last.
    pair_column: int | None = None

    @property
    def by_hand(self) -> bool:
        """Whether people lay the format out, with blank rows, footnotes and totals."""
        return self.grid.header is None

    def name(self, column: int) -> str:
        column = self._real(column)
        named = self.header[column] if self.header and column < len(self.header) else ""
        return " ".join(named.split()) or f"col{column + 1}"

    def names(self, columns: Iterable[int]) -> str:
        return quoted(map(self.name, dict.fromkeys(map(self._real, columns))))

    def sampled(self, column: int) -> Iterator[str]:
        """The filled cells at the top of a column."""
        return (cells[column] for cells in self.sample if column < len(cells) and cells[column])

    def numeric_columns(self) -> list[int]:
        return [c for c in range(self.width) if any(map(is_number, self.sampled(c)))]

    def row(self, number: int) -> str:
        return f"{self.grid.row_word} {number}"

    def place(self, number: int, column: int) -> str:
        column = self._real(column)
        name = f" ({shown(self.name(column))})" if self.header else ""
        cell = f", cell {_letters(column)}{number}" if self.grid.lettered else ""
        return f"{self.row(number)}, column {column + 1}{name}{cell}"

    def _real(self, column: int) -> int:
        return column if column < self.width or self.pair_column is None else self.pair_column


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)
