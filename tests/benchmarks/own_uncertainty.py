"""Measure how often U covers the true density when a laboratory uses its measured precision.

Run `python -m tests.benchmarks.own_uncertainty`. All data are simulated.
"""

import random
import statistics
from datetime import date, timedelta

from daq.methods import density, iso5281
from daq.methods.replicates import combine
from daq.methods.rounding import round_to
from daq.methods.uncertainty.budget import SITE_PRECISION, SITE_PRECISION_DOF
from daq.methods.uncertainty.defaults import ASSUMPTIONS
from daq.methods.uncertainty.inputs import LipkinReplicate
from daq.methods.uncertainty.iso5281_model import pycnometer_budget
from drivers.sim.physics import true_density_g_ml
from tests.methods.test_uncertainty_coverage import PRODUCTS, SimulatedLab

REPEATABILITY_G_ML = iso5281.PRECISION["pycnometer"].repeatability_g_ml


def trial(rng, day_g_ml, replicate_g_ml, replicate_count):
    """Measure a check liquid on 20 days and then a sample, in a new laboratory.

    The laboratory has extra random errors for each day and for each replicate. Returns the error,
    and U with the measured precision and with the defaults, or None if the replicates disagree.
    """
    lab = SimulatedLab(rng)
    line, calibration = lab.calibrate(rng.uniform(19.8, 20.2))

    def measure(product, day, count):
        shared_g_ml = rng.gauss(0, day_g_ml)
        for _ in range(count):
            error_g_ml, bath_c = shared_g_ml + rng.gauss(0, replicate_g_ml), rng.uniform(19.8, 20.2)
            (weighed,) = lab.fill(product, [rng.uniform(2, 14)], bath_c, day, error_g_ml)
            result = density.by_pycnometer(
                product, weighed.filling, line.intercept_ml, line.slope_ml_per_unit
            )
            yield LipkinReplicate(calibration, weighed), float(result.density_20c_g_ml)

    days = (date(2026, 1, 1) + timedelta(days=n) for n in range(20))
    checks_g_ml = [g_ml for day in days for _, g_ml in measure("toluene", day, 1)]
    own = {**ASSUMPTIONS, SITE_PRECISION: statistics.stdev(checks_g_ml), SITE_PRECISION_DOF: 19}
    product = rng.choice(PRODUCTS)
    replicates, values_g_ml = zip(*measure(product, date.max, replicate_count), strict=True)
    if (result_g_ml := combine(values_g_ml, REPEATABILITY_G_ML).density_g_ml) is None:
        return None
    error_g_ml = float(round_to(result_g_ml, iso5281.REPORTED_TO)) - true_density_g_ml(product, 20)
    budgets = (pycnometer_budget(product, replicates, each) for each in (own, ASSUMPTIONS))
    return abs(error_g_ml), *(float(budget.reported_uncertainty) for budget in budgets)


def coverage(day_g_ml, replicate_g_ml, replicate_count, count):
    """Return the coverage with the measured precision and with the defaults, and the median U."""
    rng = random.Random(17025)
    trials = [trial(rng, day_g_ml, replicate_g_ml, replicate_count) for _ in range(count)]
    errors, own, default = zip(*filter(None, trials), strict=True)
    shares = (statistics.fmean(map(float.__le__, errors, each)) for each in (own, default))
    return *shares, statistics.median(own)


def main():
    for errors_g_ml in ((0, 0), (0, 0.000044), (0.0001, 0.000044)):
        for replicate_count in (1, 2):
            own, default, median_g_ml = coverage(*errors_g_ml, replicate_count, 2000)
            print(
                f"Extra errors {errors_g_ml} g/mL, {replicate_count} determinations: {own:.1%} "
                f"covered, median U {median_g_ml} g/mL; {default:.1%} with the defaults",
                flush=True,
            )


if __name__ == "__main__":
    main()
