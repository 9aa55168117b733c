"""Calculate a step's value from its raw frames, by the rules that every released format shares.

These rules never change. The drivers have their own rules for accepting new readings.
"""

import statistics
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from daq.methods.rounding import round_to
from drivers.replay import decode_stored_frame, parse_stored_result

STEP_UNITS = {
    "weigh-empty": "g",
    "weigh-filled": "g",
    "weigh-sample": "g",
    "weigh-topped-up": "g",
    "read-bath": "C",
    "read-hydrometer": "C",
    "read-meter": "g/mL",
}


class Mismatch(Exception):
    """A value in the evidence does not follow from the data that it is calculated from."""


class ParsedFrame(NamedTuple):
    """What one reply of an instrument, or one manual entry, says."""

    value: Decimal
    unit: str
    resolution: Decimal = Decimal(0)
    stable: bool = True


def parse_frame(protocol: str, profile: str | None, sent: str, received: str) -> ParsedFrame:
    """Parse an instrument's reply. Each character of `sent` and `received` is one byte."""
    frame = decode_stored_frame(
        protocol, profile, sent.encode("latin-1"), received.encode("latin-1")
    )
    return ParsedFrame(frame.value, frame.unit, frame.resolution, frame.stable)


def parse_cell_temperature_c(sent: str, received: str, profile: str | None = None) -> Decimal:
    """Return the cell temperature in a density meter's reply."""
    return parse_stored_result(
        sent.encode("latin-1"), received.encode("latin-1"), profile
    ).temperature_c


def step_value(unit: str, frames: Sequence[ParsedFrame], *, is_manual: bool) -> Decimal:
    """Calculate a step's value from the readings that the step uses, or raise Mismatch.

    A weighing is the median of three stable readings that agree within 0.2 mg. A bath temperature
    is the mean of readings that are within 0.1 °C of that mean.
    """
    values = [frame.value for frame in frames]
    if not frames or any(frame.unit != unit for frame in frames):
        raise Mismatch(f"a step has no readings in {unit}")
    coarsest = max(frame.resolution for frame in frames)
    if is_manual or unit == "g/mL":
        value, is_valid = values[0], len(values) == 1
    elif unit == "g":
        value = statistics.median(values)
        is_valid = len(values) == 3 and all(frame.stable for frame in frames)
        is_valid &= coarsest <= Decimal("0.0001") and max(values) - min(values) <= Decimal("0.0002")
    else:
        mean = sum(values, Decimal(0)) / len(values)
        value = round_to(mean, "0.000001")
        is_valid = max(coarsest, *(abs(reading - mean) for reading in values)) <= Decimal("0.1")
    if not is_valid:
        raise Mismatch(f"the readings {', '.join(map(str, values))} {unit} give no valid value")
    return value
