"""GeoJSON, Esri's JSON and plain JSON records, whole or as a sequence."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..grid import Grid, cell_text, columnar_grid
from .geometry import UNDECLARED, WGS84, Shape, feature_grid, is_points, system_named

_SIGNATURE = re.compile(r'[\s\x1e]*(\{\s*["}]|\[\s*[\[{])')
_COLLECTION = re.compile(r'\{\s*"type"\s*:\s*"FeatureCollection"')
_GAP = re.compile(r"[\s\x1e\ufeff]*")
_GEOJSON_TYPES = re.compile(
    r"Feature|(Feature|Geometry)Collection|(Multi)?(Point|LineString|Polygon)"
)
_DEEPEST = 4


def is_json(start: str) -> bool:
    return bool(_SIGNATURE.match(start) or _COLLECTION.search(start))


def open_json(text: str) -> list[Grid]:
    """A grid for each table in the document, named by its path."""
    decoder, documents, at = json.JSONDecoder(), [], 0
    try:
        while (gap := _GAP.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            documents.append(document)
        grids = list(_tables(documents[0] if len(documents) == 1 else documents, ()))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the JSON is not valid: {error}") from error
    if not grids:
        raise ValueError("the JSON holds no points: expected GeoJSON, or a list of records")
    return grids


def _member(value: object, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _is_geojson(value: object) -> bool:
    parts = ("features", "geometries", "geometry", "coordinates", "properties")
    return (
        isinstance(value, dict)
        and bool(_GEOJSON_TYPES.fullmatch(str(value.get("type"))))
        and any(part in value for part in parts)
    )


def _tables(value: Any, path: tuple[str, ...]) -> Iterator[Grid]:
    name = ".".join(path)
    items = value if isinstance(value, list) else [value]
    if items and _is_geojson(items[0]):
        yield _geojson(items, name)
    elif _member(value, "spatialReference") and isinstance(value.get("features"), list):
        yield _esri(value, name)
    elif isinstance(value, list) and value:
        if all(isinstance(item, dict) for item in value):
            yield columnar_grid(_columns([*map(_flat, value)]), name=name, row_word="record")
        elif all(isinstance(item, list) for item in value) and len(set(map(len, value))) == 1:
            titled = all(isinstance(cell, str) and cell[:1].isalpha() for cell in value[0])
            yield _arrays(value[0] if titled else [""] * len(value[0]), value[titled:], name)
    elif isinstance(value, dict) and len(path) < _DEEPEST:
        yield from _keyed_tables(value, name)
        for key, item in value.items() if len(value) < 100 else ():
            yield from _tables(item, (*path, key))


def _keyed_tables(value: dict[str, Any], name: str) -> Iterator[Grid]:
    """The forms in which a data frame or a dictionary of places is saved."""
    parts, names, rows = list(value.values()), value.get("columns"), value.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        if all(isinstance(row, list) and len(row) == len(names) for row in rows):
            yield _arrays(names, rows, name)
    elif len(parts) > 1 and all(isinstance(part, list) for part in parts):
        flat = not any(isinstance(cell, dict | list) for part in parts for cell in part)
        if flat and len(set(map(len, parts))) == 1:
            yield columnar_grid(value.items(), name=name, row_word="record")
    elif len(parts) > 1 and all(isinstance(p, dict) and not _is_geojson(p) for p in parts):
        if len(parts) < 100 and all(part.keys() == parts[0].keys() for part in parts):
            columns = [(key, [part[row] for row in parts[0]]) for key, part in value.items()]
            yield columnar_grid(columns, name=name, row_word="record")
        records = [{"key": key} | _flat(part) for key, part in value.items()]
        if len(parts[0]) < 100:
            yield columnar_grid(_columns(records), name=name, row_word="record")


def _arrays(names: list[Any], rows: list[list[Any]], name: str) -> Grid:
    columns = [(title, [row[index] for row in rows]) for index, title in enumerate(names)]
    return columnar_grid(columns, name=name, row_word="record")


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Name nested members as location.lat. A geometry stays whole, in one cell."""
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict) and not _is_geojson(value):
            flat.update(_flat(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat


def _columns(records: list[dict[str, Any]]) -> list[tuple[str, list[Any]]]:
    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) * len(records) > 100 * sum(map(len, records)) + 1_000_000:
        raise ValueError("the records share too few of their members to make a table")
    return [(key, [record.get(key) for record in records]) for key in keys]


def _geojson(documents: list[Any], name: str) -> Grid:
    shapes, records, systems = [], [], set()
    for document in documents:
        features = [document]
        if str(_member(document, "type")).endswith("Collection"):
            features = document.get("features", document.get("geometries"))
        for feature in features if isinstance(features, list) else ():
            is_feature = _member(feature, "type") == "Feature"
            geometry = _member(feature, "geometry") if is_feature else feature
            shapes.append(_shape(geometry))
            properties = _member(feature, "properties")
            identity = {"id": feature["id"]} if _member(feature, "id") is not None else {}
            records.append(identity | properties if isinstance(properties, dict) else identity)
            if geometry:
                crs = (
                    _member(geometry, "crs") or _member(feature, "crs") or _member(document, "crs")
                )
                systems.add(system_named(_system(crs)))
    if not shapes:
        raise ValueError("the GeoJSON holds no points")
    if len(systems) > 1:
        raise ValueError("the features are in different coordinate systems; bring them to one")
    return feature_grid(shapes, _columns(records), systems.pop() if systems else WGS84, name)


def _shape(geometry: Any) -> Shape:
    kind, coordinates = _member(geometry, "type"), _member(geometry, "coordinates")
    if kind == "GeometryCollection" and isinstance(parts := geometry.get("geometries"), list):
        shapes = [*map(_shape, parts)]
        together = Shape("MultiPoint", [p for shape in shapes for p in shape.positions])
        return next((shape for shape in shapes if not is_points(shape)), together)
    if geometry is None or (kind in ("Point", "MultiPoint") and coordinates in (None, [])):
        return Shape("Point", [])
    several = kind == "MultiPoint" and isinstance(coordinates, list)
    return Shape(str(kind), coordinates if several else [coordinates])


def _system(crs: object) -> str:
    """What a `crs` member declares. A link is never followed, but its address may hold a code."""
    if not crs:
        return WGS84
    properties = _member(crs, "properties")
    named = next(
        filter(None, (_member(properties, k) for k in ("name", "urn", "code", "href"))), crs
    )
    return cell_text(named) if isinstance(named, str | int) else UNDECLARED


def _esri(document: dict[str, Any], name: str) -> Grid:
    shapes, records = [], []
    for feature in document["features"]:
        geometry, attributes = _member(feature, "geometry"), _member(feature, "attributes")
        records.append(attributes if isinstance(attributes, dict) else {})
        if not geometry or (isinstance(geometry, dict) and "x" in geometry):
            position = [_member(geometry, axis) for axis in "xyz"]
            shapes.append(Shape("Point", [position]))
        elif isinstance(points := _member(geometry, "points"), list):
            shapes.append(Shape("MultiPoint", points))
        else:
            shapes.append(Shape("line or polygon", []))
    declared = (_member(document["spatialReference"], k) for k in ("latestWkid", "wkid", "wkt"))
    return feature_grid(
        shapes, _columns(records), str(next(filter(None, declared), UNDECLARED)), name
    )
