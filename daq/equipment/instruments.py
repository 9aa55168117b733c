"""Match the instruments of lab.toml to registered equipment, and record balance commands."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from itertools import count
from typing import Literal

from sqlalchemy import bindparam, select

from daq.equipment import certification, register
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.settings import Settings
from daq.messages import Message, edit_setting, sentences, set_options
from db.dependencies import watch
from db.ledger import Ledger
from db.records import MAX_RECORD_ID, Records
from db.schema import (
    EquipmentCertificateRow,
    EquipmentRow,
    EventRow,
    InstrumentCommandRow,
    InstrumentRow,
    RevisionRow,
    StepRow,
)
from drivers.errors import InstrumentError
from drivers.instrument import Instrument, open_instrument
from drivers.reading import Identity
from drivers.settings import InstrumentSettings
from drivers.zeroing import set_to_zero

RESTART = "restart"  # recorded like a zero or a tare, because a restart also sets a new zero
IMPORTED = "imported"  # the protocol of an instrument that a spreadsheet names
_CONFIRMATION_EVENT = "equipment-confirmed"

# Provides an open instrument for a `with` block. The server provides a port that it keeps open.
Connect = Callable[[InstrumentSettings], AbstractContextManager[Instrument]]


def settings_of(lab: Lab, name: str, kind: str) -> InstrumentSettings:
    """Return an instrument's settings. Raise Refused if it is missing or of another kind."""
    settings = lab.settings.instruments.get(name)
    if settings is None:
        raise Refused(
            sentences(
                Message("No instrument is named {name!r}.", name=name),
                Message(
                    "Add the instrument to the settings.",
                    edit_setting(f"instruments.{name}.protocol"),
                ),
                Message(
                    "Alternatively, select another {kind}.", set_options(**{kind: None}), kind=kind
                ),
            )
        )
    if settings.kind not in (None, kind):
        raise Refused(
            "The instrument {name!r} is needed as a {kind}, but is set up as a {actual}: "
            "{protocol} is the protocol of a {actual}. Correct the instrument's protocol in the "
            "settings.",
            edit_setting(f"instruments.{name}.protocol"),
            name=name,
            kind=kind,
            protocol=settings.protocol,
            actual=settings.kind,
        )
    return settings


def record_instrument(
    ledger: Ledger, name: str, kind: str, settings: InstrumentSettings, identity: Identity
) -> InstrumentRow:
    """Record an instrument's identity and connection, unless the last record is the same."""
    row = InstrumentRow(
        equipment_id=find_or_register_equipment(ledger, name, kind, settings, identity).id,
        name=name,
        protocol=settings.protocol_name,
        profile=settings.profile_text,
        port=settings.port,
        model=identity.model,
        serial_number=identity.serial_number,
        firmware=identity.firmware,
        simulated=identity.simulated,
        identity_frames=identity.raw,
    )
    last = ledger.latest(InstrumentRow.equipment_id, row.equipment_id)
    return last if last and last.data_values == row.data_values else ledger.add(row)


def record_imported_instrument(ledger: Ledger, item: EquipmentRow) -> InstrumentRow:
    """Return the record that links imported readings to this equipment, or add that record."""
    for row in ledger.where(InstrumentRow.equipment_id, item.id):
        if row.protocol == IMPORTED:
            return row
    row = InstrumentRow(
        equipment_id=item.id,
        name="named in a spreadsheet",
        protocol=IMPORTED,
        profile=None,
        port=None,
        model=None,
        serial_number=None,
        firmware=None,
        simulated=False,
        identity_frames=b"",
    )
    return ledger.add(row)


def bench_instruments(records: Records, item: EquipmentRow) -> list[InstrumentRow]:
    """Return the records of the instruments in lab.toml that were this equipment, oldest first."""
    rows = records.where(InstrumentRow.equipment_id, item.id)
    return [row for row in rows if row.protocol != IMPORTED]


def find_or_register_equipment(
    ledger: Ledger, name: str, kind: str, settings: InstrumentSettings, identity: Identity
) -> EquipmentRow:
    """Return the equipment that an instrument is, and register it if it is unknown.

    Serial numbers decide, so that one instrument's calibration is never applied to another.
    """
    serial = identity.serial_number or settings.serial_number
    if item := _matching_equipment(ledger, name, kind, settings, serial):
        if serial and (registered := serial_of(ledger, item)) not in (None, serial):
            raise InstrumentError(
                Message(
                    "The instrument {name!r} should be {item}, serial number {registered}, but "
                    "the connected {kind} has the serial number {serial}. Check the cables, or "
                    "link the instrument to the correct equipment.",
                    edit_setting(f"instruments.{name}.equipment"),
                    name=name,
                    item=item.name,
                    registered=registered,
                    kind=kind,
                    serial=serial,
                )
            )
        return item
    unused_name = next(
        candidate
        for candidate in _placeholder_names(name)
        if not register.equipment_named(ledger, candidate)
    )
    return register.add_equipment(
        ledger, unused_name, kind, model=identity.model, serial_number=serial
    )


def _matching_equipment(
    records: Records, name: str, kind: str, settings: InstrumentSettings, serial: str | None
) -> EquipmentRow | None:
    """Find the equipment by the link, or else by the serial number, or else by the name."""
    if settings.equipment:
        return register.find_equipment(records, settings.equipment, kind)
    for candidate in register.list_equipment(records, kind) if serial else ():
        if serial_of(records, candidate) == serial:
            return candidate
    for placeholder_name in _placeholder_names(name):
        item = register.equipment_named(records, placeholder_name)
        if item is None:
            break
        if item.kind == kind:
            last = next(reversed(bench_instruments(records, item)), None)
            belongs_to_instrument = placeholder_name == name or (
                last is not None and last.name == name
            )
            return (
                item
                if belongs_to_instrument and not (serial and serial_of(records, item))
                else None
            )
    return None


def _placeholder_names(name: str) -> Iterator[str]:
    return (name if number == 1 else f"{name}-{number}" for number in count(1))


def expected_equipment(
    records: Records,
    name: str,
    kind: str,
    settings: InstrumentSettings,
    identity: Identity | None = None,
) -> EquipmentRow | None:
    """Return the equipment that the next reading would be recorded under, if it is registered."""
    serial = _expected_serial(records, name, settings, identity)
    return _matching_equipment(records, name, kind, settings, serial)


def _expected_serial(
    records: Records, name: str, settings: InstrumentSettings, identity: Identity | None
) -> str | None:
    """Return the instrument's serial number. Without `identity`, use the last one on the port."""
    if identity:
        return identity.serial_number or settings.serial_number
    last = records.latest(InstrumentRow.name, name)
    on_same_port = last and settings.port and last.port == settings.port
    return settings.serial_number or (last.serial_number if last and on_same_port else None)


def is_placeholder(records: Records, item: EquipmentRow, instrument: str) -> bool:
    """Return whether the item is only named after the instrument, and has no certificate."""
    is_named_after = re.fullmatch(rf"{re.escape(instrument)}(-\d+)?", item.name)
    return bool(is_named_after) and not certification.certificates_of(records, item)


def link_candidates(
    records: Records, settings: Settings, name: str, kind: str, identity: Identity | None = None
) -> list[EquipmentRow]:
    """Return the registered equipment that an unlinked instrument may be.

    The list is empty if the instrument's equipment is certain.
    """
    instrument_settings = settings.instruments[name]
    item = expected_equipment(records, name, kind, instrument_settings, identity)
    if item and not is_placeholder(records, item, name):
        return []
    if instrument_settings.equipment and not (item and _is_contradicted(records, item)):
        return []
    taken = [item]
    for other_name, other in settings.instruments.items():
        with suppress(Refused):  # that instrument is linked to another kind of equipment
            taken.append(expected_equipment(records, other_name, kind, other))
    serial = _expected_serial(records, name, instrument_settings, identity)
    return [
        candidate
        for candidate in register.list_equipment(records, kind)
        if candidate not in taken
        and (not serial or serial_of(records, candidate) in (None, serial))
        and not any(
            is_placeholder(records, candidate, instrument.name)
            for instrument in records.where(InstrumentRow.equipment_id, candidate.id)
        )
    ]


def describe_equipment(records: Records, item: EquipmentRow) -> str:
    """Return the item's name with the facts by which an analyst recognises the item."""
    serial = serial_of(records, item)
    facts = (
        item.model,
        serial and f"serial number {serial}",
        describe_certificate(certification.certificate_in_force(records, item)),
        "out of service" if register.withdrawal_of(records, item) else None,
    )
    return f"{item.name} ({', '.join(filter(None, facts))})"


def describe_certificate(certificate: EquipmentCertificateRow | None) -> str:
    """Name a calibration certificate in a message, or say that there is none."""
    if certificate is None:
        return "no calibration certificate"
    title = certification.certificate_title(certificate)
    return f"calibration certificate {title}" if certificate.number else title


def confirm_placeholder(ledger: Ledger, item: EquipmentRow) -> None:
    """Record a person's statement that a placeholder is none of the other registered items."""
    if not was_confirmed(ledger, item):
        ledger.add(EventRow(kind=_CONFIRMATION_EVENT, message=_confirmation_text(ledger, item)))


def was_confirmed(records: Records, item: EquipmentRow, before: int = MAX_RECORD_ID) -> bool:
    """Return whether a user confirmed the placeholder before the record with ID `before`.

    A data correction that moves a reading from the placeholder to other equipment contradicts the
    confirmation. Readings that were taken after the moved reading then count as not confirmed.
    """
    confirmation_id = _last_confirmation_id(records, item, before)
    return confirmation_id is not None and not any(
        revision.id > confirmation_id and revision.record_id < before
        for revision in _moves_to_other_equipment(records, item)
    )


def _is_contradicted(records: Records, item: EquipmentRow) -> bool:
    return bool(_last_confirmation_id(records, item)) and not was_confirmed(records, item)


def _last_confirmation_id(
    records: Records, item: EquipmentRow, before: int = MAX_RECORD_ID
) -> int | None:
    message = _confirmation_text(records, item)
    events = records.where(EventRow.kind, _CONFIRMATION_EVENT)
    return max(
        (event.id for event in events if event.message == message and event.id < before),
        default=None,
    )


def _moves_to_other_equipment(records: Records, item: EquipmentRow) -> Iterator[RevisionRow]:
    """Yield the revisions of the readings that were the item's, and are now other equipment's."""
    instrument_ids = {row.id for row in records.where(InstrumentRow.equipment_id, item.id)}
    for instrument_id in instrument_ids:
        for revision in records.revisions_involving(StepRow.instrument_id, instrument_id):
            if records.get(StepRow, revision.record_id).instrument_id not in instrument_ids:
                yield revision


def _confirmation_text(records: Records, item: EquipmentRow) -> str:
    """Return the stored text that `was_confirmed` searches for. The text must never change."""
    first_name = records.without_corrections.get(EquipmentRow, item.id).name
    return f"Confirmed that the instrument in use is the equipment {first_name!r}."


def serial_of(records: Records, item: EquipmentRow) -> str | None:
    """Return the registered serial number, or else the first that the instrument reported."""
    reported = (
        instrument.serial_number
        for instrument in records.where(InstrumentRow.equipment_id, item.id)
    )
    return item.serial_number or next(filter(None, reported), None)


def record_restart(lab: Lab, name: str, identity: Identity, received: bytes) -> None:
    """Record that a balance restarted, with the bytes that showed the restart."""
    settings = settings_of(lab, name, "balance")
    with lab.writing() as ledger:
        instrument = record_instrument(ledger, name, "balance", settings, identity)
        ledger.add(
            InstrumentCommandRow(
                instrument_id=instrument.id,
                command=RESTART,
                sent=b"",
                received=received,
                failure=None,
            )
        )


def zero_or_tare_balance(
    lab: Lab, name: str, command: Literal["zero", "tare"], connect: Connect = open_instrument
) -> bool:
    """Zero or tare a balance, and return whether the balance confirmed the command.

    A failed command is also recorded, because it may have taken effect.
    """
    settings = settings_of(lab, name, "balance")
    if settings.kind is None:
        raise Refused(
            "The balance {name!r} is not connected; its readings are entered manually. Press the "
            "zero key or the tare key on the balance itself.",
            name=name,
        )
    with connect(settings) as balance:
        with lab.writing() as ledger:
            instrument = record_instrument(ledger, name, "balance", settings, balance.identity)

        def record_command(sent: bytes, received: bytes, failure: str | None = None) -> None:
            with lab.writing() as ledger:
                ledger.add(
                    InstrumentCommandRow(
                        instrument_id=instrument.id,
                        command=command,
                        sent=sent,
                        received=received,
                        failure=failure,
                    )
                )

        try:
            reply = set_to_zero(balance, command)
        except InstrumentError as error:
            record_command(error.sent, error.received, str(error))
            raise
        record_command(reply.sent, reply.received)
    return reply.confirmed


_COMMANDS_SINCE = (
    select(InstrumentCommandRow.id)
    .join(InstrumentRow.table, InstrumentRow.id == InstrumentCommandRow.instrument_id)
    .where(
        InstrumentRow.equipment_id == bindparam("item_id"),
        InstrumentCommandRow.id.between(bindparam("since"), bindparam("until")),
    )
    .order_by(InstrumentCommandRow.id)
)
_COMMANDS_BY_INSTRUMENT = watch(
    InstrumentCommandRow.instrument_id, range_of=InstrumentCommandRow.id
)


def commands_since(
    records: Records, item: EquipmentRow, since: int, until: int = MAX_RECORD_ID
) -> list[InstrumentCommandRow]:
    """Return a balance's zero, tare and restart records between two record IDs."""
    for instrument in records.where(InstrumentRow.equipment_id, item.id):
        records.depends_on(_COMMANDS_BY_INSTRUMENT, instrument.id, since, until)
    with records.untracked():
        return records.rows(
            InstrumentCommandRow, _COMMANDS_SINCE, item_id=item.id, since=since, until=until
        )
