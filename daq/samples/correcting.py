"""Correct a sample's ID or product in all its runs, and separate two samples with one ID."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from pydantic import Field

from daq.engine.corrections import CorrectRunRequest, correct_run
from daq.engine.search import runs_of
from daq.lab import requests, text
from daq.lab.errors import Conflict, Refused
from daq.lab.requests import ChangeRequest, Empty, Name, Product
from daq.lab.sample_fields import FIELD_LABELS
from daq.messages import Operation, suggest
from daq.runs.history import format_run_name
from daq.runs.product_lookup import resolve_product
from daq.runs.run import Run
from daq.runs.sample_lookup import find_or_register_sample, find_sample
from daq.samples.details import Details, details_of, store_details
from daq.samples.reuse import find_later_sample, unused_id
from db.ledger import Ledger
from db.records import R
from db.schema import (
    CertificateRow,
    CheckLiquidRow,
    EventRow,
    HandoverRow,
    MethodVerificationRow,
    ProficiencyTestRow,
    SampleDetailsRow,
    SampleRow,
)

if TYPE_CHECKING:
    from db.rows import ColumnOf


class CorrectSampleRequest(ChangeRequest):
    """The correct ID or product of a sample."""

    model_config = requests.with_schema_rules(requests.any_of("name", "product"))

    name: Name | Empty | None = Field(
        None,
        title="Sample ID",
        description="The correct ID. If this ID is in use, the two samples are merged",
    )
    product: Product | Empty | None = Field(
        None, title="Product", description="The correct product"
    )


class SplitSampleRequest(ChangeRequest):
    """A new ID for a later sample that was entered under the ID of an earlier sample."""

    name: Name = Field(
        title="New sample ID",
        description="If two samples have the same ID: the new ID for the newer sample",
    )


def correct_id_or_product(ledger: Ledger, name: str, request: CorrectSampleRequest) -> list[Run]:
    """Correct a sample, and return the runs that were corrected with it.

    All records move to a new ID, so the old ID becomes free for another sample.
    """
    sample, head_before = find_sample(ledger, name), ledger.head()
    reason, details = text.parse_line(request.reason, "The reason"), details_of(ledger, sample.id)
    product = resolve_product(ledger, request.product) if request.product else None
    target = find_or_register_sample(ledger, request.name or sample.name, None)
    correction = CorrectRunRequest.parse(sample=target.name, product=product, reason=reason)
    corrected_runs = [
        correct_run(ledger, run.name, correction)[0]
        for run in runs_of(ledger, sample)
        if not run.abandonment and (target != sample or product not in (None, run.record.product))
    ]
    details = replace(details, product=details.product and (product or details.product))
    if target != sample:
        _move_records(ledger, sample, target, details, reason)
    store_details(ledger, target.name, details)
    if ledger.head() == head_before:
        raise Refused(
            "The entered values are the same as the stored values of sample {sample}. Enter "
            "the correct sample ID or product.",
            sample=sample.name,
        )
    return corrected_runs


def split_sample(ledger: Ledger, name: str, request: SplitSampleRequest) -> list[Run]:
    """Move a later sample's runs and details to a new ID, and restore the earlier details.

    Only the details that were changed for the later sample move, because the other details may
    describe only the earlier sample. Details that the new ID already has are kept.
    """
    sample, reason = find_sample(ledger, name), text.parse_line(request.reason, "The reason")
    later = find_later_sample(ledger, sample)
    if not (later.runs or later.entries):
        raise Conflict(
            "Sample {sample} cannot be split into two samples. A split is for an ID that was used "
            "again for a newer sample. No run or detail under this ID seems to belong to a newer "
            "sample. To assign one run to another sample, correct the sample ID of that run.",
            suggest(Operation.CORRECT_RUN, sample=None),
            sample=sample.name,
        )
    target = find_or_register_sample(ledger, request.name, None)
    if target.id == sample.id or ledger.latest(CertificateRow.sample_id, target.id):
        raise Conflict(
            "The ID {target} belongs to an earlier sample. Enter a new ID, such as {suggested_id}.",
            target=target.name,
            suggested_id=unused_id(ledger, sample.name),
        )
    correction = CorrectRunRequest.parse(sample=target.name, reason=reason)
    moved_runs = [correct_run(ledger, format_run_name(run), correction)[0] for run in later.runs]
    if later.entries:
        restored = asdict(details_of(ledger, sample.id, before=later.entries[0].id))
        existing = asdict(details_of(ledger, target.id))
        changed = {
            key: value
            for key, value in asdict(details_of(ledger, sample.id)).items()
            if value != restored[key] and existing[key] is None
        }
        if changed.get("set"):  # both samples may be from the same level
            changed["level"] = existing["level"] or details_of(ledger, sample.id).level
        ledger.add(SampleDetailsRow(sample_id=sample.id, **restored))
        store_details(ledger, target.name, Details(**changed))
    # Details have no column for a reason, and the audit trail must show why they moved.
    message = f"A later sample was moved from {sample.name} to {target.name}. Reason: {reason}"
    ledger.add(EventRow(kind="sample-split", message=message))
    return moved_runs


def _move_records(
    ledger: Ledger, source: SampleRow, target: SampleRow, details: Details, reason: str
) -> None:
    """Clear the source's details, and move its certificates, known densities and handovers."""
    target_details = asdict(details_of(ledger, target.id))
    for key, value in asdict(details).items():
        if value and target_details[key] not in (None, value):
            raise Refused(
                'The samples cannot be merged, because "{label}" is {value} for {source} and '
                "{target_value} for {target}. If they are one sample, first enter the same details "
                "for both.",
                suggest(Operation.ADD_SAMPLE),
                label=FIELD_LABELS[key],
                value=value,
                source=source.name,
                target_value=target_details[key],
                target=target.name,
            )
    if details != Details():
        ledger.add(SampleDetailsRow(sample_id=source.id, **asdict(Details())))
    _move_rows(ledger, CertificateRow.sample_id, source, target, reason)
    _move_rows(ledger, CheckLiquidRow.sample_id, source, target, reason)
    _move_rows(ledger, HandoverRow.sample_id, source, target, reason)
    _move_rows(ledger, ProficiencyTestRow.sample_id, source, target, reason)
    _move_rows(ledger, MethodVerificationRow.sample_id, source, target, reason)


def _move_rows(
    ledger: Ledger, column: "ColumnOf[R, int]", source: SampleRow, target: SampleRow, reason: str
) -> None:
    """Move one table's rows, unless the target already has rows in that table.

    Each row supersedes the previous row, so the rows of two samples must not be mixed.
    """
    for row in [] if ledger.latest(column, target.id) else ledger.where(column, source.id):
        ledger.revise(row, column, target.id, reason)
