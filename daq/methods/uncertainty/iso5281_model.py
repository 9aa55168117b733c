"""The measurement model of ISO 5281: its equations, with an error term for each input.

A calibration's scatter about its line already includes every error that differs between fillings,
and r includes every error that differs between replicates. Neither kind of error is counted twice.
"""

import math
import statistics
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

from daq.methods import iso5281
from daq.methods.density import AIR_G_ML
from daq.methods.replicates import combine, standard_deviation
from daq.methods.uncertainty import defaults
from daq.methods.uncertainty.budget import (
    SITE_PRECISION,
    SITE_PRECISION_DOF,
    VERSION_WITH_ZERO_AND_CREEP,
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
    CertificateUncertainty,
    HydrometerReplicate,
    LipkinCalibrationInputs,
    LipkinFillingInputs,
    LipkinReplicate,
)

_WEIGHTS_G_ML = 8.0
_WATER_G_ML = 0.9982  # used only to estimate the effect of air buoyancy
_K2_COVERAGE_PERCENT = 95.45  # the coverage at which a normal distribution has k = 2
MEDIAN_TO_MEAN = math.sqrt(math.pi / 2)  # the largest ratio of a median's scatter to a mean's
_TABLE_RANGE_C = Decimal(10), Decimal(30)
_TEMPERATURE_ROUNDING = Source.within("Rounding of the temperature to 0.1 °C", 0.05, "°C")
_RESULT_ROUNDING = Source.within("Rounding of the result to 0.0001 g/mL", 0.00005, "g/mL")


def volume_budget(
    calibration: LipkinCalibrationInputs, assumptions: Assumptions = defaults.ASSUMPTIONS
) -> Budget:
    """Return the budget of a Lipkin pycnometer's volume at the mean of its calibration points."""
    centre = statistics.fmean(calibration.scale_sums)
    with worksheet(assumptions) as sheet:
        (volume_ml,) = line_volumes_ml(sheet, calibration, [centre])
        return _with_model_version(
            sheet.budget(f"Volume at 20 °C, at the scale sum {centre:.2f}", volume_ml, "mL")
        )


def pycnometer_budget(
    product: str,
    replicates: Sequence[LipkinReplicate],
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    """Return the budget of a density from replicates in Lipkin pycnometers."""
    with worksheet(assumptions) as sheet:
        densities = []
        for calibration in dict.fromkeys(run.calibration for run in replicates):
            fillings = [run.filling_inputs for run in replicates if run.calibration == calibration]
            sums = [float(weighed.filling.scale_sum) for weighed in fillings]
            volumes_ml = line_volumes_ml(sheet, calibration, sums)
            for weighed, volume_ml in zip(fillings, volumes_ml, strict=True):
                densities.append(
                    _pycnometer_replicate(sheet, product, calibration, weighed, volume_ml)
                )
        return _with_model_version(_density_budget(sheet, "pycnometer", densities))


def hydrometer_budget(
    product: str,
    replicates: Sequence[HydrometerReplicate],
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    """Return the budget of a density from replicates with hydrometers."""
    with worksheet(assumptions) as sheet:
        densities = [_hydrometer_replicate(sheet, product, run) for run in replicates]
        return _density_budget(sheet, "hydrometer", densities)


def base_density_uncertainty_g_ml(
    budget: Budget, assumptions: Assumptions = defaults.ASSUMPTIONS
) -> float:
    """Return the expanded uncertainty of a density converted to 15 °C or 60 °F and rounded."""
    added = math.hypot(
        defaults.TO_BASE.assumed_uncertainty(assumptions), _RESULT_ROUNDING.standard_uncertainty
    )
    return budget.coverage_factor * math.hypot(budget.standard_uncertainty, added)


class UncertainReplicate:
    """One replicate's uncertain density, and the errors that no other replicate shares.

    The repeatability limit r also includes those errors.
    """

    def __init__(self, sheet: Worksheet) -> None:
        self._sheet = sheet
        self._own_errors: list[Uncertain] = []
        self.density_g_ml: Uncertain = None

    def random_error(self, source: Source) -> Uncertain:
        """Return a new error from this source that applies only to this replicate."""
        self._own_errors.append(self._sheet.random_error(source, (self, len(self._own_errors))))
        return self._own_errors[-1]

    def scatter_variance(self) -> float:
        """Return the variance of the density that this replicate's own errors cause."""
        component = self._sheet.gtc.component
        return float(sum(component(self.density_g_ml, error) ** 2 for error in self._own_errors))


def measured_scatter(sheet: Worksheet, values: Sequence[float], *, agree: bool) -> Uncertain:
    """Return the random error of a sample's result, from the laboratory's measured precision.

    The error is not divided by √n, because replicates share the errors of their day. If replicates
    disagree, their own spread is used where it gives a larger error.
    """
    standard, dof = sheet.assumptions[SITE_PRECISION], sheet.assumptions[SITE_PRECISION_DOF]
    name = "Random effects (from the laboratory's measured precision)"
    source = Source(name, standard, "g/mL", Basis.DATA, dof, SITE_PRECISION)
    spread = 0 if agree else MEDIAN_TO_MEAN * statistics.stdev(values) / math.sqrt(len(values))
    if spread > standard:
        name = "Random effects (from the spread of the results)"
        source = Source(name, spread, "g/mL", Basis.DATA, len(values) - 1)
    return sheet.error(source)


def line_volumes_ml(
    sheet: Worksheet, calibration: LipkinCalibrationInputs, at: Sequence[float]
) -> list[Uncertain]:
    """Return the uncertain volumes that a calibration line gives at these scale sums."""
    sums, volumes_ml = calibration.scale_sums, calibration.volumes_20c_ml
    fitted_ml = sheet.fitted_values(
        f"Calibration line of {calibration.name}", "mL", sums, volumes_ml, at
    )
    shifts = [_systematic_factor(sheet, calibration, point) for point in calibration.points]
    factor = mean_of(shifts) * (1 + sheet.error(defaults.TABLE_M1))
    return [volume_ml * factor for volume_ml in fitted_ml]


def _systematic_factor(
    sheet: Worksheet, calibration: LipkinCalibrationInputs, point: LipkinFillingInputs
) -> Uncertain:
    """Return the errors that shift the whole line, as a factor on a volume.

    These errors are the same for every filling, so the scatter about the line does not show them.
    """
    filling = point.filling
    mass_error_g = net_mass_error_g(sheet, point, "water") - sheet.error(
        defaults.WEIGHING, calibration.name
    )
    error_c = instrument_error(
        sheet, point.thermometer, defaults.THERMOMETER, "water"
    ) + sheet.error(_TEMPERATURE_ROUNDING, calibration.name)
    air_g_ml = assumed_air_g_ml(sheet, sheet.error(defaults.AIR_ON_DAY, point.day))
    return (
        (1 + mass_error_g / float(filling.mass_g))
        * _uncertain_factor(iso5281.m1, filling.temperature_c, error_c)
        / float(iso5281.m1(filling.temperature_c))
        * _buoyancy_of_weights(air_g_ml)
        * ((_WATER_G_ML - AIR_G_ML) / (_WATER_G_ML - air_g_ml))
    )


def _pycnometer_replicate(
    sheet: Worksheet,
    product: str,
    calibration: LipkinCalibrationInputs,
    weighed: LipkinFillingInputs,
    volume_ml: Uncertain,
) -> UncertainReplicate:
    replicate, filling = UncertainReplicate(sheet), weighed.filling
    mass_g = (
        float(filling.mass_g)
        + net_mass_error_g(sheet, weighed, "sample")
        + replicate.random_error(defaults.WEIGHING)
        - replicate.random_error(defaults.WEIGHING)
    )
    arms_divisions = replicate.random_error(defaults.ARM) + replicate.random_error(defaults.ARM)
    volume_ml = volume_ml + arms_divisions * calibration.ml_per_division
    air_g_ml = assumed_air_g_ml(sheet, sheet.random_error(defaults.AIR_ON_DAY, weighed.day))
    m2 = _sample_factor(
        sheet, replicate, iso5281.m2, product, filling.temperature_c, weighed.thermometer
    )
    replicate.density_g_ml = (
        mass_g / volume_ml * m2 * _buoyancy_of_weights(air_g_ml)
        + air_g_ml
        + _table_error_g_ml(sheet, product, filling.temperature_c)
    )
    return replicate


def _hydrometer_replicate(
    sheet: Worksheet, product: str, run: HydrometerReplicate
) -> UncertainReplicate:
    replicate = UncertainReplicate(sheet)
    reading = (
        float(run.corrected_reading)
        + instrument_error(sheet, run.hydrometer, defaults.HYDROMETER, "sample")
        + replicate.random_error(defaults.HYDROMETER_READING)
    )
    m3 = _sample_factor(sheet, replicate, iso5281.m3, product, run.temperature_c, run.thermometer)
    replicate.density_g_ml = reading * m3 + _table_error_g_ml(sheet, product, run.temperature_c)
    return replicate


def _density_budget(
    sheet: Worksheet, method: str, replicates: Sequence[UncertainReplicate]
) -> Budget:
    """Return the budget of the combined replicates, with the part of r that is not yet listed."""
    repeatability = iso5281.PRECISION[method].repeatability_g_ml
    densities = [replicate.density_g_ml for replicate in replicates]
    values = [density.x for density in densities]
    mean = mean_of(densities)
    combined = combine(values, repeatability)
    agree = combined.action in ("single", "mean")
    if sheet.has_site_precision:
        scatter = measured_scatter(sheet, values, agree=agree)
    else:
        scatter = _unlisted_scatter(sheet, replicates, repeatability, agree=agree)
    result = mean + scatter + sheet.error(_RESULT_ROUNDING)
    budget = sheet.budget("Density at 20 °C, in vacuo", result, "g/mL")
    return replace(budget, value=float(combined.density_g_ml or mean.x))


def _unlisted_scatter(
    sheet: Worksheet,
    replicates: Sequence[UncertainReplicate],
    repeatability: Decimal,
    *,
    agree: bool,
) -> Uncertain:
    densities, count = [replicate.density_g_ml for replicate in replicates], len(replicates)
    if agree:
        listed_variance = statistics.mean(replicate.scatter_variance() for replicate in replicates)
        variance = float(standard_deviation(repeatability)) ** 2 - listed_variance
        remainder = Source(
            "Other random effects (from the repeatability r)", math.sqrt(max(variance, 0)), "g/mL"
        )
    else:  # the replicates scatter more than r allows, so their own spread is used
        mean, values = mean_of(densities), [density.x for density in densities]
        listed_variance = sum((density - mean).v for density in densities) / (count - 1)
        variance = (MEDIAN_TO_MEAN * statistics.stdev(values)) ** 2 - listed_variance
        name = "Other random effects (from the spread of the results)"
        remainder = Source(name, math.sqrt(max(variance, 0)), "g/mL", Basis.DATA, count - 1)
    return sheet.error(remainder) / math.sqrt(count)


def instrument_error(
    sheet: Worksheet,
    certified: CertificateUncertainty | None,
    default: Source,
    liquid: str,
    load: Hashable = None,
) -> Uncertain:
    """Return an instrument's error, from its calibration certificate or from the default.

    Without a certificate, there is no evidence that the water and the sample were measured with the
    same error, so each liquid gets a separate error.
    """
    if certified is None:
        return sheet.error(default, (liquid, load))
    source = certified_source(sheet, certified, default.name.partition(" (")[0], default.unit)
    return sheet.error(source, (certified.key, load))


def certified_source(
    sheet: Worksheet, certified: CertificateUncertainty, instrument: str, unit: str
) -> Source:
    """Return the source of uncertainty that a calibration certificate states."""
    k = certified.coverage_factor
    return Source(
        f"{instrument}, certificate {certified.number or 'with no number'}",
        certified.expanded_uncertainty / k,
        unit,
        Basis.CERTIFICATE,
        max(sheet.gtc.reporting.k_to_dof(k, _K2_COVERAGE_PERCENT), 1) if k > 2 else math.inf,
    )


def net_mass_error_g(sheet: Worksheet, weighed: LipkinFillingInputs, liquid: str) -> Uncertain:
    """Return the error of a net mass.

    A balance has one error at each load: empty, filled with water, and filled with the sample.
    """
    filled = instrument_error(sheet, weighed.filled, defaults.BALANCE, liquid, load=liquid)
    error_g = filled - instrument_error(sheet, weighed.empty, defaults.BALANCE, liquid, "empty")
    for source in defaults.ZERO_AND_CREEP if weighed.version > 1 and weighed.filled else ():
        error_g += sheet.error(source, (liquid, "filled")) - sheet.error(source, (liquid, "empty"))
    return error_g


def _with_model_version(budget: Budget) -> Budget:
    """Label a budget as model version 2 if version 2 adds a source, and otherwise as version 1."""
    keys = {source.key for source in defaults.ZERO_AND_CREEP}
    added = any(line.source.key in keys for line in budget.lines)
    return replace(budget, model=VERSION_WITH_ZERO_AND_CREEP) if added else budget


def _sample_factor(
    sheet: Worksheet,
    replicate: UncertainReplicate,
    table: Callable[[str, Decimal], Decimal],
    product: str,
    temperature_c: Decimal,
    thermometer: CertificateUncertainty | None,
) -> Uncertain:
    """Return the uncertain factor M2 or M3 at the sample's temperature."""
    error_c = (
        instrument_error(sheet, thermometer, defaults.THERMOMETER, "sample")
        + sheet.error(_TEMPERATURE_ROUNDING, temperature_c)  # shared at one temperature
        + replicate.random_error(defaults.BATH)
    )
    # The xylenes share one column. This name allows a slope to be taken below p-xylene's freezing
    # point.
    column = partial(table, "mixed-xylenes" if product == "p-xylene" else product)
    return _uncertain_factor(column, temperature_c, error_c) * (
        1 + sheet.error(defaults.TABLE_DIGITS)
    )


def _uncertain_factor(
    table: Callable[[Decimal], Decimal], temperature_c: Decimal, error_c: Uncertain
) -> Uncertain:
    """Return a table's factor with the effect of a temperature error.

    The slope is taken over 2 °C, because rounding dominates the difference between adjacent rows.
    """
    below_c, above_c = (
        max(temperature_c - 1, _TABLE_RANGE_C[0]),
        min(temperature_c + 1, _TABLE_RANGE_C[1]),
    )
    slope = (table(above_c) - table(below_c)) / (above_c - below_c)
    return float(table(temperature_c)) + float(slope) * error_c


def _table_error_g_ml(sheet: Worksheet, product: str, temperature_c: Decimal) -> Uncertain:
    return sheet.error(defaults.table_slope(product)) * float(abs(temperature_c - 20))


def assumed_air_g_ml(sheet: Worksheet, weather_g_ml: Uncertain) -> Uncertain:
    """Return the air density that the tables assume, with the errors of site and weather."""
    return AIR_G_ML + sheet.error(defaults.AIR_AT_SITE) + weather_g_ml


def _buoyancy_of_weights(air_g_ml: Uncertain) -> Uncertain:
    """Return the buoyancy factor of the weights, relative to the factor that the tables assume."""
    return (1 - air_g_ml / _WEIGHTS_G_ML) / (1 - AIR_G_ML / _WEIGHTS_G_ML)
