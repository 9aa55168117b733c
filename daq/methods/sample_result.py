"""Calculate a sample's reported result, its derived values and its conformity from its runs.

This is part of the version density-result/1, so its arithmetic never changes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from daq.methods import conformity, displacement, fluids, measured_density, products, registry
from daq.methods.errors import OutsideMethod
from daq.methods.replicates import Replicates, combine
from daq.methods.rounding import as_decimal, round_significant, round_to, round_up
from daq.methods.run_inputs import CalculatedRun, Results, required
from daq.methods.uncertainty import defaults
from daq.methods.uncertainty.budget import Assumptions, Budget
from daq.methods.uncertainty.iso5281_model import base_density_uncertainty_g_ml
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.conversion import Cargo, TradeDensities, basis_of, trade_densities
from daq.methods.vcf.product_names import STANDARD_PRODUCTS
from daq.methods.vcf.units import (
    BASE_15C,
    BASE_20C,
    BASE_60F,
    ONE_G_ML,
    WATER_60F_G_ML,
    Density,
    Temperature,
)

# Each base temperature, and the density of water there (Tanaka and others, 2001; ASTM D4311).
_BASES = {
    "20C": (BASE_20C, Decimal("0.998207")),
    "15C": (BASE_15C, Decimal("0.999103")),
    "60F": (BASE_60F, WATER_60F_G_ML),
}
# A bath that is set to the temperature of a specification may read this much more or less.
_BATH_TOLERANCE_C = Decimal("0.05")


def _base_and_water_g_ml(name: str) -> tuple[Temperature, Decimal]:
    """Return a temperature such as 60F or 25C, and the density of water at that temperature."""
    if name in _BASES:
        return _BASES[name]
    degrees_c = Decimal(name.removesuffix("C"))
    return Temperature(degrees_c, "C"), round_to(fluids.water_g_ml(degrees_c), "0.000001")


@dataclass(frozen=True)
class Specification:
    """A customer's limits, and the decision rule that was agreed."""

    minimum: Decimal | None
    maximum: Decimal | None
    unit: str | None  # None for a relative density
    at: str  # 60F, or a temperature in °C such as 15C or 25C
    rule: conformity.Rule

    @property
    def limits(self) -> conformity.Limits:
        """The minimum and the maximum, as limits for a decision rule."""
        return conformity.Limits(self.minimum, self.maximum)


class Assessment(NamedTuple):
    """A result compared with a specification. The values are in the unit of the limits."""

    result: Decimal
    uncertainty: Decimal
    reproducibility: Decimal
    verdict: conformity.Verdict
    probability: float


def stated_density(results: Results) -> tuple[float, Decimal]:
    """Return a determination's density as its method states it, and the temperature in °C."""
    if results.get("density_g_ml") is None:
        return results["density_20c_g_ml"], Decimal(20)
    return results["density_g_ml"], results["temperature_c"]


class SampleResult:
    """Determinations of one product by one procedure, combined at one temperature.

    Raises OutsideMethod if the determinations have no temperature in common. If
    `replicates.density_g_ml` is None they disagree, and no other property can be used.
    """

    def __init__(
        self, runs: Sequence[CalculatedRun], assumptions: Assumptions = defaults.ASSUMPTIONS
    ) -> None:
        self.runs, self.assumptions, self._first = runs, assumptions, runs[0].inputs
        self.product = required(self._first.product, "product")
        self.repeatability_g_ml = required(self._first.repeatability_g_ml, "repeatability")
        self.reproducibility_g_ml = required(self._first.reproducibility_g_ml, "reproducibility")
        self.always_at_20c = runs[0].results.get("density_g_ml") is None
        stated = [stated_density(run.results) for run in runs]
        if self.always_at_20c:
            densities_g_ml, self.temperature_c = [g_ml for g_ml, _ in stated], Decimal(20)
        else:
            densities_g_ml, self.temperature_c = measured_density.convert_to_mean_temperature(
                self.product, stated
            )
        self.replicates: Replicates = combine(densities_g_ml, self.repeatability_g_ml)

    @property
    def reported_to(self) -> str:
        """The last digit of the reported density, such as "0.0001"."""
        usual = registry.find_calculation(self._first.method, self._first.procedure).reported_to
        return measured_density.reporting_step(
            required(usual, "last digit"), self.repeatability_g_ml
        )

    @property
    def density_g_ml(self) -> Decimal:
        """The unrounded density in vacuo."""
        return required(self.replicates.density_g_ml, "agreement of the determinations")

    @property
    def reported_g_ml(self) -> Decimal:
        """The density, rounded as the method reports it."""
        return round_to(self.density_g_ml, self.reported_to)

    @property
    def relative_density(self) -> float:
        """The density relative to water at the same temperature."""
        density_g_ml = float(self.density_g_ml)
        if self._first.procedure == "displacement":  # its ratio is of weighings in air
            air_g_ml = self._first.air_g_ml
            return displacement.relative_density(density_g_ml, self.temperature_c, air_g_ml)
        return density_g_ml / fluids.water_g_ml(self.temperature_c)

    def density_at(self, temperature_c: Decimal) -> Decimal | None:
        """Return the unrounded density at a temperature, or None if no standard converts to it."""
        if temperature_c == self.temperature_c:
            return self.density_g_ml
        converted_g_ml = products.convert_density_g_ml(
            self.product, float(self.density_g_ml), self.temperature_c, temperature_c
        )
        return None if converted_g_ml is None else as_decimal(converted_g_ml)

    @property
    def density_20c_g_ml(self) -> Decimal | None:
        """The unrounded density at 20 °C, or None if no standard gives it."""
        return self.density_at(Decimal(20)) if self.product in STANDARD_PRODUCTS else None

    @property
    def reported_20c_g_ml(self) -> Decimal | None:
        """The rounded density at 20 °C, or None if no standard gives it."""
        return (at_20c := self.density_20c_g_ml) and round_to(at_20c, self.reported_to)

    @property
    def cargo_density(self) -> Density | None:
        """The density from which a cargo's weight is calculated."""
        return products.select_cargo_density(
            self.product, self.reported_g_ml, self.temperature_c, self.reported_20c_g_ml
        )

    @cached_property
    def budget(self) -> Budget:
        """The uncertainty budget of the result."""
        return registry.calculate_budget(self.runs, self.assumptions)

    @property
    def printed_uncertainty_g_ml(self) -> Decimal:
        """The expanded uncertainty, rounded up to the last digit of the reported density."""
        return round_up(self.budget.reported_uncertainty, self.reported_to)

    @cached_property
    def derived(self) -> TradeDensities | None:
        """The rounded densities at 15 °C and 60 °F, or None if no standard gives them."""
        if (density := self.cargo_density) is None or self.product not in STANDARD_PRODUCTS:
            return None
        try:
            exact = trade_densities(self.product, density.amount, density.at or BASE_20C)
        except OutsideMethod:
            if self.product in AROMATICS:  # the density is impossible
                raise
            return None  # the density is possible, but outside the standard's tables
        return TradeDensities(*(round_to(g_ml, self.reported_to) for g_ml in exact))

    @property
    def derived_uncertainty_g_ml(self) -> Decimal | None:
        """The expanded uncertainty of the derived densities, rounded up."""
        if self.derived is None:
            return None
        expanded_g_ml = base_density_uncertainty_g_ml(self.budget, self.assumptions)
        if not self.always_at_20c:  # each degree of conversion adds uncertainty
            rounding_g_ml = float(self.reported_to) / math.sqrt(3)
            expanded_g_ml = math.hypot(
                expanded_g_ml, self._conversion_uncertainty_g_ml(15), rounding_g_ml
            )
        return round_up(expanded_g_ml, self.reported_to)

    def _conversion_uncertainty_g_ml(self, to_c: Decimal | int) -> float:
        """Return the expanded uncertainty that a conversion to another temperature adds."""
        per_c = defaults.expansion_uncertainty_g_ml_per_c(self.product, self.assumptions)
        return per_c * float(abs(self.temperature_c - to_c))

    def density_at_base(self, name: str) -> Decimal | None:
        """Return the unrounded density at a specification's temperature, or None if unknown."""
        base = _base_and_water_g_ml(name)[0]
        has_table = name in ("15C", "60F") and self.product in AROMATICS
        if not (has_table and self.density_20c_g_ml):
            base_c = base.degrees_in("C")
            return self.density_g_ml if self._is_unconverted(base_c) else self.density_at(base_c)
        density = Density(self.density_20c_g_ml, at=BASE_20C)
        basis = basis_of(Cargo(AROMATICS[self.product], base, density))
        return required(basis.density, "density").vacuo_g_ml

    def _is_unconverted(self, to_c: Decimal) -> bool:
        """Return whether the density as measured stands for the density at a close temperature."""
        return abs(to_c - self.temperature_c) <= _BATH_TOLERANCE_C and self.density_at(to_c) is None

    def assess(self, specification: Specification) -> Assessment | None:
        """Compare the result with limits. Returns None if it cannot be converted to their base.

        The value has one more digit than is reported, so its rounding does not affect the outcome.
        """
        if not (density_g_ml := self.density_at_base(specification.at)):
            return None
        base, water_g_ml = _base_and_water_g_ml(specification.at)
        standard_g_ml = self.budget.standard_uncertainty
        if base.degrees_in("C") != self.temperature_c:
            added_g_ml = self._conversion_uncertainty_g_ml(base.degrees_in("C")) / 2
            if self.temperature_c == 20 and specification.at in _BASES:
                added_g_ml = defaults.TO_BASE.assumed_uncertainty(self.assumptions)
            elif self._is_unconverted(base.degrees_in("C")):  # the whole expansion is an error
                per_c = products.expansion_g_ml_per_c(self.product, float(density_g_ml))
                added_g_ml = per_c * float(abs(base.degrees_in("C") - self.temperature_c))
            standard_g_ml = math.hypot(standard_g_ml, added_g_ml)
        scale = ONE_G_ML[specification.unit] if specification.unit else 1 / water_g_ml
        value = round_to(density_g_ml * scale, f"1e{round(math.log10(scale)) - 5}")
        standard = standard_g_ml * float(scale)
        expanded = round_significant(self.budget.coverage_factor * standard, 2)
        rule, limits = specification.rule, specification.limits
        reproducibility = self.reproducibility_g_ml * scale
        compared = density_g_ml * scale if rule == "rounding" else value  # E29 rounds in one step
        return Assessment(
            value,
            expanded,
            reproducibility,
            conformity.apply_rule(rule, limits, compared, expanded, reproducibility),
            round(
                conformity.conformity_probability(
                    limits, value, standard, self.budget.effective_dof
                ),
                4,
            ),
        )
