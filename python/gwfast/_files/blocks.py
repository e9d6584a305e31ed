"""Reading a block of plain lines with NumPy, in place of the slower reading row by row.

Nothing here reports a fault: a block that is odd in any way is declined.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .collector import Block, Collector
from .decimals import parse_decimals
from .delimiters import SPACES, WIDE_SPACES
from .numerals import is_missing
from .sheet import trimmed

_COMMENT = re.compile(r"\n\s*(?:[#%]|//)")
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


def add_plain_block(collector: Collector, first_number: int, text: str, delimiter: str) -> bool:
    """Hand whole lines, the last with its newline, to the collector if they are all points."""
    mark = collector.marks.likely()
    unmarked = "." not in text and "," not in text
    if (mark is None and not unmarked) or not _is_plain(text, delimiter):
        return False
    if mark == ",":
        text, delimiter = _swap_marks(text), _swap_marks(delimiter)
    block = _cut_at_delimiters(collector, text, delimiter) or _load(collector, text, delimiter)
    if block and mark == "," and block.groups:
        block = block._replace(groups=_swap_marks("\n".join(block.groups)).split("\n"))
    if not block or not collector.add_block(first_number, block):
        return False
    if mark and not unmarked:
        collector.marks.assume(mark)
    return True


def _is_plain(text: str, delimiter: str) -> bool:
    """Whether NumPy would split these lines as `split_rows` does, and none is a comment."""
    if delimiter == WIDE_SPACES or text.isspace() or "\0" in text:
        return False
    if delimiter == SPACES and not text.isascii() and re.search(r"[^\S \t\n]", text):
        return False
    if '"' in text:
        last_line = text[text.rfind("\n", 0, -1) + 1 :]
        if last_line.count('"') % 2 or (delimiter != SPACES and ' "' in text):
            return False
    return not any(start in text for start in "#%/") or not _COMMENT.search("\n" + text)


def _swap_marks(text: str) -> str:
    # Translating bytes is fast whatever the alphabet; translating a str is so only for ASCII.
    return text.encode().translate(_SWAP_MARKS).decode()


def _cut_at_delimiters(collector: Collector, text: str, delimiter: str) -> Block | None:
    """The fastest way, for lines with no quotes, padding or missing numbers."""
    width, numeric = collector.width, sorted(collector.numeric)
    if '"' in text or not delimiter.isascii() or (delimiter == SPACES and "\t" in text):
        return None
    numbers, labels, groups = text.encode(), "", None
    if others := [column for column in range(width) if column not in numeric]:
        codes = np.frombuffer(numbers, dtype=np.uint8)
        ends = np.flatnonzero((codes == ord(delimiter)) | (codes == ord("\n")))
        lengths = np.diff(ends, prepend=-1)
        if not _is_grid(codes[ends] == ord("\n"), width):
            return None
        if delimiter == SPACES and lengths.min() == 1:
            return None
        is_other = np.repeat(np.tile(np.isin(range(width), others), len(ends) // width), lengths)
        labels, numbers = codes[is_other].tobytes().decode(), codes[~is_other].tobytes()
        if collector.group_column is not None:
            cells = labels.replace("\n", delimiter).split(delimiter)
            groups = cells[others.index(collector.group_column) : -1 : len(others)]

    parsed = parse_decimals(numbers, ord(delimiter))
    if parsed is None or not (others or _is_grid(parsed[1], width)):
        return None
    values = parsed[0].reshape(-1, len(numeric))
    if numeric != collector.numeric:
        values = values.take([numeric.index(column) for column in collector.numeric], axis=1)
    return Block(values, labels, groups)


def _is_grid(ends_line: NDArray[np.bool_], width: int) -> bool:
    """Whether every line has `width` cells, given which cells end a line."""
    lines = np.count_nonzero(ends_line)
    return bool(len(ends_line) == lines * width and ends_line[width - 1 :: width].all())


def _load(collector: Collector, text: str, delimiter: str) -> Block | None:
    # Naming every column makes NumPy check each row's length, which `usecols` would not.
    kinds = ["U1"] * collector.usual_width
    for column in collector.label_columns:
        kinds[column] = "O"
    for column in collector.numeric:
        kinds[column] = "f8"
    lines = text[:-1].split("\n")
    converters: Any = {collector.numeric[-1]: _number_or_nan} if collector.allows_missing else None
    try:
        records = np.loadtxt(
            lines,
            dtype=[(str(column), kind) for column, kind in enumerate(kinds)],
            delimiter=None if delimiter == SPACES else delimiter,
            comments=None,
            quotechar='"',
            converters=converters,
            encoding=None,
            ndmin=1,
        )
    except ValueError:
        return None
    beyond_header = range(collector.width, collector.usual_width)
    if len(records) != len(lines) or any((records[str(c)] != "").any() for c in beyond_header):
        return None
    values = np.column_stack([records[str(column)] for column in collector.numeric])
    labels = {column: records[str(column)].tolist() for column in collector.label_columns}
    return Block.of(values, labels, collector.group_column)


def _number_or_nan(text: str) -> float:
    if is_missing(trimmed(text)):
        return np.nan
    if "_" in text or "n" in text.lower() or not text.isascii():
        raise ValueError("Python's float() is more lenient than a table should be")
    return float(text)
