"""The exported results of a density meter, with one row for each measurement."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from daq.messages import Message, set_options
from daq.spreadsheets import bench
from daq.spreadsheets.cells import clean_text, column_letter
from daq.spreadsheets.reader import BadCell, Column, Kind, Record, Sheet
from daq.spreadsheets.summary import describe_rows
from daq.spreadsheets.units import UnitAnnotation

_POWERS_OF_TEN = {"g/mL": 0, "kg/L": 0, "kg/m3": -3}
_DECIMALS = 4
_SAME_TEMPERATURE_C = Decimal("0.05")
_VALID_CONDITIONS = ("valid", "ok")
_IS_PARAMETER_HEADER = re.compile(r"(?:measured )?(?:parameter|quantity) ?\d*", re.I).fullmatch
_IS_DENSITY = re.compile(r"(?:true )?density|dichte|densit[éeà]|densidade?", re.I).fullmatch
_TIME = re.compile(r"(?<![\d:+-])(\d\d?)((?::[0-5]\d){1,2})(?:[.,]\d+)? ?(?:([ap])\.?m)?", re.I)
_BENCH = {column.name: column for column in bench.COLUMNS}

TEMPLATE = (
    _BENCH["date"],
    Column("time", aliases=("time of day", "measurement time"), required=False),
    Column("meter", aliases=(*bench.identifier_aliases("meter"), "density meter", "instrument")),
    _BENCH["sample"],
    _BENCH["product"],
    Column(
        "density",
        Kind.DENSITY,
        ("dens", "true density", "value"),
        units=(*_POWERS_OF_TEN,),
        assumed="in g/mL",
        shared=False,
    ),
    Column(
        "temperature",
        Kind.QUANTITY,
        ("temp", "t", "cell temperature", "cell temp", "density temperature"),
        units=(*bench.TO_CELSIUS,),
        assumed="in °C",
    ),
    _BENCH["operator"],
)
COLUMNS = (*TEMPLATE, Column("condition", aliases=("density condition", "state"), required=False))


@dataclass(frozen=True, slots=True)
class MeterRow:
    """One measurement. `time` is "14:05", "14:05:09", or "" if the file has none."""

    record: Record
    day: date
    time: str
    meter: str
    sample: str
    product: str
    operator: str | None
    density_g_ml: Decimal
    temperature_c: Decimal


def meter_rows(sheet: Sheet) -> list[MeterRow]:
    """Return the valid measurements of samples. Problems and notes are added to `sheet`."""
    rows: list[MeterRow] = []
    skipped: dict[str, list[int]] = defaultdict(list)
    records = list(sheet.records())
    if records and not any(record["sample"] for record in records):
        reason = (
            "No row has a sample ID. Enter the sample IDs, or select the column that holds them."
        )
        sheet.add_problem(records[0], "sample", reason)
    for record in records:
        if note := _reason_to_skip(record):
            skipped[note].append(record.row)
        elif row := _read_row(sheet, record):
            rows.append(row)
    for note, numbers in skipped.items():
        sheet.further_notes.append(
            Message("Not imported: {rows}. {reason}", rows=describe_rows(numbers), reason=note)
        )
    return _with_full_resolution(sheet, rows)


def _reason_to_skip(record: Record) -> str | None:
    condition = record["condition"]
    if condition and condition.casefold() not in _VALID_CONDITIONS:
        return Message(
            "The meter marked the result as {condition!r}, and not as “valid”. If the column "
            "'condition' does not describe the result's validity, set the import to ignore that "
            "column.",
            set_options(column="condition="),
            condition=condition,
        )
    if record["sample"] is None:
        return "A result needs a sample ID."
    if bench.is_water(record["product"]) or bench.is_water(record["sample"]):
        return (
            "A water check cannot be imported. Record each water check in pycnolab on the day of "
            "the check."
        )
    return None


def _read_row(sheet: Sheet, record: Record) -> MeterRow | None:
    temperature_c = bench.converted_value(sheet, record, "temperature", bench.TO_CELSIUS)
    if temperature_c is None:
        return None
    with sheet.checking(record, "time"):
        time = _time_of_day(record["time"] or record.cells[sheet.positions["date"]])
        if record["time"] and not time:
            raise BadCell("The value is not a time of day. Enter a time such as 14:05:09.")
    with sheet.checking(record, "density"):
        _require_density_parameter(sheet, record)
        number, stated = record["density"]
        density_g_ml = _density_g_ml(number, stated, temperature_c)
    if record.row in sheet.faulty:
        return None
    names = {name: record[name] for name in ("meter", "sample", "product", "operator")}
    return MeterRow(
        record,
        record["date"],
        time,
        **names,
        density_g_ml=density_g_ml,
        temperature_c=temperature_c,
    )


def _time_of_day(cell: str) -> str:
    if not (match := _TIME.search(cell)):
        return ""
    hour = int(match[1]) % 12 + 12 * (match[3] in "pP") if match[3] else int(match[1])
    return f"{hour:02}{match[2]}"


def _require_density_parameter(sheet: Sheet, record: Record) -> None:
    """Check the cell that names the quantity. An Anton Paar DMA 35 writes it before the value."""
    position = sheet.positions["density"] - 1
    if position >= 0 and _IS_PARAMETER_HEADER(clean_text(sheet.header[position])):
        parameter = clean_text(record.cells[position])
        if not _IS_DENSITY(parameter):
            raise BadCell(
                "Column {letter} says that this value is {parameter!r}, and not the density. Only "
                "densities can be imported. Select the column of densities, or delete the row.",
                letter=column_letter(position),
                parameter=parameter,
            )


def _density_g_ml(number: str, stated: UnitAnnotation, temperature_c: Decimal) -> Decimal:
    if stated.unknown or stated.unit not in ("", *_POWERS_OF_TEN):
        raise BadCell(
            "The unit is not accepted. Use one of these units: {units}.",
            units=", ".join(_POWERS_OF_TEN),
        )
    if stated.medium == "air":
        raise BadCell("The value is a density in air. Export the density in vacuo from the meter.")
    if stated.at:
        stated_c = bench.TO_CELSIUS[stated.at[-1]](Decimal(stated.at[:-1]))
        if abs(stated_c - temperature_c) > _SAME_TEMPERATURE_C:
            raise BadCell(
                "The density is stated at {stated_c} °C, but the cell was at {temperature_c} °C. "
                "Export the density at the cell temperature, without a conversion.",
                stated_c=stated_c,
                temperature_c=temperature_c,
            )
    if Decimal(number).copy_abs() >= bench.MAX_VALUE:
        raise BadCell("The value is far too large. Check the unit and the decimal mark.")
    return Decimal(number).scaleb(_POWERS_OF_TEN.get(stated.unit, 0))


def _with_full_resolution(sheet: Sheet, rows: list[MeterRow]) -> list[MeterRow]:
    """Restore the trailing zeros that a spreadsheet drops. Report a meter with too few decimals."""
    precise = {row.meter for row in rows if bench.count_decimals(row.density_g_ml) >= _DECIMALS}
    for row in {row.meter: row for row in reversed(rows) if row.meter not in precise}.values():
        sheet.add_problem(
            row.record,
            "density",
            "The densities from this meter have too few decimals. The method requires densities "
            "that are recorded to 0.0001 g/mL. Check the unit. If the spreadsheet hides decimals, "
            "display them and save the file again.",
        )
    return [
        replace(row, density_g_ml=round(row.density_g_ml, _DECIMALS))
        if bench.count_decimals(row.density_g_ml) < _DECIMALS
        else row
        for row in rows
    ]
