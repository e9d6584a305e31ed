"""GeoJSON points."""

import json
import re
from collections.abc import Iterator
from typing import Any

from .sheet import SAMPLE_ROWS, Choices, Row, Sheet, cell_text, shown

_SIGNATURE = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')
_COLLECTION = re.compile(r'\{\s*"type"\s*:\s*"FeatureCollection"')
_WGS84 = re.compile(r"(CRS:?84|\b4326|\b4979)$", re.IGNORECASE)


def is_json(start: str) -> bool:
    return bool(_SIGNATURE.match(start) or _COLLECTION.search(start))


def open_geojson(text: str, choices: Choices) -> Sheet:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the JSON is not valid: {error}") from error
    points = list(_points(document))
    if not points:
        raise ValueError("the GeoJSON holds no points")

    notes = []
    axes = ["lon", "lat"]
    system = _reference_system(document)
    if system and not _WGS84.search(system):
        axes = ["x", "y"]
        if choices.geographic is None and all(_could_be_degrees(p) for _, p, _ in points):
            raise ValueError(
                f"the coordinate system is {shown(system)}, not WGS84, and the coordinates could "
                "be degrees; give --geographic or --planar"
            )
        notes.append(f"the coordinate system is {shown(system)}")
    if any(len(position) > 2 for _, position, _ in points):
        notes.append("heights are not used")
    if len({number for number, _, _ in points}) < len(points):
        notes.append("each point of a MultiPoint has its feature's whole weight and radius")

    keys = list(dict.fromkeys(key for _, _, properties in points for key in properties))

    def rows(count: int) -> Iterator[Row]:
        for number, position, properties in points[:count]:
            yield Row(number, [*map(cell_text, [*position[:2], *map(properties.get, keys)])])

    return Sheet(
        header=[*axes, *map(cell_text, keys)],
        width=2 + len(keys),
        sample=[row.cells for row in rows(SAMPLE_ROWS)],
        fill=lambda collector: collector.add_rows(rows(len(points))),
        row_word="feature",
        notes=notes,
        coords=(0, 1),
        only_points=True,
    )


def _member(value: object, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _reference_system(document: object) -> str:
    """The name in the `crs` member that GIS programs write for projected data."""
    properties = _member(_member(document, "crs"), "properties")
    return str(_member(properties, "name") or _member(properties, "code") or "")


def _could_be_degrees(position: list[Any]) -> bool:
    return all(isinstance(value, int | float) and abs(value) <= 360 for value in position[:2])


def _points(document: object) -> Iterator[tuple[int, list[Any], dict[str, Any]]]:
    """Each point's feature number, position and properties."""
    kind = _member(document, "type")
    if kind == "FeatureCollection":
        features = _member(document, "features")
    elif kind == "GeometryCollection":
        features = _member(document, "geometries")
    else:
        features = [document] if kind else document
    if not isinstance(features, list) or (features and not _member(features[0], "type")):
        raise ValueError("this JSON is not GeoJSON: expected a FeatureCollection of Points")

    for number, feature in enumerate(features, 1):
        is_feature = _member(feature, "type") == "Feature"
        geometry = _member(feature, "geometry") if is_feature else feature
        shape, coordinates = _member(geometry, "type"), _member(geometry, "coordinates")
        if shape not in ("Point", "MultiPoint"):
            found = f"is a {shown(str(shape))}" if shape else "has no geometry"
            raise ValueError(f"feature {number} {found}; only Point and MultiPoint can be read")
        properties = _member(feature, "properties")
        properties = properties if isinstance(properties, dict) else {}
        if "id" in feature:
            properties = {"id": feature["id"]} | properties
        several = shape == "MultiPoint" and isinstance(coordinates, list) and coordinates
        for position in coordinates if several else [coordinates]:
            if not isinstance(position, list) or len(position) < 2:
                raise ValueError(f"feature {number}: {shown(str(position))} is not a position")
            yield number, position, properties
