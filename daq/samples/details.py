"""What a certificate says about its sample."""

from dataclasses import asdict, dataclass, fields, replace
from datetime import date
from typing import Any, cast

from typing_extensions import TypedDict

from daq.lab import sample_fields, text
from daq.lab.errors import Conflict, Refused
from daq.methods import products
from daq.runs.sample_names import sample_for
from daq.samples.specs import find_spec
from db.ledger import Ledger
from db.records import LAST_ID, Records
from db.schema import SampleDetailsRow, SampleRow


@dataclass(frozen=True)
class Details:
    """What is not known is left out."""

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


PRINTED_FIELDS = sample_fields.PRINTED_FIELDS


def details_view(details: Details) -> DetailsView:
    """Return a sample's details as a dictionary with every key."""
    return cast(DetailsView, dict(vars(details)))


def entries_of(records: Records, sample_id: int) -> list[SampleDetailsRow]:
    return records.where(SampleDetailsRow.sample_id, sample_id)


def details_of(records: Records, sample_id: int, before: int = LAST_ID) -> Details:
    for row in [each for each in entries_of(records, sample_id) if each.id < before][-1:]:
        return Details(**{field.name: getattr(row, field.name) for field in fields(Details)})
    return Details()


def dates_after(details: Details, day: date) -> str:
    """Describe the dates of sampling and receipt that are after a day. Empty if there are none."""
    dates = {"taken": details.sampled_on, "received": details.received_on}
    return " and ".join(f"{verb} on {on}" for verb, on in dates.items() if on and on > day)


def describe(ledger: Ledger, name: str, given: Details, seen: int | None = None) -> SampleRow:
    """Register a sample or add to its details. An empty text takes a detail away.

    `seen` is how many entries of details it had when a form showed them.
    """
    product = products.product_named(given.product) if given.product else None
    sample = sample_for(ledger, name, product)
    if seen not in (None, len(entries_of(ledger, sample.id))):
        raise Conflict(
            "The details of {sample} were changed meanwhile. Look at them again.",
            sample=sample.name,
        )
    if given.spec:
        given = replace(given, spec=find_spec(ledger, given.spec).name)
    before = asdict(details_of(ledger, sample.id))
    after: dict[str, Any] = before | {
        key: text.optional(value, f"The {key}") if isinstance(value, str) else value
        for key, value in (asdict(given) | {"product": product}).items()
        if value is not None
    }
    if after["sampled_on"] and after["received_on"] and after["received_on"] < after["sampled_on"]:
        raise Refused(
            "Sample {sample} cannot have been received before it was taken.", sample=sample.name
        )
    if after != before:
        ledger.add(SampleDetailsRow(sample_id=sample.id, **after))
    return sample
