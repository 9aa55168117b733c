"""Link an instrument to registered equipment, and correct the equipment of a run."""

from daq.engine.search import open_runs
from daq.equipment import register
from daq.equipment.instrument_setup import InstrumentSetup, kind_from_settings
from daq.equipment.instruments import (
    confirm_placeholder,
    expected_equipment,
    find_or_register_equipment,
    is_placeholder,
    link_candidates,
    record_instrument,
    serial_of,
)
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import settings_editor, text
from daq.lab.errors import Conflict, NotFound, Refused
from daq.lab.folder import Lab
from daq.lab.settings import Settings
from daq.messages import Operation, suggest
from daq.runs.run import Run
from daq.runs.validity import equipment_uses
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow, InstrumentRow, StepRow
from drivers.reading import Identity
from drivers.settings import InstrumentSettings


def link_instrument(lab: Lab, name: str, equipment: str) -> Settings:
    """Link an instrument to registered equipment in lab.toml, and return the new settings."""
    equipment = text.parse_name(equipment, "The equipment name")
    linked = _require_instrument(lab, name).model_copy(update={"equipment": equipment})
    return save_instrument(lab, InstrumentSetup(name, linked))


def answer_link_question(lab: Lab, name: str, kind: str, equipment: str | None) -> Settings:
    """Save an analyst's answer to `EquipmentNotLinked`. None means "none of the candidates".

    An analyst may only settle an uncertain link. An administrator changes a certain one.
    """
    current = _require_instrument(lab, name)
    if kind not in INSTRUMENTS or kind_from_settings(name, current) not in (None, kind):
        raise Refused(
            "The instrument “{name}” is not a {kind}. Select equipment of the same kind as the "
            "instrument from the list.",
            name=name,
            kind=kind,
        )
    with lab.writing() as ledger:
        item = expected_equipment(ledger, name, kind, current)
        candidates = link_candidates(ledger, lab.settings, name, kind)
        placeholder = item if item and is_placeholder(ledger, item, name) else None
        selected = register.find_equipment(ledger, equipment, kind) if equipment else placeholder
        if not candidates and selected == item:
            return lab.settings
        if not candidates or selected not in (item, *candidates):
            raise Conflict(
                "Another user has just linked the instrument “{name}” to an entry in the "
                "equipment list. Check that this entry is the equipment that you use, and start "
                "the run again.",
                name=name,
            )
        selected = selected or find_or_register_equipment(ledger, name, kind, current, Identity())
    return link_instrument(lab, name, selected.name)


def save_instrument(
    lab: Lab,
    setup: InstrumentSetup,
    settings_digest: str | None = None,
    identity: Identity | None = None,
) -> Settings:
    """Save an instrument's settings, unless an open run would then read other equipment.

    `identity` is the instrument's reply, if the new settings were tested.
    """
    name, new = setup.name, setup.settings
    with lab.reading() as records:
        item = _linked_equipment(records, setup, identity)
        if old := lab.settings.instruments.get(name):
            _require_same_equipment(records, setup, old, identity)
    settings = setup.save(lab, settings_digest)
    with lab.writing() as ledger:
        # The record lets a calibration certificate be entered before the first reading.
        if identity:
            record_instrument(ledger, name, str(new.kind), new, identity)
        elif item and not new.port:
            record_instrument(ledger, name, item.kind, new, Identity())
        if item and is_placeholder(ledger, item, name):
            confirm_placeholder(ledger, item)
    return settings


def remove_instrument(lab: Lab, name: str, settings_digest: str | None = None) -> Settings:
    """Remove an instrument from lab.toml, unless an open run uses the instrument."""
    _require_instrument(lab, name)
    with lab.reading() as records:
        for run in _open_runs_with(records, name):
            raise Refused(
                "{run} is in progress with the instrument “{name}”. Before you remove the "
                "instrument, finish or abandon {run}.",
                suggest(Operation.ABANDON_RUN, run.name),
                run=run.name,
                name=name,
            )
    return settings_editor.change_settings(lab, {("instruments", name): None}, settings_digest)


def reassign_readings(ledger: Ledger, run: Run, kind: str, equipment: str, reason: str) -> bool:
    """Attribute a run's readings to other equipment. Return whether any reading moved."""
    item = register.find_equipment(ledger, equipment, kind)
    steps = [
        step
        for step in run.attempts
        if step.instrument_id and not step.failure and run.step_of(step).action.instrument == kind
    ]
    if not steps:
        raise Refused(
            "{run} has no readings from a {kind}, so you cannot select another {kind} for this "
            "run.",
            run=run.name,
            kind=kind,
        )
    if not run.withdrawable:
        raise Refused(
            "You cannot select another {kind} for the check {run}. A check always belongs to the "
            "{kind} that was checked. To check “{item}”, perform a new check.",
            kind=kind,
            run=run.name,
            item=item.name,
        )
    if run.next:
        raise Refused(
            "{run} is not finished. Finish the run, and then select the correct {kind} in the "
            "run's record.",
            run=run.name,
            kind=kind,
        )
    has_moved = False
    for step in steps:
        old = ledger.get(InstrumentRow, not_none(step.instrument_id))
        if old.equipment_id != item.id:
            _require_serial_number(ledger, item, old.serial_number)
            new = InstrumentRow(**{**old.data_values, "equipment_id": item.id})
            known = ledger.where(InstrumentRow.equipment_id, item.id)
            row = next(
                (instrument for instrument in known if instrument.data_values == new.data_values),
                None,
            )
            has_moved |= ledger.revise(
                step, StepRow.instrument_id, (row or ledger.add(new)).id, reason
            )
    return has_moved


def _require_instrument(lab: Lab, name: str) -> InstrumentSettings:
    if name not in lab.settings.instruments:
        names = ", ".join(lab.settings.instruments) or "none"
        raise NotFound(
            "No instrument is named {name!r}. The instruments are: {names}.", name=name, names=names
        )
    return lab.settings.instruments[name]


def _linked_equipment(
    records: Records, setup: InstrumentSetup, identity: Identity | None
) -> EquipmentRow | None:
    if not setup.settings.equipment:
        return None
    kind = kind_from_settings(setup.name, setup.settings)
    item = register.find_equipment(records, setup.settings.equipment, kind)
    if item.kind not in INSTRUMENTS:
        raise Refused(
            "{item} is a {kind}, so it cannot be linked to an instrument. Select a balance, "
            "thermometer or meter.",
            item=item.name,
            kind=item.kind,
        )
    reported = identity.serial_number if identity else None
    _require_serial_number(records, item, reported or setup.settings.serial_number)
    return item


def _require_serial_number(records: Records, item: EquipmentRow, serial: str | None) -> None:
    if serial and (registered := serial_of(records, item)) not in (None, serial):
        raise Refused(
            "{item} has the serial number {registered}, but the instrument has the serial number "
            "{serial}. Select other equipment, or correct the serial number.",
            item=item.name,
            registered=registered,
            serial=serial,
        )


def _require_same_equipment(
    records: Records, setup: InstrumentSetup, old: InstrumentSettings, identity: Identity | None
) -> None:
    """Allow a repair of the connection, and the first link before the first reading."""
    name, new = setup.name, setup.settings
    for run in _open_runs_with(records, name):
        kind = next(
            candidate for candidate in INSTRUMENTS if getattr(run.record, candidate) == name
        )
        before = expected_equipment(records, name, kind, old)
        after = expected_equipment(records, name, kind, new, identity)
        items_used = [use.item for use in equipment_uses(records, run) if use.item.kind == kind]
        if items_used or kind == run.apparatus:
            would_change = after != (items_used[0] if items_used else run.equipment)
        else:
            would_change = bool(
                before and not is_placeholder(records, before, name) and after != before
            )
        if would_change:
            raise Refused(
                "{run} is in progress with the instrument “{name}”. Before you link the instrument "
                "to other equipment, finish or abandon {run}.",
                suggest(Operation.ABANDON_RUN, run.name),
                run=run.name,
                name=name,
            )


def _open_runs_with(records: Records, name: str) -> list[Run]:
    return [
        run
        for run in open_runs(records)
        if any(getattr(run.record, kind) == name for kind in INSTRUMENTS)
    ]
