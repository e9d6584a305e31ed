"""What a command found, in the one form that all its outputs are made from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .._files import Table
from .._result import Result

Record = dict[str, Any]


@dataclass(frozen=True)
class Answers:
    table: Table
    # A list, or a batch, which makes each result only when it is asked for.
    results: Iterable[Result]
    groups: Sequence[str] | None = None
    seconds: Sequence[float] | None = None

    @property
    def is_single(self) -> bool:
        return self.groups is None and self.seconds is None

    @property
    def axes(self) -> list[str]:
        dimension = self.table.points.shape[1]
        if self.table.geographic:
            return ["lat", "lon"]
        return [*"xyz"[:dimension]] if dimension <= 3 else [f"x{i + 1}" for i in range(dimension)]

    def __iter__(self) -> Iterator[Record]:
        for index, result in enumerate(self.results):
            record = {} if self.groups is None else {"group": self.groups[index]}
            record.update(result)
            yield record if self.seconds is None else record | {"seconds": self.seconds[index]}
