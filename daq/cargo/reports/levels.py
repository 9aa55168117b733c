"""Look up a gauging's dip, ullage and water dip in the tables of its registered tank."""

from dataclasses import dataclass, replace
from decimal import Decimal

from daq.cargo.parsing import format_temperature
from daq.cargo.reports.gaugings import Gauging, errors_about
from daq.cargo.reports.job import ReportTerms
from daq.lab.errors import Refused
from daq.methods.tanks.capacity import ZERO
from daq.methods.tanks.lengths import MM_PER_UNIT, Level, format_decimal
from daq.methods.vcf.readings import FloatingRoof, GaugedLevel
from daq.tanks import register
from daq.tanks.lengths import parse_length, parse_list, parse_trim
from daq.tanks.register import RegisteredTank
from db.records import Records
from db.schema import TankRow, TankTableRow

_HIGHEST_TANK_M = 40


@dataclass(frozen=True)
class Levels:
    """What a tank's tables gave for one gauging."""

    tank: TankRow
    entry: TankTableRow
    liquid: GaugedLevel | None  # None if the volume was entered
    water: GaugedLevel | None
    roof: FloatingRoof | None
    shell_fields: dict[str, str]  # the fields of a gauging that the register supplies
    observed_height_mm: Decimal | None  # the reference height as it was gauged

    def completed(self, gauging: Gauging) -> Gauging:
        """Return a gauging with the registered shell, wherever its own fields are empty."""
        fields = {
            name: getattr(gauging, name) or value for name, value in self.shell_fields.items()
        }
        return replace(gauging, **fields)  # type: ignore[arg-type]


def find_levels(records: Records, gauging: Gauging, terms: ReportTerms) -> Levels | None:
    """Look up a gauging's levels. Return None for an entered volume of an unregistered tank."""
    with errors_about("tank"):
        vessel = _owner(records, gauging, terms)
    if not (gauging.uses_level or register.tank_row(records, gauging.tank, vessel)):
        return None
    with errors_about("tank"):
        tank = register.find_tank(records, gauging.tank, vessel, terms.day)
    attitude, liquid, water = _trim_and_list(tank, gauging, terms), None, None
    if gauging.uses_level:
        with errors_about("ullage" if gauging.ullage else "dip"):
            liquid = _look_up(tank, _liquid_level(gauging), *attitude)
    with errors_about("water_dip"):
        # No water is no volume, even if the table has a volume below its datum plate.
        if water_mm := parse_length(gauging.used("water_dip") or "0", "The water dip"):
            if gauging.free_water:
                raise Refused("The tank has both a water dip and a free water volume. Remove one.")
            water = _look_up(tank, Level("innage", water_mm), *attitude)
    roof, shell = (_floating_roof(tank.entry), _shell_fields(tank)) if liquid else (None, {})
    with errors_about("observed_height"):
        height = gauging.used("observed_height")
        height_mm = parse_length(height, "The observed reference height") if height else None
    return Levels(tank.row, tank.entry, liquid, water, roof, shell, height_mm)


def _owner(records: Records, gauging: Gauging, terms: ReportTerms) -> str | None:
    """Return the vessel whose tank was gauged, or None. A shore tank report names a vessel too."""
    if gauging.uses_level and not gauging.tank:
        raise Refused("A dip or an ullage needs the name of a registered tank. Enter the tank.")
    vessel = terms.job.get("vessel")
    if terms.kind or not vessel:
        return vessel if terms.kind == "ullage" else None
    if not register.tank_row(records, gauging.tank, None):
        return vessel
    if register.tank_row(records, gauging.tank, vessel):
        raise Refused(
            "A shore tank and a tank of the vessel {vessel} both have this name. Select the type "
            "of report: shore for the shore tank, or ullage for the vessel's tank.",
            vessel=vessel,
        )
    return None


def _liquid_level(gauging: Gauging) -> Level:
    if gauging.dip and gauging.ullage:
        raise Refused("The tank has both a dip and an ullage. Keep only the level that was gauged.")
    if gauging.dip:
        return Level("innage", _parse_level(gauging.dip, "The dip"))
    return Level("ullage", _parse_level(gauging.ullage, "The ullage"))


def _parse_level(typed: str, what: str) -> Decimal:
    """Return a level in millimetres. Reject a number of metres that has the unit mm."""
    mm = parse_length(typed, what)
    if typed.strip().casefold().endswith("mm") and mm < _HIGHEST_TANK_M and mm * 10 % 1:
        raise Refused(
            "{what} is {typed}, but a level is not gauged to a hundredth of a millimetre. If the "
            "value is in metres, enter {intended} mm.",
            what=what,
            typed=typed,
            intended=format_decimal(mm * MM_PER_UNIT["m"]),
        )
    return mm


def _trim_and_list(
    tank: RegisteredTank, gauging: Gauging, terms: ReportTerms
) -> tuple[Decimal, Decimal]:
    defaults = terms.job if tank.row.vessel else {}
    trim, heel = (getattr(gauging, name) or defaults.get(name) for name in ("trim", "list"))
    if tank.table.trim_table and not trim:
        raise Refused(
            "The tank has a trim table, but the trim is missing. Enter a trim such as “0.5 m by "
            "the stern”, “0.5 m by the head” or “even keel”."
        ).about_field("trim")
    with errors_about("trim"):
        trim_m = parse_trim(trim) if trim else ZERO
    with errors_about("list"):
        return trim_m, parse_list(heel) if heel else ZERO


def _look_up(tank: RegisteredTank, level: Level, trim_m: Decimal, list_deg: Decimal) -> GaugedLevel:
    return GaugedLevel(tank.look_up(level, trim_m, list_deg).used, level, trim_m, list_deg)


def _floating_roof(entry: TankTableRow) -> FloatingRoof | None:
    if entry.critical_zone_low_mm is None or entry.critical_zone_high_mm is None:
        return None
    return FloatingRoof(
        critical_zone_mm=(entry.critical_zone_low_mm, entry.critical_zone_high_mm),
        weight_kg=entry.roof_weight_kg,
        reference_density_g_ml=entry.roof_reference_density_g_ml,
        reference_api=entry.roof_reference_api,
        volume_per_api=entry.roof_volume_per_api,
    )


def _shell_fields(tank: RegisteredTank) -> dict[str, str]:
    if not (tank.entry.shell and tank.table_temperature):
        return {}
    return {
        "shell": tank.entry.shell,
        "table_temperature": format_temperature(tank.table_temperature),
        "insulated": "yes" * tank.entry.insulated,
    }
