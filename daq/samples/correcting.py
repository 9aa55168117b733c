"""Correcting a sample's ID or product in all its runs, and separating two samples."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from daq.engine.correcting import Correction, correct
from daq.engine.search import runs_of
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.methods import products
from daq.runs.history import name_of
from daq.runs.run import Run
from daq.runs.sample_names import find_sample, sample_for
from daq.samples.details import Details, describe, details_of
from daq.samples.reuse import later_sample, unused_id
from db.ledger import Ledger
from db.records import R
from db.schema import (
    CertificateRow,
    CheckLiquidRow,
    EventRow,
    HandoverRow,
    SampleDetailsRow,
    SampleRow,
)

if TYPE_CHECKING:
    from db.rows import ColumnOf


def correct_sample(
    ledger: Ledger, name: str, new_name: str | None, product: str | None, reason: str
) -> list[Run]:
    """A new name takes all that the old one had, which is then free for another sample."""
    sample, before = find_sample(ledger, name), ledger.head()
    reason, details = text.line(reason, "The reason"), details_of(ledger, sample.id)
    product = products.product_named(product) if product else None
    target = sample_for(ledger, new_name or sample.name, None)
    reached = [
        correct(ledger, run.name, Correction(sample=target.name, product=product), reason)[0]
        for run in runs_of(ledger, sample)
        if not run.abandonment and (target != sample or product not in (None, run.record.product))
    ]
    details = replace(details, product=details.product and (product or details.product))
    if target != sample:
        _hand_over(ledger, sample, target, details, reason)
    describe(ledger, target.name, details)
    if ledger.head() == before:
        raise Refused(
            "That changes nothing about {sample}. Give its right name or product.",
            sample=sample.name,
        )
    return reached


def split_sample(ledger: Ledger, name: str, new_name: str, reason: str) -> list[Run]:
    """Move a later sample's runs and details to a new ID, and restore the earlier details.

    Only the details that were changed for the later sample move, because the other details may
    describe only the earlier sample. Details that the new ID already has are kept.
    """
    sample, reason = find_sample(ledger, name), text.line(reason, "The reason")
    later = later_sample(ledger, sample)
    if not (later.runs or later.entries):
        raise Conflict(
            "Sample {sample} has no runs or details from a later sample. To move one run, "
            "correct its sample ID: `pycnolab correct RUN --sample NAME --reason TEXT`.",
            sample=sample.name,
        )
    target = sample_for(ledger, new_name, None)
    if target.id == sample.id or ledger.latest(CertificateRow.sample_id, target.id):
        raise Conflict(
            f"The ID {target.name} belongs to an earlier sample. Enter a new ID, such as "
            f"{unused_id(ledger, sample.name)}."
        )
    moved = [
        correct(ledger, name_of(run), Correction(sample=target.name), reason)[0]
        for run in later.runs
    ]
    if later.entries:
        restored = asdict(details_of(ledger, sample.id, before=later.entries[0].id))
        existing = asdict(details_of(ledger, target.id))
        changed = {
            key: value
            for key, value in asdict(details_of(ledger, sample.id)).items()
            if value != restored[key] and existing[key] is None
        }
        ledger.add(SampleDetailsRow(sample_id=sample.id, **restored))
        describe(ledger, target.name, Details(**changed))
    # Details have no column for a reason, and the audit trail must show why they moved.
    message = f"A later sample was moved from {sample.name} to {target.name}. Reason: {reason}"
    ledger.add(EventRow(kind="sample-split", message=message))
    return moved


def _hand_over(ledger: Ledger, old: SampleRow, new: SampleRow, details: Details, why: str) -> None:
    theirs = asdict(details_of(ledger, new.id))
    for key, value in asdict(details).items():
        if value and theirs[key] not in (None, value):
            raise Refused(
                f"{old.name} has the {key.replace('_', ' ')} {value}, and {new.name} has "
                f"{theirs[key]}. If they are one, make these agree with `pycnolab sample add`."
            )
    if details != Details():
        ledger.add(SampleDetailsRow(sample_id=old.id, **asdict(Details())))
    _move(ledger, CertificateRow.sample_id, old, new, why)
    _move(ledger, CheckLiquidRow.sample_id, old, new, why)
    _move(ledger, HandoverRow.sample_id, old, new, why)


def _move(
    ledger: Ledger, link: "ColumnOf[R, int]", old: SampleRow, new: SampleRow, why: str
) -> None:
    """Each of these rows replaces the one before it, so two samples' are never mingled."""
    for row in [] if ledger.latest(link, new.id) else ledger.where(link, old.id):
        ledger.revise(row, link, new.id, why)
