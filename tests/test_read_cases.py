"""A small file for each way to misread one, with answers from algebra, SciPy or pyproj."""

from pathlib import Path

import pytest

from test_cli import run  # noqa: F401

FILES = Path(__file__).parent / "files"
NEEDS = {".xlsx": "python_calamine", ".parquet": "pyarrow", ".kml": "pyogrio", ".geojson": "pyproj"}
ABSOLUTE = "--loss absolute"
MEDIAN, PLAIN_MEDIAN = (48.63, 11.27), (48.10360, 11.03906)


@pytest.fixture
def solve(run):  # noqa: F811
    def solve(name, flags=""):
        pytest.importorskip(NEEDS.get(Path(name).suffix, "numpy"))
        return run(f"solve '{FILES / name}' --json {flags}")

    return solve


@pytest.mark.parametrize(
    ("name", "flags", "point", "said"),
    [
        ("comment_B2.xlsx", "", (2, 3), "skipped as comments: row 4"),
        ("tier_unit.xlsx", "", (6, 8), "converted from m to km"),
        ("hidden_sheet.xlsx", "", (2, 3), "read the sheet 'Data'"),
        ("hidden_sheet.xlsx", "--sheet old", (102, 103), "read the hidden sheet 'Old'"),
        ("chart_sheet.xlsx", "", (2.66667, 2.66667), ""),
        ("crs_link.geojson", "--planar", (40, 40), ""),
        ("utm_radius_km.geojson", "", (506000, 6658000), "converted from km to m"),
        ("mercator_ranges.geojson", "", (60.05, 10.1), "on the WGS84 ellipsoid"),
        ("rated_average.geojson", ABSOLUTE, (51, 2), "read 4 points"),
        ("null_geometry.geojson", "--allow-missing", (60.500955, 10.4923), "skipped 1 feature"),
        ("lines.geojsonl", "--planar", (40, 40), "read 3 points"),
        ("geo.parquet", "", (60.500955, 10.4923), "latitude 'lat'"),
        ("text_thousands.parquet", "--decimal comma", (3.94813, 0.98761), ""),
        ("range_index.parquet", "", (2, 4.5), "weight 'weight'"),
        ("nested_ns.parquet", "", (2, 3), ""),
        ("x_is_latitude.csv", f"{ABSOLUTE} --lat coord_x --lon coord_y", MEDIAN, ""),
        ("volume.csv", ABSOLUTE, MEDIAN, "weight 'Volume'"),
        ("default_loss.csv", ABSOLUTE, (12, 15), ""),
        ("blank_coordinates.csv", f"{ABSOLUTE} --allow-missing", MEDIAN, "skipped 1 line"),
        ("wkt.csv", ABSOLUTE, MEDIAN, "'the_geom', as longitude, latitude"),
        ("one_cell.csv", ABSOLUTE, MEDIAN, "'Coordinates', as latitude, longitude"),
        ("records.json", ABSOLUTE, MEDIAN, ""),
        ("wordy.csv", ABSOLUTE, PLAIN_MEDIAN, ""),
        ("points.kml", ABSOLUTE, PLAIN_MEDIAN, ""),
        ("range_nm.csv", f"{ABSOLUTE} --radius none", PLAIN_MEDIAN, ""),
        ("search_distance.csv", f"{ABSOLUTE} --radius none", PLAIN_MEDIAN, ""),
        ("sixty_seconds.tsv", ABSOLUTE, (47.62298, 10.81778), ""),
        ("count_line.txt", f"{ABSOLUTE} --coords 2,3 --weight col4", (33.44746, 16.82792), "300"),
        (
            "count_line.txt",
            f"{ABSOLUTE} --coords 2,3 --weight col4 --skip-rows 1",
            (33.44746, 16.82792),
            "",
        ),
        ("ros_log.csv", "--coords field.x,field.y --radius field.distanceFromTag", (3, 4), ""),
    ],
)
def test_the_right_answer(solve, name, flags, point, said):
    outcome = solve(name, f"--loss squared {flags}")
    assert outcome.code == 0, outcome.err
    assert outcome.json["x"] == pytest.approx(point, abs=1e-5)
    assert said in outcome.err


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("error_row.xlsx", "cell A3: '#N/A'"),
        ("crs_link.geojson", "give --geographic or --planar"),
        ("null_geometry.geojson", "feature 2 has no geometry; --allow-missing"),
        ("blank_coordinates.csv", "the cell is empty; --allow-missing"),
        ("text_thousands.parquet", "'1.200' is 1.2 with --decimal point, and 1200 with"),
        ("range_nm.csv", "--radius none"),
        ("ros_log.csv", "among 'time', 'field.x', 'field.y', 'field.distanceFromTag'"),
    ],
)
def test_the_right_question(solve, name, message):
    code, _, err = solve(name)
    assert (code, message in err) == (2, True), err


def test_merged_labels(solve):
    answers = solve("merged_groups.xlsx", "--loss squared --group-by tag").json
    assert [answer["x"] for answer in answers] == [pytest.approx(x) for x in ([3, 0], [1.5, 1.5])]


def test_meeus_is_on_the_globe(solve):
    answer = solve("geo_meeus.tsp", "--loss squared").json
    assert (answer["lat"], answer["lon"]) == pytest.approx((60.83, 179.84), abs=0.01)


@pytest.mark.parametrize(
    ("name", "flags", "warning"),
    [
        ("search_distance.csv", ABSOLUTE, "exceed half the globe"),
        ("default_loss.csv", "", "--loss absolute"),
        ("default_loss.csv", "-a 2", "worst miss"),
        ("default_loss.csv", "-a 0.01", None),
        ("default_loss.csv", "--loss linex", None),
    ],
)
def test_a_doubtful_model_gets_a_warning(solve, name, flags, warning):
    warnings = [line for line in solve(name, flags).err.splitlines() if line[:8] == "warning:"]
    assert warning in warnings[0] if warning else not warnings
