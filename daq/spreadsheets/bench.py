"""The bench spreadsheet, which has one row for each filling of a pycnometer."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from daq.messages import Message
from daq.spreadsheets.reader import Column, Kind, Record, Sheet

_TO_GRAMS: dict[str, Callable[[Decimal], Decimal]] = {
    "g": lambda mass: mass,
    "mg": lambda mass: mass.scaleb(-3),
    "kg": lambda mass: mass.scaleb(3),
}
TO_CELSIUS: dict[str, Callable[[Decimal], Decimal]] = {
    "C": lambda degrees: degrees,
    "F": lambda degrees: round((degrees - 32) / Decimal("1.8"), 4),
    "K": lambda degrees: degrees - Decimal("273.15"),
}
_CONVERSIONS = {"empty_g": _TO_GRAMS, "filled_g": _TO_GRAMS, "temperature_c": TO_CELSIUS}
# Spreadsheets drop trailing zeros. They are restored, so that 28.58 is the weighing 28.5800.
_DECIMALS = {"empty_g": 4, "filled_g": 4, "left": 2, "right": 2, "temperature_c": 2}
MAX_VALUE = 10_000
# The chance that five weighings to 0.1 mg all end in a zero is 1 in 100,000.
_MIN_WEIGHINGS_FOR_RESOLUTION_CHECK = 5
_PURIFIED = (
    r"(?:(?:d\.?i\.?|(?:bi|double[ -]?|re)?distilled|dist\.?|de-?ioni[sz]ed|demin\w*\.?|dm|pure"
    r"|purified|ultra-?pure|reagent|milli-?q|degassed|air-free|boiled)[ ,-]*)*"
)
is_water = re.compile(rf"{_PURIFIED}(?:water|h[2₂]o)[ ,(]*{_PURIFIED}\)?", re.IGNORECASE).fullmatch


def _mass_column(state: str, *aliases: str) -> Column:
    labels = (f"{state} mass", f"{state} weight", f"mass {state}", f"weight {state}", f"m {state}")
    return Column(
        f"{state}_g",
        Kind.QUANTITY,
        (*labels, *aliases),
        units=(*_TO_GRAMS,),
        assumed="in g",
        shared=state == "empty",
    )


def _arm_column(side: str) -> Column:
    aliases = (f"{side} arm", f"arm {side}", f"{side} reading", f"{side} arm reading")
    return Column(side, Kind.NUMBER, aliases, units=(), shared=False)


def identifier_aliases(name: str) -> tuple[str, ...]:
    """Return the usual headers of a column of names, such as "Sample ID"."""
    return tuple(f"{name} {word}" for word in ("id", "no", "nr", "number", "name"))


COLUMNS = (
    Column("date", Kind.DATE, ("day", "test date", "date of test", "date time", "timestamp")),
    Column(
        "pycnometer", aliases=(*identifier_aliases("pycnometer"), "pyknometer", "pyc", "vessel")
    ),
    Column("sample", aliases=identifier_aliases("sample"), may_be_empty=True),
    Column("product", aliases=("product name", "liquid", "substance")),
    _mass_column("empty", "tare"),
    _mass_column("filled", "full", "gross"),
    _arm_column("left"),
    _arm_column("right"),
    Column(
        "temperature_c",
        Kind.QUANTITY,
        ("temp", "t", "bath", "bath temperature", "bath temp"),
        units=(*TO_CELSIUS,),
        assumed="in °C",
    ),
    Column("operator", aliases=("analyst", "technician"), required=False),
)
INSTRUMENT_KINDS = ("balance", "thermometer")
INSTRUMENT_COLUMNS = tuple(
    Column(kind, aliases=identifier_aliases(kind), required=False) for kind in INSTRUMENT_KINDS
)


@dataclass(frozen=True, slots=True)
class BenchRow:
    """One filling, in g and °C."""

    record: Record
    day: date
    pycnometer: str
    sample: str | None
    product: str
    operator: str | None
    empty_g: Decimal
    filled_g: Decimal
    left: Decimal
    right: Decimal
    temperature_c: Decimal


def bench_rows(sheet: Sheet) -> list[BenchRow]:
    """Return the readable rows. The problems of the other rows are added to `sheet.problems`."""
    rows, weighings_g = [], set()
    most_decimals = 0
    for record in sheet.records():
        converted = {
            name: converted_value(sheet, record, name, _CONVERSIONS.get(name)) for name in _DECIMALS
        }
        values = {name: value for name, value in converted.items() if value is not None}
        if len(values) < len(converted):
            continue
        for mass_g in (values["empty_g"], values["filled_g"]):
            weighings_g.add(mass_g)
            most_decimals = max(most_decimals, count_decimals(mass_g))
        fields = {name: record[name] for name in ("pycnometer", "sample", "product", "operator")}
        fields |= {name: _pad_decimals(value, _DECIMALS[name]) for name, value in values.items()}
        rows.append(BenchRow(record, record["date"], **fields))
    if (
        most_decimals < _DECIMALS["empty_g"]
        and len(weighings_g) >= _MIN_WEIGHINGS_FOR_RESOLUTION_CHECK
    ):
        sheet.add_problem(
            rows[0].record,
            "filled_g",
            "No mass in this spreadsheet is recorded to 0.1 mg, which ISO 5281 requires. If the "
            "spreadsheet hides decimals, display four decimal places and save the file again.",
        )
    return rows


def converted_value(
    sheet: Sheet,
    record: Record,
    name: str,
    conversions: Mapping[str, Callable[[Decimal], Decimal]] | None,
) -> Decimal | None:
    """Return a cell's number after the conversion of its unit, or add a problem and return None."""
    number, unit = record[name] if conversions else (record[name], "")
    value = Decimal(number)
    if conversions and unit:
        if unit not in conversions:
            sheet.add_problem(
                record,
                name,
                Message(
                    "The unit is not accepted. Use one of these units: {units}.",
                    units=", ".join(conversions),
                ),
            )
            return None
        value = conversions[unit](value) if value.adjusted() < 12 else value
    if abs(value) >= MAX_VALUE:
        sheet.add_problem(
            record, name, "The value is far too large. Check the unit and the decimal mark."
        )
        return None
    return value


def count_decimals(value: Decimal) -> int:
    """Return the number of decimal places with which a value is written."""
    return -int(value.as_tuple().exponent)


def _pad_decimals(value: Decimal, decimals: int) -> Decimal:
    shortest = value.normalize() + 0  # adding zero drops the sign of -0
    return round(shortest, decimals) if count_decimals(shortest) < decimals else shortest
