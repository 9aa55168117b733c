"""Read and store a sample's descriptive fields, which `daq.lab.sample_fields` lists."""

from dataclasses import asdict, dataclass, fields, replace
from datetime import date
from typing import Any, cast

from typing_extensions import TypedDict

from daq.lab import sample_fields, text
from daq.lab.errors import Conflict, Refused
from daq.messages import sentences
from daq.runs.product_lookup import resolve_product
from daq.runs.sample_lookup import find_or_register_sample
from daq.samples import sets
from daq.samples.specs import find_spec, product_mismatch
from db.ledger import Ledger
from db.records import MAX_RECORD_ID, Records
from db.schema import RunRow, SampleDetailsRow, SampleRow


@dataclass(frozen=True)
class Details:
    """The values of a sample's descriptive fields. None means unknown."""

    product: str | None = None
    customer: str | None = None
    contact: str | None = None
    tank: str | None = None
    lot: str | None = None
    condition: str | None = None
    sampled_by: str | None = None
    sampled_on: date | None = None
    received_on: date | None = None
    spec: str | None = None
    vessel: str | None = None
    seal: str | None = None
    set: str | None = None
    level: str | None = None
    remarks: str | None = None


class DetailsView(TypedDict):
    """A sample's descriptive fields as JSON keys. An unknown value is null."""

    product: str | None
    customer: str | None
    contact: str | None
    tank: str | None
    lot: str | None
    condition: str | None
    sampled_by: str | None
    sampled_on: date | None
    received_on: date | None
    spec: str | None
    vessel: str | None
    seal: str | None
    set: str | None
    level: str | None
    remarks: str | None


PRINTED_FIELDS = sample_fields.PRINTED_FIELDS


def details_view(details: Details) -> DetailsView:
    """Return a sample's details as a dictionary with every key."""
    return cast(DetailsView, dict(vars(details)))


def detail_entries_of(records: Records, sample_id: int) -> list[SampleDetailsRow]:
    """Return every stored version of a sample's details, oldest first."""
    return records.where(SampleDetailsRow.sample_id, sample_id)


def details_of(records: Records, sample_id: int, before: int = MAX_RECORD_ID) -> Details:
    """Return a sample's latest details, or its details before the record with the ID `before`."""
    for row in [entry for entry in detail_entries_of(records, sample_id) if entry.id < before][-1:]:
        return Details(**{field.name: getattr(row, field.name) for field in fields(Details)})
    return Details()


def store_details(
    ledger: Ledger, name: str, entered: Details, expected_entry_count: int | None = None
) -> SampleRow:
    """Register a sample if it is new, and store the details that are not None.

    An empty text deletes a value. Raises Conflict if `expected_entry_count`, the number of versions
    that existed when a form was shown, is out of date.
    """
    product = resolve_product(ledger, entered.product) if entered.product else None
    sample = find_or_register_sample(ledger, name, product)
    if expected_entry_count not in (None, len(detail_entries_of(ledger, sample.id))):
        raise Conflict(
            "Another user has changed the details of sample {sample}, so nothing was saved. "
            "Check the current details, and enter your change again.",
            sample=sample.name,
        )
    if entered.spec:
        entered = replace(entered, spec=find_spec(ledger, entered.spec).name)
    entered = with_stored_spellings(ledger, entered)
    before = asdict(details_of(ledger, sample.id))
    after: dict[str, Any] = before | {
        key: _clean_value(key, value)
        for key, value in (asdict(entered) | {"product": product}).items()
        if value is not None
    }
    if after["sampled_on"] and after["received_on"] and after["received_on"] < after["sampled_on"]:
        raise Refused(
            "The date of receipt of sample {sample} is before its date of sampling. Check both "
            "dates.",
            sample=sample.name,
        )
    _require_matching_spec(ledger, sample, Details(**before), Details(**after))
    if after["set"]:
        sets.require_free_level(ledger, sample, after["set"], after["level"])
    if after != before:
        ledger.add(SampleDetailsRow(sample_id=sample.id, **after))
    return sample


def with_stored_spellings(records: Records, details: Details) -> Details:
    """Return the details with the set's name and the sampling level as they are stored."""
    if details.set and details.set.strip():
        details = replace(details, set=sets.stored_set_name(records, details.set))
    if details.level and details.level.strip():
        details = replace(details, level=sets.parse_level(details.level))
    return details


def _require_matching_spec(
    records: Records, sample: SampleRow, before: Details, after: Details
) -> None:
    """Reject a change that gives a sample the specification of another product.

    The product of a measured sample can always be corrected. A finding then reports a mismatch.
    """
    if not after.spec or (after.spec, after.product) == (before.spec, before.product):
        return
    run = records.latest(RunRow.sample_id, sample.id)
    if run and after.spec == before.spec:
        return
    product = run.product if run else after.product
    if mismatch := product_mismatch(find_spec(records, after.spec), product):
        advice = "Select another specification, or correct the sample's product."
        raise Refused(sentences(mismatch, advice)).about_field("spec")


def _clean_value(name: str, value: str | date) -> str | date | None:
    label = sample_fields.FIELD_LABELS[name]
    return text.parse_optional(value, f'The field "{label}"') if isinstance(value, str) else value
