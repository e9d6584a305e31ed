"""Turning rows into arrays, accounting for every row that is not a point."""

import math
import re
import unicodedata
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from . import limits
from .choices import Choices
from .faults import cell_fault, misfit_of
from .grid import SPREADSHEET_ERROR, Block, Merged, Request, Row, RowNumbers, first_filled, trimmed
from .headings import folded
from .layout import is_blank
from .marks import DecimalMarks
from .numerals import count_numbers, is_missing, is_number, without_sign
from .roles import Roles
from .sheet import Sheet
from .totals import Suspect, mentions_total, says_total, settle_totals
from .wording import listed, shown

_FOOTNOTE = re.compile(
    r"[*†©]|\(\d\) [^\W\d]|\w[\w ]{0,30}:\s|(generated|exported|printed|page|end of)\b", re.I
)
_NUMBERED_LABEL = re.compile(r"#\d")
_SPELT = re.compile(r"\d[^\d.,eE]\d|[.,].*[.,]")


class Collected(NamedTuple):
    values: Floats  # a column for each of `Roles.numeric`
    numbers: RowNumbers  # where in the file each row stands
    labels: list[NDArray[np.object_]]  # for each of `Roles.labels`
    cells: list[list[str]]  # the whole rows, if they are kept

    def only(self, kept: NDArray[np.bool_]) -> "Collected":
        cells = [row for row, keep in zip(self.cells, kept, strict=False) if keep]
        labels = [column[kept] for column in self.labels]
        return Collected(self.values[kept], self.numbers[kept], labels, cells)


def collect(
    sheet: Sheet, roles: Roles, choices: Choices, keep_cells: bool = False, is_log: bool = False
) -> Collected:
    """The body of a sheet. With `allow_missing`, a missing number is NaN. A log has no totals."""
    collector = Collector(sheet, roles, choices, keep_cells, sheet.by_hand and not is_log)
    for run in sheet.grid.body(sheet.first_number):
        block = run.block(collector.request()) if collector.takes_blocks else None
        if not (block and collector.add_block(block)):
            collector.add_rows(run.rows())
    return collector.finish()


class Collector:
    """Takes a sheet's body, row by row or in blocks of columns."""

    def __init__(
        self, sheet: Sheet, roles: Roles, choices: Choices, keep_cells: bool, has_totals: bool
    ) -> None:
        self._sheet, self._roles, self._choices = sheet, roles, choices
        self._keeps_cells, self._has_totals = keep_cells, has_totals
        self._numeric = roles.numeric
        self._marks = DecimalMarks(sheet, choices.decimal)
        self._hemispheres = dict(zip(roles.coords, ("NS", "EW") * roles.geographic, strict=False))
        self._header = [folded(name) for name in sheet.header or ()]
        widths = Counter(map(len, sheet.sample)).most_common(1)
        self._usual_width = max(widths[0][0] if widths else 0, sheet.width)
        self._usual_first = median_low([*map(first_filled, sheet.sample)] or [0])
        self._hashes_are_labels = all(row[sheet.left].startswith("#") for row in sheet.sample)
        in_cells = [column for column in self._numeric if column < sheet.width]
        self._usually_numeric = {*in_cells, *sheet.numeric_columns()}
        others = [
            c for c in range(sheet.left, sheet.width) if c not in (*in_cells, sheet.pair_column)
        ]
        # A total is labelled at the left or among words; further columns would slow a large file.
        self._worded = [c for c in others if c in others[:3] or c not in self._usually_numeric]
        self._worded = self._worded if sheet.by_hand else []
        self._plain = [c for c in in_cells if not any(map(_SPELT.search, sheet.sampled(c)))]
        if roles.sign and roles.weight in self._plain:
            self._plain.remove(roles.weight)

        self._values = array("d")
        self._numbers = array("q")
        self._labels: list[list[str]] = [[] for _ in roles.labels]
        self._cells: list[list[str]] = []
        self._known_labels: dict[str, str] = {}
        self._suspects: dict[int, Suspect] = {}
        self._remarks: dict[str, list[int]] = defaultdict(list)
        self._after_blank = False
        self._after_block = 0
        # The fault of a row that is allowed only if no point follows it.
        self._fault_unless_last: str | None = None

    @property
    def takes_blocks(self) -> bool:
        """The first rows go one by one, since they show how numbers are spelt."""
        return bool(self._numbers) and not (self._keeps_cells or self._fault_unless_last)

    def request(self) -> Request:
        width, pair = self._sheet.width, self._roles.pair
        text = {c for c in self._numeric if c < width} - {*self._plain}
        text |= {*self._worded, *self._roles.labels, *range(width, self._usual_width)}
        text |= {pair.column} if pair else set()
        return Request(self._usual_width, self._plain, sorted(text), self._marks.likely())

    def add_rows(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if self._after_block:  # A block leaves out its blank rows.
                self._after_blank, self._after_block = row.number > self._after_block + 1, 0
            if self._sheet.by_hand and is_blank(row.cells):
                self._after_blank = True
                if any(row.cells):  # Asterisks also stand for numbers too wide to print.
                    self._remarks["skipped as ruled lines"].append(row.number)
            elif not row.commented or self._is_data_after_all(row):
                self._add(row)

    def add_block(self, block: Block) -> bool:
        """Take many rows at once, unless one of them needs a closer look."""
        texts = {c: cells for c, cells in block.columns.items() if isinstance(cells, list)}
        if any(any(texts[c]) for c in range(self._sheet.width, self._usual_width)):
            return False
        if any(mentions_total("\n".join(texts[column])) for column in self._worded):
            return False
        clean = {text: trimmed(text) for c in self._roles.labels for text in set(texts[c])}
        if "" in clean.values() or (values := self._values_of(block, texts)) is None:
            return False
        clean = {text: self._shared(label) for text, label in clean.items()}
        for labels, column in zip(self._labels, self._roles.labels, strict=True):
            labels.extend(map(clean.__getitem__, texts[column]))
        if block.relied_on_mark and (mark := self._marks.likely()):
            self._marks.assume(mark)
        self._values.frombytes(values.ravel().data.cast("B"))
        self._numbers.frombytes(block.numbers.astype(np.int64, copy=False).tobytes())
        self._after_block = self._numbers[-1]
        limits.check_rows(len(self._numbers))
        return True

    def _values_of(self, block: Block, texts: dict[int, list[str]]) -> Floats | None:
        roles, texts = self._roles, {**texts}
        if pair := roles.pair:
            parts = zip(*map(pair.split, map(trimmed, texts[pair.column])), strict=True)
            texts |= zip(roles.coords, map(list, parts), strict=True)
        if roles.sign and roles.weight is not None:
            texts[roles.weight] = [without_sign(text, roles.sign) for text in texts[roles.weight]]
        values = np.empty((len(block.numbers), len(self._numeric)))
        for index, column in enumerate(self._numeric):
            if column not in texts:
                values[:, index] = block.columns[column]
                continue
            found = self._marks.read_column(texts[column], column, column in self._hemispheres)
            if found is None:
                return None
            values[:, index] = found
        if self._choices.allow_missing:
            return None if np.isinf(values).any() else values
        return values if np.isfinite(values).all() else None

    def finish(self) -> Collected:
        sheet, flat = self._sheet, np.frombuffer(self._values, dtype=np.float64)
        for slots, readings in self._marks.corrections(sheet.notes):
            flat[np.asarray(slots)] = readings
        rows = Collected(
            flat.reshape(-1, len(self._numeric)),
            np.frombuffer(self._numbers, dtype=np.int64),
            [np.array(labels, dtype=object) for labels in self._labels],
            self._cells,
        )
        if self._has_totals:
            rows = self._without_totals(rows)
        for remark, places in self._remarks.items():
            word = sheet.grid.row_word + "s" * (len(places) > 1)
            sheet.notes.append(f"{remark}: {word} {listed(sorted(places))}")
        spellings: dict[str, str] = {}
        for label in self._known_labels.values():
            if (other := spellings.setdefault(label.casefold(), label)) != label:
                sheet.notes.append(f"{shown(other)} and {shown(label)} are separate groups")
                break
        return rows

    def _without_totals(self, rows: Collected) -> Collected:
        shape = len(self._roles.coords), self._roles.weight is not None, self._choices.allow_missing
        totals = settle_totals(rows.values, self._suspects, *shape)
        for index in sorted(self._suspects.keys() - totals):
            if self._suspects[index].label:
                remark = "named like totals, but read as points since they add up nothing"
                self._remarks[remark].append(self._numbers[index])
        if not totals:
            return rows
        self._remarks["skipped as totals"] += rows.numbers[totals].tolist()
        return rows.only(~np.isin(np.arange(len(rows.values)), totals))

    def _shared(self, label: str) -> str:
        """One string for all the rows of a group."""
        if label not in self._known_labels:
            # macOS stores an accent apart from its letter.
            self._known_labels[label] = unicodedata.normalize("NFC", str(label))
        return self._known_labels[label]

    def _is_data_after_all(self, row: Row) -> bool:
        """Whether the # that opens a row belongs to a label, or stands for a number too wide."""
        sheet, first = self._sheet, first_filled(row.cells)
        opens_table = first == sheet.left or (
            first <= self._usual_first and " " in row.cells[first][:3]
        )
        if not opens_table and len(row.cells) >= sheet.width:
            return True
        cells = self._spread(row.cells)
        rest = [cells[column] for column in self._numeric if column > first]
        if len(row.cells) >= sheet.width and rest and count_numbers(rest) == len(rest):
            if first in self._numeric:
                too_wide = len(cells[first]) > 2 and not cells[first].strip("#")
                if too_wide and len(row.cells) <= self._usual_width:
                    return True
            elif self._hashes_are_labels:
                return True
            elif _NUMBERED_LABEL.match(cells[first]) and not is_number(sheet.sample[0][first]):
                self._remarks["read as points, although they begin with #"].append(row.number)
                return True
        self._remarks["skipped as comments"].append(row.number)
        return False

    def _spread(self, cells: list[str]) -> list[str]:
        """A cell for each column, and then the parts of a position."""
        width, pair = self._sheet.width, self._roles.pair
        cells = cells[:width] + [""] * (width - len(cells))
        return cells + pair.split(cells[pair.column]) if pair else cells

    def _add(self, row: Row) -> None:
        cells = self._spread(row.cells)
        misfit = self._misfit(row)
        point = [cells[column] for column in self._roles.coords]
        labels = [cells[column] for column in self._worded]
        if self._sheet.by_hand and (misfit or not (_is_plain(point[0]) and _is_plain(point[-1]))):
            if self._skips(row, point, labels, misfit):
                return
            labels += point
        if misfit or self._fault_unless_last:
            raise ValueError(self._fault_unless_last or misfit)

        fault = self._store(row.number, cells)
        label = next(filter(mentions_total, labels), None) if self._has_totals else None
        place = self._sheet.row(row.number)
        if label is not None:
            self._suspects[len(self._numbers) - 1] = Suspect(label, place, fault)
        elif fault and self._has_totals and not any(labels) and not any(point):
            self._suspects[len(self._numbers) - 1] = Suspect("", place, fault)
            self._fault_unless_last = fault
        elif fault:
            raise ValueError(fault)
        self._after_blank = False

    def _skips(self, row: Row, point: list[str], labels: list[str], misfit: str | None) -> bool:
        """Deal with a row that is a repeated header, a total or a footnote."""
        filled = [cell for cell in row.cells if cell]
        sparse = len(filled) < self._sheet.width and self._sheet.grid.gaps_collapse
        if [folded(cell) for cell in row.cells] == self._header:
            remark = "skipped as a repeated header"
        elif len(filled) > 1 and filled == [f"({k + 1})" for k in range(len(filled))]:
            remark = "skipped as the columns' numbers"
        elif any(map(says_total, [*filled[:1], *labels, *point])) and (
            sparse or count_numbers(point) < len(point)
        ):
            remark = "skipped as totals"
        elif self._choices.allow_missing and not misfit and all(map(is_missing, point)):
            return False
        elif self._is_footnote(row, filled, point):
            remark = "skipped as text below the table"
            self._fault_unless_last = self._fault_unless_last or (
                f"{self._sheet.row(row.number)}: {shown(' '.join(filled))} stands among the "
                "points, but has no coordinates; complete it, delete it or begin it with #"
            )
        else:
            return False
        self._remarks[remark].append(row.number)
        return True

    def _is_footnote(self, row: Row, filled: list[str], point: list[str]) -> bool:
        width = self._sheet.width
        if any(SPREADSHEET_ERROR.match(cell) or cell.startswith("=") for cell in point):
            return False
        if _FOOTNOTE.match(" ".join(filled)) and not filled[0].isdecimal():
            return not count_numbers(point) or len(row.cells) != width
        set_apart = self._after_blank or self._fault_unless_last is not None
        if count_numbers([*filled, *point]) or is_missing(filled[0]):
            return False
        return set_apart or len(row.cells) < width

    def _misfit(self, row: Row) -> str | None:
        """Why the cells of a row might be out of step with the columns."""
        cells, width = row.cells, self._sheet.width
        if len(cells) > width:
            # A stray delimiter can push an empty last cell over the edge, so that must be usual.
            ends_in_number = width - 1 in self._numeric and not self._choices.allow_missing
            fits = not any(cells[width:]) and (len(cells) == self._usual_width or ends_in_number)
        elif len(cells) < width and not self._sheet.grid.gaps_collapse:
            # Some programs leave out empty cells at the end; a cell lost earlier moves a number.
            fits = all(c < len(cells) and count_numbers([cells[c]]) for c in self._usually_numeric)
        else:
            fits = len(cells) == width
        return None if fits else misfit_of(self._sheet, row)

    def _store(self, number: int, cells: list[str]) -> str | None:
        """Append a row, with NaN for each bad cell, and return what is wrong with the first."""
        fault, roles = None, self._roles
        for column in self._numeric:
            text = cells[column]
            if column in self._hemispheres:
                value = self._marks.read_degrees(text, number, column, self._hemispheres[column])
            elif column == roles.weight and isinstance(text, Merged):
                value = None
            else:
                bare = (
                    without_sign(text, roles.sign)
                    if roles.sign and column == roles.weight
                    else text
                )
                value = self._marks.read(bare, number, column, len(self._values))
            if value is None:
                value = math.nan
                if not (fault or (self._choices.allow_missing and is_missing(text))):
                    fault = cell_fault(self._sheet, roles, self._choices, cells, number, column)
            self._values.append(value)
        self._numbers.append(number)
        limits.check_rows(len(self._numbers))
        for labels, column in zip(self._labels, roles.labels, strict=True):
            labels.append(self._shared(cells[column]))
            if not cells[column]:
                fault = fault or f"{self._sheet.place(number, column)}: the cell is empty"
        if self._keeps_cells:
            self._cells.append(cells[: self._sheet.width])
        return fault


def _is_plain(text: str) -> bool:
    return is_number(text) and text[0] != "("
