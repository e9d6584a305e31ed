"""What a command found, in the one form that all its outputs are made from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._ellipse import ellipse_of
from .._files import Table
from .._files.table import Loaded
from .._result import Result

Record = dict[str, Any]
Indices = NDArray[np.intp]

ELLIPSE = ("ellipse_major", "ellipse_minor", "ellipse_angle")
_FIRST_FIELDS = {
    *("x", "fun", "jac", "nit", "nfev", "njev", "success", "status", "message", "log_fun"),
    *("method", "certified", "lower_bound", "gap", "alternatives", "lat", "lon"),
}


@dataclass(frozen=True)
class Answers:
    loaded: Loaded
    # A list, or a batch, which makes each result only when it is asked for.
    results: Iterable[Result]
    # The model's keywords, which say what there is to report.
    model: dict[str, Any]
    # The table's rows as the solver saw them, and where each group begins among them.
    rows: Indices | None = None
    starts: Indices | None = None
    groups: Sequence[str] | None = None
    seconds: Sequence[float] | None = None

    @property
    def table(self) -> Table:
        return self.loaded.table

    @property
    def is_single(self) -> bool:
        return self.groups is None and self.seconds is None

    @property
    def axes(self) -> list[str]:
        dimension = self.table.points.shape[1]
        if self.table.geographic:
            return ["lat", "lon"]
        return [*"xyz"[:dimension]] if dimension <= 3 else [f"x{i + 1}" for i in range(dimension)]

    @property
    def marked(self) -> str | None:
        """The result's field that singles out points, if the model has one."""
        if self.model.get("criterion") == "max":
            return "deciding"
        return "missed" if "scale" in self.model else None

    def __iter__(self) -> Iterator[Record]:
        for index, result in enumerate(self.results):
            record: Record = {} if self.groups is None else {"group": self.groups[index]}
            # Programs may read fields by position, so `seconds` keeps its place after these.
            record |= {key: result[key] for key in result if key in _FIRST_FIELDS}
            if self.seconds is not None:
                record["seconds"] = self.seconds[index]
            record.update(result)
            yield record | self._derived(index, result)

    def _derived(self, index: int, result: Result) -> Record:
        record: Record = {}
        if "sigma" in self.model and len(result.x) > 1 and result.covariance is not None:
            record |= zip(ELLIPSE, map(float, ellipse_of(result.covariance)), strict=True)
        if marked := self.marked:
            rows = result[marked] + (0 if self.starts is None else self.starts[index])
            rows = rows if self.rows is None else self.rows[rows]
            names = self.loaded.numbers if self.loaded.anchors is None else self.loaded.anchors
            record[f"{marked}_at"] = names[rows]
        if system := self.loaded.system:
            record["crs"] = system.code
            record |= zip(("crs_x", "crs_y"), system.in_file(result.x), strict=False)
        return record


def is_first_field(key: str) -> bool:
    """Whether a field stands before those that a CSV or GeoJSON file adds of its own."""
    return key in _FIRST_FIELDS or key in ("group", "seconds")
