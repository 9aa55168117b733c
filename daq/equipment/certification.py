"""Equipment's certificates from outside laboratories, and the corrections that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from daq.equipment.kinds import KINDS, check_reading
from daq.lab import text
from daq.lab.errors import Refused
from daq.methods.interpolation import correction_at
from daq.methods.uncertainty.inputs import Certified
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import CorrectionRow, EquipmentCertificateRow, EquipmentRow

LARGEST_SCAN_BYTES = 20 * 2**20
_AS_ENTERED = (
    *("issuer", "number", "calibrated_on", "due_on"),
    *("expanded_uncertainty", "coverage_factor", "file_id"),
)


@dataclass(frozen=True)
class Certificate:
    """As it is entered, in the equipment's own unit."""

    corrections: Sequence[tuple[Decimal, Decimal]] = ()
    issuer: str | None = None
    number: str | None = None
    calibrated_on: date | None = None
    due_on: date | None = None
    expanded_uncertainty: Decimal | None = None
    coverage_factor: Decimal = Decimal(2)
    scan: tuple[str, bytes] | None = None


def certify(ledger: Ledger, item: EquipmentRow, given: Certificate) -> EquipmentCertificateRow:
    _check_figures(item, given)
    _check_dates(given.calibrated_on, given.due_on)
    corrections = given.corrections
    # Corrections that were entered ahead of their certificate belong to it.
    if not corrections and (ahead := in_force(ledger, item)) and not ahead.number:
        corrections = [(point.reading, point.correction) for point in points_of(ledger, ahead.id)]
    row = EquipmentCertificateRow(
        equipment_id=item.id,
        issuer=text.optional(given.issuer, "The issuer"),
        number=text.optional(given.number, "The certificate's number"),
        calibrated_on=given.calibrated_on,
        due_on=given.due_on,
        expanded_uncertainty=given.expanded_uncertainty,
        coverage_factor=given.coverage_factor,
        file_id=ledger.keep_file(*given.scan) if given.scan else None,
    )
    if last := _entered_just_so(ledger, item, row, corrections):
        return last
    row = ledger.add(row)
    for reading, amount in sorted(corrections):
        ledger.add(CorrectionRow(certificate_id=row.id, reading=reading, correction=amount))
    return row


def _entered_just_so(
    records: Records,
    item: EquipmentRow,
    row: EquipmentCertificateRow,
    corrections: Sequence[tuple[Decimal, Decimal]],
) -> EquipmentCertificateRow | None:
    """The last entry, if this one only says it again, as a request does that is sent twice."""
    for last in entries(records, item)[-1:]:
        points = [(point.reading, point.correction) for point in points_of(records, last.id)]
        same = all(getattr(last, name) == getattr(row, name) for name in _AS_ENTERED)
        if same and points == sorted(corrections) and not records.retraction_of(last):
            return last
    return None


def _check_figures(item: EquipmentRow, given: Certificate) -> None:
    unit, largest = KINDS[item.kind].unit, KINDS[item.kind].largest_correction
    if largest is None:
        raise Refused(
            "A {kind} is calibrated here: `pycnolab calibrate {item}`.",
            kind=item.kind,
            item=item.name,
        )
    if given.scan and len(given.scan[1]) > LARGEST_SCAN_BYTES:
        raise Refused(f"{given.scan[0]} is larger than 20 MB. Scan it at a lower resolution.")
    readings = [reading for reading, _ in given.corrections]
    if len(set(readings)) < len(readings):
        raise Refused("Two corrections are given for the same reading. Give each reading once.")
    sizes = [amount for _, amount in given.corrections]
    for size in (*sizes, given.expanded_uncertainty or Decimal()):
        if abs(size) > largest:
            raise Refused(
                "{size} {unit} is too large a correction or uncertainty for a {kind}. "
                "Give it in {unit}; the limit is {largest}.",
                size=size,
                unit=unit,
                kind=item.kind,
                largest=largest,
            )
    for reading in readings:
        check_reading(item.kind, reading)
    if given.expanded_uncertainty is not None and given.expanded_uncertainty <= 0:
        raise Refused("The uncertainty must be above zero.")
    if not 1 <= given.coverage_factor <= 15:
        raise Refused(
            "A coverage factor of {coverage_factor} cannot be right; most are 2.",
            coverage_factor=given.coverage_factor,
        )


def _check_dates(calibrated_on: date | None, due_on: date | None) -> None:
    if calibrated_on and calibrated_on > text.today():
        raise Refused(
            "The calibration's date, {calibrated_on}, is in the future.",
            calibrated_on=calibrated_on,
        )
    if calibrated_on and due_on and due_on <= calibrated_on:
        raise Refused(
            "The due date, {due_on}, must come after the calibration on {calibrated_on}.",
            due_on=due_on,
            calibrated_on=calibrated_on,
        )


def certificates_of(records: Records, item: EquipmentRow) -> list[EquipmentCertificateRow]:
    return records.where(EquipmentCertificateRow.equipment_id, item.id)


def in_order(records: Records, item: EquipmentRow) -> list[EquipmentCertificateRow]:
    """By the day of calibration, and on one day as they were entered."""
    return sorted(certificates_of(records, item), key=_precedence)


def _precedence(row: EquipmentCertificateRow) -> tuple[date, int]:
    return day_of(row), row.id


def day_of(row: EquipmentCertificateRow) -> date:
    return row.calibrated_on or date.min


def in_force(
    records: Records, item: EquipmentRow, day: date = date.max
) -> EquipmentCertificateRow | None:
    return next((each for each in reversed(in_order(records, item)) if day_of(each) <= day), None)


def struck_out(records: Records, item: EquipmentRow) -> list[EquipmentCertificateRow]:
    return [each for each in entries(records, item) if records.retraction_of(each)]


def successor(records: Records, certificate_id: int | None, day: date) -> int | None:
    """The same certificate; or if it was struck out, the one since entered in its place."""
    row = records.optional(EquipmentCertificateRow, certificate_id)
    if row and records.retraction_of(row):
        right = in_force(records, records.get(EquipmentRow, row.equipment_id), day)
        if right and right.id > row.id:
            return right.id
    return certificate_id


def entries(records: Records, item: EquipmentRow) -> list[EquipmentCertificateRow]:
    """Return every entry in the order of recording, including those marked as entered in error."""
    return certificates_of(records.as_written, item)


def entry_number(records: Records, row: EquipmentCertificateRow) -> int:
    """Return the entry's position, from 1. The position never changes and is unique."""
    return entries(records, records.get(EquipmentRow, row.equipment_id)).index(row) + 1


def _find_entry(records: Records, item: EquipmentRow, entry: int) -> EquipmentCertificateRow:
    found = entries(records, item)
    if not 1 <= entry <= len(found):
        raise Refused(
            f"{item.name} has no calibration certificate entry {entry}. Check the entry numbers "
            f"with `pycnolab equipment show {text.quoted(item.name)}`."
        )
    return found[entry - 1]


def find_retracted(records: Records, item: EquipmentRow, entry: int) -> EquipmentCertificateRow:
    row = _find_entry(records, item, entry)
    if not records.retraction_of(row):
        raise Refused(
            "Entry {entry} of {item} is not marked as entered in error.",
            entry=entry,
            item=item.name,
        )
    return row


def describe_entry(records: Records, row: EquipmentCertificateRow) -> str:
    """Describe an entry with the values that distinguish it from others of the same number."""
    unit = KINDS[records.get(EquipmentRow, row.equipment_id).kind].unit
    points = [
        f"{each.correction:+f} at {each.reading:f} {unit}" for each in points_of(records, row.id)
    ]
    parts = [  # the corrections come early, because a narrow list shows only the start
        row.number or "no number",
        ", ".join(points) or "no corrections",
        f"calibrated on {row.calibrated_on}" if row.calibrated_on else None,
        row.issuer,
        f"U = {row.expanded_uncertainty:f} {unit} (k = {row.coverage_factor})"
        if row.expanded_uncertainty
        else None,
        f"due {row.due_on}" if row.due_on else None,
    ]
    return f"Entry {entry_number(records, row)}: {'; '.join(filter(None, parts))}"


def numbered(
    records: Records, item: EquipmentRow, number: str | None
) -> list[EquipmentCertificateRow]:
    """Return the valid entries with this certificate number, in the order of recording."""
    number = text.optional(number, "The number")
    return [each for each in certificates_of(records, item) if each.number == number]


def preview_change(records: Records, row: EquipmentCertificateRow) -> list[str]:
    """Describe the effect of retracting a valid entry, or of restoring a retracted entry."""
    item = records.get(EquipmentRow, row.equipment_id)
    valid = set(certificates_of(records, item))
    action = "marked as entered in error" if row in valid else "restored"
    after = max(valid ^ {row}, key=_precedence, default=None)
    return [
        f"To be {action}: {describe_entry(records, row)}.",
        f"In force afterwards: {describe_entry(records, after)}."
        if after
        else f"Afterwards, {item.name} has no calibration certificate in force.",
    ]


def find(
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
        if last or text.optional(number, "The number") not in (None, row.number):
            raise Refused(
                f"Entry {entry} of {item.name} is {title(row)}. Select the entry by its entry "
                "number alone, or by the certificate's number alone."
            )
        if records.retraction_of(row):
            raise Refused(
                "Entry {entry} of {item} is already marked as entered in error.",
                entry=entry,
                item=item.name,
            )
        return row
    entered = certificates_of(records, item)
    if found := numbered(records, item, number):
        return found[-1 if last else 0]
    which = f"numbered {number!r}" if number else "without a number"
    raise Refused(
        f"{item.name} has no certificate {which}. "
        f"Its own are: {', '.join(title(each) for each in entered) or 'none'}."
    )


def title(row: EquipmentCertificateRow) -> str:
    return f"{row.number} of {row.calibrated_on}" if row.number else "unnumbered corrections"


def is_traceable(records: Records, certificate_id: int | None) -> bool:
    row = records.optional(EquipmentCertificateRow, certificate_id)
    return bool(row and row.issuer and row.number and row.calibrated_on)


def points_of(records: Records, certificate_id: int) -> list[CorrectionRow]:
    return records.where(CorrectionRow.certificate_id, certificate_id)


def correction(
    records: Records, certificate_id: int | None, reading: Decimal, *, is_check: bool = False
) -> Decimal:
    """Return the calibration correction to add to a reading.

    Outside the certificate's range, a measurement raises OutsideMethod. A check of the instrument
    takes the correction of the nearest point, because every reading must either pass or fail.
    """
    if certificate_id is None:
        return Decimal(0)
    points = [(row.reading, row.correction) for row in points_of(records, certificate_id)]
    if is_check and points:
        reading = min(max(reading, min(points)[0]), max(points)[0])
    item_id = records.get(EquipmentCertificateRow, certificate_id).equipment_id
    name = records.get(EquipmentRow, item_id).name
    return correction_at(points, reading, certificate=f"the certificate of {name}")


def uncertainty(records: Records, certificate_id: int | None) -> Certified | None:
    row = records.optional(EquipmentCertificateRow, certificate_id)
    if row is None or row.expanded_uncertainty is None:
        return None
    coverage_factor = float(not_none(row.coverage_factor))
    return Certified(row.id, row.number, float(row.expanded_uncertainty), coverage_factor)
