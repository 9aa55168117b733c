"""The bench sheet: one row for each filling of a pycnometer."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from daq.spreadsheets.reader import Column, Kind, Record, Sheet

_TO_GRAMS: dict[str, Callable[[Decimal], Decimal]] = {
    "g": lambda mass: mass,
    "mg": lambda mass: mass.scaleb(-3),
    "kg": lambda mass: mass.scaleb(3),
}
_TO_CELSIUS: dict[str, Callable[[Decimal], Decimal]] = {
    "C": lambda t: t,
    "F": lambda t: round((t - 32) / Decimal("1.8"), 4),
    "K": lambda t: t - Decimal("273.15"),
}
_CONVERSIONS = {"empty_g": _TO_GRAMS, "filled_g": _TO_GRAMS, "temperature_c": _TO_CELSIUS}
# Spreadsheets drop trailing zeros. They are put back, so that 28.58 is the weighing 28.5800.
_DECIMALS = {"empty_g": 4, "filled_g": 4, "left": 2, "right": 2, "temperature_c": 2}
_LARGEST = 10_000
# So many weighings to 0.1 mg all end in a zero once in 100,000 sheets.
_WEIGHINGS_THAT_SHOW_THE_BALANCE = 5


def _mass(state: str, *aliases: str) -> Column:
    labels = (f"{state} mass", f"{state} weight", f"mass {state}", f"weight {state}", f"m {state}")
    return Column(
        f"{state}_g",
        Kind.QUANTITY,
        (*labels, *aliases),
        units=(*_TO_GRAMS,),
        assumed="in g",
        shared=state == "empty",
    )


def _arm(side: str) -> Column:
    aliases = (f"{side} arm", f"arm {side}", f"{side} reading", f"{side} arm reading")
    return Column(side, Kind.NUMBER, aliases, units=(), shared=False)


def _identifier(name: str) -> tuple[str, ...]:
    return tuple(f"{name} {word}" for word in ("id", "no", "nr", "number", "name"))


COLUMNS = (
    Column("date", Kind.DATE, ("day", "test date", "date of test", "date time", "timestamp")),
    Column("pycnometer", aliases=(*_identifier("pycnometer"), "pyknometer", "pyc", "vessel")),
    Column("sample", aliases=_identifier("sample"), may_be_empty=True),
    Column("product", aliases=("product name", "liquid", "substance")),
    _mass("empty", "tare"),
    _mass("filled", "full", "gross"),
    _arm("left"),
    _arm("right"),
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
    """The rows that can be read. What is wrong with the others is in `sheet.problems`."""
    rows, weighings_g = [], set()
    finest = 0
    for record in sheet.records():
        found = {name: _value(sheet, record, name) for name in _DECIMALS}
        values = {name: value for name, value in found.items() if value is not None}
        if len(values) < len(found):
            continue
        for mass_g in (values["empty_g"], values["filled_g"]):
            weighings_g.add(mass_g)
            finest = max(finest, _decimals(mass_g))
        fields = {name: record[name] for name in ("pycnometer", "sample", "product", "operator")}
        fields |= {name: _padded(value, _DECIMALS[name]) for name, value in values.items()}
        rows.append(BenchRow(record, record["date"], **fields))
    if finest < _DECIMALS["empty_g"] and len(weighings_g) >= _WEIGHINGS_THAT_SHOW_THE_BALANCE:
        sheet.complain(
            rows[0].record,
            "filled_g",
            "no weighing in this sheet is given to 0.1 mg, as ISO 5281 requires. "
            "If the spreadsheet hides decimals, show four and save it again.",
        )
    return rows


def _value(sheet: Sheet, record: Record, name: str) -> Decimal | None:
    conversions = _CONVERSIONS.get(name)
    number, unit = record[name] if conversions else (record[name], "")
    value = Decimal(number)
    if conversions and unit:
        if unit not in conversions:
            sheet.complain(record, name, f"the unit must be one of {', '.join(conversions)}.")
            return None
        value = conversions[unit](value) if value.adjusted() < 12 else value
    if abs(value) >= _LARGEST:
        sheet.complain(record, name, "this is far too large. Check its unit and its decimal mark.")
        return None
    return value


def _decimals(value: Decimal) -> int:
    return -int(value.as_tuple().exponent)


def _padded(value: Decimal, decimals: int) -> Decimal:
    shortest = value.normalize() + 0  # adding zero drops the sign of -0
    return round(shortest, decimals) if _decimals(shortest) < decimals else shortest
