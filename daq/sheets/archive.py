"""A look inside a zipped workbook (xlsx, ods), for what the workbook library cannot be left with.

It would fill memory for one stray cell in a far corner, and it shows #N/A as an empty cell.
"""

import io
import re
import zipfile
from typing import BinaryIO

from daq.sheets import limits
from daq.sheets.problems import SheetError

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^>]*)>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,12})""")
_ERRORS_AS_TEXT = (
    (b'"e"', re.compile(rb'(<(?:\w+:)?c [^>]*?\bt=)"e"'), rb'\1"str"'),
    # A formula that the program which wrote it never worked out.
    (
        b"<f",
        re.compile(
            rb'<c (r="\w+")(?![^>]*t="str")[^>]*>(<f[^>]*>[^<]*</f>|<f[^>]*/>)'
            rb"(?:<v ?/>|<v></v>)?</c>"
        ),
        rb'<c \1 t="str">\2<v>#NOT CALCULATED</v></c>',
    ),
    (b'"error"', re.compile(rb'office:string-value=""(?=[^>]*:value-type="error")'), b""),
)


def made_safe(name: str, file: BinaryIO) -> BinaryIO:
    """The workbook, within the limits, and with its error cells as text."""
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
            most = limits.UNPACKED_BYTES // limits.MEGABYTE
            raise SheetError(name, f"it unpacks to over {most} MB. Save the sheet as CSV.")
        mended = {}
        for part in parts:
            if re.search(r"(?:^content|sheets[/\\][^/\\]+)\.xml$", part.filename):
                xml = original = archive.read(part)
                extent = _ods_extent if part.filename == "content.xml" else _xlsx_extent
                _check_extent(name, *extent(xml))
                for sign, pattern, replacement in _ERRORS_AS_TEXT:
                    xml = pattern.sub(replacement, xml) if sign in xml else xml
                if xml != original:
                    mended[part] = xml
        if mended:
            file = io.BytesIO()
            with zipfile.ZipFile(file, "w") as copy:
                for part in parts:
                    copy.writestr(part.filename, mended.get(part) or archive.read(part))
    return file


def _check_extent(name: str, width: int, height: int) -> None:
    if width * height > limits.WORKSHEET_CELLS:
        raise SheetError(
            name,
            f"a worksheet reaches to row {height:,} and column {width:,}, which makes over "
            f"{limits.WORKSHEET_CELLS:,} cells. Delete any stray cells, or save the sheet as CSV.",
        )


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    letters, height = {b""}, 0
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        height = max(height, int(cell[2][:12]))
    last = max(letters, key=lambda column: (len(column), column))[:8].upper()
    return sum((c - ord("A") + 1) * 26**power for power, c in enumerate(last[::-1])), height


def _ods_extent(xml: bytes) -> tuple[int, int]:
    width = height = row = column = 0
    for kind, attributes in (tag.groups() for tag in _ODS_TAG.finditer(xml)):
        repeated = _ODS_REPEAT.search(attributes)
        times = int(repeated[1]) if repeated else 1
        if kind == b"table":
            row = 0
        elif kind == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value" in attributes:
                width, height = max(width, column), max(height, row)
    return width, height
