"""Numbers as people spell them, and whether the decimal mark is a point or a comma."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from .sheet import Sheet, Stored, shown

_SPACERS = " \xa0\u202f\u2009'’"
_TO_ASCII = str.maketrans("\u2212\u2013－．０１２３４５６７８９", "---.0123456789")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014"}
_POINT_ASSUMED = "a point is read as the decimal mark; if it marks thousands, give --decimal comma"


def _spelling(mark: str, other: str) -> re.Pattern[str]:
    ungrouped = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    thousands = rf"[1-9]\d{{0,2}}([{other}{_SPACERS}])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}" if other == "," else "(?!)"
    return re.compile(rf"[+-]?(?:{ungrouped}|(?:{thousands}|{lakhs})(?:[{mark}]\d*)?)", re.ASCII)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?)\s*{_PART}\s*(?:[°º]\s*(?:{_PART}\s*['′’]\s*(?:{_PART}\s*(?:[\"″”]|''))?)?)?"
    r"\s*([NSEW]?)",
    re.ASCII,
)


def reading(text: str, mark: str) -> float | None:
    """The finite number that `text` spells if `mark` is the decimal mark."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return reading(text, ".") is not None or reading(text, ",") is not None


def is_angle(text: str) -> bool:
    return bool(_ANGLE.fullmatch(text.upper()))


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def _degrees(text: str, hemispheres: str) -> float | None:
    """An angle such as 48,123 or 48.1°N or 48°51'24"N; `hemispheres` is "NS" or "EW"."""
    match = _ANGLE.fullmatch(text.translate(_TO_ASCII).upper())
    if not match:
        return None
    side = match[1] + match[5]
    parts = [float(part.replace(",", ".")) for part in match.group(2, 3, 4) if part]
    if side not in ("", "+", "-", *hemispheres) or not math.isfinite(parts[0]):
        return None
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    value = sum(part / 60**order for order, part in enumerate(parts))
    return -value if side in ("-", "S", "W") else value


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
        if type(text) is Stored:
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
        value = _degrees(text, hemispheres)
        if value is None:
            return reading(text, mark)
        if mark in text and type(text) is not Stored and column not in self._evidence:
            self._witness(mark, _Cell(number, column, text))
        return value

    def likely(self) -> str | None:
        """The mark that every column can be taken to use, if there is one."""
        marks = self._marks_shown()
        if self._chosen or len(marks) > 1:
            return self._chosen
        if marks:
            return marks.pop()
        return None if self._sheet.point_is_decimal == "unknown" else "."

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
            other = f"{shown(earlier.text)} on {self._sheet.row_word} {earlier.number}"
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
        belief = self._sheet.point_is_decimal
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
