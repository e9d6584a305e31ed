"""The parts that notes and errors are made of."""

from collections.abc import Iterable, Sequence


class Caution(str):
    """A note that the command prints as a warning, since the answer may not be the one meant."""

    __slots__ = ()


def shown(text: str) -> str:
    """Quote a cell for a message, escaping control characters."""
    return repr(str(text) if len(text) <= 60 else text[:57] + "...")


def listed(items: Sequence[object], limit: int = 5) -> str:
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(map(str, items[:limit])) + more


def quoted(names: Iterable[str]) -> str:
    return listed([*map(shown, names)], limit=12)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
