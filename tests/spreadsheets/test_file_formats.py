"""The bench spreadsheet gives the same rows in every format in which users save it."""

import csv
import io
from dataclasses import astuple, replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf import opendocument, table
from odf.text import P

from daq.commands import with_commands
from daq.spreadsheets.bench import COLUMNS, bench_rows
from daq.spreadsheets.reader import SheetError, SheetOptions, Upload, read_sheet

CLEAN = (Path(__file__).parents[1] / "data" / "bench-sheet.csv").read_text("utf-8")
HEADER, *ROWS = csv.reader(CLEAN.splitlines())
EXPECTED = [(*row[:4], "", *row[4:]) for row in ROWS]
TYPED = [[date.fromisoformat(row[0]), *row[1:4], *map(float, row[4:])] for row in ROWS]


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    sheet = read_sheet(Upload("bench", content), COLUMNS, SheetOptions(**options))
    rows = bench_rows(sheet)
    sheet.raise_problems()
    return rows


def values(content, **options):
    rows = (astuple(replace(row, record=None))[1:] for row in read(content, **options))
    return [tuple("" if cell is None else str(cell) for cell in row) for row in rows]


def text(rows, delimiter=",", **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, **dialect).writerows(rows)
    return buffer.getvalue()


def changed(change, columns=range(4, 9), header=HEADER):
    body = [[change(c) if n in columns else c for n, c in enumerate(row)] for row in ROWS]
    return [header, *body]


def dated(layout):
    return text(changed(lambda cell: date.fromisoformat(cell).strftime(layout), [0]))


def xlsx(**worksheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in worksheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Bench")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            layout = "DD/MM/YYYY" if isinstance(cell, date) else "General"
            sheet.write(r, c, cell, xlwt.easyxf(num_format_str=layout))
    return saved(book)


def ods(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Bench")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            if isinstance(value, date):
                cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
            elif isinstance(value, float):
                cell = table.TableCell(valuetype="float", value=value)
            else:
                cell = table.TableCell(valuetype="string")
            cell.addElement(P(text=str(value)))
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    return saved(book)


def merged_dates():
    book = xlsx(Bench=[HEADER, *TYPED])
    book["Bench"].merge_cells("A2:A13")
    book["Bench"].merge_cells("B2:B5")
    return saved(book)


LABELS = ["DATE", "Pycnometer No.", "Sample ID", " Product ", "Empty (g)", "Filled mass [g]"]
LABELS += ["Left arm", "RIGHT", "Temperature (°C)"]
COMMAS = changed(lambda cell: cell.replace(".", ","))
FORMS = {
    "clean": lambda: CLEAN,
    "utf-8 mark": lambda: CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": lambda: text([LABELS, *ROWS], "\t").encode("utf-16"),
    "utf-16 unmarked": lambda: CLEAN.encode("utf-16-be"),
    "windows code page": lambda: text([LABELS, *ROWS]).encode("cp1252"),
    "old mac line ends": lambda: CLEAN.replace("\n", "\r"),
    "doubled line ends": lambda: CLEAN.replace("\n", "\r\r\n"),
    "sep line": lambda: "sep=;\r\n" + text(COMMAS, ";"),
    "semicolons and decimal commas": lambda: text(COMMAS, ";"),
    "quoted decimal commas": lambda: text(COMMAS),
    "all quoted": lambda: text([HEADER, *ROWS], quoting=csv.QUOTE_ALL),
    "spaces": lambda: text(changed(lambda cell: f"\u00a0{cell} ", range(9))),
    "zeros dropped": lambda: text(changed(lambda cell: f"{float(cell):g}")),
    "spare delimiters": lambda: text([HEADER, *([*row, ""] for row in ROWS)]),
    "title": lambda: text([["Bench book; date, sample"], [], ["date", "March"], HEADER, *ROWS]),
    "empty rows": lambda: text([HEADER, [""] * 9, *ROWS[:5], [], [" "], *ROWS[5:], []]),
    "header repeated": lambda: text([HEADER, *ROWS[:5], HEADER, *ROWS[5:]]),
    "extra columns": lambda: text(["", *row, "", "note"] for row in [HEADER, *ROWS]),
    "columns reversed": lambda: text(row[::-1] for row in [HEADER, *ROWS]),
    "labels": lambda: text([LABELS, *ROWS]),
    "units row": lambda: text([HEADER, ["", "", "", "", "g", "g", "", "", "°C"], *ROWS]),
    "units in cells": lambda: text(changed(lambda cell: cell + " g", [4, 5])),
    "milligrams": lambda: text(
        changed(
            lambda cell: f"{Decimal(cell) * 1000:,.1f}",
            [4, 5],
            [*HEADER[:4], "Empty / mg", "filled_mg", *HEADER[6:]],
        )
    ),
    "fahrenheit": lambda: text(
        changed(lambda cell: Decimal(cell) * Decimal("1.8") + 32, [8], [*HEADER[:8], "Temp °F"])
    ),
    "day first": lambda: dated("%d/%m/%Y"),
    "month first": lambda: dated("%m/%d/%y 2:30 PM"),
    "dotted": lambda: dated("%d.%m.%Y 14:30"),
    "iso with time": lambda: dated("%Y-%m-%dT23:30:00+01:00"),
    "month names": lambda: dated("%d-Mar-%y"),
    "long month names": lambda: dated("%A, March %dth, %Y"),
    "german month names": lambda: dated("%d. März %Y"),
    "xlsx": lambda: saved(xlsx(Bench=[HEADER, *TYPED])),
    "xlsx of text": lambda: saved(xlsx(Bench=COMMAS)),
    "xlsx with times": lambda: saved(
        xlsx(Bench=[HEADER, *([datetime.fromisoformat(f"{r[0]} 15:20"), *r[1:]] for r in TYPED)])
    ),
    "xlsx with formula noise": lambda: saved(
        xlsx(Bench=[HEADER, *([*r[:4], r[4] + 4e-15, *r[5:]] for r in TYPED)])
    ),
    "xlsx behind a cover": lambda: saved(xlsx(Cover=[["Date"]], Empty=[], Bench=[LABELS, *TYPED])),
    "xlsx merged": merged_dates,
    "xls": lambda: xls([HEADER, *TYPED]),
    "ods": lambda: ods([HEADER, *TYPED]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_rows_as_the_clean_file(form):
    assert values(FORMS[form]()) == EXPECTED


@pytest.mark.parametrize("save", [text, lambda rows: saved(xlsx(Bench=rows)), xls, ods])
def test_rows_are_numbered_as_the_spreadsheet_numbers_them(save):
    rows = [[""], [""], ["", "Title"], ["", *HEADER], ["", *ROWS[0]], [""], ["", *ROWS[1]]]
    assert [row.record.row for row in read(save(rows))] == [5, 7]


def test_row_numbers_skip_a_sep_line_and_count_a_multiline_cell_once():
    rows = [[*HEADER, "note"], [*ROWS[0], "two\nlines"], ROWS[1]]
    assert [row.record.row for row in read("sep=,\n" + text(rows))] == [2, 3]


def test_two_matching_worksheets_require_a_selection():
    book = saved(xlsx(March=[HEADER, *TYPED], April=[HEADER, TYPED[0]]))
    with pytest.raises(SheetError, match=r"'March', 'April'") as error:
        read(book)
    assert "--worksheet" in with_commands(str(error.value))
    assert values(book, worksheet="april") == EXPECTED[:1]
    with pytest.raises(
        SheetError, match=r"no worksheet 'May'. Enter one of these names: 'March', 'April'"
    ):
        read(book, worksheet="May")


def test_guessed_encoding_is_reported_and_can_be_overridden():
    content = CLEAN.replace("TK-401", "Резервуар").encode("cp1251")
    assert "--encoding" in with_commands(read_sheet(Upload("bench", content), COLUMNS).notes[0])
    assert read(content, encoding="cp1251")[12].sample == "Резервуар"
    with pytest.raises(SheetError, match=r"encoding \(character set\) 'klingon' is unknown"):
        read(content, encoding="klingon")


def test_milligram_resolution_is_rejected_but_one_round_mass_is_accepted():
    with pytest.raises(SheetError, match=r"0\.1 mg"):
        read(text(changed(lambda cell: cell[:-1], [4, 5])))
    (row,) = read(saved(xlsx(Bench=[HEADER, [*TYPED[12][:4], 28.58, 37.24, 6, 5.96, 20]])))
    assert (str(row.empty_g), str(row.filled_g)) == ("28.5800", "37.2400")


@pytest.mark.parametrize(
    ("label", "expected_message"),
    [
        (
            "Empty (oz)",
            "'oz' is not a valid unit for this column. Use one of these units: g, mg, kg",
        ),
        ("Vacant", "no column 'empty_g'"),
        ("Filled (g)", "no column 'empty_g'"),
    ],
)
def test_unknown_unit_or_missing_column_is_rejected(label, expected_message):
    with pytest.raises(SheetError, match=expected_message):
        read(text([[*HEADER[:4], label, *HEADER[5:]], *ROWS]))


def test_all_problems_are_reported_with_row_column_and_value():
    rows = [LABELS, *(list(row) for row in ROWS)]
    rows[1][0], rows[1][4], rows[4][8], rows[7][6] = "31/02/2026", "nan", "", "2.8 cm"
    rows[9][5], rows[11][5] = "35.6 oz", "1e99"
    with pytest.raises(SheetError) as refusal:
        read(text(rows))
    assert [(p["row"], p["column"], p["value"]) for p in refusal.value.details()] == [
        (2, "DATE", "31/02/2026"),
        (2, "Empty (g)", "nan"),
        (5, "Temperature (°C)", ""),
        (8, "Left arm", "2.8 cm"),
        (10, "Filled mass [g]", "35.6 oz"),
        (12, "Filled mass [g]", "1e99"),
    ]
    assert "row 2, column 'Empty (g)', value 'nan': The value is not a number." in str(
        refusal.value
    )


def test_ods_cell_limit_counts_only_filled_repeated_cells():
    def repeating(**cell):
        book = opendocument.load(io.BytesIO(ods([HEADER, *TYPED])))
        row = table.TableRow(numberrowsrepeated=1_000_000)
        row.addElement(table.TableCell(numbercolumnsrepeated=90, **cell))
        book.spreadsheet.getElementsByType(table.Table)[0].addElement(row)
        return saved(book)

    assert values(repeating()) == EXPECTED
    with pytest.raises(SheetError, match="over 20,000,000 cells"):
        read(repeating(valuetype="float", value=1))
