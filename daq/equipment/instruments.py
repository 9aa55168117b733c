"""The instruments of lab.toml: reaching them, and knowing which equipment each one is."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from itertools import count
from typing import Literal

from sqlalchemy import bindparam, select

from daq.equipment import certification, register
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.settings import FILE_NAME, Settings
from db.ledger import Ledger
from db.records import LAST_ID, Records
from db.schema import CommandRow, EquipmentCertificateRow, EquipmentRow, EventRow, InstrumentRow
from drivers.errors import InstrumentError
from drivers.instrument import Instrument, open_instrument
from drivers.reading import Identity
from drivers.settings import InstrumentSettings
from drivers.zeroing import set_to_zero

RESTART = "restart"  # on record beside the zeros and tares, as it too sets a new zero
_CONFIRMED = "equipment-confirmed"

# Gives the use of an instrument for a while. A server lends the port that it keeps open.
Connect = Callable[[InstrumentSettings], AbstractContextManager[Instrument]]


def settings_of(lab: Lab, name: str, kind: str) -> InstrumentSettings:
    settings = lab.settings.instruments.get(name)
    if settings is None:
        raise Refused(
            f"{lab.folder / FILE_NAME} has no [instruments.{name}]. Add it with a protocol and "
            f"a port, or pick another with --{kind} NAME."
        )
    if settings.kind not in (None, kind):
        raise Refused(
            f"[instruments.{name}] is needed as a {kind}, but {settings.protocol} is a "
            f"{settings.kind}'s protocol. Mend {FILE_NAME}."
        )
    return settings


def record_instrument(
    ledger: Ledger, name: str, kind: str, settings: InstrumentSettings, identity: Identity
) -> InstrumentRow:
    """The record of the instrument as it was found, appended only if something about it is new."""
    found = InstrumentRow(
        equipment_id=equipment_for(ledger, name, kind, settings, identity).id,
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
    last = ledger.latest(InstrumentRow.equipment_id, found.equipment_id)
    return last if last and last.stated == found.stated else ledger.add(found)


def equipment_for(
    ledger: Ledger, name: str, kind: str, settings: InstrumentSettings, identity: Identity
) -> EquipmentRow:
    """One instrument's certificate must never be applied to another, so serial numbers decide."""
    serial = identity.serial_number or settings.serial_number
    if item := _matching_equipment(ledger, name, kind, settings, serial):
        if serial and (known := serial_of(ledger, item)) not in (None, serial):
            raise InstrumentError(
                f"[instruments.{name}] should be {item.name}, serial number {known}, "
                f"but the {kind} "
                f"there has {serial}. Check the cables, or correct `equipment` in {FILE_NAME}."
            )
        return item
    free = next(each for each in _placeholder_names(name) if not register.named(ledger, each))
    return register.add(ledger, free, kind, model=identity.model, serial_number=serial)


def _matching_equipment(
    records: Records, name: str, kind: str, settings: InstrumentSettings, serial: str | None
) -> EquipmentRow | None:
    """Find the equipment by the link, or else by the serial number, or else by the name."""
    if settings.equipment:
        return register.find(records, settings.equipment, kind)
    for each in register.listed(records, kind) if serial else ():
        if serial_of(records, each) == serial:
            return each
    for each_name in _placeholder_names(name):
        item = register.named(records, each_name)
        if item is None:
            break
        if item.kind == kind:
            last = records.latest(InstrumentRow.equipment_id, item.id)
            is_own = each_name == name or (last is not None and last.name == name)
            return item if is_own and not (serial and serial_of(records, item)) else None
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
    """Without an `identity`, assume that the instrument last found on the port is still there."""
    if identity:
        return identity.serial_number or settings.serial_number
    last = records.latest(InstrumentRow.name, name)
    on_same_port = last and settings.port and last.port == settings.port
    return settings.serial_number or (last.serial_number if last and on_same_port else None)


def is_placeholder(records: Records, item: EquipmentRow, instrument: str) -> bool:
    """Whether the item is only named after the instrument, and has no calibration certificate."""
    is_named_after = re.fullmatch(rf"{re.escape(instrument)}(-\d+)?", item.name)
    return bool(is_named_after) and not certification.certificates_of(records, item)


def link_candidates(
    records: Records, settings: Settings, name: str, kind: str, identity: Identity | None = None
) -> list[EquipmentRow]:
    """Return the registered equipment that an unlinked instrument may be.

    The list is empty if the instrument's equipment is certain.
    """
    own = settings.instruments[name]
    item = expected_equipment(records, name, kind, own, identity)
    if own.equipment or (item and not is_placeholder(records, item, name)):
        return []
    taken = [item]
    for other_name, other in settings.instruments.items():
        with suppress(Refused):  # that instrument is linked to another kind of equipment
            taken.append(expected_equipment(records, other_name, kind, other))
    serial = _expected_serial(records, name, own, identity)
    return [
        each
        for each in register.listed(records, kind)
        if each not in taken
        and (not serial or serial_of(records, each) in (None, serial))
        and not any(
            is_placeholder(records, each, found.name)
            for found in records.where(InstrumentRow.equipment_id, each.id)
        )
    ]


def describe_equipment(records: Records, item: EquipmentRow) -> str:
    """Return the item's name with the facts by which an analyst recognises the item."""
    serial = serial_of(records, item)
    facts = (
        item.model,
        serial and f"serial number {serial}",
        describe_certificate(certification.in_force(records, item)),
        "out of service" if register.withdrawal_of(records, item) else None,
    )
    return f"{item.name} ({', '.join(filter(None, facts))})"


def describe_certificate(certificate: EquipmentCertificateRow | None) -> str:
    if certificate is None:
        return "no calibration certificate"
    title = certification.title(certificate)
    return f"calibration certificate {title}" if certificate.number else title


def confirm_placeholder(ledger: Ledger, item: EquipmentRow) -> None:
    """Record a person's statement that a placeholder is none of the other registered items."""
    if not was_confirmed(ledger, item):
        ledger.add(EventRow(kind=_CONFIRMED, message=_confirmation(ledger, item)))


def was_confirmed(records: Records, item: EquipmentRow, before: int = LAST_ID) -> bool:
    message, events = _confirmation(records, item), records.where(EventRow.kind, _CONFIRMED)
    return any(event.message == message and event.id < before for event in events)


def _confirmation(records: Records, item: EquipmentRow) -> str:
    """Return the stored text that `was_confirmed` searches for. The text must never change."""
    first_name = records.as_written.get(EquipmentRow, item.id).name
    return f"Confirmed that the instrument in use is the equipment {first_name!r}."


def serial_of(records: Records, item: EquipmentRow) -> str | None:
    """As registered, or else as the instrument first told it."""
    told = (each.serial_number for each in records.where(InstrumentRow.equipment_id, item.id))
    return item.serial_number or next(filter(None, told), None)


def record_restart(lab: Lab, name: str, identity: Identity, received: bytes) -> None:
    settings = settings_of(lab, name, "balance")
    with lab.writing() as ledger:
        instrument = record_instrument(ledger, name, "balance", settings, identity)
        ledger.add(
            CommandRow(
                instrument_id=instrument.id,
                command=RESTART,
                sent=b"",
                received=received,
                failure=None,
            )
        )


def command_balance(
    lab: Lab, name: str, command: Literal["zero", "tare"], connect: Connect = open_instrument
) -> bool:
    """Zero or tare a balance, and say whether it was seen to take.

    It is recorded even if it fails, since it may have taken effect.
    """
    settings = settings_of(lab, name, "balance")
    if settings.kind is None:
        raise Refused("[instruments.{name}] is manual. Use the balance's own key.", name=name)
    with connect(settings) as balance:
        with lab.writing() as ledger:
            instrument = record_instrument(ledger, name, "balance", settings, balance.identity)

        def record(sent: bytes, received: bytes, failure: str | None = None) -> None:
            with lab.writing() as ledger:
                ledger.add(
                    CommandRow(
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
            record(error.sent, error.received, str(error))
            raise
        record(reply.sent, reply.received)
    return reply.confirmed


_COMMANDS_SINCE = (
    select(CommandRow.id)
    .join(InstrumentRow.table, InstrumentRow.id == CommandRow.instrument_id)
    .where(
        InstrumentRow.equipment_id == bindparam("item_id"),
        CommandRow.id.between(bindparam("since"), bindparam("until")),
    )
    .order_by(CommandRow.id)
)


def commands_since(
    records: Records, item: EquipmentRow, since: int, until: int = LAST_ID
) -> list[CommandRow]:
    """Those between two records."""
    return records.rows(CommandRow, _COMMANDS_SINCE, item_id=item.id, since=since, until=until)
