"""The budgets of a fixed-volume pycnometer, of displacement and of a density meter.

Each is for the density at the stated temperature, so an error of the thermometer counts by the
sample's expansion. docs/other-methods.md explains the model.
"""

import math
import statistics
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from daq.methods import displacement, fixed_volume, fluids, meter, products
from daq.methods.measured import Method, at_one_temperature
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
from daq.methods.uncertainty.inputs import Certified
from daq.methods.uncertainty.model import MEDIAN_TO_MEAN, Replicate, instrument_error

# Stored with each certificate. Any change to the model is a new version.
VERSION = "gum-other-methods/1"

_TEMPERATURE_ROUNDING = Source.within("Temperature, rounded to 0.01 °C", 0.005, "°C")


@dataclass(frozen=True)
class Filled:
    """One filling, with the certificates in force at its steps."""

    filling: fixed_volume.Filling
    day: date
    empty: Certified | None = None
    filled: Certified | None = None
    thermometer: Certified | None = None
    air_measured: bool = False  # from the room's conditions, and not a setting


@dataclass(frozen=True)
class CalibratedVessel:
    name: str  # tells one calibration from another
    fillings: tuple[Filled, ...]
    repeatability_g_ml: Decimal  # of the fixed-volume method, whatever the vessel is used for
    glass_per_c: float = fixed_volume.BOROSILICATE_PER_C


@dataclass(frozen=True)
class ByFilling:
    calibration: CalibratedVessel
    filled: Filled


@dataclass(frozen=True)
class ByDisplacement:
    calibration: CalibratedVessel
    weighed: displacement.ToppedUp
    day: date
    empty: Certified | None = None
    with_sample: Certified | None = None
    topped_up: Certified | None = None
    thermometer: Certified | None = None
    air_measured: bool = False


@dataclass(frozen=True)
class ByMeter:
    corrected_g_ml: Decimal
    temperature_c: Decimal
    certified: Certified | None = None
    water_tolerance_g_ml: Decimal = meter.WATER_TOLERANCE_G_ML


def volume_budget(
    calibration: CalibratedVessel, assumptions: Assumptions = defaults.ASSUMPTIONS
) -> Budget:
    with worksheet(assumptions) as sheet:
        budget = sheet.budget("Volume at 20 °C", _volume_ml(sheet, calibration, Decimal(20)), "mL")
        return replace(budget, model=VERSION)


def fixed_volume_budget(
    product: str,
    replicates: Sequence[ByFilling],
    repeatability_g_ml: Decimal,
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    with worksheet(assumptions) as sheet:
        made = [_by_filling(sheet, product, each) for each in replicates]
        return _budget(sheet, fixed_volume.METHOD, product, made, repeatability_g_ml)


def displacement_budget(
    product: str,
    replicates: Sequence[ByDisplacement],
    repeatability_g_ml: Decimal,
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    with worksheet(assumptions) as sheet:
        made = [_by_displacement(sheet, product, each) for each in replicates]
        return _budget(sheet, displacement.METHOD, product, made, repeatability_g_ml)


def meter_budget(
    product: str,
    replicates: Sequence[ByMeter],
    repeatability_g_ml: Decimal,
    assumptions: Assumptions = defaults.ASSUMPTIONS,
) -> Budget:
    with worksheet(assumptions) as sheet:
        made = [_by_meter(sheet, product, each) for each in replicates]
        return _budget(sheet, meter.METHOD, product, made, repeatability_g_ml)


class _AtTemperature(Replicate):
    def __init__(self, sheet: Worksheet, temperature_c: Decimal) -> None:
        super().__init__(sheet)
        self.temperature_c = temperature_c

    def found(self, product: str, density_g_ml: Uncertain, warmer_c: Uncertain) -> None:
        """The sample was this much warmer than is stated, and so lighter than it would be there."""
        fall = products.fall_g_ml_per_c(product, density_g_ml.x)
        self.density_g_ml = density_g_ml + fall * warmer_c


def _volume_ml(sheet: Worksheet, calibration: CalibratedVessel, at_c: Decimal) -> Uncertain:
    glass_per_c = calibration.glass_per_c + sheet.error(defaults.GLASS, calibration.name)
    volumes_ml = []
    for each in calibration.fillings:
        filling = each.filling
        mass_g = _net_g(sheet, each, "water") - sheet.error(defaults.WEIGHING, calibration.name)
        warmer_c = _thermometer_c(sheet, each.thermometer, filling.temperature_c, "water")
        water_ml = _water_ml(sheet, mass_g, filling.temperature_c, warmer_c, _air(sheet, each))
        volumes_ml.append(water_ml / (1 + glass_per_c * float(filling.temperature_c - 20)))
    mean_ml, count = mean_of(volumes_ml), len(volumes_ml)
    # So few fillings can agree by chance, so their scatter counts only if it is more than r's.
    name = f"Fillings of {calibration.name}"
    by_r_ml = mean_ml.x * float(standard_deviation(calibration.repeatability_g_ml))
    seen_ml = statistics.stdev(each.x for each in volumes_ml) if count > 1 else 0.0
    basis = Basis.DATA if seen_ml > by_r_ml else Basis.DEFAULT
    scatter = Source(name, max(seen_ml, by_r_ml) / math.sqrt(count), "mL", basis)
    return (mean_ml + sheet.error(scatter)) * (1 + glass_per_c * float(at_c - 20))


def _by_filling(sheet: Worksheet, product: str, made: ByFilling) -> _AtTemperature:
    filled, at_c = made.filled, made.filled.filling.temperature_c
    this, air = _AtTemperature(sheet, at_c), _air(sheet, filled)
    mass_g = _net_g(sheet, filled, "sample")
    mass_g += this.scatter(defaults.WEIGHING) - this.scatter(defaults.WEIGHING)
    density_g_ml = fluids.buoyed_g(mass_g, air) / _volume_ml(sheet, made.calibration, at_c) + air
    warmer_c = _thermometer_c(sheet, filled.thermometer, at_c, "sample")
    this.found(product, density_g_ml, warmer_c + this.scatter(defaults.BATH))
    return this


def _by_displacement(sheet: Worksheet, product: str, made: ByDisplacement) -> _AtTemperature:
    weighed, at_c = made.weighed, made.weighed.temperature_c
    this = _AtTemperature(sheet, at_c)
    empty_g, with_sample_g, topped_up_g = (
        float(reading_g)
        + _balance_g(sheet, certified, reading_g, "sample", load)
        + this.scatter(defaults.WEIGHING)
        for load, reading_g, certified in (
            ("empty", weighed.empty_g, made.empty),
            ("sample", weighed.with_sample_g, made.with_sample),
            ("topped up", weighed.topped_up_g, made.topped_up),
        )
    )
    air = _air(sheet, Filled(weighed.water, made.day, air_measured=made.air_measured))
    warmer_c = _thermometer_c(sheet, made.thermometer, at_c, "sample") + this.scatter(defaults.BATH)
    water_ml = _water_ml(sheet, topped_up_g - with_sample_g, at_c, warmer_c, air)
    sample_ml = _volume_ml(sheet, made.calibration, at_c) - water_ml
    density_g_ml = fluids.buoyed_g(with_sample_g - empty_g, air) / sample_ml + air
    this.found(product, density_g_ml + sheet.error(defaults.TRAPPED_AIR), warmer_c)
    return this


def _by_meter(sheet: Worksheet, product: str, read: ByMeter) -> _AtTemperature:
    this = _AtTemperature(sheet, read.temperature_c)
    drift = Source.within("Meter, between water checks", float(read.water_tolerance_g_ml), "g/mL")
    digit = Source.within("Meter, last digit", _half_digit(read.corrected_g_ml), "g/mL")
    error = instrument_error(sheet, read.certified, defaults.METER, "sample")
    error += sheet.error(drift) + sheet.error(digit)
    if product in (products.ASPHALT, products.OTHER):  # the aromatics are as thin as water
        error += sheet.error(defaults.METER_VISCOSITY)
    warmer_c = sheet.error(defaults.METER_CELL) + sheet.error(
        _TEMPERATURE_ROUNDING, read.temperature_c
    )
    this.found(product, float(read.corrected_g_ml) + error, warmer_c)
    return this


def _budget(
    sheet: Worksheet,
    method: Method,
    product: str,
    made: Sequence[_AtTemperature],
    repeatability_g_ml: Decimal,
) -> Budget:
    """r holds what differs between replicates, so only what is not yet listed of it is added."""
    values, at_c = at_one_temperature(
        product, [(each.density_g_ml.x, each.temperature_c) for each in made]
    )
    together, count = combine(values, repeatability_g_ml), len(made)
    if together.action in ("single", "mean"):
        whole = Source(
            "Repeatability, the rest of r", float(standard_deviation(repeatability_g_ml)), "g/mL"
        )
    else:  # they have shown that r does not describe them
        spread = MEDIAN_TO_MEAN * statistics.stdev(values)
        name = "Repeatability, the rest of the spread"
        whole = Source(name, spread, "g/mL", Basis.DATA, count - 1)
    listed = statistics.fmean(each.scatter_variance() for each in made)
    rest = math.sqrt(max(whole.standard_uncertainty**2 - listed, 0))
    step = method.step_for(repeatability_g_ml)
    rounding = Source.within(f"Result, rounded to {step} g/mL", float(step) / 2, "g/mL")
    result = (
        mean_of([each.density_g_ml for each in made])
        + sheet.error(replace(whole, standard_uncertainty=rest)) / math.sqrt(count)
        + sheet.error(rounding)
    )
    budget = sheet.budget(f"Density at {at_c} °C, in vacuo", result, "g/mL")
    value = float(together.density_g_ml or statistics.fmean(values))
    return replace(budget, value=value, model=VERSION)


def _water_ml(
    sheet: Worksheet, mass_g: Uncertain, at_c: Decimal, warmer_c: Uncertain, air: Uncertain
) -> Uncertain:
    below_c, above_c = max(at_c - 1, Decimal(0)), min(at_c + 1, Decimal(100))
    slope = (fluids.water_g_ml(above_c) - fluids.water_g_ml(below_c)) / float(above_c - below_c)
    water_g_ml = fluids.water_g_ml(at_c) + slope * warmer_c + sheet.error(defaults.WATER)
    return fluids.buoyed_g(mass_g, air) / (water_g_ml - air)


def _net_g(sheet: Worksheet, weighed: Filled, liquid: str) -> Uncertain:
    mass_g = weighed.filling.mass_g
    filled = _balance_g(sheet, weighed.filled, mass_g, liquid, liquid)
    return float(mass_g) + filled - _balance_g(sheet, weighed.empty, mass_g, liquid, "empty")


def _balance_g(
    sheet: Worksheet, certified: Certified | None, reading_g: Decimal, liquid: str, load: Hashable
) -> Uncertain:
    """A balance has one error at each load. The scatter holds a last digit of 0.1 mg."""
    sources = list(defaults.ZERO_AND_CREEP if certified else ())
    if (half_digit_g := _half_digit(reading_g)) > 0.0001:
        sources.append(Source.within("Weighings, last digit", half_digit_g, "g"))
    error_g = instrument_error(sheet, certified, defaults.BALANCE, liquid, load)
    return error_g + sum(sheet.error(source, (liquid, load)) for source in sources)


def _thermometer_c(
    sheet: Worksheet, certified: Certified | None, at_c: Decimal, liquid: str
) -> Uncertain:
    error_c = instrument_error(sheet, certified, defaults.THERMOMETER, liquid)
    return error_c + sheet.error(_TEMPERATURE_ROUNDING, at_c)


def _air(sheet: Worksheet, weighed: Filled) -> Uncertain:
    air_g_ml = weighed.filling.air_g_ml
    if weighed.air_measured:
        return air_g_ml + sheet.error(defaults.AIR_MEASURED, weighed.day)
    weather = sheet.error(defaults.AIR_ON_DAY, weighed.day)
    return air_g_ml + sheet.error(defaults.AIR_AT_SITE) + weather


def _half_digit(number: Decimal) -> float:
    return float(last_digit(number)) / 2
