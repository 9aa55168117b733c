"""The equipment list, including the findings about each pycnometer's calibration."""

from datetime import date
from decimal import Decimal

from typing_extensions import TypedDict

from daq.equipment import certification, register
from daq.equipment.instruments import serial_of
from daq.equipment.kinds import KINDS
from daq.findings.rules import calibration_findings
from daq.lab.settings import ProcedureSettings
from daq.messages import Message
from daq.quality.equipment_status import (
    EquipmentStatusView,
    ScaleView,
    equipment_status_view,
    scale_view,
)
from db.records import Records
from db.schema import EquipmentCertificateRow, EquipmentRow


class CorrectionView(TypedDict):
    """One calibration correction of a calibration certificate."""

    reading: Decimal
    correction: Decimal


class EquipmentCertificateView(TypedDict):
    """A calibration certificate. `entry` is its position among the item's entries."""

    entry: int
    description: str
    issuer: str | None
    number: str | None
    calibrated_on: date | None
    due_on: date | None
    expanded_uncertainty: Decimal | None
    coverage_factor: Decimal | None
    corrections: list[CorrectionView]
    volume_20c_ml: Decimal | None  # of a fixed-volume pycnometer
    in_force: bool


class EquipmentStatus(EquipmentStatusView):
    """The status of an item of equipment.

    A pycnometer with a `recalibration_reason` is `due` at once, unless it is `overdue`.
    """

    recalibration_reason: str | None


class EquipmentView(EquipmentStatus):
    """An item of equipment, with its status and its calibration certificates."""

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
    """Return whether an item may be used, and whether a finding requires its recalibration."""
    status = equipment_status_view(records, item, settings)
    is_usable = status["state"] not in ("blocked", "withdrawn")
    findings = calibration_findings(records, item) if is_usable else []
    reason = findings[0].fact if findings else None
    if reason:
        status["standing"] = Message("needs recalibration. {reason}", reason=reason)
        status["state"] = "overdue" if status["state"] == "overdue" else "due"
    return {**status, "recalibration_reason": reason}


def list_equipment_views(
    records: Records, settings: ProcedureSettings, kind: str | None = None
) -> list[EquipmentView]:
    """Return a view of every registered item, or of every item of one kind."""
    return [
        equipment_view(records, item, settings) for item in register.list_equipment(records, kind)
    ]


def equipment_view(
    records: Records, item: EquipmentRow, settings: ProcedureSettings
) -> EquipmentView:
    """Return an item's details, status and calibration certificates."""
    in_force = certification.certificate_in_force(records, item)
    return {
        **equipment_status(records, item, settings),
        "former_names": register.former_names(records, item),
        "similar_names": register.similar_names(records, item.name, item),
        "unit": KINDS[item.kind].unit,
        "model": item.model,
        "serial_number": serial_of(records, item),
        "location": item.location,
        "nominal_g": item.nominal_g,
        "scale": scale_view(item) if item.division else None,
        "glass": item.glass,
        "certificates": [
            _certificate_view(records, entry, in_force=entry == in_force)
            for entry in certification.certificates_of(records, item)
        ],
        "retracted": [
            _certificate_view(records, entry, in_force=False)
            for entry in certification.retracted_entries(records, item)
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
            for point in certification.correction_points(records, row.id)
        ],
        "volume_20c_ml": row.volume_20c_ml,
        "in_force": in_force,
    }
