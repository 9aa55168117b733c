"""Calculate each procedure's results from a run's inputs.

These functions belong to released method versions, so their arithmetic never changes. See
`registry` for how to add a version.
"""

import statistics
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from daq.methods import (
    bicapillary,
    calibration,
    density,
    displacement,
    fixed_volume,
    fluids,
    iso5281,
    meter,
)
from daq.methods.errors import OutsideMethod
from daq.methods.run_inputs import Results, RunInputs, StepInputs, required


class FillingSteps(NamedTuple):
    """The three steps that make one filling of a pycnometer."""

    empty: StepInputs
    filled: StepInputs
    bath: StepInputs

    @classmethod
    def of(cls, run: RunInputs, number: int) -> "FillingSteps":
        """Select the steps. A spreadsheet may give each filling its own empty mass."""
        empty = run.find_step("weigh-empty", number) or run.step("weigh-empty")
        return cls(empty, run.step("weigh-filled", number), run.step("read-bath", number))

    @property
    def mass_g(self) -> Decimal:
        """The net mass of the filling, with the balance's calibration corrections."""
        return calibration.net_mass_g(self.empty.corrected, self.filled.corrected)

    def lipkin_filling(self) -> calibration.Filling:
        """Return the filling as ISO 5281 records it."""
        arms = required(self.bath.left_arm, "left arm") + required(self.bath.right_arm, "right arm")
        temperature_c = iso5281.recorded_temperature_c(self.bath.corrected)
        return calibration.Filling(self.mass_g, arms, temperature_c)

    def fixed_volume_filling(self, air_g_ml: float) -> fixed_volume.Filling:
        """Return the filling as the fixed-volume method records it."""
        temperature_c = fluids.recorded_temperature_c(self.bath.corrected)
        return fixed_volume.Filling(self.mass_g, temperature_c, air_g_ml)


def _accepted_or_rejected(is_accepted: bool) -> str:
    return "accepted" if is_accepted else "rejected"


def _accepted_calibration(run: RunInputs) -> Results:
    basis = run.basis
    if not basis or (basis.inputs.apparatus, basis.results["verdict"]) != (
        run.apparatus,
        "accepted",
    ):
        raise OutsideMethod("{run} has no accepted calibration of its pycnometer.", run=run.name)
    return basis.results


def lipkin_calibration(run: RunInputs) -> Results:
    """Fit a Lipkin pycnometer's calibration line (ISO 5281, 6.2.3)."""
    fillings = [FillingSteps.of(run, number).lipkin_filling() for number in run.filling_numbers]
    line = calibration.calibrate(fillings, required(run.scale, "pycnometer's scale"))
    return {
        "verdict": _accepted_or_rejected(line.accepted),
        "intercept_ml": line.intercept_ml,
        "slope_ml_per_unit": line.slope_ml_per_unit,
        "max_deviation_divisions": line.max_deviation_divisions,
        "points": [
            {
                **vars(point.filling),
                "volume_20c_ml": point.volume_20c_ml,
                "deviation_divisions": point.deviation_divisions,
            }
            for point in line.points
        ],
        "warnings": list(line.warnings),
    }


def lipkin_density(run: RunInputs) -> Results:
    """Calculate a density from one filling of a Lipkin pycnometer (ISO 5281, 6.4)."""
    line, filling = _accepted_calibration(run), FillingSteps.of(run, 1).lipkin_filling()
    result = density.by_pycnometer(
        required(run.product, "product"), filling, line["intercept_ml"], line["slope_ml_per_unit"]
    )
    return {**vars(filling), **vars(result), "warnings": list(result.warnings)}


def bicapillary_filling(run: RunInputs) -> calibration.Filling:
    """Return the filling of a Lipkin pycnometer, with its temperature to 0.01 °C."""
    steps = FillingSteps.of(run, 1)
    temperature_c = fluids.recorded_temperature_c(steps.bath.corrected)
    return replace(steps.lipkin_filling(), temperature_c=temperature_c)


def bicapillary_density(run: RunInputs) -> Results:
    """Calculate any liquid's density from one filling of a Lipkin pycnometer."""
    line, filling = _accepted_calibration(run), bicapillary_filling(run)
    volume_20c_ml = density.line_volume_ml(filling, line["intercept_ml"], line["slope_ml_per_unit"])
    result = bicapillary.density(
        required(run.product, "product"), filling.mass_g, volume_20c_ml, filling.temperature_c
    )
    return {
        **vars(filling),
        **vars(result),
        "volume_20c_ml": volume_20c_ml,
        "warnings": list(result.warnings),
    }


def hydrometer_reading_g_ml(run: RunInputs) -> Decimal:
    """Return the hydrometer's reading with its calibration correction."""
    reading = required(run.step("read-hydrometer").hydrometer_reading, "hydrometer reading")
    return reading + run.apparatus_correction


def hydrometer_density(run: RunInputs) -> Results:
    """Calculate a density from a hydrometer reading (ISO 5281, 7)."""
    temperature_c = iso5281.recorded_temperature_c(run.step("read-hydrometer").corrected)
    result = density.by_hydrometer(
        required(run.product, "product"), hydrometer_reading_g_ml(run), temperature_c
    )
    return {
        "hydrometer_correction": run.apparatus_correction,
        "temperature_c": temperature_c,
        "factor": result.factor,
        "density_20c_g_ml": result.density_20c_g_ml,
        "warnings": list(result.warnings),
    }


def balance_check(run: RunInputs) -> Results:
    """Compare a balance's reading with a check weight."""
    reference_g = required(run.nominal_g, "nominal mass") + run.apparatus_correction
    error_mg = (run.steps[-1].corrected - reference_g).scaleb(3)
    limit_mg = required(run.check_limit, "limit")
    return {
        "reference_g": reference_g,
        "error_mg": error_mg,
        "limit_mg": limit_mg,
        "passed": abs(error_mg) <= limit_mg,
    }


def volume_calibration(run: RunInputs) -> Results:
    """Calculate a fixed-volume pycnometer's volume from its fillings with water."""
    fillings = [
        FillingSteps.of(run, number).fixed_volume_filling(run.air_g_ml)
        for number in run.filling_numbers
    ]
    repeatability_g_ml = required(run.repeatability_g_ml, "repeatability")
    result = fixed_volume.calibrate(fillings, repeatability_g_ml, run.glass_per_c)
    mean_c = statistics.mean(filling.temperature_c for filling in fillings)
    return {
        "verdict": _accepted_or_rejected(result.accepted),
        "volume_20c_ml": result.pycnometer.volume_20c_ml,
        "volumes_20c_ml": list(result.volumes_20c_ml),
        "empty_g": run.step("weigh-empty").corrected,
        "temperature_c": fluids.recorded_temperature_c(mean_c),
        "warnings": list(result.warnings),
    }


def certified_volume(run: RunInputs) -> Results:
    """Take a fixed-volume pycnometer's volume from its calibration certificate."""
    return {
        "verdict": "accepted",
        "volume_20c_ml": float(required(run.certified_volume_20c_ml, "certified volume")),
        "empty_g": run.step("weigh-empty").corrected,
        "temperature_c": Decimal("20.00"),
        "warnings": [],
    }


def _calibrated_pycnometer(run: RunInputs) -> fixed_volume.Pycnometer:
    return fixed_volume.Pycnometer(_accepted_calibration(run)["volume_20c_ml"], run.glass_per_c)


def fixed_volume_density(run: RunInputs) -> Results:
    """Calculate a density from one filling of a fixed-volume pycnometer."""
    pycnometer = _calibrated_pycnometer(run)
    filling = FillingSteps.of(run, 1).fixed_volume_filling(run.air_g_ml)
    result = fixed_volume.density(required(run.product, "product"), pycnometer, filling)
    return {
        **vars(result),
        "mass_g": filling.mass_g,
        "volume_20c_ml": pycnometer.volume_20c_ml,
        "warnings": list(result.warnings),
    }


def displacement_steps(run: RunInputs) -> tuple[StepInputs, ...]:
    """Return the weighings empty, with the sample and topped up, and then the bath reading."""
    later = (run.step(name, 1) for name in ("weigh-sample", "weigh-topped-up", "read-bath"))
    return run.step("weigh-empty"), *later


def displacement_weighings(run: RunInputs) -> displacement.DisplacementWeighings:
    """Return a displacement run's readings, with their calibration corrections applied."""
    empty_g, with_sample_g, topped_up_g, bath_c = (
        step.corrected for step in displacement_steps(run)
    )
    return displacement.DisplacementWeighings(
        empty_g, with_sample_g, topped_up_g, fluids.recorded_temperature_c(bath_c), run.air_g_ml
    )


def displacement_density(run: RunInputs) -> Results:
    """Calculate a density from the water that the sample displaces."""
    pycnometer, weighings = _calibrated_pycnometer(run), displacement_weighings(run)
    result = displacement.density(required(run.product, "product"), pycnometer, weighings)
    return {
        **vars(result),
        "mass_g": weighings.sample_g,
        "volume_20c_ml": pycnometer.volume_20c_ml,
        "warnings": list(result.warnings),
    }


def _cell_temperature_c(run: RunInputs) -> Decimal:
    cell_c = required(run.step("read-meter").cell_c, "cell temperature")
    return fluids.recorded_temperature_c(cell_c)


def water_check(run: RunInputs) -> Results:
    """Compare a density meter's reading with the density of water."""
    temperature_c, limit_g_ml = _cell_temperature_c(run), required(run.check_limit, "limit")
    result = meter.check_water(run.step("read-meter").corrected, temperature_c, limit_g_ml)
    return {
        "temperature_c": temperature_c,
        "water_g_ml": result.water_g_ml,
        "error_g_ml": result.error_g_ml,
        "limit_g_ml": limit_g_ml,
        "passed": result.passed,
    }


def meter_density(run: RunInputs) -> Results:
    """Calculate a density from a density meter's reading."""
    if run.basis and not run.basis.results["passed"]:
        raise OutsideMethod(
            "The density meter failed its water check before {run}. Measure the sample again.",
            run=run.name,
        )
    result = meter.density(
        required(run.product, "product"), run.step("read-meter").corrected, _cell_temperature_c(run)
    )
    return {**vars(result), "warnings": list(result.warnings)}
