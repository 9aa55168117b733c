"""A cargo's product and density from this lab's own determinations."""

from daq.cargo.contents import Contents, Origin, measured
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.findings.sample_views import usable_result
from daq.samples.result import Sample
from db.records import Records


def usable_sample(records: Records, name: str) -> tuple[Sample, list[str]]:
    """With its warnings. The first says so if its certificate no longer stands."""
    sample, warnings = usable_result(records, name)
    certificate = register.latest_for(records, sample.record.id)
    if certificate and (why := CERTIFICATES.status(records, certificate).why):
        warnings = [why, *warnings]
    return sample, warnings


def sample_contents(records: Records, name: str) -> Contents:
    """The density is the one reported, so the weight is the one that its certificate will give."""
    sample, warnings = usable_sample(records, name)
    origin = Origin(
        sample=sample.name,
        warnings=tuple(warnings),
        determination_ids=tuple(run.found.id for run in sample.counted),
    )
    return measured(sample.product, sample.result.for_cargo, origin)
