"""The equipment register: what the lab owns, its certificates, and whether it is in service."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.methods.calibration import Scale
from daq.methods.interpolation import correction_at
from db import schema
from db.ledger import Ledger
from db.records import Record, Records

UNITS = {
    "pycnometer": "mL",
    "hydrometer": "g/mL",
    "balance": "g",
    "thermometer": "°C",
    "check-weight": "g",
}
# A correction beyond these was typed in the wrong unit: mg for g, or kg/m³ for g/mL.
_LARGEST_CORRECTION = {
    "hydrometer": Decimal("0.01"),
    "balance": Decimal("0.01"),
    "thermometer": Decimal(5),
    "check-weight": Decimal("0.01"),
}

LARGEST_SCAN_BYTES = 20 * 2**20


def find(records: Records, name: str, kind: str | None = None) -> Record:
    what = kind or "equipment"
    item = records.latest(schema.equipment, name=text.name(name, f"The {what}'s name"))
    if item is None:
        names = {each.name.casefold(): each.name for each in listed(records, kind)}
        near = [names[key] for key in difflib.get_close_matches(name.casefold(), names)]
        command = kind if kind in ("pycnometer", "hydrometer") else "equipment"
        raise NotFound(
            f"No {what} is named {name!r}. "
            + (f"The nearest: {', '.join(near)}. " if near else "")
            + f"Register a new one with `pycnolab {command} add`."
        )
    if kind not in (None, item.kind):
        raise Refused(f"{item.name} is a {item.kind}, not a {kind}.")
    return item


def listed(records: Records, kind: str | None = None) -> Sequence[Record]:
    table = schema.equipment
    return records.where(table, kind=kind) if kind else records.where(table)


def register(
    ledger: Ledger,
    name: str,
    kind: str,
    *,
    model: str | None = None,
    serial_number: str | None = None,
    location: str | None = None,
    scale: Scale | None = None,
    nominal_g: Decimal | None = None,
) -> Record:
    name = text.name(name, f"The {kind}'s name")
    if taken := ledger.latest(schema.equipment, name=name):
        raise Refused(f"There is already a {taken.kind} named {name!r}. Choose another name.")
    serial_number = text.optional(serial_number, "The serial number")
    if serial_number and (
        twin := ledger.latest(schema.equipment, kind=kind, serial_number=serial_number)
    ):
        raise Refused(
            f"The {kind} with serial number {serial_number} is registered as {twin.name!r}."
        )
    if (kind == "check-weight") != (nominal_g is not None and nominal_g > 0):
        raise Refused(
            "A check weight, and nothing else, needs its nominal mass in grams, above zero."
        )
    record_id = ledger.append(
        schema.equipment,
        name=name,
        kind=kind,
        model=text.optional(model, "The model"),
        serial_number=serial_number,
        location=text.optional(location, "The location"),
        nominal_g=nominal_g,
        **(_scale_columns(scale or Scale()) if kind == "pycnometer" else {}),
    )
    return ledger.get(schema.equipment, record_id)


def _scale_columns(scale: Scale) -> dict[str, Decimal]:
    if not 0 < scale.division * 10 <= scale.highest - scale.lowest:
        raise Refused(
            f"A scale from {scale.lowest} to {scale.highest} in divisions of {scale.division} "
            "cannot be right: it must rise, by ten divisions or more."
        )
    return {"scale_min": scale.lowest, "scale_max": scale.highest, "division": scale.division}


def scale_of(pycnometer: Record) -> Scale:
    return Scale(pycnometer.scale_min, pycnometer.scale_max, pycnometer.division)


@dataclass(frozen=True)
class Certificate:
    """An outside calibration certificate, in the equipment's own unit."""

    corrections: Sequence[tuple[Decimal, Decimal]] = ()
    issuer: str | None = None
    number: str | None = None
    calibrated_on: date | None = None
    due_on: date | None = None
    expanded_uncertainty: Decimal | None = None
    coverage_factor: Decimal = Decimal(2)
    scan: tuple[str, bytes] | None = None


def certify(ledger: Ledger, item: Record, certificate: Certificate) -> Record:
    _check_certificate(item, certificate)
    _check_dates(certificate.calibrated_on, certificate.due_on)
    certificate_id = ledger.append(
        schema.equipment_certificates,
        equipment_id=item.id,
        issuer=text.optional(certificate.issuer, "The issuer"),
        number=text.optional(certificate.number, "The certificate's number"),
        calibrated_on=certificate.calibrated_on,
        due_on=certificate.due_on,
        expanded_uncertainty=certificate.expanded_uncertainty,
        coverage_factor=certificate.coverage_factor,
        file_id=ledger.keep_file(*certificate.scan) if certificate.scan else None,
    )
    for reading, correction in sorted(certificate.corrections):
        ledger.append(
            schema.corrections,
            certificate_id=certificate_id,
            reading=reading,
            correction=correction,
        )
    return ledger.get(schema.equipment_certificates, certificate_id)


def _check_certificate(item: Record, certificate: Certificate) -> None:
    if item.kind == "pycnometer":
        raise Refused(f"A pycnometer is calibrated here: `pycnolab calibrate {item.name}`.")
    if certificate.scan and len(certificate.scan[1]) > LARGEST_SCAN_BYTES:
        raise Refused(f"{certificate.scan[0]} is larger than 20 MB. Scan it at a lower resolution.")
    unit, largest = UNITS[item.kind], _LARGEST_CORRECTION[item.kind]
    readings = [reading for reading, _ in certificate.corrections]
    if len(set(readings)) < len(readings):
        raise Refused("Two corrections are given for the same reading. Give each reading once.")
    sizes = [correction for _, correction in certificate.corrections]
    for size in (*sizes, certificate.expanded_uncertainty or Decimal()):
        if abs(size) > largest:
            raise Refused(
                f"{size} {unit} is too large a correction or uncertainty for a {item.kind}. "
                f"Give it in {unit}; the limit is {largest}."
            )
    if item.kind == "hydrometer":
        for reading in readings:
            check_hydrometer_reading(reading)
    if certificate.expanded_uncertainty is not None and certificate.expanded_uncertainty <= 0:
        raise Refused("The uncertainty must be above zero.")
    if not 1 <= certificate.coverage_factor <= 15:
        raise Refused(
            f"A coverage factor of {certificate.coverage_factor} cannot be right; most are 2."
        )


def _check_dates(calibrated_on: date | None, due_on: date | None) -> None:
    if calibrated_on and calibrated_on > text.today():
        raise Refused(f"The calibration's date, {calibrated_on}, is in the future.")
    if calibrated_on and due_on and due_on <= calibrated_on:
        raise Refused(
            f"The due date, {due_on}, must come after the calibration on {calibrated_on}."
        )


def check_hydrometer_reading(reading: Decimal) -> None:
    if not Decimal("0.6") <= reading <= 2:  # the whole of ISO 649's series
        raise Refused(
            f"No hydrometer reads {reading} g/mL. Give the reading in g/mL, such as 0.8665."
        )


def certificate_of(records: Records, item: Record) -> Record | None:
    """The certificate in force: the latest calibration, or of two on one day the later entry."""
    certificates = records.where(schema.equipment_certificates, equipment_id=item.id)
    return max(
        certificates, key=lambda each: (each.calibrated_on or date.min, each.id), default=None
    )


def is_traceable(certificate: Record | None) -> bool:
    return bool(
        certificate and certificate.issuer and certificate.number and certificate.calibrated_on
    )


def correction(records: Records, certificate: Record | None, reading: Decimal) -> Decimal:
    if certificate is None:
        return Decimal(0)
    rows = records.where(schema.corrections, certificate_id=certificate.id)
    name = records.get(schema.equipment, certificate.equipment_id).name
    points = [(row.reading, row.correction) for row in rows]
    return correction_at(points, reading, certificate=f"the certificate of {name}")


def withdraw(ledger: Ledger, item: Record, reason: str, void_since: date | None = None) -> None:
    """Take it out of service. With `void_since`, its results from that day are withdrawn too."""
    if withdrawal_of(ledger, item) and void_since is None:
        raise Refused(f"{item.name} is already withdrawn.")
    reason = text.line(reason, "The reason")
    ledger.append(
        schema.service_changes,
        equipment_id=item.id,
        in_service=False,
        reason=reason,
        void_since=void_since,
    )


def reinstate(ledger: Ledger, item: Record, reason: str) -> None:
    if not withdrawal_of(ledger, item):
        raise Refused(f"{item.name} is already in service.")
    reason = text.line(reason, "The reason")
    ledger.append(schema.service_changes, equipment_id=item.id, in_service=True, reason=reason)


def withdrawal_of(records: Records, item: Record) -> Record | None:
    change = records.latest(schema.service_changes, equipment_id=item.id)
    return change if change and not change.in_service else None
