"""How dense each product can be, and how it expands. Limits that no standard sets are ours."""

from decimal import Decimal

from daq.methods import fluids
from daq.methods.density import UNUSUAL_G_ML
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import as_decimal, round_to
from daq.methods.vcf import d4311
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.d1555 import AromaticTable
from daq.methods.vcf.names import STANDARD_PRODUCTS, key_of, traded_product
from daq.methods.vcf.units import BASE_15C, BASE_20C, Density, Temperature

ASPHALT, OTHER = d4311.ASPHALT.name, "other"
PRODUCTS = (*STANDARD_PRODUCTS, OTHER)

_IMPOSSIBLE_G_ML = 0.03  # more than the impurities that D1555 allows can do
_ANY_LIQUID_G_ML = 0.5, 3.0
_ANY_ASPHALT_G_ML = 0.75, 1.6
_USUAL_ASPHALT_G_ML = 0.90, 1.15
_LIKE_WATER_G_ML = 0.0001
_NEAR_A_TENTH_C = Decimal("0.02")
_BORDER_G_ML, _NEAR_THE_BORDER_G_ML = 0.9655, 0.003


def product_named(name: str) -> str:
    if key_of(name) == OTHER:
        return OTHER
    if product := traded_product(name):
        return product.name
    raise OutsideMethod(
        f"There is no product named {name!r}. Choose from {', '.join(STANDARD_PRODUCTS)}, "
        f"or {OTHER} for any other liquid."
    )


def moved_g_ml(product: str, density_g_ml: float, from_c: Decimal, to_c: Decimal) -> float | None:
    """By D1555M or D4311. None where neither covers the product, or these temperatures."""
    if from_c == to_c and product != OTHER:
        return density_g_ml
    start, end = Temperature(from_c, "C"), Temperature(to_c, "C")
    try:
        if product == ASPHALT:
            column, _ = d4311.choose_table(Density(as_decimal(density_g_ml), at=start), BASE_15C)
            return density_g_ml * float(column.factor(end).vcf / column.factor(start).vcf)
        if product in AROMATICS:
            table = _table(product)
            table.factor(start), table.factor(end)  # only for their limits
            return density_g_ml * float(table.vcf(end) / table.vcf(start))
    except OutsideMethod:
        return None
    return None


def for_cargo(
    product: str, g_ml: Decimal, temperature_c: Decimal, at_20c_g_ml: Decimal | None
) -> Density | None:
    """Which of a result's figures a weight is worked out from.

    D1555 is entered with tenths of a degree, so between those it is the density at 20 °C.
    """
    as_measured = Density(g_ml, at=Temperature(temperature_c, "C"))
    if product == ASPHALT:
        return as_measured
    if at_20c_g_ml is None:
        return None
    on_a_tenth = abs(temperature_c - round_to(temperature_c, "0.1")) <= _NEAR_A_TENTH_C
    return as_measured if on_a_tenth else Density(at_20c_g_ml, at=BASE_20C)


def near_a_border(product: str, g_ml: Decimal, temperature_c: Decimal) -> str | None:
    """D4311 has no way between its columns, so there a density's last digit decides 1 % or so."""
    at_15c_g_ml = float(g_ml) * (1 + 0.00068 * float(temperature_c - 15))
    if product != ASPHALT or abs(at_15c_g_ml - _BORDER_G_ML) > _NEAR_THE_BORDER_G_ML:
        return None
    return (
        f"This asphalt is within {_NEAR_THE_BORDER_G_ML} g/mL of the border between columns A and "
        "B of ASTM D4311. At 150 °C the other column gives a weight 1.1 % away, which U leaves "
        "out. Agree on the column, or measure it at 15 °C."
    )


def fall_g_ml_per_c(product: str, density_g_ml: float) -> float:
    """Near enough for a budget. An unknown liquid is taken to expand as a light solvent does."""
    if product in AROMATICS:
        return density_g_ml * float(1 - _table(product).vcf(Temperature(Decimal(21), "C")))
    return density_g_ml * (0.00065 if product == ASPHALT else 0.0015)


def usual_g_ml(product: str, temperature_c: Decimal) -> tuple[float, float]:
    if product not in AROMATICS:
        return _USUAL_ASPHALT_G_ML if product == ASPHALT else _ANY_LIQUID_G_ML
    table = _table(product)
    least, most = table.usual_density_g_ml
    vcf = table.vcf(Temperature(temperature_c, "C"))
    return float(least * vcf) - UNUSUAL_G_ML, float(most * vcf) + UNUSUAL_G_ML


def possible_g_ml(product: str, temperature_c: Decimal) -> tuple[float, float]:
    if product not in AROMATICS:
        return _ANY_ASPHALT_G_ML if product == ASPHALT else _ANY_LIQUID_G_ML
    least, most = usual_g_ml(product, temperature_c)
    return least - _IMPOSSIBLE_G_ML, most + _IMPOSSIBLE_G_ML


def check_temperature(product: str, temperature_c: Decimal) -> None:
    fluids.water_g_ml(temperature_c)
    freezing = AROMATICS[product].freezing if product in AROMATICS else None
    if freezing and temperature_c <= freezing["C"]:
        raise OutsideMethod(
            f"At {temperature_c} °C, {product} is frozen: it melts at {freezing['C']} °C. "
            "Check the temperature, or measure it warmer."
        )


def judge(product: str, density_g_ml: float, temperature_c: Decimal) -> tuple[str, ...]:
    """Refuses what the product cannot be, and warns of what it seldom is."""
    check_temperature(product, temperature_c)
    found = f"{density_g_ml:.4f} g/mL at {temperature_c} °C"
    from_water = abs(density_g_ml - fluids.water_g_ml(temperature_c))
    least, most = possible_g_ml(product, temperature_c)
    if not least <= density_g_ml <= most:
        if density_g_ml < 0.1:
            advice = "That is next to empty: fill it with the sample, and measure again."
        elif from_water < UNUSUAL_G_ML:
            advice = "That is water: dry it, fill it with the sample, and measure again."
        elif least <= density_g_ml / 1000 <= most:
            advice = "If that is kg/m³, give it in g/mL."
        else:
            advice = "Check the product and the readings, and look for bubbles."
        what = "a liquid" if product == OTHER else product
        raise OutsideMethod(
            "{found} cannot be the density of {what} ({least:.2f} to {most:.2f}). {advice}",
            found=found,
            what=what,
            least=least,
            most=most,
            advice=advice,
        )
    least, most = usual_g_ml(product, temperature_c)
    if not least <= density_g_ml <= most:
        return (f"{found} is outside what is usual for {product}, {least:.4f} to {most:.4f}.",)
    if from_water <= _LIKE_WATER_G_ML:
        return (f"{found} is the density of water. See that it was the sample that was measured.",)
    return ()


def _table(product: str) -> AromaticTable:
    return AromaticTable(AROMATICS[product], BASE_20C, exact_base=True)
