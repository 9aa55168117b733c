"""A density meter's result, from its three lines: the heads, the units and the data."""

import re
from decimal import Decimal
from typing import NamedTuple

from drivers.errors import Faulty, Garbled, InstrumentError, OutOfRange, Unsuitable, shown
from drivers.protocols.base import NUMBER
from drivers.units import converted

COARSEST_G_ML = Decimal("0.0001")
_LIQUIDS_G_ML = Decimal("0.5"), Decimal(3)
_HEADS = {
    "Density": ("density",),
    "Density Temperature": ("density temperature", "cell temperature", "temperature"),
    "Density Condition": ("density condition", "condition"),
}
# The meter writes its ³ and ° in code page 850, and an adapter may recode them.
_DENSITY_UNITS = {r"g/cm\S{1,2}|g/m[lL]": "g/mL", r"kg/m\S{1,2}": "kg/m3"}
_TEMPERATURE_UNITS = {r"[^ -~]{0,2}C": "C", r"[^ -~]{0,2}F": "F", "K": "K"}


class Result(NamedTuple):
    density_g_ml: Decimal  # in vacuo
    resolution_g_ml: Decimal
    temperature_c: Decimal
    specific_gravity: Decimal | None  # if the meter's method gives it


def parse_result(sent: bytes, received: bytes) -> Result:
    try:
        return _parse(received)
    except InstrumentError as error:
        error.sent, error.received = sent, received
        raise


def fields_of(line: bytes) -> list[str]:
    text = line.translate(None, b"\x11\x13").decode("latin-1").strip("\r\n")
    return [each.strip(" ") for each in re.sub(r"^data(?: ?head| ?unit)?:", "", text).split(";")]


def _parse(received: bytes) -> Result:
    lines = received.splitlines()
    rows = [fields_of(line) for line in lines]
    if len(rows) != 3 or len({len(row) for row in rows}) != 1:
        raise _damaged(received)
    columns = {head.lower(): (unit, datum) for head, unit, datum in zip(*rows, strict=True)}
    density, temperature, (_, condition) = (_column(columns, name, lines[0]) for name in _HEADS)
    if condition != "valid":
        raise Faulty(
            f"The meter calls its result {condition!a}, and not valid. Look for bubbles in the "
            "cell, see its display, and measure again."
        )
    density_g_ml, resolution = _number(*density, _DENSITY_UNITS, lines[2])
    temperature_c, _ = _number(*temperature, _TEMPERATURE_UNITS, lines[2])
    if not _LIQUIDS_G_ML[0] <= density_g_ml <= _LIQUIDS_G_ML[1]:
        raise OutOfRange(
            f"The meter found {density_g_ml:f} g/mL, which is no liquid's density: its cell is "
            "empty, or only part full. Fill it, with no bubbles, and measure again."
        )
    _, gravity = columns.get("specific gravity", ("", ""))
    specific_gravity = Decimal(gravity) if re.fullmatch(NUMBER, gravity) else None
    return Result(density_g_ml, resolution, temperature_c, specific_gravity)


def _column(columns: dict[str, tuple[str, str]], name: str, heads: bytes) -> tuple[str, str]:
    for head in _HEADS[name]:
        if head in columns:
            return columns[head]
    raise Unsuitable(
        f"The meter's result has no column {name}: it has {shown(heads, 200)}. "
        "Add that to the output of the meter's method, and measure again."
    )


def _number(unit: str, datum: str, units: dict[str, str], line: bytes) -> tuple[Decimal, Decimal]:
    if not re.fullmatch(f"-?{NUMBER}", datum):
        raise _damaged(line)
    for pattern, known in units.items():
        if re.fullmatch(pattern, unit):
            return converted(Decimal(datum), known)
    raise Unsuitable(
        f"The meter gives {datum} in {unit!a}. Set it to g/cm³ and °C, and measure again."
    )


def _damaged(received: bytes) -> Garbled:
    return Garbled(
        f"The meter's result is damaged: {shown(received, 200)}. It gives each result only once, "
        "so measure again."
    )
