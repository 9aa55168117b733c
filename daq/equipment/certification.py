"""Calibration certificates from external laboratories, and their calibration corrections."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from daq.equipment.kinds import KINDS, check_reading
from daq.lab import text
from daq.lab.errors import Refused
from daq.messages import Message, Operation, sentences, set_options, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.interpolation import correction_at
from daq.methods.uncertainty.inputs import CertificateUncertainty
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import CorrectionPointRow, EquipmentCertificateRow, EquipmentRow

MAX_SCAN_BYTES = 20 * 2**20
_PYCNOMETER_VOLUMES_ML = Decimal("0.5"), Decimal(1000)
_ENTERED_COLUMNS = (
    *("issuer", "number", "calibrated_on", "due_on"),
    *("expanded_uncertainty", "coverage_factor", "file_id", "volume_20c_ml"),
)


@dataclass(frozen=True)
class CalibrationCertificate:
    """The values of a calibration certificate, in the equipment's unit, before recording."""

    corrections: Sequence[tuple[Decimal, Decimal]] = ()
    issuer: str | None = None
    number: str | None = None
    calibrated_on: date | None = None
    due_on: date | None = None
    expanded_uncertainty: Decimal | None = None
    coverage_factor: Decimal = Decimal(2)
    scan: tuple[str, bytes] | None = None
    volume_20c_ml: Decimal | None = None  # of a fixed-volume pycnometer


def certify(
    ledger: Ledger, item: EquipmentRow, certificate: CalibrationCertificate
) -> EquipmentCertificateRow:
    """Validate and record a calibration certificate. A repeat of the last entry adds nothing."""
    _check_values(item, certificate)
    _check_dates(certificate.calibrated_on, certificate.due_on)
    corrections = certificate.corrections
    # A certificate without corrections takes over those that were entered without a number.
    if not corrections and (earlier := certificate_in_force(ledger, item)) and not earlier.number:
        corrections = _correction_pairs(ledger, earlier.id)
    row = EquipmentCertificateRow(
        equipment_id=item.id,
        issuer=text.parse_optional(certificate.issuer, "The issuer"),
        number=text.parse_optional(certificate.number, "The certificate number"),
        calibrated_on=certificate.calibrated_on,
        due_on=certificate.due_on,
        expanded_uncertainty=certificate.expanded_uncertainty,
        coverage_factor=certificate.coverage_factor,
        file_id=ledger.store_file(*certificate.scan) if certificate.scan else None,
        volume_20c_ml=certificate.volume_20c_ml,
    )
    if last := _identical_last_entry(ledger, item, row, corrections):
        return last
    row = ledger.add(row)
    for reading, amount in sorted(corrections):
        ledger.add(CorrectionPointRow(certificate_id=row.id, reading=reading, correction=amount))
    return row


def _identical_last_entry(
    records: Records,
    item: EquipmentRow,
    row: EquipmentCertificateRow,
    corrections: Sequence[tuple[Decimal, Decimal]],
) -> EquipmentCertificateRow | None:
    """Return the last entry if it equals the new one, as when a request is sent twice."""
    for last in all_entries(records, item)[-1:]:
        points = _correction_pairs(records, last.id)
        same = all(getattr(last, name) == getattr(row, name) for name in _ENTERED_COLUMNS)
        if same and points == sorted(corrections) and not records.retraction_of(last):
            return last
    return None


def _checked_volume_ml(item: EquipmentRow, certificate: CalibrationCertificate) -> Decimal:
    """Return the volume on a fixed-volume pycnometer's certificate, or raise Refused."""
    volume_ml, (smallest_ml, largest_ml) = certificate.volume_20c_ml, _PYCNOMETER_VOLUMES_ML
    if volume_ml is None or certificate.expanded_uncertainty is None or certificate.corrections:
        raise Refused(
            "The calibration certificate of the pycnometer {item} needs the volume at 20 °C and "
            "its uncertainty, and no corrections. Enter both values in mL.",
            set_options(volume=None, uncertainty=None),
            item=item.name,
        )
    if not smallest_ml <= volume_ml <= largest_ml:
        raise Refused(
            "The volume of a pycnometer must be from {smallest_ml} to {largest_ml} mL, not "
            "{volume_ml} mL. Check that the value is in mL.",
            smallest_ml=smallest_ml,
            largest_ml=largest_ml,
            volume_ml=volume_ml,
        ).about_field("volume_20c_ml")
    return volume_ml


def _check_values(item: EquipmentRow, certificate: CalibrationCertificate) -> None:
    unit, limit = KINDS[item.kind].unit, KINDS[item.kind].max_correction
    if item.glass:
        limit = _checked_volume_ml(item, certificate) / 100
    elif certificate.volume_20c_ml is not None:
        raise Refused(
            "A volume can be entered only for a fixed-volume pycnometer, and not for {item}.",
            item=item.name,
        )
    if limit is None:
        raise Refused(
            "You cannot enter a calibration certificate for a bicapillary {kind}. Calibrate {item} "
            "with water instead.",
            suggest(Operation.CALIBRATE, item.name),
            kind=item.kind,
            item=item.name,
        )
    if certificate.scan and len(certificate.scan[1]) > MAX_SCAN_BYTES:
        raise Refused(
            "{file} is larger than 20 MB. Scan the certificate at a lower resolution.",
            file=certificate.scan[0],
        )
    readings = [reading for reading, _ in certificate.corrections]
    if len(set(readings)) < len(readings):
        raise Refused(
            "Two calibration corrections are for the same reading of the instrument. Enter each "
            "reading only once, with one correction."
        )
    amounts = [amount for _, amount in certificate.corrections]
    for value in (*amounts, certificate.expanded_uncertainty or Decimal()):
        if abs(value) > limit:
            raise Refused(
                "A correction or uncertainty of {value} {unit} is too large for a {kind}. The "
                "limit is {limit} {unit}. Check that the value is in {unit}.",
                value=value,
                unit=unit,
                kind=item.kind,
                limit=limit,
            )
    for reading in readings:
        check_reading(item.kind, reading)
    _check_uncertainty(certificate)


def _check_uncertainty(certificate: CalibrationCertificate) -> None:
    if certificate.expanded_uncertainty is not None and certificate.expanded_uncertainty <= 0:
        raise Refused("The uncertainty must be above zero.")
    if not 1 <= certificate.coverage_factor <= 15:
        raise Refused(
            "The coverage factor must be from 1 to 15, not {coverage_factor}. The usual value "
            "is 2.",
            coverage_factor=certificate.coverage_factor,
        )


def _check_dates(calibrated_on: date | None, due_on: date | None) -> None:
    if calibrated_on and calibrated_on > text.today():
        raise Refused(
            "The calibration date, {calibrated_on}, is in the future.",
            calibrated_on=calibrated_on,
        )
    if calibrated_on and due_on and due_on <= calibrated_on:
        raise Refused(
            "The due date, {due_on}, must be after the calibration date, {calibrated_on}.",
            due_on=due_on,
            calibrated_on=calibrated_on,
        )


def certificates_of(records: Records, item: EquipmentRow) -> list[EquipmentCertificateRow]:
    """Return the valid entries in the order of recording."""
    return records.where(EquipmentCertificateRow.equipment_id, item.id)


def certificates_by_date(records: Records, item: EquipmentRow) -> Sequence[EquipmentCertificateRow]:
    """Return the valid entries by calibration date, and then in the order of recording."""
    return records.cached(
        (certificates_by_date, item.id),
        lambda: sorted(certificates_of(records, item), key=_certificate_sort_key),
    )


def _certificate_sort_key(row: EquipmentCertificateRow) -> tuple[date, int]:
    return calibration_date(row), row.id


def calibration_date(row: EquipmentCertificateRow) -> date:
    """Return the calibration date, or `date.min` if the entry has no date."""
    return row.calibrated_on or date.min


def certificate_in_force(
    records: Records, item: EquipmentRow, day: date = date.max
) -> EquipmentCertificateRow | None:
    """Return the calibration certificate that applies on a date, by default the latest."""
    return next(
        (
            row
            for row in reversed(certificates_by_date(records, item))
            if calibration_date(row) <= day
        ),
        None,
    )


def retracted_entries(records: Records, item: EquipmentRow) -> list[EquipmentCertificateRow]:
    """Return the entries that are marked as entered in error."""
    return [row for row in all_entries(records, item) if records.retraction_of(row)]


def replacement_entry_id(records: Records, certificate_id: int | None, day: date) -> int | None:
    """Return the ID of the entry that replaced a retracted entry, or else the same ID."""
    row = records.get_optional(EquipmentCertificateRow, certificate_id)
    if row and records.retraction_of(row):
        item = records.get(EquipmentRow, row.equipment_id)
        replacement = certificate_in_force(records, item, day)
        # An earlier entry is a replacement only if it is the same certificate's only valid entry.
        if replacement and (
            replacement.id > row.id or _entries_of_certificate(records, row) == [replacement]
        ):
            return replacement.id
    return certificate_id


def _entries_of_certificate(
    records: Records, row: EquipmentCertificateRow
) -> list[EquipmentCertificateRow]:
    """Return the item's valid entries that have the number and the date of this entry."""
    entries = records.where(EquipmentCertificateRow.equipment_id, row.equipment_id)
    title = certificate_title(row)
    return [entry for entry in entries if row.number and certificate_title(entry) == title]


def certificate_entered_twice(records: Records, item: EquipmentRow) -> str | None:
    """Return the title of the certificate in force, if its entries have different corrections."""
    if in_force := certificate_in_force(records, item):
        for row in _entries_of_certificate(records, in_force):
            if _correction_pairs(records, row.id) != _correction_pairs(records, in_force.id):
                return certificate_title(in_force)
    return None


def all_entries(records: Records, item: EquipmentRow) -> list[EquipmentCertificateRow]:
    """Return every entry in the order of recording, including those marked as entered in error."""
    return certificates_of(records.without_corrections, item)


def entry_number(records: Records, row: EquipmentCertificateRow) -> int:
    """Return the entry's position, from 1. The position never changes and is unique."""
    return all_entries(records, records.get(EquipmentRow, row.equipment_id)).index(row) + 1


def _find_entry(records: Records, item: EquipmentRow, entry: int) -> EquipmentCertificateRow:
    rows = all_entries(records, item)
    if not 1 <= entry <= len(rows):
        raise Refused(
            "{item} has no entry {entry} in its list of calibration certificates. Check the entry "
            "numbers.",
            suggest(Operation.SHOW_EQUIPMENT, item.name),
            item=item.name,
            entry=entry,
        )
    return rows[entry - 1]


def find_retracted_entry(
    records: Records, item: EquipmentRow, entry: int
) -> EquipmentCertificateRow:
    """Return the entry with this entry number. Raise Refused unless it is retracted."""
    row = _find_entry(records, item, entry)
    if not records.retraction_of(row):
        raise Refused(
            "Calibration certificate entry {entry} of “{item}” is not marked as "
            "“entered in error”, so there is nothing to restore.",
            entry=entry,
            item=item.name,
        )
    return row


def describe_entry(records: Records, row: EquipmentCertificateRow) -> str:
    """Describe an entry with the values that distinguish it from others of the same number."""
    unit = KINDS[records.get(EquipmentRow, row.equipment_id).kind].unit
    points = [
        f"correction {point.correction:+f} at {point.reading:f} {unit}"
        for point in correction_points(records, row.id)
    ]
    if row.volume_20c_ml:
        points = [f"volume {row.volume_20c_ml:f} mL at 20 °C"]
    parts = [  # the corrections come early, because a narrow list shows only the start
        row.number or "no certificate number",
        ", ".join(points) or "no corrections",
        f"calibrated on {row.calibrated_on}" if row.calibrated_on else None,
        row.issuer,
        f"U = {row.expanded_uncertainty:f} {unit} (k = {row.coverage_factor})"
        if row.expanded_uncertainty
        else None,
        f"due {row.due_on}" if row.due_on else None,
    ]
    return f"Entry {entry_number(records, row)}: {'; '.join(filter(None, parts))}"


def entries_with_number(
    records: Records, item: EquipmentRow, number: str | None
) -> list[EquipmentCertificateRow]:
    """Return the valid entries with this certificate number, in the order of recording."""
    number = text.parse_optional(number, "The number")
    return [row for row in certificates_of(records, item) if row.number == number]


def preview_entry_change(records: Records, row: EquipmentCertificateRow) -> list[str]:
    """Describe the effect of retracting a valid entry, or of restoring a retracted entry."""
    item = records.get(EquipmentRow, row.equipment_id)
    valid = set(certificates_of(records, item))
    change = (
        "This calibration certificate will be marked as “entered in error”. {entry}."
        if row in valid
        else "This calibration certificate will be valid again. {entry}."
    )
    after = max(valid ^ {row}, key=_certificate_sort_key, default=None)
    return [
        Message(change, entry=describe_entry(records, row)),
        Message(
            "After the change, the following calibration certificate will apply. {entry}.",
            entry=describe_entry(records, after),
        )
        if after
        else Message(
            "After the change, {item} will have no valid calibration certificate.",
            item=item.name,
        ),
    ]


def find_valid_entry(
    records: Records,
    item: EquipmentRow,
    number: str | None,
    *,
    last: bool = False,
    entry: int | None = None,
) -> EquipmentCertificateRow:
    """Find a valid entry by its entry number, or else by the certificate's number.

    Of several entries with one certificate number, the default is the first: a later entry is
    usually the corrected one.
    """
    if entry is not None:
        row = _find_entry(records, item, entry)
        if last or text.parse_optional(number, "The number") not in (None, row.number):
            raise Refused(
                "Entry {entry} of “{item}” is the calibration certificate {certificate}. You also "
                "selected a calibration certificate in a second way. Enter only the entry number "
                "(the position in the list), or only the number that is printed on the "
                "certificate.",
                entry=entry,
                item=item.name,
                certificate=certificate_title(row),
            )
        if records.retraction_of(row):
            raise Refused(
                "Calibration certificate entry {entry} of “{item}” is already marked as “entered "
                "in error”. Nothing was changed.",
                entry=entry,
                item=item.name,
            )
        return row
    if rows := entries_with_number(records, item, number):
        return rows[-1 if last else 0]
    problem = (
        "{item} has no calibration certificate numbered {number!r}."
        if number
        else (
            "No certificate number was entered, and no calibration certificate of {item} is "
            "stored without a number. Enter the number that is printed on the calibration "
            "certificate."
        )
    )
    titles = ", ".join(map(certificate_title, certificates_of(records, item)))
    raise Refused(
        sentences(
            Message(problem, item=item.name, number=number),
            titles and Message("The valid calibration certificates are: {titles}.", titles=titles),
        )
    )


def certificate_title(row: EquipmentCertificateRow) -> str:
    """Return the certificate's number and calibration date, for use in a message."""
    return (
        f"{row.number} of {row.calibrated_on}"
        if row.number
        else "corrections without a certificate"
    )


def is_traceable(records: Records, certificate_id: int | None) -> bool:
    """Return whether the entry exists and has an issuer, a number and a calibration date."""
    row = records.get_optional(EquipmentCertificateRow, certificate_id)
    return bool(row and row.issuer and row.number and row.calibrated_on)


def correction_points(records: Records, certificate_id: int) -> list[CorrectionPointRow]:
    """Return a certificate's calibration corrections, in order of reading."""
    return records.where(CorrectionPointRow.certificate_id, certificate_id)


def _correction_pairs(records: Records, certificate_id: int) -> list[tuple[Decimal, Decimal]]:
    return [(row.reading, row.correction) for row in correction_points(records, certificate_id)]


def calibration_correction(
    records: Records, certificate_id: int | None, reading: Decimal, *, is_check: bool = False
) -> Decimal:
    """Return the calibration correction to add to a reading.

    Outside the certificate's range, a measurement raises OutsideMethod. A check of the instrument
    takes the correction of the nearest point, because every reading must either pass or fail.
    """
    if certificate_id is None:
        return Decimal(0)
    points = _correction_pairs(records, certificate_id)
    if is_check and points:
        reading = min(max(reading, min(points)[0]), max(points)[0])
    item_id = records.get(EquipmentCertificateRow, certificate_id).equipment_id
    item = records.get(EquipmentRow, item_id)
    try:
        return correction_at(points, reading, certificate=f"the certificate of {item.name}")
    except OutsideMethod:
        unit = KINDS[item.kind].unit
        raise OutsideMethod(
            "The {quantity} {reading} {unit} is outside the range of the calibration certificate "
            "of “{equipment}”, {lowest} to {highest} {unit}. Check the value.",
            quantity={"°C": "temperature", "g": "mass", "g/mL": "density"}.get(unit, "reading"),
            reading=reading,
            unit=unit,
            equipment=item.name,
            lowest=min(points)[0],
            highest=max(points)[0],
        ) from None


def certificate_uncertainty(
    records: Records, certificate_id: int | None
) -> CertificateUncertainty | None:
    """Return the uncertainty that a certificate states, or None if there is none."""
    row = records.get_optional(EquipmentCertificateRow, certificate_id)
    if row is None or row.expanded_uncertainty is None:
        return None
    coverage_factor = float(not_none(row.coverage_factor))
    return CertificateUncertainty(
        row.id, row.number, float(row.expanded_uncertainty), coverage_factor
    )
