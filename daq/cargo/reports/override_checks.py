"""Compare an entered volume or temperature with the readings that the entered value overrides."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from daq.cargo.adjustments import parse_volume_in_unit
from daq.cargo.parsing import parse_temperature, split_number
from daq.cargo.reports.gaugings import DEPTH_TEMPERATURES, Gauging
from daq.cargo.reports.job import ReportTerms
from daq.cargo.reports.levels import Levels, find_levels
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.tanks import Tank
from daq.lab.errors import Refused
from daq.lab.findings import Finding, warning_finding
from daq.lab.settings import ReportSettings
from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import last_digit, round_to
from daq.methods.vcf.readings import GaugedLevel, mean_temperature
from daq.methods.vcf.tank import in_unit
from daq.methods.vcf.units import Volume
from db.records import Records

# A look-up by hand may round the level or the trim correction by a few millimetres.
_VOLUME_TOLERANCE_SHARE = Decimal("0.0005")
_MEAN_TOLERANCE_DEGREES = Decimal("0.1")
_ADVICE = (
    "The report uses the entered value. Check the entered value and the gauged readings, and "
    "correct the one that is wrong. To calculate the value from the readings instead, remove the "
    "entered value."
)


def check_entered_volumes(records: Records, quantity: CalculatedReport) -> Iterator[Finding]:
    """Warn if a registered tank's level or water dip gives another volume than the entered one."""
    for tank in quantity.tanks:
        row, total = tank.gauging, tank.result.inputs.volume
        if row.volume and (row.dip or row.ullage):
            levels = _look_up(records, replace(row, volume="", water_dip=""), quantity.terms)
            if levels and levels.liquid:
                yield from _compare_volume(tank, "volume", total, levels.liquid)
        if row.free_water and row.water_dip:
            levels = _look_up(records, replace(row, free_water=""), quantity.terms)
            if levels and levels.water:
                water = Volume(parse_volume_in_unit(total.unit, row.free_water), total.unit)
                yield from _compare_volume(tank, "free water volume", water, levels.water)


def _look_up(records: Records, gauging: Gauging, terms: ReportTerms) -> Levels | None:
    """Return None if the tables give no volume, which is the usual reason to enter a volume."""
    try:
        return find_levels(records, replace(gauging, observed_height=""), terms)
    except (Refused, OutsideMethod):
        return None


def _compare_volume(
    tank: Tank, what: str, entered: Volume, level: GaugedLevel
) -> Iterator[Finding]:
    from_table = in_unit(level.volume.amount, level.volume.unit, entered.unit)
    tolerance = last_digit(entered.amount) / 2 + _VOLUME_TOLERANCE_SHARE * from_table
    if abs(entered.amount - from_table) > tolerance:
        fact = Message(
            "The entered {what} of tank {tank} is {entered}, but the capacity table gives "
            "{from_table} at the gauged level, {level}.",
            what=what,
            tank=tank.gauging.name,
            entered=entered,
            from_table=Volume(round_to(from_table, "0.001"), entered.unit),
            level=level.table.format(level.level.mm),
        )
        yield warning_finding("entered-value-differs", fact, _ADVICE)


def check_entered_temperatures(
    quantity: CalculatedReport, limits: ReportSettings
) -> Iterator[Finding]:
    """Warn if the mean of a tank's depth temperatures is not the entered temperature."""
    for tank in quantity.tanks:
        liquid, row = tank.result.inputs.liquid, tank.gauging
        texts = [text for name in DEPTH_TEMPERATURES if (text := getattr(row, name))]
        if not (liquid and row.temperature and texts):
            continue
        entered = liquid.temperature
        try:
            mean = mean_temperature(
                [
                    parse_temperature(split_number(one, "temperature"), entered.scale)
                    for one in texts
                ]
            )
        except (Refused, OutsideMethod):  # a value that is not used may have any form
            continue
        if len(texts) == len(DEPTH_TEMPERATURES):
            tolerance = last_digit(entered.degrees) / 2 + _MEAN_TOLERANCE_DEGREES
            differs = abs(mean.degrees_in(entered.scale) - entered.degrees) > tolerance
        else:  # the entered mean may include further depths
            difference_c = abs(mean.degrees_in("C") - entered.degrees_in("C"))
            differs = difference_c > limits.depth_temperature_difference_c
        if differs:
            fact = Message(
                "The entered temperature of tank {tank} is {entered}, but the mean of the "
                "temperatures at different depths is {mean}.",
                tank=row.name,
                entered=entered,
                mean=mean,
            )
            yield warning_finding("entered-value-differs", fact, _ADVICE)
