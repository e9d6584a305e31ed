"""Recognising a format. Each one only turns bytes into grids of cells, and guesses nothing."""

import io
import os
import re
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Literal, NamedTuple

from .. import limits
from ..choices import Choices
from ..grid import Grid, Progress
from ..wording import quoted
from . import gis, json_data, parquet, tsplib, workbook
from .delimited import open_delimited
from .source import Source, decoded, decompressed, opened, size_of, unpacked, unpacking

_MARKUP = re.compile(r"\s*<(\?xml|!--|!doctype|html|table|(\w+:)?(kml|gpx)\b)", re.IGNORECASE)
_NOT_TABLES = (".pdf", ".md", ".html", ".xml", ".png", ".jpg")


class Grids(NamedTuple):
    """A file's grids, and what tells them apart."""

    kind: Literal["delimiter", "sheet", "layer", "view"]
    grids: list[Grid]


def open_grids(source: Source, stack: ExitStack, choices: Choices, progress: Progress) -> Grids:
    """Go by the content, since names mislead and standard input has none."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    stream = decompressed(stack.enter_context(opened(source)), stack)
    archive = _archive(stream)
    if archive and not workbook.is_inside(archive):
        if gis.is_inside(archive):
            return Grids("layer", gis.open_archive(archive, stack, choices))
        stream, path = decompressed(unpacked(archive, _only_file(archive), stack), stack), None
    stream.seek(0)
    start = stream.read(100)
    if not start:
        raise ValueError("the input is empty")
    if workbook.is_workbook(start):
        return Grids("sheet", workbook.open_workbook(stream))
    if parquet.is_parquet(start):
        return Grids("view", parquet.open_parquet(stream, progress))
    if gis.is_shapefile(start):
        return Grids("layer", gis.open_shapefile(path, stack, choices))
    if gis.is_database(start):
        return Grids("layer", gis.open_geopackage(stream, stack))

    notes: list[str] = []
    text = stack.enter_context(decoded(stream, choices.encoding, notes))
    size = size_of(stream)
    found = _open_text(text, size, stack, choices, lambda: progress(stream.tell() / size))
    for grid in found.grids:
        grid.notes[:0] = notes
    return found


def _open_text(
    text: io.TextIOWrapper, size: int, stack: ExitStack, choices: Choices, tick: Callable[[], None]
) -> Grids:
    def whole(what: str) -> str:
        limits.check_bytes(size, limits.MAX_DOCUMENT_BYTES, what)
        text.seek(0)
        return text.read().lstrip("\ufeff")

    opening = text.read(1 << 14).lstrip("\ufeff")
    if json_data.is_json(opening):
        return Grids("layer", json_data.open_json(whole("the JSON")))
    if tsplib.is_tsplib(opening):
        return Grids("view", [tsplib.open_tsplib(whole("the TSPLIB file"))])
    if _MARKUP.match(opening):
        return Grids("layer", gis.open_markup(whole("the XML"), stack))
    return Grids("delimiter", open_delimited(text, choices.skip_rows, tick))


def _archive(stream: IO[bytes]) -> zipfile.ZipFile | None:
    stream.seek(0)
    if stream.read(4) != b"PK\x03\x04":
        return None
    with unpacking():
        return zipfile.ZipFile(stream)


def _only_file(archive: zipfile.ZipFile) -> str:
    """The one file of an archive that may be a table."""
    names = [name for name in gis.members(archive) if not name.lower().endswith(_NOT_TABLES)]
    names = [name for name in names if not re.search(r"(?i)readme|licen[cs]e", name)] or names
    if len(names) != 1:
        held = quoted(names) or "no table"
        raise ValueError(f"the archive holds {held}; unpack it, and give the file of points")
    return names[0]
