"""Each piece of equipment as it stands today: usable, due, overdue or blocked."""

from datetime import date
from decimal import Decimal
from typing import Literal

from typing_extensions import TypedDict

from daq.equipment import certification, register
from daq.equipment.instruments import serial_of
from daq.equipment.kinds import KINDS
from daq.lab import text
from daq.lab.settings import ProcedureSettings
from daq.procedures import PROCEDURES
from db.records import Records
from db.schema import EquipmentCertificateRow, EquipmentRow

Fitness = Literal["ready", "due", "overdue", "uncertified", "blocked", "withdrawn"]


class ScaleView(TypedDict):
    min: Decimal
    max: Decimal
    division: Decimal


class CorrectionView(TypedDict):
    reading: Decimal
    correction: Decimal


class EquipmentCertificateView(TypedDict):
    issuer: str | None
    number: str | None
    calibrated_on: date | None
    due_on: date | None
    expanded_uncertainty: Decimal | None
    coverage_factor: Decimal | None
    corrections: list[CorrectionView]
    in_force: bool


class FitnessView(TypedDict):
    """`standing` is the state, in words for people."""

    name: str
    kind: str
    state: Fitness
    standing: str
    due_on: date | None


class EquipmentView(FitnessView):
    unit: str
    model: str | None
    serial_number: str | None
    location: str | None
    nominal_g: Decimal | None
    scale: ScaleView | None
    glass: str | None  # a fixed-volume pycnometer has this, and no scale
    certificates: list[EquipmentCertificateView]
    retracted: list[EquipmentCertificateView]


def inventory(
    records: Records, settings: ProcedureSettings, kind: str | None = None
) -> list[EquipmentView]:
    return [equipment_view(records, item, settings) for item in register.listed(records, kind)]


def equipment_view(
    records: Records, item: EquipmentRow, settings: ProcedureSettings
) -> EquipmentView:
    in_force = certification.in_force(records, item)
    return {
        **fitness_view(records, item, settings),
        "unit": KINDS[item.kind].unit,
        "model": item.model,
        "serial_number": serial_of(records, item),
        "location": item.location,
        "nominal_g": item.nominal_g,
        "scale": scale_view(item) if item.division else None,
        "glass": item.glass,
        "certificates": [
            _certificate_view(records, each, in_force=each == in_force)
            for each in certification.certificates_of(records, item)
        ],
        "retracted": [
            _certificate_view(records, each, in_force=False)
            for each in certification.struck_out(records, item)
        ],
    }


def scale_view(vessel: EquipmentRow) -> ScaleView:
    scale = register.scale_of(vessel)
    return {"min": scale.lowest, "max": scale.highest, "division": scale.division}


def _certificate_view(
    records: Records, row: EquipmentCertificateRow, *, in_force: bool
) -> EquipmentCertificateView:
    return {
        "issuer": row.issuer,
        "number": row.number,
        "calibrated_on": row.calibrated_on,
        "due_on": row.due_on,
        "expanded_uncertainty": row.expanded_uncertainty,
        "coverage_factor": row.coverage_factor,
        "corrections": [
            {"reading": point.reading, "correction": point.correction}
            for point in certification.points_of(records, row.id)
        ],
        "in_force": in_force,
    }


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
    days_left = (due_on - text.today()).days
    if days_left < 0:
        return "overdue", f"overdue since {due_on}"
    is_due = days_left <= KINDS[item.kind].notice_days
    return ("due", f"due on {due_on}") if is_due else ("ready", "ready")
