"""The equipment list, including what the findings say about each pycnometer's calibration."""

from datetime import date
from decimal import Decimal

from typing_extensions import TypedDict

from daq.equipment import certification, register
from daq.equipment.instruments import serial_of
from daq.equipment.kinds import KINDS
from daq.findings.findings import calibration_findings
from daq.lab.settings import ProcedureSettings
from daq.quality.inventory import FitnessView, ScaleView, fitness_view, scale_view
from db.records import Records
from db.schema import EquipmentCertificateRow, EquipmentRow


class CorrectionView(TypedDict):
    reading: Decimal
    correction: Decimal


class EquipmentCertificateView(TypedDict):
    """`entry` identifies the entry among the item's entries. `description` is for people."""

    entry: int
    description: str
    issuer: str | None
    number: str | None
    calibrated_on: date | None
    due_on: date | None
    expanded_uncertainty: Decimal | None
    coverage_factor: Decimal | None
    corrections: list[CorrectionView]
    in_force: bool


class EquipmentStatus(FitnessView):
    """A pycnometer with a `recalibration_reason` is `due` at once, unless it is `overdue`."""

    recalibration_reason: str | None


class EquipmentView(EquipmentStatus):
    former_names: list[str]
    similar_names: list[str]  # of other equipment in service
    unit: str
    model: str | None
    serial_number: str | None
    location: str | None
    nominal_g: Decimal | None
    scale: ScaleView | None
    glass: str | None  # a fixed-volume pycnometer has this, and no scale
    certificates: list[EquipmentCertificateView]
    retracted: list[EquipmentCertificateView]


def equipment_status(
    records: Records, item: EquipmentRow, settings: ProcedureSettings
) -> EquipmentStatus:
    fitness = fitness_view(records, item, settings)
    is_usable = fitness["state"] not in ("blocked", "withdrawn")
    found = calibration_findings(records, item) if is_usable else []
    reason = found[0].fact if found else None
    if reason:
        fitness["standing"] = f"needs recalibration. {reason}"
        fitness["state"] = "overdue" if fitness["state"] == "overdue" else "due"
    return {**fitness, "recalibration_reason": reason}


def inventory(
    records: Records, settings: ProcedureSettings, kind: str | None = None
) -> list[EquipmentView]:
    return [equipment_view(records, item, settings) for item in register.listed(records, kind)]


def equipment_view(
    records: Records, item: EquipmentRow, settings: ProcedureSettings
) -> EquipmentView:
    in_force = certification.in_force(records, item)
    return {
        **equipment_status(records, item, settings),
        "former_names": register.former_names(records, item),
        "similar_names": register.lookalikes(records, item.name, item),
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


def _certificate_view(
    records: Records, row: EquipmentCertificateRow, *, in_force: bool
) -> EquipmentCertificateView:
    return {
        "entry": certification.entry_number(records, row),
        "description": certification.describe_entry(records, row),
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
