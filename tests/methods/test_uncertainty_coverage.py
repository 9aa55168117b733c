"""The expanded uncertainty U covers the true density in simulated ISO 5281 determinations.

The errors are drawn from the sources that docs/uncertainty.md states. The liquids' densities come
from the TRC tables and Tanaka's formula, so the real error of ISO 5281's tables is included.
"""

import random
import statistics
from datetime import date
from decimal import Decimal
from functools import cache

from daq.methods import calibration, density, iso5281
from daq.methods.calibration import Filling, Scale
from daq.methods.rounding import round_to
from daq.methods.uncertainty.inputs import (
    CertificateUncertainty,
    LipkinCalibrationInputs,
    LipkinFillingInputs,
    LipkinReplicate,
)
from daq.methods.uncertainty.iso5281_model import pycnometer_budget
from drivers.sim.physics import LipkinPycnometerModel, true_density_g_ml
from tests.benchmarks.weighings import errors_mg

BALANCE, THERMOMETER = (
    CertificateUncertainty(1, "B", 0.0002, 2),
    CertificateUncertainty(2, "T", 0.05, 2),
)
PRODUCTS = ("benzene", "toluene", "o-xylene", "m-xylene", "p-xylene")
REMAINING_SCATTER_G_ML = 0.000044  # the part of r / 2.8 not due to weighings, arms or bath


@cache
def residual_errors_g():
    """Return the errors from creep, evaporation, draughts and zero drift in accepted weighings."""
    weighing_errors_mg = errors_mg(0, 10, {"none": (100, None)})["none"]
    return [error_mg / 1000 for error_mg in weighing_errors_mg if error_mg is not None]


class SimulatedLab:
    """A laboratory with its own pycnometer, instrument errors and air density."""

    def __init__(self, rng):
        self.rng = rng
        self.pycnometer = LipkinPycnometerModel(rng.uniform(25, 30), rng.uniform(9.7, 9.9), 0.008)
        self.balance_g = {load: rng.gauss(0, 0.0001) for load in ("empty", "water", *PRODUCTS)}
        self.thermometer_c = rng.gauss(0, 0.025)
        self.air_g_ml = 0.0012 + self.uniform_error(0.0002)

    def uniform_error(self, half_width):
        return self.rng.uniform(-half_width, half_width)

    def weigh(self, load, true_g):
        error_g = (
            self.balance_g[load] + self.rng.gauss(0, 0.0001) + self.rng.choice(residual_errors_g())
        )
        return round_to(true_g + error_g, "0.0001")

    def fill(self, liquid, scale_sums, bath_c, day, impurity_g_ml=0.0):
        empty_g = self.weigh("empty", self.pycnometer.empty_g)
        air_g_ml = self.air_g_ml + self.uniform_error(0.00005)
        for scale_sum in scale_sums:
            liquid_c = bath_c + self.uniform_error(0.1)
            in_air_g_ml = true_density_g_ml(liquid, liquid_c) + impurity_g_ml - air_g_ml
            liquid_g = (
                self.pycnometer.volume_ml(scale_sum, liquid_c) * in_air_g_ml / (1 - air_g_ml / 8)
            )
            filling = Filling(
                self.weigh(liquid, self.pycnometer.empty_g + liquid_g) - empty_g,
                round_to(scale_sum + self.uniform_error(0.02) + self.uniform_error(0.02), "0.01"),
                iso5281.recorded_temperature_c(Decimal(bath_c + self.thermometer_c)),
            )
            yield LipkinFillingInputs(filling, day, BALANCE, BALANCE, THERMOMETER, version=2)

    def calibrate(self, bath_c):
        while True:  # a rejection is followed by further checks
            purity_g_ml = self.uniform_error(0.000005)
            points = tuple(self.fill("water", (15, 10.3, 5.7, 1), bath_c, date.min, purity_g_ml))
            line = calibration.calibrate([point.filling for point in points], Scale())
            if line.accepted:
                return line, LipkinCalibrationInputs("P", Decimal("0.1"), points)


def determine(rng, lowest_c, highest_c):
    """Simulate a determination, and return the error of the reported density and its U."""
    lab, product = SimulatedLab(rng), rng.choice(PRODUCTS)
    line, calibrated = lab.calibrate(rng.uniform(lowest_c, highest_c))
    bath_c = rng.uniform(max(lowest_c, 14) if product == "p-xylene" else lowest_c, highest_c)
    scatter_g_ml = rng.gauss(0, REMAINING_SCATTER_G_ML)
    (weighed,) = lab.fill(product, [rng.uniform(2, 14)], bath_c, date.max, scatter_g_ml)
    result = density.by_pycnometer(
        product, weighed.filling, line.intercept_ml, line.slope_ml_per_unit
    )
    reported_g_ml = float(round_to(result.density_20c_g_ml, iso5281.REPORTED_TO))
    budget = pycnometer_budget(product, [LipkinReplicate(calibrated, weighed)])
    return abs(reported_g_ml - true_density_g_ml(product, 20)), float(budget.reported_uncertainty)


def simulate(lowest_c, highest_c, count=1000):
    rng = random.Random(5281)
    trials = [determine(rng, lowest_c, highest_c) for _ in range(count)]
    covered = statistics.mean(error <= expanded for error, expanded in trials)
    median_g_ml = statistics.median(expanded for _, expanded in trials)
    print(f"{lowest_c} to {highest_c} °C: {covered:.1%} covered, median U {median_g_ml} g/mL")
    return covered, median_g_ml


def test_uncertainty_at_20c_covers_the_true_density_without_excess():
    covered, median_g_ml = simulate(19.8, 20.2)
    assert 0.94 <= covered <= 0.98
    assert median_g_ml <= 0.0003


def test_uncertainty_covers_the_true_density_at_all_bath_temperatures():
    covered, _ = simulate(10.3, 29.7)
    assert covered >= 0.94
