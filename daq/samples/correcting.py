"""Correcting a sample's name or product, in all its runs at once."""

from dataclasses import replace

from daq.bench.correcting import Correction, correct
from daq.bench.search import runs_of
from daq.lab import text
from daq.lab.errors import Refused
from daq.methods import iso5281
from daq.runs.run import Run
from daq.runs.sample_names import find_sample, sample_for
from daq.samples.details import Details, describe, details_of
from db.ledger import Ledger


def correct_sample(
    ledger: Ledger, name: str, new_name: str | None, product: str | None, reason: str
) -> list[Run]:
    """A new name takes the runs, and the details unless it has its own. The old one stays."""
    sample, before = find_sample(ledger, name), ledger.head()
    reason, details = text.line(reason, "The reason"), details_of(ledger, sample.id)
    product = iso5281.product_named(product) if product else None
    target = sample_for(ledger, new_name or sample.name, None)
    reached = [
        correct(ledger, run.name, Correction(sample=target.name, product=product), reason)[0]
        for run in runs_of(ledger, sample)
        if not run.abandonment and (target != sample or product not in (None, run.record.product))
    ]
    if target == sample or details_of(ledger, target.id) == Details():
        describe(
            ledger,
            target.name,
            replace(details, product=details.product and (product or details.product)),
        )
    if ledger.head() == before:
        raise Refused(f"That changes nothing about {sample.name}. Give its right name or product.")
    return reached
