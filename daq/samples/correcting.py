"""Correcting a sample's name or product, in all its runs at once."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from daq.bench.correcting import Correction, correct
from daq.bench.search import runs_of
from daq.lab import text
from daq.lab.errors import Refused
from daq.methods import products
from daq.runs.run import Run
from daq.runs.sample_names import find_sample, sample_for
from daq.samples.details import Details, describe, details_of
from db.ledger import Ledger
from db.records import R
from db.schema import CertificateRow, CheckLiquidRow, HandoverRow, SampleDetailsRow, SampleRow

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
        raise Refused(f"That changes nothing about {sample.name}. Give its right name or product.")
    return reached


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
