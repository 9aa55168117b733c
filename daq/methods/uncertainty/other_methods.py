"""Uncertainty budgets for the fixed-volume, displacement and density meter methods.

Each budget is for the density at the stated temperature, so a thermometer error contributes through
the sample's thermal expansion. docs/other-methods.md explains the model.
"""

import math
import statistics
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from daq.methods import displacement, fixed_volume, fluids, meter, products
from daq.methods.measured_density import Method, convert_to_mean_temperature
from daq.methods.replicates import combine, standard_deviation
from daq.methods.rounding import last_digit
from daq.methods.uncertainty import defaults
from daq.methods.uncertainty.budget import (
    Assumptions,
    Basis,
    Budget,
    Source,
    Uncertain,
    Worksheet,
    mean_of,
    worksheet,
)
from daq.methods.uncertainty.inputs import CertificateUncertainty
from daq.methods.uncertainty.iso5281_model import (
    MEDIAN_TO_MEAN,
    UncertainReplicate,
    certified_source,
    instrument_error,
    measured_scatter,
)
from daq.methods.vcf.aromatics import AROMATICS

# Stored with each certificate. Any change to the model is a new version.
VERSION = "gum-other-methods/1"

_TEMPERATURE_ROUNDING = Source.within("Rounding of the temperature to 0.01 °C", 0.005, "°C")


@dataclass(frozen=True)
class FillingInputs:
    """One filling, with the calibration certificates that applied at its steps."""

    filling: fixed_volume.Filling
    day: date
    empty: CertificateUncertainty | None = None
    filled: CertificateUncertainty | None = None
    thermometer: CertificateUncertainty | None = None
    air_measured: bool = False  # true if calculated from the room's conditions, false for a setting


@dataclass(frozen=True)
class VolumeCalibrationInputs:
    """A fixed-volume pycnometer's calibration: its fillings with water, and its glass."""

    name: str  # identifies the calibration
    fillings: tuple[FillingInputs, ...]
    repeatability_g_ml: Decimal  # of the fixed-volume method, even for use in displacement
    glass_per_c: float = fixed_volume.BOROSILICATE_PER_C


@dataclass(frozen=True)
class CertifiedVolumeInputs:
    """A fixed-volume pycnometer's volume, as its calibration certificate states the volume."""

    name: str  # identifies the calibration
    volume_20c_ml: float
    certified: CertificateUncertainty
    glass_per_c: float


VolumeInputs = VolumeCalibrationInputs | CertifiedVolumeInputs


@dataclass(frozen=True)
class FixedVolumeReplicate:
    """One determination in a fixed-volume pycnometer."""

    calibration: VolumeInputs
    filled: FillingInputs


@dataclass(frozen=True)
class DisplacementReplicate:
    """One determination by displacement, with the certificates that applied at its steps."""

    calibration: VolumeInputs
    weighings: displacement.DisplacementWeighings
    day: date
    empty: CertificateUncertainty | None = None
    with_sample: CertificateUncertainty | None = None
    topped_up: CertificateUncertainty | None = None
    thermometer: CertificateUncertainty | None = None
    air_measured: bool = False


@dataclass(frozen=True)
class MeterReplicate:
    """One determination with a density meter."""

    corrected_g_ml: Decimal
    temperature_c: Decimal
    certified: CertificateUncertainty | None = None
    water_tolerance_g_ml: Decimal = meter.WATER_TOLERANCE_G_ML


def volume_budget(
    calibration: VolumeInputs, assumptions: Assumptions = defaults.ASSUMPTIONS
) -> Budget:
    """Return the budget of a fixed-volume pycnometer's volume at 20 °C."""
    with worksheet(assumptions) as sheet:
        budget = sheet.budget("Volume at 20 °C", _volume_ml(sheet, calibration, Decimal(20)), "mL")
        return replace(budget, model=VERSION)


def fixed_volume_budget(
    product: str,
    replicates: Sequence[FixedVolumeReplicate],
    repeatability_g_ml: Decimal,
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    """Return the budget of a density from replicates in fixed-volume pycnometers."""
    with worksheet(assumptions) as sheet:
        uncertain = [_fixed_volume_replicate(sheet, product, run) for run in replicates]
        return density_budget(sheet, fixed_volume.METHOD, product, uncertain, repeatability_g_ml)


def displacement_budget(
    product: str,
    replicates: Sequence[DisplacementReplicate],
    repeatability_g_ml: Decimal,
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    """Return the budget of a density from replicates by displacement."""
    with worksheet(assumptions) as sheet:
        uncertain = [_displacement_replicate(sheet, product, run) for run in replicates]
        return density_budget(sheet, displacement.METHOD, product, uncertain, repeatability_g_ml)


def meter_budget(
    product: str,
    replicates: Sequence[MeterReplicate],
    repeatability_g_ml: Decimal,
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    """Return the budget of a density from replicates with density meters."""
    with worksheet(assumptions) as sheet:
        uncertain = [_meter_replicate(sheet, product, run) for run in replicates]
        return density_budget(sheet, meter.METHOD, product, uncertain, repeatability_g_ml)


class ReplicateAtTemperature(UncertainReplicate):
    """A replicate whose density is stated at the measurement temperature."""

    def __init__(self, sheet: Worksheet, temperature_c: Decimal) -> None:
        super().__init__(sheet)
        self.temperature_c = temperature_c

    def set_density(self, product: str, density_g_ml: Uncertain, error_c: Uncertain) -> None:
        """Set the density at the stated temperature.

        The sample was `error_c` warmer than stated, so the measured density was too low.
        """
        decrease_per_c = products.expansion_g_ml_per_c(product, density_g_ml.x)
        self.density_g_ml = density_g_ml + decrease_per_c * error_c


def _volume_ml(sheet: Worksheet, calibration: VolumeInputs, at_c: Decimal) -> Uncertain:
    """Return the uncertain volume of a calibrated pycnometer at a temperature."""
    glass_per_c = calibration.glass_per_c + sheet.error(defaults.GLASS, calibration.name)
    if isinstance(calibration, CertifiedVolumeInputs):
        source = certified_source(sheet, calibration.certified, "Pycnometer volume", "mL")
        volume_20c_ml = calibration.volume_20c_ml + sheet.error(source, calibration.certified.key)
        return volume_20c_ml * (1 + glass_per_c * float(at_c - 20))
    volumes_ml = []
    for filled in calibration.fillings:
        filling = filled.filling
        mass_g = _net_mass_g(sheet, filled, "water") - sheet.error(
            defaults.WEIGHING, calibration.name
        )
        error_c = temperature_error_c(sheet, filled.thermometer, filling.temperature_c, "water")
        water_ml = _water_ml(
            sheet, mass_g, filling.temperature_c, error_c, _air_g_ml(sheet, filled, "water")
        )
        volumes_ml.append(water_ml / (1 + glass_per_c * float(filling.temperature_c - 20)))
    mean_ml, count = mean_of(volumes_ml), len(volumes_ml)
    # A few fillings can agree by chance, so their scatter is used only if it exceeds that from r.
    name = f"Water fillings of {calibration.name}"
    expected_ml = mean_ml.x * float(standard_deviation(calibration.repeatability_g_ml))
    observed_ml = statistics.stdev(volume_ml.x for volume_ml in volumes_ml) if count > 1 else 0.0
    basis = Basis.DATA if observed_ml > expected_ml else Basis.DEFAULT
    scatter = Source(name, max(observed_ml, expected_ml) / math.sqrt(count), "mL", basis)
    return (mean_ml + sheet.error(scatter)) * (1 + glass_per_c * float(at_c - 20))


def _fixed_volume_replicate(
    sheet: Worksheet, product: str, run: FixedVolumeReplicate
) -> ReplicateAtTemperature:
    filled, at_c = run.filled, run.filled.filling.temperature_c
    replicate, air = ReplicateAtTemperature(sheet, at_c), _air_g_ml(sheet, filled, "sample")
    mass_g = _net_mass_g(sheet, filled, "sample")
    mass_g += replicate.random_error(defaults.WEIGHING) - replicate.random_error(defaults.WEIGHING)
    density_g_ml = (
        fluids.buoyant_mass_g(mass_g, air) / _volume_ml(sheet, run.calibration, at_c) + air
    )
    error_c = temperature_error_c(sheet, filled.thermometer, at_c, "sample")
    replicate.set_density(product, density_g_ml, error_c + replicate.random_error(defaults.BATH))
    return replicate


def _displacement_replicate(
    sheet: Worksheet, product: str, run: DisplacementReplicate
) -> ReplicateAtTemperature:
    weighings, at_c = run.weighings, run.weighings.temperature_c
    replicate = ReplicateAtTemperature(sheet, at_c)
    empty_g, with_sample_g, topped_up_g = (
        float(reading_g)
        + _balance_error_g(sheet, certified, reading_g, "sample", load)
        + replicate.random_error(defaults.WEIGHING)
        for load, reading_g, certified in (
            ("empty", weighings.empty_g, run.empty),
            ("sample", weighings.with_sample_g, run.with_sample),
            ("topped up", weighings.topped_up_g, run.topped_up),
        )
    )
    topped_up = FillingInputs(weighings.water, run.day, air_measured=run.air_measured)
    air = _air_g_ml(sheet, topped_up, "sample")
    error_c = temperature_error_c(sheet, run.thermometer, at_c, "sample") + replicate.random_error(
        defaults.BATH
    )
    water_ml = _water_ml(sheet, topped_up_g - with_sample_g, at_c, error_c, air)
    sample_ml = _volume_ml(sheet, run.calibration, at_c) - water_ml
    density_g_ml = fluids.buoyant_mass_g(with_sample_g - empty_g, air) / sample_ml + air
    replicate.set_density(product, density_g_ml + sheet.error(defaults.TRAPPED_AIR), error_c)
    return replicate


def _meter_replicate(sheet: Worksheet, product: str, run: MeterReplicate) -> ReplicateAtTemperature:
    replicate = ReplicateAtTemperature(sheet, run.temperature_c)
    drift = Source.within(
        "Density meter: drift between water checks", float(run.water_tolerance_g_ml), "g/mL"
    )
    digit = Source.within("Density meter: resolution", _half_digit(run.corrected_g_ml), "g/mL")
    error = instrument_error(sheet, run.certified, defaults.METER, "sample")
    error += sheet.error(drift) + sheet.error(digit)
    if product not in AROMATICS:  # aromatics have the viscosity of water
        error += sheet.error(defaults.METER_VISCOSITY)
    error_c = sheet.error(defaults.METER_CELL) + sheet.error(
        _TEMPERATURE_ROUNDING, run.temperature_c
    )
    replicate.set_density(product, float(run.corrected_g_ml) + error, error_c)
    return replicate


def density_budget(
    sheet: Worksheet,
    method: Method,
    product: str,
    replicates: Sequence[ReplicateAtTemperature],
    repeatability_g_ml: Decimal,
) -> Budget:
    """Return the budget of the combined replicates.

    The repeatability limit r includes every error that differs between replicates, so only the part
    of r that is not yet listed is added.
    """
    values, at_c = convert_to_mean_temperature(
        product, [(replicate.density_g_ml.x, replicate.temperature_c) for replicate in replicates]
    )
    combined = combine(values, repeatability_g_ml)
    agree = combined.action in ("single", "mean")
    if sheet.has_site_precision:
        scatter = measured_scatter(sheet, values, agree=agree)
    else:
        scatter = _unlisted_scatter(sheet, replicates, values, repeatability_g_ml, agree=agree)
    step = method.reporting_step_for(repeatability_g_ml)
    rounding = Source.within(f"Rounding of the result to {step} g/mL", float(step) / 2, "g/mL")
    result = (
        mean_of([replicate.density_g_ml for replicate in replicates])
        + scatter
        + sheet.error(rounding)
    )
    budget = sheet.budget(f"Density at {at_c} °C, in vacuo", result, "g/mL")
    value = float(combined.density_g_ml or statistics.fmean(values))
    return replace(budget, value=value, model=VERSION)


def _unlisted_scatter(
    sheet: Worksheet,
    replicates: Sequence[UncertainReplicate],
    values: Sequence[float],
    repeatability_g_ml: Decimal,
    *,
    agree: bool,
) -> Uncertain:
    count = len(replicates)
    if agree:
        total = Source(
            "Other random effects (from the repeatability r)",
            float(standard_deviation(repeatability_g_ml)),
            "g/mL",
        )
    else:  # the replicates scatter more than r allows, so their own spread is used
        spread = MEDIAN_TO_MEAN * statistics.stdev(values)
        name = "Other random effects (from the spread of the results)"
        total = Source(name, spread, "g/mL", Basis.DATA, count - 1)
    listed_variance = statistics.fmean(replicate.scatter_variance() for replicate in replicates)
    remainder = math.sqrt(max(total.standard_uncertainty**2 - listed_variance, 0))
    return sheet.error(replace(total, standard_uncertainty=remainder)) / math.sqrt(count)


def _water_ml(
    sheet: Worksheet, mass_g: Uncertain, at_c: Decimal, error_c: Uncertain, air: Uncertain
) -> Uncertain:
    below_c, above_c = max(at_c - 1, Decimal(0)), min(at_c + 1, Decimal(100))
    slope = (fluids.water_g_ml(above_c) - fluids.water_g_ml(below_c)) / float(above_c - below_c)
    water_g_ml = fluids.water_g_ml(at_c) + slope * error_c + sheet.error(defaults.WATER)
    return fluids.buoyant_mass_g(mass_g, air) / (water_g_ml - air)


def _net_mass_g(sheet: Worksheet, weighed: FillingInputs, liquid: str) -> Uncertain:
    mass_g = weighed.filling.mass_g
    filled = _balance_error_g(sheet, weighed.filled, mass_g, liquid, liquid)
    return float(mass_g) + filled - _balance_error_g(sheet, weighed.empty, mass_g, liquid, "empty")


def _balance_error_g(
    sheet: Worksheet,
    certified: CertificateUncertainty | None,
    reading_g: Decimal,
    liquid: str,
    load: Hashable,
) -> Uncertain:
    """Return a balance's error at one load.

    The scatter of weighings already includes a last digit of 0.1 mg, so only a coarser digit adds a
    source.
    """
    sources = list(defaults.ZERO_AND_CREEP if certified else ())
    if (half_digit_g := _half_digit(reading_g)) > 0.0001:
        sources.append(Source.within("Balance: resolution", half_digit_g, "g"))
    error_g = instrument_error(sheet, certified, defaults.BALANCE, liquid, load)
    return error_g + sum(sheet.error(source, (liquid, load)) for source in sources)


def temperature_error_c(
    sheet: Worksheet, certified: CertificateUncertainty | None, at_c: Decimal, liquid: str
) -> Uncertain:
    """Return the error of a bath temperature that is recorded to 0.01 °C."""
    error_c = instrument_error(sheet, certified, defaults.THERMOMETER, liquid)
    return error_c + sheet.error(_TEMPERATURE_ROUNDING, at_c)


def _air_g_ml(sheet: Worksheet, weighed: FillingInputs, liquid: str) -> Uncertain:
    air_g_ml = weighed.filling.air_g_ml
    if weighed.air_measured:
        return air_g_ml + sheet.error(defaults.AIR_MEASURED, weighed.day)
    error_of = sheet.random_error if liquid == "sample" else sheet.error
    weather = error_of(defaults.AIR_ON_DAY, weighed.day)
    return air_g_ml + sheet.error(defaults.AIR_AT_SITE) + weather


def _half_digit(number: Decimal) -> float:
    return float(last_digit(number)) / 2
