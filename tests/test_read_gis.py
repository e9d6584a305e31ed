"""GIS formats, JSON records, packed files and declared coordinate systems."""

import bz2
import gzip
import io
import json
import lzma
import sqlite3
import struct
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import gwfast
from gwfast._files import limits
from test_cli import run  # noqa: F401
from test_read_formats import collection, feature
from test_read_text import CLEAN, ROWS, notes_of, read, rows_of

pyproj = pytest.importorskip("pyproj")

LON_LAT = np.array([[10.0, 60.0], [10.1, 60.0], [10.0, 60.05]])
WEIGHTED = [[lat, lon, k + 1, 0] for k, (lon, lat) in enumerate(LON_LAT.tolist())]
RECORDS = [{"lat": lat, "lon": lon, "demand": weight} for lat, lon, weight, _ in WEIGHTED]
PLACEMARK = (
    "<Placemark>{}<ExtendedData><Data name='demand'><value>{}</value></Data></ExtendedData>"
    "<Point><coordinates>{},{}</coordinates></Point></Placemark>"
)


def wkb(points):
    return np.array([struct.pack("<BIdd", 1, 1, *point) for point in points], dtype=object)


def write(path, points=LON_LAT, crs="EPSG:4326", **options):
    raw = pytest.importorskip("pyogrio.raw")
    columns = [np.array([1, 2, 3], dtype=np.int32)]
    raw.write(
        str(path), wkb(points), columns, ["demand"], geometry_type="Point", crs=crs, **options
    )
    return path


def kml(extra="", inside=""):
    pytest.importorskip("pyogrio")
    marks = "".join(PLACEMARK.format(inside, w, lon, lat) for lat, lon, w, _ in WEIGHTED)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{extra}{marks}</Document></kml>'


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def projected(crs, lon_lat=LON_LAT):
    forward = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return np.column_stack(forward.transform(*lon_lat.T))


def named(name):
    return {"type": "name", "properties": {"name": name}}


def test_a_shapefile_plain_and_zipped(tmp_path):
    path = write(tmp_path / "towns.shp")
    assert rows_of(gwfast.read(path)) == WEIGHTED
    parts = {f"data/{part.name.upper()}": part.read_bytes() for part in tmp_path.iterdir()}
    assert rows_of(read(zipped(parts | {"__MACOSX/._towns.shp": b"x"}))) == WEIGHTED
    with pytest.raises(ValueError, match="give the path of its .shp, or zip"):  # noqa: RUF043
        read(path.read_bytes())
    path.with_suffix(".prj").unlink()
    with pytest.raises(ValueError, match="not declared, and the coordinates could be degrees"):
        gwfast.read(path)
    assert rows_of(gwfast.read(path, geographic=True)) == WEIGHTED
    path.with_suffix(".dbf").unlink()
    with pytest.raises(ValueError, match=r"lacks its part 'towns\.dbf'"):
        gwfast.read(path)


def test_a_coordinate_system_that_is_not_utf8_is_refused_in_words(tmp_path):
    points = projected("EPSG:25832")
    shapes = write(tmp_path / "a.shp", points, "EPSG:25832")
    system = 'LOCAL_CS["Krüger",UNIT["metre",1]]'
    shapes.with_suffix(".prj").write_text(system, encoding="latin-1")
    with pytest.raises(ValueError, match=r"not UTF-8; save the \.prj as UTF-8"):
        gwfast.read(shapes)
    shapes.with_suffix(".prj").write_text(system, encoding="utf-8")
    assert gwfast.read(shapes).points.tolist() == points.tolist()

    package = write(tmp_path / "a.gpkg", points, system)
    package.write_bytes(
        package.read_bytes().replace("Krüger".encode(), "Krüüger".encode("latin-1"))
    )
    with pytest.raises(ValueError, match="not UTF-8; export the layer again"):
        gwfast.read(package)


def test_a_geopackage_whose_schema_holds_stray_bytes_is_damaged(tmp_path):
    data = write(tmp_path / "a.gpkg").read_bytes()
    with pytest.raises(ValueError, match="the GeoPackage is damaged"):
        read(data.replace(b"CREATE TABLE gpkg_contents", b"CREATE TA\xa8LE gpkg_contents"))


def test_the_layers_of_a_geopackage(tmp_path):
    path = write(tmp_path / "a.gpkg", layer="towns")
    assert rows_of(read(path.read_bytes())) == WEIGHTED
    write(path, projected("EPSG:25832"), "EPSG:25832", layer="depots")
    with pytest.raises(ValueError, match="'towns', 'depots'; choose with --layer"):
        gwfast.read(path)
    table = gwfast.read(path, layer="Depots")
    assert (table.points.tolist(), table.unit) == (projected("EPSG:25832").tolist(), "m")


def test_kml_kmz_and_gpx():
    assert rows_of(read(kml())) == rows_of(read(zipped({"doc.kml": kml()}))) == WEIGHTED
    points = "".join(f'<trkpt lat="{lat}" lon="{lon}"><ele>5</ele></trkpt>' for lon, lat in LON_LAT)
    gpx = f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{{}}<trk><trkseg>{points}</trkseg></trk></gpx>'
    assert read(gpx.format("")).points.tolist() == LON_LAT[:, ::-1].tolist()
    both = gpx.format('<wpt lat="1" lon="2"/>')
    with pytest.raises(ValueError, match="'waypoints', 'track_points'; choose with --layer"):
        read(both)
    assert read(both, layer="waypoints").points.tolist() == [[1, 2]]


def test_bad_markup():
    line = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    for text, message in (
        (kml(line), "feature 1 is a 'LineString'"),
        (kml().replace("10.1,", "ten,"), "'ten,60.0' is not a longitude and a latitude"),
        (kml()[:-9], "the KML is not valid"),
    ):
        with pytest.raises(ValueError, match=message):
            read(text)


def test_a_file_cannot_lead_to_another(tmp_path, monkeypatch):
    other = tmp_path / "other.csv"
    other.write_text("lat,lon\n1,2\n")
    redirect = (
        f"<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(ValueError, match="not KML or GPX"):
        read('<?xml version="1.0"?>' + redirect)
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    text = f"<!-- {redirect} -->" + kml(link, f"<styleUrl>{other}#a</styleUrl>")
    pyogrio, seen = sys.modules["pyogrio"], []
    layers = pyogrio.list_layers
    monkeypatch.setattr(
        pyogrio, "list_layers", lambda p: seen.append(Path(p).read_text()) or layers(p)
    )
    table = read(text)
    assert (rows_of(table), "not followed" in notes_of(table)) == (WEIGHTED, True)
    assert other.name not in seen[0]

    path = write(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = 1")
        sql = f"CREATE VIRTUAL TABLE t USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 't', 't', 0, ?)", [sql])
    with pytest.raises(ValueError, match="'t' draws on data outside the file"):
        gwfast.read(path)


def test_a_system_cannot_name_a_file(monkeypatch):
    monkeypatch.setattr(pyproj, "CRS", pytest.fail)
    for name in ("+init=other:1", 'PROJCS["a",EXTENSION["PROJ4","+nadgrids=other.gsb"]]'):
        assert not read(collection(feature([5e5, 6e6]), crs=named(name))).geographic


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"count": 3, "links": [{"rel": "self"}], "result": {"records": RECORDS}}),
        json.dumps(
            [
                {"demand": r["demand"], "location": {"lat": r["lat"], "lng": r["lon"]}}
                for r in RECORDS
            ]
        ),
        json.dumps(dict(zip("abc", RECORDS, strict=True))),
        json.dumps({key: [r[key] for r in RECORDS] for key in RECORDS[0]}),
        json.dumps({key: {str(i): r[key] for i, r in enumerate(RECORDS)} for key in RECORDS[0]}),
        json.dumps({"columns": [*RECORDS[0]], "data": [row[:3] for row in WEIGHTED]}),
        json.dumps([[*RECORDS[0]], *(row[:3] for row in WEIGHTED)]),
        json.dumps(
            [{"w": w, "at": feature([lon, lat])["geometry"]} for lat, lon, w, _ in WEIGHTED]
        ),
        "".join(f"\x1e{json.dumps(feature([lon, lat], w=w))}\n" for lat, lon, w, _ in WEIGHTED),
        collection(*(feature([x, y], w=w) for y, x, w, _ in WEIGHTED), crs=named("OGC:CRS84h")),
    ],
    ids=lambda text: text[:25],
)
def test_the_forms_of_json(text):
    assert rows_of(read(text)) == WEIGHTED


def test_several_tables_in_json():
    text = json.dumps({"depots": RECORDS[:1], "towns": RECORDS})
    with pytest.raises(ValueError, match="'depots', 'towns'; choose with --layer"):
        read(text)
    assert rows_of(read(text, layer="towns")) == WEIGHTED


def test_text_in_geojson_is_read_as_in_a_csv():
    text = collection(feature([1, 2], w="1.200"), feature([3, 4], w="567"))
    with pytest.raises(ValueError, match="--decimal"):
        read(text)
    assert read(text, decimal="comma").weights.tolist() == [1200, 567]


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda b: zipped({"a.csv": b})]
)
def test_packed_files_and_their_limit(monkeypatch, pack):
    assert rows_of(read(pack(CLEAN.encode()))) == ROWS
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(ValueError, match="the unpacked file is larger than the limit"):
        read(pack(CLEAN.encode() + b"\n" * 2000))


@pytest.mark.parametrize("native", [False, True])
def test_geoparquet_with_a_system(native):
    arrow, parquet = (pytest.importorskip(name) for name in ("pyarrow", "pyarrow.parquet"))
    points = projected("EPSG:3857")
    shapes = [{"x": x, "y": y} for x, y in points] if native else wkb(points)
    facts = {"encoding": "point" if native else "WKB", "crs": pyproj.CRS(3857).to_json_dict()}
    geo = json.dumps({"primary_column": "g", "columns": {"g": facts}})
    columns = {"g": shapes, "x": points[:, 0], "y": points[:, 1], "demand": [1, 2, 3]}
    parquet.write_table(arrow.table(columns, metadata={"geo": geo}), stream := io.BytesIO())
    np.testing.assert_allclose(rows_of(read(stream.getvalue())), WEIGHTED, rtol=1e-12)


def test_a_system_in_esri_json_and_in_a_cell():
    points = projected("EPSG:3857").tolist()
    features = [{"geometry": {"x": x, "y": y}} for x, y in points]
    esri = json.dumps({"spatialReference": {"wkid": 102100}, "features": features})
    for text in (esri, "geom\n" + "".join(f"SRID=3857;POINT({x} {y})\n" for x, y in points)):
        np.testing.assert_allclose(read(text).points, LON_LAT[:, ::-1], rtol=1e-12)


@pytest.mark.parametrize(
    ("crs", "shift", "flags", "on_globe"),
    [
        ("EPSG:3857", (0, 0), "", True),
        ("EPSG:3857", (0, -60), "", True),
        ("EPSG:25832", (0, 0), "--unit km", False),
        ("EPSG:25832", (0, 0), "--geographic", True),
        ("EPSG:2263", (-84, -19.3), "", False),  # US survey feet
        ("EPSG:2314", (-71.4, -49.5), "", False),  # Clarke's feet
        ("EPSG:4807", (-7, -12), "", True),  # grads from Paris
    ],
)
def test_the_answer_lands_on_the_map(run, crs, shift, flags, on_globe):  # noqa: F811
    anchors = LON_LAT + shift
    target = anchors[:1] + np.array([0.04, 0.02])
    ranges = pyproj.Geod(ellps="WGS84").inv(*anchors.T, *np.repeat(target, 3, axis=0).T)[2]
    points = projected(crs, anchors).tolist()
    features = [feature(p, range_km=r / 1000) for p, r in zip(points, ranges, strict=True)]
    command = f"solve in.csv --loss squared --json -o out.geojson {flags}"
    outcome = run(command, collection(*features, crs=named(crs)))
    assert ("lat" in outcome.json, "warning" in outcome.err) == (on_globe, False)
    written = json.loads(Path("out.geojson").read_text())
    place = written["features"][0]["geometry"]["coordinates"]
    assert place == [outcome.json["crs_x"], outcome.json["crs_y"]]
    back = pyproj.Transformer.from_crs(written["crs"]["properties"]["name"], 4326, always_xy=True)
    assert back.transform(*place) == pytest.approx(target[0], abs=1e-7 if on_globe else 3e-5)


def test_an_unknown_system_is_not_taken_to_be_in_the_unit_of_the_radii():
    text = collection(feature([5e5, 6e6], radius_km=2), crs=named("ours"))
    with pytest.raises(ValueError, match="--unit"):
        read(text)
    assert read(text, unit="m").radii.tolist() == [2000]


@pytest.mark.parametrize(
    "name",
    [
        "http://www.opengis.net/def/crs/EPSG/0/3857",
        "http://spatialreference.org/ref/epsg/3857/proj4/",
        "urn:ogc:def:crs,crs:EPSG:6.6:3857,crs:EPSG::7837",
        "+proj=merc +a=6378137 +b=6378137 +units=m +nadgrids=@null +no_defs",
        pyproj.CRS(3857).to_wkt("WKT1_GDAL"),
    ],
    ids=lambda name: name[:30],
)
def test_the_notations_of_a_system(name):
    text = collection(*map(feature, projected("EPSG:3857").tolist()), crs=named(name))
    np.testing.assert_allclose(read(text).points, LON_LAT[:, ::-1], rtol=1e-12)


def test_a_typed_field_of_kml_is_not_cut_short():
    schema = '<Schema id="s" name="s"><SimpleField name="pop" type="int"/></Schema>'
    data = '<SchemaData schemaUrl="#s"><SimpleData name="pop">1 200</SimpleData></SchemaData>'
    text = kml(schema).replace("<ExtendedData>", "<ExtendedData>" + data)
    assert read(text, weight="pop").weights.tolist() == [1200] * 3


def test_a_radius_without_a_unit_is_in_that_of_the_system():
    text = collection(feature([1e6, 2e5], radius=3937), crs=named("EPSG:2263"))
    assert (read(text).radii[0], read(text).unit) == (3937, "us-ft")
    on_globe = read(text, geographic=True)
    assert (on_globe.radii[0], on_globe.unit) == (pytest.approx(1200), "m")
