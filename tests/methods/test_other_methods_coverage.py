"""The expanded uncertainty U covers the simulator's true values for the other methods."""

import random
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from daq.methods import bicapillary, displacement, fixed_volume, meter
from daq.methods.rounding import round_to
from daq.methods.uncertainty import defaults
from daq.methods.uncertainty import other_methods as model
from daq.methods.uncertainty.bicapillary_model import bicapillary_budget
from daq.methods.uncertainty.inputs import CertificateUncertainty, LipkinReplicate
from drivers.sim.physics import FixedVolumePycnometerModel, true_density_g_ml
from tests.methods.test_uncertainty_coverage import SimulatedLab as LipkinLab

LABS = 1000
DAY = date(2026, 1, 5)
LIQUIDS = ("benzene", "toluene", "styrene", "cyclohexane", "other")
R = fixed_volume.METHOD.unconfirmed_repeatability_g_ml


class SimulatedLab:
    """A laboratory whose errors follow its certificates (odd seeds) or the default limits."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        certified = seed % 2
        self.balance = CertificateUncertainty(1, "B", 0.0002, 2) if certified else None
        self.thermometer = CertificateUncertainty(2, "T", 0.04, 2) if certified else None
        self.meter = CertificateUncertainty(3, "M", 0.0001, 2) if certified else None
        self.error_c = rng.gauss(0, 0.02) if certified else self.uniform_error(0.4)
        self.error_g_ml = rng.gauss(0, 0.00005) if certified else self.uniform_error(0.0003)
        glass, air = 1e-5 + self.uniform_error(5e-6), 0.0012 + self.uniform_error(0.0002)
        self.vessel = FixedVolumePycnometerModel(28.0, rng.choice((10, 25, 50)), glass, air)
        self.at_c, self.count = rng.choice((15, 20, 25)), rng.randint(1, 3)
        fillings = tuple(self.filled("water", 20) for _ in range(rng.randint(1, 3)))
        self.calibration = model.VolumeCalibrationInputs("C", fillings, R)

    def uniform_error(self, limit):
        return self.rng.uniform(-limit, limit)

    def weigh(self, true_g):
        error_g = self.rng.gauss(0, 0.0002) if self.balance else self.uniform_error(0.0005)
        return Decimal(f"{true_g + error_g + self.rng.gauss(0, 0.0001):.4f}")

    def filled(self, liquid, shown_c):
        ml = self.vessel.volume_20c_ml * (1 + self.rng.gauss(0, 0.0006 / 2.8))
        full_g = replace(self.vessel, volume_20c_ml=ml).filled_g(liquid, shown_c + self.error_c)
        filling = fixed_volume.Filling(self.weigh(full_g) - self.weigh(28), Decimal(shown_c))
        return model.FillingInputs(filling, DAY, self.balance, self.balance, self.thermometer)


def simulate_calibration(lab):
    budget = model.volume_budget(lab.calibration)
    fillings = [filled.filling for filled in lab.calibration.fillings]
    assert budget.value == pytest.approx(
        fixed_volume.calibrate(fillings, R).pycnometer.volume_20c_ml
    )
    return budget, budget.value - lab.vessel.volume_20c_ml


def simulate_fixed_volume(lab):
    liquid = lab.rng.choice(LIQUIDS)
    replicates = [
        model.FixedVolumeReplicate(lab.calibration, lab.filled(liquid, lab.at_c))
        for _ in range(lab.count)
    ]
    return budget_and_error(
        lab, liquid, model.fixed_volume_budget(liquid, replicates, R), fixed_volume.METHOD
    )


def simulate_certified_volume(lab):
    """Measure in a pycnometer whose certificate has U from 0.01 to 0.1 % of the volume."""
    true_ml = lab.vessel.volume_20c_ml
    expanded_ml = true_ml * lab.rng.uniform(0.0001, 0.001)
    lab.calibration = model.CertifiedVolumeInputs(
        "C",
        lab.rng.gauss(true_ml, expanded_ml / 2),
        CertificateUncertainty(4, "V", expanded_ml, 2),
        fixed_volume.BOROSILICATE_PER_C,
    )
    return simulate_fixed_volume(lab)


def simulate_bicapillary(lab):
    """Measure in the Lipkin pycnometer of the ISO 5281 simulation, with scatter according to r."""
    rng, lipkin = lab.rng, LipkinLab(lab.rng)
    liquid, calibrated = rng.choice(("styrene", "cyclohexane", "other")), lipkin.calibrate(20)[1]
    lipkin.balance_g[liquid] = rng.gauss(0, 0.0001)
    r_g_ml = bicapillary.METHOD.unconfirmed_repeatability_g_ml
    replicates = []
    for _ in range(lab.count):
        scatter_g_ml = rng.gauss(0, float(r_g_ml) / 2.8)
        (weighed,) = lipkin.fill(liquid, [rng.uniform(2, 14)], lab.at_c, DAY, scatter_g_ml)
        shown_c = round_to(lab.at_c + lipkin.thermometer_c, "0.01")
        filling = replace(weighed.filling, temperature_c=shown_c)
        replicates.append(LipkinReplicate(calibrated, replace(weighed, filling=filling)))
    lab.at_c = float(shown_c)  # the result is stated at the temperature that was read
    budget = bicapillary_budget(liquid, replicates, r_g_ml, defaults.ASSUMPTIONS)
    return budget_and_error(lab, liquid, budget, bicapillary.METHOD)


def simulate_displacement(lab):
    replicates, vessel, trapped = [], lab.vessel, lab.uniform_error(0.0005)
    for _ in range(lab.count):
        bubbles_g = (trapped + lab.rng.gauss(0, 0.0023 / 2.8)) * 0.75 * vessel.volume_20c_ml
        topped_up_g = vessel.topped_up_g("asphalt", lab.at_c + lab.error_c) + bubbles_g
        weighings = map(lab.weigh, (28, vessel.with_sample_g("asphalt"), topped_up_g))
        weighed = displacement.DisplacementWeighings(*weighings, Decimal(lab.at_c))
        certified = (*[lab.balance] * 3, lab.thermometer)
        replicates.append(model.DisplacementReplicate(lab.calibration, weighed, DAY, *certified))
    budget = model.displacement_budget("asphalt", replicates, Decimal("0.0023"))
    return budget_and_error(lab, "asphalt", budget, displacement.METHOD)


def simulate_meter(lab):
    liquid = lab.rng.choice(LIQUIDS)
    shown = true_density_g_ml(liquid, lab.at_c + lab.uniform_error(0.05)) + lab.error_g_ml
    shown += lab.uniform_error(0.0001) + (liquid == "other") * lab.uniform_error(0.0005)
    readings = (Decimal(f"{lab.rng.gauss(shown, 0.00016 / 2.8):.5f}") for _ in range(lab.count))
    replicates = [
        model.MeterReplicate(reading, Decimal(lab.at_c), lab.meter) for reading in readings
    ]
    return budget_and_error(
        lab, liquid, model.meter_budget(liquid, replicates, Decimal("0.00016")), meter.METHOD
    )


def budget_and_error(lab, product, budget, method):
    reported = float(round_to(budget.value, method.reported_to))
    return budget, reported - true_density_g_ml(product, lab.at_c)


@pytest.mark.parametrize(
    "simulate",
    [
        simulate_calibration,
        simulate_fixed_volume,
        simulate_certified_volume,
        simulate_bicapillary,
        simulate_displacement,
        simulate_meter,
    ],
)
def test_uncertainty_covers_the_true_value_without_excess(simulate):
    trials = [simulate(SimulatedLab(seed)) for seed in range(LABS)]
    shares = [abs(error) / float(budget.reported_uncertainty) for budget, error in trials]
    print(f"{simulate.__name__}: {sum(share <= 1 for share in shares) / LABS:.1%} covered")
    assert sum(share <= 1 for share in shares) >= 0.94 * LABS
    assert sum(share <= 0.5 for share in shares) <= 0.85 * LABS  # 67 % if U is exact
