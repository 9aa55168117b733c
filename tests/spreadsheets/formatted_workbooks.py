"""Tank workbooks whose meaning depends on their formatting.

`python -m tests.spreadsheets.formatted_workbooks` saves each with LibreOffice in three formats,
in tests/data.
"""

import tempfile
import zipfile
from datetime import date, time
from pathlib import Path

from tests.spreadsheets.workbooks import Shown, saved_by_libreoffice, workbook

SAVED = Path(__file__).parents[1] / "data" / "saved-by-libreoffice.zip"
KINDS = ("xlsx", "xls", "ods")
HEADER = ["Tank", "Product", "Temperature (°C)", "Base", "Volume (m³)", "Density (kg/m³)"]
BARE = ["Tank", "Product", "Temperature", "Base", "Volume", "Density"]
TANK = ["1P", "toluene", 12.8, "15C", 1250, 871.4]
OTHER = ["1S", "toluene", 13.5, "15C", 980.5, 871.4]
STRUCK = [Shown(cell, struck=True) for cell in OTHER]

BOOKS = {
    "formats": lambda: workbook(
        BARE,
        [
            *TANK[:2],
            Shown(55, '0.0" °F"'),
            Shown(15, r"0\°\C"),
            Shown(1250000, '#,##0,\\ "m³"'),
            Shown(871.4, '0" kg/m³"'),
        ],
    ),
    "format-against-header": lambda: workbook(
        HEADER, [*TANK[:4], Shown(6167, '#,##0" bbl"'), 871.4]
    ),
    "merged-heading": lambda: workbook(
        [None, None, "Temperature, °F", None, None, "m³", "In vacuo (kg/m³)"],
        ["Tank", "Product", "Air", "Temp", "Base", "Volume", "Density"],
        [*TANK[:2], 70, 55, *TANK[3:]],
        merged=["C1:D1"],
    ),
    "two-row-header": lambda: workbook(
        ["Ullage report"],
        ["Tank", "Product", "Temperature", None, "Volume (m³)", "Density (kg/m³)"],
        [None, None, "Observed", "Base", None, "in air", "in vacuo"],
        [*TANK[:5], 870.3, 871.4],
        merged=["A1:G1", "A2:A3", "B2:B3", "C2:D2", "E2:E3", "F2:G2"],
    ),
    "merged-product": lambda: workbook(
        HEADER, OTHER, [TANK[0], None, 12.8, None, 1250], merged=["B2:B3", "D2:D3", "F2:F3"]
    ),
    "merged-volume": lambda: workbook(HEADER, TANK, [*OTHER[:4], None, 871.4], merged=["E2:E3"]),
    "tall-rows": lambda: workbook(HEADER, TANK, merged=[f"{c}2:{c}3" for c in "ABCDEF"]),
    "hidden": lambda: workbook(HEADER, OTHER, TANK, hidden=[2]),
    "hidden-column": lambda: workbook(
        [*HEADER, "Volume (m³)"], [*TANK[:4], 9, 871.4, 1250], hidden="E"
    ),
    "struck": lambda: workbook(HEADER, STRUCK, TANK),
    "struck-cell": lambda: workbook(HEADER, [*OTHER[:4], STRUCK[4], 871.4], TANK),
    "errors": lambda: workbook(HEADER, [*OTHER[:5], "=NA()"], [*OTHER[:4], "=1/0", 871.4], TANK),
    "formulas": lambda: workbook(HEADER, [*TANK[:2], "=AVERAGE(12.7,12.9)", *TANK[3:]]),
    "passed-through": lambda: workbook(
        ["Date", "Time", *HEADER],
        [date(2026, 3, 17), time(8, 30), Shown(7, "000"), *TANK[1:]],
    ),
    "names": lambda: workbook(
        ["tank"],
        [Shown(41, "00000")],
        [Shown(26.1, "0.00")],
        [Shown(date(2026, 3, 4), "d-mmm")],
        [Shown(402, '"TK-"0')],
        [Shown(26041, "00-000")],
    ),
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(SAVED, "w", 8) as archive:
        for name, make in BOOKS.items():
            Path(scratch, f"{name}.xlsx").write_bytes(make())
        for kind in KINDS:
            saved_by_libreoffice(list(Path(scratch).glob("*.xlsx")), kind, Path(scratch, "saved"))
            for path in sorted(Path(scratch, "saved").glob(f"*.{kind}")):
                archive.write(path, path.name)
