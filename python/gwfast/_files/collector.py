"""Turning rows into arrays, accounting for every row that is not a point."""

import math
import re
import unicodedata
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from . import limits
from .headings import folded, is_unit
from .layout import count_numbers, is_blank
from .numerals import DecimalMarks, is_missing, is_number
from .roles import Roles, numeric_columns
from .sheet import Choices, Row, Sheet, listed, shown, trimmed
from .totals import categories, find_totals, mentions_total, says_total

_FOOTNOTE = re.compile(r"[*†©]|\w[\w ]{0,30}:\s|(generated|exported|printed|page|end of)\b", re.I)
_NUMBERED_LABEL = re.compile(r"#\d")


class Collected(NamedTuple):
    values: Floats  # a column for each of `Roles.numeric`
    numbers: NDArray[np.int64]  # where in the file each row stands
    groups: NDArray[np.object_] | None


class Block(NamedTuple):
    """Consecutive rows that are already numbers."""

    values: Floats  # a column for each of `Roles.numeric`
    labels: str  # any text that holds all the rows' labels
    groups: list[str] | None

    @classmethod
    def of(cls, values: Floats, labels: dict[int, list[str]], group: int | None) -> "Block":
        text = "\n".join("\n".join(column) for column in labels.values())
        return cls(values, text, None if group is None else labels[group])


class _Suspect(NamedTuple):
    """A stored row that may be a total; `fault` is what is wrong with it as a point."""

    label: str
    fault: str | None


class Collector:
    """Takes a sheet's body, row by row or in blocks that are already numbers."""

    def __init__(self, sheet: Sheet, roles: Roles, choices: Choices) -> None:
        self.numeric = roles.numeric
        self.width = sheet.width
        others = [column for column in range(sheet.width) if column not in self.numeric]
        self._usually_numeric = {*self.numeric, *numeric_columns(sheet)}
        # A total is labelled at the left or among words; further columns would slow a large file.
        words = () if sheet.only_points else set(others) - self._usually_numeric
        self.label_columns = [c for c in others if c in (*others[:3], roles.group) or c in words]
        self.group_column = roles.group
        self.marks = DecimalMarks(sheet, choices.decimal)
        self._sheet = sheet
        self._roles = roles
        self._choices = choices
        self._hemispheres = dict(zip(roles.coords, ("NS", "EW") * roles.geographic, strict=False))
        self._header = [folded(name) for name in sheet.header or ()]
        widths = Counter(map(len, sheet.sample)).most_common(1)
        self.usual_width = max(widths[0][0] if widths else 0, sheet.width)
        self._hashes_are_labels = all(cells[0].startswith("#") for cells in sheet.sample)

        self._values = array("d")
        self._numbers = array("q")
        self._groups: list[str] = []
        self._known_groups: dict[str, str] = {}
        self._suspects: dict[int, _Suspect] = {}
        self._remarks: dict[str, list[int]] = defaultdict(list)
        self._after_blank = False
        # The fault of a row that is allowed only if no point follows it.
        self._fault_unless_last: str | None = None

    def add_rows(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if is_blank(row.cells) and not self._sheet.only_points:
                self._after_blank = True
                if any(row.cells):  # Asterisks also stand for numbers too wide to print.
                    self._remarks["skipped as ruled lines"].append(row.number)
            elif not row.commented or self._is_data_after_all(row):
                self._add(row)

    def add_block(self, first_number: int, block: Block) -> bool:
        """Take consecutive rows at once, unless one of them needs a closer look."""
        values, labels, groups = block
        if self._fault_unless_last or not self._all_usable(values) or mentions_total(labels):
            return False
        if groups is not None:
            clean = {label: self._shared(trimmed(label)) for label in set(groups)}
            if "" in clean.values():
                return False
            self._groups.extend(map(clean.__getitem__, groups))
        self._values.frombytes(values.ravel().data.cast("B"))
        numbers = np.arange(first_number, first_number + len(values), dtype=np.int64)
        self._numbers.frombytes(numbers.tobytes())
        self._after_blank = False
        limits.check_rows(len(self._numbers))
        return True

    @property
    def allows_missing(self) -> bool:
        return self._choices.allow_missing and self._roles.radius is not None

    def finish(self, notes: list[str]) -> Collected:
        flat = np.frombuffer(self._values, dtype=np.float64)
        for slots, readings in self.marks.corrections(notes):
            flat[np.asarray(slots)] = readings
        values = flat.reshape(-1, len(self.numeric))
        numbers = np.frombuffer(self._numbers, dtype=np.int64)
        groups = None if self._roles.group is None else np.array(self._groups, dtype=object)
        if totals := self._totals(values):
            self._remarks["skipped as totals"] += numbers[totals].tolist()
            values, numbers = np.delete(values, totals, axis=0), np.delete(numbers, totals)
            groups = None if groups is None else np.delete(groups, totals)
        for remark, places in self._remarks.items():
            word = self._sheet.row_word + "s" * (len(places) > 1)
            notes.append(f"{remark}: {word} {listed([str(number) for number in sorted(places)])}")
        spellings: dict[str, str] = {}
        for label in self._known_groups.values():
            if (other := spellings.setdefault(label.casefold(), label)) != label:
                notes.append(f"{shown(other)} and {shown(label)} are separate groups")
                break
        return Collected(values, numbers, groups)

    def _all_usable(self, values: Floats) -> bool:
        if self.allows_missing:
            return bool(np.isfinite(values[:, :-1]).all() and not np.isinf(values[:, -1]).any())
        return bool(np.isfinite(values).all())

    def _shared(self, label: str) -> str:
        """One string for all the rows of a group."""
        if label not in self._known_groups:
            # macOS stores an accent apart from its letter.
            self._known_groups[label] = unicodedata.normalize("NFC", str(label))
        return self._known_groups[label]

    def _is_data_after_all(self, row: Row) -> bool:
        """Whether the # that opens a row belongs to a label, or stands for a number too wide."""
        cells = row.cells
        rest = [cells[column] for column in self.numeric if 0 < column < len(cells)]
        if len(cells) >= self.width and rest and count_numbers(rest) == len(rest):
            if 0 in self.numeric:
                if len(cells[0]) > 2 and not cells[0].strip("#") and len(cells) <= self.usual_width:
                    return True
            elif self._hashes_are_labels:
                return True
            elif _NUMBERED_LABEL.match(cells[0]) and not is_number(self._sheet.sample[0][0]):
                self._remarks["read as points, although they begin with #"].append(row.number)
                return True
        self._remarks["skipped as comments"].append(row.number)
        return False

    def _add(self, row: Row) -> None:
        cells = row.cells + [""] * (self.width - len(row.cells))
        misfit = self._misfit(row)
        point = [cells[column] for column in self._roles.coords]
        labels = [cells[column] for column in self.label_columns]
        if misfit or not (is_number(point[0]) and is_number(point[-1])):
            if self._skips(row, point, labels, misfit):
                return
            labels += point
        if misfit or self._fault_unless_last:
            raise ValueError(self._fault_unless_last or misfit)

        fault = self._store(row.number, cells)
        label = next(filter(mentions_total, labels), None)
        if label is not None:
            self._suspects[len(self._numbers) - 1] = _Suspect(label, fault)
        elif fault and not any(labels) and not any(point) and not self._sheet.only_points:
            self._suspects[len(self._numbers) - 1] = _Suspect("", fault)
            self._fault_unless_last = fault
        elif fault:
            raise ValueError(fault)
        self._after_blank = False

    def _skips(self, row: Row, point: list[str], labels: list[str], misfit: str | None) -> bool:
        """Deal with a row that is a repeated header, a total or a footnote."""
        filled = [cell for cell in row.cells if cell]
        sparse = len(filled) < self.width and self._sheet.gaps_collapse
        if [folded(cell) for cell in row.cells] == self._header:
            remark = "skipped as a repeated header"
        elif any(map(says_total, [*filled[:1], *labels, *point])) and (
            sparse or count_numbers(point) < len(point)
        ):
            remark = "skipped as totals"
        elif self._is_footnote(row, filled, point):
            remark = "skipped as text below the table"
            self._fault_unless_last = self._fault_unless_last or (
                f"{self._sheet.row_word} {row.number}: {shown(' '.join(filled))} stands among the "
                "points, but has no coordinates; complete it, delete it or begin it with #"
            )
        else:
            return False
        self._remarks[remark].append(row.number)
        return True

    def _is_footnote(self, row: Row, filled: list[str], point: list[str]) -> bool:
        if self._sheet.only_points or count_numbers(filled[:1]) or is_missing(filled[0]):
            return False
        if _FOOTNOTE.match(" ".join(filled)):
            return not count_numbers(point) or len(row.cells) != self.width
        set_apart = self._after_blank or self._fault_unless_last is not None
        return not count_numbers(filled) and (set_apart or len(row.cells) < self.width)

    def _misfit(self, row: Row) -> str | None:
        """Why the cells of a row might be out of step with the columns."""
        count, width = len(row.cells), self.width
        if count == width:
            return None
        if count > width:
            # A stray delimiter can push an empty last cell over the edge, so that must be usual.
            ends_in_number = width - 1 in self.numeric and not self.allows_missing
            if not any(row.cells[width:]) and (count == self.usual_width or ends_in_number):
                return None
            advice = "a cell that contains the delimiter needs quotes around it"
        elif not self._sheet.gaps_collapse and self._lacks_only_text(row.cells):
            return None
        else:
            advice = "is one missing?"
        return (
            f"{self._sheet.row_word} {row.number} has {count} cell{'s' * (count > 1)} where the "
            f"table has {width}: {listed([shown(cell) for cell in row.cells], limit=8)}; {advice}"
        )

    def _lacks_only_text(self, cells: list[str]) -> bool:
        """Some programs leave out empty cells at the end; a cell lost earlier moves a number."""
        return all(c < len(cells) and count_numbers([cells[c]]) for c in self._usually_numeric)

    def _store(self, number: int, cells: list[str]) -> str | None:
        """Append a row, with NaN for each bad cell, and return what is wrong with the first."""
        fault = None
        for column in self.numeric:
            text = cells[column]
            if column in self._hemispheres:
                value = self.marks.read_degrees(text, number, column, self._hemispheres[column])
            else:
                value = self.marks.read(text, number, column, len(self._values))
            if value is None:
                value = math.nan
                fault = fault or self._fault(text, number, column)
            self._values.append(value)
        self._numbers.append(number)
        limits.check_rows(len(self._numbers))
        if (column_of_group := self._roles.group) is not None:
            self._groups.append(self._shared(cells[column_of_group]))
            if not cells[column_of_group]:
                fault = fault or f"{self._sheet.place(number, column_of_group)}: the cell is empty"
        return fault

    def _fault(self, text: str, number: int, column: int) -> str | None:
        problem = f"{shown(text)} is not a finite number" if text else "the cell is empty"
        if column == self._roles.radius and is_missing(text):
            if self.allows_missing:
                return None
            problem += "; --allow-missing leaves out the rows that have no radius"
        elif self._choices.decimal and is_number(text):
            problem += f" when the decimal mark is {self._choices.decimal!r}"
        elif is_unit(text.lstrip("0123456789.,")):
            problem += "; a unit belongs in the header, as in 'radius (km)'"
        return f"{self._sheet.place(number, column)}: {problem}"

    def _totals(self, values: Floats) -> list[int]:
        suspects, weighted = self._suspects, self._roles.weight is not None
        find = partial(find_totals, values, dimension=len(self._roles.coords), weighted=weighted)
        labels = {index: label for index, (label, _) in suspects.items() if label}
        totals = find(labels)
        # Among many rows of one category, some lie at the mean of the others by chance.
        if names := categories(labels, totals):
            labels = {
                i: name for i, name in labels.items() if name not in names or suspects[i].fault
            }
            totals = find(labels)
        if self._sheet.only_points:
            totals = [index for index in totals if index in suspects]
        count = len(values)
        first = next((index for index in range(count) if index not in labels), 1)
        last = next((index for index in reversed(range(count)) if index not in labels), count - 2)
        for index in sorted(suspects.keys() - totals):
            label, fault = suspects[index]
            if fault:
                raise ValueError(fault)
            if label not in names and says_total(label) and not first <= index <= last:
                raise ValueError(
                    f"{self._sheet.row_word} {self._numbers[index]} is labelled {shown(label)}, "
                    "but does not add up the other rows; delete it, or rename it if it is a point"
                )
            self._remarks["named like totals, but read as points since they add up nothing"].append(
                self._numbers[index]
            )
        return totals
