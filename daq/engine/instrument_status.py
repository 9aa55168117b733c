"""Identify an instrument's equipment, and decide whether a run may use the instrument."""

from typing import NamedTuple

from daq.equipment import register
from daq.equipment.instruments import expected_equipment, link_candidates
from daq.lab.errors import Refused
from daq.lab.settings import Settings
from daq.procedures import PROCEDURES
from daq.runs.run import Run
from db.records import Records
from db.schema import EquipmentRow
from drivers.reading import Identity


class InstrumentStatus(NamedTuple):
    """An instrument's equipment, and any reason why the instrument cannot be used."""

    equipment: EquipmentRow | None  # None until the first reading registers the instrument
    blocked: str | None  # the reason and the remedy
    candidates: list[EquipmentRow]  # empty if the equipment is certain


def instrument_status(
    records: Records,
    settings: Settings,
    name: str,
    kind: str,
    *,
    identity: Identity | None = None,
    procedure: type[Run] | None = None,
) -> InstrumentStatus:
    """Return the status of an instrument of lab.toml, for a run of `procedure` if one is given."""
    try:
        item = expected_equipment(records, name, kind, settings.instruments[name], identity)
    except Refused as broken_link:
        return InstrumentStatus(None, str(broken_link), [])
    blocked = blocking_reason(records, item, procedure) if item else None
    return InstrumentStatus(item, blocked, link_candidates(records, settings, name, kind, identity))


def blocking_reason(
    records: Records, item: EquipmentRow, procedure: type[Run] | None
) -> str | None:
    """Return why a run must not use the equipment. A failed check never blocks the next check."""
    try:
        register.require_in_service(records, item)
    except Refused as refusal:
        return str(refusal)
    for check in PROCEDURES.values():
        is_recheck = procedure is not None and issubclass(procedure, check)
        if not is_recheck and (reason := check.blocking_reason(records, item)):
            return reason
    return None
