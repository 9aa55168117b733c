"""What a certificate states about its sample, as the evidence holds it and the template prints it.

Verification derives `facts` again from the evidence and compares them exactly, so within one
version of the evidence they may never change. The wording of `remarks` may.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from daq.lab.plain import plain
from daq.methods import iso5281, vcf
from daq.methods.rounding import round_to
from daq.methods.uncertainty.budget import COVERAGE_PERCENT
from daq.methods.vcf.conversion import trade_densities
from daq.review.run_views import View, by_run
from daq.runs import standing
from daq.runs.history import Run, calibration_behind, load_run
from daq.samples.budgets import sample_budget
from daq.samples.result import (
    SampleResult,
    calibrations_behind,
    details_of,
    deviations_behind,
    runs_behind,
    traceability_gaps,
)
from db import schema
from db.records import Record, Records

_WORKING = "0.000001"  # enough to follow the replicates against r


def facts(records: Records, result: SampleResult) -> View:
    budget = sample_budget(records, result)
    derived = trade_densities(result.product, result.reported_g_ml)._asdict()
    details = asdict(details_of(records, result.sample))
    precision = iso5281.PRECISION[result.method]
    stated: View = plain(
        {
            "sample": result.sample.name,
            "product": result.product,
            "details": {key: text for key, text in details.items() if text and key != "product"},
            "method": result.method.value,
            "density_20c_g_ml": result.reported_g_ml,
            "expanded_uncertainty_g_ml": budget.reported_uncertainty,
            "coverage_factor": round_to(budget.coverage_factor, "0.01"),
            "coverage_percent": str(COVERAGE_PERCENT),
            "derived": {key: round_to(each, iso5281.REPORTED_TO) for key, each in derived.items()},
            "replicates": {
                "taken": result.replicates.action,
                "density_20c_g_ml": round_to(result.density_20c_g_ml, _WORKING),
                "range_g_ml": round_to(result.replicates.range_g_ml, _WORKING),
                "limit_g_ml": round_to(result.replicates.limit_g_ml, _WORKING),
                **precision._asdict(),
            },
            "determinations": [_determination(records, run) for run in result.runs],
            "left_out": [_determination(records, run) for run in result.left_out],
            "calibrations": [_calibration(run) for run in calibrations_behind(records, result)],
            "equipment": equipment_used(records, runs_behind(records, result)),
            "analysts": analysts_of(result.runs),
            "traceable": not traceability_gaps(records, result),
            "simulated": result.simulated
            or any(standing.is_simulated(records, run) for run in result.left_out),
            "methods": {"density": iso5281.VERSION, "uncertainty": budget.model, "vcf": vcf.METHOD},
        }
    )
    return stated


def remarks(records: Records, result: SampleResult) -> View:
    return {
        "deviations": deviations_behind(records, result),
        "traceability_gaps": traceability_gaps(records, result),
        "notes": [*result.warnings, *by_run(_notes(records, result))],
    }


def analysts_of(runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(step.operator for run in runs for step in run.done.values()))


def equipment_used(records: Records, runs: Sequence[Run]) -> list[View]:
    """Each instrument and hydrometer, once for each certificate that it was used under."""
    views: list[View] = []
    for run in runs:
        for step in run.done.values():
            if instrument := records.optional(schema.instruments, step.instrument_id):
                item = records.get(schema.equipment, instrument.equipment_id)
                views.append(_equipment(records, item, instrument, step.certificate_id))
        if run.result and run.equipment.kind == "hydrometer":
            certificate_id = run.result.hydrometer_certificate_id
            views.append(_equipment(records, run.equipment, run.equipment, certificate_id))
    return [view for place, view in enumerate(views) if view not in views[:place]]


def _equipment(
    records: Records, item: Record, as_found: Record, certificate_id: int | None
) -> View:
    certificate = records.optional(schema.equipment_certificates, certificate_id)
    particulars = ("issuer", "number", "calibrated_on", "due_on")
    return {
        "name": item.name,
        "kind": item.kind,
        "model": item.model or as_found.model,
        "serial_number": as_found.serial_number or item.serial_number,
        "certificate": certificate and {name: getattr(certificate, name) for name in particulars},
    }


def _determination(records: Records, run: Run) -> View:
    assert run.result is not None
    calibration = calibration_behind(records, run)
    return {
        "run": run.name,
        "date": run.result.performed_on,
        "equipment": run.equipment.name,
        "calibration": calibration.name if calibration else None,
        "temperature_c": run.result.temperature_c,
        "density_20c_g_ml": round_to(run.result.density_20c_g_ml, _WORKING),
        **({"reason": run.exclusion.reason} if run.exclusion else {}),
    }


def _calibration(run: Run) -> View:
    assert run.result is not None
    return {
        "run": run.name,
        "date": run.result.performed_on,
        "pycnometer": run.equipment.name,
        "model": run.equipment.model,
        "serial_number": run.equipment.serial_number,
        "max_deviation_divisions": round_to(run.result.max_deviation_divisions, "0.001"),
    }


def _notes(records: Records, result: SampleResult) -> Iterator[tuple[Run, str]]:
    """What was tried and set aside is told, so that no result can be picked from several unseen."""
    for run in calibrations_behind(records, result):
        yield from ((run, warning) for line in run.results[-1:] for warning in line.warnings)
    for run in runs_behind(records, result):
        yield from ((run, text) for text in repeats_in(run))
    for row in records.where(schema.runs, sample_id=result.sample.id):
        run = load_run(records, row.id)
        if run.abandonment:
            yield run, f"Abandoned. Reason: {run.abandonment.reason}"
        for earlier in run.results[: -1 if run.result else None]:
            density_g_ml = round_to(earlier.density_20c_g_ml, _WORKING)
            yield run, f"An earlier result, {density_g_ml} g/mL, was set aside."


def repeats_in(run: Run) -> list[str]:
    steps = {attempt.id: attempt.name for attempt in run.attempts}
    return [
        f"The step {steps[repeat.step_id]} was repeated. Reason: {repeat.reason}"
        for repeat in run.repeats
    ]
