"""Telling a row of totals from a point."""

import re
import string
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .wording import shown

_WORDS = (
    "total|totals|subtotal|subtotals|totale|totaal|totalt|totaux|sum|summe|summa|suma|somme|gesamt|"
    "gesamtsumme|zwischensumme|insgesamt|ergebnis|gesamtergebnis|razem|celkem|toplam|yhteensä|"
    "összesen|average|avg|mean|mittelwert|durchschnitt|moyenne|итого|всего|合计|合計|总计|総計|합계"
)
_PLAIN = re.compile(rf"\W*(grand |sub[- ]|overall )?({_WORDS})( ?\(.*\)| \d+.*)?\W*")
# Each word that names a statistic, and the ways to compute it.
_STATISTICS: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(("min", "minimum"), (np.min,)),
    **dict.fromkeys(("max", "maximum"), (np.max,)),
    **dict.fromkeys(("std", "stdev", "stddev", "deviation"), (np.std, partial(np.std, ddof=1))),
    "median": (np.median,),
    "count": (np.count_nonzero,),
}
_STATISTIC = re.compile(rf"(?:standard )?({'|'.join(_STATISTICS)})(?:\W*dev|\W*deviation)?\W*")
# "All" and "Max" also name places and people, so only their numbers can make them totals.
_HINTS = frozenset([*_WORDS.split("|"), *_STATISTICS, "all", "overall", "alle"])
_TO_SPACES = bytes.maketrans(string.punctuation.encode(), b" " * len(string.punctuation))
# Printed totals are rounded. A label is evidence enough to allow for much of that.
_LABELLED_TOLERANCE = 1e-2
_UNLABELLED_TOLERANCE = 1e-5


class Suspect(NamedTuple):
    """A row that may be a total; `fault` is what is wrong with it as a point."""

    label: str
    place: str
    fault: str | None


def mentions_total(text: str) -> bool:
    """Whether a label might be a total's, as "North total" is and "Total Wine" is not."""
    # This may be a whole block's labels, for which a regular expression is too slow.
    spaced = text.lower().replace("：", " ").encode(errors="replace").translate(_TO_SPACES)
    return not _HINTS.isdisjoint(spaced.decode().split())


def says_total(label: str) -> bool:
    """Whether a label says nothing but "total"."""
    return len(label) < 100 and bool(_PLAIN.fullmatch(label.lower()))


class _Summary:
    """The sums and means of some rows of coordinates, whose weights may follow in one column."""

    def __init__(self, rows: Floats, dimension: int, weighted: bool, gapped: bool) -> None:
        gaps = np.isnan(rows[:, : dimension + weighted]) if gapped else None
        # A row that is skipped for its missing coordinates still counts in the total weight.
        self._all = rows if gaps is None else np.nan_to_num(rows)
        self._rows = rows = rows if gaps is None else rows[~gaps.any(axis=1)]
        self._points = rows[:, :dimension]
        self._dimension = dimension
        self._weighted = weighted
        self._statistics: dict[str, list[Floats]] = {}

    def matches_labelled(self, row: Floats, label: str) -> bool:
        """Whether a row that is labelled as a total holds these rows' sums or means."""
        if not len(self._rows):
            return False
        point, sums = row[: self._dimension], self._sums[: self._dimension]
        sums_weights = self._sums_weights(row, _LABELLED_TOLERANCE)
        if np.isnan(point).any():
            return sums_weights
        if named := _STATISTIC.fullmatch(label.lower()):
            return len(self._rows) > 1 and any(
                _near(point, value, self._slack) for value in self._statistic(named[1])
            )
        if sums_weights and (not point.any() or _near(point, self._centroid, self._slack)):
            return True
        # "All Saints" may well lie at the mean of the others, so its weight must agree too.
        if self._weighted and not (says_total(label) or sums_weights or self._means_weights(row)):
            return False
        return _near(point, sums, self._slack) or _near(point, sums / len(self._rows), self._slack)

    def matches_unlabelled(self, row: Floats) -> bool:
        """Whether a row holds sums in a way that the corner of a rectangle or a grid does not."""
        points, point, sums = self._points, row[: self._dimension], self._sums[: self._dimension]
        if len(points) < 2:
            return False
        if np.isnan(point).all():
            return self._sums_weights(row, _UNLABELLED_TOLERANCE)
        slack = _UNLABELLED_TOLERANCE * np.abs(point)
        if self._weighted:
            if not self._sums_weights(row, _UNLABELLED_TOLERANCE):
                return False
            if len(points) > 4 and point.all() and _near(point, sums / len(points), 100 * slack):
                return True
        if not (point.all() and _near(point, sums, slack)):
            return False
        # Small whole numbers add up by chance, as in (1, 1), (2, 2), (3, 3).
        if (points % 0.5).any() or (np.abs(point) > 100).all():
            return bool((np.count_nonzero(points, axis=0) > 2 - self._weighted).all())
        beyond = self._weighted or (np.abs(point) > np.abs(points).max(axis=0)).all()
        return bool(beyond and (np.count_nonzero(points, axis=0) > 2).all())

    def _sums_weights(self, row: Floats, tolerance: float) -> bool:
        if not self._weighted:
            return False
        total = self._sums[self._dimension]
        return bool(total > 0 and abs(row[self._dimension] - total) <= tolerance * total)

    def _means_weights(self, row: Floats) -> bool:
        """A weight that is left out contradicts nothing."""
        scaled = row * len(self._rows)
        return np.isnan(row[self._dimension]) or self._sums_weights(scaled, _LABELLED_TOLERANCE)

    def _statistic(self, name: str) -> list[Floats]:
        if name not in self._statistics:
            self._statistics[name] = [way(self._points, axis=0) for way in _STATISTICS[name]]
        return self._statistics[name]

    @cached_property
    def _sums(self) -> Floats:
        sums: Floats = np.einsum("ij->j", self._all)  # Faster than `sum` on narrow rows.
        return sums

    @cached_property
    def _slack(self) -> Floats:
        return np.array([_LABELLED_TOLERANCE * np.ptp(axis) for axis in self._points.T])

    @cached_property
    def _centroid(self) -> Floats:
        weights = self._rows[:, self._dimension]
        centroid: Floats = weights @ self._points / weights.sum()
        return centroid


def _near(values: Floats, targets: Floats, slack: Floats) -> bool:
    return bool((np.abs(values - targets) <= slack).all())


def settle_totals(
    values: Floats, suspects: Mapping[int, Suspect], dimension: int, weighted: bool, gapped: bool
) -> list[int]:
    """The rows that are totals. A suspect that is neither a total nor a point is an error."""
    find = partial(_find_totals, values, dimension=dimension, weighted=weighted, gapped=gapped)
    labels = {index: suspect.label for index, suspect in suspects.items() if suspect.label}
    totals = find(labels)
    # Among many rows of one category, some lie at the mean of the others by chance.
    if names := _categories(labels, totals):
        labels = {i: name for i, name in labels.items() if name not in names or suspects[i].fault}
        totals = find(labels)
    count = len(values)
    first = next((index for index in range(count) if index not in labels), 1)
    last = next((index for index in reversed(range(count)) if index not in labels), count - 2)
    for index in sorted(suspects.keys() - totals):
        label, place, fault = suspects[index]
        if fault:
            raise ValueError(fault)
        if label not in names and says_total(label) and not first <= index <= last:
            raise ValueError(
                f"{place} is labelled {shown(label)}, but does not add up the other rows; "
                "delete it, or rename it if it is a point"
            )
    return totals


def _find_totals(
    values: Floats, labels: Mapping[int, str], dimension: int, weighted: bool, gapped: bool
) -> list[int]:
    """The rows that sum up others: those in `labels` anywhere, and others at either end."""
    summary = partial(_Summary, dimension=dimension, weighted=weighted, gapped=gapped)
    with np.errstate(all="ignore"):
        others = np.delete(values, list(labels), axis=0) if labels else values
        first, last = _unlabelled_ends(others, summary)
        found = []
        if first or last:
            indices = np.delete(np.arange(len(values)), list(labels))
            found = indices[:first].tolist() + indices[len(indices) - last :].tolist()
        everything = summary(others[first : len(others) - last])
        start, section = 0, everything
        for index, label in labels.items():
            # A "Mean" under a "Total" speaks of the same rows.
            if index > start:
                section = summary(values[start:index])
            if any(rows.matches_labelled(values[index], label) for rows in (section, everything)):
                found.append(index)
            start = index + 1
        return sorted(found)


def _categories(labels: Mapping[int, str], totals: list[int]) -> set[str]:
    """The labels that mostly add up nothing, as the brand Total and the rating Average do."""
    matched = Counter(labels.get(index) for index in totals)
    return {
        label
        for label, count in Counter(labels.values()).items()
        if count - matched[label] > max(matched[label], 2)
    }


def _unlabelled_ends(rows: Floats, summary: Callable[[Floats], _Summary]) -> tuple[int, int]:
    """How many rows at the top, and at the bottom, are totals by their numbers alone."""
    if len(rows) < 3:
        return 0, 0
    above = summary(rows[:-2])
    for total, mean in (rows[-2:], rows[:-3:-1]):
        if above.matches_unlabelled(total) and above.matches_labelled(mean, "mean"):
            return 0, 2
    if summary(rows[:-1]).matches_unlabelled(rows[-1]):
        return 0, 1
    return int(summary(rows[1:]).matches_unlabelled(rows[0])), 0
