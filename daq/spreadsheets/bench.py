"""The bench spreadsheet, which has one row for each filling of a pycnometer."""

from collections.abc import Callable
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
_TO_CELSIUS: dict[str, Callable[[Decimal], Decimal]] = {
    "C": lambda degrees: degrees,
    "F": lambda degrees: round((degrees - 32) / Decimal("1.8"), 4),
    "K": lambda degrees: degrees - Decimal("273.15"),
}
_CONVERSIONS = {"empty_g": _TO_GRAMS, "filled_g": _TO_GRAMS, "temperature_c": _TO_CELSIUS}
# Spreadsheets drop trailing zeros. They are restored, so that 28.58 is the weighing 28.5800.
_DECIMALS = {"empty_g": 4, "filled_g": 4, "left": 2, "right": 2, "temperature_c": 2}
_MAX_VALUE = 10_000
# The chance that five weighings to 0.1 mg all end in a zero is 1 in 100,000.
_MIN_WEIGHINGS_FOR_RESOLUTION_CHECK = 5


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


def _identifier_aliases(name: str) -> tuple[str, ...]:
    return tuple(f"{name} {word}" for word in ("id", "no", "nr", "number", "name"))


COLUMNS = (
    Column("date", Kind.DATE, ("day", "test date", "date of test", "date time", "timestamp")),
    Column(
        "pycnometer", aliases=(*_identifier_aliases("pycnometer"), "pyknometer", "pyc", "vessel")
    ),
    Column("sample", aliases=_identifier_aliases("sample"), may_be_empty=True),
    Column("product", aliases=("product name", "liquid", "substance")),
    _mass_column("empty", "tare"),
    _mass_column("filled", "full", "gross"),
    _arm_column("left"),
    _arm_column("right"),
    Column(
        "temperature_c",
        Kind.QUANTITY,
        ("temp", "t", "bath", "bath temperature", "bath temp"),
        units=(*_TO_CELSIUS,),
        assumed="in °C",
    ),
    Column("operator", aliases=("analyst", "technician"), required=False),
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
        converted = {name: _converted_value(sheet, record, name) for name in _DECIMALS}
        values = {name: value for name, value in converted.items() if value is not None}
        if len(values) < len(converted):
            continue
        for mass_g in (values["empty_g"], values["filled_g"]):
            weighings_g.add(mass_g)
            most_decimals = max(most_decimals, _count_decimals(mass_g))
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


def _converted_value(sheet: Sheet, record: Record, name: str) -> Decimal | None:
    conversions = _CONVERSIONS.get(name)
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
    if abs(value) >= _MAX_VALUE:
        sheet.add_problem(
            record, name, "The value is far too large. Check the unit and the decimal mark."
        )
        return None
    return value


def _count_decimals(value: Decimal) -> int:
    return -int(value.as_tuple().exponent)


def _pad_decimals(value: Decimal, decimals: int) -> Decimal:
    shortest = value.normalize() + 0  # adding zero drops the sign of -0
    return round(shortest, decimals) if _count_decimals(shortest) < decimals else shortest
