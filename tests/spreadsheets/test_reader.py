"""The reader parses numbers, units and dates correctly, or rejects the file with the cause."""

import csv
import io
import random
import tracemalloc
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.commands import with_commands
from daq.spreadsheets import limits
from daq.spreadsheets.reader import Column, Kind, SheetError, SheetOptions, Upload, read_sheet

COLUMNS = [
    Column("tank"),
    Column("volume", Kind.QUANTITY, required=False),
    Column("density", Kind.NUMBER, required=False),
    Column("date", Kind.DATE, required=False),
]


def column(name, content, **options):
    content = content.encode() if isinstance(content, str) else content
    sheet = read_sheet(Upload("tanks", content), COLUMNS, SheetOptions(**options))
    values = [record[name] for record in sheet.records()]
    sheet.raise_problems()
    return values


def volumes(content, **options):
    return [number for number, _ in column("volume", content, **options)]


def workbook(*rows, **cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('tank,volume\nA,"35,129"\nB,"1,200.5"', ["35129", "1200.5"]),
        ('tank,volume\nA,"35,129"\nB,"1,200,000"', ["35129", "1200000"]),
        ('tank,volume\nA,"35,129 L"\nB,"12,5L"', ["35.129", "12.5"]),
        ("tank;volume\nA;35.129\nB;1.200,5", ["35129", "1200.5"]),
        ("tank;volume\nA;35,129\nB;0,129", ["35.129", "0.129"]),
        ('tank,volume,density\nA,"35,129",0.8646', ["35129"]),
        ("tank;volume;density\nA;35,129;0,8646", ["35.129"]),
        ("tank;volume;density\nA;35.129;0,8646", ["35129"]),
        ("tank,volume\nA,35.129", ["35.129"]),
        ("tank;volume\nA;35\u202f129\nB;35’129,5\nC;\u22125", ["35129", "35129.5", "-5"]),
        ("tank;volume\nA;12,34,567.5\nB;3.5E+04\nC;+.5", ["1234567.5", "3.5E+04", "0.5"]),
    ],
)
def test_decimal_mark_is_detected_from_the_file(content, expected):
    assert volumes(content) == expected


@pytest.mark.parametrize(
    "content",
    [
        'tank,volume\nA,"35,129"',
        'tank,volume\nA,"35,129 L"\nB,9280 L',
        "tank;volume\nA;35,129",
        "tank\tvolume\nA\t35,129",
        "tank;volume;density\nA;35,129;0.8646",
    ],
)
def test_ambiguous_decimal_mark_must_be_selected(content):
    with pytest.raises(SheetError, match=r"row 2, column 'volume'.*35129 or 35\.129") as error:
        volumes(content)
    assert "`--decimal-mark point` or `--decimal-mark comma`" in with_commands(str(error.value))
    assert volumes(content, decimal_mark="point")[0] == "35129"


def test_column_with_both_decimal_marks_is_rejected():
    with pytest.raises(SheetError, match=r"row 2.*35129 or 35\.129"):
        volumes("tank;volume\nA;35,129\nB;12,5\nC;12.5")
    with pytest.raises(SheetError, match=r"row 4.*uses a decimal comma"):
        volumes("tank;volume\nA;1,5\nB;12,5\nC;12.5")


def test_late_row_determines_the_decimal_mark():
    assert volumes("tank;volume\n" + "A;35,129\n" * 2500 + "B;1,200.5")[0] == "35129"


def test_late_ambiguous_cell_uses_the_mark_of_its_own_column():
    content = "tank,volume,density\n" + "A,35,0.86\n" * 2500 + 'B,"35,129",\nC,"12,5",'
    assert volumes(content)[-2:] == ["35.129", "12.5"]


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1_000", "1,2,3", "12 5", "1.2.3", "--5", "10³", "5-", "(5)", "٣", "1e"]
)
def test_invalid_number_is_rejected(cell):
    with pytest.raises(SheetError, match="row 2, column 'density'"):
        column("density", f"tank;density\nA;{cell}")


def test_numeric_workbook_cell_ignores_the_decimal_mark():
    content = workbook(["tank", "volume"], ["A", 35.129], ["B", "35.129"], ["C", "1.200,5"])
    assert volumes(content) == ["35.129", "35129", "1200.5"]
    assert volumes(workbook(["tank", "volume"], ["A", 35.129]), decimal_mark="comma") == ["35.129"]


@pytest.mark.parametrize("label", ["Volume [m³]", "volume_m3", "VOLUME (m3)", "Volume in m3"])
def test_header_unit_applies_and_a_conflicting_cell_is_rejected(label):
    content = f"tank,volume_base,{label}\nA,1,5\nB,1,7 cbm"
    assert column("volume", content) == [("5", "m3"), ("7", "m3")]
    with pytest.raises(SheetError, match=r"row 3.*states bbl, but cell C1 states m3"):
        column("volume", content.replace("cbm", "bbl"))


def test_duplicate_columns_are_rejected():
    with pytest.raises(SheetError, match="could both mean 'volume'"):
        volumes("tank,Volume (L),Volume (gal)\nA,1,2")


@pytest.mark.parametrize("rows", ["A,35,129,", "A,35,129,full", "A,35,129,\nB,5,"])
def test_row_shifted_by_an_unquoted_comma_is_rejected(rows):
    with pytest.raises(SheetError, match="row 2: The row has 4 cells, but the header has 3"):
        volumes(f"tank,volume,note\n{rows}")


def test_unclosed_quote_is_rejected():
    with pytest.raises(SheetError, match=r"row 3: A quotation mark"):
        volumes('tank,volume,note\nA,1,\nB,2,"6 inch\nC,3,\n')


@pytest.mark.parametrize(("cell", "shown"), [("#N/A", "#N/A"), ("=1/3", "#NOT CALCULATED")])
def test_formula_error_is_not_read_as_an_empty_cell(cell, shown):
    with pytest.raises(SheetError, match=f"row 2, column 'density', value '{shown}'"):
        column("density", workbook(["tank", "density"], ["A", cell]))


def test_date_order_comes_from_the_column_the_header_or_the_option():
    content = "tank,date\nA,03/04/2026\nB,05/05/2026"
    with pytest.raises(SheetError, match=r"2026-04-03 or 2026-03-04") as error:
        column("date", content)
    assert "`--date-order day-first` or `--date-order month-first`" in with_commands(
        str(error.value)
    )
    assert column("date", content, date_order="month-first")[0] == date(2026, 3, 4)
    assert column("date", content + "\nC,13/04/2026")[0] == date(2026, 4, 3)
    assert column("date", content.replace("date", "Date (mm/dd/yyyy)"))[0] == date(2026, 3, 4)


def test_column_with_both_date_orders_is_rejected():
    with pytest.raises(SheetError, match="row 2"):
        column("date", "tank,date\nA,03/04/2026\nB,13/04/2026\nC,04/13/2026")


@pytest.mark.parametrize("cell", ["46097", "2026-13-01", "16 ju 2026", "16/03", "1/1/0026", "x"])
def test_invalid_date_is_rejected(cell):
    with pytest.raises(SheetError, match="not a date"):
        column("date", f"tank,date\nA,{cell}")


@pytest.mark.parametrize(
    ("content", "expected_message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 128)), "not"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged"),
        (b"a,b\n1,2\n", "No header row was found"),
        (b"tank\n" + b"x" * 140_000, "over 131,072 characters"),
        (b"x" * 1_100_000, "over a million characters"),
        (b"tank\n" * 2_000_002, "over 2,000,000 rows"),
        (workbook(["tank"], **{f"XFD{row}": 1 for row in range(1, 1300)}), "20,000,000 cells"),
    ],
    ids=range(9),
)
def test_invalid_or_oversized_file_is_rejected(content, expected_message):
    with pytest.raises(SheetError, match=expected_message):
        column("tank", content)


def test_sizes_are_checked_before_anything_is_read(tmp_path, monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 3_000_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2_000_000)
    with pytest.raises(SheetError, match="its data is over 2 MB"):
        column("tank", packed.getvalue())
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    (tmp_path / "large.csv").write_bytes(b"tank\n" * 300_000)
    with pytest.raises(SheetError, match="over 1 MB"):
        read_sheet(tmp_path / "large.csv", COLUMNS)


def test_missing_file_is_rejected(tmp_path):
    with pytest.raises(SheetError, match="cannot be read"):
        read_sheet(tmp_path / "absent.csv", COLUMNS)


def test_damaged_workbook_is_read_correctly_or_rejected():
    whole, rng = workbook(["tank", "volume"], ["A", 5]), random.Random(1)
    refused = 0
    for _ in range(150):
        content = bytearray(whole)
        content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
        try:
            assert volumes(bytes(content)) == ["5"]
        except SheetError:
            refused += 1
    assert refused > 0


def test_csv_rows_are_read_in_constant_memory(tmp_path):
    def peak(rows):
        (tmp_path / "tanks.csv").write_text("tank,note\n" + f"A,{'x' * 500}\n" * rows)
        tracemalloc.start()
        try:
            assert sum(1 for _ in read_sheet(tmp_path / "tanks.csv", COLUMNS).rows()) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(40_000) < 1.2 * peak(10_000)


tanks = st.lists(
    st.tuples(
        st.from_regex(r'[A-Zé][a-z0-9,;"ü]{0,6}', fullmatch=True),
        st.integers(0, 4).flatmap(lambda n: st.decimals(-(10**7), 10**7, places=n)),
        st.dates(date(1990, 1, 1), date(2040, 1, 1)),
    ),
    min_size=1,
    max_size=5,
)


@settings(max_examples=200)
@given(
    tanks=tanks,
    delimiter=st.sampled_from(",;\t"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0")]),
    layout=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y 08:15", "%d.%m.%y", "%b %d, %Y"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    order=st.permutations(range(4)),
    titles=st.integers(0, 2),
)
def test_random_csv_dialects_are_read_correctly_or_reported_as_ambiguous(
    tanks, delimiter, marks, layout, encoding, line_end, order, titles
):
    mark, gap = marks
    rows = [["Tank", "Density", "Date", "Remarks"]] + [
        [name, f"{value:,f}".translate({46: mark, 44: gap}), day.strftime(layout), "seen"]
        for name, value, day in tanks
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([["Ullage report"]] * titles + [[row[n] for n in order] for row in rows])
    upload = Upload("tanks", text.getvalue().encode(encoding))
    explicit_options = SheetOptions(
        encoding=encoding,
        decimal_mark="point" if mark == "." else "comma",
        date_order="month-first" if layout.startswith("%m") else "day-first",
    )
    expected = dict(enumerate(tanks, titles + 2))

    def read(options):
        sheet = read_sheet(upload, COLUMNS, options)
        values = {r.row: (r["tank"], Decimal(r["density"]), r["date"]) for r in sheet.records()}
        return values, sheet.problems

    assert read(explicit_options) == (expected, [])
    values, questions = read(None)
    asked = {question.row for question in questions if "`--" in with_commands(question.reason)}
    if (delimiter, gap) != (",", "."):  # in that dialect, a lone 1.000 is read as plain CSV
        assert values == {row: tank for row, tank in expected.items() if row not in asked}
