"""Warn if a quantity report takes a density from a tank that is layered (not well mixed)."""

from collections.abc import Iterable, Iterator

from daq.cargo.contents import ContentsOrigin
from daq.cargo.samples import source_set
from daq.findings.sample_sets import sample_set_view
from daq.lab.findings import Finding, warning_finding
from daq.samples.sets import set_of
from db.records import Records
from db.schema import CertificateRow, ReportWarningRow

_CODE = "tank-layered"
_ADVICE = (
    "One sample may not represent the cargo. Mix the tank, take a new set of samples, and use "
    "the new test certificate. If the density does represent the whole cargo, justify this "
    "warning instead. An example is the density of a composite sample (a mixture of samples from "
    "several depths)."
)


def check_layering(records: Records, origins: Iterable[ContentsOrigin]) -> Iterator[Finding]:
    """Warn of each layered tank that a draft report takes a density from."""
    return _layered_sets(records, (source_set(records, origin) for origin in origins))


def check_layering_after_issue(
    records: Records, certificates: Iterable[CertificateRow], warnings: Iterable[ReportWarningRow]
) -> Iterator[Finding]:
    """Warn of each layered tank that the stored `warnings` of an issued report do not name."""
    known = " ".join(warning.finding for warning in warnings if warning.code == _CODE)
    names = (set_of(records, certificate.sample_id) for certificate in certificates)
    return _layered_sets(records, (name for name in names if f"“{name}”" not in known))


def _layered_sets(records: Records, names: Iterable[str | None]) -> Iterator[Finding]:
    for name in dict.fromkeys(filter(None, names)):
        view = sample_set_view(records, name)
        if view["stratified"]:
            yield warning_finding(_CODE, view["conclusion"], _ADVICE)
