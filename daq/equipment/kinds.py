"""The kinds of equipment that a lab registers."""

from decimal import Decimal
from typing import NamedTuple

from daq.lab.errors import Refused


class Kind(NamedTuple):
    unit: str
    # A correction beyond this was typed in the wrong unit: mg for g, or kg/m³ for g/mL.
    largest_correction: Decimal | None = None  # none if it is calibrated here, and not outside
    # A correction that is wrong by more than this moves a density by about half of r, or more.
    telling_error: Decimal | None = None
    reads: tuple[Decimal, Decimal] | None = None
    command: str = "equipment"  # whose `add` registers one
    notice_days: int = 30  # how long beforehand it is said to be due


KINDS = {
    "pycnometer": Kind("mL", command="pycnometer"),
    # The whole of ISO 649's series.
    "hydrometer": Kind(
        "g/mL", Decimal("0.01"), Decimal("0.0003"), (Decimal("0.6"), Decimal(2)), "hydrometer"
    ),
    "balance": Kind("g", Decimal("0.01"), Decimal("0.001")),
    "thermometer": Kind("°C", Decimal(5), Decimal("0.2")),
    "check-weight": Kind("g", Decimal("0.01")),
    "meter": Kind("g/mL", Decimal("0.01"), Decimal("0.0001"), notice_days=0),
}
INSTRUMENTS = ("balance", "thermometer", "meter")  # those that a step reads


def check_reading(kind: str, reading: Decimal) -> None:
    unit, reads = KINDS[kind].unit, KINDS[kind].reads
    if reads and not reads[0] <= reading <= reads[1]:
        raise Refused(
            f"No {kind} reads {reading} {unit}. Give the reading in {unit}, "
            f"from {reads[0]} to {reads[1]}."
        )
