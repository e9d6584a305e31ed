"""Telling a row of totals from a point."""

import re
from collections.abc import Sequence

import numpy as np

from .table import Floats

_WORDS = (
    "totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|somme|gesamt|gesamtsumme|insgesamt|"
    "gesamtergebnis|average|avg|mean|mittelwert|durchschnitt|moyenne|итого|всего|合计|合計"
)
_STEMS = (
    "tota",
    "sum",
    "somme",
    "gesamt",
    "avg",
    "aver",
    "mean",
    "mittel",
    "durchs",
    "moye",
    "го",
    "合",
)
_PLAIN = re.compile(rf"\W*(grand |sub[- ]?|overall )?({_WORDS})( ?\(.*\)| \d+.*)?\W*")
_LOOSE = re.compile(rf"\b(?:sub)?(?:{_WORDS})\b")
# Printed totals are rounded. A label is evidence enough to allow for much of that.
_LABELLED_TOLERANCE = 1e-2
_UNLABELLED_TOLERANCE = 1e-5


def mentions_total(text: str) -> bool:
    """Whether a label might be a total's, as "North total" is and "Total Wine" is not."""
    text = text.lower()
    # Substrings are found much faster than words, and this may be a whole block's labels.
    return any(stem in text for stem in _STEMS) and bool(_LOOSE.search(text))


def says_total(label: str) -> bool:
    """Whether a label says nothing but "total"."""
    return len(label) < 100 and bool(_PLAIN.fullmatch(label.lower()))


class Summary:
    """The sums and means of some rows of coordinates, whose weights may follow in one column."""

    def __init__(self, rows: Floats, dimension: int, weighted: bool) -> None:
        self._rows = rows
        self._dimension = dimension
        self._weighted = weighted
        self._sums = rows.sum(axis=0)

    def matches_labelled(self, row: Floats) -> bool:
        """Whether a row that is labelled as a total holds these rows' sums or means."""
        if not len(self._rows):
            return False
        point, sums = row[: self._dimension], self._sums[: self._dimension]
        if np.isnan(point).any():
            return self.sums_weights(row, _LABELLED_TOLERANCE)
        points = self._rows[:, : self._dimension]
        slack = _LABELLED_TOLERANCE * np.ptp(points, axis=0)
        if _near(point, sums, slack) or _near(point, sums / len(points), slack):
            return True
        return self.sums_weights(row, _LABELLED_TOLERANCE) and (
            not point.any() or _near(point, self._centroid(), slack)
        )

    def matches_unlabelled(self, row: Floats) -> bool:
        """Whether a row holds sums in a way that the corner of a rectangle or a grid does not."""
        point, sums = row[: self._dimension], self._sums[: self._dimension]
        if len(self._rows) < 2:
            return False
        if np.isnan(point).all():
            return self.sums_weights(row, _UNLABELLED_TOLERANCE)
        points = self._rows[:, : self._dimension]
        slack = _UNLABELLED_TOLERANCE * np.abs(point)
        if self._weighted:
            if not self.sums_weights(row, _UNLABELLED_TOLERANCE):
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

    def sums_weights(self, row: Floats, tolerance: float) -> bool:
        if not self._weighted:
            return False
        total = self._sums[self._dimension]
        return bool(total > 0 and abs(row[self._dimension] - total) <= tolerance * total)

    def _centroid(self) -> Floats:
        weights = self._rows[:, self._dimension]
        centroid: Floats = weights @ self._rows[:, : self._dimension] / weights.sum()
        return centroid


def _near(values: Floats, targets: Floats, slack: Floats) -> bool:
    return bool((np.abs(values - targets) <= slack).all())


def find_totals(
    values: Floats, labelled: Sequence[int], dimension: int, weighted: bool
) -> list[int]:
    """The rows that sum up others: labelled ones anywhere, and an unlabelled one at the end."""
    with np.errstate(all="ignore"):
        found = []
        ordinary = np.delete(values, labelled, axis=0) if labelled else values
        everything = Summary(ordinary, dimension, weighted) if labelled else None
        start, section = 0, None
        for index in labelled:
            # A "Mean" under a "Total" speaks of the same rows.
            if index > start:
                section = Summary(values[start:index], dimension, weighted)
            if any(rows and rows.matches_labelled(values[index]) for rows in (section, everything)):
                found.append(index)
            start = index + 1
        last = len(values) - 1
        if start <= last and Summary(ordinary[:-1], dimension, weighted).matches_unlabelled(
            values[last]
        ):
            found.append(last)
        return found
