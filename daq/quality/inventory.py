"""Each piece of equipment as it stands today: usable, due, overdue or blocked."""

from datetime import date

from daq.equipment import register as equipment
from daq.equipment.instruments import serial_of
from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.settings import Procedure
from daq.review.run_views import View
from daq.runs import standing
from db import schema
from db.records import Record, Records

_DUE_SOON_DAYS = 30


def equipment_view(records: Records, item: Record, procedure: Procedure) -> View:
    certificate = equipment.certificate_of(records, item)
    due_on: date | None = certificate.due_on if certificate else None
    line = standing.calibration_in_force(records, item)
    if line and line.verdict == "accepted":
        due_on = standing.calibration_due_on(line, procedure)
    state, words = _standing(records, item, due_on)
    scale = {"min": item.scale_min, "max": item.scale_max, "division": item.division}
    return {
        "name": item.name,
        "kind": item.kind,
        "unit": equipment.UNITS[item.kind],
        "model": item.model,
        "serial_number": serial_of(records, item),
        "location": item.location,
        "nominal_g": item.nominal_g,
        "scale": scale if item.kind == "pycnometer" else None,
        "state": state,
        "standing": words,
        "due_on": due_on,
        "certificates": [
            certificate_view(records, each) | {"in_force": each == certificate}
            for each in records.where(schema.equipment_certificates, equipment_id=item.id)
        ],
    }


def certificate_view(records: Records, certificate: Record) -> View:
    facts = (
        "issuer",
        "number",
        "calibrated_on",
        "due_on",
        "expanded_uncertainty",
        "coverage_factor",
    )
    return {name: getattr(certificate, name) for name in facts} | {
        "corrections": [
            {"reading": point.reading, "correction": point.correction}
            for point in records.where(schema.corrections, certificate_id=certificate.id)
        ]
    }


def _standing(records: Records, item: Record, due_on: date | None) -> tuple[str, str]:
    """A word for programs, and the same for people."""
    if withdrawal := equipment.withdrawal_of(records, item):
        return "withdrawn", f"withdrawn: {withdrawal.reason}"
    if item.kind == "pycnometer" and not standing.calibration_in_force(records, item):
        return "blocked", "not calibrated yet"
    try:
        standing.require_passed_check(records, item)
        if item.kind == "pycnometer":
            standing.usable_calibration(records, item)
    except Refused as refusal:
        return "blocked", str(refusal)
    if due_on is None:
        return "uncertified", "no certificate on record"
    days_left = (due_on - text.today()).days
    if days_left < 0:
        return "overdue", f"overdue since {due_on}"
    return ("due", f"due on {due_on}") if days_left <= _DUE_SOON_DAYS else ("ready", "ready")
