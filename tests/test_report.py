"""The pieces that write measurements into the docs."""

import pytest

from benchmarks.report import format_time, markdown_table, replace_section

BEGIN, END = "<!-- begin a -->", "<!-- end a -->"


def test_only_the_marked_section_is_replaced(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"before\n{BEGIN}\nold\n{END}\nafter\n")
    for _ in range(2):
        replace_section(page, "a", "new\n")
        assert page.read_text() == f"before\n{BEGIN}\n\nnew\n\n{END}\nafter\n"


@pytest.mark.parametrize("content", ["", BEGIN, END + BEGIN, 2 * (BEGIN + END)])
def test_bad_markers_leave_the_page_alone(tmp_path, content):
    page = tmp_path / "page.md"
    page.write_text(content)
    with pytest.raises(ValueError, match="once each"):
        replace_section(page, "a", "new")
    assert page.read_text() == content


def test_a_table_is_aligned_and_escaped():
    table = markdown_table(["loss", "n"], [["|t|", 1]])
    assert table.splitlines() == ["| loss  | n   |", "| ----- | --- |", r"| \|t\| | 1   |"]


def test_a_time_has_three_digits_and_a_fitting_unit():
    written = [format_time(seconds) for seconds in (160.21, 0.0009996, 2.346e-5, 1.7e-9)]
    assert written == ["160 s", "1 ms", "23.5 µs", "1.7 ns"]
