"""Calculate the densities of water and air, and the effect of air buoyancy on a weighing."""

import math
from decimal import Decimal

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to

WEIGHTS_G_ML = 8.0  # the density of the weights that a balance is adjusted with
_TANAKA_MAX_C = 40
_KELL_KG_M3 = (999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12)


def recorded_temperature_c(corrected_c: Decimal) -> Decimal:
    """Round a temperature to 0.01 °C, for the methods that do not look it up in a table."""
    return round_to(corrected_c, "0.01")


def water_g_ml(temperature_c: Decimal | float) -> float:
    """Return the density of air-free water in vacuo.

    The equation is that of Tanaka et al. (2001) up to 40 °C, and that of Kell (1975) above 40 °C.
    """
    t = float(temperature_c)
    if not 0 <= t <= 100:
        raise OutsideMethod(
            "The temperature {temperature_c} °C is outside 0 to 100 °C, the range in which water "
            "is liquid. Check the temperature, and that it is in °C.",
            temperature_c=temperature_c,
        )
    if t <= _TANAKA_MAX_C:
        return 0.99997495 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))
    t68 = 1.00024 * t  # Kell's equation uses the temperature scale of 1968 (IPTS-68)
    kg_m3 = sum(term * t68**power for power, term in enumerate(_KELL_KG_M3))
    return kg_m3 / (1 + 16.87985e-3 * t68) / 1000


def air_g_ml(
    temperature_c: Decimal | float, pressure_hpa: Decimal | float, humidity_pct: Decimal | float
) -> float:
    """Return the density of moist air by CIPM-2007, with 400 ppm of carbon dioxide."""
    for value, minimum, maximum, unit, advice in (
        (temperature_c, 5, 45, "°C", "Enter the room's temperature in °C."),
        (
            pressure_hpa,
            600,
            1100,
            "hPa",
            "Enter the air pressure in the room, not the pressure corrected to sea level.",
        ),
        (humidity_pct, 1, 100, "%", "Enter the relative humidity in per cent, such as 45."),
    ):
        if not minimum <= float(value) <= maximum:
            raise OutsideMethod(
                "The value {value} {unit} is outside {minimum} to {maximum} {unit}. {advice}",
                value=value,
                unit=unit,
                minimum=minimum,
                maximum=maximum,
                advice=advice,
            )
    t, pa = float(temperature_c), float(pressure_hpa) * 100
    kelvin = t + 273.15
    saturation_pa = math.exp(
        1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6343.1645 / kelvin
    )
    enhancement = 1.00062 + 3.14e-8 * pa + 5.6e-7 * t**2
    vapour = float(humidity_pct) / 100 * enhancement * saturation_pa / pa  # a mole fraction
    virial = (
        (1.58123e-6 - 2.9331e-8 * t + 1.1043e-10 * t**2)
        + (5.707e-6 - 2.051e-8 * t) * vapour
        + (1.9898e-4 - 2.376e-6 * t) * vapour**2
    )
    compressibility = (
        1 - pa / kelvin * virial + (pa / kelvin) ** 2 * (1.83e-11 - 0.765e-8 * vapour**2)
    )
    kg_mol = 28.96546e-3 * (1 - vapour) + 18.01528e-3 * vapour
    return pa * kg_mol / (compressibility * 8.314472 * kelvin) / 1000


def buoyant_mass_g(reading_g: float, air_density_g_ml: float) -> float:
    """Convert a balance reading to the body's mass minus the mass of the air it displaces."""
    return reading_g * (1 - air_density_g_ml / WEIGHTS_G_ML)
