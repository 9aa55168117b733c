"""What a run was done with, and whether its result still stands."""

from datetime import date
from typing import NamedTuple

from daq.equipment import register
from daq.lab.local_time import recorded_on
from daq.messages import Message, sentences
from daq.runs.run import Run
from db.records import Records
from db.schema import EquipmentRow, InstrumentRow, ServiceChangeRow, StepRow
from drivers.settings import MANUAL


class Use(NamedTuple):
    """A piece of equipment, under one of its certificates."""

    item: EquipmentRow
    certificate_id: int | None
    instrument: InstrumentRow | None = None  # as it was found, if it was read


def uses(records: Records, run: Run) -> list[Use]:
    """The instruments behind the steps that count, and apparatus that has a certificate."""
    return records.cached((uses, run), lambda: _uses(records, run))


def _uses(records: Records, run: Run) -> list[Use]:
    read = dict.fromkeys((step.instrument_id, step.certificate_id) for step in run.done.values())
    found = [
        Use(records.get(EquipmentRow, instrument.equipment_id), certificate_id, instrument)
        for instrument_id, certificate_id in read
        if (instrument := records.optional(InstrumentRow, instrument_id))
    ]
    return [*found, Use(run.equipment, run.basis_used)] if run.result and run.certified else found


def is_typed(records: Records, step: StepRow) -> bool:
    """Whether a person gave its value, and not a wire."""
    instrument = records.optional(InstrumentRow, step.instrument_id)
    return instrument is None or instrument.protocol == MANUAL


def equipment_of(records: Records, run: Run) -> list[EquipmentRow]:
    return list(dict.fromkeys([run.equipment, *(use.item for use in uses(records, run))]))


def lineage(records: Records, run: Run) -> list[Run]:
    """The run, and then what it rests on."""
    behind = run.rests_on(records)
    return [run, *lineage(records, behind)] if behind else [run]


def is_simulated(records: Records, run: Run) -> bool:
    return any(
        use.instrument and use.instrument.simulated
        for each in lineage(records, run)
        for use in uses(records, each)
    )


def withdrawn_because(records: Records, run: Run) -> str | None:
    """Why a finished run's result no longer stands, if it does not."""
    if run.result is None:
        return None
    if run.withdrawal:
        return f"{run.name} was withdrawn by {run.withdrawal.operator}: {run.withdrawal.reason}"
    for item in equipment_of(records, run):
        for change in register.service_changes(records, item):
            since = change.void_since
            if since and since <= run.result.performed_on and was_made_before(records, run, change):
                return (
                    f"{run.name} used {item.name}, whose results since {since} were "
                    f"withdrawn: {change.reason}"
                )
    behind = run.rests_on(records)
    return withdrawn_because(records, behind) if behind else None


def was_made_before(records: Records, run: Run, change: ServiceChangeRow) -> bool:
    """Return whether the run precedes a change of service.

    An imported run may be entered long after the work, so the date of the run is used as well.
    """
    if run.id < change.id or not run.imported:
        return run.id < change.id
    # Older records have no UTC offset, but `void_since` was never later than the local date.
    changed_on = max(recorded_on(records, change), change.void_since or date.min)
    return run.record.started_on <= changed_on


def cannot_be_used(records: Records, vessel: EquipmentRow, last: Run | None, day: date) -> str:
    """In words, for a pycnometer whose last calibration is missing, rejected or withdrawn."""
    if last is None and day == date.max:
        cause = Message("Pycnometer {name} has no calibration.", name=vessel.name)
    elif last is None:
        cause = Message(
            "Pycnometer {name} has no calibration on or before {day}.", name=vessel.name, day=day
        )
    elif not last.passed:
        cause = Message(
            "Pycnometer {name} was rejected by calibration {run} on {day}.",
            name=vessel.name,
            run=last.name,
            day=last.found.performed_on,
        )
    else:
        cause = Message(
            "Pycnometer {name} has no calibration that stands. {reason}.",
            name=vessel.name,
            reason=withdrawn_because(records, last),
        )
    return sentences(cause, "It cannot be used until a new calibration passes.")
