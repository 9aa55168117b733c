"""Recalculate the runs in a document's evidence from their raw frames."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from daq.methods import registry
from daq.methods.calibration import Scale
from daq.methods.interpolation import correction_at
from daq.methods.run_inputs import CalculatedRun, RunInputs, StepInputs
from daq.methods.uncertainty.inputs import CertificateUncertainty
from daq.verification import evidence, readings
from daq.verification.readings import Mismatch, ParsedFrame

_STEP_FIELDS = {
    *("name", "filling", "performed_on", "value", "correction"),
    *("left_arm", "right_arm", "hydrometer_reading", "cell_c"),
}
_RUN_FIELDS = {
    *("name", "procedure", "method", "product", "apparatus", "glass", "room"),
    *("repeatability_g_ml", "reproducibility_g_ml", "check_limit", "zero_is_checked"),
}


def recalculate_runs(runs: Sequence[evidence.Run]) -> dict[int, CalculatedRun]:
    """Return the runs by id, or raise Mismatch at the first value that does not follow."""
    calculated: dict[int, CalculatedRun] = {}
    for run in runs:
        if run.id in calculated:
            raise Mismatch(f"{run.name} has the id of another run")
        calculation = registry.find_calculation(run.method, run.procedure)
        try:
            inputs = _run_inputs(run, None if run.basis is None else calculated[run.basis])
            results = dict(calculation.results(inputs))
            results.pop("warnings", None)
            calculated[run.id] = CalculatedRun(inputs, _as_stated(run.results, results, "results"))
        except Mismatch as mismatch:
            raise Mismatch(f"{run.name}: {mismatch}") from None
    return calculated


def _run_inputs(run: evidence.Run, basis: CalculatedRun | None) -> RunInputs:
    if len({(step.name, step.filling) for step in run.steps}) != len(run.steps):
        raise Mismatch("a step is listed twice")
    for step in run.steps:
        _check_step(step, is_check=run.procedure == "water-check")
    hydrometer_reading = next(
        (s.hydrometer_reading for s in run.steps if s.hydrometer_reading), Decimal(0)
    )
    certificate = run.apparatus_certificate
    return RunInputs(
        **{field: getattr(run, field) for field in _RUN_FIELDS},
        steps=tuple(
            StepInputs(
                **{field: getattr(step, field) for field in _STEP_FIELDS},
                certificate=_certificate_uncertainty(step.certificate),
            )
            for step in run.steps
        ),
        scale=Scale(*run.scale) if run.scale else None,
        apparatus_correction=_interpolate_correction(
            run.apparatus_certificate, hydrometer_reading, is_check=False
        ),
        apparatus_certificate=_certificate_uncertainty(run.apparatus_certificate),
        certified_volume_20c_ml=certificate.volume_20c_ml if certificate else None,
        basis=basis,
        air_density_g_ml=float(run.air_density_g_ml),
    )


def _certificate_uncertainty(
    certificate: evidence.CalibrationCertificate | None,
) -> CertificateUncertainty | None:
    if certificate is None or certificate.expanded_uncertainty is None:
        return None
    figures = certificate.expanded_uncertainty, certificate.coverage_factor or Decimal(0)
    return CertificateUncertainty(certificate.id, certificate.number, *map(float, figures))


def _interpolate_correction(
    certificate: evidence.CalibrationCertificate | None, reading: Decimal, *, is_check: bool
) -> Decimal:
    """Interpolate the correction. A check beyond the last point takes that point's correction."""
    points = sorted(certificate.corrections) if certificate else []
    if is_check and points:
        reading = min(max(reading, points[0][0]), points[-1][0])
    return correction_at(points, reading, certificate="its calibration certificate")


def _check_step(step: evidence.Step, *, is_check: bool) -> None:
    is_manual = step.source in ("manual", "imported")
    if is_manual != (step.instrument is None) or (
        step.original_value is not None and not is_manual
    ):
        raise Mismatch(f"{step.name} does not fit its source, which is {step.source}")
    frames = [_parse_reading_frame(step.instrument, reading) for reading in step.readings]
    for reading, frame in zip(step.readings, frames, strict=True):
        _require_equal(reading.value, frame.value, f"a reading of {step.name}", "its frame")
        _require_equal(reading.unit, frame.unit, f"a unit of {step.name}", "its frame")
        _require_equal(reading.stable, frame.stable, f"the stability of {step.name}", "its frame")
    if (unit := readings.STEP_UNITS.get(step.name)) is None:
        raise registry.UnknownMethod(step.name, "step")
    value = readings.step_value(unit, frames, is_manual=is_manual)
    as_read = step.value if step.original_value is None else step.original_value
    _require_equal(as_read, value, f"the value of {step.name}", "its readings")
    correction = _interpolate_correction(step.certificate, step.value, is_check=is_check)
    _require_equal(step.correction, correction, f"the correction of {step.name}", "its certificate")
    if unit == "g/mL" and step.instrument:
        first = step.readings[0]
        cell_c = readings.parse_cell_temperature_c(
            first.sent, first.received, step.instrument.profile
        )
        _require_equal(step.cell_c, cell_c, "the cell temperature", "its frame")


def _parse_reading_frame(
    instrument: evidence.Instrument | None, reading: evidence.Reading
) -> ParsedFrame:
    if instrument is None:
        return ParsedFrame(Decimal(reading.received), reading.unit)
    return readings.parse_frame(
        instrument.protocol, instrument.profile, reading.sent, reading.received
    )


def _require_equal(stated: object, calculated: object, name: str, source: str) -> None:
    if stated != calculated:
        raise Mismatch(f"{name} is {stated}, but from {source} it is {calculated}")


def _as_stated(stated: Any, calculated: Any, name: str) -> Any:
    """Check a run's stated results, and return them with their types.

    Later calculations use the stated floats, so the last bits of a float cannot accumulate.
    """
    match calculated:
        case Mapping():
            return {key: _as_stated(stated.get(key), calculated[key], key) for key in calculated}
        case list() if len(stated) == len(calculated):
            return [_as_stated(*pair, name) for pair in zip(stated, calculated, strict=True)]
        case float() if isinstance(stated, str):
            if math.isclose(float(stated), calculated, rel_tol=1e-12, abs_tol=1e-15):
                return float(stated)
        case Decimal() if isinstance(stated, str):
            if Decimal(stated) == calculated:
                return calculated
        case _ if stated == calculated:
            return calculated
    raise Mismatch(f"{name} is {stated}, but from its steps it is {calculated}")
