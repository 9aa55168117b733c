"""Workbooks for tests: written by openpyxl, or saved again by LibreOffice."""

import io
import shutil
import subprocess
from dataclasses import dataclass

import openpyxl
from openpyxl.styles import Font


@dataclass
class Shown:
    value: object
    layout: str = "General"
    struck: bool = False


def workbook(*rows, merged=(), hidden=(), **more_worksheets):
    """Return the bytes of an xlsx file. `hidden` contains row numbers and column letters."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, lines in {"Tanks": rows, **more_worksheets}.items():
        sheet = book.create_sheet(title)
        for row, cells in enumerate(lines, 1):
            for column, content in enumerate(cells, 1):
                cell = sheet.cell(
                    row, column, content.value if isinstance(content, Shown) else content
                )
                if isinstance(content, Shown):
                    cell.number_format, cell.font = content.layout, Font(strike=content.struck)
    book.remove(book.active)
    for cells in merged:
        book["Tanks"].merge_cells(cells)
    for line in hidden:
        sheet = book["Tanks"]
        (sheet.row_dimensions if isinstance(line, int) else sheet.column_dimensions)[
            line
        ].hidden = True
    book.save(file)
    return file.getvalue()


def saved_by_libreoffice(paths, kind, folder):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", kind, "--outdir", folder, *paths]
    subprocess.run([shutil.which("soffice"), profile, *convert], check=True, capture_output=True)
