"""Calculate the uncertainty budget of a calibration, or of a sample's replicate runs."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from daq.methods.run_calculations import (
    FillingSteps,
    bicapillary_filling,
    displacement_steps,
    displacement_weighings,
    hydrometer_reading_g_ml,
)
from daq.methods.run_inputs import CalculatedRun, RunInputs, required
from daq.methods.uncertainty import bicapillary_model, inputs, iso5281_model, other_methods
from daq.methods.uncertainty.budget import Assumptions, Budget

Runs = Sequence[CalculatedRun]


def _required_product(runs: Runs) -> str:
    return required(runs[0].inputs.product, "product")


def _repeatability_g_ml(run: RunInputs) -> Decimal:
    return required(run.repeatability_g_ml, "repeatability")


def _calibration_inputs(run: CalculatedRun) -> RunInputs:
    return required(run.inputs.basis, "pycnometer's calibration").inputs


def _lipkin_filling(run: RunInputs, number: int) -> inputs.LipkinFillingInputs:
    steps = FillingSteps.of(run, number)
    certificates = (step.certificate for step in steps)
    version = 2 if run.zero_is_checked else 1
    return inputs.LipkinFillingInputs(
        steps.lipkin_filling(), steps.filled.performed_on, *certificates, version=version
    )


def _lipkin_line(run: RunInputs) -> inputs.LipkinCalibrationInputs:
    return inputs.LipkinCalibrationInputs(
        f"{run.apparatus}, {run.name}",
        required(run.scale, "pycnometer's scale").division,
        tuple(_lipkin_filling(run, number) for number in run.filling_numbers),
    )


def lipkin_calibration(runs: Runs, assumptions: Assumptions) -> Budget:
    """Return the budget of a Lipkin pycnometer's volume."""
    return iso5281_model.volume_budget(_lipkin_line(runs[0].inputs), assumptions)


def lipkin_density(runs: Runs, assumptions: Assumptions) -> Budget:
    """Return the budget of a density measured in Lipkin pycnometers."""
    replicates = [
        inputs.LipkinReplicate(
            _lipkin_line(_calibration_inputs(run)), _lipkin_filling(run.inputs, 1)
        )
        for run in runs
    ]
    return iso5281_model.pycnometer_budget(_required_product(runs), replicates, assumptions)


def bicapillary_density(runs: Runs, assumptions: Assumptions) -> Budget:
    """Return the budget of any liquid's density measured in Lipkin pycnometers."""
    replicates = [
        inputs.LipkinReplicate(
            _lipkin_line(_calibration_inputs(run)),
            replace(_lipkin_filling(run.inputs, 1), filling=bicapillary_filling(run.inputs)),
        )
        for run in runs
    ]
    return bicapillary_model.bicapillary_budget(
        _required_product(runs), replicates, _repeatability_g_ml(runs[0].inputs), assumptions
    )


def hydrometer_density(runs: Runs, assumptions: Assumptions) -> Budget:
    """Return the budget of a density measured with hydrometers."""
    replicates = [
        inputs.HydrometerReplicate(
            hydrometer_reading_g_ml(run.inputs),
            run.results["temperature_c"],
            run.inputs.apparatus_certificate,
            run.inputs.step("read-hydrometer").certificate,
        )
        for run in runs
    ]
    return iso5281_model.hydrometer_budget(_required_product(runs), replicates, assumptions)


def _fixed_volume_filling(run: RunInputs, number: int) -> other_methods.FillingInputs:
    steps = FillingSteps.of(run, number)
    return other_methods.FillingInputs(
        steps.fixed_volume_filling(run.air_g_ml),
        steps.filled.performed_on,
        steps.empty.certificate,
        steps.filled.certificate,
        steps.bath.certificate,
        air_measured=bool(run.room),
    )


def _fixed_volume(run: RunInputs) -> other_methods.VolumeInputs:
    if run.procedure == "certified-volume":
        return other_methods.CertifiedVolumeInputs(
            f"{run.apparatus}, {run.name}",
            float(required(run.certified_volume_20c_ml, "certified volume")),
            required(run.apparatus_certificate, "uncertainty of the certified volume"),
            run.glass_per_c,
        )
    return other_methods.VolumeCalibrationInputs(
        f"{run.apparatus}, {run.name}",
        tuple(_fixed_volume_filling(run, number) for number in run.filling_numbers),
        _repeatability_g_ml(run),
        run.glass_per_c,
    )


def volume_calibration(runs: Runs, assumptions: Assumptions) -> Budget:
    """Return the budget of a fixed-volume pycnometer's volume."""
    return other_methods.volume_budget(_fixed_volume(runs[0].inputs), assumptions)


def fixed_volume_density(runs: Runs, assumptions: Assumptions) -> Budget:
    """Return the budget of a density measured in fixed-volume pycnometers."""
    replicates = [
        other_methods.FixedVolumeReplicate(
            _fixed_volume(_calibration_inputs(run)), _fixed_volume_filling(run.inputs, 1)
        )
        for run in runs
    ]
    return other_methods.fixed_volume_budget(
        _required_product(runs), replicates, _repeatability_g_ml(runs[0].inputs), assumptions
    )


def displacement_density(runs: Runs, assumptions: Assumptions) -> Budget:
    """Return the budget of a density measured by displacement."""

    def replicate(run: CalculatedRun) -> other_methods.DisplacementReplicate:
        empty, with_sample, topped_up, bath = displacement_steps(run.inputs)
        return other_methods.DisplacementReplicate(
            _fixed_volume(_calibration_inputs(run)),
            displacement_weighings(run.inputs),
            run.inputs.steps[-1].performed_on,
            empty.certificate,
            with_sample.certificate,
            topped_up.certificate,
            bath.certificate,
            air_measured=bool(run.inputs.room),
        )

    return other_methods.displacement_budget(
        _required_product(runs),
        [*map(replicate, runs)],
        _repeatability_g_ml(runs[0].inputs),
        assumptions,
    )


def meter_density(runs: Runs, assumptions: Assumptions) -> Budget:
    """Return the budget of a density measured with density meters."""

    def replicate(run: CalculatedRun) -> other_methods.MeterReplicate:
        step = run.inputs.step("read-meter")
        return other_methods.MeterReplicate(
            # With as many digits as the meter showed; the correction would add more.
            step.corrected.quantize(step.value),
            run.results["temperature_c"],
            step.certificate,
            required(run.inputs.check_limit, "limit of the water check"),
        )

    return other_methods.meter_budget(
        _required_product(runs),
        [*map(replicate, runs)],
        _repeatability_g_ml(runs[0].inputs),
        assumptions,
    )
