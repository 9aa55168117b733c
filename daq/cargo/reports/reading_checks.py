"""Find the mistakes in the readings at a tank: heights, levels, water, trim, roof and the VEF."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.tanks import Tank
from daq.lab.findings import Finding, warning_finding
from daq.lab.settings import ReportSettings
from daq.messages import Message
from daq.methods.tanks.lengths import format_trim
from daq.methods.vcf.readings import GaugedLevel
from daq.methods.vcf.tank import in_unit
from daq.methods.vcf.units import printed_unit
from daq.tanks.lengths import parse_trim

_RESIDUE_MM = 500  # a nearly empty tank is dipped, even where full tanks are gauged by ullage
_NEGLIGIBLE_TRIM_M = Decimal("0.1")
_ROOF_TOLERANCE_SHARE = Decimal("0.001")  # of the tank's total observed volume

_GaugedTank = tuple[Tank, GaugedLevel]


def check_readings(quantity: CalculatedReport, limits: ReportSettings) -> Iterator[Finding]:
    """Yield the findings about readings that contradict each other or the tank register."""
    gauged = [(tank, level) for tank in quantity.tanks if (level := tank.result.inputs.level)]
    for tank, level in gauged:
        yield from _check_reference_height(tank, level, limits)
        yield from _check_entered_roof(tank, level)
    yield from _check_level_kinds(quantity, gauged)
    yield from _check_trims(quantity, gauged)
    yield from _check_free_water(quantity, limits)
    yield from _check_vef(quantity, limits)


def _check_reference_height(
    tank: Tank, level: GaugedLevel, limits: ReportSettings
) -> Iterator[Finding]:
    observed_mm = tank.levels.observed_height_mm if tank.levels else None
    registered_mm = level.table.reference_height_mm
    if observed_mm is None or registered_mm is None:
        return
    # The height may be gauged from the table's reference point, or from the point of the ullages.
    offsets_mm = 0, level.table.ullage_offset_mm
    difference_mm = min(abs(observed_mm + offset_mm - registered_mm) for offset_mm in offsets_mm)
    if difference_mm > limits.reference_height_difference_mm:
        fact = Message(
            "The observed reference height of tank {tank} is {observed}, but the registered height "
            "is {registered}. A difference of more than {limit_mm:g} mm is unusual.",
            tank=tank.gauging.name,
            observed=level.table.format(observed_mm),
            registered=level.table.format(registered_mm),
            limit_mm=limits.reference_height_difference_mm,
        )
        advice = (
            "Check the name of the tank. Check that the tape reached the datum plate at the "
            "bottom, and gauge the tank again."
        )
        yield warning_finding("reference-height-differs", fact, advice)


def _check_entered_roof(tank: Tank, level: GaugedLevel) -> Iterator[Finding]:
    result, roof = tank.result, tank.levels.roof if tank.levels else None
    if not (tank.gauging.roof and roof and result.density and result.factor):
        return
    if roof.is_partly_afloat(level):  # no adjustment can be calculated in the critical zone
        return
    calculated = roof.adjustment(level, result.density, result.factor.vcf)
    if abs(result.roof - calculated) > _ROOF_TOLERANCE_SHARE * result.total:
        fact = Message(
            "The entered floating roof adjustment of tank {tank} is {entered:.3f} {unit}, but the "
            "adjustment that is calculated from the tank's registered roof is {calculated:.3f} "
            "{unit}.",
            tank=tank.gauging.name,
            entered=float(result.roof),
            calculated=float(calculated),
            unit=printed_unit(result.inputs.volume.unit),
        )
        advice = (
            "Remove the entered floating roof adjustment, so that pycnolab calculates the "
            "adjustment."
        )
        yield warning_finding("roof-differs", fact, advice)


def _check_level_kinds(
    quantity: CalculatedReport, gauged: Sequence[_GaugedTank]
) -> Iterator[Finding]:
    """Compare the two gaugings of a shore tank, or a vessel's tanks at one moment."""
    is_vessel = quantity.view.get("kind") == "ullage"
    groups: dict[object, dict[str, Tank]] = defaultdict(dict)
    for tank, level in gauged:
        if tank.levels and (level.level.kind == "ullage" or level.level.mm > _RESIDUE_MM):
            key = tank.result.inputs.moment if is_vessel else tank.levels.tank.id
            groups[key].setdefault(level.level.kind, tank)
    for group in (group for group in groups.values() if len(group) > 1):
        fact = Message(
            "The level of tank {dipped} was entered as a dip, but the level of tank {ullaged} was "
            "entered as an ullage."
            if is_vessel
            else "One gauging of tank {dipped} was entered as a dip, but the other gauging was "
            "entered as an ullage.",
            dipped=group["innage"].gauging.name,
            ullaged=group["ullage"].gauging.name,
        )
        advice = (
            "Check whether each level is a dip (the depth of the liquid) or an ullage (the space "
            "above the liquid). Correct the wrong entry."
        )
        yield warning_finding("dip-and-ullage", fact, advice)


def _check_trims(quantity: CalculatedReport, gauged: Sequence[_GaugedTank]) -> Iterator[Finding]:
    """Compare the directions only, because the trim changes while the tanks are gauged."""
    trims_m = defaultdict(list)
    for tank, level in gauged:
        if abs(level.trim_by_stern_m) > _NEGLIGIBLE_TRIM_M:
            trims_m[tank.result.inputs.moment].append(level.trim_by_stern_m)
    advice = "Check the direction of each trim against the drafts, and correct the wrong entry."
    for group in trims_m.values():
        if min(group) < 0 < max(group):
            fact = Message(
                "One tank has a trim of {head}, but another tank has a trim of {stern} at the "
                "same time.",
                head=format_trim(min(group)),
                stern=format_trim(max(group)),
            )
            yield warning_finding("trims-differ", fact, advice)
    # The job's trim may be that of the opening or of the closing gaugings.
    job_m = parse_trim(quantity.terms.job.get("trim", "even keel"))
    used_m = [level.trim_by_stern_m for _, level in gauged]
    if trims_m and abs(job_m) > _NEGLIGIBLE_TRIM_M and all(job_m * one < 0 for one in used_m):
        fact = Message(
            "The job details give a trim of {job}, but every gauging has a trim in the opposite "
            "direction.",
            job=format_trim(job_m),
        )
        yield warning_finding("trims-differ", fact, advice)


def _check_free_water(quantity: CalculatedReport, limits: ReportSettings) -> Iterator[Finding]:
    """Check the water dips of a transfer. Water that stays in a tank has no effect on the total."""
    moved_m3 = sum(
        abs(_in_m3(closing, closing.result.total) - _in_m3(opening, opening.result.total))
        for opening, closing in quantity.pairs
    )
    for opening, closing in quantity.pairs:
        if not any(tank.levels and tank.levels.water for tank in (opening, closing)):
            continue
        before_m3, after_m3 = (_in_m3(tank, tank.result.free_water) for tank in (opening, closing))
        if abs(after_m3 - before_m3) > moved_m3 * limits.free_water_change_pct / 100:
            fact = Message(
                "The free water in tank {tank} changed from {before:.3f} m³ to {after:.3f} m³. "
                "This change is more than {limit_pct:g} % of the transferred volume.",
                tank=opening.gauging.name,
                before=before_m3,
                after=after_m3,
                limit_pct=limits.free_water_change_pct,
            )
            advice = "Check both water dips and their units, and correct any wrong entry."
            yield warning_finding("free-water-changed", fact, advice)


def _in_m3(tank: Tank, volume: Decimal) -> float:
    return float(in_unit(volume, tank.result.inputs.volume.unit, "m3"))


def _check_vef(quantity: CalculatedReport, limits: ReportSettings) -> Iterator[Finding]:
    """Apply the limit for compared figures, because a VEF is the usual ratio of two figures."""
    if quantity.vef and float(abs(quantity.vef.factor - 1) * 100) > limits.figure_difference_pct:
        fact = Message(
            "The vessel experience factor (VEF) is {factor}. A factor that changes the vessel's "
            "quantity by more than {limit_pct:g} % is unusual.",
            factor=quantity.vef.factor,
            limit_pct=limits.figure_difference_pct,
        )
        advice = "Check the factor against the vessel's earlier voyages, and correct a wrong entry."
        yield warning_finding("unusual-vef", fact, advice)
