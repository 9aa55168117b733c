"""Default uncertainties, used where neither a calibration certificate nor the data give one.

No standard specifies these figures. They are inputs of an uncertainty budget, not part of its
model: a signed document stores the figures that it used, so a default can change in any release.
"""

from daq.methods.uncertainty.budget import Assumptions, Source

_SOURCES: list[Source] = []


def _standard(key: str, name: str, standard_uncertainty: float, unit: str) -> Source:
    """Declare a default. `key` identifies it in signed documents, and never changes."""
    _SOURCES.append(Source(name, standard_uncertainty, unit, key=key))
    return _SOURCES[-1]


def _within(key: str, name: str, half_width: float, unit: str) -> Source:
    return _standard(key, name, Source.within(name, half_width, unit).standard_uncertainty, unit)


# Instruments with no uncertainty on a calibration certificate.
BALANCE = _within("balance", "Balance, no certified uncertainty", 0.0005, "g")
# The limit in the annex of ISO 5281.
THERMOMETER = _within("thermometer", "Thermometer, no certified uncertainty", 0.4, "°C")
HYDROMETER = _within("hydrometer", "Hydrometer, no certified uncertainty", 0.0005, "g/mL")
METER = _within("meter", "Meter, no certified uncertainty", 0.0003, "g/mL")

# Errors that pass the zero check and the stability check. A routine repeats these errors, so r does
# not include them. The default for a balance with no certificate already includes them.
ZERO_AND_CREEP = (
    _within("balance_zero", "Balance, zero between checks", 0.0002, "g"),
    _within("balance_creep", "Balance, creep", 0.0002, "g"),
)

# Different at each reading.
WEIGHING = _standard("weighing", "Weighings, scatter", 0.0001, "g")
ARM = _within("arm_reading", "Arm readings", 0.2, "divisions")
HYDROMETER_READING = _within("hydrometer_reading", "Hydrometer reading", 0.0001, "g/mL")
BATH = _within("bath", "Liquid against thermometer", 0.1, "°C")

# The tables take air to be 0.0012 g/mL. At 1500 m it is about 0.0010.
AIR_AT_SITE = _within("air_at_site", "Air density, site", 0.0002, "g/mL")
AIR_ON_DAY = _within("air_on_day", "Air density, weather", 0.00005, "g/mL")
AIR_MEASURED = _within("air_measured", "Air density, from the room's conditions", 0.00002, "g/mL")

TABLE_M1 = _within("table_m1", "Table M1 and the water's purity", 0.000015, "relative")
TABLE_DIGITS = _within("table_digits", "Table M2 or M3, last digit", 0.00001, "relative")

# These two bound M2 and M3 against the TRC densities. The one xylene column fits o-xylene worst.
_SLOPE = "Table M2 or M3, away from 20 °C"
TABLE_SLOPE = _within("table_slope", _SLOPE, 0.00003, "g/mL per °C")
TABLE_SLOPE_O_XYLENE = _within("table_slope_o_xylene", _SLOPE, 0.000045, "g/mL per °C")

GLASS = _within("glass", "Expansion of the glass", 0.000005, "per °C")
WATER = _within("water", "Water's density and purity", 0.000015, "g/mL")
TRAPPED_AIR = _within("trapped_air", "Air trapped in the sample", 0.0005, "g/mL")
METER_CELL = _within("meter_cell", "Meter, temperature of the cell", 0.05, "°C")
METER_VISCOSITY = _within("meter_viscosity", "Meter, viscosity of the sample", 0.0005, "g/mL")

# From 20 °C to a base temperature, D1555 is within this of the TRC densities. Benzene fits worst.
TO_BASE = _within("to_base", "D1555, from 20 °C to the base", 0.0001, "g/mL")
# For each degree over which a density is converted from another temperature.
EXPANSION = _standard("expansion", "Expansion of the sample", 0.000015, "g/mL per °C")
EXPANSION_ASPHALT = _standard("expansion_asphalt", "Expansion of asphalt", 0.00003, "g/mL per °C")

ASSUMPTIONS: Assumptions = {str(source.key): source.standard_uncertainty for source in _SOURCES}


def table_slope(product: str) -> Source:
    """Return the error of M2 or M3 for each degree away from 20 °C."""
    return TABLE_SLOPE_O_XYLENE if product in ("o-xylene", "mixed-xylenes") else TABLE_SLOPE


def expansion_uncertainty_g_ml_per_c(product: str, assumptions: Assumptions = ASSUMPTIONS) -> float:
    """Return the expanded uncertainty (k = 2) that each degree of a conversion adds."""
    return 2 * (EXPANSION_ASPHALT if product == "asphalt" else EXPANSION).under(assumptions)
