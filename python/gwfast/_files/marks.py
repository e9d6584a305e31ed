"""Whether the decimal mark is a point or a comma."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from .._arrays import Floats
from .grid import Stored
from .numerals import degrees, reading, readings
from .sheet import Sheet
from .wording import shown

_POINT_ASSUMED = "a point is read as the decimal mark; if it marks thousands, give --decimal comma"


class _Cell(NamedTuple):
    number: int
    column: int
    text: str


class DecimalMarks:
    """Reads cells, gathering evidence on the decimal mark as it goes.

    A cell such as 1,234 has two readings. It takes the mark that the rest of its column shows, or
    else the one that the other columns agree on. That may show only later, so the cell is read
    with a point at first, and `corrections` has the last word.
    """

    def __init__(self, sheet: Sheet, chosen: str | None) -> None:
        self._sheet = sheet
        self._chosen = chosen
        self._assumed: str | None = None
        self._evidence: dict[int, tuple[str, _Cell]] = {}
        self._first_doubt: dict[tuple[int, str], _Cell] = {}
        self._doubted_slots: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self._comma_readings: dict[int, array[float]] = defaultdict(lambda: array("d"))

    def read(self, text: str, number: int, column: int, slot: int) -> float | None:
        """The value of a cell that will be stored at `slot`, or None if it is not a number."""
        if isinstance(text, Stored):
            return reading(text, ".")
        if self._chosen:
            return reading(text, self._chosen)
        if column in self._evidence:
            value = reading(text, self._evidence[column][0])
            if value is not None:
                return value
        with_point = reading(text, ".")
        if "." not in text and "," not in text:
            return with_point
        with_comma = reading(text, ",")
        cell = _Cell(number, column, text)
        if with_point is not None and with_comma is not None:
            self._first_doubt.setdefault((column, "," if "," in text else "."), cell)
            self._doubted_slots[column].append(slot)
            self._comma_readings[column].append(with_comma)
        elif with_point is not None:
            self._witness(".", cell)
        elif with_comma is not None:
            self._witness(",", cell)
            return with_comma
        return with_point

    def read_degrees(self, text: str, number: int, column: int, hemispheres: str) -> float | None:
        """An angle has no thousands, so any mark in it is a decimal mark."""
        mark = "," if "," in text else "."
        value = degrees(text, hemispheres)
        if value is None:
            return reading(text, mark)
        if mark in text and not isinstance(text, Stored) and column not in self._evidence:
            self._witness(mark, _Cell(number, column, text))
        return value

    def read_column(self, cells: list[str], column: int, angles: bool) -> Floats | None:
        """Many cells at once, if they have nothing new to tell about the mark."""
        kinds = set(map(type, filter(None, cells)))
        if Stored in kinds:
            return readings(cells, ".", False) if len(kinds) == 1 else None
        text, shown_marks = "".join(cells), self._marks_shown()
        mark = self._chosen or ("." if "." not in text and "," not in text else None)
        if not mark and column in self._evidence:
            mark = self._evidence[column][0]
        elif not mark and column in self._doubted_slots and len(shown_marks) == 1:
            self.assume(mark := shown_marks.pop())
        return readings(cells, mark, not angles) if mark else None

    def likely(self) -> str | None:
        """The mark that every column can be taken to use, if there is one."""
        marks = self._marks_shown()
        if self._chosen or len(marks) > 1:
            return self._chosen
        if marks:
            return marks.pop()
        return None if self._sheet.grid.point_is_decimal == "unknown" else "."

    def assume(self, mark: str) -> None:
        """Record that rows were read with `mark` unseen, so that none may contradict it later."""
        self._assumed = mark

    def corrections(self, notes: list[str]) -> Iterator[tuple["array[int]", "array[float]"]]:
        """The slots that hold the wrong one of their two readings, with the right ones."""
        marks = {key[0]: self._settle(cell, notes) for key, cell in self._first_doubt.items()}
        for column, mark in marks.items():
            if mark == ",":
                yield self._doubted_slots[column], self._comma_readings[column]

    def _marks_shown(self) -> set[str]:
        return {mark for mark, _ in self._evidence.values()}

    def _witness(self, mark: str, cell: _Cell) -> None:
        known, earlier = self._evidence.setdefault(cell.column, (mark, cell))
        if known != mark:
            other = f"{shown(earlier.text)} on {self._sheet.row(earlier.number)}"
        elif self._assumed not in (None, mark):
            other = "the rows above it"
        else:
            return
        raise ValueError(
            f"{self._describe(cell)} does not use the same decimal mark as {other}; "
            "write the numbers one way"
        )

    def _settle(self, cell: _Cell, notes: list[str]) -> str:
        if cell.column in self._evidence:
            return self._evidence[cell.column][0]
        marks = self._marks_shown()
        belief = self._sheet.grid.point_is_decimal
        if marks <= {"."} and "." in cell.text and belief != "unknown":
            if marks or belief == "surely":
                return "."
            # Beside 567, a column's 1.234 looks like a count with its thousands marked.
            if not any(re.fullmatch(r"\d{2,3}", text) for text in self._sheet.sampled(cell.column)):
                if _POINT_ASSUMED not in notes:
                    notes.append(_POINT_ASSUMED)
                return "."
        if len(marks) != 1:
            raise ValueError(
                f"{self._describe(cell)} is {reading(cell.text, '.'):g} with --decimal point, and "
                f"{reading(cell.text, ','):g} with --decimal comma; give one of the two"
            )
        mark, witness = next(iter(self._evidence.values()))
        notes.append(
            f"{self._describe(cell)} is read as {reading(cell.text, mark):g}, going by the decimal "
            f"mark of {shown(witness.text)}; --decimal overrides this"
        )
        return mark

    def _describe(self, cell: _Cell) -> str:
        return f"{self._sheet.place(cell.number, cell.column)}: {shown(cell.text)}"
