"""Recognise a file as a bench spreadsheet or as a density meter's results, and read the file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from daq.equipment import register
from daq.lab.errors import Refused
from daq.messages import Message, set_options
from daq.spreadsheets import bench, meter_results
from daq.spreadsheets.bench import BenchRow, bench_rows
from daq.spreadsheets.reader import Column, Sheet, SheetError, SheetOptions, Upload, read_sheet
from daq.spreadsheets.summary import ReadingSummary
from db.records import Records

_BENCH_COLUMNS = (*bench.COLUMNS, *bench.INSTRUMENT_COLUMNS)
ALL_COLUMNS = (*{c.name: c for c in (*_BENCH_COLUMNS, *meter_results.COLUMNS)}.values(),)
_BENCH_NAMES = {column.name for column in _BENCH_COLUMNS}
_METER_NAMES = {column.name for column in meter_results.COLUMNS}
_BENCH_SIGNS = {"pycnometer", "empty_g", "filled_g", "left", "right"}
_METER_SIGNS = {"meter", "density"}


def columns_of(reading: ReadingSummary | None) -> Sequence[Column]:
    """Return the columns of the kind of file that was read."""
    return meter_results.COLUMNS if _names_in(reading) - _BENCH_NAMES else _BENCH_COLUMNS


def _names_in(reading: ReadingSummary | None) -> set[str]:
    return {column["meaning"] for column in reading["columns"]} if reading else set()


def read_import(
    records: Records, upload: Upload, options: SheetOptions
) -> tuple[Sheet, list[BenchRow] | None]:
    """Return the table, with its rows if the file is a bench spreadsheet."""
    selected = {*options.columns, *options.units}
    if selected - _BENCH_NAMES and selected <= _METER_NAMES:
        return _read_meter_results(upload, options), None
    try:
        sheet, rows = _read_bench_sheet(records, upload, replace(options, given={}))
    except SheetError as error:
        bench_signs = len(_names_in(error.reading) & _BENCH_SIGNS)
        if not selected <= _METER_NAMES or _count_meter_signs(upload, options) <= bench_signs:
            raise
        return _read_meter_results(upload, options), None
    if options.given:
        raise Refused(
            "{file} is a bench spreadsheet, which contains pycnometer readings. You can enter a "
            "meter or a product only for the results of a density meter. Import this file without "
            "entering a meter or a product.",
            file=upload.name,
        )
    return sheet, rows


def _count_meter_signs(upload: Upload, options: SheetOptions) -> int:
    reading: ReadingSummary | None
    try:
        reading = read_sheet(upload, meter_results.COLUMNS, options).reading()
    except SheetError as error:
        reading = error.reading
    return len(_names_in(reading) & _METER_SIGNS)


def _read_meter_results(upload: Upload, options: SheetOptions) -> Sheet:
    try:
        return read_sheet(upload, meter_results.COLUMNS, options)
    except SheetError as error:
        missing = {"meter", "product"} - _names_in(error.reading) if error.reading else ()
        notes = [
            Message(
                "If all rows have the same {name}, the file needs no column for the {name}. "
                "Instead, enter the name of the {name} once, when you import the file.",
                set_options(**{name: None}),
                name=name,
            )
            for name in sorted(missing)
        ]
        if not notes:
            raise
        raise SheetError(upload.name, error.problems, notes, error.reading) from None


def _read_bench_sheet(
    records: Records, upload: Upload, options: SheetOptions
) -> tuple[Sheet, list[BenchRow]]:
    """Read a bench spreadsheet. Instrument columns are ignored if only they prevent the import.

    Such a column may hold any remark, because release 1.1.0 did not read it.
    """
    try:
        sheet = read_sheet(upload, _BENCH_COLUMNS, options)
    except SheetError as error:
        if without := _read_without_instruments(upload, options, str(error.problems[0])):
            return without
        raise
    rows = bench_rows(sheet)
    if sheet.problems and (kinds := sheet.positions.keys() & bench.INSTRUMENT_KINDS):
        read = (*(row.record for row in rows), *sheet.faulty.values())
        names = {record[kind] for record in read for kind in kinds}
        if names.isdisjoint(register.current_names(records)):
            return _read_without_instruments(upload, options, str(sheet.problems[0])) or (
                sheet,
                rows,
            )
    return sheet, rows


def _read_without_instruments(
    upload: Upload, options: SheetOptions, problem: str
) -> tuple[Sheet, list[BenchRow]] | None:
    with suppress(Refused):
        sheet = read_sheet(upload, bench.COLUMNS, options)
        rows = bench_rows(sheet)
        if not sheet.problems:
            note = Message(
                "The columns for the balance and the thermometer were not read, so no calibration "
                "corrections were applied. Cause: {problem}",
                problem=problem,
            )
            sheet.further_notes.append(note)
            return sheet, rows
    return None
