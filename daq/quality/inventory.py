"""Each piece of equipment as it stands today: usable, due, overdue or blocked."""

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

Fitness = Literal["ready", "due", "overdue", "uncertified", "blocked", "withdrawn"]


class ScaleView(TypedDict):
    min: Decimal
    max: Decimal
    division: Decimal


class FitnessView(TypedDict):
    """`standing` is the state, in words for people."""

    name: str
    kind: str
    state: Fitness
    standing: str
    due_on: date | None


def scale_view(vessel: EquipmentRow) -> ScaleView:
    scale = register.scale_of(vessel)
    return {"min": scale.lowest, "max": scale.highest, "division": scale.division}


def fitness_view(records: Records, item: EquipmentRow, settings: ProcedureSettings) -> FitnessView:
    certificate = certification.in_force(records, item)
    days = (procedure.due_on(records, item, settings) for procedure in PROCEDURES.values())
    due_on = next(filter(None, days), certificate.due_on if certificate else None)
    state, words = _fitness(records, item, due_on)
    return {
        "name": item.name,
        "kind": item.kind,
        "state": state,
        "standing": words,
        "due_on": due_on,
    }


def _fitness(records: Records, item: EquipmentRow, due_on: date | None) -> tuple[Fitness, str]:
    if withdrawal := register.withdrawal_of(records, item):
        return "withdrawn", f"withdrawn: {withdrawal.reason}"
    for procedure in PROCEDURES.values():
        if why := procedure.blocks(records, item):
            return "blocked", why
    if due_on is None:
        return "uncertified", "no certificate on record"
    days_left = (due_on - lab_today(records)).days
    if days_left < 0:
        return "overdue", f"overdue since {due_on}"
    is_due = days_left <= KINDS[item.kind].notice_days
    return ("due", f"due on {due_on}") if is_due else ("ready", "ready")
