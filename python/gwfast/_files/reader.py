"""The public reader: recognise the format, choose the columns, collect the rows."""

import numbers
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from . import limits
from .assembly import assemble
from .collector import Collector
from .delimited import open_delimited
from .geojson import is_json, open_geojson
from .parquet import is_parquet, open_parquet
from .roles import assign_roles
from .sheet import Choices, Progress, Sheet
from .source import Source, decoded, opened, size_of
from .table import Table
from .tsplib import is_tsplib, open_tsplib
from .units import METRES
from .workbook import is_workbook, open_workbook

_COMPRESSED = {
    b"\x1f\x8b": "gzip",
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
}
_DECIMAL_MARKS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}


def read(
    source: Source,
    *,
    coords: str | Sequence[str] | None = None,
    weight: str | None = None,
    radius: str | float | None = None,
    group_by: str | None = None,
    geographic: bool | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    allow_missing: bool = False,
) -> Table:
    """Read points from a text table, GeoJSON, TSPLIB, a workbook or Parquet.

    The format, the spelling of the numbers and the columns are detected. The keywords settle what
    detection cannot. Messages name them as the command line does: ``--group-by`` is `group_by`,
    and ``--planar`` is ``geographic=False``.

    Parameters
    ----------
    source : path or open file
    coords : str or sequence of str, optional
        The coordinate columns, as ``["x", "y"]`` or ``"x,y"``. Here and below, a column is given
        by its name, or by its position from 1, as in ``"col3"``.
    weight : str, optional
        The column of weights, or ``"none"`` for equal weights.
    radius : str or float, optional
        The column of radii, or one radius for every point.
    group_by : str, optional
        The column whose labels divide the rows into separate problems.
    geographic : bool, optional
        Whether the coordinates are latitude and longitude. By default their names decide.
    unit : str, optional
        The unit of length. A column whose header gives another unit is converted.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of text that has no byte-order mark.
    sheet : str, optional
        The name of a workbook's sheet.
    allow_missing : bool
        Read a missing radius as NaN, for ``solve_batch(..., nan_policy="omit")``.

    Returns
    -------
    Table

    Raises
    ------
    ValueError
        If the file is malformed, ambiguous or too large. The message says where and why.
    OSError
        If the file cannot be opened.
    ImportError
        If the format needs an extra that is not installed.

    Examples
    --------
    >>> import io, gwfast
    >>> table = gwfast.read(io.StringIO("Town;X;Y;Demand\\nA;1,5;2;30\\nB;4;0,25;10\\n"))
    >>> table.points.tolist(), table.columns.weight
    ([[1.5, 2.0], [4.0, 0.25]], 'Demand')
    """
    choices = checked_choices(
        coords=coords,
        weight=weight,
        radius=radius,
        group_by=group_by,
        geographic=geographic,
        unit=unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        allow_missing=allow_missing,
    )
    return load(source, choices)


def checked_choices(
    *, coords: str | Sequence[str] | None, radius: str | float | None, **others: Any
) -> Choices:
    """Check `read`'s keywords, and bring each to one form."""
    if isinstance(coords, str):
        coords = [name.strip() for name in coords.split(",")]
    if coords is not None and not (len(coords) and all(isinstance(name, str) for name in coords)):
        raise TypeError(f"coords must be names such as 'x' or 'col1', not {coords!r}")
    for key in ("weight", "group_by", "unit", "decimal", "encoding", "sheet"):
        if not isinstance(others[key], str | None):
            raise TypeError(f"{key} must be a string, not {others[key]!r}")
    if not isinstance(radius, str | numbers.Real | None):
        raise TypeError(f"radius must be a column's name or a number, not {radius!r}")
    if others["unit"] not in (None, *METRES):
        raise ValueError(f"unit must be one of {', '.join(METRES)}, not {others['unit']!r}")
    if others["decimal"] not in _DECIMAL_MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', not {others['decimal']!r}")
    others["decimal"] = _DECIMAL_MARKS[others["decimal"]]
    if others["encoding"] is not None:
        try:
            "".encode(others["encoding"])
        except LookupError:
            raise ValueError(f"{others['encoding']!r} is not a known text encoding") from None
    return Choices(coords=None if coords is None else tuple(coords), radius=radius, **others)


def load(source: Source, choices: Choices, progress: Progress = lambda fraction: None) -> Table:
    """`read`, reporting the fraction done as it goes."""
    try:
        with ExitStack() as stack:
            sheet = _open_sheet(source, stack, choices, progress)
            roles = assign_roles(sheet, choices)
            collector = Collector(sheet, roles, choices)
            sheet.fill(collector)
        return assemble(sheet, roles, choices, collector.finish(sheet.notes))
    except ValueError as error:
        if isinstance(source, str | os.PathLike):
            error.args = (f"{os.fspath(source)}: {error}",)
        raise


def _open_sheet(source: Source, stack: ExitStack, choices: Choices, progress: Progress) -> Sheet:
    """Go by the content, since names mislead and standard input has none."""
    stream = stack.enter_context(opened(source))
    start, size = stream.read(8), size_of(stream)
    if not start:
        raise ValueError("the input is empty")
    for signature, program in _COMPRESSED.items():
        if start.startswith(signature):
            raise ValueError(f"the file is compressed; unpack it, or pipe it from {program} -dc")
    if is_workbook(start):
        return open_workbook(stream, choices)
    if choices.sheet is not None:
        raise ValueError("--sheet was given, but this is not a workbook")
    if is_parquet(start):
        return open_parquet(stream, progress)

    notes: list[str] = []
    text = stack.enter_context(decoded(stream, choices.encoding, notes))
    opening = text.read(1 << 14).lstrip("\ufeff")
    text.seek(0)
    if is_json(opening):
        limits.check_bytes(size, limits.MAX_DOCUMENT_BYTES, "the GeoJSON")
        sheet = open_geojson(text.read().lstrip("\ufeff"), choices)
    elif is_tsplib(opening):
        limits.check_bytes(size, limits.MAX_DOCUMENT_BYTES, "the TSPLIB file")
        sheet = open_tsplib(text)
    elif re.match(r"\s*<(\?xml|!doctype|html|table)", opening, re.IGNORECASE):
        raise ValueError("this is HTML or XML, not a table; save it as CSV, xlsx or GeoJSON")
    else:
        sheet = open_delimited(text, choices, lambda: progress(stream.tell() / size))
    sheet.notes[:0] = notes
    return sheet
