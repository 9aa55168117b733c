"""The measurement model: ISO 5281's equations, with an error beside each input.

A calibration's scatter about its line already holds whatever differs from filling to filling, and
r holds whatever differs from replicate to replicate. Neither is counted a second time.
"""

import math
import statistics
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial

from daq.methods import iso5281
from daq.methods.density import AIR_G_ML
from daq.methods.replicates import combine, standard_deviation
from daq.methods.uncertainty import defaults
from daq.methods.uncertainty.budget import (
    WITH_ZERO_AND_CREEP,
    Assumptions,
    Basis,
    Budget,
    Source,
    Uncertain,
    Worksheet,
    mean_of,
    worksheet,
)
from daq.methods.uncertainty.inputs import (
    ByHydrometer,
    ByPycnometer,
    Calibrated,
    Certified,
    Weighed,
)

_WEIGHTS_G_ML = 8.0
_WATER_G_ML = 0.9982  # only for the size of its buoyancy
_CERTIFICATES_PERCENT = 95.45  # the coverage at which a normal distribution has k = 2
MEDIAN_TO_MEAN = math.sqrt(math.pi / 2)  # the most by which a median scatters more than a mean
_TABLES_C = Decimal(10), Decimal(30)
_TEMPERATURE_ROUNDING = Source.within("Temperature, rounded to 0.1 °C", 0.05, "°C")
_RESULT_ROUNDING = Source.within("Result, rounded to 0.0001 g/mL", 0.00005, "g/mL")


def volume_budget(
    calibration: Calibrated, assumptions: Assumptions = defaults.ASSUMPTIONS
) -> Budget:
    """For the volume at the mean of the calibration's points."""
    centre = statistics.fmean(calibration.scale_sums)
    with worksheet(assumptions) as sheet:
        (volume_ml,) = _volumes_ml(sheet, calibration, [centre])
        return _versioned(sheet.budget(f"Volume at 20 °C, at scale {centre:.2f}", volume_ml, "mL"))


def pycnometer_budget(
    product: str,
    replicates: Sequence[ByPycnometer],
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    with worksheet(assumptions) as sheet:
        densities = []
        for calibration in dict.fromkeys(each.calibration for each in replicates):
            fillings = [each.weighed for each in replicates if each.calibration == calibration]
            sums = [float(each.filling.scale_sum) for each in fillings]
            volumes_ml = _volumes_ml(sheet, calibration, sums)
            for weighed, volume_ml in zip(fillings, volumes_ml, strict=True):
                densities.append(_by_pycnometer(sheet, product, calibration, weighed, volume_ml))
        return _versioned(_density_budget(sheet, "pycnometer", densities))


def hydrometer_budget(
    product: str,
    replicates: Sequence[ByHydrometer],
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    with worksheet(assumptions) as sheet:
        densities = [_by_hydrometer(sheet, product, each) for each in replicates]
        return _density_budget(sheet, "hydrometer", densities)


def at_a_base_g_ml(budget: Budget, assumptions: Assumptions = defaults.ASSUMPTIONS) -> float:
    """The expanded uncertainty of a density that is moved to 15 °C or 60 °F, and rounded again."""
    added = math.hypot(defaults.TO_BASE.under(assumptions), _RESULT_ROUNDING.standard_uncertainty)
    return budget.coverage_factor * math.hypot(budget.standard_uncertainty, added)


class Replicate:
    """A density, and those of its errors that a replicate does not share, which r also holds."""

    def __init__(self, sheet: Worksheet) -> None:
        self._sheet = sheet
        self._own: list[Uncertain] = []
        self.density_g_ml: Uncertain = None

    def scatter(self, source: Source) -> Uncertain:
        self._own.append(self._sheet.error(source, (self, len(self._own))))
        return self._own[-1]

    def scatter_variance(self) -> float:
        component = self._sheet.gtc.component
        return float(sum(component(self.density_g_ml, error) ** 2 for error in self._own))


def _volumes_ml(sheet: Worksheet, calibration: Calibrated, at: Sequence[float]) -> list[Uncertain]:
    sums, volumes_ml = calibration.scale_sums, calibration.volumes_20c_ml
    fitted_ml = sheet.fitted(f"Line of {calibration.name}", "mL", sums, volumes_ml, at)
    shifts = [_common_to_fillings(sheet, calibration, point) for point in calibration.points]
    factor = mean_of(shifts) * (1 + sheet.error(defaults.TABLE_M1))
    return [volume_ml * factor for volume_ml in fitted_ml]


def _common_to_fillings(sheet: Worksheet, calibration: Calibrated, point: Weighed) -> Uncertain:
    """The errors that move the whole line, and so leave no scatter, as a factor on a volume."""
    filling = point.filling
    mass_error_g = _balance_error_g(sheet, point, "water") - sheet.error(
        defaults.WEIGHING, calibration.name
    )
    error_c = instrument_error(
        sheet, point.thermometer, defaults.THERMOMETER, "water"
    ) + sheet.error(_TEMPERATURE_ROUNDING, calibration.name)
    air_g_ml = _air_g_ml(sheet, point.day)
    return (
        (1 + mass_error_g / float(filling.mass_g))
        * _factor(iso5281.m1, filling.temperature_c, error_c)
        / float(iso5281.m1(filling.temperature_c))
        * _buoyancy_of_weights(air_g_ml)
        * ((_WATER_G_ML - AIR_G_ML) / (_WATER_G_ML - air_g_ml))
    )


def _by_pycnometer(
    sheet: Worksheet, product: str, calibration: Calibrated, weighed: Weighed, volume_ml: Uncertain
) -> Replicate:
    this, filling = Replicate(sheet), weighed.filling
    mass_g = (
        float(filling.mass_g)
        + _balance_error_g(sheet, weighed, "sample")
        + this.scatter(defaults.WEIGHING)
        - this.scatter(defaults.WEIGHING)
    )
    arms_divisions = this.scatter(defaults.ARM) + this.scatter(defaults.ARM)
    volume_ml = volume_ml + arms_divisions * calibration.ml_per_division
    air_g_ml = _air_g_ml(sheet, weighed.day)
    m2 = _sample_factor(
        sheet, this, iso5281.m2, product, filling.temperature_c, weighed.thermometer
    )
    this.density_g_ml = (
        mass_g / volume_ml * m2 * _buoyancy_of_weights(air_g_ml)
        + air_g_ml
        + _table_error_g_ml(sheet, product, filling.temperature_c)
    )
    return this


def _by_hydrometer(sheet: Worksheet, product: str, read: ByHydrometer) -> Replicate:
    this = Replicate(sheet)
    reading = (
        float(read.corrected_reading)
        + instrument_error(sheet, read.hydrometer, defaults.HYDROMETER, "sample")
        + this.scatter(defaults.HYDROMETER_READING)
    )
    m3 = _sample_factor(sheet, this, iso5281.m3, product, read.temperature_c, read.thermometer)
    this.density_g_ml = reading * m3 + _table_error_g_ml(sheet, product, read.temperature_c)
    return this


def _density_budget(sheet: Worksheet, method: str, replicates: Sequence[Replicate]) -> Budget:
    repeatability = iso5281.PRECISION[method].repeatability_g_ml
    densities = [each.density_g_ml for each in replicates]
    values, count = [each.x for each in densities], len(densities)
    mean = mean_of(densities)
    together = combine(values, repeatability)
    if together.action in ("single", "mean"):
        listed = statistics.mean(each.scatter_variance() for each in replicates)
        variance = float(standard_deviation(repeatability)) ** 2 - listed
        rest = Source("Repeatability, the rest of r", math.sqrt(max(variance, 0)), "g/mL")
    else:  # they have shown that r does not describe them
        listed = sum((each - mean).v for each in densities) / (count - 1)
        variance = (MEDIAN_TO_MEAN * statistics.stdev(values)) ** 2 - listed
        name = "Repeatability, the rest of the spread"
        rest = Source(name, math.sqrt(max(variance, 0)), "g/mL", Basis.DATA, count - 1)
    result = mean + sheet.error(rest) / math.sqrt(count) + sheet.error(_RESULT_ROUNDING)
    budget = sheet.budget("Density at 20 °C, in vacuo", result, "g/mL")
    return replace(budget, value=float(together.density_g_ml or mean.x))


def instrument_error(
    sheet: Worksheet,
    certified: Certified | None,
    default: Source,
    liquid: str,
    load: Hashable = None,
) -> Uncertain:
    """With no certificate, nothing says that the water and the sample met the same error."""
    if certified is None:
        return sheet.error(default, (liquid, load))
    instrument, k = default.name.partition(",")[0], certified.coverage_factor
    source = Source(
        f"{instrument}, certificate {certified.number or 'with no number'}",
        certified.expanded_uncertainty / k,
        default.unit,
        Basis.CERTIFICATE,
        max(sheet.gtc.reporting.k_to_dof(k, _CERTIFICATES_PERCENT), 1) if k > 2 else math.inf,
    )
    return sheet.error(source, (certified.key, load))


def _balance_error_g(sheet: Worksheet, weighed: Weighed, liquid: str) -> Uncertain:
    """A balance has one error at each load: empty, full of water, and full of sample."""
    filled = instrument_error(sheet, weighed.filled, defaults.BALANCE, liquid, load=liquid)
    error_g = filled - instrument_error(sheet, weighed.empty, defaults.BALANCE, liquid, "empty")
    for source in defaults.ZERO_AND_CREEP if weighed.version > 1 and weighed.filled else ():
        error_g += sheet.error(source, (liquid, "filled")) - sheet.error(source, (liquid, "empty"))
    return error_g


def _versioned(budget: Budget) -> Budget:
    """Where version 2 adds nothing, the budget is that of version 1."""
    keys = {source.key for source in defaults.ZERO_AND_CREEP}
    added = any(line.source.key in keys for line in budget.lines)
    return replace(budget, model=WITH_ZERO_AND_CREEP) if added else budget


def _sample_factor(
    sheet: Worksheet,
    this: Replicate,
    table: Callable[[str, Decimal], Decimal],
    product: str,
    temperature_c: Decimal,
    thermometer: Certified | None,
) -> Uncertain:
    error_c = (
        instrument_error(sheet, thermometer, defaults.THERMOMETER, "sample")
        + sheet.error(_TEMPERATURE_ROUNDING, temperature_c)  # a steady bath rounds alike
        + this.scatter(defaults.BATH)
    )
    # The same column, without p-xylene's freezing point in the way of its slope.
    column = partial(table, "mixed-xylenes" if product == "p-xylene" else product)
    return _factor(column, temperature_c, error_c) * (1 + sheet.error(defaults.TABLE_DIGITS))


def _factor(
    table: Callable[[Decimal], Decimal], temperature_c: Decimal, error_c: Uncertain
) -> Uncertain:
    """The slope is taken over 2 °C, since neighbouring cells differ by little but rounding."""
    below_c, above_c = max(temperature_c - 1, _TABLES_C[0]), min(temperature_c + 1, _TABLES_C[1])
    slope = (table(above_c) - table(below_c)) / (above_c - below_c)
    return float(table(temperature_c)) + float(slope) * error_c


def _table_error_g_ml(sheet: Worksheet, product: str, temperature_c: Decimal) -> Uncertain:
    return sheet.error(defaults.table_slope(product)) * float(abs(temperature_c - 20))


def _air_g_ml(sheet: Worksheet, day: date) -> Uncertain:
    return AIR_G_ML + sheet.error(defaults.AIR_AT_SITE) + sheet.error(defaults.AIR_ON_DAY, day)


def _buoyancy_of_weights(air_g_ml: Uncertain) -> Uncertain:
    """Relative to that which the tables allow for."""
    return (1 - air_g_ml / _WEIGHTS_G_ML) / (1 - AIR_G_ML / _WEIGHTS_G_ML)
