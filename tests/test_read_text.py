"""Text tables as people save them: each gives the clean table, or says where it is wrong."""

import io
import re

import pytest

import gwfast

CLEAN = "name,x,y,weight,radius\nZürich,1.5,-2,1200,0.25\nAyr,3,4.75,30,2\nBo,-7.5,0.5,4,1\n"
ROWS = [[1.5, -2, 1200, 0.25], [3, 4.75, 30, 2], [-7.5, 0.5, 4, 1]]
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, **choices):
    return gwfast.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **choices)


def rows_of(table):
    columns = (*table.points.T.tolist(), table.weights.tolist(), table.radii.tolist())
    return [list(row) for row in zip(*columns, strict=True)]


def notes_of(table):
    return "\n".join(table.notes)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, line_end):
    table = read(CLEAN.replace("\n", line_end).encode(encoding), group_by="name")
    assert rows_of(table) == ROWS
    assert table.groups.tolist() == ["Zürich", "Ayr", "Bo"]
    assert ("--encoding" in notes_of(table)) == (encoding == "cp1252")


def test_another_code_page_changes_only_the_labels():
    data = CLEAN.replace("Zürich", "Киев").encode("cp1251")
    assert rows_of(read(data)) == ROWS
    assert read(data, group_by="name", encoding="cp1251").groups[0] == "Киев"
    with pytest.raises(ValueError, match="not valid utf-8; choose another with --encoding"):
        read(data, encoding="utf-8")


FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "aligned with spaces in names": CLEAN.replace(",", "   ").replace("Ayr", "New York"),
    "bars": CLEAN.replace(",", "|"),
    "markdown": re.sub("(?m)^(.+)$", r"|\1|", f"{HEADER}\n---,---,---,---,---\n{BODY}").replace(
        ",", " | "
    ),
    "padded": CLEAN.replace(",", " , "),
    "quoted": re.sub("[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted delimiter and newline": CLEAN.replace("Ayr", '"Ayr, ""North""\nside"'),
    "decimal commas": GERMAN,
    "decimal commas in quotes": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands with a comma": CLEAN.replace("1200", '"1,200"'),
    "thousands with a point": GERMAN.replace("1200", "1.200"),
    "thousands with a space": GERMAN.replace("1200", "1\u202f200"),
    "thousands with an apostrophe": CLEAN.replace("1200", "1'200"),
    "exponent": CLEAN.replace("1200", "+1.2E+03"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "sep line": "sep=;\n" + GERMAN,
    "sep line with an odd delimiter": "sep=~\n" + CLEAN.replace(",", "~"),
    "title": "Depots, 2024\n\n" + CLEAN,
    "padded title": "Depots,,,,\n,,,,\n" + CLEAN,
    "blank and comment rows": "# made today\n" + CLEAN.replace("Ayr", "\n,,,,\n// note\nAyr"),
    "commented header": "# " + CLEAN,
    "repeated header": CLEAN.replace("Ayr", f"{HEADER}\nAyr"),
    "footnote": CLEAN + "\nSource: a census\n",
    "no last newline": CLEAN.rstrip(),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "upper case": CLEAN.upper(),
    "units": "Name,X (km),Y (km),Weight [kg],Radius (km)\n" + BODY,
    "row of units": f"{HEADER}\n,m,m,kg,m\n{BODY}",
    "header in two tiers": "Town,Position,,Demand,Radius\n,x,y,,\n" + BODY,
    "row of no units": f"{HEADER}\n,-,-,[-],-\n{BODY}",
    "synonyms": "Town,Easting,Northing,Demand,Range\n" + BODY,
    "longer names": "Site,pos_x,posY,Population 2020,Goal distance\n" + BODY,
    "extra text": CLEAN.replace("\n", ",see map\n").replace("see map", "remark", 1),
    "other order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms(text):
    assert rows_of(read(text)) == ROWS


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Depots\n" + CLEAN, "skipped above the table: line 1 ('Depots')"),
        (CLEAN + "#Old,1,2,3,4\n", "skipped as comments: line 5"),
        (CLEAN + "***,***,***,***,***\n", "skipped as ruled lines: line 5"),
        (CLEAN + CLEAN, "skipped as a repeated header: line 5"),
        (CLEAN + "Source: a census\n", "skipped as text below the table: line 5"),
        (FORMS["thousands with a comma"], "'1,200' is read as 1200"),
        ("x\ty\n1.234\t2.345\n", "if it marks thousands, give --decimal comma"),
    ],
)
def test_what_is_skipped_or_assumed_is_noted(text, note):
    assert note in notes_of(read(text))


def test_a_label_may_begin_with_a_hash():
    assert rows_of(read(CLEAN.replace("Ayr", "#2 depot"))) == ROWS


@pytest.mark.parametrize(
    "text", ["1.5,2\n3,4\n", "1,5 2\n3 4\n", "A;1,5;2\nB;3;4", "2\n1.5 2\n3 4"]
)
def test_two_unnamed_columns_are_the_coordinates(text):
    table = read(text)
    assert rows_of(table) == [[1.5, 2, 1, 0], [3, 4, 1, 0]]
    assert "--geographic" in notes_of(table)


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [
        ('x,y,w\n1,2,"1,234"\n3,4,5\n', 1234, 1.234),
        ("x;y;w\n1;2;1.234\n3;4;5\n", 1.234, 1234),
        ("x\ty\tw\n1\t2\t1.234\n3\t4\t567\n", 1.234, 1234),
    ],
)
def test_an_ambiguous_number_names_the_flag(text, as_point, as_comma):
    with pytest.raises(ValueError, match=r"line 2, column 3 \('w'\): '1.234' is .* --decimal"):
        read(text)
    assert read(text, decimal="point").weights[0] == as_point
    assert read(text, decimal="comma").weights[0] == as_comma


def test_a_comma_before_a_space_is_a_delimiter():
    table = read('410.906, "-4,735.817"\n-739.802, "13,085.931"\n')
    assert table.points.tolist() == [[410.906, -4735.817], [-739.802, 13085.931]]


def test_a_first_row_of_missing_values_is_no_header():
    with pytest.raises(ValueError, match="line 1"):
        read("nan nan\n1 2\n3 4\n", coords="1,2")


def test_a_title_does_not_name_a_column():
    assert read("Population,,\n,x,y\n0,1,2\n1,3,5\n").columns.weight is None


def test_a_later_row_settles_the_decimal_mark():
    assert read("x;y;w\n1;2;1.234\n3;4;1.234.567\n").weights.tolist() == [1234, 1234567]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Ayr,3,abc,30,2", "line 3, column 3 ('y'): 'abc' is not a finite number"),
        ("Ayr,3,4.75,,2", "line 3, column 4 ('weight'): the cell is empty"),
        ("Ayr,,,,", "line 3, column 2 ('x'): the cell is empty"),
        ("Ayr,nan,4.75,30,2", "line 3, column 2 ('x'): 'nan' is not"),
        ("Ayr,3,1e999,30,2", "'1e999' is not a finite number"),
        ("Ayr,3,4.75,#N/A,2", "'#N/A' is not"),
        ("Ayr,3,4.75,30,2 km", "a unit belongs in the header"),
        ("Ayr,3,4.75,30,", "--allow-missing"),
        ("Ayr,3,4.75,-30,2", "line 3, column 4 ('weight'): -30 is negative"),
        ("Ayr,3,4,75,30,2", "line 3 has 6 cells where the table has 5"),
        ("Ayr,3,30,2", "line 3 has 4 cells where the table has 5"),
        ('Ayr,"3,5",4.75,30,2', "does not use the same decimal mark as '1.5' on line 2"),
        ('"Ayr,3,4.75,30,2', "line 3: a quotation mark opens a cell"),
        ("Northern sites", "line 3: 'Northern sites' stands among the points"),
    ],
)
def test_a_bad_row_is_placed(row, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(CLEAN.replace("Ayr,3,4.75,30,2", row))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"x,y\n", "a header but no rows"),
        (b"WKT,pop\nPOINT (1 2),3\n", "give --geographic or --planar"),
        (b"1,2\nx,y\n3,4\n", "line 1 looks like data, but stands above the header"),
        (b"3\n1 2\n3 4\n", "neither a point nor the number of rows"),
        (b"\x1f\x8b\x08\0", "damaged"),
        (b"\x28\xb5\x2f\xfd", "zstd -dc"),
        (b"name,about\nA,open 9 to 5\nB,1 or 2 days a week\n", "the first has 'name', 'about'"),
        (b"<!DOCTYPE html><table>", "HTML or XML"),
        (bytes(range(256)), "not a text table"),
    ],
)
def test_what_is_not_a_table_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


@pytest.mark.parametrize(
    "totals",
    [
        "Total,-3,3.25,1234,3.25",
        "TOTAL:,,,1234,",
        "Grand total,0,0,1234,0",
        "All sites,,,1234,",
        "Zwischensumme,-3,3.25,1234,3.25",
        "Average,-1,1.08,411.3,1.08",
        "Min,-7.5,-2,4,0.25\nMax,3,4.75,1200,2\nMedian,1.5,0.5,30,1",
        "Std. dev.,5.68,3.41,683,0.88\nStandard deviation,4.64,2.79,558,0.72",
        ",,,1234,",
        ",-3,3.25,1234,3.25",
        "Iomlan,-3,3.25,1234,3.25",
        ",-3,3.25,1234,3.25\n,-1,1.083,411.333,1.083",
    ],
)
def test_totals_below_are_skipped(totals):
    table = read(CLEAN + totals)
    assert rows_of(table) == ROWS
    assert re.search("skipped as totals: lines? 5", notes_of(table))


@pytest.mark.parametrize("label", ["Total", "Iomlan"])
def test_totals_on_top_are_skipped(label):
    assert rows_of(read(f"{HEADER}\n{label},-3,3.25,1234,3.25\n{BODY}")) == ROWS


def test_subtotals_are_skipped():
    assert rows_of(read(CLEAN.replace("Bo", "North total,4.5,2.75,1230,2.25\nBo"))) == ROWS


@pytest.mark.parametrize("label", ["Total Wine", "Summerville", "All Saints", "Max"])
def test_a_place_named_like_a_total_is_a_point(label):
    # It even lies at the mean of the others.
    assert rows_of(read(f"{CLEAN}{label},-1,1.08,7,3")) == [*ROWS, [-1, 1.08, 7, 3]]


@pytest.mark.parametrize("text", ["0,0\n1,0\n0,1\n1,1", "1,1\n2,2\n3,3", "2.5,0\n0,1.5\n2.5,1.5"])
def test_points_that_add_up_by_chance_are_kept(text):
    assert len(read(text).points) == len(text.split())


@pytest.mark.parametrize("below", ["", "Average,-1,1.08,411.3,1.08"])
def test_a_total_that_adds_nothing_up_is_refused(below):
    with pytest.raises(ValueError, match="line 5 is labelled 'Total', but does not add up"):
        read(f"{CLEAN}Total,9,9,99,9\n{below}")


def test_a_total_may_be_labelled_in_any_column_of_words():
    table = read("land,state,county,town,x,y\nA,B,C,D,1,2\nA,B,C,E,4,5\nA,B,C,Total,5,7\n")
    assert table.points.tolist() == [[1, 2], [4, 5]]


def test_a_brand_named_total_keeps_all_its_points():
    # The second lies at the mean of the rows above it, and the last ends the table.
    rows = ["Total,9,1", "Esso,0,0", "Shell,4,2", "Total,2,1", "Total,7,7", "Total,3,8"]
    assert len(read("\n".join(["brand,x,y", *rows])).points) == len(rows)


def test_a_point_with_the_weight_of_all_others_is_kept_with_a_note():
    table = read(CLEAN + "Plant,9,9,1234,0")
    assert len(table.points) == 4
    assert "line 5 weighs as much as all the others" in notes_of(table)
