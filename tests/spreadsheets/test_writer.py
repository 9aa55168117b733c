"""Written CSV and xlsx files keep each cell's type, and contain no formulas."""

import csv
import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.lab.errors import Refused
from daq.spreadsheets.reader import Column, read_sheet
from daq.spreadsheets.writer import write_csv, write_sheet

FORMULAS = ["=1+1", "+31 20", "-2+3", "@SUM(A1)", "-5,=A1", "\t=1", "-A1"]


def through_csv(*rows):
    stream = io.StringIO()
    write_csv(stream, ["header"], rows)
    return list(csv.reader(io.StringIO(stream.getvalue(), newline="")))[1:]


@pytest.mark.parametrize("text", FORMULAS)
def test_text_stays_text_in_csv(text):
    assert through_csv([text, 1]) == [["'" + text, "1"]]
    assert through_csv([1, text]) == [["1", "'" + text]]


def test_negative_numbers_stay_numbers_in_csv():
    row = [-1.5, -1e-07, Decimal("-0.20"), "-5", "-5,2", "-5.0C", "p-xylene", None]
    expected = ["-1.5", "-1e-07", "-0.20", "-5", "-5,2", "-5.0C", "p-xylene", ""]
    assert through_csv(row) == [expected]
    assert through_csv(row, ["=1"])[0] == expected


@given(st.lists(st.text('=+-@\t\r\n", a(', max_size=4), min_size=2, max_size=3))
def test_no_cell_of_a_csv_file_starts_a_formula(row):
    (written,) = through_csv(row)
    assert len(written) == len(row)
    assert not any(cell.startswith(("=", "+", "-", "@", "\t")) for cell in written)


def test_a_workbook_keeps_each_cells_type(tmp_path):
    texts = [*FORMULAS, "{=A1}", "007", "https://example.org"]
    write_sheet(tmp_path / "out.xlsx", ["=h"], [texts, [-1.5, Decimal("-0.2"), date(2026, 3, 16)]])
    header, first, second = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows()
    assert (header[0].value, header[0].data_type) == ("=h", "s")
    assert [(cell.value, cell.data_type) for cell in first] == [(text, "s") for text in texts]
    assert [cell.value for cell in second[:2]] == [-1.5, -0.2]
    assert second[2].value.date() == date(2026, 3, 16)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_written_text_is_read_back_unchanged(tmp_path, name):
    texts = ["=1+1", "-A1", "Öl, “roh”"]
    write_sheet(tmp_path / name, ["tank"], [[text] for text in texts])
    assert [r["tank"] for r in read_sheet(tmp_path / name, [Column("tank")]).records()] == texts


def test_only_non_ascii_csv_has_a_byte_order_mark(tmp_path):
    write_sheet(tmp_path / "a.csv", ["t"], [["C"]])
    write_sheet(tmp_path / "b.csv", ["t"], [["°C"]])
    assert (tmp_path / "a.csv").read_bytes() == b"t\nC\n"
    assert (tmp_path / "b.csv").read_bytes() == "t\n°C\n".encode("utf-8-sig")


def test_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "out.xlsx").write_text("old")
    with pytest.raises(Refused, match=r"Row 3 .* 32,767 characters"):
        write_sheet(tmp_path / "out.xlsx", ["note"], [["short"], ["x" * 40_000]])
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.xlsx", "old")]


@pytest.mark.parametrize(
    ("name", "expected_message"),
    [("out.ods", r"\.csv or \.xlsx"), ("absent/out.csv", "the folder exists")],
)
def test_a_file_that_cannot_be_written_is_refused(tmp_path, name, expected_message):
    with pytest.raises(Refused, match=expected_message):
        write_sheet(tmp_path / name, ["a"], [])
