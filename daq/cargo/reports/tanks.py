"""Parse one gauging as it was entered, and calculate its quantities."""

from dataclasses import dataclass, field, replace
from decimal import Decimal

from daq.cargo.adjustments import parse_volume_in_unit
from daq.cargo.contents import ContentsOrigin
from daq.cargo.parsing import parse_number, parse_temperature, parse_unit, split_number
from daq.cargo.reports.gaugings import DEPTH_TEMPERATURES, Gauging, errors_about
from daq.cargo.reports.job import ReportTerms
from daq.cargo.reports.levels import Levels, find_levels
from daq.cargo.reports.stated_gov import reconcile_gov
from daq.cargo.sources import ContentsLookup
from daq.lab.errors import Refused
from daq.methods.vcf import tank
from daq.methods.vcf.family import PETROLEUM_EDITIONS
from daq.methods.vcf.quantity import (
    GaugingInputs,
    LiquidInputs,
    Moment,
    TankResult,
    calculate_tank,
)
from daq.methods.vcf.readings import mean_temperature
from daq.methods.vcf.units import ONE_G_ML, Temperature, Volume, require_number

MOMENTS: dict[str, Moment] = {
    **dict.fromkeys(("opening", "open", "before", "initial"), "opening"),
    **dict.fromkeys(("closing", "close", "after", "final"), "closing"),
}
_MAX_DENSITY_UNCERTAINTY_G_ML = Decimal("0.02")


@dataclass(frozen=True)
class Tank:
    """A gauging as it was entered, its calculated quantities, and the origin of its density."""

    gauging: Gauging
    result: TankResult
    origin: ContentsOrigin = field(default_factory=ContentsOrigin)
    notes: tuple[str, ...] = ()
    levels: Levels | None = None  # if a capacity table was used


def calculate_gauging(gauging: Gauging, sources: ContentsLookup, terms: ReportTerms) -> Tank:
    """Parse and calculate one gauging. An empty tank needs no product or temperature."""
    gauging, notes = reconcile_gov(gauging)
    base, levels = gauging.base_temperature(), _find_levels(gauging, sources, terms)
    level, water_level = (levels.liquid, levels.water) if levels else (None, None)
    with errors_about("volume"):
        total = level.volume if level else gauging.observed_volume()
    if total is None:
        raise Refused(
            "The volume is missing. Enter the volume, the dip or the ullage. For an empty tank, "
            "enter a volume of 0."
        ).about_field("volume")
    moment = MOMENTS.get(gauging.gauging.casefold())
    if gauging.gauging and moment is None:
        raise Refused(
            "A gauging must be marked as 'opening' or 'closing', not {moment!r}.",
            moment=gauging.gauging,
        ).about_field("gauging")
    water, roof = gauging.water_and_roof(total.unit)
    has_entered_roof = bool(gauging.roof or gauging.roof_to_subtract)
    # A revision starts from this gauging, so keep only the fields that the forms and the API have.
    signed_roof = (
        f"{roof:f} {total.unit}" if gauging.roof_to_subtract and (roof or level) else gauging.roof
    )
    gauging = replace(gauging, roof=signed_roof, roof_to_subtract="", gov="", shell_factor="")
    if water_level:
        water = tank.in_unit(water_level.volume.amount, water_level.volume.unit, total.unit)
    line = parse_volume_in_unit(total.unit, gauging.used("line_contents"))

    def calculate(liquid: LiquidInputs | None) -> TankResult:
        inputs = GaugingInputs(
            tank=gauging.tank, moment=moment, base=base, volume=total, liquid=liquid, level=level
        )
        return calculate_tank(inputs, tank.METHOD, terms.convention)

    if not (total.amount or water or roof or line):
        return Tank(gauging, calculate(None), levels=levels)
    readings = _depth_temperatures(gauging, base)
    with errors_about("temperature"):
        observed = (
            mean_temperature(readings) if readings else gauging.observed_temperature(base.scale)
        )
    with errors_about("density"):
        gauging.entered_density()
    with errors_about("product" if gauging.product and not gauging.certificate else "certificate"):
        contents = gauging.contents(sources)
    certified_g_ml = contents.origin.uncertainty_g_ml
    liquid = LiquidInputs(
        product=contents.product.in_edition(_petroleum_edition(gauging)),
        density=contents.density,
        certificate=contents.origin.certificate,
        temperature=observed,
        free_water=water,
        roof=roof,
        shell=(levels.completed(gauging) if levels else gauging).shell_inputs(base),
        line_contents=line,
        sediment_and_water_pct=parse_number(
            gauging.sediment_and_water or "0", "sediment and water", "%"
        ),
        floating_roof=levels.roof if levels and not has_entered_roof else None,
        printed_densities=contents.origin.printed_densities,
        temperatures=readings,
        water_level=water_level,
        volume_uncertainty=_volume_uncertainty(gauging.volume_uncertainty, total),
        temperature_uncertainty=_temperature_uncertainty(gauging.temperature_uncertainty, observed),
        density_uncertainty_g_ml=_density_uncertainty_g_ml(gauging.density_uncertainty)
        if certified_g_ml is None
        else certified_g_ml,
    )
    return Tank(gauging, calculate(liquid), contents.origin, notes, levels)


def _petroleum_edition(gauging: Gauging) -> str | None:
    if gauging.edition not in ("", *PETROLEUM_EDITIONS):
        raise Refused(
            "The edition of the petroleum tables must be 2004 or 1980, not {edition!r}.",
            edition=gauging.edition,
        )
    return gauging.edition or None


def _find_levels(gauging: Gauging, sources: ContentsLookup, terms: ReportTerms) -> Levels | None:
    if not (gauging.uses_level or (gauging.used("water_dip") and sources.has_lab())):
        return None
    with sources.lab().reading() as records:
        return find_levels(records, gauging, terms)


def _depth_temperatures(gauging: Gauging, base: Temperature) -> tuple[Temperature, ...]:
    def parse(name: str) -> Temperature:
        with errors_about(name):
            return parse_temperature(split_number(gauging.used(name), "temperature"), base.scale)

    return tuple(map(parse, filter(gauging.used, DEPTH_TEMPERATURES)))


def _split_uncertainty(text: str, quantity: str) -> tuple[Decimal, str]:
    number, unit = split_number(text, quantity)
    require_number(Decimal(number), quantity)
    return abs(Decimal(number)), unit


def _volume_uncertainty(text: str, total: Volume) -> Decimal | None:
    if not text:
        return None
    amount, unit = _split_uncertainty(text, "volume uncertainty")
    if not unit:
        raise Refused("The volume uncertainty has no unit. Enter a value such as 0.2 % or 5 m3.")
    if unit == "%":
        return total.amount * amount / 100
    return parse_volume_in_unit(total.unit, f"{amount} {unit}")


def _temperature_uncertainty(text: str, observed: Temperature) -> Temperature | None:
    if not text:
        return None
    amount, unit = _split_uncertainty(text, "temperature uncertainty")
    return parse_temperature((str(amount), unit), observed.scale)


def _density_uncertainty_g_ml(text: str) -> Decimal | None:
    if not text:
        return None
    amount, unit = _split_uncertainty(text, "density uncertainty")
    uncertainty_g_ml = amount / ONE_G_ML[parse_unit(unit or "g/mL", ONE_G_ML, "density")]
    if uncertainty_g_ml > _MAX_DENSITY_UNCERTAINTY_G_ML:
        raise Refused(
            "The density uncertainty {text!r} is not plausible. If the value is not in g/mL, "
            "enter its unit.",
            text=text,
        )
    return uncertainty_g_ml
