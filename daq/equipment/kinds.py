"""The kinds of equipment that a lab registers."""

from decimal import Decimal
from typing import NamedTuple

from daq.lab.errors import Refused
from daq.messages import Operation


class EquipmentKind(NamedTuple):
    """The unit and the plausibility limits of one kind of equipment."""

    unit: str
    # A larger correction was entered in the wrong unit: mg for g, or kg/m³ for g/mL.
    # None if the laboratory calibrates this kind itself.
    max_correction: Decimal | None = None
    # A larger error in a correction moves a density by about half of r, or more.
    significant_error: Decimal | None = None
    reading_range: tuple[Decimal, Decimal] | None = None
    add_operation: Operation = Operation.ADD_EQUIPMENT
    notice_days: int = 30  # how long before the due date the reminder starts


KINDS = {
    "pycnometer": EquipmentKind("mL", add_operation=Operation.ADD_PYCNOMETER),
    # The range covers all series of ISO 649.
    "hydrometer": EquipmentKind(
        "g/mL",
        Decimal("0.01"),
        Decimal("0.0003"),
        (Decimal("0.6"), Decimal(2)),
        Operation.ADD_HYDROMETER,
    ),
    "balance": EquipmentKind("g", Decimal("0.01"), Decimal("0.001")),
    "thermometer": EquipmentKind("°C", Decimal(5), Decimal("0.2")),
    "check-weight": EquipmentKind("g", Decimal("0.01")),
    "meter": EquipmentKind("g/mL", Decimal("0.01"), Decimal("0.0001"), notice_days=0),
}
INSTRUMENTS = ("balance", "thermometer", "meter")  # the kinds from which a step takes readings


def check_reading(kind: str, reading: Decimal) -> None:
    """Raise Refused if no equipment of this kind can show the reading."""
    limits = KINDS[kind].reading_range
    if limits and not limits[0] <= reading <= limits[1]:
        raise Refused(
            "A {kind} cannot read {reading} {unit}. Enter the reading in {unit}, "
            "from {minimum} to {maximum}.",
            kind=kind,
            reading=reading,
            unit=KINDS[kind].unit,
            minimum=limits[0],
            maximum=limits[1],
        )
