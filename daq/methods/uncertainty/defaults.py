"""What is assumed where neither a certificate nor the data speak. These figures are ours."""

from daq.methods.uncertainty.budget import Source

# Instruments with no uncertainty on a certificate.
BALANCE = Source.within("Balance, no certified uncertainty", 0.0005, "g")
THERMOMETER = Source.within("Thermometer, no certified uncertainty", 0.4, "°C")  # the annex's limit
HYDROMETER = Source.within("Hydrometer, no certified uncertainty", 0.0005, "g/mL")

# What the zero check and the rule of steadiness let through. A routine repeats them, so r does not
# hold them. The figure for a balance with no certificate, that of a check reading, already does.
LEFT_IN_A_WEIGHING = (
    Source.within("Balance, zero between checks", 0.0002, "g"),
    Source.within("Balance, creep", 0.0002, "g"),
)

# Different at each reading.
WEIGHING = Source("Weighings, scatter", 0.0001, "g")
ARM = Source.within("Arm readings", 0.2, "divisions")
HYDROMETER_READING = Source.within("Hydrometer reading", 0.0001, "g/mL")
BATH = Source.within("Liquid against thermometer", 0.1, "°C")

TEMPERATURE_ROUNDING = Source.within("Temperature, rounded to 0.1 °C", 0.05, "°C")
RESULT_ROUNDING = Source.within("Result, rounded to 0.0001 g/mL", 0.00005, "g/mL")

# The tables take air to be 0.0012 g/mL. At 1500 m it is about 0.0010.
AIR_AT_SITE = Source.within("Air density, site", 0.0002, "g/mL")
AIR_ON_DAY = Source.within("Air density, weather", 0.00005, "g/mL")

WATER = Source.within("Table M1 and the water's purity", 0.000015, "relative")
TABLE_DIGITS = Source.within("Table M2 or M3, last digit", 0.00001, "relative")

# From 20 °C to a trade's base, D1555 is within this of the TRC densities. Benzene fits worst.
TO_BASE = Source.within("D1555, from 20 °C to the base", 0.0001, "g/mL")


def table_slope(product: str) -> Source:
    """Bounds M2 and M3 against the TRC densities. The one xylene column fits o-xylene worst."""
    half_width = 0.000045 if product in ("o-xylene", "mixed-xylenes") else 0.00003
    return Source.within("Table M2 or M3, away from 20 °C", half_width, "g/mL per °C")
