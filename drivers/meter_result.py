"""Parse a density meter's result: one record, or the three lines of an Anton Paar DMA M."""

import re
from decimal import Decimal
from typing import NamedTuple

from drivers.decode import decode
from drivers.errors import Faulty, Garbled, InstrumentError, OutOfRange, Unsuitable, quote_bytes
from drivers.protocols.base import NUMBER, Protocol, Value
from drivers.units import convert_to_lab_unit

MAX_RESOLUTION_G_ML = Decimal("0.0001")
_LIQUID_RANGE_G_ML = Decimal("0.5"), Decimal(3)
_HEADINGS = {
    "Density": ("density",),
    "Density Temperature": ("density temperature", "cell temperature", "temperature"),
    "Density Condition": ("density condition", "condition"),
}
# The meter writes its ³ and ° in code page 850, and an adapter may recode them.
_DENSITY_UNITS = {r"g/cm\S{1,2}|g/m[lL]": "g/mL", r"kg/m\S{1,2}": "kg/m3"}
_TEMPERATURE_UNITS = {r"[^ -~]{0,2}C": "C", r"[^ -~]{0,2}F": "F", "K": "K"}


class MeterResult(NamedTuple):
    """The values in a density meter's result."""

    density_g_ml: Decimal  # in vacuo
    resolution_g_ml: Decimal
    temperature_c: Decimal
    specific_gravity: Decimal | None  # None unless the meter's method reports it


def parse_result(sent: bytes, received: bytes) -> MeterResult:
    """Parse the three lines of a result. An InstrumentError carries the bytes of the exchange."""
    try:
        return _parse_result_lines(received)
    except InstrumentError as error:
        error.sent, error.received = sent, received
        raise


def parse_record(protocol: Protocol, sent: bytes, received: bytes) -> MeterResult:
    """Parse the result of a meter that a profile describes. Errors are as in `parse_result`."""
    parsed = protocol.parse(protocol.frame_text(received))
    density = decode(protocol, parsed, sent, received)
    if not density.stable:
        raise Faulty(
            f"The meter does not mark its result as valid: {quote_bytes(received)}. Check the cell "
            "for bubbles, check the meter's display, and measure again.",
            sent=sent,
            received=received,
        )
    if not isinstance(parsed, Value) or parsed.cell_c is None:
        raise Unsuitable(
            f"The meter's result has no cell temperature in °C, °F or K: {quote_bytes(received)}. "
            "Set the meter to °C, and measure again.",
            sent=sent,
            received=received,
        )
    _require_liquid(density.value, sent, received)
    return MeterResult(density.value, density.resolution, parsed.cell_c, None)


def _require_liquid(density_g_ml: Decimal, sent: bytes = b"", received: bytes = b"") -> None:
    if not _LIQUID_RANGE_G_ML[0] <= density_g_ml <= _LIQUID_RANGE_G_ML[1]:
        raise OutOfRange(
            f"The meter measured {density_g_ml:f} g/mL, which is outside the range for liquids. "
            "The cell is empty or only partly filled. Fill the cell without bubbles, and measure "
            "again.",
            sent=sent,
            received=received,
        )


def _split_fields(line: bytes) -> list[str]:
    text = line.translate(None, b"\x11\x13").decode("latin-1").strip("\r\n")
    return [field.strip(" ") for field in re.sub(r"^data(?: ?head| ?unit)?:", "", text).split(";")]


def _parse_result_lines(received: bytes) -> MeterResult:
    lines = received.splitlines()
    rows = [_split_fields(line) for line in lines]
    if len(rows) != 3 or len({len(row) for row in rows}) != 1:
        raise _damaged_result_error(received)
    columns = {heading.lower(): (unit, text) for heading, unit, text in zip(*rows, strict=True)}
    density, temperature, (_, condition) = (
        _find_column(columns, name, lines[0]) for name in _HEADINGS
    )
    if condition != "valid":
        raise Faulty(
            f"The meter reports that its result is not valid (condition {condition!a}). Check the "
            "cell for bubbles, check the meter's display, and measure again."
        )
    density_g_ml, resolution = _parse_number(*density, _DENSITY_UNITS, lines[2])
    temperature_c, _ = _parse_number(*temperature, _TEMPERATURE_UNITS, lines[2])
    _require_liquid(density_g_ml)
    _, gravity = columns.get("specific gravity", ("", ""))
    specific_gravity = Decimal(gravity) if re.fullmatch(NUMBER, gravity) else None
    return MeterResult(density_g_ml, resolution, temperature_c, specific_gravity)


def _find_column(
    columns: dict[str, tuple[str, str]], name: str, headings: bytes
) -> tuple[str, str]:
    for heading in _HEADINGS[name]:
        if heading in columns:
            return columns[heading]
    raise Unsuitable(
        f"The meter's result has no column {name}. Its columns are {quote_bytes(headings, 200)}. "
        "Add the missing column to the output of the meter's method, and measure again."
    )


def _parse_number(
    unit: str, text: str, units: dict[str, str], line: bytes
) -> tuple[Decimal, Decimal]:
    if not re.fullmatch(f"-?{NUMBER}", text):
        raise _damaged_result_error(line)
    for pattern, known in units.items():
        if re.fullmatch(pattern, unit):
            return convert_to_lab_unit(Decimal(text), known)
    raise Unsuitable(
        f"The meter reports {text} in the unsupported unit {unit!a}. Set the meter to g/cm³ and "
        "°C, and measure again."
    )


def _damaged_result_error(received: bytes) -> Garbled:
    return Garbled(
        f"The meter's result is damaged: {quote_bytes(received, 200)}. The meter sends each result "
        "only once, so measure again."
    )
