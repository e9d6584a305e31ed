"""Shapefiles, GeoPackage, KML and GPX, through pyogrio.

GDAL picks a driver by sniffing, and some drivers follow the URLs and paths in a file. pyogrio
cannot switch drivers off, so GDAL only ever sees copies, under our own names in an empty folder,
that nothing but the intended driver can claim.
"""

import re
import sqlite3
import tempfile
import warnings
import zipfile
from contextlib import ExitStack, closing
from pathlib import Path, PurePosixPath
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from ..._extras import require
from .. import limits
from ..choices import Choices
from ..grid import Grid, columnar_grid
from ..wording import shown
from .geometry import UNDECLARED, WGS84, feature_grid, from_wkb
from .source import copy, decoded, size_of, unpacked, unpacking

_DRIVERS = ("ESRI Shapefile", "GPKG", "LIBKML", "KML", "GPX")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_KML_LINKS = ("NetworkLink", "NetworkLinkControl", "styleUrl", "Style", "StyleMap", "Link", "Icon")
_KML_DRAWING = ("tessellate", "extrude", "visibility", "drawOrder")
_GX = "http://www.google.com/kml/ext/2.2"
_ROOTS = {
    "kml": f'<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="{_GX}">',
    "gpx": '<gpx version="1.1" creator="gwfast">',
}
# More than any driver reads in order to recognise a file.
_PADDING = " " * (1 << 15)
_NUMBER = r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_POSITION = re.compile(rf"({_NUMBER}\s*,{_NUMBER}(\s*,{_NUMBER})?)?\s*", re.ASCII)


def is_shapefile(start: bytes) -> bool:
    return start.startswith(b"\0\0\x27\x0a") and start[28:32] == b"\xe8\x03\0\0"


def is_database(start: bytes) -> bool:
    return start.startswith(b"SQLite format 3\0")


def members(archive: zipfile.ZipFile, suffix: str = "") -> list[str]:
    """The files of an archive, less those that macOS adds."""
    names = [n for n in archive.namelist() if not re.search(r"(^|/)(\.[^./]|__MACOSX)|/$", n)]
    return [name for name in names if name.lower().endswith(suffix)]


def is_inside(archive: zipfile.ZipFile) -> bool:
    return bool(members(archive, ".shp") or members(archive, ".kml"))


def open_archive(archive: zipfile.ZipFile, stack: ExitStack, choices: Choices) -> list[Grid]:
    """Zipped shapefiles, or a KMZ."""
    size = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(size, limits.MAX_UNPACKED_BYTES, "the unpacked archive")
    grids = []
    for name in members(archive, ".shp"):
        parts = {part.lower(): part for part in members(archive)}
        found = {s: parts.get(name[:-4].lower() + s) for s in _SHAPEFILE_PARTS}
        streams = {s: unpacked(archive, part, stack) for s, part in found.items() if part}
        grids += _shapefile(PurePosixPath(name).stem, streams, stack, choices)
    for name in () if grids else members(archive, ".kml"):
        stream = unpacked(archive, name, stack)
        limits.check_bytes(size_of(stream), limits.MAX_DOCUMENT_BYTES, "the XML")
        with decoded(stream, choices.encoding, []) as text:
            grids += open_markup(text.read(), stack)
    return grids


def open_shapefile(path: Path | None, stack: ExitStack, choices: Choices) -> list[Grid]:
    if path is None or not path.is_file():
        raise ValueError("a shapefile is several files; give the path of its .shp, or zip them all")
    streams: dict[str, IO[bytes]] = {}
    for suffix in _SHAPEFILE_PARTS:
        for part in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if part.is_file():
                streams[suffix] = stack.enter_context(part.open("rb"))
    return _shapefile(path.stem, streams, stack, choices)


def _shapefile(
    name: str, parts: dict[str, IO[bytes]], stack: ExitStack, choices: Choices
) -> list[Grid]:
    for suffix in (".shp", ".shx", ".dbf"):
        if suffix not in parts:
            raise ValueError(f"the shapefile lacks its part {shown(name + suffix)}")
    if not is_shapefile(parts[".shp"].read(32)):
        raise ValueError(f"{shown(name + '.shp')} is not a shapefile")
    folder = _folder(stack)
    for suffix, stream in parts.items():
        _save(stream, folder / f"data{suffix}")
    grids = _layers(str(folder / "data.shp"), choices.encoding)
    for grid in grids:
        grid.name = name
    return grids


def open_geopackage(stream: IO[bytes], stack: ExitStack) -> list[Grid]:
    path = _folder(stack) / "data.gpkg"
    _save(stream, path)
    try:
        with closing(sqlite3.connect(path)) as database:
            schema = database.execute("SELECT name, sql FROM sqlite_master").fetchall()
    except (sqlite3.Error, UnicodeError) as error:  # SQLite's message may quote damaged bytes
        raise ValueError(f"the GeoPackage is damaged: {error}") from error
    if "gpkg_contents" not in dict(schema):
        raise ValueError("this SQLite database is not a GeoPackage; export its table as CSV")
    for name, sql in schema:
        # The spatial index is the only virtual table that needs nothing outside the file.
        is_index = re.fullmatch(
            r'(?i)create virtual table ("[^"]+"|\w+) using rtree\([^()]*\)', str(sql)
        )
        if not is_index and re.search(r"(?is)\bvirtual\b.*\busing\b|\bogr_\w+\W*\(", str(sql)):
            raise ValueError(f"the table {shown(name)} draws on data outside the file")
    return _layers(f'GPKG:"{path}"')


def open_markup(text: str, stack: ExitStack) -> list[Grid]:
    """KML or GPX, written afresh without whatever points to another file."""
    kind = re.search(r"<(?:\w+:)?(kml|gpx)\b", text[: 1 << 14])
    if not kind:
        raise ValueError("this is HTML or XML, but not KML or GPX; save it as CSV, xlsx or GeoJSON")
    require("pyogrio", "gis")
    try:
        if "<!ENTITY" in text:
            raise ElementTree.ParseError("it defines entities")
        root = ElementTree.fromstring(text.strip())
        notes = _clean(root)
        body = "".join(ElementTree.tostring(child, encoding="unicode") for child in root)
    except (ElementTree.ParseError, RecursionError) as error:
        raise ValueError(f"the {kind[1].upper()} is not valid: {error}") from error
    path = _folder(stack) / f"data.{kind[1]}"
    path.write_text(f"{_ROOTS[kind[1]]}{_PADDING}{body}</{kind[1]}>", encoding="utf-8")
    if "<ExtendedData" in body and "LIBKML" not in require("pyogrio", "gis").list_drivers():
        raise ValueError("this GDAL cannot read the columns of a KML file; upgrade pyogrio")
    grids = _layers(str(path), system=WGS84)
    for grid in grids:
        grid.notes += notes
    return grids


def _clean(root: ElementTree.Element) -> list[str]:
    """Drop links and namespaces. Check the positions, since GDAL reads a bad one as 0."""
    for element in root.iter():
        space, _, tag = element.tag.rpartition("}")
        element.tag = "gx:" + tag if space == "{" + _GX else tag
        element.attrib = {key: value for key, value in element.attrib.items() if "}" not in key}
        if tag == "SimpleField":  # GDAL would read the integer 1,200 as 1.
            element.set("type", "string")
        if "schemaUrl" in element.attrib:
            element.attrib["schemaUrl"] = "#" + element.attrib["schemaUrl"].rpartition("#")[2]
    linked = root.find(".//NetworkLink") is not None
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in _KML_LINKS]
        position = element.findtext("coordinates", "") if element.tag == "Point" else ""
        if element.tag in ("wpt", "rtept", "trkpt"):
            position = f"{element.get('lon')},{element.get('lat')}"
        if not _POSITION.fullmatch(position):
            raise ValueError(f"{shown(position.strip())} is not a longitude and a latitude")
    return ["the file's links to other files are not followed"] if linked else []


def _folder(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory()))


def _save(stream: IO[bytes], path: Path) -> None:
    stream.seek(0)
    with unpacking(), path.open("wb") as target:
        copy(stream, target, "the file", limits.MAX_UNPACKED_BYTES)


def _layers(path: str, encoding: str | None = None, system: str | None = None) -> list[Grid]:
    pyogrio, errors = require("pyogrio", "gis"), require("pyogrio.errors", "gis")
    grids = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for index, (name, _) in enumerate(pyogrio.list_layers(path)):
                facts = pyogrio.read_info(path, layer=index)
                if facts["driver"] not in _DRIVERS:
                    raise ValueError(f"files of the kind {facts['driver']} are not read")
                limits.check_rows(facts["features"])
                layer = pyogrio.raw.read(path, index, encoding, datetime_as_string=True)
                grids.append(_grid(name, layer, system))
    except (errors.DataSourceError, errors.DataLayerError, UnicodeError) as error:
        reason = str(error).replace(path, "it").partition("; It might help")[0]
        raise ValueError(f"the file is damaged: {reason}") from error
    except UnboundLocalError as error:  # how pyogrio fails on a system that it cannot decode
        if not isinstance(error.__context__, UnicodeError):
            raise
        advice = "save the .prj as UTF-8" if path.endswith(".shp") else "export the layer again"
        raise ValueError(f"the coordinate system's text is not UTF-8; {advice}") from error
    if not grids:
        raise ValueError("the file holds no points")
    return grids


def _grid(name: str, layer: tuple[Any, ...], system: str | None) -> Grid:
    facts, _, geometries, values = layer
    columns = [
        (key, column)
        for key, column in zip(facts["fields"], values, strict=True)
        if not system or (key not in _KML_DRAWING and _holds_anything(column))
    ]
    if geometries is None:
        return columnar_grid(columns, name=name)
    return feature_grid(
        map(from_wkb, geometries), columns, system or facts["crs"] or UNDECLARED, name
    )


def _holds_anything(column: Any) -> bool:
    """The drivers of KML and GPX offer every field of their standards."""
    return bool(np.any((column == column) & (column != None)))  # noqa: E711
