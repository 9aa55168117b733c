"""Compare a spreadsheet's gross observed volume (GOV) with the other values in its row."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from daq.cargo.adjustments import ADJUSTMENT_FIELDS, parse_volume_in_unit
from daq.cargo.parsing import with_default_unit
from daq.cargo.reports.gaugings import Gauging
from daq.lab.errors import Refused
from daq.messages import Message, set_options
from daq.methods.rounding import last_digit, round_to
from daq.methods.vcf import tank
from daq.methods.vcf.units import Volume, require_number

# A factor that is rounded to four decimals, or a shell temperature that differs by two degrees.
_RELATIVE_TOLERANCE = Decimal("0.00005")


def reconcile_gov(gauging: Gauging) -> tuple[Gauging, tuple[str, ...]]:
    """Return the gauging to calculate, and notes for the report. Reject a contradictory GOV."""
    if not gauging.gov:
        return gauging, ()
    if (total := gauging.observed_volume()) is None:
        if gauging.has_shell or any(gauging.water_and_roof("L")):
            raise Refused(
                "The row has only a gross observed volume (GOV), which may already include the "
                "corrections for free water, roof and shell. These corrections could be applied "
                "twice. Enter the total observed volume (TOV)."
            )
        return _with_gov_as_volume(gauging, gauging.gov), ()
    water, roof = gauging.water_and_roof(total.unit)
    factor = Decimal(gauging.shell_factor or 1)
    require_number(factor, "shell correction factor")
    if gauging.has_shell and total.amount:
        base = gauging.base_temperature()
        liquid = gauging.observed_temperature(base.scale)
        _require_agreement(gauging, total, gauging.gross_volume(total, liquid, base))
        if not gauging.shell_factor:
            return gauging, ()
    _require_agreement(
        gauging, total, tank.gross_observed_volume(total.amount, water, factor, roof)
    )
    if gauging.has_shell or factor == 1:
        return gauging, ()
    note = Message(
        "The volume is the gross observed volume (GOV) that the surveyor stated. The GOV includes "
        "a stated shell correction factor of {factor:f}. The total observed volume is {total}, "
        "with {water:f} {total.unit} of free water and a floating roof adjustment of {roof:f} "
        "{total.unit}.",
        factor=factor,
        total=total,
        water=water,
        roof=roof,
    )
    cleared: dict[str, Any] = dict.fromkeys(ADJUSTMENT_FIELDS, "")
    gov = with_default_unit(gauging.gov, total.unit)
    return _with_gov_as_volume(replace(gauging, **cleared), gov), (note,)


def _with_gov_as_volume(gauging: Gauging, gov: str | None) -> Gauging:
    """Remove the level, because a level gives the total observed volume and not the GOV."""
    return replace(gauging, volume=gov, dip="", ullage="")


def _require_agreement(gauging: Gauging, total: Volume, calculated: Decimal) -> None:
    stated = parse_volume_in_unit(total.unit, gauging.gov)
    number, _, unit = gauging.gov.partition(" ")
    gov_digit = parse_volume_in_unit(total.unit, f"{last_digit(Decimal(number)):f} {unit}")
    # Each volume was rounded by up to half of its last digit. A workbook drops trailing zeros.
    rounding = (gov_digit + last_digit(total.amount)) / 2
    if abs(stated - calculated) > rounding + _RELATIVE_TOLERANCE * total.amount:
        raise Refused(
            "The gross observed volume (GOV) is {stated}, but the total observed volume and its "
            "corrections give {calculated} {unit}. Correct the wrong value, or add the missing "
            "correction. To calculate from the GOV alone, select no spreadsheet column for the "
            "value “volume”.",
            set_options(column="volume="),
            stated=gauging.gov,
            calculated=round_to(calculated, "0.001"),
            unit=total.unit,
        )
