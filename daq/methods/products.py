"""Convert a sample's density between temperatures, and check that the density is plausible.

Products are identified by name. A standard product's family supplies its limits. Any other name
is a laboratory's custom product, or "other" for a liquid without a name. No standard converts the
density of such a product, so its test certificate states only the measured density.
"""

from decimal import Decimal

from daq.messages import Message, sentences
from daq.methods import fluids
from daq.methods.density import UNUSUAL_DEVIATION_G_ML
from daq.methods.errors import OutsideMethod
from daq.methods.vcf import asphalt
from daq.methods.vcf.correction_factor import usual_chemical_range_g_ml
from daq.methods.vcf.family import ANY_LIQUID_G_ML
from daq.methods.vcf.product_names import STANDARD_PRODUCTS
from daq.methods.vcf.units import Density, Temperature

ASPHALT, OTHER = asphalt.ASPHALT.name, "other"

# These limits are pycnolab's own.
_LIGHT_SOLVENT_EXPANSION_PER_C = 0.0015
_SAME_AS_WATER_G_ML = 0.0001


def density_standards(product: str) -> list[str]:
    """Return the standards that convert a product's density to 15 °C and to 60 °F.

    Scripts expect two names for every product, although only a standard product is converted.
    """
    return list(STANDARD_PRODUCTS.get(product, STANDARD_PRODUCTS["benzene"]).density_standards)


def convert_density_g_ml(
    product: str, density_g_ml: float, from_c: Decimal, to_c: Decimal
) -> float | None:
    """Convert a density to another temperature. Returns None if no standard covers this."""
    if from_c == to_c and product in STANDARD_PRODUCTS:
        return density_g_ml
    start, end = Temperature(from_c, "C"), Temperature(to_c, "C")
    standard = STANDARD_PRODUCTS.get(product)
    try:
        return standard.convert_density(density_g_ml, start, end) if standard else None
    except OutsideMethod:
        return None


def select_cargo_density(
    product: str, g_ml: Decimal, temperature_c: Decimal, at_20c_g_ml: Decimal | None
) -> Density | None:
    """Select the density of a result from which weights are calculated, unless it is "other"."""
    measured = Density(g_ml, at=Temperature(temperature_c, "C"))
    if standard := STANDARD_PRODUCTS.get(product):
        return standard.cargo_density(measured, at_20c_g_ml)
    return None if product == OTHER else measured


def table_boundary_warning(product: str, g_ml: Decimal, temperature_c: Decimal) -> str | None:
    """Return a warning if a small change in the density would select another VCF table."""
    standard = STANDARD_PRODUCTS.get(product)
    return standard.table_boundary_warning(g_ml, temperature_c) if standard else None


def expansion_g_ml_per_c(product: str, density_g_ml: float) -> float:
    """Estimate the decrease in density per °C. An unknown liquid counts as a light solvent."""
    if standard := STANDARD_PRODUCTS.get(product):
        return standard.expansion_g_ml_per_c(density_g_ml)
    return density_g_ml * _LIGHT_SOLVENT_EXPANSION_PER_C


def usual_range_g_ml(product: str, temperature_c: Decimal) -> tuple[float, float]:
    """Return the range outside which a measured density causes a warning."""
    if standard := STANDARD_PRODUCTS.get(product):
        return standard.usual_range_g_ml(temperature_c)
    return usual_chemical_range_g_ml(product, temperature_c)


def check_temperature(product: str, temperature_c: Decimal) -> None:
    """Raise OutsideMethod if the product is frozen, or the density of water is not known there."""
    fluids.water_g_ml(temperature_c)
    standard = STANDARD_PRODUCTS.get(product)
    freezing_c = standard.freezing_point_c if standard else None
    if freezing_c is not None and temperature_c <= freezing_c:
        raise OutsideMethod(
            "At {temperature_c} °C, {product} is frozen: its melting point is {freezing_c} °C. "
            "Check the temperature, or measure at a higher temperature.",
            temperature_c=temperature_c,
            product=product,
            freezing_c=freezing_c,
        )


def check_density(product: str, density_g_ml: float, temperature_c: Decimal) -> tuple[str, ...]:
    """Return warnings for an unusual density. Raises OutsideMethod for an impossible density."""
    check_temperature(product, temperature_c)
    _require_possible(product, density_g_ml, temperature_c)
    lowest, highest = usual_range_g_ml(product, temperature_c)
    if not lowest <= density_g_ml <= highest:
        template = (
            "{density_g_ml:.4f} g/mL at {temperature_c} °C is outside the usual range for "
            "{product} ({lowest:.4f} to {highest:.4f} g/mL)."
        )
    elif abs(density_g_ml - fluids.water_g_ml(temperature_c)) <= _SAME_AS_WATER_G_ML:
        template = (
            "{density_g_ml:.4f} g/mL at {temperature_c} °C is the density of water. "
            "Check that the sample was measured, and not water."
        )
    else:
        return ()
    values = {"density_g_ml": density_g_ml, "lowest": lowest, "highest": highest}
    return (Message(template, None, temperature_c=temperature_c, product=product, **values),)


def _require_possible(product: str, density_g_ml: float, temperature_c: Decimal) -> None:
    standard = STANDARD_PRODUCTS.get(product)
    lowest, highest = standard.possible_range_g_ml(temperature_c) if standard else ANY_LIQUID_G_ML
    if lowest <= density_g_ml <= highest:
        return
    if density_g_ml < 0.1:
        advice = "The apparatus seems to be empty. Fill it with the sample, and measure again."
    elif abs(density_g_ml - fluids.water_g_ml(temperature_c)) < UNUSUAL_DEVIATION_G_ML:
        advice = (
            "The liquid seems to be water. Dry the apparatus, fill it with the sample, and "
            "measure again."
        )
    elif lowest <= density_g_ml / 1000 <= highest:
        advice = "If the value is in kg/m³, divide it by 1000 and enter it in g/mL."
    else:
        advice = "Check the product and the readings, and look for bubbles."
    problem = Message(
        "{density_g_ml:.4f} g/mL at {temperature_c} °C cannot be the density of {product} "
        "({lowest:.2f} to {highest:.2f} g/mL).",
        density_g_ml=density_g_ml,
        temperature_c=temperature_c,
        product="a liquid" if product == OTHER else product,
        lowest=lowest,
        highest=highest,
    )
    raise OutsideMethod(sentences(problem, advice))
