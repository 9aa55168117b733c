"""Find the equipment that a run used, and decide whether the run's result is still valid."""

from datetime import date
from typing import NamedTuple

from daq.equipment import register
from daq.equipment.instruments import IMPORTED
from daq.lab.local_time import recorded_on
from daq.messages import Message, sentences
from daq.runs.run import Run
from db.records import Records
from db.schema import EquipmentRow, InstrumentRow, ServiceChangeRow, StepRow
from drivers.settings import MANUAL


class EquipmentUse(NamedTuple):
    """An item of equipment, with the calibration certificate that a run applied."""

    item: EquipmentRow
    certificate_id: int | None
    instrument: InstrumentRow | None = None  # None for apparatus, which is not read


def equipment_uses(records: Records, run: Run) -> list[EquipmentUse]:
    """Return the run's instruments, and its apparatus if that uses a calibration certificate."""
    return records.cached((equipment_uses, run), lambda: _equipment_uses(records, run))


def _equipment_uses(records: Records, run: Run) -> list[EquipmentUse]:
    pairs = dict.fromkeys((step.instrument_id, step.certificate_id) for step in run.done.values())
    instruments = [
        EquipmentUse(records.get(EquipmentRow, instrument.equipment_id), certificate_id, instrument)
        for instrument_id, certificate_id in pairs
        if (instrument := records.get_optional(InstrumentRow, instrument_id))
    ]
    return (
        [*instruments, EquipmentUse(run.equipment, run.basis_used)]
        if run.result and run.uses_apparatus_certificate
        else instruments
    )


def is_manually_entered(records: Records, step: StepRow) -> bool:
    """Return whether a step's value was entered manually or imported."""
    instrument = records.get_optional(InstrumentRow, step.instrument_id)
    return instrument is None or instrument.protocol in (MANUAL, IMPORTED)


def unidentified_instruments(run: Run) -> set[str]:
    """Return the kinds of instrument that an imported run used, but that its rows did not name."""
    steps = run.done.items() if run.imported else ()
    return {step.action.instrument for step, attempt in steps if attempt.instrument_id is None}


def equipment_of(records: Records, run: Run) -> list[EquipmentRow]:
    """Return the run's apparatus and the equipment of its instruments."""
    return list(dict.fromkeys([run.equipment, *(use.item for use in equipment_uses(records, run))]))


def dependency_chain(records: Records, run: Run) -> list[Run]:
    """Return the run, followed by the runs that its result depends on."""
    basis_run = run.basis_run(records)
    return [run, *dependency_chain(records, basis_run)] if basis_run else [run]


def is_simulated(records: Records, run: Run) -> bool:
    """Return whether the run, or a run that it depends on, read a simulated instrument."""
    return any(
        use.instrument and use.instrument.simulated
        for source in dependency_chain(records, run)
        for use in equipment_uses(records, source)
    )


def invalidation_reason(records: Records, run: Run) -> str | None:
    """Return why a finished run's result is invalid, or None if the result is valid."""
    if run.result is None:
        return None
    if run.withdrawal:
        return Message(
            "{run} was invalidated by {operator}: {reason}",
            run=run.name,
            operator=run.withdrawal.operator,
            reason=run.withdrawal.reason,
        )
    for item in equipment_of(records, run):
        for change in register.service_changes(records, item):
            since = change.void_since
            if since and since <= run.result.performed_on and was_made_before(records, run, change):
                return Message(
                    "{run} used {item}, whose results since {since} were invalidated: {reason}",
                    run=run.name,
                    item=item.name,
                    since=since,
                    reason=change.reason,
                )
    basis_run = run.basis_run(records)
    return invalidation_reason(records, basis_run) if basis_run else None


def was_made_before(records: Records, run: Run, change: ServiceChangeRow) -> bool:
    """Return whether the run was made before equipment left or returned to service.

    An imported run may be entered long after the work, so the date of the run is used as well.
    """
    if run.id < change.id or not run.imported:
        return run.id < change.id
    # Older records have no UTC offset, but `void_since` was never later than the local date.
    changed_on = max(recorded_on(records, change), change.void_since or date.min)
    return run.record.started_on <= changed_on


def unusable_pycnometer_message(
    records: Records, pycnometer: EquipmentRow, last: Run | None, day: date
) -> str:
    """Return the message for a pycnometer whose last calibration is missing or invalid."""
    if last is None and day == date.max:
        cause = Message("Pycnometer {name} has no calibration.", name=pycnometer.name)
    elif last is None:
        cause = Message(
            "Pycnometer {name} has no calibration on or before {day}.",
            name=pycnometer.name,
            day=day,
        )
    elif not last.passed:
        cause = Message(
            "Pycnometer {name} was rejected by calibration {run} on {day}.",
            name=pycnometer.name,
            run=last.name,
            day=last.finished_result.performed_on,
        )
    else:
        cause = Message(
            "Pycnometer {name} has no valid calibration. {reason}.",
            name=pycnometer.name,
            reason=invalidation_reason(records, last),
        )
    return sentences(cause, "The pycnometer cannot be used until a new calibration passes.")
