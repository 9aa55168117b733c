"""Find the problems of the capacity tables that a quantity report uses."""

from collections.abc import Iterable, Iterator
from datetime import date

from daq.cargo.reports.quantity import CalculatedReport
from daq.lab.findings import Finding, warning_finding
from daq.messages import Message, Operation, suggest
from daq.methods.vcf.units import printed_unit
from daq.tanks import register
from daq.tanks.reading.points import unusual_rows
from db.records import Records
from db.schema import ReportRow, ReportTableRow, ReportWarningRow, TankRow, TankTableRow

# Everything in an entry that can change a volume.
_CALCULATION_COLUMNS = (
    *("fingerprint", "parts", "reference_height_mm", "ullage_offset_mm"),
    *("shell", "table_temperature", "table_temperature_scale", "insulated"),
    *("roof_weight_kg", "roof_reference_density_g_ml", "roof_reference_api", "roof_volume_per_api"),
    *("critical_zone_low_mm", "critical_zone_high_mm"),
)


def used_entries(quantity: CalculatedReport) -> list[TankTableRow]:
    """Return each capacity table that a report uses, once."""
    entries = {tank.levels.entry.id: tank.levels.entry for tank in quantity.tanks if tank.levels}
    return list(entries.values())


def check_tables(records: Records, quantity: CalculatedReport) -> Iterator[Finding]:
    """Warn of unusual rows, and of each table that had expired or has just been replaced."""
    yield from _check_used_rows(records, quantity)
    day = quantity.terms.day
    for entry in used_entries(quantity):
        yield from _check_replacement(records, entry, day)
        if entry.expires_on and entry.expires_on < day:
            fact = Message(
                "The capacity table of tank {tank} expired on {expires_on}, before the gauging.",
                tank=_title(records, entry),
                expires_on=entry.expires_on,
            )
            advice = Message(
                "Register the tank's current capacity table, and calculate the quantity again. If "
                "the tank was gauged before the table expired, enter the date of the gaugings.",
                suggest(Operation.LIST_TANKS),
            )
            yield warning_finding("table-expired", fact, advice)


def _check_used_rows(records: Records, quantity: CalculatedReport) -> Iterator[Finding]:
    facts: dict[str, None] = {}  # two gaugings may use the same row
    for levels in (tank.levels for tank in quantity.tanks if tank.levels):
        if not levels.entry.reading["warnings"]:
            continue
        tank = register.with_entry(records, levels.entry)
        for level in filter(None, (levels.liquid, levels.water)):
            for row in unusual_rows(tank.table, level.table.rows):
                fact = Message(
                    "The capacity table of tank {tank} gives {volume:f} {unit} at {level}. This "
                    "volume does not fit the rows nearby, and may be mistyped. The report uses "
                    "this volume.",
                    tank=tank.title,
                    volume=row.volume,
                    unit=printed_unit(tank.table.volume_unit),
                    level=tank.table.format(row.level_mm),
                )
                facts[fact] = None
    advice = (
        "Compare the volume with the original capacity table from its issuer. If the volume is "
        "mistyped, register the correct table, and calculate the quantity again."
    )
    yield from (warning_finding("unusual-table-row", text, advice) for text in facts)


def check_recorded_tables(
    records: Records, row: ReportRow, stored: Iterable[ReportWarningRow]
) -> Iterator[Finding]:
    """Warn of each table that was replaced after issue, unless a `stored` warning says so."""
    known = {warning.finding for warning in stored}
    for used in records.where(ReportTableRow.report_id, row.id):
        entry = records.without_corrections.get(TankTableRow, used.table_id)
        findings = _check_replacement(records, entry, used.gauged_on)
        yield from (finding for finding in findings if finding.fact not in known)


def _check_replacement(records: Records, entry: TankTableRow, day: date) -> Iterator[Finding]:
    current = register.entry_in_force(records, records.get(TankRow, entry.tank_id), day)
    if current and all(
        getattr(current, key) == getattr(entry, key) for key in _CALCULATION_COLUMNS
    ):
        return
    fact = Message(
        "The report uses the capacity table that is registered as entry {used} of tank {tank}. "
        "For gaugings on {day}, another table (entry {current}) now applies, and has different "
        "values."
        if current
        else "The report uses the capacity table that is registered as entry {used} of tank "
        "{tank}. That table is now marked as “entered in error”.",
        used=register.entry_number(records, entry),
        tank=_title(records, entry),
        day=day,
        current=current and register.entry_number(records, current),
    )
    yield warning_finding("table-replaced", fact, "Calculate the quantity again.")


def _title(records: Records, entry: TankTableRow) -> str:
    tank = records.get(TankRow, entry.tank_id)
    return register.tank_title(tank.name, tank.vessel)
