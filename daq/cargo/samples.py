"""Take a cargo's product and density from a sample's result."""

from daq.cargo.contents import ContentsOrigin, TankContents, measured_contents
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.findings.sample_views import usable_result
from daq.runs.sample_lookup import sample_named
from daq.samples.result import Sample
from daq.samples.sets import set_of
from db.records import Records
from db.schema import CertificateRow


def usable_sample(records: Records, name: str) -> tuple[Sample, list[str]]:
    """Return a sample and its warnings. If its certificate is not valid, the first says why."""
    sample, warnings = usable_result(records, name)
    certificate = register.latest_certificate(records, sample.record.id)
    if certificate and (why := CERTIFICATES.status(records, certificate).explanation):
        warnings = [why, *warnings]
    return sample, warnings


def sample_contents(records: Records, name: str) -> TankContents:
    """Return a sample's contents with the reported density, as its certificate will state it."""
    sample, warnings = usable_sample(records, name)
    origin = ContentsOrigin(
        sample=sample.name,
        warnings=tuple(warnings),
        determination_ids=tuple(run.finished_result.id for run in sample.counted),
    )
    return measured_contents(sample.product, sample.result.cargo_density, origin)


def source_set(records: Records, origin: ContentsOrigin) -> str | None:
    """Return the set of the sample that a density comes from, if this laboratory tested it."""
    if origin.certificate_id:
        return set_of(records, records.get(CertificateRow, origin.certificate_id).sample_id)
    # Another laboratory's certificate may have the sample ID of one of this laboratory's samples.
    is_own_sample = origin.sample and origin.determination_ids
    sample = sample_named(records, origin.sample or "") if is_own_sample else None
    return set_of(records, sample.id) if sample else None
