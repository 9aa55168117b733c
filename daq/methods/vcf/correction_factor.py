"""The family of liquids whose density falls by a constant amount per degree.

No standard defines this density correction factor. The laboratory supplies it, with its source.
"""

from dataclasses import dataclass
from decimal import Decimal

from daq.messages import Message, Operation, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.family import ANY_LIQUID_G_ML, Basis, Cargo, DefinedProduct
from daq.methods.vcf.table import Factor, on_scale
from daq.methods.vcf.units import Scale, Temperature
from daq.methods.vcf.weight import BaseDensity

# All these limits are pycnolab's own. The range of the factor detects a misplaced decimal point.
PLAUSIBLE_G_ML_PER_C = Decimal("0.0003"), Decimal("0.002")
# Over 20 °C, a straight line misses the density of a solvent by 0.0001 to 0.0004 g/mL.
WIDE_INTERVAL_C = 15
_RANGES = {"C": (Decimal(-50), Decimal(150)), "F": (Decimal(-58), Decimal(302))}
# Slopes near 20 °C from published equations of state and tables. They are used only to warn.
_TYPICAL_G_ML_PER_C = {
    "methanol": Decimal("0.00094"),
    "ethanol": Decimal("0.00086"),
    "isopropanol": Decimal("0.00080"),
    "acetone": Decimal("0.00111"),
    "meg": Decimal("0.00070"),
    "monoethylene glycol": Decimal("0.00070"),
    "mtbe": Decimal("0.00100"),
    "phenol": Decimal("0.00087"),
}
_TYPICAL_TOLERANCE = Decimal("0.1")
# Densities at 20 °C, from the same sources. Ethanol is omitted, because it often contains water.
_TYPICAL_20C_G_ML = {
    "methanol": 0.7910,
    "acetone": 0.7903,
    "meg": 1.1134,
    "monoethylene glycol": 1.1134,
    "mtbe": 0.741,
}
_USUAL_DEVIATION_G_ML = 0.01  # wide enough for any commercial grade


def usual_chemical_range_g_ml(name: str, temperature_c: Decimal) -> tuple[float, float]:
    """Return the usual densities of a common chemical, or of any liquid for another name."""
    if (key := name.casefold()) not in _TYPICAL_20C_G_ML:
        return ANY_LIQUID_G_ML
    typical_g_ml = _TYPICAL_20C_G_ML[key] - float(_TYPICAL_G_ML_PER_C[key] * (temperature_c - 20))
    return typical_g_ml - _USUAL_DEVIATION_G_ML, typical_g_ml + _USUAL_DEVIATION_G_ML


@dataclass(frozen=True)
class NamedLiquid(DefinedProduct):
    """A liquid that has only a name. It can be measured and certified, but not converted."""

    name: str

    standard_name = "none"

    def temperature_range(self, scale: Scale) -> tuple[()]:
        """Return no range, because the product has no VCF table."""
        return ()

    def basis(self, cargo: Cargo) -> Basis:
        """Raise OutsideMethod, with the remedy."""
        raise OutsideMethod(
            "A volume of {product} cannot be converted, because the thermal expansion of "
            "{product} is not known. Add a density correction factor or a density curve to the "
            "product.",
            suggest(Operation.ADD_PRODUCT, self.name, correction_factor=None, source=None),
            product=self.name,
        )


@dataclass(frozen=True)
class FactorProduct(DefinedProduct):
    """A liquid with a density correction factor: the fall in its density per °C."""

    name: str
    correction_factor_g_ml_per_c: Decimal
    source: str

    standard_name = "density correction factor"

    def __post_init__(self) -> None:
        factor, (lowest, highest) = self.correction_factor_g_ml_per_c, PLAUSIBLE_G_ML_PER_C
        if not lowest <= factor <= highest:
            raise OutsideMethod(
                "The density correction factor {factor:f} is outside the plausible range, {lowest} "
                "to {highest} g/mL per °C. Enter the fall in density as a positive number, such "
                "as 0.00094. Divide a factor in kg/m³ per °C by 1000.",
                factor=factor,
                lowest=lowest,
                highest=highest,
            )

    @property
    def warnings(self) -> tuple[str, ...]:
        factor = self.correction_factor_g_ml_per_c
        typical = _TYPICAL_G_ML_PER_C.get(self.name.casefold(), factor)
        if abs(factor / typical - 1) <= _TYPICAL_TOLERANCE:
            return ()
        warning = Message(
            "The density correction factor of {product} is {factor:f} g/mL per °C, but a typical "
            "value is {typical}. Check the factor against its source.",
            product=self.name,
            factor=factor,
            typical=typical,
        )
        return (warning,)

    def temperature_range(self, scale: Scale) -> tuple[Decimal, Decimal]:
        """Return the range outside which a temperature is rejected."""
        return _RANGES[scale]

    def basis(self, cargo: Cargo) -> Basis:
        """Return the straight line through the cargo's density, and the base density on it."""
        cargo.reject_aromatic_terms()
        cargo.reject_api_gravity()
        g_ml, at = cargo.required_density()
        if not ANY_LIQUID_G_ML[0] <= g_ml <= ANY_LIQUID_G_ML[1]:
            raise OutsideMethod(
                "{density} cannot be the density of a liquid. If the density is not in g/mL, "
                "enter its unit, as in 791.0kg/m3.",
                density=cargo.density,
            )
        table = StraightLine(self, g_ml, at, cargo.base)
        table.density_g_ml(at)  # only to check the limits
        density = BaseDensity.of(table.density_g_ml(cargo.base), cargo.base.scale)
        note = f"The density was converted from {at} to {cargo.base} with the correction factor."
        return Basis(table, density, notes=(note,) * (at != cargo.base), warnings=self.warnings)


@dataclass(frozen=True)
class StraightLine:
    """The factors that follow from one known density and a density correction factor."""

    product: FactorProduct
    known_g_ml: Decimal
    known_at: Temperature
    base: Temperature
    decimals = 5

    @property
    def standard(self) -> str:
        factor, source = self.product.correction_factor_g_ml_per_c, self.product.source
        return f"density correction factor {factor:f} g/mL per °C (source: {source})"

    @property
    def formula(self) -> str:
        return f"density at t / density at {self.base}"

    @property
    def temperature_range(self) -> tuple[Decimal, Decimal]:
        return _RANGES[self.base.scale]

    def factor(self, observed: Temperature) -> Factor:
        """Return the VCF, with a warning if the temperature is far from that of the density."""
        used, notes = on_scale(observed, self.base.scale)
        vcf = self.density_g_ml(used) / self.density_g_ml(self.base)
        if abs(self._warmer_c(used)) <= WIDE_INTERVAL_C:
            return Factor(used, vcf, notes)
        warning = Message(
            "The density is known at {known_at}, and the tank's temperature differs from that by "
            "more than {limit_c} °C. Over such a difference, a density correction factor gives a "
            "less accurate weight. Use a density that was measured nearer to the temperature of "
            "the tank, or use a density curve.",
            limit_c=WIDE_INTERVAL_C,
            known_at=self.known_at,
        )
        return Factor(used, vcf, notes, (warning,))

    def density_g_ml(self, temperature: Temperature) -> Decimal:
        """Return the density in vacuo at a temperature, or raise OutsideMethod."""
        lowest, highest = _RANGES[temperature.scale]
        if not lowest <= temperature.degrees <= highest:
            raise OutsideMethod(
                "The temperature {temperature} is outside the range in which a density correction "
                "factor is used ({lowest} to {highest} °{temperature.scale}). Check the "
                "temperature and its unit (°C or °F).",
                temperature=temperature,
                lowest=lowest,
                highest=highest,
            )
        fall_g_ml = self.product.correction_factor_g_ml_per_c * self._warmer_c(temperature)
        return self.known_g_ml - fall_g_ml

    def _warmer_c(self, temperature: Temperature) -> Decimal:
        return temperature.degrees_in("C") - self.known_at.degrees_in("C")
