"""The instruments of lab.toml: reaching them, and knowing which equipment each one is."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from itertools import count
from typing import Literal

from sqlalchemy import bindparam, select

from daq.equipment import register
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.settings import FILE_NAME
from db.ledger import Ledger
from db.records import LAST_ID, Records
from db.schema import CommandRow, EquipmentRow, InstrumentRow
from drivers.errors import InstrumentError
from drivers.instrument import Instrument, open_instrument
from drivers.reading import Identity
from drivers.settings import InstrumentSettings
from drivers.zeroing import set_to_zero

RESTART = "restart"  # on record beside the zeros and tares, as it too sets a new zero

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
    if settings.equipment:
        item = register.find(ledger, settings.equipment, kind)
        if serial and (known := serial_of(ledger, item)) not in (None, serial):
            raise InstrumentError(
                f"[instruments.{name}] should be {item.name}, serial number {known}, "
                f"but the {kind} "
                f"there has {serial}. Check the cables, or correct `equipment` in {FILE_NAME}."
            )
        return item
    serials = {item: serial_of(ledger, item) for item in register.listed(ledger, kind)}
    for item, known in serials.items():
        if serial and known == serial:
            return item
    for item, known in serials.items():
        if item.name == name and None in (serial, known):
            return item
    names = (name if number == 1 else f"{name}-{number}" for number in count(1))
    free = next(each for each in names if not register.named(ledger, each))
    return register.add(ledger, free, kind, model=identity.model, serial_number=serial)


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
        raise Refused(f"[instruments.{name}] is manual. Use the balance's own key.")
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
