"""Write CSV and xlsx files, so that text stays text and numbers stay numbers.

    write_sheet(path, header, rows)  # the suffix selects the format; the write is atomic
    write_csv(sys.stdout, header, rows)
    write_xlsx(io.BytesIO(), header, rows)

A row is a sequence of str, int, float, Decimal, date or None. A workbook also takes a Formula.
Rows are streamed.
"""

import codecs
import csv
import io
import os
import re
import shutil
import tempfile
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from daq.lab.errors import Refused, is_disk_full
from daq.spreadsheets.cells import FORMULA_STARTS, Formatted, WorkbookNumber

Rows = Iterable[Sequence[object]]

_BATCH_ROWS = 500
_XLSX_ROWS = 1_048_576
_XLSX_CELL_CHARACTERS = 32_767
# What follows the minus of a negative number or temperature; no formula can be made of it.
_NEGATIVE = r"[0-9]+(?:{mark}[0-9]+)?(?:[eE][-+]?[0-9]+| ?°?[CF])?"
_IS_NEGATIVE = re.compile("-" + _NEGATIVE.format(mark="[.,]")).fullmatch
# One search for each character, because a pattern that starts with a literal is ten times faster.
_MAY_START_A_FORMULA = [
    re.compile(pattern).search
    for pattern in (
        *(rf'{start}(?<![^,\n"].)' for start in ("=", r"\+", "@", "\t")),
        rf'-(?:(?<="-)|(?<![^,\n]-)(?!{_NEGATIVE.format(mark="[.]")}[,\n]))',
    )
]


class Formula(NamedTuple):
    """A workbook formula without its "=", and the result that is shown until it is recalculated."""

    text: str
    value: float | Decimal | None


def write_sheet(path: Path, header: Sequence[str], rows: Rows) -> None:
    """Write an xlsx file if the path ends in .xlsx, and otherwise a CSV file, atomically."""
    suffix = path.suffix.lower()
    if suffix in (".xls", ".xlsm", ".xlsb", ".ods", ".tsv"):
        raise Refused(
            "{suffix} files cannot be written. Use a file name that ends in .csv or .xlsx.",
            suffix=suffix,
        )
    with _closing_generator(rows), replacing(path) as file:
        if suffix == ".xlsx":
            write_xlsx(file, header, rows)
        else:
            _write_csv_file(file, header, rows)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Yield a temporary file that replaces `path` when the block succeeds."""
    try:
        with _atomic_file(path) as file:
            yield file
    except OSError as error:
        if is_disk_full(error):
            error.filename = str(path)  # instead of no name, or that of a temporary file
        raise


@contextmanager
def _atomic_file(path: Path) -> Iterator[IO[bytes]]:
    if path.exists() and not path.is_file() and not path.is_dir():
        with path.open("wb") as file:  # a device or a pipe, which must not be replaced
            yield file
        return
    target = path.resolve()
    temporary = target.with_name(f".pycnolab-{os.getpid()}-{os.urandom(4).hex()}.part")
    try:
        file = temporary.open("xb")
    except OSError as error:
        if is_disk_full(error):
            raise
        raise Refused(
            "{path} cannot be written ({strerror}). Check that the folder exists and is writable.",
            path=path,
            strerror=error.strerror,
        ) from None
    try:
        with file:
            yield file
        try:
            temporary.replace(target)
        except (PermissionError, IsADirectoryError):
            raise Refused(
                "{path} cannot be replaced. Close the file if it is open, or choose another name.",
                path=path,
            ) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_csv(stream: IO[str], header: Sequence[str], rows: Rows) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula is prefixed with an apostrophe."""
    with _closing_generator(rows):
        for text in _csv_batches(header, rows):
            stream.write(text)


def _closing_generator(rows: Rows) -> AbstractContextManager[object]:
    """Close a generator of rows after a fault, while the database that it reads is still open."""
    return closing(rows) if isinstance(rows, Generator) else nullcontext()


def _write_csv_file(file: IO[bytes], header: Sequence[str], rows: Rows) -> None:
    # Excel needs a byte-order mark to detect UTF-8. It breaks scripts, so ASCII files have none.
    only_ascii = True
    with tempfile.TemporaryFile() as body:
        for text in _csv_batches(header, rows):
            only_ascii = only_ascii and text.isascii()
            body.write(text.encode())
        file.write(b"" if only_ascii else codecs.BOM_UTF8)
        body.seek(0)
        shutil.copyfileobj(body, file)


def _csv_batches(header: Sequence[str], rows: Rows) -> Iterator[str]:
    """Yield CSV text in batches. Searching each cell for formulas would double the time."""
    remaining = chain([header], rows)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        text = _join_rows(batch)
        if "\r" in text or any(search(text) for search in _MAY_START_A_FORMULA):
            text = _as_csv([_escape_formula(cell) for cell in row] for row in batch)
        yield text


def _join_rows(rows: list[Any]) -> str:
    """Return rows as CSV. Text that needs no quotes is joined much faster than by `csv`."""
    try:
        lines = list(map(",".join, rows))
    except TypeError:
        return _as_csv(rows)
    text = "\n".join(lines) + "\n"
    if '"' in text or text.count("\n") != len(rows) or min(map(len, rows)) < 2:
        return _as_csv(rows)
    if text.count(",") + len(rows) == sum(map(len, rows)):
        return text
    return "".join(
        line + "\n" if line.count(",") < len(row) else _as_csv([row])
        for line, row in zip(lines, rows, strict=True)
    )


def _as_csv(rows: Rows) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _escape_formula(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = re.sub("\r\n?", "\n", cell)  # the csv module would leave a lone CR unquoted
    return f"'{text}" if cell.startswith(FORMULA_STARTS) and not _IS_NEGATIVE(cell) else text


def write_xlsx(file: IO[bytes], header: Sequence[str], rows: Rows) -> None:
    """Write a workbook. Raise OSError if a disk is full, and leave no temporary file."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    # After a fault XlsxWriter leaves its zip file open, to be written again during garbage
    # collection. So the zip file is in memory; the rows, which are far larger, are on disk.
    archive = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(archive, {"constant_memory": True, "tmpdir": folder})
        sheet = book.add_worksheet()
        try:
            _write_rows(book, sheet, header, rows)
            book.close()
        except FileCreateError as error:
            cause: OSError = error.args[0]
            traceback.clear_frames(cause.__traceback__)  # closes the zip file before `archive`
            raise cause from None
        finally:
            for temporary in (sheet.fh, sheet.row_data_fh):
                with suppress(OSError):
                    temporary.close()
    file.write(archive.getvalue())


def _write_rows(book: Any, sheet: Any, header: Sequence[str], rows: Rows) -> None:
    bold = book.add_format({"bold": True, "bottom": 1})
    formats = cache(lambda number_format: book.add_format({"num_format": number_format}))
    sheet.freeze_panes(1, 0)
    for column, label in enumerate(header):
        sheet.set_column(column, column, min(max(len(label) + 2, 12), 40))
        sheet.write_string(0, column, label, bold)
    for row, cells in enumerate(rows, 1):
        if row >= _XLSX_ROWS:
            raise Refused(
                "The data exceeds the worksheet limit of {xlsx_rows:,} rows. Write a .csv file "
                "instead.",
                xlsx_rows=_XLSX_ROWS,
            )
        for column, cell in enumerate(cells):
            _write_cell(sheet, row, column, cell, formats)


def _write_cell(
    sheet: Any, row: int, column: int, cell: object, formats: Callable[[str], Any]
) -> None:
    match cell:
        case None | "":
            pass
        case bool():
            sheet.write_boolean(row, column, cell)
        case Formula():
            sheet.write_formula(row, column, f"={cell.text}", None, float(cell.value or 0))
        case Formatted():
            sheet.write(row, column, cell.cell_format.value, formats(cell.cell_format.layout))
        case WorkbookNumber() if " " in cell:
            number, unit = cell.replace('"', "").split(" ", 1)
            sheet.write_number(row, column, float(number), formats(f'General" {unit}"'))
        case int() | float() | Decimal() | WorkbookNumber():
            sheet.write_number(row, column, float(cell))
        case date() if not isinstance(cell, datetime):
            sheet.write_datetime(row, column, cell, formats("yyyy-mm-dd"))
        case _ if len(str(cell)) > _XLSX_CELL_CHARACTERS:
            raise Refused(
                "Row {row} has a cell of over {limit:,} characters, which a worksheet cannot "
                "hold. Write a .csv file instead.",
                row=row + 1,
                limit=_XLSX_CELL_CHARACTERS,
            )
        case _:
            sheet.write_string(row, column, str(cell))
