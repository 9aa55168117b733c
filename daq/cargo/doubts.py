"""Derive the findings that affect recorded conversions and quantity reports."""

from daq.cargo.records import Weight, determinations_of, name_of, resting_on
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.search import load_run
from daq.findings.findings import findings_about
from daq.lab.findings import Finding, stop
from daq.messages import Message
from db.records import Records
from db.schema import CertificateRow, ConversionRow

_RECALCULATE = (
    "Calculate the quantity again from the sample's current result or a valid test certificate. "
    "If a quantity report was issued, withdraw that report."
)


class WithConversions(register.CertificateView):
    """A test certificate. `conversions` lists the conversions and reports that depend on it."""

    conversions: list[str]


def doubts_about(records: Records, row: ConversionRow) -> list[Finding]:
    """Return all warnings and blocking errors about a conversion's density, even justified ones."""
    findings: list[Finding] = []
    certificates = [records.get(CertificateRow, row.certificate_id)] if row.certificate_id else []
    for determination in determinations_of(records, row):
        run = load_run(records, determination.run_id)
        findings += findings_about(records, run)
        if run.exclusion or run.result != determination:
            fact = Message("{run} has since been excluded or corrected.", run=run.name)
            findings.append(stop("corrected-since", fact, _RECALCULATE))
        certificates += register.resting_on(records, determination.id)[-1:]
    findings += (
        finding
        for certificate in certificates
        for finding in against_certificate(records, certificate)
    )
    return [finding for finding in findings if finding.needs_attention]


def against_certificate(records: Records, row: CertificateRow) -> list[Finding]:
    """Return the warnings and blocking errors that affect a quantity based on a certificate."""
    state, why, findings = CERTIFICATES.status(records, row)
    relevant = [finding for finding in findings if finding.needs_attention]
    if why and state in ("withdrawn", "superseded"):
        relevant.append(stop(state, why, _RECALCULATE))
    return relevant


def on_certificate(records: Records, row: CertificateRow) -> list[Weight]:
    """Return the conversions and reports that depend on a certificate or on its determinations."""
    determination_ids = (
        determination.id for determination in register.determinations_of(records, row)
    )
    return resting_on(records, determination_ids, [row.id])


def certificate_view(records: Records, row: CertificateRow) -> WithConversions:
    """Return a certificate as JSON, with the conversions and reports that depend on it."""
    return {**register.view(records, row), "conversions": named(on_certificate(records, row))}


def named(rows: list[Weight]) -> list[str]:
    """Return the names of conversions and reports, such as V-1 and Q-000001."""
    return [name_of(row) for row in rows]
