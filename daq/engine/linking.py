"""Linking an instrument to registered equipment, and correcting the equipment of a run."""

from daq.engine.search import open_runs
from daq.equipment import register
from daq.equipment.instruments import (
    confirm_placeholder,
    equipment_for,
    expected_equipment,
    is_placeholder,
    link_candidates,
    record_instrument,
    serial_of,
)
from daq.equipment.kinds import INSTRUMENTS
from daq.equipment.wiring import Wiring, kind_of
from daq.lab import editing, text
from daq.lab.errors import Conflict, NotFound, Refused
from daq.lab.folder import Lab
from daq.lab.settings import Settings
from daq.runs.run import Run
from daq.runs.standing import uses
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow, InstrumentRow, StepRow
from drivers.reading import Identity
from drivers.settings import InstrumentSettings


def link_instrument(lab: Lab, name: str, equipment: str) -> Settings:
    """Save which registered equipment an instrument is."""
    equipment = text.name(equipment, "The equipment's name")
    linked = _settings_of(lab, name).model_copy(update={"equipment": equipment})
    return save_instrument(lab, Wiring(name, linked))


def answer_link_question(lab: Lab, name: str, kind: str, equipment: str | None) -> Settings:
    """Save an analyst's answer to `EquipmentNotLinked`. None means "none of the candidates".

    An analyst may only settle an uncertain link. An administrator changes a certain one.
    """
    current = _settings_of(lab, name)
    if kind not in INSTRUMENTS or kind_of(name, current) not in (None, kind):
        raise Refused(
            "The instrument {name} is not a {kind}. Select equipment from the list.",
            name=name,
            kind=kind,
        )
    with lab.writing() as ledger:
        item = expected_equipment(ledger, name, kind, current)
        candidates = link_candidates(ledger, lab.settings, name, kind)
        own = item if item and is_placeholder(ledger, item, name) else None
        answer = register.find(ledger, equipment, kind) if equipment else own
        if not candidates and answer == item:
            return lab.settings
        if not candidates or answer not in (item, *candidates):
            raise Conflict(
                "The equipment of {name} was selected or changed meanwhile. Check the instrument "
                "on the Bench page, and start the run again.",
                name=name,
            )
        answer = answer or equipment_for(ledger, name, kind, current, Identity())
    return link_instrument(lab, name, answer.name)


def save_instrument(
    lab: Lab, wanted: Wiring, seen: str | None = None, identity: Identity | None = None
) -> Settings:
    """Save an instrument's settings, unless an open run would then read other equipment.

    `identity` is the instrument's reply, if the new settings were tested.
    """
    name, new = wanted.name, wanted.settings
    with lab.reading() as records:
        item = _linked_equipment(records, wanted, identity)
        if old := lab.settings.instruments.get(name):
            _require_same_equipment(records, wanted, old, identity)
    settings = wanted.save(lab, seen)
    with lab.writing() as ledger:
        # The record lets a calibration certificate be entered before the first reading.
        if identity:
            record_instrument(ledger, name, str(new.kind), new, identity)
        elif item and not new.port:
            record_instrument(ledger, name, item.kind, new, Identity())
        if item and is_placeholder(ledger, item, name):
            confirm_placeholder(ledger, item)
    return settings


def remove_instrument(lab: Lab, name: str, seen: str | None = None) -> Settings:
    """Remove an instrument from lab.toml, unless an open run uses the instrument."""
    _settings_of(lab, name)
    with lab.reading() as records:
        for run in _open_runs_with(records, name):
            raise _in_use(run, name, "remove the instrument")
    return editing.change(lab, {("instruments", name): None}, seen)


def reassign_readings(ledger: Ledger, run: Run, kind: str, equipment: str, reason: str) -> bool:
    """Attribute a run's readings to other equipment. Return whether any reading moved."""
    item = register.find(ledger, equipment, kind)
    steps = [
        step
        for step in run.attempts
        if step.instrument_id and not step.failure and run.step_of(step).action.instrument == kind
    ]
    if not steps:
        raise Refused(
            "{run} has no readings from a {kind}, so none can be corrected.",
            run=run.name,
            kind=kind,
        )
    if not run.withdrawable:
        raise Refused(
            "The {kind} of the check {run} cannot be corrected. Perform a new check of {item}.",
            kind=kind,
            run=run.name,
            item=item.name,
        )
    if run.next:
        raise Refused(
            "{run} is open. Finish the run, and then correct the {kind}.", run=run.name, kind=kind
        )
    moved = False
    for step in steps:
        old = ledger.get(InstrumentRow, not_none(step.instrument_id))
        if old.equipment_id != item.id:
            _require_serial_number(ledger, item, old.serial_number)
            new = InstrumentRow(**{**old.stated, "equipment_id": item.id})
            known = ledger.where(InstrumentRow.equipment_id, item.id)
            row = next((each for each in known if each.stated == new.stated), None)
            moved |= ledger.revise(step, StepRow.instrument_id, (row or ledger.add(new)).id, reason)
    return moved


def _settings_of(lab: Lab, name: str) -> InstrumentSettings:
    if name not in lab.settings.instruments:
        names = ", ".join(lab.settings.instruments) or "none"
        raise NotFound(
            "No instrument is named {name!r}. The instruments are: {names}.", name=name, names=names
        )
    return lab.settings.instruments[name]


def _linked_equipment(
    records: Records, wanted: Wiring, identity: Identity | None
) -> EquipmentRow | None:
    if not wanted.settings.equipment:
        return None
    kind = kind_of(wanted.name, wanted.settings)
    item = register.find(records, wanted.settings.equipment, kind)
    if item.kind not in INSTRUMENTS:
        raise Refused(
            "{item} is a {kind}. Select a balance, thermometer or meter.",
            item=item.name,
            kind=item.kind,
        )
    reported = identity.serial_number if identity else None
    _require_serial_number(records, item, reported or wanted.settings.serial_number)
    return item


def _require_serial_number(records: Records, item: EquipmentRow, serial: str | None) -> None:
    if serial and (registered := serial_of(records, item)) not in (None, serial):
        raise Refused(
            "{item} has the serial number {registered}, but the instrument has {serial}. "
            "Select other equipment, or correct the serial number.",
            item=item.name,
            registered=registered,
            serial=serial,
        )


def _require_same_equipment(
    records: Records, wanted: Wiring, old: InstrumentSettings, identity: Identity | None
) -> None:
    """Allow a repair of the connection, and the first link before the first reading."""
    name, new = wanted.name, wanted.settings
    for run in _open_runs_with(records, name):
        kind = next(each for each in INSTRUMENTS if getattr(run.record, each) == name)
        before = expected_equipment(records, name, kind, old)
        after = expected_equipment(records, name, kind, new, identity)
        read = [use.item for use in uses(records, run) if use.item.kind == kind]
        if read or kind == run.apparatus:
            changes = after != (read[0] if read else run.equipment)
        else:
            changes = bool(before and not is_placeholder(records, before, name) and after != before)
        if changes:
            raise _in_use(run, name, "link the instrument to other equipment")


def _open_runs_with(records: Records, name: str) -> list[Run]:
    return [
        run
        for run in open_runs(records)
        if any(getattr(run.record, kind) == name for kind in INSTRUMENTS)
    ]


def _in_use(run: Run, name: str, action: str) -> Refused:
    return Refused(
        f"{run.name} is under way with {name}. Finish or abandon {run.name} before you {action}."
    )
