"""The uncertainty budget of any liquid's density in a Lipkin pycnometer.

The volume and the weighings are modelled as in ISO 5281, because the calibration is the same. The
temperature and the replicates are modelled as for the fixed-volume pycnometer.
"""

import statistics
from collections.abc import Sequence
from decimal import Decimal

from daq.methods import bicapillary, fluids
from daq.methods.uncertainty import defaults
from daq.methods.uncertainty.budget import Assumptions, Budget, Uncertain, Worksheet, worksheet
from daq.methods.uncertainty.inputs import LipkinReplicate
from daq.methods.uncertainty.iso5281_model import (
    assumed_air_g_ml,
    line_volumes_ml,
    net_mass_error_g,
)
from daq.methods.uncertainty.other_methods import (
    ReplicateAtTemperature,
    density_budget,
    temperature_error_c,
)


def bicapillary_budget(
    product: str,
    replicates: Sequence[LipkinReplicate],
    repeatability_g_ml: Decimal,
    assumptions: Assumptions,
) -> Budget:
    """Return the budget of a density at the bath temperature, from its replicates."""
    with worksheet(assumptions) as sheet:
        uncertain = []
        for calibration in dict.fromkeys(run.calibration for run in replicates):
            runs = [run for run in replicates if run.calibration == calibration]
            sums = [float(run.filling_inputs.filling.scale_sum) for run in runs]
            for run, volume_ml in zip(runs, line_volumes_ml(sheet, calibration, sums), strict=True):
                uncertain.append(_replicate(sheet, product, run, volume_ml))
        return density_budget(sheet, bicapillary.METHOD, product, uncertain, repeatability_g_ml)


def _replicate(
    sheet: Worksheet, product: str, run: LipkinReplicate, line_ml: Uncertain
) -> ReplicateAtTemperature:
    weighed, at_c = run.filling_inputs, run.filling_inputs.filling.temperature_c
    replicate = ReplicateAtTemperature(sheet, at_c)
    air_g_ml = assumed_air_g_ml(sheet, sheet.random_error(defaults.AIR_ON_DAY, weighed.day))
    mass_g = float(weighed.filling.mass_g) + net_mass_error_g(sheet, weighed, "sample")
    mass_g += replicate.random_error(defaults.WEIGHING) - replicate.random_error(defaults.WEIGHING)
    arms_divisions = replicate.random_error(defaults.ARM) + replicate.random_error(defaults.ARM)
    volume_20c_ml = line_ml + arms_divisions * run.calibration.ml_per_division
    volume_ml = volume_20c_ml * _glass_factor(sheet, run)
    error_c = temperature_error_c(sheet, weighed.thermometer, at_c, "sample")
    replicate.set_density(
        product,
        fluids.buoyant_mass_g(mass_g, air_g_ml) / volume_ml + air_g_ml,
        error_c + replicate.random_error(defaults.BATH),
    )
    return replicate


def _glass_factor(sheet: Worksheet, run: LipkinReplicate) -> Uncertain:
    """Return the glass's expansion from 20 °C. Its error acts only away from the calibration."""
    at_c = float(run.filling_inputs.filling.temperature_c)
    points = run.calibration.points
    calibrated_c = statistics.fmean(float(point.filling.temperature_c) for point in points)
    error = sheet.error(defaults.GLASS, run.calibration.name) * (at_c - calibrated_c)
    return 1 + bicapillary.GLASS_PER_C * (at_c - 20) + error
