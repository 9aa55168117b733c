"""Default uncertainties, used where neither a calibration certificate nor the data give one.

No standard specifies these figures. They are inputs of an uncertainty budget, not part of its
model: a signed document stores the figures that it used, so a default can change in any release.
"""

from daq.methods.uncertainty.budget import Assumptions, Source

_SOURCES: list[Source] = []


def _normal_source(key: str, name: str, standard_uncertainty: float, unit: str) -> Source:
    """Declare a default. `key` identifies it in signed documents, and never changes."""
    _SOURCES.append(Source(name, standard_uncertainty, unit, key=key))
    return _SOURCES[-1]


def _rectangular_source(key: str, name: str, half_width: float, unit: str) -> Source:
    """Declare a default that has a rectangular distribution."""
    return _normal_source(
        key, name, Source.within(name, half_width, unit).standard_uncertainty, unit
    )


# Instruments with no uncertainty on a calibration certificate.
BALANCE = _rectangular_source("balance", "Balance (no certified uncertainty)", 0.0005, "g")
# The limit in the annex of ISO 5281.
THERMOMETER = _rectangular_source(
    "thermometer", "Thermometer (no certified uncertainty)", 0.4, "°C"
)
HYDROMETER = _rectangular_source(
    "hydrometer", "Hydrometer (no certified uncertainty)", 0.0005, "g/mL"
)
METER = _rectangular_source("meter", "Density meter (no certified uncertainty)", 0.0003, "g/mL")

# Errors that pass the zero check and the stability check. A routine repeats these errors, so r does
# not include them. The default for a balance with no certificate already includes them.
ZERO_AND_CREEP = (
    _rectangular_source("balance_zero", "Balance: zero drift between checks", 0.0002, "g"),
    _rectangular_source("balance_creep", "Balance: creep", 0.0002, "g"),
)

# Errors that are different at each reading.
WEIGHING = _normal_source("weighing", "Balance: repeatability", 0.0001, "g")
ARM = _rectangular_source("arm_reading", "Arm readings", 0.2, "divisions")
HYDROMETER_READING = _rectangular_source("hydrometer_reading", "Hydrometer reading", 0.0001, "g/mL")
BATH = _rectangular_source(
    "bath", "Temperature difference between liquid and thermometer", 0.1, "°C"
)

# The tables take air to be 0.0012 g/mL. At 1500 m it is about 0.0010.
AIR_AT_SITE = _rectangular_source(
    "air_at_site", "Air density: altitude of the site", 0.0002, "g/mL"
)
AIR_ON_DAY = _rectangular_source("air_on_day", "Air density: weather", 0.00005, "g/mL")
AIR_MEASURED = _rectangular_source(
    "air_measured", "Air density: measured room conditions", 0.00002, "g/mL"
)

TABLE_M1 = _rectangular_source("table_m1", "Table M1 and purity of the water", 0.000015, "relative")
TABLE_DIGITS = _rectangular_source("table_digits", "Table M2 or M3: rounding", 0.00001, "relative")

# These two bound M2 and M3 against the TRC densities. The one xylene column fits o-xylene worst.
_SLOPE_NAME = "Table M2 or M3: error away from 20 °C"
TABLE_SLOPE = _rectangular_source("table_slope", _SLOPE_NAME, 0.00003, "g/mL per °C")
TABLE_SLOPE_O_XYLENE = _rectangular_source(
    "table_slope_o_xylene", _SLOPE_NAME, 0.000045, "g/mL per °C"
)

GLASS = _rectangular_source("glass", "Thermal expansion of the glass", 0.000005, "per °C")
WATER = _rectangular_source("water", "Density and purity of the water", 0.000015, "g/mL")
TRAPPED_AIR = _rectangular_source("trapped_air", "Air trapped in the sample", 0.0005, "g/mL")
METER_CELL = _rectangular_source("meter_cell", "Density meter: cell temperature", 0.05, "°C")
METER_VISCOSITY = _rectangular_source(
    "meter_viscosity", "Density meter: viscosity of the sample", 0.0005, "g/mL"
)

# From 20 °C to a base temperature, D1555 is within this of the TRC densities. Benzene fits worst.
TO_BASE = _rectangular_source(
    "to_base", "Conversion from 20 °C to the base temperature (ASTM D1555)", 0.0001, "g/mL"
)
# For each degree over which a density is converted from another temperature.
EXPANSION = _normal_source("expansion", "Thermal expansion of the sample", 0.000015, "g/mL per °C")
EXPANSION_ASPHALT = _normal_source(
    "expansion_asphalt", "Thermal expansion of asphalt", 0.00003, "g/mL per °C"
)

SOURCES = {str(source.key): source for source in _SOURCES}
ASSUMPTIONS: Assumptions = {key: source.standard_uncertainty for key, source in SOURCES.items()}


def table_slope(product: str) -> Source:
    """Return the error of M2 or M3 for each degree away from 20 °C."""
    return TABLE_SLOPE_O_XYLENE if product in ("o-xylene", "mixed-xylenes") else TABLE_SLOPE


def expansion_uncertainty_g_ml_per_c(product: str, assumptions: Assumptions = ASSUMPTIONS) -> float:
    """Return the expanded uncertainty (k = 2) that each degree of a conversion adds."""
    return 2 * (EXPANSION_ASPHALT if product == "asphalt" else EXPANSION).assumed_uncertainty(
        assumptions
    )
