"""Enter a sample's details without overwriting an earlier sample that has the same ID."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, create_model

from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.requests import Detail, Empty, LenientDay, Name, Product, RequestModel, one_of
from daq.lab.sample_fields import FIELD_LABELS, LEVELS, SAMPLE_FIELDS
from daq.messages import Message, Operation, sentences, suggest
from daq.runs.sample_lookup import find_sample, lookalike_samples, sample_named
from daq.samples.details import Details, detail_entries_of, details_of, store_details
from daq.samples.reuse import EarlierUse, find_earlier_use, unused_id
from db.ledger import Ledger
from db.records import Records
from db.schema import CertificateRow, SampleRow

_FIELD_TYPES: dict[str, Any] = {
    "text": Detail,
    "date": LenientDay,
    "product": Product | Empty,
    "specification": Name | Empty,
    "set": Name | Empty,
    "level": Annotated[str, one_of(("", *LEVELS))],
}


class _SampleRequest(RequestModel):
    sample: Name = Field(title="Sample ID", description="The ID on the sample's label")

    @property
    def details(self) -> Details:
        """The descriptive fields of the request."""
        return Details(**{name: getattr(self, name) for name in FIELD_LABELS})


RegisterSampleRequest = _SampleRequest
if not TYPE_CHECKING:  # mypy cannot follow a class that is built from a list
    RegisterSampleRequest = create_model(
        "RegisterSampleRequest",
        __base__=_SampleRequest,
        __doc__="A sample detail that is omitted from the request keeps its stored value. To "
        "delete a stored value, send an empty text.",
        **{
            field.name: (
                _FIELD_TYPES[field.kind] | None,
                Field(None, title=field.label, description=field.help),
            )
            for field in SAMPLE_FIELDS
        },
    )


class SampleIdInUse(Refused):
    """The details describe a new sample, but the ID belongs to an earlier sample."""

    def __init__(self, records: Records, sample: SampleRow, *problems: str) -> None:
        self.suggested_id = unused_id(records, sample.name)
        advice = Message(
            "Nothing was saved. A new sample needs its own ID, such as {suggested_id}.",
            suggested_id=self.suggested_id,
        )
        super().__init__(sentences(*problems, advice))

    def details(self) -> list[dict[str, str]]:
        """Return the suggested ID, so that a form or a script can offer it."""
        return [{"suggested_id": self.suggested_id}]


def register_new_sample(ledger: Ledger, request: RegisterSampleRequest) -> SampleRow:
    """Register a sample, or raise SampleIdInUse if its ID is already registered."""
    if existing := sample_named(ledger, request.sample):
        problem = Message("Sample {sample} is already registered.", sample=existing.name)
        use = find_earlier_use(ledger, existing)
        raise SampleIdInUse(ledger, existing, use.message if use else problem)
    return store_details(ledger, request.sample, request.details)


def enter_details(
    ledger: Ledger, request: RegisterSampleRequest, expected_entry_count: int | None = None
) -> list[str]:
    """Register a sample or change its details, and return warnings for the user.

    A finished sample's details can be corrected, for example before an amendment. But a date of
    arrival after the test describes another sample, and may not replace anything.
    """
    existing = sample_named(ledger, request.sample)
    use = find_earlier_use(ledger, existing) if existing else None
    if not (existing and use):
        sample = store_details(ledger, request.sample, request.details, expected_entry_count)
        return [] if existing else lookalike_warnings(ledger, sample)

    before = details_of(ledger, existing.id)
    changes = {
        name: value
        for name, value in asdict(request.details).items()
        if value not in (None, getattr(before, name) or "")
    }
    if use.certificate or any(getattr(before, name) for name in changes):
        require_same_sample(ledger, existing, Details(**changes))
    store_details(ledger, request.sample, request.details, expected_entry_count)
    after = details_of(ledger, existing.id)
    return [] if after == before else [_change_warning(ledger, use, before, after)]


@dataclass
class DetailsChange:
    """`enter_details` as a change that can be previewed. `warnings` come from the last call."""

    request: RegisterSampleRequest
    expected_entry_count: int | None = None
    warnings: Sequence[str] = ()

    def __call__(self, ledger: Ledger) -> tuple[()] | None:
        """Enter the details. Return None for a sample that was never certified or in a set."""
        self.warnings = enter_details(ledger, self.request, self.expected_entry_count)
        sample = find_sample(ledger, self.request.sample)
        had_set = any(entry.set for entry in detail_entries_of(ledger, sample.id))
        return () if had_set or ledger.latest(CertificateRow.sample_id, sample.id) else None


def _change_warning(records: Records, use: EarlierUse, before: Details, after: Details) -> Message:
    changes = (
        Message(
            "{field} from {old} to {new}", field=label.lower(), old=old or "none", new=new or "none"
        )
        for name, label in FIELD_LABELS.items()
        if (old := getattr(before, name)) != (new := getattr(after, name))
    )
    return sentences(
        use.message,
        Message("The sample's details were changed: {changes}.", changes="; ".join(changes)),
        use.certificate and "To show the change on the test certificate, amend the certificate.",
        Message(
            "If the changed details describe a different sample, give that sample its own ID.",
            suggest(Operation.CORRECT_SAMPLE, use.sample, split_to=unused_id(records, use.sample)),
        ),
    )


def require_same_sample(records: Records, sample: SampleRow, details: Details) -> None:
    """Reject a date of sampling or receipt that is later than a finished sample's test."""
    if not (use := find_earlier_use(records, sample)):
        return
    dates: dict[str, date | None] = {
        "The sampling date {day} is after the date of the test.": details.sampled_on,
        "The date of receipt {day} is after the date of the test.": details.received_on,
    }
    if problems := [
        Message(template, day=day) for template, day in dates.items() if day and day > use.tested_on
    ]:
        raise SampleIdInUse(records, sample, use.message, *problems)


def lookalike_warnings(records: Records, sample: SampleRow) -> list[str]:
    """Return a warning if another sample's ID looks the same."""
    return [
        Message(
            "The sample ID {new_id} is similar to the existing ID {existing_id}. Check whether "
            "both IDs refer to one sample.",
            new_id=text.with_character_names(sample.name),
            existing_id=text.with_character_names(other.name),
        )
        for other in lookalike_samples(records, sample)[:1]
    ]
