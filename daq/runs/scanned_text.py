"""Safeguards against a barcode that a scanner entered into a field meant for something else."""

from collections.abc import Iterable, Iterator, Mapping

from daq.lab.errors import Refused
from daq.runs.checks import Check
from daq.runs.sample_lookup import sample_named
from daq.runs.steps import StepEntry
from db.records import Records
from db.schema import SampleRow

_REASON_FIELDS = ("reason", "comment", "accept-", "answer-")


def scanned_sample(records: Records, entered: str) -> SampleRow | None:
    """Return the sample whose ID is exactly this text. The text need not be a valid ID."""
    try:
        return sample_named(records, entered)
    except Refused:
        return None


def reasons_in(form: Mapping[str, str]) -> list[str]:
    """Return the contents of a form's reason, justification and comment fields."""
    return [value for name, value in form.items() if name.startswith(_REASON_FIELDS)]


def reject_sample_ids(records: Records, reasons: Iterable[str]) -> None:
    """Reject a reason that is exactly a sample ID."""
    for reason in reasons:
        if sample := scanned_sample(records, reason):
            raise Refused(
                "The reason contains only the sample ID {sample}, so a barcode was probably "
                "scanned into the field. Nothing was recorded. Enter the reason in words.",
                sample=sample.name,
            )


def check_readings(records: Records, entry: StepEntry) -> Iterator[Check]:
    """Ask for confirmation of each entered reading that is also a sample ID."""
    for field, entered in vars(entry).items():
        if entered and (sample := scanned_sample(records, entered)):
            yield Check(
                f"scanned-{field}",
                f"The entered reading {sample.name} is also a sample ID. If a barcode was scanned "
                "into the field, enter the reading again.",
                confirmation=f"I confirm that {sample.name} is the reading",
            )
