"""Whole simulated determinations: does the true density lie within U?

The errors are drawn from the sources that docs/uncertainty.md states. The liquids come from the
TRC tables and Tanaka's formula, so the error of ISO 5281's own tables is the real one.
"""

import random
import statistics
from datetime import date
from decimal import Decimal
from functools import cache

from daq.methods import calibration, density, iso5281
from daq.methods.calibration import Filling, Scale
from daq.methods.rounding import round_to
from daq.methods.uncertainty.inputs import ByPycnometer, Calibrated, Certified, Weighed
from daq.methods.uncertainty.model import pycnometer_budget
from drivers.sim.physics import Vessel, true_density_g_ml
from tests.benchmarks.weighings import errors_mg

BALANCE, THERMOMETER = Certified(1, "B", 0.0002, 2), Certified(2, "T", 0.05, 2)
PRODUCTS = ("benzene", "toluene", "o-xylene", "m-xylene", "p-xylene")
REST_OF_R_G_ML = 0.000044  # what r / 2.8 holds beyond the weighings, the arms and the bath


@cache
def left_over_g():
    """What creep, evaporation, draughts and a drifting zero leave in honest weighings that pass."""
    found = errors_mg(0, 10, {"none": (100, None)})["none"]
    return [each / 1000 for each in found if each is not None]


class Site:
    """A lab with its own vessel, its own instruments' errors and its own air."""

    def __init__(self, dice):
        self.dice = dice
        self.vessel = Vessel(dice.uniform(25, 30), dice.uniform(9.7, 9.9), 0.008)
        self.balance_g = {load: dice.gauss(0, 0.0001) for load in ("empty", "water", *PRODUCTS)}
        self.thermometer_c = dice.gauss(0, 0.025)
        self.air_g_ml = 0.0012 + self.within(0.0002)

    def within(self, half_width):
        return self.dice.uniform(-half_width, half_width)

    def weigh(self, load, true_g):
        off_g = self.balance_g[load] + self.dice.gauss(0, 0.0001) + self.dice.choice(left_over_g())
        return round_to(true_g + off_g, "0.0001")

    def fill(self, liquid, scale_sums, bath_c, day, impurity_g_ml=0.0):
        empty_g = self.weigh("empty", self.vessel.empty_g)
        air_g_ml = self.air_g_ml + self.within(0.00005)
        for scale_sum in scale_sums:
            liquid_c = bath_c + self.within(0.1)
            in_air_g_ml = true_density_g_ml(liquid, liquid_c) + impurity_g_ml - air_g_ml
            liquid_g = self.vessel.volume_ml(scale_sum, liquid_c) * in_air_g_ml / (1 - air_g_ml / 8)
            filling = Filling(
                self.weigh(liquid, self.vessel.empty_g + liquid_g) - empty_g,
                round_to(scale_sum + self.within(0.02) + self.within(0.02), "0.01"),
                iso5281.recorded_temperature_c(Decimal(bath_c + self.thermometer_c)),
            )
            yield Weighed(filling, day, BALANCE, BALANCE, THERMOMETER, version=2)

    def calibrate(self, bath_c):
        while True:  # a rejection is followed by further checks
            purity_g_ml = self.within(0.000005)
            points = tuple(self.fill("water", (15, 10.3, 5.7, 1), bath_c, date.min, purity_g_ml))
            line = calibration.calibrate([point.filling for point in points], Scale())
            if line.accepted:
                return line, Calibrated("P", Decimal("0.1"), points)


def determine(dice, lowest_c, highest_c):
    """The reported density's error, and its U."""
    site, product = Site(dice), dice.choice(PRODUCTS)
    line, calibrated = site.calibrate(dice.uniform(lowest_c, highest_c))
    bath_c = dice.uniform(max(lowest_c, 14) if product == "p-xylene" else lowest_c, highest_c)
    rest_g_ml = dice.gauss(0, REST_OF_R_G_ML)
    (weighed,) = site.fill(product, [dice.uniform(2, 14)], bath_c, date.max, rest_g_ml)
    found = density.by_pycnometer(
        product, weighed.filling, line.intercept_ml, line.slope_ml_per_unit
    )
    reported_g_ml = float(round_to(found.density_20c_g_ml, iso5281.REPORTED_TO))
    budget = pycnometer_budget(product, [ByPycnometer(calibrated, weighed)])
    return abs(reported_g_ml - true_density_g_ml(product, 20)), float(budget.reported_uncertainty)


def simulate(lowest_c, highest_c, count=1000):
    dice = random.Random(5281)
    trials = [determine(dice, lowest_c, highest_c) for _ in range(count)]
    covered = statistics.mean(error <= expanded for error, expanded in trials)
    median_g_ml = statistics.median(expanded for _, expanded in trials)
    print(f"{lowest_c} to {highest_c} °C: {covered:.1%} covered, median U {median_g_ml} g/mL")
    return covered, median_g_ml


def test_at_20c_u_covers_the_truth_and_is_no_wider_than_it_need_be():
    covered, median_g_ml = simulate(19.8, 20.2)
    assert 0.94 <= covered <= 0.98
    assert median_g_ml <= 0.0003


def test_u_covers_the_truth_over_the_whole_range_of_the_bath():
    covered, _ = simulate(10.3, 29.7)
    assert covered >= 0.94
