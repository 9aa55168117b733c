"""Checking what a step observed, and writing it down, for live runs and sheets alike."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from daq.bench.results import Columns, corrected, store_result
from daq.equipment import register as equipment
from daq.methods import calibration, iso5281
from daq.runs import checks
from daq.runs.checks import Finding
from daq.runs.history import Action, Run, Step
from db import schema
from db.ledger import Ledger
from db.records import Record


@dataclass(frozen=True)
class Observation:
    day: date
    value: Decimal | None = None  # g or °C, before correction
    readings: Sequence[Columns] = ()
    instrument: Record | None = None  # a sheet names none
    by_eye: Mapping[str, Decimal] = field(default_factory=dict)  # the arms, or the hydrometer


def record_step(
    ledger: Ledger,
    run: Run,
    step: Step,
    seen: Observation,
    *,
    line: Record | None,
    findings: Iterable[Finding] = (),
    accept: Mapping[str, str] | None,
) -> Run:
    """Append a step that passes its checks, and the result if it was the last.

    `line` is the calibration that a determination by pycnometer uses. With `accept` None, as for
    a sheet's finished work, every finding is recorded and none needs a reason.
    """
    assert seen.value is not None
    item = ledger.get(schema.equipment, seen.instrument.equipment_id) if seen.instrument else None
    certificate = equipment.certificate_of(ledger, item) if item else None
    correction = equipment.correction(ledger, certificate, seen.value)
    value = seen.value + correction

    found = [*findings, *_check_value(ledger, run, step, value, seen, line)]
    if item:
        found += checks.overdue_certificate(item, certificate, seen.day)
        if item.kind == "thermometer":
            found += checks.thermometer(item, value, correction)
        else:
            found += checks.tare(ledger, run, item)
    reasons = dict.fromkeys(found) if accept is None else checks.reasons_for(run, found, accept)

    attempt = _append(
        ledger,
        run,
        step,
        seen,
        correction=correction,
        certificate_id=certificate.id if certificate else None,
    )
    deviation_ids = [
        ledger.append(
            schema.deviations, step_id=attempt.id, code=each.code, text=each.text, reason=reason
        )
        for each, reason in reasons.items()
    ]
    run = replace(
        run,
        attempts=[*run.attempts, attempt],
        accepted=[*run.accepted, *(ledger.get(schema.deviations, each) for each in deviation_ids)],
    )
    return (
        run if run.next else replace(run, results=[*run.results, store_result(ledger, run, line)])
    )


def record_failure(ledger: Ledger, run: Run, step: Step, seen: Observation, failure: str) -> None:
    readings = [reading | {"counted": False} for reading in seen.readings]
    _append(ledger, run, step, replace(seen, readings=readings), failure=failure)


def _check_value(
    ledger: Ledger, run: Run, step: Step, value: Decimal, seen: Observation, line: Record | None
) -> Iterator[Finding]:
    match step.action:
        case Action.WEIGH_EMPTY:
            for other, weighing in run.done.items():  # there are some if the empty is repeated
                if other.action is Action.WEIGH_FILLED and step.filling in (0, other.filling):
                    calibration.mass_g(value, corrected(weighing))
            yield from checks.empty_mass(
                ledger, run, value, seen.day if run.record.import_id else date.max
            )
        case Action.WEIGH_FILLED:
            calibration.mass_g(corrected(run.empty_for(step.filling)), value)
        case Action.READ_BATH if line is None:
            iso5281.m1(iso5281.recorded_temperature_c(value))
        case Action.READ_BATH if line is not None:
            iso5281.m2(run.record.product, iso5281.recorded_temperature_c(value))
            yield from checks.extrapolation(
                ledger, line, seen.by_eye["left_arm"] + seen.by_eye["right_arm"]
            )


def _append(ledger: Ledger, run: Run, step: Step, seen: Observation, **outcome: object) -> Record:
    step_id = ledger.append(
        schema.steps,
        run_id=run.id,
        name=step.action,
        filling=step.filling,
        performed_on=seen.day,
        instrument_id=seen.instrument.id if seen.instrument else None,
        value=seen.value,
        **seen.by_eye,
        **outcome,
    )
    for reading in seen.readings:
        ledger.append(schema.readings, step_id=step_id, **reading)
    return ledger.get(schema.steps, step_id)
