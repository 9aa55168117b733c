"""A small file that would take much time or memory is rejected, and the limit is named."""

import io
import struct
import zipfile
from pathlib import Path

import pytest

from daq.spreadsheets import limits
from daq.spreadsheets.reader import Column, SheetError, Upload, read_sheet
from tests.spreadsheets.workbooks import Shown, workbook

SHEET, STYLES, TEXTS = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/sharedStrings.xml"
TOO_MANY = 20_001
ODS = """<o:document-content {namespaces}><o:automatic-styles></o:automatic-styles><o:body>
<t:table t:name="Tanks"><t:table-row><t:table-cell><x:p>tank</x:p></t:table-cell></t:table-row>
<t:table-row><t:table-cell><x:p>T-1</x:p></t:table-cell></t:table-row></t:table>
</o:body></o:document-content>"""


@pytest.fixture(autouse=True)
def _fewer_elements(monkeypatch):
    """Parsing up to the real limit would take a second for each case."""
    monkeypatch.setattr(limits, "XML_ELEMENTS", TOO_MANY - 1)


def tanks_in(content):
    return [
        record["tank"] for record in read_sheet(Upload("a", content), [Column("tank")]).records()
    ]


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, text in parts.items():
            book.writestr(name, text)
    return file.getvalue()


def xlsx_parts(rows=1):
    import xlsxwriter  # which, unlike openpyxl, stores shared texts

    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet().write_column(0, 0, ["tank", *(f"T-{n + 1}" for n in range(rows))])
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def ods_parts():
    names = {"o": "office", "t": "table", "x": "text", "s": "style"}
    namespaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in names.items()
    )
    return {
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": ODS.format(namespaces=namespaces),
    }


def with_extra(parts, name, before, extra):
    assert before in parts[name]
    return zipped(parts | {name: parts[name].replace(before, extra + before, 1)})


@pytest.mark.parametrize(
    ("part", "before", "element", "count", "limit"),
    [
        (STYLES, "</cellXfs>", "<xf/>", 2_000_000, "150,000 styles"),
        (STYLES, "</fonts>", "<font/>", 200_000, "150,000 styles"),
        (STYLES, "</fonts>", "<font/>", TOO_MANY, "20,000 XML elements"),
        ("xl/workbook.xml", "</sheets>", "<sheet/>", TOO_MANY, "20,000 XML elements"),
        ("[Content_Types].xml", "</Types>", "<Default/>", TOO_MANY, "20,000 XML elements"),
        (TEXTS, "</sst>", "<si/>", 5_001_000, "5,000,000 different texts"),
        (TEXTS, "</t>", "x", 31_000_000, "30 MB"),
        (SHEET, "</sheetData>", "<row/>", 2_001_000, "2,000,000 rows"),
        (SHEET, "</row>", "<c/>", TOO_MANY, "20,000 XML elements"),
        (SHEET, "</worksheet>", "<nested>", TOO_MANY, "20,000 XML elements"),
        (SHEET, "</sheetData>", f"{'<a/>' * 999}<row/>", 30, "20,000 XML elements"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_xlsx_file_over_a_limit_is_rejected(part, before, element, count, limit):
    with pytest.raises(SheetError, match=f"(over|limit is) {limit}"):
        tanks_in(with_extra(xlsx_parts(), part, before, element * count))


LONG_ROWS = (
    '<t:table-row t:number-rows-repeated="9000">'
    f"<t:table-cell><x:p>{'x' * 100_000}</x:p></t:table-cell></t:table-row>"
)


@pytest.mark.parametrize(
    ("before", "element", "count", "limit"),
    [
        ("</o:automatic-styles>", "<s:style/>", 200_000, "150,000 styles"),
        ("</t:table>", "<t:table-row/>", 2_001_000, "2,000,000 rows"),
        ("</t:table-row>", "<t:table-cell/>", TOO_MANY, "20,000 XML elements"),
        ("</t:table>", LONG_ROWS, 1, "500,000,000 characters"),
        ("</o:body>", "<t:table/>", 10_001, "10,000 worksheets"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_ods_file_over_a_limit_is_rejected(before, element, count, limit):
    with pytest.raises(SheetError, match=f"(over|limit is) {limit}"):
        tanks_in(with_extra(ods_parts(), "content.xml", before, element * count))


def test_xls_file_with_too_many_styles_is_rejected(monkeypatch):
    content = (Path(__file__).parents[1] / "data" / "awkward" / "error-cells.xls").read_bytes()
    assert content.count(struct.pack("<HH", 0xE0, 20)) > 15  # BIFF8's XF records
    monkeypatch.setattr(limits, "STYLES", 15)
    with pytest.raises(SheetError, match="over 15 styles"):
        tanks_in(content)


@pytest.mark.parametrize(
    ("columns", "rows", "limit"),
    [(400_000, 1, "16,384 columns"), (1000, 300_000, "250,000,000 cells")],
)
def test_csv_file_that_is_too_wide_is_rejected(columns, rows, limit):
    with pytest.raises(SheetError, match=f"(over|limit is) {limit}"):
        tanks_in(b"tank" + b",remark" * min(columns, 1000) + b"," * columns + b"\nT-1" * rows)


@pytest.mark.parametrize(
    ("text", "layout", "limit"),
    [("T", "@" * 1001, "1,000 characters"), ("T" * 1000, "@" * 200, "131,072 characters")],
    ids=["long format", "repeated text"],
)
def test_number_format_that_multiplies_text_is_rejected(text, layout, limit):
    with pytest.raises(SheetError, match=f"(over|limit is) {limit}"):
        tanks_in(workbook(["tank"], [Shown(text, layout)]))


def test_xml_entities_are_not_expanded():
    entity = '<!DOCTYPE a [<!ENTITY many "<xf/>">]>'
    with pytest.raises(SheetError, match="entities"):
        tanks_in(with_extra(xlsx_parts(), STYLES, "<styleSheet", entity))


def test_rows_and_texts_that_have_been_read_do_not_count_as_formatting(monkeypatch):
    monkeypatch.setattr(limits, "XML_ELEMENTS", 4000)
    monkeypatch.setattr(limits, "XML_BYTES", 40_000)
    assert len(tanks_in(zipped(xlsx_parts(rows=5000)))) == 5000
    row = "<t:table-row><t:table-cell><x:p>T-2</x:p></t:table-cell></t:table-row>"
    assert len(tanks_in(with_extra(ods_parts(), "content.xml", "</t:table>", row * 4999))) == 5000


def test_a_large_part_that_holds_no_values_is_ignored():
    cache = {"xl/pivotCache/pivotCacheRecords1.xml": f"<a>{'<r/>' * TOO_MANY}</a>"}
    assert tanks_in(zipped(xlsx_parts() | cache)) == ["T-1"]
