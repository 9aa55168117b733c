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
                _check_extent(name, xml)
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


def _check_extent(name: str, xml: bytes) -> None:
    letters, height = {b""}, 0
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        height = max(height, int(cell[2][:12]))
    last = max(letters, key=lambda column: (len(column), column))[:8].upper()
    width = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(last[::-1]))
    if width * height > limits.WORKSHEET_CELLS:
        raise SheetError(
            name,
            f"a worksheet reaches to {last.decode()}{height}, which makes over "
            f"{limits.WORKSHEET_CELLS:,} cells. Delete any stray cells, or save the sheet as CSV.",
        )
