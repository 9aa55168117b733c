"""Calculate a cargo's quantity from its tanks' gaugings.

Signed documents name a version, such as tank-quantity/2. The arithmetic of a version never changes.
Only tank-quantity/3 has levels, line contents, sediment and conventions; see also `survey`.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Literal

from daq.messages import sentences
from daq.methods.errors import OutsideMethod
from daq.methods.vcf import tank
from daq.methods.vcf.convention import UNROUNDED, Convention, PrintedDensity
from daq.methods.vcf.conversion import basis_of
from daq.methods.vcf.family import Basis, Cargo, Product
from daq.methods.vcf.readings import FloatingRoof, GaugedLevel, to_json_number
from daq.methods.vcf.table import Factor
from daq.methods.vcf.units import (
    BASE_60F,
    Density,
    Gravity,
    Temperature,
    Volume,
)
from daq.methods.vcf.weight import BaseDensity

Moment = Literal["opening", "closing"]
_ZERO = Decimal(0)


@dataclass(frozen=True)
class ShellInputs:
    """What the shell temperature correction needs. An insulated tank has no air temperature."""

    material: str
    reference_temperature: Temperature
    air_temperature: Temperature | None


@dataclass(frozen=True, kw_only=True)
class LiquidInputs:
    """The contents of a tank that is not empty. Volumes are in the unit of the total volume."""

    product: Product
    density: Density | Gravity | None
    certificate: str | None = None  # the number of the test certificate that gave the density
    temperature: Temperature
    free_water: Decimal = _ZERO
    roof: Decimal = _ZERO
    shell: ShellInputs | None = None
    line_contents: Decimal = _ZERO
    sediment_and_water_pct: Decimal = _ZERO
    floating_roof: FloatingRoof | None = None  # gives the adjustment, in place of `roof`
    printed_densities: Mapping[Temperature, PrintedDensity] = field(default_factory=dict)
    # The readings that gave `temperature` and `free_water`, if those were not entered.
    temperatures: tuple[Temperature, ...] = ()
    water_level: GaugedLevel | None = None
    # Expanded uncertainties, or None where none was stated.
    volume_uncertainty: Decimal | None = None
    temperature_uncertainty: Temperature | None = None  # a difference, on its own scale
    density_uncertainty_g_ml: Decimal | None = None


@dataclass(frozen=True, kw_only=True)
class GaugingInputs:
    """One tank at one moment."""

    tank: str
    moment: Moment | None
    base: Temperature
    volume: Volume  # the total observed volume
    liquid: LiquidInputs | None
    level: GaugedLevel | None = None  # that gave the volume


@dataclass(frozen=True)
class ComparedWeight:
    """Another party's figure for the cargo, such as the bill of lading's."""

    amount: Decimal
    unit: str  # a key of tank.TONNES
    medium: str  # air or vacuo


@dataclass(frozen=True)
class TankResult:
    """One gauging's volumes and weights. An empty tank has no VCF table, density or factor."""

    inputs: GaugingInputs
    convention: Convention = UNROUNDED
    # The volumes as the convention rounds them.
    total: Decimal = _ZERO
    free_water: Decimal = _ZERO
    roof: Decimal = _ZERO
    line_contents: Decimal = _ZERO
    gross: Decimal = _ZERO
    shell: tank.ShellCorrection | None = None
    basis: Basis | None = None
    density: BaseDensity | None = None
    factor: Factor | None = None
    # Relative expanded uncertainties, or None where none was stated.
    density_error: Decimal | None = _ZERO
    gauging_error: Decimal | None = _ZERO
    temperature_error: Decimal | None = _ZERO

    @property
    def product(self) -> str | None:
        return self.inputs.liquid.product.name if self.inputs.liquid else None

    @property
    def sign(self) -> int:
        return -1 if self.inputs.moment == "opening" else 1

    @property
    def standard_volume(self) -> Decimal:
        if self.basis is None or self.factor is None:
            return _ZERO
        volume = self.basis.standard_volume(self.gross, self.factor.vcf)
        return self.convention.volume(volume, self.inputs.volume.unit)

    @property
    def sediment_and_water_pct(self) -> Decimal:
        return self.inputs.liquid.sediment_and_water_pct if self.inputs.liquid else _ZERO

    @property
    def net_volume(self) -> Decimal:
        volume = self.standard_volume * (1 - self.sediment_and_water_pct / 100)
        return self.convention.volume(volume, self.inputs.volume.unit)

    def in_m3(self, volume: Decimal) -> Decimal:
        """Convert one of the tank's volumes to cubic metres."""
        return self.convention.volume(tank.in_unit(volume, self.inputs.volume.unit, "m3"), "m3")

    def weight_of(self, standard_volume: Decimal, *, in_air: bool) -> Decimal:
        """Return the unrounded weight in tonnes of a volume at the base temperature."""
        if self.density is None:
            return _ZERO
        vacuo_t, air_t = self.density.in_tonnes_per_m3().weights(self.in_m3(standard_volume), "m3")
        return air_t if in_air else vacuo_t

    def tonnes(self, *, in_air: bool) -> Decimal:
        """Return the weight of the tank's contents in tonnes, either in air or in vacuo."""
        return self.weight_of(self.standard_volume, in_air=in_air)


def calculate_tank(
    gauging: GaugingInputs, method: str, convention: Convention = UNROUNDED
) -> TankResult:
    """Calculate one gauging by a method version, or raise OutsideMethod."""
    liquid, base = gauging.liquid, gauging.base
    if liquid is None:
        if gauging.volume.amount:
            raise OutsideMethod(
                "A tank that is not empty needs a product and a temperature. Enter both for this "
                "tank."
            )
        return TankResult(gauging, convention)
    basis = basis_of(Cargo(liquid.product, base, liquid.density))
    if basis.density is None:
        advice = basis.notes or ("Enter the density, or the number of a test certificate.",)
        raise OutsideMethod(
            sentences("The weight cannot be calculated without a density.", *advice)
        )
    _check_further_inputs(liquid, convention)
    density = convention.density(basis.density, liquid.printed_densities.get(base))
    factor, shell = basis.table.factor(liquid.temperature), None
    factor = replace(factor, vcf=convention.vcf(factor.vcf))
    if shell_inputs := liquid.shell:
        temperatures = (
            liquid.temperature,
            shell_inputs.air_temperature,
            shell_inputs.reference_temperature,
        )
        shell = tank.shell_correction(shell_inputs.material, *temperatures, base.scale, method)
    shell_factor = shell.factor if shell else Decimal(1)
    roof, unit = liquid.roof, gauging.volume.unit
    if liquid.floating_roof and gauging.level:
        roof = liquid.floating_roof.adjustment(gauging.level, density, factor.vcf)
    total, water, roof, line = (
        convention.volume(volume, unit)
        for volume in (gauging.volume.amount, liquid.free_water, roof, liquid.line_contents)
    )
    gross = convention.volume(
        tank.gross_observed_volume(total, water, shell_factor, roof) + line, unit
    )

    density_error = gauging_error = temperature_error = None
    if liquid.density_uncertainty_g_ml is not None:
        density_error = liquid.density_uncertainty_g_ml / basis.density.vacuo_g_ml
    if liquid.volume_uncertainty is not None:
        gauging_error = liquid.volume_uncertainty / gross if gross else _ZERO
    if step := liquid.temperature_uncertainty:
        scale = factor.temperature.scale
        degrees = step.degrees_in(scale) - Temperature(_ZERO, step.scale).degrees_in(scale)
        temperature_error = degrees * tank.change_per_degree(basis.table, factor.temperature)
    errors = density_error, gauging_error, temperature_error
    volumes = total, water, roof, line, gross
    return TankResult(gauging, convention, *volumes, shell, basis, density, factor, *errors)


def _check_further_inputs(liquid: LiquidInputs, convention: Convention) -> None:
    if liquid.line_contents < 0:
        raise OutsideMethod(
            "The line contents are negative. The line contents are the volume of liquid in the "
            "pipeline. Enter this volume without a minus sign."
        )
    if not 0 <= liquid.sediment_and_water_pct < 100:
        raise OutsideMethod("The sediment and water must be at least 0 % and less than 100 %.")
    if (
        convention.air != "formula"
        and isinstance(liquid.density, Density)
        and liquid.density.in_air
    ):
        raise OutsideMethod(
            "The density was entered in air, but the selected rule for the weight in air starts "
            "from the density in vacuo. Enter the density in vacuo."
        )


def tank_key(name: str) -> str:
    """Return a tank's name without its letter case and spaces."""
    return re.sub(r"\s", "", name.casefold())


def group_by_tank(tanks: Sequence[TankResult]) -> dict[str, list[TankResult]]:
    """Group gaugings by tank name, ignoring letter case and spaces."""
    groups = defaultdict(list)
    for result in tanks:
        groups[tank_key(result.inputs.tank)].append(result)
    return groups


Conflict = Literal["base", "no-moment", "repeated", "unpaired", "products"]


def find_conflicts(tanks: Sequence[TankResult]) -> Iterator[tuple[Conflict, list[TankResult]]]:
    """Yield each reason why the gaugings cannot be added up, with the gaugings concerned."""
    is_transfer = any(result.inputs.moment for result in tanks)
    for result in tanks:
        if result.inputs.base != tanks[0].inputs.base:
            yield "base", [tanks[0], result]
        elif is_transfer and not result.inputs.moment:
            yield "no-moment", [result]
    for name, group in group_by_tank(tanks).items():
        moments = sorted(result.inputs.moment or "" for result in group)
        if not is_transfer and name and len(group) > 1:
            yield "repeated", group
        elif is_transfer and all(moments) and moments != ["closing", "opening"]:
            yield "unpaired", group
        elif is_transfer and len({result.product for result in group} - {None}) > 1:
            yield "products", group


def calculate_quantity(
    tanks: Sequence[TankResult], compared: Mapping[str, ComparedWeight]
) -> dict[str, Any]:
    """Return the figures of a quantity report, under the keys that its JSON has."""
    for conflict, _ in find_conflicts(tanks):
        raise OutsideMethod(
            "The gaugings cannot be added up, because they do not match each other (problem code: "
            "{conflict}). All gaugings need the same base temperature. In a transfer, each tank "
            "needs one opening and one closing gauging of the same product. Otherwise, each tank "
            "needs only one gauging.",
            conflict=conflict,
        )
    base, unit = tanks[0].inputs.base, tanks[0].inputs.volume.unit
    by_product = defaultdict(list)
    for result in tanks:
        by_product[result.product].append(result)
    total = total_figures(tanks, unit)
    return {
        "base": f"{base.degrees:f}{base.scale}",
        "tanks": [_tank_figures(result) for result in tanks],
        "transfers": [
            {"tank": pair[0].inputs.tank, **total_figures(pair, unit)}
            for pair in group_by_tank(tanks).values()
            if pair[0].inputs.moment
        ],
        "products": [
            {"product": name, **total_figures(group, unit)}
            for name, group in by_product.items()
            if name
        ],
        "total": total,
        "uncertainty": _combine_uncertainties(tanks),
        "comparisons": [
            _compare_with_total(key, weight, total) for key, weight in compared.items()
        ],
    }


def _tank_figures(result: TankResult) -> dict[str, Any]:
    gauging, liquid, density = result.inputs, result.inputs.liquid, result.density
    return {
        "gauging": gauging.moment,
        "product": result.product,
        "temperature": str(result.factor.temperature) if result.factor else None,
        "volume": f"{gauging.volume.amount:f}",
        "volume_unit": gauging.volume.unit,
        "free_water": to_json_number(result.free_water),
        "shell_factor": to_json_number(result.shell.factor) if result.shell else None,
        "roof": to_json_number(result.roof),
        "volume_gross": to_json_number(result.gross),
        "vcf": to_json_number(result.factor.vcf) if result.factor else None,
        "volume_base": to_json_number(result.standard_volume),
        "volume_base_m3": to_json_number(result.in_m3(result.standard_volume)),
        "certificate": liquid.certificate if liquid else None,
        "density_vacuo_g_ml": to_json_number(density.vacuo_g_ml) if density else None,
        "density_air_g_ml": to_json_number(density.air_g_ml) if density else None,
        "tonnes_vacuo": to_json_number(result.convention.weight(result.tonnes(in_air=False))),
        "tonnes_air": to_json_number(result.convention.weight(result.tonnes(in_air=True))),
    }


def total_figures(tanks: Sequence[TankResult], unit: str) -> dict[str, Any]:
    """Add up tanks. An opening gauging is subtracted."""

    def net(amount_of: Callable[[TankResult], Decimal]) -> Decimal:
        return sum((result.sign * amount_of(result) for result in tanks), _ZERO)

    def only_at_60f(value: Decimal) -> float | None:
        return to_json_number(value) if tanks[0].inputs.base == BASE_60F else None

    volume = net(
        lambda result: tank.in_unit(result.standard_volume, result.inputs.volume.unit, unit)
    )
    vacuo_t = tanks[0].convention.weight(net(lambda result: result.tonnes(in_air=False)))
    air_t = tanks[0].convention.weight(net(lambda result: result.tonnes(in_air=True)))
    return {
        "volume_base": to_json_number(volume),
        "volume_unit": unit,
        "tonnes_vacuo": to_json_number(vacuo_t),
        "tonnes_air": to_json_number(air_t),
        "barrels": only_at_60f(tank.in_unit(volume, unit, "bbl")),
        "gallons": only_at_60f(tank.in_unit(volume, unit, "gal")),
        "long_tons_vacuo": only_at_60f(vacuo_t / tank.TONNES_PER_UNIT["long tons"]),
        "long_tons_air": only_at_60f(air_t / tank.TONNES_PER_UNIT["long tons"]),
        "short_tons_vacuo": only_at_60f(vacuo_t / tank.TONNES_PER_UNIT["short tons"]),
        "short_tons_air": only_at_60f(air_t / tank.TONNES_PER_UNIT["short tons"]),
    }


def _combine_uncertainties(tanks: Sequence[TankResult]) -> dict[str, float | None]:
    """Combine the errors. Tanks of one density share its error; the other errors are separate."""

    def part(source: str, sharing_key: Callable[[TankResult], Hashable]) -> float | None:
        errors_t: dict[Hashable, Decimal] = defaultdict(Decimal)
        for result in tanks:
            if (relative := getattr(result, f"{source}_error")) is None:
                return None
            errors_t[sharing_key(result)] += result.sign * result.tonnes(in_air=False) * relative
        return round(math.hypot(*errors_t.values()), 6)

    def density_key(result: TankResult) -> Hashable:
        return result.inputs.liquid and (result.inputs.liquid.certificate or result.density)

    parts = {
        "density": part("density", density_key),
        "gauging": part("gauging", id),
        "temperature": part("temperature", id),
    }
    known = [value for value in parts.values() if value is not None]
    return {"tonnes": round(math.hypot(*known), 6) if known else None, **parts}


def _compare_with_total(
    key: str, weight: ComparedWeight, total: Mapping[str, Any]
) -> dict[str, Any]:
    compared_t = float(weight.amount * tank.TONNES_PER_UNIT[weight.unit])
    return {
        "figure": key,
        "medium": weight.medium,
        "tonnes": compared_t,
        **difference_figures(compared_t, total[f"tonnes_{weight.medium}"]),
    }


def difference_figures(compared_t: float, total_t: float) -> dict[str, Any]:
    """Return another party's weight minus a total. The sign of the total is ignored."""
    calculated_t = abs(total_t)
    return {
        "difference_tonnes": round(compared_t - calculated_t, 6),
        "difference_pct": round(100 * (compared_t - calculated_t) / calculated_t, 6)
        if calculated_t
        else None,
    }
