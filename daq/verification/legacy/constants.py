"""The default uncertainties, precision figures and settings of releases 1.0.0 and 1.1.0."""

import math

_HALF_WIDTHS = {
    "balance": 0.0005,
    "thermometer": 0.4,
    "hydrometer": 0.0005,
    "meter": 0.0003,
    "balance_zero": 0.0002,
    "balance_creep": 0.0002,
    "arm_reading": 0.2,
    "hydrometer_reading": 0.0001,
    "bath": 0.1,
    "air_at_site": 0.0002,
    "air_on_day": 0.00005,
    "air_measured": 0.00002,
    "table_m1": 0.000015,
    "table_digits": 0.00001,
    "table_slope": 0.00003,
    "table_slope_o_xylene": 0.000045,
    "glass": 0.000005,
    "water": 0.000015,
    "trapped_air": 0.0005,
    "meter_cell": 0.05,
    "meter_viscosity": 0.0005,
    "to_base": 0.0001,
}
ASSUMPTIONS = {key: half_width / math.sqrt(3) for key, half_width in _HALF_WIDTHS.items()} | {
    "weighing": 0.0001,
    "expansion": 0.000015,
    "expansion_asphalt": 0.00003,
}

# For a run whose stored settings lack the key.
SETTINGS = {"zero_tolerance_mg": 0.2, "air_density_g_ml": 0.0012, "water_check_limit_g_ml": 0.0001}

ISO_5281 = "iso5281-1980/1"
# By procedure: the table of its results, and its method.
PROCEDURES = {
    "calibration": ("calibrations", ISO_5281),
    "pycnometer": ("determinations", ISO_5281),
    "hydrometer": ("determinations", ISO_5281),
    "volume-calibration": ("volumes", "fixed-volume/1"),
    "fixed-volume": ("determinations", "fixed-volume/1"),
    "displacement": ("determinations", "displacement/1"),
    "water-check": ("water_checks", "density-meter/1"),
    "meter": ("determinations", "density-meter/1"),
}
# r and R in g/mL, where the laboratory had not set its own.
PRECISION = {
    "pycnometer": ("0.0002", "0.0003"),
    "hydrometer": ("0.0003", "0.00045"),
    "volume-calibration": ("0.0006", "0.0006"),
    "fixed-volume": ("0.0006", "0.0006"),
    "displacement": ("0.0023", "0.0068"),
    "meter": ("0.00016", "0.00052"),
}
DETAILS = (
    *("customer", "contact", "tank", "lot"),
    *("condition", "sampled_by", "sampled_on", "received_on"),
)
