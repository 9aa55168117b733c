"""Derive the findings that affect recorded conversions and quantity reports."""

from daq.cargo.conversion_records import (
    QuantityRecord,
    determinations_of,
    find_dependent_quantities,
    quantity_record_name,
)
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.search import load_run
from daq.findings.rules import findings_about
from daq.lab.findings import Finding, blocking_error
from daq.messages import Message, sentences
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ConversionRow

_RECALCULATE = (
    "Calculate the quantity again from the sample's current result or a valid test certificate. "
    "If a quantity report was issued, revise or withdraw that report."
)


class CertificateWithQuantities(register.CertificateView):
    """A test certificate. `conversions` lists the conversions and reports that depend on it."""

    conversions: list[str]


def conversion_findings(records: Records, row: ConversionRow) -> list[Finding]:
    """Return all warnings and blocking errors about a conversion's density, even justified ones."""
    findings: list[Finding] = []
    certificates = [records.get(CertificateRow, row.certificate_id)] if row.certificate_id else []
    for determination in determinations_of(records, row):
        run = load_run(records, determination.run_id)
        findings += findings_about(records, run)
        if run.exclusion or run.result != determination:
            fact = Message(
                "The determination {run} was excluded, or its data was changed, after this "
                "quantity was calculated.",
                run=run.name,
            )
            findings.append(blocking_error("corrected-since", fact, _RECALCULATE))
        certificates += register.certificates_using(records, determination.id)[-1:]
    findings += (
        finding
        for certificate in certificates
        for finding in findings_from_certificate(records, certificate)
    )
    return [finding for finding in findings if finding.needs_attention]


def findings_from_certificate(records: Records, row: CertificateRow) -> list[Finding]:
    """Return the warnings and blocking errors that affect a quantity based on a certificate."""
    state, why, findings = CERTIFICATES.status(records, row)
    relevant = [finding for finding in findings if finding.needs_attention]
    if why and state in ("withdrawn", "superseded"):
        latest = not_none(register.latest_certificate(records, row.sample_id))
        if latest.id != row.id and (ended := CERTIFICATES.final_status(records, latest)):
            why = sentences(why, ended.explanation)
        relevant.append(blocking_error(state, why, _RECALCULATE))
    return relevant


def quantities_using_certificate(records: Records, row: CertificateRow) -> list[QuantityRecord]:
    """Return the conversions and reports that depend on a certificate or on its determinations."""
    determination_ids = (
        determination.id for determination in register.determinations_of(records, row)
    )
    return find_dependent_quantities(records, determination_ids, [row.id])


def certificate_view(records: Records, row: CertificateRow) -> CertificateWithQuantities:
    """Return a certificate as JSON, with the conversions and reports that depend on it."""
    return {
        **register.full_view(records, row),
        "conversions": quantity_record_names(quantities_using_certificate(records, row)),
    }


def quantity_record_names(rows: list[QuantityRecord]) -> list[str]:
    """Return the names of conversions and reports, such as V-1 and Q-000001."""
    return [quantity_record_name(row) for row in rows]
