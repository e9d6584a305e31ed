"""Files long enough to be read in blocks."""

import random

import numpy as np
import pytest

import gwfast
from gwfast._files import collector, decimals, delimited, limits
from test_read_text import notes_of, read

COUNT = 2000
VALUES = np.random.default_rng(0).uniform((-1e6, -1, 1, 0), (1e6, 1, 1e3, 1e-4), (COUNT, 4))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 1 << 13)
    monkeypatch.setattr(delimited, "CAREFUL_ROWS", 20)
    monkeypatch.setattr(delimited, "SAMPLE_ROWS", 20)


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
def test_blocks_are_exact_and_avoid_the_slow_path(monkeypatch, header, template, translation):
    slow, add = [], collector.Collector._add
    monkeypatch.setattr(collector.Collector, "_add", lambda *row: slow.append(add(*row)))
    table = read("\n".join([header, *lines_of(template)]).translate(translation))
    np.testing.assert_array_equal(values_of(table), VALUES)
    assert len(slow) == delimited.CAREFUL_ROWS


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


@pytest.mark.parametrize("has_long", sorted({False, decimals._HAS_LONG}))
def test_decimals_round_as_float_does(monkeypatch, has_long):
    monkeypatch.setattr(decimals, "_HAS_LONG", has_long)
    rng = random.Random(0)

    def digits(most):
        return "".join(rng.choices("0123456789", k=rng.randint(1, most)))

    texts = ["-0", "5.", ".5", "9007199254740993", "18446744073709551616", "4.9e-324", "1e400"]
    texts += ["0." + "0" * 40 + "1", "1e" + "0" * 30 + "1", "9007199254740993.000"]
    for _ in range(10_000):
        exponent = rng.choice(["", "", f"e{rng.randint(-30, 30)}", f"E+{digits(2)}"])
        texts.append(f"{rng.choice(['', '-', '+'])}{digits(10)}.{digits(18)}{exponent}")
    values, ends_line = decimals.parse_decimals((",".join(texts) + "\n").encode(), ord(","))
    assert values.tobytes() == np.array([float(text) for text in texts]).tobytes()
    assert np.flatnonzero(ends_line).tolist() == [len(texts) - 1]


@pytest.mark.parametrize(
    "text", ["", ".", "-", "1.2.3", "1-2", "--1", ".-1", "1e", "e1", "1e2e3", "1e2.5", "1 2", "1_0"]
)
def test_decimals_decline_anything_else(text):
    assert decimals.parse_decimals(f"1.5,{text},2\n".encode(), ord(",")) is None


def test_an_oversized_file_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="larger than the limit of 4,000 MB"):
        gwfast.read(path)
    path.unlink()
