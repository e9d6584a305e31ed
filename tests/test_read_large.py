"""Files long enough to be read in blocks."""

import re

import numpy as np
import pytest

import gwfast
from gwfast._files import collector, limits
from gwfast._files.formats import blocks, delimited
from test_read_text import notes_of, read

COUNT = 2000
VALUES = np.random.default_rng(0).uniform((-1e6, -1, 1, 0), (1e6, 1, 1e3, 1e-4), (COUNT, 4))


@pytest.fixture(autouse=True, params=["pyarrow", "numpy"])
def small_blocks(monkeypatch, request):
    if request.param == "numpy":
        monkeypatch.setattr(blocks, "_pyarrow", lambda: None)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 1 << 13)
    monkeypatch.setattr(delimited, "CAREFUL_ROWS", 20)
    monkeypatch.setattr(delimited, "SAMPLE_ROWS", 20)


@pytest.fixture
def slow_rows(monkeypatch):
    slow, add = [], collector.Collector._add
    monkeypatch.setattr(collector.Collector, "_add", lambda *row: slow.append(add(*row)))
    return slow


def lines_of(template="{!r},{!r},{!r},{!r}"):
    return [template.format(*row) for row in VALUES.tolist()]


def values_of(table):
    return np.column_stack([table.points, table.weights, table.radii])


@pytest.mark.parametrize(
    ("header", "template", "translation"),
    [
        ("x,y,w,r", "{!r},{!r},{!r},{!r}", {}),
        ("r,w,y,x", "{3!r},{2!r},{1!r},{0!r}", {}),
        ("x,y,w,r", "{!r},{!r},{!r},{!r}", str.maketrans(",.", ";,")),
        ("x y w r", "{:.16E} {:.16E} {:+.16e} {:.25e}", {}),
        ("x y w r", "{!r:>25} {!r:>25} {!r:>25} {!r:>25}", {}),
        ("x,town,y,w,r", "{!r},Zürich,{!r},{!r},{!r}", {}),
        ("town,x,y,w,r", '"Ayr, North",{!r},{!r},{!r},{!r}', {}),
    ],
)
def test_blocks_are_exact_and_avoid_the_slow_path(slow_rows, header, template, translation):
    table = read("\n".join([header, *lines_of(template)]).translate(translation))
    np.testing.assert_array_equal(values_of(table), VALUES)
    assert len(slow_rows) == delimited.CAREFUL_ROWS


@pytest.mark.parametrize(
    "row",
    ["1,2,3,x", "1,2,,4", "1,2,3", "1,2,3,4,5\n1,2,3", "1,2,-3,4", "1,nan,3,4", "1,2,3,1e999"],
)
def test_a_fault_deep_in_the_file_is_placed(row):
    lines = lines_of()
    lines[1500] = row
    with pytest.raises(ValueError, match=r"^line 1502\b"):
        read("\n".join(["x,y,w,r", *lines]))


def test_comments_and_totals_deep_in_the_file():
    lines = lines_of("A,{!r},{!r},{!r},{!r}")
    lines.insert(1000, "Subtotal,{},{},{},{}".format(*VALUES[:1000].sum(axis=0)))
    lines.insert(1500, "#B,1,2,3,4\n")
    table = read("\n".join(["name,x,y,w,r", *lines]), group_by="name")
    np.testing.assert_array_equal(values_of(table), VALUES)
    assert table.groups.tolist() == ["A"] * COUNT
    assert "skipped as totals: line 1002" in notes_of(table)
    assert "skipped as comments: line 1502" in notes_of(table)


def test_a_late_change_of_decimal_mark_is_refused():
    with pytest.raises(ValueError, match="does not use the same decimal mark"):
        read("x,y,w\n" + "1,2,1.234\n" * 5000 + "1,2,1.234.567\n")


@pytest.mark.parametrize(
    ("header", "template", "translation", "choices"),
    [
        ("x,y,w,r", "{:.3f},{:.12f},{:.0f},{:.9f}", {}, {}),
        ("n,x,y,w,r", "St. Ives,{:.3f},{:.12f},{:.0f},{:.9f}", {}, {"group_by": "n"}),
        ("x,y,w,r", '"{:,.2f}",{:.4f},{:.1f},{:.9f}', {}, {}),
        ("x;y;w;r", "{:,.2f};{:.4f};{:.1f};{:.9f}", str.maketrans(",.", ".,"), {}),
        ("x;y;w;r", "{:,.2f};{:.4f};{:.1f};{:.9f}", str.maketrans(",.", "\u202f,"), {}),
        ("x,y,w,r", "{:.3f},{:.12f},{:.0f},{:.9f}\n\n,,,", {}, {}),
        ("x,y,w,r", "{:.3f},{:.12f},${:.0f},{:.9f},,", {}, {}),
        ("xy,w,r", "POINT ({:.3f} {:.12f}),{:.0f},{:.9f}", {}, {}),
    ],
)
def test_spelt_numbers_and_blank_rows_stay_in_blocks(
    slow_rows, header, template, translation, choices
):
    table = read("\n".join([header, *lines_of(template)]).translate(translation), **choices)
    places = map(int, re.findall(r"(\d+)f", template))
    rounded = [
        [round(value, k) for value in column]
        for column, k in zip(VALUES.T.tolist(), places, strict=True)
    ]
    np.testing.assert_array_equal(values_of(table).T, rounded)
    assert len(slow_rows) <= delimited.CAREFUL_ROWS
    assert table.groups is None or set(table.groups) == {"St. Ives"}


@pytest.mark.parametrize(
    "text", ["", ".", "-", "1.2.3", "1-2", "--1", ".-1", "1e", "e1", "1e2.5", "1 2", "1_0", "0x1F"]
)
def test_blocks_take_nothing_else_for_a_number(text):
    lines = lines_of("{:.2f},{:.2f},{:.2f},{:.2f}")
    lines[1500] = f"1.5,{text},2,3"
    with pytest.raises(ValueError, match=r"^line 1502\b"):
        read("\n".join(["x,y,w,r", *lines]))


def test_lines_keep_their_numbers_beyond_blank_and_missing_rows():
    lines = lines_of("{:.2f},{:.2f},{:.2f},{:.2f}\n")
    lines[1000], lines[1500] = ",,5,1\n", "1,2,NA,1\n"
    table = read("\n".join(["x,y,w,r", *lines]), allow_missing=True)
    assert len(table.points) == COUNT - 2
    assert "skipped 1 line with no coordinates: line 2002" in table.notes
    assert "skipped 1 line with no weight: line 3002" in table.notes


def test_an_oversized_file_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="larger than the limit of 4,000 MB"):
        gwfast.read(path)
    path.unlink()
