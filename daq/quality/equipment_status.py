"""The current status of each item of equipment: ready, due, overdue, blocked or out of service."""

from datetime import date
from decimal import Decimal
from typing import Literal

from typing_extensions import TypedDict

from daq.equipment import certification, register
from daq.equipment.kinds import KINDS
from daq.lab.local_time import lab_today
from daq.lab.settings import ProcedureSettings
from daq.procedures import PROCEDURES
from db.records import Records
from db.schema import EquipmentRow

EquipmentState = Literal["ready", "due", "overdue", "uncertified", "blocked", "withdrawn"]


class ScaleView(TypedDict):
    """The graduation of each arm of a Lipkin pycnometer."""

    min: Decimal
    max: Decimal
    division: Decimal


class EquipmentStatusView(TypedDict):
    """The status of an item of equipment. `standing` describes `state` in words."""

    name: str
    kind: str
    state: EquipmentState
    standing: str
    due_on: date | None


def scale_view(pycnometer: EquipmentRow) -> ScaleView:
    """Return the graduation of a Lipkin pycnometer."""
    scale = register.scale_of(pycnometer)
    return {"min": scale.lowest, "max": scale.highest, "division": scale.division}


def equipment_status_view(
    records: Records, item: EquipmentRow, settings: ProcedureSettings
) -> EquipmentStatusView:
    """Return an item's status today, and the date on which its next calibration is due."""
    certificate = certification.certificate_in_force(records, item)
    due_dates = (procedure.due_on(records, item, settings) for procedure in PROCEDURES.values())
    due_on = next(filter(None, due_dates), certificate.due_on if certificate else None)
    state, description = _state_and_description(records, item, due_on)
    return {
        "name": item.name,
        "kind": item.kind,
        "state": state,
        "standing": description,
        "due_on": due_on,
    }


def _state_and_description(
    records: Records, item: EquipmentRow, due_on: date | None
) -> tuple[EquipmentState, str]:
    if withdrawal := register.withdrawal_of(records, item):
        return "withdrawn", f"out of service: {withdrawal.reason}"
    for procedure in PROCEDURES.values():
        if reason := procedure.blocking_reason(records, item):
            return "blocked", reason
    if due_on is None:
        return "uncertified", "no calibration certificate on record"
    days_left = (due_on - lab_today(records)).days
    if days_left < 0:
        return "overdue", f"overdue since {due_on}"
    is_due = days_left <= KINDS[item.kind].notice_days
    return ("due", f"due on {due_on}") if is_due else ("ready", "ready")
